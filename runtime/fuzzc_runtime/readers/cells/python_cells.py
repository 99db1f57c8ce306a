"""Reading Python objects, each by its own type, so that no row affects another."""

from __future__ import annotations

import dataclasses
import datetime
import math
import numbers
import sys
import uuid
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.readers.cells.calendar_cells import read_written, timestamp
from fuzzc_runtime.readers.cells.layout import Steps, TupleIndex, dotted
from fuzzc_runtime.readers.cells.validation import (
    DTYPES,
    INT_LIMIT,
    NOT_AN_ID,
    NOT_BOOL,
    NOT_UTF8,
    NOT_WHOLE,
    TOO_LARGE,
    Cells,
    Reader,
    ValidationError,
    bad_value,
    cannot_be,
    in_vectors,
)

# The types that NumPy converts to each kind just as `scalar` does, or else refuses.
_PLAIN: Mapping[Reading, set[type]] = {
    "real": {float, int, bool, np.float64, Decimal},
    "real id": {float, np.float64},
    "int": {int, bool, np.int64},
    "bool": {bool, np.bool_},
}


def sequence_reader(
    rows: Sequence[Any] | Array, steps: Steps, kind: Reading, shape: Shape
) -> Reader:
    """Read one column out of a sequence of rows or cells."""

    def read(start: int, stop: int) -> Cells:
        run = rows[start:stop]
        items = run.tolist() if isinstance(run, np.ndarray) else run
        if steps or shape:
            items = leaves(items, steps, shape)
        return in_vectors(lambda: read_objects(items, kind), shape, stop - start)

    return read


def read_objects(items: Sequence[Any], kind: Reading) -> Cells:
    """Check a flat run of objects."""
    types = set(map(type, items))
    if kind == "str" and types <= {str}:
        return Cells(Text.of(items))
    if kind in CALENDAR_DTYPES and any(issubclass(each, str) for each in types):
        return text_apart(items, kind, lambda texts: read_written(Cells(Text.of(texts)), kind))
    if kind in _PLAIN and types <= _PLAIN[kind]:
        try:
            values: Array = np.array(items, DTYPES[kind])
            if values.dtype.kind != "f" or not np.isnan(values).any():
                return Cells(values)
        except (OverflowError, ValueError):
            pass  # `scalar` saturates a real, knows every NaN, and names the row of an int.
    return convert_each(items, kind, lambda item: scalar(item, kind))


def text_apart(
    items: Sequence[Any], kind: Reading, read_text: Callable[[Sequence[str]], Cells]
) -> Cells:
    """Check a flat run of numbers or dates, of which `read_text` reads those that are strings."""
    is_text = np.fromiter((isinstance(item, str) for item in items), bool, len(items))
    values: Array = np.zeros(len(items), DTYPES[kind])
    present = np.ones(len(items), bool)
    for chosen, read in (is_text, read_text), (~is_text, partial(read_objects, kind=kind)):
        places = np.flatnonzero(chosen)
        try:
            cells = read([items[at] for at in places.tolist()]) if len(places) else None
        except ValidationError as error:
            error.index = int(places[error.index])
            raise
        if cells is not None:
            values[places], present[places] = cells.numbers, cells.mask()
    return Cells(values, present)


def convert_each(items: Sequence[Any], kind: Reading, convert: Callable[[Any], Any]) -> Cells:
    """Collect what `convert` makes of each item, which is None for a missing value."""
    values: list[Any] = []
    try:
        for item in items:
            values.append(convert(item))
    except ValidationError as error:
        error.index = len(values)
        raise
    present = np.array([value is not None for value in values], bool)
    if kind == "str":
        return Cells(Text.of([value or "" for value in values]), present)
    return Cells(np.array([0 if v is None else v for v in values], DTYPES[kind]), present)


