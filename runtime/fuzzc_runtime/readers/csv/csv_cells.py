"""Reading many CSV cells at once.

`Dialect.value` defines what a cell means. Each shortcut here takes only spellings on which it
agrees with that, so a cell has the same value whichever route its neighbours force.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import layout, to_numpy, validity
from fuzzc_runtime.core.data.cell_text import PADDING
from fuzzc_runtime.core.data.columns import Column, Kind
from fuzzc_runtime.core.data.date_text import read_dates
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES, LIMITS, MICROSECONDS_A_DAY
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.data.text.unicode import composed
from fuzzc_runtime.readers.cells.arrow_cells import read_strings
from fuzzc_runtime.readers.cells.numpy_cells import read_array
from fuzzc_runtime.readers.cells.python_cells import convert_each
from fuzzc_runtime.readers.cells.validation import DTYPES, Cells, Reader, ValidationError
from fuzzc_runtime.readers.csv.bitmaps import spans
from fuzzc_runtime.readers.csv.values import NO_TEXT, Dialect, in_units

_PROBE_CELLS = 256
_ZONES = {"Z": 1, r"[+-]\d\d": 3, r" UTC": 4, r"[+-]\d{4}": 5, r"[+-]\d\d:\d\d": 6}
_TIME_TYPES = ((pa.date32(), pa.int32(), MICROSECONDS_A_DAY), (pa.timestamp("us"), pa.int64(), 1))


def text_reader(cells: Any, column: Column, dialect: Dialect) -> Reader:
    """Read a binary Arrow array in which a cell that is empty and not quoted is null."""

    def read(start: int, stop: int) -> Cells:
        run = cells.slice(start, stop - start)
        try:
            is_ascii = run.type == pa.binary() and layout(run)[0].max(initial=0) < 128
            strings = run.view(pa.string()) if is_ascii else run.cast(pa.string())
        except pa.ArrowInvalid:
            return _one_by_one(run, column, dialect)
        if column.kind == "str":
            return _strings(strings, column, dialect)
        if column.kind == "bool":
            return _one_by_one(run, column, dialect)
        if column.kind in CALENDAR_DTYPES:
            return _dates(strings, column.kind, dialect)
        if column.reading == "real id" and _may_round(strings):
            numbers = _one_by_one(run, column, dialect)
        else:
            numbers = (
                _cast(strings, column.kind, dialect)
                or _cast(_tidied(strings, column.kind, dialect), column.kind, dialect)
                or _sorted_out(strings, column, dialect)
            )
        return _without_markers(numbers, column.kind, dialect)

    return read


def _one_by_one(cells: Any, column: Column, dialect: Dialect) -> Cells:
    """Read each distinct cell by the definition."""
    encoded = cells.cast(pa.binary()).dictionary_encode(null_encoding="encode")
    codes, distinct = to_numpy(encoded.indices), encoded.dictionary.to_pylist()
    try:
        read = convert_each(distinct, column.kind, lambda cell: dialect.value(cell, column))
    except ValidationError as error:
        error.index = int((codes == error.index).argmax())
        raise
    return read.map(lambda array: array[codes])


def _strings(strings: Any, column: Column, dialect: Dialect) -> Cells:
    cells = read_strings(strings)
    assert isinstance(cells.values, Text)
    markers = frozenset(dialect.missing_strings(column) | ({""} if column.optional else set()))
    trimmed, missing = cells.values.map(_unpadded, markers)
    if not missing.any():
        return Cells(trimmed, cells.present)
    return Cells(trimmed.blanked(~missing), cells.mask() & ~missing)


def _unpadded(written: Strings, markers: frozenset[str]) -> tuple[Strings, Array]:
    """The strings without their padding, and which of them stand for a missing value."""
    trimmed = Strings(pc.utf8_trim(written.arrow, PADDING))
    marked = trimmed.places_in(Strings.of(list(markers))) < len(markers)
    return trimmed, marked | ((trimmed.sizes == 0) & (written.sizes > 0))


def _dates(strings: Any, kind: Kind, dialect: Dialect) -> Cells:
    """Read each distinct cell, unless Arrow's cast takes them all for ISO 8601."""
    iso = dialect.date_format is None and not dialect.missing_timestamps
    if iso and (cells := _cast_iso(strings) or _cast_iso(_tidied(strings, kind, dialect))):
        return Cells(in_units(cells.numbers, kind), cells.present)
    encoded = strings.dictionary_encode(null_encoding="encode")
    codes, distinct = to_numpy(encoded.indices), pc.utf8_trim(encoded.dictionary, PADDING)
    values, valid = read_dates(distinct, dialect.date_format)
    for at in np.flatnonzero(~valid).tolist():
        text = distinct[at].as_py() or ""
        if not dialect.is_missing(composed(text), kind):
            error = dialect.not_a_date(text)
            error.index = int((codes == at).argmax())
            raise error
    valid &= ~np.isin(values, [*dialect.missing_timestamps])
    return Cells((in_units(values, kind) * valid)[codes], None if valid.all() else valid[codes])


