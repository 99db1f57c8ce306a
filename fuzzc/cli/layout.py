"""Columns of text for a terminal."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence


def shown(value: object) -> str:
    """A cell. A key from the data can neither break its line nor steer the terminal."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    text = str(value)
    return text if text.isprintable() and text.strip() == text != "" else repr(text)


def aligned(header: Sequence[str] | None, rows: Sequence[Sequence[object]]) -> Iterator[str]:
    """Lines in which numbers line up on the right, and everything else on the left."""
    numeric = [any(type(x) in (int, float) for x in column) for column in zip(*rows, strict=True)]
    lines = [[cell and shown(cell) for cell in header]] if header else []
    lines += [[shown(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, numeric or [False] * len(line), strict=True)
        yield "  ".join(_padded(*cell) for cell in cells).rstrip()


def _padded(text: str, width: int, on_right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if on_right else text + padding


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)
