"""What is measured in each group to answer the aggregates, with as few draws as will do."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

from fuzzc.diagnostics import refusal
from fuzzc.sql import nulls
from fuzzc.sql.aggregates import SPREADS
from fuzzc.sql.intervals import are_finite, bounds_of
from fuzzc.sql.plan import PERSON, UNBOUNDED, Aggregate, Bounds, Released, Scalar
from fuzzc.sql.scalars import (
    NULL,
    TRUE,
    call,
    choice,
    converted,
    indicator,
    is_null,
    literal,
    negated,
    whole,
)

_ANY_COUNT: Bounds = (Fraction(0), math.inf)


@dataclass(frozen=True)
class Numbers:
    """A bag with a value for each row that passes `test`, or for each person who has such a row.

    `per_person` is None for rows, or `count`, `count_distinct`, `total` or `mean`.
    """

    test: Scalar
    value: Scalar | None
    per_person: str | None
    bounds: Bounds
    is_whole: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Measurement:
    """`kind` is `count`, `distinct`, `sum`, `moments` or `quantile`.

    `rows_each` is for a statistic of rows on a table of people: the most rows of a person's that
    count, or 0 if that is found privately.
    """

    kind: str
    numbers: Numbers
    level: Fraction | None = None
    rows_each: int | None = None

    @property
    def finds_bounds(self) -> bool:
        return self.kind in ("moments", "quantile") and not are_finite(self.numbers.bounds)

    @property
    def shares(self) -> int:
        return 1 + self.finds_bounds + (self.rows_each == 0)


EVERYONE = Measurement("count", Numbers(TRUE, None, None, UNBOUNDED))

Needs = tuple[Measurement, ...]
"""One measurement, or a sum and a count whose ratio is a mean."""


class Measurements:
    def __init__(self, release: Released) -> None:
        self._release = release
        limit = release.privacy.max_rows
        self.max_rows = 1 if release.single or release.rows.protection == "rows" else limit
        """If this is set, the groups are bags with so many rows of a person at most."""
        self.needs = {made: self._needed(each) for made, each in release.aggregates}
        spreads = (made for made, each in release.aggregates if each.function in SPREADS)
        self.squared = {self.needs[made][0] for made in spreads}
        wanted = list(dict.fromkeys(x for each in self.needs.values() for x in each))
        self._moments = [each for each in wanted if each.kind == "moments"]
        self.drawn = [each for each in wanted if not self.sources(each)]
        self.selects = bool(release.keys) and release.public_keys is None
        # A threshold on rows would also hide groups of several people who have few rows each.
        self.counts_keys = self.selects and EVERYONE in self.drawn and (self.max_rows or 1) == 1
        """Partition selection gives the count of each group."""
        if self.counts_keys:
            self.drawn.remove(EVERYONE)

    def sources(self, wanted: Measurement) -> list[Measurement]:
        """The moments that give this count or sum for nothing."""
        if wanted.kind == "sum":
            return [x for x in self._moments if x == replace(wanted, kind="moments")]
        if wanted.kind != "count":
            return []
        unlimited = (x for x in self._moments if x.rows_each is None)
        return [x for x in unlimited if x.numbers.test == wanted.numbers.test]

    def _needed(self, aggregate: Aggregate) -> Needs:
        x = aggregate.argument
        test = TRUE if x.traits.never_null else nulls.holds(negated(is_null(x)))
        if aggregate.per_group and (self.max_rows or 1) > 1:
            title = "with max_rows_contributed, bounds are for each row and not for each group"
            hint = "use contribution_bounds_per_row, or else max_groups_contributed"
            raise refusal("sql-option", title, aggregate.span, hint)
        if aggregate.function == "count":
            return (self._count(aggregate, test),)
        per_row = aggregate.per_row or bounds_of(x)
        if self.max_rows:
            bounds = _within(per_row, aggregate.per_group) if aggregate.per_group else per_row
            kind = aggregate.function if aggregate.function in ("sum", "quantile") else "moments"
            return (Measurement(kind, _numbers(test, x, None, bounds), aggregate.level),)
        if aggregate.function in ("quantile", *SPREADS):
            if aggregate.per_group:
                title = "this aggregate is over rows, so its bounds are for each row"
                raise refusal(
                    "sql-option", title, aggregate.span, "use contribution_bounds_per_row"
                )
            kind = "quantile" if aggregate.function == "quantile" else "moments"
            rows = _numbers(test, x, None, per_row)
            return (Measurement(kind, rows, aggregate.level, rows_each=0),)
        x, (lo, hi) = _clipped(x, per_row), per_row
        if aggregate.function == "avg" and self._release.privacy.clause:
            return (
                Measurement("moments", _numbers(test, x, "mean", aggregate.per_group or per_row)),
            )
        signs = (-math.inf if lo < 0 else Fraction(0), math.inf if hi > 0 else Fraction(0))
        if aggregate.function == "avg" and aggregate.per_group:
            return (Measurement("moments", _numbers(test, x, "mean", aggregate.per_group)),)
        total = Measurement("sum", _numbers(test, x, "total", aggregate.per_group or signs))
        if aggregate.function == "sum":
            return (total,)
        return total, Measurement("sum", Numbers(test, None, "count", _ANY_COUNT, True))

    def _count(self, aggregate: Aggregate, test: Scalar) -> Measurement:
        x, bounds = aggregate.argument, aggregate.per_group
        shown = x.args[1] if x.op == "if" and x.args[2].value is None and not x.args[2].args else x
        is_person = aggregate.distinct and shown.traits.identifies == PERSON
        is_own = aggregate.distinct and shown.traits.identifies is not None
        is_plain = not aggregate.distinct or (is_own and self._release.single)
        counted = Numbers(test, None, None, UNBOUNDED)
        if bounds and (bounds[0] > 0 or bounds[1] < 1) and aggregate.distinct and not is_own:
            title = "the bounds of this COUNT(DISTINCT ...) must be from 0 to the most values each"
            raise refusal("sql-option", title, aggregate.span)
        if is_plain if self.max_rows else is_person or (is_plain and bounds == (0, 1)):
            if not bounds or bounds[0] <= 0 and bounds[1] >= 1:
                return Measurement("count", counted)
            if self.max_rows:
                one = indicator(test)
                return Measurement("sum", _numbers(TRUE, one, None, bounds))
        if self.max_rows or not (is_plain or is_own):
            most = None if self.max_rows else int(bounds[1]) if bounds else 0
            return Measurement("distinct", replace(counted, value=x), rows_each=most)
        if bounds == (0, 0):
            return Measurement("sum", _numbers(test, whole(0), "total", (Fraction(0), Fraction(0))))
        kind, value = ("count", None) if is_plain else ("count_distinct", x)
        is_whole = all(each == int(each) for each in bounds or ())
        return Measurement("sum", Numbers(test, value, kind, bounds or _ANY_COUNT, is_whole))


def _numbers(test: Scalar, value: Scalar, per_person: str | None, bounds: Bounds) -> Numbers:
    if bounds == (0, 0):  # noise needs a scale
        value, bounds = choice(test, literal(0, value.sort), NULL), (Fraction(0), Fraction(1))
    is_whole = value.sort == "int" and all(not math.isfinite(x) or x == int(x) for x in bounds)
    return Numbers(test, value, per_person, bounds, is_whole)


def _within(inner: Bounds, outer: Bounds) -> Bounds:
    """The bounds of a value that is clipped to `inner` and then to `outer`."""
    lo, hi = (min(max(each, outer[0]), outer[1]) for each in inner)
    return lo, hi


def _clipped(x: Scalar, bounds: Bounds) -> Scalar:
    for function, bound in zip(("max", "min"), bounds, strict=True):
        if math.isfinite(bound):
            sort = x.sort if bound == int(bound) and -(2**63) < bound < 2**63 else "real"
            x = call(function, sort, converted(x, sort), literal(bound, sort))
    return x
