"""Types, each of which is a metric space, and the facts about them that the rules ask for."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, assert_never, cast

from fuzzc.accounting.amounts import INFINITY, ONE, Amount
from fuzzc.ir import shapes
from fuzzc.ir.shapes import Keys, KeyShape, PeopleTable, Sort
from fuzzc.typing.core.static_keys import as_key
from fuzzc.typing.metrics.divergences import Divergence, Grade
from fuzzc.typing.metrics.usage import Variable


class Extent(NamedTuple):
    """How large a type is when written out: its parts, its depth, and its longest array."""

    size: int
    depth: int
    entries: int


class _BaseType:
    """Types share their parts, so what is asked of every one is worked out once."""

    @cached_property
    def extent(self) -> Extent:
        inner = [part.extent for part in parts_of(cast("Type", self))]
        return Extent(
            1 + sum(extent.size for extent in inner),
            1 + max((extent.depth for extent in inner), default=0),
            max((extent.entries for extent in inner), default=1)
            * (len(self.keys) if isinstance(self, Vector) else 1),
        )

    @cached_property
    def shape(self) -> shapes.Shape:
        return _erased(cast("Type", self))

    @cached_property
    def stepped(self) -> bool:
        """Whether every distance is the length of a chain of neighbours."""
        return _is_stepped(cast("Type", self))


class Norm(IntEnum):
    """From the largest distance to the smallest, so a norm is a subtype of each later one."""

    L1 = 0
    L2 = 1
    MAX = 2


NORM_NAMES = {Norm.L1: "vec", Norm.L2: "vec2", Norm.MAX: "vecmax"}


@dataclass(frozen=True)
class Scalar(_BaseType):
    """`real`, `int`, `bool`, `str`, `date`, `datetime`, `unit`, or the type with no values."""

    sort: Sort


@dataclass(frozen=True)
class Ceil(_BaseType):
    """`ceil T`."""

    inner: Type


@dataclass(frozen=True)
class Product(_BaseType):
    """`T * U` if `tensor`, and otherwise `T & U`."""

    tensor: bool
    parts: tuple[Type, ...]


@dataclass(frozen=True)
class Record(_BaseType):
    """Fields in the order written, though the order does not matter to subtyping."""

    fields: Mapping[str, Type]


@dataclass(frozen=True)
class Sum(_BaseType):
    """`T + U`."""

    left: Type
    right: Type


@dataclass(frozen=True)
class Box(_BaseType):
    """`!r T`."""

    scale: Amount
    inner: Type


@dataclass(frozen=True)
class Function(_BaseType):
    """`!scale parameter -o result`.

    `public` tells an infinite scale that the author declared from one that was only inferred,
    and `variable` is the parameter itself where the function's text is known. It is `declared`
    if that text gives its scale.
    """

    scale: Amount
    parameter: Type
    result: Type
    public: bool = field(default=False, compare=False)
    variable: Variable | None = field(default=None, compare=False)
    declared: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Table(_BaseType):
    """`bag[step] row`, or `users[person] row`.

    With `members` it is a `people`, which has one row for each person: a record of their own bags.

    Only an export's parameter reads `person` as a column. Inside a program each row keeps its
    owner whatever becomes of its fields, and the name only says which unit is meant. The tables
    of one `people` have one unit, so each answers to the `other_names` of its id as well.
    """

    row: Type
    person: str | None = None
    members: tuple[PeopleTable, ...] = ()
    step: int = 1
    other_names: frozenset[str] = frozenset()

    @property
    def id_names(self) -> frozenset[str]:
        return self.other_names if self.person is None else self.other_names | {self.person}

    def with_rows(self, row: Type) -> Table:
        """One table of other rows, which belong to the same people."""
        return Table(row, self.person, other_names=self.other_names)


@dataclass(frozen=True)
class Vector(_BaseType):
    """`vec`, `vec2` or `vecmax`."""

    norm: Norm
    keys: Keys
    item: Type


@dataclass(frozen=True)
class Distribution(_BaseType):
    """`grade` is as the kind stores it; `kind.written(grade)` is as a program writes it."""

    kind: Divergence
    grade: Grade
    item: Type


@dataclass(frozen=True)
class Discovered(_BaseType):
    """What `discover` and `group_on` give. Entries' distances add up, if the keys are equal."""

    key: KeyShape
    item: Type


Type = (
    Scalar
    | Ceil
    | Product
    | Record
    | Sum
    | Box
    | Function
    | Table
    | Vector
    | Distribution
    | Discovered
)

Aliases = Mapping[int, tuple[str, Type]]
"""The names that a program gave to types, by `id`. Holding each type keeps its `id` its own."""

