"""The Fuzz that measures one group, and each aggregate's estimate and 95% margin from it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fuzzc.sql.intervals import are_finite, bounds_of
from fuzzc.sql.measurements import EVERYONE, Measurement, Measurements, Numbers
from fuzzc.sql.noise import Noise
from fuzzc.sql.plan import UNBOUNDED, Aggregate, Released, Scalar
from fuzzc.sql.scalars import NULL, call, choice, converted
from fuzzc.sql.spelling import Identifiers, number
from fuzzc.sql.writing import Writer

ROW_LIMITS = (1, 4, 16, 64, 1024)
"""The limits on a person's rows among which one is chosen privately."""


class Estimate(NamedTuple):
    value: Scalar
    margin: float | str | None
    """A number, or Fuzz if it depends on a draw."""


class Draws:
    """Its `steps` bind what its `estimates` read. The group's rows are the variable `bag`."""

    def __init__(
        self,
        release: Released,
        measurements: Measurements,
        noise: Noise,
        writer: Writer,
        identifiers: Identifiers,
        bag: str,
    ) -> None:
        self._rows, self._all, self._noise = release.rows, measurements, noise
        self._writer, self._identifiers, self._bag = writer, identifiers, bag
        self.steps: list[str] = []
        self._drawn: dict[Measurement, Estimate] = {}
        for made, needs in measurements.needs.items():
            for each in needs:
                if each in measurements.drawn and each not in self._drawn:
                    self._drawn[each] = self._measure(each, made.value)
        self.estimates = {
            made: self._estimate(made, each)
            for made, each in release.aggregates
            if not (measurements.counts_keys and measurements.needs[made] == (EVERYONE,))
        }

    @property
    def _unit_margin(self) -> str:
        return f"{self._noise.factor} / e"

    def _let(self, wanted: str, value: str, drawn: bool = False) -> str:
        name = self._identifiers.fresh(wanted)
        self.steps.append(f"bind {name} <- {value};" if drawn else f"let {name} = {value} in")
        return name

    def _measure(self, wanted: Measurement, label: str) -> Estimate:
        numbers, noise = wanted.numbers, self._noise
        if wanted.kind == "count":
            count = "count" if self._all.max_rows else "count_users"
            kept = self._writer.where(self._bag, self._rows, numbers.test)
            name = self._let(f"noisy_{label}", noise.draw(f"{count}({kept})", True), True)
            return Estimate(_code(name, not noise.is_normal), noise.margin(1, True))
        values = self._let(f"{label}_values", self._values(numbers))
        if wanted.kind == "distinct":
            return self._distinct(wanted, values, label)
        most = self._most_rows(values, label) if wanted.rows_each == 0 else None
        lo, hi = map(number, numbers.bounds)
        if wanted.finds_bounds:
            draw = _limited(most, values, lambda bag, k: f"bounds[{_per(k)}]({bag})")
            ends = self._let(f"{label}_bounds", draw, True)
            lo, hi = self._narrowed(ends, numbers)
        if wanted.kind == "sum":
            return self._sum(wanted, values, lo, hi, label)
        if wanted.kind == "quantile":
            return self._quantile(wanted, values, most, (lo, hi), label)
        degree = "square" if wanted in self._all.squared else "linear"
        shares = f"map(fun r => {degree}_shares(position(r, {lo}, {hi})))"
        norm = "sum_l2" if noise.is_normal else "sum_l1"
        draw = _limited(
            most, values, lambda bag, k: noise.draw(f"{norm}[1]({bag} |> {shares})", False)
        )
        totals = self._let(f"{label}_totals", draw, True)
        moments = f"{degree}_moments({totals}, {lo}, {hi}, {self._unit_margin})"
        return Estimate(_code(self._let(f"{label}_moments", moments)), None)

    def _values(self, numbers: Numbers) -> str:
        write, rows, x = self._writer, self._rows, numbers.value
        if numbers.per_person == "count":
            return (
                f"per_user({self._bag}, fun own => count({write.where('own', rows, numbers.test)}))"
            )
        assert x is not None
        if numbers.per_person == "count_distinct":
            own = f"count({write.values('own', rows, x)} |> distinct)"
            return f"per_user({self._bag}, fun own => {own})"
        values = write.values(self._bag, rows, x)
        if numbers.per_person is None:
            return values
        own = "total(own)" + " / count(own)" * (numbers.per_person == "mean")
        return f"{values} |> per_user(fun own => {own})"

    def _narrowed(self, ends: str, numbers: Numbers) -> tuple[str, str]:
        """The bounds that were found, within the one that may be known."""
        lo, hi = numbers.bounds
        low, high = f"{ends}.lo", f"{ends}.hi"
        if math.isfinite(lo):
            return f"max({low}, {number(lo)})", f"max({high}, {number(lo)})"
        if math.isfinite(hi):
            return f"min({low}, {number(hi)})", f"min({high}, {number(hi)})"
        return low, high

    def _sum(self, wanted: Measurement, values: str, lo: str, hi: str, label: str) -> Estimate:
        numbers, noise = wanted.numbers, self._noise
        if are_finite(numbers.bounds):
            largest = max(-numbers.bounds[0], numbers.bounds[1])
            is_whole = numbers.is_whole and largest < 2**31  # or else the total could pass 64 bits
            total = f"sum[{lo}, {hi}]({values})"
            if not is_whole and numbers.is_whole:
                total = f"sum[{float(numbers.bounds[0])}, {float(numbers.bounds[1])}]({values})"
            name = self._let(f"noisy_{label}", noise.draw(total, is_whole), True)
            return Estimate(
                _code(name, is_whole and not noise.is_normal),
                noise.margin(float(largest), is_whole),
            )
        return self._octave_sum(numbers, values, label)

    def _octave_sum(self, numbers: Numbers, values: str, label: str) -> Estimate:
        """One draw finds the size of the values and adds them up, so the rows are read once."""
        lo, hi = numbers.bounds
        if (lo, hi) != UNBOUNDED and not (numbers.per_person and 0 in (lo, hi)):
            values += f" |> map(fun r => clip[{number(lo)}, {number(hi)}](r))"
        part = "fun own => sum[0, 1](map(own, fun r => octave_share(r)))"
        parts = f"group_by[range(-89, 90)]({values}, fun r => octave_of(r), {part})"
        noisy = self._let(f"{label}_parts", self._noise.draw(parts, False), True)
        known = f"{-89 if lo < 0 else 0}, {89 if hi > 0 else 0}, {25 if numbers.is_whole else 1}"
        is_normal = str(self._noise.is_normal).lower()
        name = self._let(f"{label}_total", f"octave_total({noisy} * e, {is_normal}, {known})")
        return Estimate(_code(f"({name}.sum / e)"), f"{name}.noise * {self._unit_margin}")

    def _quantile(
        self, wanted: Measurement, values: str, most: str | None, ends: tuple[str, str], label: str
    ) -> Estimate:
        (lo, hi), level = ends, number(wanted.level or 0)
        within = f"{lo}, {hi}"
        if wanted.finds_bounds:
            within, values = "0, 1", f"{values} |> map(fun r => position(r, {lo}, {hi}))"
        draw = _limited(
            most, values, lambda bag, k: f"quantile[{_per(k)}, {level}, {within}]({bag})"
        )
        name = self._let(f"noisy_{label}", draw, True)
        scaled = f"((1 - {name}) * {lo} + {name} * {hi})"
        return Estimate(_code(scaled if wanted.finds_bounds else name), None)

    def _distinct(self, wanted: Measurement, values: str, label: str) -> Estimate:
        def draw(bag: str, _: int = 1) -> str:
            return self._noise.draw(f"count({bag} |> distinct)", True)

        if wanted.rows_each == 0:
            values = self._let(f"{label}_distinct", f"distinct({values})")
            most = self._most_rows(values, label)
            name = self._let(f"noisy_{label}", _limited(most, values, draw), True)
            return Estimate(_code(name, True), f"{most} * {self._unit_margin}")
        if wanted.rows_each:
            values += f" |> distinct |> bound[{wanted.rows_each}]"
        name = self._let(f"noisy_{label}", draw(values), True)
        return Estimate(_code(name, True), self._noise.margin(wanted.rows_each or 1, True))

    def _most_rows(self, values: str, label: str) -> str:
        """The least of the limits that about everyone keeps within."""
        counts = self._let(f"{label}_rows", f"bounds[e](per_user({values}, count))", True)
        tests = "".join(f"if {counts}.hi < {k + 1} then {k} else " for k in ROW_LIMITS[:-1])
        return self._let(f"{label}_limit", f"{tests}{ROW_LIMITS[-1]}")

    def _found(self, wanted: Measurement) -> Estimate:
        sources = self._all.sources(wanted)
        if not sources:
            return self._drawn[wanted]
        names = [self._drawn[each].value.value for each in sources]
        if wanted.kind == "sum":
            return Estimate(_code(f"{names[0]}.sum"), f"{names[0]}.sum_margin")
        counts = " + ".join(f"{name}.count" for name in names)
        totals = sum(2 + (each in self._all.squared) for each in sources)
        margin = self._noise.margin(math.sqrt(totals) / len(names), False)
        return Estimate(_code(f"(({counts}) / {len(names)})" if names[1:] else counts), margin)

    def _estimate(self, made: Scalar, aggregate: Aggregate) -> Estimate:
        first, *others = map(self._found, self._all.needs[made])
        name = first.value.value
        if aggregate.function in ("count", "sum", "quantile"):
            return _as_sort(first, made)
        if others:
            return self._ratio(first, others[0], aggregate)
        if aggregate.function == "avg":
            return Estimate(_unless(f"{name}.count < 0.5", f"{name}.mean"), f"{name}.mean_margin")
        least, value = 0.5, f"{name}.variance"
        if aggregate.function.endswith("samp"):
            least, value = 1.5, f"({value} * {name}.count / max({name}.count - 1, 1))"
        value = f"sqrt({value})" if aggregate.function.startswith("stddev") else value
        return Estimate(_unless(f"{name}.count < {least}", value), None)

    def _ratio(self, total: Estimate, count: Estimate, aggregate: Aggregate) -> Estimate:
        n, bounds = count.value.value, aggregate.per_row or bounds_of(aggregate.argument)
        ratio = f"{total.value.value} / max({n}, 0.5)"
        if any(map(math.isfinite, bounds)):
            ratio = f"clip[{', '.join(map(number, bounds))}]({ratio})"
        mean = self._let("average", ratio)
        margin = f"sqrt(({total.margin}) ** 2 + ({mean} * {count.margin}) ** 2) / max({n}, 0.5)"
        if are_finite(bounds):
            margin = f"min({margin}, {number(bounds[1] - bounds[0])})"
        return Estimate(_unless(f"{n} < 0.5", mean), margin)


def _limited(most: str | None, values: str, draw: Callable[[str, int], str]) -> str:
    """A draw from a bag, or from as many of each person's rows as `most` says."""
    if most is None:
        return draw(values, 1)
    *each, last = (draw(f"bound[{k}]({values})", k) for k in ROW_LIMITS)
    tests = zip(ROW_LIMITS, each, strict=False)
    return "".join(f"if {most} == {k} then {one} else " for k, one in tests) + last


def _per(rows: int) -> str:
    return "e" if rows == 1 else f"e / {rows}"


def _code(written: str, is_whole: bool = False) -> Scalar:
    return Scalar("code", "int" if is_whole else "real", False, value=written)


def _unless(test: str, value: str) -> Scalar:
    return choice(replace(_code(f"({test})"), sort="bool"), NULL, _code(value))


def _as_sort(found: Estimate, made: Scalar) -> Estimate:
    if made.sort == "real" or found.value.sort == "int":
        return Estimate(converted(found.value, made.sort), found.margin)
    margin = f"round({found.margin})" if isinstance(found.margin, str) else found.margin
    margin = float(round(margin)) if isinstance(margin, float) else margin
    return Estimate(call("round", "int", found.value), margin)
