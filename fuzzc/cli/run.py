"""`fuzzc run`."""

from __future__ import annotations

import io
import math
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from fuzzc.cli import standard_streams
from fuzzc.cli.chosen_export import chosen, loaded
from fuzzc.cli.errors import UsageError
from fuzzc.cli.inputs import arguments_of
from fuzzc.cli.output_files import errors_named
from fuzzc.cli.programs import compiled, unit_lines
from fuzzc.cli.query_inputs import errors_of, for_export
from fuzzc.cli.query_results import QueryResult
from fuzzc.cli.result_formats import json_pieces, margin_text, table_lines, write_csv
from fuzzc.cli.terminal_columns import shown
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.margins import margins
from fuzzc.pipeline import Compiled
from fuzzc_runtime import InputError, Ledger
from fuzzc_runtime.core.budget.statement import Entry
from fuzzc_runtime.core.calls.call import Call
from fuzzc_runtime.core.calls.export import released, spec_of
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.result_tree import column_name
from fuzzc_runtime.frames.sections import Section, sections_of
from fuzzc_runtime.ledger import charged

MAX_PRINTED_ENTRIES = 20_000_000
"""Numbers in a result that is printed or written."""


def command(options: Namespace) -> int:
    if options.key_names and options.format == "json":
        raise UsageError("--key-names is for columns, and JSON has none: drop it")
    program = compiled(options)
    if program.translation and options.size is not None:
        raise UsageError("a SQL query gives one table: drop --size, or use `fuzzc accuracy`")
    with errors_of(program):
        _release(program, options)
    return 0


def _release(program: Compiled, options: Namespace) -> None:
    procedure = chosen(program, options)
    spec = spec_of(export := loaded(program, procedure))
    arguments = arguments_of(spec, for_export(program, options))
    file = None
    if options.output not in (None, "-"):
        from fuzzc.cli.saving.destination import destination  # Arrow is slow to import

        others = {"the program": options.program, "the ledger": options.ledger}
        others |= {f"the keys of {x}": text[1:] for x, text in options.defines if text[:1] == "@"}
        file = destination(options.output, options.format, others, arguments)
    budget = None if options.ledger is None else Ledger(options.ledger)
    call = Call(spec, arguments, options.size)
    if math.prod(call.batch) * spec.entries > MAX_PRINTED_ENTRIES:
        raise InputError(
            f"the result would hold more than {MAX_PRINTED_ENTRIES:,} numbers, too many to "
            f"{'write' if file else 'print'}: use a smaller --size, or call the module from Python"
        )
    if file:
        file.check_fits(call)
    else:
        standard_streams.check_output()
    noise = margins(procedure)

    def deliver(result: Any, entry: Entry | None) -> None:
        if budget and entry:  # at once, since a process that is killed can say nothing later
            standard_streams.tell(charged(budget, entry))
        made: _Result | QueryResult = _Result(call, result, noise, options.key_names)
        if program.translation:
            made = QueryResult(program.translation, export, result)
        notes = [*_guarantee(call, options.seed is not None), *unit_lines(program)]
        if each := made.margins():
            notes.append(f"95% margin from the noise alone: {', '.join(each)}")
        named = options.key_names or program.translation is not None
        if file is None:
            _print(made, options.format, named)
            standard_streams.tell(*notes)
            return
        try:
            file.write_sections(made.sections(named=True))
        except BaseException as error:
            error.add_note(f"{file.name} was not written, {_rescue(made, named)}")
            standard_streams.tell(*notes)
            raise
        standard_streams.tell(*notes, f"wrote {file.name}")

    released(call, options.seed, budget, deliver)


@dataclass(frozen=True)
class _Result:
    call: Call
    value: Any
    noise: Mapping[Path, float]
    named: bool

    def sections(self, named: bool) -> list[Section]:
        return sections_of(self.call.spec.tree, self.value, self.call.batch, named=named)

    def lines(self) -> Iterator[str]:
        return table_lines(self.sections(self.named), self.noise, self.named)

    def margins(self) -> list[str]:
        return [f"{shown(column_name(path))} {margin_text(x)}" for path, x in self.noise.items()]


def _print(result: _Result | QueryResult, form: str | None, named: bool) -> None:
    with errors_named(standard_streams.OUTPUT):
        if form == "json":
            sys.stdout.writelines(chain(json_pieces(result.value), "\n"))
        elif form != "csv":
            sys.stdout.writelines(f"{line}\n" for line in result.lines())
        elif named:
            from fuzzc.cli.saving import flat_files  # Arrow is slow to import

            flat_files.write_csv(result.sections(named), sys.stdout.buffer)
        else:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
            write_csv(result.sections(named), sys.stdout)
        sys.stdout.flush()


def _rescue(result: _Result | QueryResult, named: bool) -> str:
    """Print a release that has nowhere else to go, and say how that went."""
    try:
        _print(result, "csv", named)
    except (KeyboardInterrupt, Exception):
        return "and the release could not be printed in full either"
    return "so the release went to standard output, as CSV"


def _guarantee(call: Call, seeded: bool) -> list[str]:
    notes = []
    for cost in call.costs():
        each = f" for each of {cost.releases:,} releases" if cost.releases != 1 else ""
        notes.append(f"guarantee for {cost.parameter}: {show_guarantee(cost.guarantee)}{each}")
    return [*notes, "this output is seeded, so it is not private"] if seeded else notes
