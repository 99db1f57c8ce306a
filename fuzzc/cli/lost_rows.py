"""The part of `fuzzc accuracy`'s report that says which rows were clipped or dropped."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fuzzc.accuracy.losses.counting import Losses, losses
from fuzzc.accuracy.losses.sites import Key, Loss, Site
from fuzzc.accuracy.result_matrix import literal
from fuzzc.accuracy.subject import Subject
from fuzzc.cli.terminal_columns import aligned, percentage
from fuzzc.diagnostics import CompileError, Source
from fuzzc.lowering.values import expect
from fuzzc.typing.core.terms import Export

_HEADER = ("line", "step", "what was lost", "rows", "share")
_NAMED, _LONGEST_STEP, _LONGEST_KEY = 5, 32, 60


def report(subject: Subject, seed: int | None) -> list[str]:
    """No lines, if nothing in the program can lose a row."""
    try:
        found = losses(subject, seed)
    except CompileError as error:
        return [f"what was lost is not counted: {error.diagnostic.title}"]
    source = expect(Export, subject.procedure.export).span.source
    return list(_lines(found, source)) if found.sites else []


def _lines(found: Losses, main: Source) -> Iterator[str]:
    rows = [_row(site, loss, main, found.runs) for site, loss in found.sites.items()]
    yield from aligned(_HEADER, rows)
    for site, loss in found.sites.items():
        start = f"line {_line(site, main)}:"
        if empty := [key for key, matched in loss.matched.items() if not matched]:
            named = _some([_key(key) for key in empty[:_NAMED]], len(empty))
            yield f"{start} no row has the key{'s' * (len(empty) > 1)} {named}"
        if commonest := loss.strays.most_common(_NAMED):
            counted = [f"{_key(key)} ({_count(n, found.runs)})" for key, n in commonest]
            yield f"{start} the rows that matched no key have {_some(counted, len(loss.strays))}"
    if found.runs > 1:
        yield f"some of these depend on the noise, so each is the mean of {found.runs} draws"


def _row(site: Site, loss: Loss, main: Source, runs: int) -> Sequence[str | None]:
    step = " ".join(site.head.text.split())
    return [
        _line(site, main),
        step if len(step) <= _LONGEST_STEP else f"{step[: _LONGEST_STEP - 4]}...]",
        site.cause.value,
        f"{_count(loss.lost, runs)} of {_count(loss.rows, runs)}",
        percentage(loss.lost / loss.rows) if loss.rows else None,
    ]


def _line(site: Site, main: Source) -> str:
    head = site.head
    return str(head.line) if head.source is main else f"{head.line} of {head.source.name}"


def _count(total: int, runs: int) -> str:
    return (
        f"{round(total / runs):,}" if total % runs == 0 or total > runs else f"{total / runs:.2g}"
    )


def _key(key: Key) -> str:
    text = f"({', '.join(map(_key, key))})" if isinstance(key, tuple) else literal(key)
    return text if len(text) <= _LONGEST_KEY else f"{text[:_LONGEST_KEY]}..."


def _some(named: Sequence[str], total: int) -> str:
    more = total - len(named)
    return ", ".join(named) + (f" and {more:,} more" if more else "")