def _cast_iso(strings: Any) -> Cells | None:
    """Microseconds, if all cells are plain dates or all are times with one style of zone."""
    for first in strings.drop_null()[:1].to_pylist():
        for zone, length in _ZONES.items():
            ending = rf".*:\d\d(\.\d+)?{zone}"
            if re.fullmatch(ending, first[-40:]):
                if _matches(strings, ending).sum() < len(strings) - strings.null_count:
                    return None
                strings = pc.binary_slice(strings.view(pa.binary()), 0, -length).view(pa.string())
    for datatype, stored, factor in _TIME_TYPES:
        if (timestamps := _cast_all(strings, datatype)) is not None:
            present = validity(timestamps)
            values = to_numpy(timestamps.view(stored)).astype(np.int64)
            values *= factor if present is None else factor * present
            in_range = values.min(initial=0) >= LIMITS["datetime"][0]  # Arrow has a year 0.
            return Cells(values, present) if in_range else None
    return None


def _cast_all(strings: Any, datatype: Any) -> Any:
    try:
        strings.slice(0, _PROBE_CELLS).cast(datatype)  # Arrow is slow to fail on every cell.
        return strings.cast(datatype)
    except pa.ArrowInvalid:
        return None


def _cast(strings: Any, kind: Kind, dialect: Dialect) -> Cells | None:
    """Read numbers as programs write them, or return None if any is written otherwise."""
    if kind == "real" and ("." not in dialect.decimals or "." in dialect.ambiguous_separators):
        return None
    if kind == "int" and _has_letter(strings, "x"):  # Arrow would read 0x10 as sixteen.
        return None
    numbers = _cast_all(strings, pa.float64() if kind == "real" else pa.int64())
    return None if numbers is None else read_array(to_numpy(numbers), kind, validity(numbers))


def _tidied(strings: Any, kind: Kind, dialect: Dialect) -> Any:
    """With a null for the usual spellings of a missing value, and an `int` without its `.0`."""
    usual = [x for x in {"", *NO_TEXT, *(dialect.missing or ())} if dialect.is_missing(x, kind)]
    listed = Strings.of([x for x in usual if x == x.strip(PADDING)]).arrow.cast(pa.string())
    present = to_numpy(strings.is_valid()) & ~to_numpy(pc.is_in(strings, listed))
    octets, offsets = layout(strings)
    starts, stops = offsets[:-1], offsets[1:]
    if kind == "int" and "." in dialect.decimals:  # pandas writes so if any value is missing.
        stops = stops - 2 * (to_numpy(pc.ends_with(strings, ".0")) & present)
    return spans(octets.data, starts, np.where(present, stops, starts), present).view(pa.string())


def _has_letter(strings: Any, letter: str) -> bool:
    return bool(((layout(strings)[0] | 0x20) == ord(letter)).any())


def _may_round(strings: Any) -> bool:
    """A float keeps any 15 digits apart from any others."""
    return bool(np.diff(layout(strings)[1]).max(initial=0) > 15) or _has_letter(strings, "e")


def _sorted_out(strings: Any, column: Column, dialect: Dialect) -> Cells:
    """Cast the cells that are plain digits around a decimal separator, and read the rest singly."""
    trimmed = pc.ascii_trim(strings, " \t")
    mark = f"[{dialect.decimals}]"
    if column.kind == "real":
        plain = _matches(trimmed, rf"-?\d+({mark}\d*)?([eE][+-]?\d+)?")
    else:
        plain = _matches(trimmed, rf"-?\d{{1,18}}({mark}0*)?")
    if dialect.ambiguous_separators:
        plain &= ~_matches(trimmed, rf"-?[1-9]\d{{0,2}}[{dialect.ambiguous_separators}]\d{{3}}")
    values: Array = np.zeros(len(strings), DTYPES[column.kind])
    values[plain] = to_numpy(_cast_plain(_where(trimmed, plain), column.kind))
    others = np.flatnonzero(~plain)
    try:
        rest = _one_by_one(_where(strings, ~plain), column, dialect)
    except ValidationError as error:
        error.index = int(others[error.index])
        raise
    values[others], plain[others] = rest.numbers, rest.mask()
    return Cells(values, plain)


def _cast_plain(strings: Any, kind: Kind) -> Any:
    pointed = pc.replace_substring(strings, ",", ".")
    if kind == "real":
        return pointed.cast(pa.float64())
    return pc.list_flatten(pc.list_slice(pc.split_pattern(pointed, "."), 0, 1)).cast(pa.int64())


def _matches(strings: Any, pattern: str) -> Array:
    found = pc.match_substring_regex(strings, f"^(?:{pattern})$")
    matched, present = to_numpy(found), validity(found)
    return matched if present is None else matched & present


def _where(array: Any, keep: Array) -> Any:
    bits = pa.py_buffer(np.packbits(keep, bitorder="little"))
    return array.filter(pa.Array.from_buffers(pa.bool_(), len(keep), [None, bits]))


def _without_markers(cells: Cells, kind: Kind, dialect: Dialect) -> Cells:
    """A marker such as -99 stands for a missing value however the number is spelled."""
    for marker in dialect.missing or ():
        with suppress(ValidationError):
            known = cells.mask() & (cells.numbers != dialect.number(marker, kind))
            cells = read_array(cells.numbers, kind, known)
    return cells
