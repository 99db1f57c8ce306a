"""An export's arguments as a flat list of tables and of arrays, in the order of its schemas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzc_runtime.core.calls.scalars import read_optional, read_scalars
from fuzzc_runtime.core.calls.table_arguments import opened
from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.dates import as_shown
from fuzzc_runtime.core.data.key_labels import flattened
from fuzzc_runtime.core.data.schema import (
    ZEROS,
    People,
    Record,
    Schema,
    Sort,
    Sum,
    Table,
    Tuple,
    Vector,
    parts_of,
)
from fuzzc_runtime.core.data.static_keys import KeySet
from fuzzc_runtime.core.data.text.unicode import composed
from fuzzc_runtime.core.exact.axes import rearranged, spread
from fuzzc_runtime.core.passes.scanning import OpenTable
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.libraries import is_a

_UNTAKEN = object()
"""Stands for the value on the side of a sum that the argument does not take."""


@dataclass(frozen=True)
class Values:
    """Scalars of one kind. The `batch` axes of `array` come before those of its vectors."""

    name: str
    array: Any
    batch: Shape

    def flat(self, batch: Shape) -> Any:
        """With the whole batch on one axis, which has length 1 if every entry is the same."""
        keys = self.array.shape[len(self.batch) :]
        shared = math.prod(self.batch) == 1
        array = self.array if shared else spread(self.array, (*batch, *keys))
        return rearranged(array, lambda x: x.reshape(1 if shared else math.prod(batch), *keys))


def read(
    value: Any, schema: Schema, name: str, private: bool, keys: Shape = ()
) -> Iterator[Values | OpenTable]:
    """`keys` are the lengths of the vectors that `schema` lies in."""
    match schema:
        case Sort.UNIT | Sort.NEVER:
            return
        case Sort():
            if value is _UNTAKEN:
                value = as_shown(np.full(keys, ZEROS[schema]), schema.value)
            yield _values(name, read_scalars(value, schema, name, private), keys)
        case Tuple() | Record():
            for key, part in parts_of(schema):
                inner = f"{name}.{key}" if isinstance(key, str) else f"{name}[{key}]"
                yield from read(_part(value, schema, key, name), part, inner, private, keys)
        case Vector(listed, item):
            if not keys and _holds_scalars(item):
                value = _in_key_order(value, listed, name)
            yield from read(value, item, name, private, (*keys, len(listed)))
        case Sum(Sort() as sort) if schema.optional and sort in ZEROS and value is not _UNTAKEN:
            yield from (_values(name, array, keys) for array in read_optional(value, sort, name))
        case Sum(left, right):
            is_left, inside = _side(value, schema, name)
            yield _values(name, np.full(keys, is_left), keys)
            yield from read(inside if is_left else _UNTAKEN, left, name, private, keys)
            yield from read(_UNTAKEN if is_left else inside, right, name, private, keys)
        case Table() | People():
            yield opened(value, schema, name, private)


def _holds_scalars(schema: Schema) -> bool:
    """Whether a vector of these is one array. Otherwise a mapping names its fields or its side."""
    match schema:
        case Vector(_, item):
            return _holds_scalars(item)
        case Sum(left) if schema.optional:
            return _holds_scalars(left)
    return isinstance(schema, Sort)


def _in_key_order(value: Any, keys: KeySet, name: str) -> Any:
    """A mapping or a labelled series goes by its labels. A count from 0 is no labels."""
    if is_a(value, "pandas", "Series") and not is_a(value.index, "pandas", "RangeIndex"):
        labels, entries = value.index.tolist(), value.tolist()
    elif isinstance(value, Mapping):
        labels, entries = list(value), list(value.values())
    else:
        return value
    scalars = [[scalar for _, scalar in flattened(label)] for label in labels]
    if all(len(label) == keys.width for label in scalars):
        columns = zip(*scalars, strict=True)
        labels = _rows(map(_as_labels, columns, keys.calendars, [name] * keys.width))
    wanted = _rows(column.tolist() for _, column in flattened(keys.all_shown()))
    given = dict(zip(labels, entries, strict=True))
    if len(labels) != len(wanted) or given.keys() != set(wanted):
        odd = sorted(map(repr, given.keys() ^ set(wanted)))[:5] or ["a label that is repeated"]
        raise InputError(
            f"the labels of {name} are not its type's keys, as with {', '.join(odd)}: give each "
            "key once, or a plain array in the order of the keys"
        )
    return [given[key] for key in wanted]


def _as_labels(column: Sequence[Any], calendar: str | None, name: str) -> Sequence[Any]:
    if calendar is None:
        return column
    read = read_scalars(column, Sort(calendar), f"a label of {name}", private=False)
    return list(as_shown(np.asarray(read), calendar).tolist())


def _rows(columns: Iterable[Sequence[Any]]) -> list[Any]:
    """Keys to compare, from a column for each scalar: text is composed, and a record is a tuple."""
    each = [[composed(x) if isinstance(x, str) else x for x in column] for column in columns]
    return each[0] if len(each) == 1 else list(zip(*each, strict=True))


def _values(name: str, array: Any, keys: Shape) -> Values:
    split = len(array.shape) - len(keys)
    if split < 0 or array.shape[split:] != keys:
        wanted = ", ".join(map(str, keys))
        raise InputError(
            f"{name} has shape {array.shape}, but its type has {wanted} keys: give an array "
            f"of shape (..., {wanted}), with one entry for each key in order"
        )
    return Values(name, array, array.shape[:split])


def _part(value: Any, schema: Tuple | Record, key: Any, name: str) -> Any:
    if value is _UNTAKEN:
        return value
    if isinstance(schema, Tuple):
        if not isinstance(value, tuple | list) or len(value) != len(schema.parts):
            raise InputError(f"{name} must be a tuple of {len(schema.parts)} parts")
        return value[key]
    try:
        return value[key]
    except (LookupError, TypeError, ValueError):
        fields = ", ".join(map(repr, schema.fields))
        raise InputError(f"{name} has no field {key!r}: give a mapping with {fields}") from None


def _side(value: Any, schema: Sum, name: str) -> tuple[bool, Any]:
    if value is _UNTAKEN:
        return True, value
    if schema.optional:
        return value is not None, value
    if isinstance(value, Mapping) and list(value) in (["inl"], ["inr"]):
        return "inl" in value, next(iter(value.values()))
    raise InputError(f'{name} is of a sum type: give {{"inl": value}} or {{"inr": value}}')