def scalar(value: Any, kind: Reading) -> float | int | str | None:
    """One object as a value of `kind`, or None if it stands for a missing one."""
    if kind == "str" and isinstance(value, str):
        return str.__str__(value)
    if is_missing(value):
        return None
    if isinstance(value, np.number | np.bool_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if kind == "str":
        return _text(value)
    if kind in CALENDAR_DTYPES:
        return timestamp(value, kind)
    if not isinstance(value, numbers.Real | Decimal) or isinstance(value, np.timedelta64):
        raise bad_value(value, cannot_be(kind))
    return number(value, kind)


def number(value: Any, kind: Reading) -> float | int:
    """An exact number as a `real`, `int` or `bool`."""
    if kind == "real":
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
    if kind == "real id":
        return _real_id(value)
    if kind == "bool":
        if value not in (0, 1):
            raise bad_value(value, NOT_BOOL)
        return bool(value)
    if not -INT_LIMIT <= value < INT_LIMIT:
        raise bad_value(value, TOO_LARGE)
    if int(value) != value:
        raise bad_value(value, NOT_WHOLE)
    return int(value)


def _real_id(value: Any) -> float:
    """Of the numbers that round to one float, only one is let through.

    That is the float itself or, for a decimal with a fraction, its shortest spelling, such as 0.1.
    """
    rounded = number(value, "real")
    fractional = isinstance(value, Decimal) and value != value.to_integral_value()
    if value != (Decimal(repr(rounded)) if fractional else rounded):
        raise bad_value(value, NOT_AN_ID)
    return rounded


def _text(value: object) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            raise bad_value(value, NOT_UTF8) from None
    if isinstance(value, int) and not isinstance(value, bool):
        return str(Decimal(value))  # Unlike `str`, this has no limit on the number of digits.
    if type(value) is datetime.date:
        return value.isoformat()
    if isinstance(value, uuid.UUID):
        return str(value)
    raise bad_value(value, cannot_be("str"))


def is_missing(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, np.datetime64):
        return bool(np.isnat(value))
    if value is None or value is np.ma.masked:
        return True
    pandas = sys.modules.get("pandas")
    return pandas is not None and (value is pandas.NA or value is pandas.NaT)


def leaves(rows: Sequence[Any], steps: Steps, shape: Shape) -> list[Any]:
    """The scalars that `steps` lead to in each row, with vectors laid end to end."""
    if len(steps) == 1 and not shape:
        step, types = steps[0], set(map(type, rows))
        if isinstance(step, str) and types == {dict} and all(step in row for row in rows):
            return [row[step] for row in rows]
    found: list[Any] = []
    for index, row in enumerate(rows):
        try:
            _walk(row, steps, shape, found)
        except ValidationError as error:
            error.index = index
            raise
    return found


def _walk(value: Any, steps: Steps, shape: Shape, leaves: list[Any]) -> None:
    if not steps and not shape:
        leaves.append(value)
    elif is_missing(value):
        leaves.extend([None] * math.prod(shape))
    elif shape and (not steps or isinstance(value, list | np.ndarray)):
        entries = _entries(value, shape[0], "vector")
        if steps or shape[1:]:
            for entry in entries:
                _walk(entry, steps, shape[1:], leaves)
        else:
            leaves.extend(entries)
    elif isinstance(value, Mapping) and dotted(steps) in value:
        _walk(value[dotted(steps)], (), shape, leaves)
    else:
        _walk(_part(value, steps[0]), steps[1:], shape, leaves)


def _entries(value: Any, length: int, what: str) -> Sequence[Any]:
    entries = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(entries, list | tuple) or len(entries) != length:
        raise bad_value(value, f"is not a {what} of {length} entries; correct it, or the row type")
    return entries


def _part(value: Any, step: str | TupleIndex) -> Any:
    if isinstance(step, TupleIndex):
        return _entries(value, step.arity, "tuple")[step.at]
    if isinstance(value, Mapping) and step in value:
        return value[step]
    if step in getattr(value, "_fields", ()) or (
        dataclasses.is_dataclass(value) and hasattr(value, step)
    ):
        return getattr(value, step)
    raise bad_value(value, f"has no field {step!r}; give every row one, None if it is missing")
