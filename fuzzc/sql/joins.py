"""The order of a query's joins, where its tests go, and the rule that no join crosses people."""

from __future__ import annotations

from dataclasses import replace
from typing import NoReturn

from fuzzc.sql.plan import (
    Filter,
    Join,
    Plan,
    Project,
    Scalar,
    Union,
    Values,
    free_fields,
    reads_people,
    unfiltered,
)
from fuzzc.sql.relations import Names, Relation, equated, filtered, same_person
from fuzzc.sql.scalars import (
    TRUE,
    all_of,
    any_of,
    choice,
    column,
    conjuncts,
    exists,
    is_null,
    literal,
    negated,
    whole,
)
from fuzzc.sql.syntax import Node, refuse, unsupported

Item = tuple[Relation, Node]
Pairs = list[tuple[Scalar, Scalar]]


def inner_joined(items: list[Item], tests: list[Scalar], names: Names) -> Relation:
    """Tests that read the query around this one come last, where they are looked up by key."""
    own = frozenset[str]().union(*(relation.plan.names for relation, _ in items))
    correlated = [each for each in tests if not free_fields(each) <= own]
    waiting = [each for each in tests if each not in correlated]
    for relation, node in items if items[1:] else ():
        if relation.unmatched is not None:
            unsupported("a further join after a public table's LEFT JOIN to a private one", node)

    def tested(relation: Relation, last: bool = False) -> Relation:
        fields, private = relation.plan.names, relation.plan.protection != "public"
        ready = [
            x for x in waiting if free_fields(x) <= fields and (private or not reads_people(x))
        ]
        waiting[:] = [each for each in waiting if each not in ready]
        implied = [] if last else [x for each in waiting for x in _implied(each, fields)]
        return filtered(relation, ready + implied)

    def merged(left: Relation, right: Relation, node: Node) -> Relation:
        pairs, used = _pairs(waiting, left.plan, right.plan)
        waiting[:] = [each for each in waiting if each not in used]
        _require_bounded(left.plan, right.plan, pairs, node)
        plan = _join(left.plan, right.plan, pairs, names)
        if plan.protection == "public":
            return tested(Relation(plan, domains=(plan,)), True)
        single = left.single and _keeps_single(right, pairs)
        facts = (*left.facts, *right.facts, *used)
        return tested(Relation(plan, single, left.domains + right.domains, facts), True)

    items = [(tested(relation), node) for relation, node in items]
    while lookup := _public_lookup(items, waiting):
        left, right = lookup
        items = [x for x in items if x is not left and x is not right]
        items.append((merged(left[0], *right), left[1]))
    items.sort(key=lambda item: (item[0].plan.protection == "public", item[0].single))
    found, _ = items.pop(0)
    while items:
        best = max(items, key=lambda item: _promise(found.plan, item[0].plan, waiting))
        items = [each for each in items if each is not best]
        found = merged(found, *best)
    return filtered(found, correlated)


def left_joined(
    left: Relation,
    right: Relation,
    tests: list[Scalar],
    fields: list[Scalar],
    names: Names,
    node: Node,
) -> Relation:
    """`fields` are all that the query can see of the right side."""
    if left.unmatched is not None or right.unmatched is not None:
        unsupported("a further join after a public table's LEFT JOIN to a private one", node)
    if left.plan.protection == "public" and right.plan.protection != "public":
        matched = inner_joined([(right, node), (left, node)], tests, names)
        return Relation(matched.plan, matched.single, left.domains, unmatched=right.plan.names)
    private = right.plan.protection != "public"
    own = [
        x for x in tests if free_fields(x) <= right.plan.names and (private or not reads_people(x))
    ]
    right = filtered(right, own)
    pairs, used = _pairs(tests, left.plan, right.plan)
    _require_bounded(left.plan, right.plan, pairs, node)
    rest = all_of(each for each in tests if each not in own and each not in used)
    kept = tuple((each.value, each) for each in fields)
    optional = frozenset(name for name, _ in kept)
    nulls = tuple((name, literal(None, each.sort)) for name, each in kept)
    plan: Plan
    if rest == TRUE:
        plan = _join(left.plan, right.plan, pairs, names, outer=True)
    else:
        plan = _tested_left_join(left.plan, right.plan, pairs, rest, fields, names)
    if plan.protection == "public":
        return Relation(plan, domains=(plan,))
    domains = list(left.domains)
    for domain in right.domains:
        if listed := tuple((name, x) for name, x in kept if name in domain.names):
            absent = tuple((name, x) for name, x in nulls if name in domain.names)
            one_row = Values(column(names.fresh("one"), "int", False), (whole(1),))
            sides = Project(domain, listed, False, optional), Project(one_row, absent)
            domains.append(Union(*sides))
    return Relation(plan, left.single and _keeps_single(right, pairs), (*domains,), left.facts)


