"""The Fuzz of a release: its limits on each person, its groups, and its noise."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import product

from fuzzc.limits import MAX_FOLDED_ENTRIES, MAX_REPEATS
from fuzzc.sql.draws import Draws, Estimate
from fuzzc.sql.group_keys import factors
from fuzzc.sql.intervals import bounds_of
from fuzzc.sql.measurements import Measurements
from fuzzc.sql.noise import shared_out
from fuzzc.sql.plan import Plan, Project, Released, Scalar, Traits, Values, reads_people, rewritten
from fuzzc.sql.relations import Names
from fuzzc.sql.scalars import column, filler, literal
from fuzzc.sql.spelling import Identifiers, constant, number, record, type_of
from fuzzc.sql.writing import Writer, as_fields, key_parts

Result = list[tuple[str, str, str]]
"""The fields of what each group gives: their names, their Fuzz and their types."""


class Release:
    """`steps` come first. Then `draw` gives the distribution, or `bound` goes on from it."""

    def __init__(
        self, plan: Released, writer: Writer, identifiers: Identifiers, names: Names
    ) -> None:
        self._plan = plan = _with_subqueries_stored(plan, names)
        self._writer, privacy = writer, plan.privacy
        self._measurements = measurements = Measurements(plan)
        rows = measurements.max_rows
        groups = min(privacy.max_groups or 1, _count(plan)) if plan.keys else 1
        self._limit = [] if rows else [str(groups)]
        self._noise, self._selection = shared_out(
            measurements.drawn, privacy, rows or groups, bool(rows), measurements.selects
        )
        self.constants = [f"const epsilon = {number(privacy.epsilon)}"]
        if measurements.selects or self._noise.is_normal:
            self.constants.append(f"const delta = {number(privacy.delta)}")
        if measurements.drawn:
            self.constants.append(f"const e = {self._noise.definition}")
        self.steps = [f"let rows = {writer.rows(plan.rows)} in"]
        self._bag = "rows"
        if rows and plan.rows.protection == "people":
            self._bag = identifiers.fresh("bounded")
            self.steps.append(f"let {self._bag} = bound[{rows}](rows) in")
        group = "group" if plan.keys else self._bag
        self._draws = Draws(plan, measurements, self._noise, writer, identifiers, group)
        self.estimates: dict[Scalar, Estimate] = self._draws.estimates
        self.counted = [made for made, _ in plan.aggregates if made not in self.estimates]
        """The aggregates that partition selection gives, which a group's own draws cannot see."""

    def estimated(self, scalar: Scalar) -> Scalar:
        """With its aggregates read from the draws."""
        return rewritten(scalar, lambda x: self.estimates[x].value if x in self.estimates else None)

    def margin(self, aggregate: Scalar) -> float | str | None:
        if aggregate in self.counted:
            return self._selection.counts_margin
        return self.estimates[aggregate].margin if aggregate in self.estimates else None

    def counts(self) -> str:
        """The keys that are found, with a whole count for each."""
        selection, key = self._selection, self._key()
        statics = ", ".join([selection.epsilon, selection.delta, *self._limit])
        if not selection.counts_are_normal:
            return f"discover_counts[{statics}]({self._bag}, {key})"
        found = f"discover_counts_gaussian[{statics}]({self._bag}, {key})"
        return f"(bind counts <- {found}; return map(counts, fun r => round(r)))"

    def bound(self, margins: Result) -> tuple[list[str], str]:
        """Steps that make the release, and then a bag with its keys and aggregates as fields."""
        result = [
            (
                made.value,
                self._writer.stored(found.value, made.nullable),
                type_of(made.sort, made.nullable),
            )
            for made, found in self.estimates.items()
        ] + margins
        steps = [f"bind counts <- {self.counts()};"] if self.counted else []
        if self.counted and not result:
            steps.append("let found = counts in")
        else:
            steps.append(f"bind found <- ({self.draw(result, may_list=False)});")
        if not self._plan.keys:
            return steps, "entries([found])"
        fields = self._writer.unpacked(self._plan.keys, "r.key")
        count = "get(counts, r.key) ?? 0" if result else "r.value"
        fields += [(made.value, count) for made in self.counted]
        made = f"{{...r.value, {record(fields)[1:]}" if result else record(fields)
        return steps, f"entries(found) |> map(fun r => {made})"

    def draw(self, result: Result, may_list: bool = True) -> str:
        made = record((name, value) for name, value, _ in result) if result else "()"
        body = " ".join([*self._draws.steps, f"return {made}"])
        each = record(((name, type_) for name, _, type_ in result), ":") if result else "unit"
        plan, rows, limit = self._plan, self._measurements.max_rows or 1, self._limit
        if not plan.keys:
            return self._accounted(body, each)
        tail, first = f"{self._key()}, fun group => {body})", ""
        if may_list and (listed := _listed(plan)):
            self.constants.append(f"const keys = [{', '.join(listed)}]")
            grouped = f"group_by[{', '.join(['keys', *limit])}]({self._bag}, {tail}"
            return self._accounted(grouped, f"vec[keys] {each}")
        selection = [self._selection.epsilon, self._selection.delta]
        if plan.public_keys:
            keys = self._public_keys(plan.public_keys)
        elif self.counted:
            keys = "keys_of(counts)"
        elif self._noise.is_normal or rows > 1:
            # Keys are chosen among people, for whom δ does not grow with the number of their rows.
            reach = [str(rows)] if rows > 1 else limit
            arguments = f"{'rows' if reach else self._bag}, {self._key()}, fun group => return ()"
            first = f"bind found <- discover[{', '.join(selection + reach)}]({arguments}); "
            keys = "keys_of(found)"
        else:
            return f"discover[{', '.join(selection + limit)}]({self._bag}, {tail}"
        parts = [(name, type_of(part.sort)) for name, part in key_parts(plan.keys)]
        key_type = record(parts, ":") if parts[1:] else parts[0][1]
        grouped = f"group_on{''.join(f'[{x}]' for x in limit)}({self._bag}, {keys}, {tail}"
        return first + self._accounted(grouped, f"discovered[{key_type}] {each}")

    def _key(self) -> str:
        return self._writer.function(self._plan.rows, lambda x: x.key(self._plan.keys))

    def _public_keys(self, listed: Plan) -> str:
        fields = as_fields(self._plan.keys)
        if isinstance(listed, Project) and all(
            x.nullable == (name in listed.optional) for name, x in listed.fields
        ):
            fields, listed = listed.fields, listed.rows
        as_key = self._writer.function(listed, lambda x: x.key(fields))
        return f"{self._writer.rows(listed)} |> map({as_key})"

    def _accounted(self, draw: str, type_: str) -> str:
        noise = self._noise
        if not noise.is_normal:
            return draw
        return f"(approx[{noise.delta}]({draw}) : DP[{noise.epsilon}, {noise.delta}] {type_})"


