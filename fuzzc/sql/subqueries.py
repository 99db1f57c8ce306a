"""Subqueries in an expression, and UNION."""

from __future__ import annotations

from dataclasses import replace

from sqlglot import exp

from fuzzc.sql import grouping
from fuzzc.sql.intervals import bounds_of, hull
from fuzzc.sql.joins import refuse_crossing
from fuzzc.sql.plan import (
    EXACT_AGGREGATES,
    Grouped,
    Plan,
    Project,
    Scalar,
    Traits,
    Union,
    free_fields,
    rewritten,
    unfiltered,
)
from fuzzc.sql.relations import Names, Relation, equated, identifies_always, same_person
from fuzzc.sql.scalars import (
    FALSE,
    NULL,
    all_of,
    any_of,
    choice,
    column,
    compared,
    conjuncts,
    converted,
    exists,
    is_null,
    over,
    unified,
)
from fuzzc.sql.selections import Selection
from fuzzc.sql.syntax import Node, refuse, unsupported


def in_expression(node: Node, inner: Selection, sought: Scalar | None) -> Scalar:
    """`EXISTS (...)`, `sought IN (...)`, or the one value of `(...)`."""
    plan, (_, value) = inner.relation.plan, inner.columns[0]
    if inner.columns[1:] and not isinstance(node, exp.Exists):
        refuse("sql-type", "this subquery must have one column", node)
    by_person = sought is not None and same_person(sought, value)
    if plan.protection != "public" and not (inner.tied or by_person):
        refuse_crossing("subquery", {plan.protection}, node)
    if inner.relation.unmatched is not None:
        unsupported("a public table's LEFT JOIN to a private one in a subquery", node, "use JOIN")
    if isinstance(node, exp.Exists):
        return exists(plan)
    if sought is None:
        return _only_value(plan, value, node)
    found = exists(plan, compared("==", value, sought))
    if by_person and not inner.tied:
        if not identifies_always(value) and not _only_filters(node):
            title = "a NULL in another person's row could change this test"
            refuse("sql-privacy", title, node, "use EXISTS or NOT EXISTS")
        unknown = is_null(sought)
    else:
        blind = [exists(plan, is_null(value))] if value.nullable else []
        unknown = any_of([*blind, all_of([is_null(sought), exists(plan)])])
    return (
        any_of([found, all_of([unknown, converted(NULL, "bool")])]) if unknown != FALSE else found
    )


def _only_filters(node: Node) -> bool:
    """Whether NULL does there what FALSE does."""
    parent = node.parent
    if isinstance(parent, exp.Paren | exp.And | exp.Or):
        return _only_filters(parent)
    return isinstance(parent, exp.Where | exp.Having | exp.Join) and not node.args.get("negate")


def _only_value(plan: Plan, value: Scalar, node: Node) -> Scalar:
    rows, filters = unfiltered(plan)
    tests = conjuncts(all_of(filters))
    if isinstance(rows, Grouped) and not rows.keys:
        group, values = rows.rows, dict(rows.aggregates)

        def inlined(term: Scalar) -> Scalar | None:
            if term.op in EXACT_AGGREGATES and term.value is None:
                return replace(term, value=group)
            is_aggregate = term.op == "field" and term.value in values
            return rewritten(values[term.value], inlined) if is_aggregate else None

        found = rewritten(value, inlined)
        return choice(rewritten(all_of(tests), inlined), found, NULL) if tests else found
    by_key = any(
        a.traits.unique and free_fields(a) <= rows.names and not free_fields(b) & rows.names
        for test in tests
        for a, b in equated(test)
    )
    if not by_key or (rows.inputs and not isinstance(rows, Grouped)):
        hint = "use an aggregate such as MAX, or look up a PRIMARY KEY of one table"
        refuse("sql-type", "this subquery could give more than one row", node, hint)
    return over("least", plan, value)


def united(left: Selection, right: Selection, names: Names, node: Node) -> Selection:
    sides = left.relation, right.relation
    if len(left.columns) != len(right.columns):
        refuse("sql-type", "the sides of this UNION have different numbers of columns", node)
    protections = {side.plan.protection for side in sides}
    if protections not in ({"public"}, {"people"}) or any(x.unmatched is not None for x in sides):
        hint = "both sides must be public, or both have a privacy_unit_column"
        unsupported("a UNION of these tables", node, hint)
    pairs = [unified([a, b]) for (_, a), (_, b) in zip(left.columns, right.columns, strict=True)]
    columns = []
    for (name, _), (a, b) in zip(left.columns, pairs, strict=True):
        identifies = a.traits.identifies if same_person(a, b) else None
        never_null = identifies_always(a) and identifies_always(b)
        traits = Traits(identifies, False, False, hull([bounds_of(a), bounds_of(b)]), never_null)
        sort = "int" if a.sort == "null" else a.sort
        columns.append((name, column(names.fresh(name), sort, a.nullable or b.nullable, traits)))
    fields = [made.value for _, made in columns]
    optional = frozenset(made.value for _, made in columns if made.nullable)
    first, second = (
        Project(side.plan, tuple(zip(fields, values, strict=True)), False, optional)
        for side, values in zip(sides, zip(*pairs, strict=True), strict=True)
    )
    plan = Union(first, second)
    relation = Relation(plan, domains=(plan,) if plan.protection == "public" else ())
    found = Selection(relation, columns, left.tied and right.tied)
    return grouping.distinct(found, names, node) if node.args.get("distinct") else found