def _tested_left_join(
    left: Plan, right: Plan, pairs: Pairs, test: Scalar, fields: list[Scalar], names: Names
) -> Plan:
    """A left join with a test that is no equation.

    Where a row has one match at most, that match is blanked if it fails. Otherwise the rows with no
    match are found apart.
    """
    if left.protection == "rows":
        found = _join(left, right, pairs, names, outer=True)
        passed = _after_left_join(test, right.names)
        blanked = [
            (x.value, choice(passed, replace(x, nullable=True), literal(None, x.sort)))
            for x in fields
        ]
        return Project(found, tuple(blanked), True) if blanked else found
    equal = [Scalar("call", "bool", a.nullable or b.nullable, (b, a), "==") for a, b in pairs]
    alone = Filter(left, negated(exists(Filter(right, all_of([*equal, test])))))
    blank = names.fresh("blank")
    nothing = Filter(right, negated(TRUE))
    # Both sides are left joins, so that their rows have one type.
    plan = _join(left, right, pairs, names, outer=True, marker=blank)
    assert isinstance(plan, Join)
    found_one = negated(is_null(column(blank, "int", True)))
    matched = Filter(plan, all_of([found_one, _after_left_join(test, right.names)]))
    return Union(matched, _with_sides(plan, left, alone, right, nothing))


def _with_sides(join: Join, left: Plan, new_left: Plan, right: Plan, new_right: Plan) -> Join:
    def swapped(side: Plan, old: Plan, new: Plan) -> Plan:
        return replace(side, rows=new) if isinstance(side, Project) and side is not old else new

    return replace(
        join, left=swapped(join.left, left, new_left), right=swapped(join.right, right, new_right)
    )


def _after_left_join(scalar: Scalar, fields: frozenset[str]) -> Scalar:
    """As it reads on a matched row, though the right side's fields are optional there."""
    if scalar.op == "field" and scalar.value in fields and not scalar.nullable:
        return Scalar("present", scalar.sort, False, (replace(scalar, nullable=True),))
    if not scalar.args:
        return scalar
    return replace(scalar, args=tuple(_after_left_join(each, fields) for each in scalar.args))


def _pairs(tests: list[Scalar], left: Plan, right: Plan) -> tuple[Pairs, list[Scalar]]:
    """The equations between the two sides, and the tests that they come from."""
    pairs, used = [], []
    for test in tests:
        for a, b in equated(test):
            reads = free_fields(a), free_fields(b)
            sided = all(reads) and reads[0] <= left.names and reads[1] <= right.names
            if sided and not reads_people(test):
                pairs.append((a, b))
                used.append(test)
    return pairs, used


def _join(
    left: Plan, right: Plan, pairs: Pairs, names: Names, outer: bool = False, marker: str = ""
) -> Plan:
    """Fuzz joins on columns, each named once, so any other side of an equation becomes one."""
    sides, keys = [], []
    for at, plan in enumerate((left, right)):
        added, fields = [(marker, whole(1))] * bool(at and marker), list[Scalar]()
        for each in [pair[at] for pair in pairs] or [whole(0)]:
            if each.op != "field" or each in fields:
                added.append((names.fresh("on"), each))
                each = column(added[-1][0], each.sort, each.nullable)
            fields.append(each)
        sides.append(Project(plan, tuple(added), True) if added else plan)
        keys.append(fields)
    return Join(sides[0], sides[1], tuple(zip(*keys, strict=True)), outer)


def _require_bounded(left: Plan, right: Plan, pairs: Pairs, node: Node) -> None:
    if right.protection != "public":
        if not any(same_person(a, b) for a, b in pairs):
            refuse_crossing("join", {left.protection, right.protection}, node)
    elif left.protection == "rows" and not pairs:
        title = "this join could repeat a protected row without limit"
        hint = "join on a key of the public table, or give the private one a privacy_unit_column"
        refuse("sql-privacy", title, node, hint)


def refuse_crossing(what: str, protections: set[str], node: Node) -> NoReturn:
    hint = "equate the privacy unit columns, or a column with the key that it REFERENCES"
    if "rows" in protections:
        hint = "with row_privacy no two rows are one person's: declare a privacy_unit_column"
    refuse("sql-privacy", f"this {what} could bring together different people's rows", node, hint)


def _keeps_single(right: Relation, pairs: Pairs) -> bool:
    if right.plan.protection != "public":
        return right.single
    return not unfiltered(right.plan)[0].inputs and any(b.traits.unique for _, b in pairs)


def _implied(test: Scalar, fields: frozenset[str]) -> list[Scalar]:
    """What an OR over several tables says of one of them."""
    if test.op != "or" or reads_people(test):
        return []
    sides = [[x for x in conjuncts(side) if free_fields(x) <= fields] for side in test.args]
    return [any_of(map(all_of, sides))] if all(sides) else []


def _public_lookup(items: list[Item], tests: list[Scalar]) -> tuple[Item, Item] | None:
    """Two public tables, of which the first refers to a key of the second."""
    public = [item for item in items if item[0].plan.protection == "public"]
    for left in public:
        for right in public:
            if left is not right and _keeps_single(
                right[0], _pairs(tests, left[0].plan, right[0].plan)[0]
            ):
                return left, right
    return None


def _promise(left: Plan, right: Plan, tests: list[Scalar]) -> tuple[bool, ...]:
    """Public tables that drop rows come first, then a person's own, and then the other public."""
    pairs, _ = _pairs(tests, left, right)
    own = any(same_person(a, b) for a, b in pairs)
    public = right.protection == "public"
    return public and bool(pairs) and _has_filter(right), own, public and bool(pairs), public


def _has_filter(plan: Plan) -> bool:
    return isinstance(plan, Filter) or any(map(_has_filter, plan.inputs))
