"""Refusing a file in which 1.234 would be read with a decimal point, beside a decimal comma.

A cell is never read by what others hold, so all that they can do is cause this refusal.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from fuzzc_runtime.core.data.arrow_buffers import layout, to_numpy
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.header_detection import TextRow
from fuzzc_runtime.readers.csv.options import option

_AROUND = r"^[^0-9A-Za-z.,]*(?:%s)[^0-9A-Za-z.,]*$"
COMMA_DECIMAL = _AROUND % (
    r"(?:\d*,\d\d?|\d*,\d{4,}|(?:0|\d{4,}),\d+)|\d*,\d+[eE][+-]?\d+"
    r"|\d{1,3}(?:[^0-9A-Za-z,]{1,3}\d{3})+,\d+|\d{1,3}(?:\.\d{3}){2,}"
)
"""A number that can be read only if the decimal separator is a comma."""
AMBIGUOUS = _AROUND % r"[1-9]\d{0,2}\.\d{3}"
_COMMA_STYLE = r"\D*$|" + _AROUND % r"(?:\d+|\d{1,3}(?:[^0-9A-Za-z,]\d{3})+)(?:,\d+)?"
_POINT_DECIMAL = _AROUND % r"[\d,]*\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d+"


def comma_in(sample: Sequence[TextRow]) -> tuple[str, int] | None:
    """A decimal comma and its line, in a column that need not be declared.

    There 1,2 may be a list, so the whole column must be such numbers, no cell may show a decimal
    point, and the comma must not be the delimiter.
    """
    rows = [row for row in sample if row.delimiter != ","]
    cells = [(cell, row.line, at) for row in rows for at, cell in enumerate(row.cells)]
    commas = [each for each in cells if "," in each[0] or each[0].count(".") > 1]
    commas = [each for each in commas if re.match(COMMA_DECIMAL, each[0], re.ASCII)]
    if not commas or any(re.match(_POINT_DECIMAL, cell, re.ASCII) for cell, _, _ in cells):
        return None
    texts = {at for cell, _, at in cells if not re.match(_COMMA_STYLE, cell, re.ASCII)}
    return next(((cell, line) for cell, line, at in commas if at not in texts), None)


def may_have_comma(cells: Any) -> bool:
    """Whether a binary array has a comma, or a cell with points around three digits."""
    octets, bounds = layout(cells)
    if (octets == ord(",")).any():
        return True
    if np.diff(bounds).max(initial=0) < len("1.234.567"):
        return False
    points = octets == ord(".")
    twice = np.flatnonzero(points[:-4] & points[4:])
    return bool((bounds[np.searchsorted(bounds, twice, "right")] > twice + 4).any())


def first_match(cells: Any, pattern: str) -> tuple[str, int] | None:
    """The first cell of a binary array that `pattern` matches, and its place."""
    places = to_numpy(pc.indices_nonzero(pc.match_substring_regex(cells, pattern)))
    if not len(places):
        return None
    return cells[int(places[0])].as_py().decode(errors="replace").strip(), int(places[0])


def mixed_separators(comma: tuple[str, int], ambiguous: tuple[str, int]) -> ValidationError:
    """The refusal for two cells, each with its line."""
    return ValidationError(
        f"line {ambiguous[1]} has {ambiguous[0]!r}, whose point could be decimal or group digits, "
        f"since line {comma[1]} has {comma[0]!r}; name the decimal separator with "
        f"{option('decimal', ',')}, or write all numbers alike"
    )
