"""The typed relational plan, which lies between SQL and Fuzz.

No two fields of a query have one name, so an expression means the same wherever it is moved.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from fuzzc.diagnostics import Span
from fuzzc.limits import MAX_SQL_DEPTH, MAX_SQL_TERMS

Sort = Literal["int", "real", "str", "bool", "date", "datetime", "null"]
Number = Fraction | float
"""Exact, or else infinite."""
Bounds = tuple[Number, Number]
UNBOUNDED: Bounds = (-math.inf, math.inf)

Protection = Literal["public", "rows", "people"]
EXACT_AGGREGATES = ("count", "count_distinct", "sum", "least", "greatest")
PERSON = "person"
"""The `identifies` of a field that holds the person's own id."""


class TooLargeError(Exception):
    """An expression has passed a limit. Whoever knows its place in the SQL refuses it there."""


@dataclass(frozen=True)
class Traits:
    """What is known of a field's values."""

    identifies: object = None
    """Rows that are equal in two fields with the same `identifies` belong to one person."""
    unique: bool = False
    personal: bool = False
    """All of a person's rows have the same value."""
    bounds: Bounds = UNBOUNDED
    never_null: bool = False
    """Whatever its type says, as when the rows that lack it have no owner and are dropped."""


@dataclass(frozen=True)
class Scalar:
    """An expression, in SQL's three-valued logic.

    | `op` | `value` | Meaning |
    |---|---|---|
    | literal, field | the value or None; the name | |
    | call | a Fuzz operator or function | NULL if any argument is |
    | attempt | a Fuzz function that gives a `T?` | the same, and NULL if it fails |
    | and, or, not, is_null, if, coalesce | | as in SQL |
    | `EXACT_AGGREGATES` | a plan, or None for a group's rows | of the argument over them |
    | present | | the argument's value, or any value where it is NULL |
    | code | Fuzz text that needs no brackets | what a release has drawn |
    """

    op: str
    sort: Sort
    nullable: bool
    args: tuple[Scalar, ...] = ()
    value: Any = None
    traits: Traits = field(default=Traits(), compare=False)
    size: int = field(init=False, compare=False)
    depth: int = field(init=False, compare=False)
    _hash: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        size = 1 + sum(each.size for each in self.args)
        if isinstance(self.value, Plan):
            size += self.value.size
        depth = 1 + max((each.depth for each in self.args), default=0)
        if size > MAX_SQL_TERMS:
            raise TooLargeError(f"written out, this has more than {MAX_SQL_TERMS:,} terms")
        if depth > MAX_SQL_DEPTH:
            raise TooLargeError(f"this is more than {MAX_SQL_DEPTH:,} operations deep")
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "depth", depth)
        object.__setattr__(self, "_hash", hash((self.op, self.sort, self.args, self.value)))

    def __hash__(self) -> int:
        return self._hash


Assignments = tuple[tuple[str, Scalar], ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """A bag of records."""

    def __post_init__(self) -> None:
        if self.size > MAX_SQL_TERMS:
            raise TooLargeError(f"written out, this has more than {MAX_SQL_TERMS:,} terms")

    @property
    def inputs(self) -> tuple[Plan, ...]:
        return tuple(x for x in vars(self).values() if isinstance(x, Plan))

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return ()

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(each.names for each in self.inputs))

    @property
    def protection(self) -> Protection:
        return next((x.protection for x in self.inputs if x.protection != "public"), "public")

    @cached_property
    def size(self) -> int:
        return 1 + sum(x.size for x in self.inputs) + sum(x.size for x in self.scalars)


@dataclass(frozen=True, eq=False)
class Scan(Plan):
    table: str
    protected: Protection
    columns: Mapping[str, str]
    """The table's column for each field."""

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.columns)

    @property
    def protection(self) -> Protection:
        return self.protected


@dataclass(frozen=True, eq=False)
class Values(Plan):
    """One field, with a row for each literal."""

    column: Scalar
    literals: tuple[Scalar, ...]

    @property
    def names(self) -> frozenset[str]:
        return frozenset([self.column.value])


@dataclass(frozen=True, eq=False)
class Filter(Plan):
    rows: Plan
    test: Scalar

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return (self.test,)


@dataclass(frozen=True, eq=False)
class Project(Plan):
    """New fields, beside the old ones if it `extends` them. An `optional` one is given a `T?`."""

    rows: Plan
    fields: Assignments
    extends: bool = False
    optional: frozenset[str] = frozenset()

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return tuple(value for _, value in self.fields)

    @property
    def names(self) -> frozenset[str]:
        return frozenset(dict(self.fields)).union(self.rows.names if self.extends else ())


