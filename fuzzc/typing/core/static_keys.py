"""Static keys: scalars, and tuples and records of keys."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, datetime, time
from fractions import Fraction
from typing import Any, TypeAlias

from fuzzc.ir.key_values import Cross, Listing
from fuzzc.ir.shapes import KeyShape, RecordShape, Shape, Sort, TupleShape, key_parts_of


class Fields(dict[str, "Key"]):
    """A static record. It never changes, so it can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


Key: TypeAlias = "int | Fraction | float | bool | str | date | tuple[Key, ...] | Fields"


def as_datetime(moment: date) -> datetime:
    """A date stands for its midnight."""
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def position_in(listing: Listing, key: Any) -> int | None:
    """Where a key of the right type first is. A `range` or a `Cross` is not searched."""
    if isinstance(listing, Cross):
        position = 0
        for factor, part in zip(listing.factors, key, strict=True):
            if (place := position_in(factor, part)) is None:
                return None
            position = position * len(factor) + place
        return position
    if isinstance(listing, range):
        if isinstance(key, float) or key % 1:
            return None
        key = int(key)
    key = _like(key, listing[0])
    return listing.index(key) if key in listing else None


def _like(key: Any, listed: Any) -> Any:
    """With a date for a midnight or the reverse, as `listed` has it: Python tells them apart."""
    if isinstance(key, Fields):
        return Fields((name, _like(part, listed[name])) for name, part in key.items())
    if isinstance(key, tuple):
        return tuple(map(_like, key, listed))
    if isinstance(listed, datetime):
        return as_datetime(key)
    return key.date() if isinstance(key, datetime) and key.time() == time() else key


def scalars_of(key: Key) -> Iterator[int | Fraction | float | bool | str | date]:
    if isinstance(key, tuple | Fields):
        for part in key.values() if isinstance(key, Fields) else key:
            yield from scalars_of(part)
    else:
        yield key


def as_key(shape: Shape) -> KeyShape | None:
    if isinstance(shape, Sort):
        return None if shape in (Sort.UNIT, Sort.NEVER) else shape
    if not isinstance(shape, TupleShape | RecordShape) or not (parts := key_parts_of(shape)):
        return None
    return shape if all(as_key(part) for _, part in parts) else None


def sorts_of(shape: KeyShape) -> Iterator[Sort]:
    """The scalars of a key, in the order written."""
    if isinstance(shape, Sort):
        yield shape
    for _, part in key_parts_of(shape):
        yield from sorts_of(part)
