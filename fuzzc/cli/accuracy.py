"""`fuzzc accuracy`."""

from __future__ import annotations

import math
import re
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fuzzc.accuracy.loaded_tables import TableCache
from fuzzc.accuracy.measurement import USUAL_DRAWS, Accuracy, Output, accuracy, typical_and_worst
from fuzzc.accuracy.result_matrix import literal
from fuzzc.accuracy.subject import Subject
from fuzzc.cli import lost_rows
from fuzzc.cli.chosen_export import chosen, loaded
from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.cli.inputs import arguments_of
from fuzzc.cli.output_files import check_writable, write_whole
from fuzzc.cli.programs import compiled
from fuzzc.cli.query_inputs import errors_of, for_export
from fuzzc.cli.terminal_columns import aligned, percentage, shown
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.pipeline import Compiled
from fuzzc.typing.programs.defines import DefineText
from fuzzc_runtime.core.calls.export import spec_of
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.schema import Sort

_PLOT_FORMATS = ("png", "svg", "pdf")
_LISTED_IN_FULL, _LISTED = 40, 15
_NEAR = 0.1
"""An error that is known to within this share of itself is shown alone."""

_HEADER = ("output", "noise-free", "bias", "95% interval", "95% error", "exact", "released", "else")


def command(options: Namespace) -> int:
    format = None if options.plot is None else _plot_format(options.plot)
    const, tables = options.sweep and options.sweep[0], TableCache()
    programs = _swept(options) if const else {"": compiled(options)}
    subjects = {value: subject_of(program, options, tables) for value, program in programs.items()}
    runs: dict[str, Accuracy] = {}
    for value, subject in subjects.items():
        runs[value] = run = accuracy(subject, options.size, options.seed)
        setting = f" at {const} = {shown(value)}" if const else ""
        title = f"{subject.spec.name}{setting}: {_guarantee(subject)}"
        fewer = options.size is None and run.draws < USUAL_DRAWS
        why = " (few, since the program is wide or slow; --size sets the number)" if fewer else ""
        if len(runs) > 1:
            print()
        print(f"{title}; {run.draws:,} draws{why}", *_table(run), sep="\n", flush=True)
        if lost := lost_rows.report(subject, options.seed):
            print("", *lost, sep="\n", flush=True)
    if len(runs) > 1:
        title = f"{subject.spec.name}: error by {const}"
        print("", *_comparison(const, runs), sep="\n", flush=True)
    print("this output is not private: it shows the data without noise", file=sys.stderr)
    if format:
        from fuzzc.accuracy.plot import picture

        write_whole(options.plot, picture(title, const, runs, format))
    return 0


def subject_of(program: Compiled, options: Namespace, tables: TableCache) -> Subject:
    procedure = chosen(program, options)
    spec = spec_of(loaded(program, procedure))
    with errors_of(program):
        arguments = arguments_of(spec, for_export(program, options))
        return Subject(procedure, spec, tables.held(spec.parameters, arguments))


def _plot_format(name: str) -> str:
    """Asked first, so that nobody waits for a picture that cannot be drawn."""
    format = Path(name).suffix[1:].lower()
    if format not in _PLOT_FORMATS:
        raise UsageError(f"--plot {shown(name)}: give a name that ends in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        raise RefusedError(
            "--plot needs matplotlib: run `pip install matplotlib`, or install fuzzc with its "
            "`plot` extra"
        )
    check_writable(name)
    return format


def _swept(options: Namespace) -> dict[str, Compiled]:
    """The program at each value. A comma inside brackets or quotes is part of its value."""
    name, text = options.sweep
    values, depth = [""], 0
    for token in re.findall(r'"(?:[^"\\]|\\.)*"|.', text, re.DOTALL):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    values = [value.strip() for value in values]
    if not all(values):
        raise UsageError(f"--sweep {name} has an empty value: write it as {name}=0.1,0.5,1")
    return {value: compiled(options, **{name: DefineText(value)}) for value in values}


def _guarantee(subject: Subject) -> str:
    each = [
        f"{show_guarantee(bounds)} for {name}" for name, bounds in subject.spec.guarantee.items()
    ]
    return "; ".join(each) or "no private parameter"


def _table(run: Accuracy) -> Iterator[str]:
    """Columns with nothing to say are left out."""
    listed = [(output, _listed(output)) for output in run.outputs]
    rows = [_row(output, at) for output, some in listed for at in some]
    used = [at for at in range(len(_HEADER)) if any(row[at] is not None for row in rows)]
    yield from aligned([_HEADER[at] for at in used], [[row[at] for at in used] for row in rows])
    for output, some in listed:
        if len(some) < output.total:
            yield _summary(output, len(some))
    if any(output.has_errors and _in_doubt(output)[some].any() for output, some in listed):
        yield "in brackets: a 95% confidence interval for the error, which a larger --size narrows"