@dataclass(frozen=True, eq=False)
class Join(Plan):
    """On equal fields. The right side is public, or else both sides are one person's."""

    left: Plan
    right: Plan
    on: tuple[tuple[Scalar, Scalar], ...]
    outer: bool = False
    first_only: bool = False

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return tuple(side for pair in self.on for side in pair)


@dataclass(frozen=True, eq=False)
class Union(Plan):
    left: Plan
    right: Plan


@dataclass(frozen=True, eq=False)
class Grouped(Plan):
    """Exact aggregates of public rows, or of one person's. With no keys there is one row.

    If it is `by_person`, the keys are the same in all of a person's rows.
    """

    rows: Plan
    keys: Assignments
    aggregates: Assignments = ()
    by_person: bool = False

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return tuple(value for _, value in (*self.keys, *self.aggregates))

    @property
    def names(self) -> frozenset[str]:
        return frozenset(dict((*self.keys, *self.aggregates)))


@dataclass(frozen=True)
class Aggregate:
    """A call as it is written. Rows whose argument is NULL do not count."""

    function: str
    argument: Scalar
    distinct: bool
    per_row: Bounds | None
    per_group: Bounds | None
    level: Fraction | None
    span: Span = field(compare=False)


@dataclass(frozen=True)
class Privacy:
    """The options of a release. `clause` says that they are BigQuery's, with its meanings."""

    epsilon: Fraction
    delta: Fraction
    max_groups: int | None
    max_rows: int | None
    strategy: str | None
    clause: bool


@dataclass(frozen=True, eq=False)
class Released(Plan):
    """Noisy aggregates across people, which are public from here on."""

    rows: Plan
    keys: Assignments
    aggregates: tuple[tuple[Scalar, Aggregate], ...]
    public_keys: Plan | None
    """Rows over which the keys' expressions take every value that is listed."""
    single: bool
    """A person has at most one row."""
    privacy: Privacy
    span: Span

    @property
    def scalars(self) -> tuple[Scalar, ...]:
        return (*(value for _, value in self.keys), *(x.argument for _, x in self.aggregates))

    @property
    def names(self) -> frozenset[str]:
        return frozenset([*dict(self.keys), *(column.value for column, _ in self.aggregates)])

    @property
    def protection(self) -> Protection:
        return "public"


def unfiltered(plan: Plan) -> tuple[Plan, list[Scalar]]:
    """What lies under its last filters, and their tests."""
    if not isinstance(plan, Filter):
        return plan, []
    rows, tests = unfiltered(plan.rows)
    return rows, [*tests, plan.test]


def terms(scalar: Scalar) -> Iterator[Scalar]:
    """It and all its parts, but not those of its subqueries' plans."""
    waiting = [scalar]
    while waiting:
        yield (term := waiting.pop())
        waiting.extend(term.args)


def subqueries(scalar: Scalar) -> list[Plan]:
    return [term.value for term in terms(scalar) if isinstance(term.value, Plan)]


def plans(plan: Plan) -> Iterator[Plan]:
    """It and all that it reads, subqueries included."""
    yield plan
    for inner in (*plan.inputs, *(x for each in plan.scalars for x in subqueries(each))):
        yield from plans(inner)


def free_fields(scalar: Scalar) -> frozenset[str]:
    """The fields that it reads of the row that it is given."""
    if scalar.op == "field":
        return frozenset([scalar.value])
    found = frozenset[str]().union(*map(free_fields, scalar.args))
    if isinstance(scalar.value, Plan):
        return (found - scalar.value.names) | outer_fields(scalar.value)
    return found


def outer_fields(plan: Plan) -> frozenset[str]:
    """The fields that a correlated subquery reads of the query around it."""
    read = frozenset[str]().union(*map(free_fields, plan.scalars))
    return read.difference(*(x.names for x in plan.inputs)).union(*map(outer_fields, plan.inputs))


def reads_people(scalar: Scalar) -> bool:
    return any(plan.protection == "people" for plan in subqueries(scalar))


def rewritten(scalar: Scalar, rule: Callable[[Scalar], Scalar | None]) -> Scalar:
    """With each outermost part for which `rule` has a replacement replaced."""
    if (found := rule(scalar)) is not None:
        return found
    if not scalar.args:
        return scalar
    return replace(scalar, args=tuple(rewritten(each, rule) for each in scalar.args))