REAL, INT, BOOL = Scalar(Sort.REAL), Scalar(Sort.INT), Scalar(Sort.BOOL)
STR, UNIT, NEVER = Scalar(Sort.STR), Scalar(Sort.UNIT), Scalar(Sort.NEVER)
DATE, DATETIME = Scalar(Sort.DATE), Scalar(Sort.DATETIME)
CEIL_REAL = Ceil(REAL)


def boxed(scale: Amount, inner: Type) -> Box:
    """`!scale inner`. No scale changes a type that is already public."""
    return inner if isinstance(inner, Box) and inner.scale == INFINITY else Box(scale, inner)


def opened(type_: Type) -> tuple[Amount, Type]:
    """The scale and contents of a box; any other type counts as `!1`."""
    return (type_.scale, type_.inner) if isinstance(type_, Box) else (ONE, type_)


def unboxed(type_: Type) -> Type:
    return unboxed(type_.inner) if isinstance(type_, Box) else type_


def unrounded(type_: Type) -> Type:
    return type_.inner if isinstance(type_, Ceil) else type_


def is_number(type_: Type) -> bool:
    return type_ in (REAL, INT, CEIL_REAL, NEVER)


def nesting(type_: Type) -> tuple[list[Vector], Type]:
    """A vector and those inside it, outermost first, and the type of the innermost's entries."""
    levels = []
    while isinstance(vector := unrounded(type_), Vector):
        levels.append(vector)
        type_ = vector.item
    return levels, type_


def renested(type_: Type, norm: Norm, entry: Type) -> Type:
    """The same nest of vectors, all under one norm, and with these entries."""
    for level in reversed(nesting(type_)[0]):
        entry = Vector(norm, level.keys, entry)
    return entry


def key_type(shape: KeyShape) -> Type:
    if isinstance(shape, Sort):
        return Scalar(shape)
    parts = {at: key_type(part) for at, part in shapes.key_parts_of(shape)}
    if isinstance(shape, shapes.TupleShape):
        return Product(True, tuple(parts.values()))
    return Record({str(name): part for name, part in parts.items()})


def id_sort(row: Type, column: str) -> Sort | None:
    """The sort of a column, if it can say whose a row is. It may be optional."""
    field = row.fields.get(column) if isinstance(row, Record) else None
    field = field.left if isinstance(field, Sum) and field.right == UNIT else field
    sort = field and field.shape
    return sort if isinstance(sort, Sort) and as_key(sort) else None


def parts_of(type_: Type) -> tuple[Type, ...]:
    match type_:
        case Scalar():
            return ()
        case Ceil(part) | Box(_, part) | Table(part):
            return (part,)
        case Vector(item=item) | Distribution(item=item) | Discovered(item=item):
            return (item,)
        case Product(_, parts):
            return parts
        case Record(fields):
            return tuple(fields.values())
        case Sum(first, second) | Function(_, first, second):
            return first, second
    assert_never(type_)


def within(type_: Type, *, rows: bool = True) -> Iterator[Type]:
    """The type and every type inside it; those inside a table only with `rows`."""
    waiting = [type_]
    while waiting:
        yield (part := waiting.pop())
        if rows or not isinstance(part, Table):
            waiting.extend(reversed(parts_of(part)))


def find(type_: Type, *kinds: type) -> Type | None:
    """The first part of the type that is of one of these kinds."""
    return next((part for part in within(type_) if isinstance(part, kinds)), None)


def _is_stepped(type_: Type) -> bool:
    match type_:
        case Scalar(sort):
            return sort is not Sort.REAL
        case Ceil() | Table():
            return True
        case Distribution(kind):
            return kind.graded
        case Box() | Function() | Discovered() | Vector(Norm.L2):
            return False
    return all(part.stepped for part in parts_of(type_))


def _erased(type_: Type) -> shapes.Shape:
    match type_:
        case Scalar(sort):
            return sort
        case Ceil(inner) | Box(_, inner):
            return inner.shape
        case Product(_, parts):
            return shapes.TupleShape(tuple(part.shape for part in parts))
        case Record(fields):
            return shapes.RecordShape(tuple((name, part.shape) for name, part in fields.items()))
        case Sum(left, right):
            return shapes.SumShape(left.shape, right.shape)
        case Function():
            return shapes.FunctionShape()
        case Table(row, person, members):
            return shapes.TableShape(row.shape, person, members)
        case Vector(_, keys, item):
            return shapes.VectorShape(keys, item.shape)
        case Distribution(item=item):
            return shapes.DistShape(item.shape)
        case Discovered(key, item):
            return shapes.DiscoveredShape(key, item.shape)
    assert_never(type_)
