"""Columns in which each cell has a type of its own, as in JSON and in workbooks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import pyarrow as pa

from fuzzc_runtime import hooks
from fuzzc_runtime.core.data.columns import Column, Reading
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.readers.cells.python_cells import leaves, read_objects, text_apart
from fuzzc_runtime.readers.cells.validation import Cells, Reader, bad_value, in_vectors
from fuzzc_runtime.readers.csv.csv_cells import text_reader
from fuzzc_runtime.readers.csv.options import CsvFile
from fuzzc_runtime.readers.csv.values import Dialect
from fuzzc_runtime.readers.formats.markers import Markers

_NUMBERS = {int, float, Decimal}


def written_by_programs(options: CsvFile) -> Dialect:
    """Unless the options name separators, a number has a decimal point and no groups of digits."""
    dialect = Dialect.of(options, ",")
    if options.decimal or options.thousands:
        return dialect
    return replace(dialect, decimals=".", groups="")


def mixed_reader(cells: Sequence[Any], column: Column, dialect: Dialect) -> Reader:
    """Read cells as Python's objects are, but text as in CSV where it is not declared `str`."""
    markers = Markers(dialect)

    def read_text(texts: Sequence[str]) -> Cells:
        cells = Strings.of(texts).arrow.cast(pa.large_binary()).cast(pa.binary())
        return text_reader(cells, column, dialect)(0, len(texts))

    def read_flat(items: Sequence[Any]) -> Cells:
        if dialect.missing:
            items = [None if item in markers else item for item in items]
        if column.kind in CALENDAR_DTYPES and not _NUMBERS.isdisjoint(map(type, items)):
            items = _numbers_as_text(items, dialect)
        if column.kind != "str" and str in set(map(type, items)):
            return text_apart(items, column.reading, read_text)
        return read_objects(items, column.reading)

    def read(start: int, stop: int) -> Cells:
        items = leaves(cells[start:stop], (), column.shape) if column.shape else cells[start:stop]
        return in_vectors(lambda: read_flat(items), column.shape, stop - start)

    return read


def stored_dates(array: Any, kind: Reading, dialect: Dialect) -> Cells:
    """Read an Arrow array of strings or numbers as dates, as those of a workbook are."""
    assert kind in ("date", "datetime")
    if pa.types.is_floating(array.type) or pa.types.is_decimal(array.type):
        return mixed_reader(array.to_pylist(), Column((), kind), dialect)(0, len(array))
    if pa.types.is_integer(array.type) and dialect.date_format is None:
        _numbers_as_text(array.to_pylist(), dialect)
    texts = array.cast(pa.large_string()).cast(pa.large_binary())
    return text_reader(texts, Column((), kind), dialect)(0, len(array))


def _numbers_as_text(items: Sequence[Any], dialect: Dialect) -> list[Any]:
    """A number is a date only by a format, which then reads its digits."""
    written = list(items)
    for at, item in enumerate(items):
        if type(item) in _NUMBERS and item == item:  # A NaN is missing.
            number = int(item) if -1e20 < item < 1e20 and item == int(item) else item
            written[at] = str(number)
            if dialect.date_format is None:
                raise bad_value(number, hooks.number_problem(written[at]), at)
    return written
