"""Values known while checking."""

import math
import operator
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from functools import cached_property
from typing import Any, overload

from fuzzc.ir.key_values import Cross, Listing
from fuzzc.ir.shapes import Keys, KeyShape, RecordShape, Sort, TupleShape, key_parts_of
from fuzzc.typing.core import terms
from fuzzc.typing.core.static_keys import Fields, Key, as_datetime, scalars_of
from fuzzc.typing.metrics.types import Norm, Type, Vector, key_type

Atom = int | Fraction | float | bool | str | date
"""As in `terms.Literal`: the only floats are the infinities."""

INT64 = range(-(2**63), 2**63)


@dataclass(frozen=True)
class StaticList:
    """A list, a `range` or a `cross` that is not empty."""

    sort: KeyShape
    values: Listing

    @cached_property
    def keys(self) -> Keys | None:
        """The list as a vector's keys, unless two would be equal in float64 or one is infinite."""
        values = self.values
        if not isinstance(values, tuple):
            return Keys(self.sort, values)
        if isinstance(self.sort, Sort):
            held = set(map(float, values)) if self.sort is Sort.REAL else set(values)
            if len(held) < len(values) or math.inf in held or -math.inf in held:
                return None
            return Keys(self.sort, _as_range(values) or values)
        rows = {tuple(map(_in_float64, scalars_of(key))) for key in values}
        if len(rows) < len(values) or any(math.inf in row or -math.inf in row for row in rows):
            return None
        return Keys(self.sort, _as_cross(self.sort, values) or values)


Value = Atom | tuple[Key, ...] | Fields | StaticList


def sort_of(atom: Atom) -> Sort:
    """A whole number that int64 cannot hold is a `real`."""
    if isinstance(atom, bool):
        return Sort.BOOL
    if isinstance(atom, str):
        return Sort.STR
    if isinstance(atom, date):
        return Sort.DATETIME if isinstance(atom, datetime) else Sort.DATE
    return Sort.INT if isinstance(atom, int) and atom in INT64 else Sort.REAL


def shape_of(key: Key) -> KeyShape:
    if isinstance(key, tuple):
        return TupleShape(tuple(map(shape_of, key)))
    if isinstance(key, Fields):
        return RecordShape(tuple((name, shape_of(part)) for name, part in key.items()))
    return sort_of(key)


@overload
def as_sort(key: Atom, sort: Sort) -> Atom: ...
@overload
def as_sort(key: Key, sort: KeyShape) -> Key: ...
def as_sort(key: Any, sort: KeyShape) -> Key:
    """With whole numbers and dates widened where the shape says so, and fields in its order."""
    if sort is Sort.DATETIME:
        return as_datetime(key)
    if isinstance(sort, Sort):
        return Fraction(key) if sort is Sort.REAL and isinstance(key, int) else key
    parts = {str(at): as_sort(key[at], part) for at, part in key_parts_of(sort)}
    return Fields(parts) if isinstance(sort, RecordShape) else tuple(parts.values())


def type_of(value: Value) -> Type:
    if isinstance(value, StaticList):
        return Vector(Norm.L1, positions(len(value.values)), key_type(value.sort))
    return key_type(shape_of(value))


def term_of(value: Value) -> terms.Term:
    if isinstance(value, StaticList):
        return terms.KeyVector(value.values, value.sort)
    if isinstance(value, tuple):
        return terms.Tuple(tuple(map(term_of, value)))
    if isinstance(value, Fields):
        return terms.Record(tuple((name, term_of(part)) for name, part in value.items()))
    return terms.Literal(as_sort(value, sort_of(value)))


def positions(n: int) -> Keys:
    return Keys(Sort.INT, range(n))


def _as_range(values: tuple[Any, ...]) -> range | None:
    ends = values[0], values[min(1, len(values) - 1)], values[-1]
    if any(isinstance(end, bool | str | date) or end % 1 or int(end) not in INT64 for end in ends):
        return None
    step = int(ends[1] - ends[0]) or 1
    even = range(int(ends[0]), int(ends[0]) + step * len(values), step)
    return even if all(map(operator.eq, values, even)) else None


def _in_float64(atom: Atom) -> Atom:
    return float(atom) if isinstance(atom, Fraction) else atom


def _as_cross(sort: KeyShape, values: tuple[Any, ...]) -> Cross | None:
    """Tuples that a `cross` would list are that `cross`, so that their vectors have one type."""
    if not isinstance(sort, TupleShape):
        return None
    factors = [tuple(dict.fromkeys(column)) for column in zip(*values, strict=True)]
    if math.prod(map(len, factors)) != len(values) or tuple(Cross(tuple(factors))) != values:
        return None
    each = (StaticList(part, factors[int(at)]).keys for at, part in key_parts_of(sort))
    return Cross(tuple(keys.values for keys in each if keys is not None))