def _with_subqueries_stored(plan: Released, names: Names) -> Released:
    """A person's other tables cannot be seen from inside a group, so they are read before."""
    stored = {
        each: column(names.fresh("looked_up"), each.sort, each.nullable)
        for each in dict.fromkeys(plan.scalars)
        if reads_people(each)
    }
    if not stored:
        return plan
    stored = {x: replace(made, traits=Traits(bounds=bounds_of(x))) for x, made in stored.items()}
    return replace(
        plan,
        rows=Project(plan.rows, tuple((made.value, x) for x, made in stored.items()), True),
        keys=tuple((name, stored.get(x, x)) for name, x in plan.keys),
        aggregates=tuple(
            (made, replace(x, argument=stored.get(x.argument, x.argument)))
            for made, x in plan.aggregates
        ),
    )


def _lists(plan: Released) -> list[Values] | None:
    each = factors(plan.public_keys) if plan.public_keys else []
    lists = [x for x in each if isinstance(x, Values)]
    return lists if each and len(lists) == len(each) else None


def _count(plan: Released) -> int:
    """The most groups that there can be."""
    lists = _lists(plan)
    return math.prod(len(each.literals) for each in lists) if lists else MAX_REPEATS


def _listed(plan: Released) -> list[str] | None:
    """The keys, if they are known here and few enough to write out."""
    lists = _lists(plan)
    if lists is None or _count(plan) > MAX_FOLDED_ENTRIES:
        return None
    if any(key.sort == "datetime" for _, key in plan.keys):
        return None
    names, found = [name for name, _ in key_parts(plan.keys)], []
    for values in product(*(each.literals for each in lists)):
        parts = []
        for (_, key), value in zip(plan.keys, values, strict=True):
            parts += [literal(value.value is None, "bool")] * key.nullable
            parts.append(filler(key.sort) if value.value is None else value)
        written = list(map(constant, parts))
        found.append(record(zip(names, written, strict=True)) if names[1:] else written[0])
    return found
