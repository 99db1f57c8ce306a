"""What is left of a type once its metric is erased: the form of its values."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any, cast

from fuzzc.ir.key_values import Cross, Listing


class Sort(Enum):
    """A scalar's shape. `NEVER` has no values: it is the side that `inl(e)` leaves open."""

    REAL = "real"
    INT = "int"
    BOOL = "bool"
    STR = "str"
    DATE = "date"
    DATETIME = "datetime"
    UNIT = "unit"
    NEVER = "never"


@dataclass(frozen=True)
class Keys:
    """A vector's distinct keys, in order.

    Whole numbers in even steps are always a `range`, and all the tuples of some keys a `Cross`.
    """

    sort: KeyShape
    values: Listing

    def __len__(self) -> int:
        return len(self.values)

    @property
    def parts(self) -> dict[int | str, Keys]:
        """The factors of a `Cross`, or else each part of every key, with its repeats."""
        values, shapes = self.values, key_parts_of(self.sort)
        if isinstance(values, Cross):
            return {at: Keys(shape, values.factors[int(at)]) for at, shape in shapes}
        rows = cast("tuple[Any, ...]", values)
        return {at: Keys(shape, tuple(key[at] for key in rows)) for at, shape in shapes}


@dataclass(frozen=True)
class TupleShape:
    """`T * U` and `T & U`."""

    parts: tuple[Shape, ...]


@dataclass(frozen=True)
class RecordShape:
    """A record, its fields in the order that the author wrote them."""

    fields: tuple[tuple[str, Shape], ...]


@dataclass(frozen=True)
class SumShape:
    """`T + U`. An optional has `unit` on the right."""

    left: Shape
    right: Shape


KeyNames = str | tuple["KeyNames", ...] | None
"""The field that a key was read from, or for a tuple that of each part. Lowering finds these."""


@dataclass(frozen=True)
class VectorShape:
    """A vector under any norm."""

    keys: Keys
    item: Shape
    by: KeyNames = None


@dataclass(frozen=True)
class PeopleTable:
    """A table of a `people`. Its `column` is a person's id, or the key of a row of an earlier
    table: `owner` then names that table and its key."""

    name: str
    column: str
    owner: tuple[str, str] | None = None


@dataclass(frozen=True)
class TableShape:
    """A `bag`, or with `person` set to its id field, a `users`.

    With `tables` it is a `people`: its row is then a record of one person's bags.
    """

    row: Shape
    person: str | None = None
    tables: tuple[PeopleTable, ...] = ()


@dataclass(frozen=True)
class DiscoveredShape:
    """The result of `discover` or `group_on`."""

    key: KeyShape
    item: Shape
    by: KeyNames = None


@dataclass(frozen=True)
class DistShape:
    """A distribution of any kind."""

    item: Shape


@dataclass(frozen=True)
class FunctionShape:
    """A function."""


Shape = (
    Sort
    | TupleShape
    | RecordShape
    | SumShape
    | VectorShape
    | TableShape
    | DiscoveredShape
    | DistShape
    | FunctionShape
)

KeyShape = Sort | TupleShape | RecordShape
"""A number, string, boolean or date, or a tuple or record of keys."""


def key_parts_of(shape: KeyShape) -> tuple[tuple[int | str, KeyShape], ...]:
    """Each part, with its position or its name. A scalar has none."""
    if isinstance(shape, Sort):
        return ()
    parts = shape.fields if isinstance(shape, RecordShape) else tuple(enumerate(shape.parts))
    return cast("tuple[tuple[int | str, KeyShape], ...]", parts)