def _listed(output: Output) -> Array:
    """Of many entries, the likeliest if they are discovered, or else a spread and the worst."""
    order = output.order()
    if output.entries.discovered:
        return order[:_LISTED_IN_FULL]
    if len(order) <= _LISTED_IN_FULL:
        return order
    spread = np.linspace(0, len(order) - 1, 2 * _LISTED // 3).astype(np.intp)
    return np.union1d(spread, np.argsort(-output.loss)[: _LISTED // 3])


def _row(output: Output, at: int) -> Sequence[str | None]:
    entries, truth, error = output.entries, output.truths[at], output.error[at]
    cells: dict[str, str] = {"output": entries.label(at), "noise-free": literal(truth)}
    if entries.numeric and not math.isnan(output.low[at]):
        width = output.high[at] - output.low[at] if output.high[at] > output.low[at] else 0.0
        unit = 0.0 if entries.sort is Sort.INT else width
        ends = (_rounded(end, unit) for end in (output.low[at], output.high[at]))
        cells["95% interval"] = " to ".join(ends)
        if output.has_errors and isinstance(truth, int | float):
            cells["noise-free"] = _rounded(
                truth, 0 if truth % 1 == 0 else min(width, abs(truth) / 10)
            )
            cells["bias"] = (
                f"{output.bias[at]:+.3g}" if output.bias[at] else "≈ 0" if error else "0"
            )
            cells["95% error"] = _loss(output, at)
    if entries.sort is not Sort.REAL or output.same[at] >= 0.01:
        cells["exact"] = percentage(output.same[at])
    if entries.discovered or (output.present < 1).any():
        cells["released"] = percentage(output.present[at])
    others = [(value, share) for value, share in output.outcomes if value != truth][:3]
    if others and (not output.has_errors or sum(share for _, share in output.outcomes) > 0.999):
        cells["else"] = ", ".join(
            f"{literal(value)} {percentage(share)}" for value, share in others
        )
    return [cells.get(name) for name in _HEADER]


def _summary(output: Output, listed: int) -> str:
    typical, worst = _typical_and_worst(output)
    measured = len(output.entries)
    among = f" among the {measured:,} measured" if measured < output.total else ""
    counts = f"{output.entries.name}: {listed} of {output.total:,} entries shown"
    if output.entries.discovered:
        return f"{counts}; no other{among} was released more often"
    return f"{counts}; the median{among} is {typical} and the worst {worst}"


def _comparison(const: str, runs: Mapping[str, Accuracy]) -> Iterator[str]:
    rows: dict[str, dict[str, str]] = {}
    for value, run in runs.items():
        for output in run.outputs:
            name, losses = output.entries.name, _typical_and_worst(output)
            names = [f"{name}, median key", f"{name}, worst key"] if output.entries.keys else [name]
            for row, loss in zip(names, losses, strict=False):
                rows.setdefault(row, {})[value] = loss
    header = ["95% error", *(f"{const} = {value}" for value in runs)]
    return aligned(header, [[name, *map(cells.get, runs)] for name, cells in rows.items()])


def _typical_and_worst(output: Output) -> list[str]:
    return [_loss(output, at) for at in typical_and_worst(output)] or ["unknown"] * 2


def _loss(output: Output, at: int) -> str:
    """An error that the draws leave in doubt has its confidence interval after it."""
    if not output.has_errors:
        return f"{percentage(output.loss[at])} wrong"
    error, low, high = (
        _rounded(x[at], 0 if output.entries.sort is Sort.INT else output.error[at])
        for x in (output.error, output.error_low, output.error_high)
    )
    if not _in_doubt(output)[at]:
        return f"± {error}"
    return f"± {error} ({low} {'or more' if high == 'inf' else f'to {high}'})"


def _in_doubt(output: Output) -> Array:
    lower = output.error_low < (1 - _NEAR) * output.error
    return np.asarray(lower | (output.error_high > (1 + _NEAR) * output.error))


def _rounded(number: float, scale: float) -> str:
    """To the third digit of `scale`, past which the draws tell nothing."""
    if 0 < scale < math.inf:
        number = round(float(number), 2 - math.floor(math.log10(scale)))
    return f"{number + 0.0:.15g}"
