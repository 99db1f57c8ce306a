"""Columns of text for a terminal."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, repeat

from fuzzc.diagnostics import display_width

_REAL = "{:.10g}".format


def shown(value: object) -> str:
    """A cell. A key from the data can neither break its line nor steer the terminal."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return _REAL(value)
    text = str(value)
    return text if text.isprintable() and text.strip() == text != "" else repr(text)


def percentage(share: float) -> str:
    """Never rounded to none or all."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{100 * share:.3g}%"


def aligned(header: Sequence[str] | None, rows: Sequence[Sequence[object]]) -> Iterator[str]:
    """Lines in which numbers line up on the right, and everything else on the left."""
    return aligned_blocks(header, lambda: [list(zip(*rows, strict=True))] if rows else [])


def aligned_blocks(
    header: Sequence[str] | None, blocks: Callable[[], Iterable[Sequence[Sequence[object]]]]
) -> Iterator[str]:
    """The same for rows that come in blocks of columns, once to measure and once to show."""
    titles = [[cell and shown(cell)] for cell in header or ()]
    widths = defaultdict(int, {at: display_width(title) for at, (title,) in enumerate(titles)})
    numeric = set[int]()
    for block in blocks():
        for at, column in enumerate(block):
            widths[at] = max(widths[at], *map(display_width, _texts(column)))
            numeric |= {at} if {int, float} & set(map(type, column)) else set()
    for texts in chain([titles], (list(map(_texts, block)) for block in blocks())):
        padded = (
            map(_padded, column, repeat(widths[at]), repeat(at in numeric))
            for at, column in enumerate(texts)
        )
        yield from map(str.rstrip, map("  ".join, zip(*padded, strict=True)))


def _texts(column: Sequence[object]) -> list[str]:
    """As `shown` gives them, but sooner for a column of numbers."""
    kinds = set(map(type, column))
    return list(map(str if kinds == {int} else _REAL if kinds == {float} else shown, column))


def _padded(text: str, width: int, on_right: bool) -> str:
    padding = " " * (width - display_width(text))
    return padding + text if on_right else text + padding
