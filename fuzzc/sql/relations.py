"""A plan with what is known of its rows, and the names of fields."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from fuzzc.sql.nulls import flag_name
from fuzzc.sql.ownership import has_one_row_each, identifies
from fuzzc.sql.plan import (
    Filter,
    Join,
    Plan,
    Scalar,
    Scan,
    Traits,
    Values,
    free_fields,
    outer_fields,
    reads_people,
    subqueries,
)
from fuzzc.sql.scalars import NULL, all_of, column, converted, exists
from fuzzc.sql.tables import Table


@dataclass(frozen=True)
class Relation:
    plan: Plan
    single: bool = False
    """A person has at most one row."""
    domains: tuple[Plan, ...] = ()
    """Public plans, each of which lists the values that its fields take here."""
    facts: tuple[Scalar, ...] = ()
    """Tests that every row passes."""
    unmatched: frozenset[str] | None = None
    """After `public LEFT JOIN private`, the private fields. The plan lacks the public rows with no
    match, in which these are NULL: whether there is one depends on everybody."""


class Names:
    """Gives out each name once, and with it that of its flag for NULL."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def fresh(self, wanted: str) -> str:
        wanted = re.sub("[`\n]", "_", wanted) or "value"
        name, count = wanted, 1
        while not self._taken.isdisjoint(made := (name, flag_name(name))):
            name = f"{wanted}_{(count := count + 1)}"
        self._taken.update(made)
        return name


def scanned(table: Table, names: Names) -> tuple[Relation, dict[str, Scalar]]:
    """The table, and a field for each column that can be read."""
    assert table.protection is not None
    single, fields, domains = has_one_row_each(table), {}, list[Plan]()
    for each in table.columns.values():
        if each.sort is not None:
            traits = Traits(
                identifies(table, each), each.unique, single, each.bounds, each is table.route
            )
            field = column(names.fresh(each.name), each.sort, each.nullable, traits)
            fields[each.name] = field
            if each.listed is not None:
                absent = (converted(NULL, each.sort),) * each.nullable
                domains.append(Values(field, each.listed + absent))
    plan = Scan(table.name, table.protection, {x.value: name for name, x in fields.items()})
    return Relation(plan, single, (plan,) if table.protection == "public" else (*domains,)), fields


def filtered(relation: Relation, tests: list[Scalar]) -> Relation:
    if not tests:
        return relation
    plan = _pushed(relation.plan, tests)
    if plan.protection == "public":
        return Relation(plan, domains=(plan,))
    facts = (*relation.facts, *(each for each in tests if not reads_people(each)))
    return replace(relation, plan=plan, facts=facts)


def _pushed(plan: Plan, tests: list[Scalar]) -> Plan:
    """Each test goes below the joins whose right side it does not read."""
    if isinstance(plan, Join):
        early = [each for each in tests if free_fields(each) <= plan.left.names]
        plan = replace(plan, left=_pushed(plan.left, early))
        tests = [each for each in tests if each not in early]
    # Subqueries are run only for the rows that the other tests leave.
    if cheap := [each for each in tests if not subqueries(each)]:
        plan = Filter(plan, all_of(cheap))
    for test in filter(subqueries, tests):
        plan = _semi_join(plan, test) or Filter(plan, test)
    return plan


def _semi_join(rows: Plan, test: Scalar) -> Plan | None:
    """EXISTS on one equation with a person's own rows is quicker as a join that keeps one match."""
    inner = next(iter(subqueries(test)))
    if inner.protection != "people" or not isinstance(inner, Filter) or test != exists(inner):
        return None
    for own, other in equated(inner.test):
        is_keyed = own.op == other.op == "field" and own.value in rows.names
        if is_keyed and other.value in inner.rows.names and not outer_fields(inner.rows):
            return Join(rows, inner.rows, ((own, other),), first_only=True)
    return None


def same_person(left: Scalar, right: Scalar) -> bool:
    """Whether rows in which these are equal belong to one person."""
    return left.traits.identifies is not None and left.traits.identifies == right.traits.identifies


def identifies_always(scalar: Scalar) -> bool:
    """Whether its value says whose a row is, in every row. A NULL would be many people's."""
    traits = scalar.traits
    return traits.identifies is not None and (traits.never_null or not scalar.nullable)


def equated(test: Scalar) -> list[tuple[Scalar, Scalar]]:
    """The sides of an equation, both ways round."""
    if test.op == "call" and test.value == "==":
        return [(test.args[0], test.args[1]), (test.args[1], test.args[0])]
    return []
