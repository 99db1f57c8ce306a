"""Which keys of a GROUP BY are public, and so need not be discovered."""

from __future__ import annotations

from dataclasses import replace

from fuzzc.limits import MAX_SQL_INFERRED_KEYS
from fuzzc.sql.intervals import are_finite, bounds_of
from fuzzc.sql.plan import (
    Filter,
    Grouped,
    Join,
    Plan,
    Project,
    Scalar,
    Values,
    free_fields,
    outer_fields,
    reads_people,
    rewritten,
    terms,
)
from fuzzc.sql.relations import Names, Relation, equated
from fuzzc.sql.scalars import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    call,
    column,
    is_literal,
    is_null,
    literal,
    negated,
    whole,
)


def public_keys(
    relation: Relation, keys: dict[str, Scalar], names: Names, eagerly: bool
) -> Plan | None:
    """Rows with a field for each key, or None if some key is private.

    `eagerly`, as when there is no δ to discover keys with, an expression that can take few values
    counts as public too.
    """
    listed: list[Plan] = []
    drawn: dict[str, Scalar] = {}
    for name, key in keys.items():
        source = _from_domains(relation, key)
        domain = source and next((x for x in relation.domains if source.value in x.names), None)
        if source and source.op == "field" and isinstance(domain, Values):
            found = _narrowed(domain.literals, source, relation)
            listed.append(Values(column(name, key.sort, key.nullable), _fitting(found, key)))
        elif source and (eagerly or not _reads_lists(relation, source)):
            drawn[name] = source
        elif eagerly and (values := _few_values(key, relation)) is not None:
            listed.append(Values(column(name, key.sort, key.nullable), _fitting(values, key)))
        else:
            return None
    if drawn:
        optional = frozenset(name for name in drawn if keys[name].nullable)
        rows = _domain_rows(relation, drawn, names)
        for name, source in drawn.items():
            if source.nullable and name not in optional:  # an equation has kept its NULLs out
                rows = Filter(rows, negated(is_null(source)))
                drawn[name] = Scalar("present", source.sort, False, (source,))
        listed.append(Project(rows, tuple(drawn.items()), False, optional))
    return crossed(listed, names)


def crossed(plans: list[Plan], names: Names) -> Plan:
    found, *others = plans
    for other in others:
        left, right = (column(names.fresh("on"), "int", False) for _ in "ab")
        sides = [
            Project(x, ((on.value, whole(0)),), True) for x, on in ((found, left), (other, right))
        ]
        found = Join(sides[0], sides[1], ((left, right),))
    return found


def factors(plan: Plan) -> list[Plan]:
    """The plans that `crossed` was given."""
    if isinstance(plan, Join):
        return [x for side in plan.inputs for x in factors(side.inputs[0])]
    return [plan]


def _from_domains(relation: Relation, key: Scalar) -> Scalar | None:
    """The key, or a field that is equal to it, in terms of fields whose values are listed."""
    known = frozenset[str]().union(*(x.names for x in relation.domains if not outer_fields(x)))
    equal = [b for fact in relation.facts for a, b in equated(fact) if a == key and b.op == "field"]
    return next((x for x in (key, *equal) if free_fields(x) <= known and not reads_people(x)), None)


def _reads_lists(relation: Relation, key: Scalar) -> bool:
    return any(isinstance(x, Values) and x.names & free_fields(key) for x in relation.domains)


def _domain_rows(relation: Relation, keys: dict[str, Scalar], names: Names) -> Plan:
    read = frozenset[str]().union(*map(free_fields, keys.values()))
    domains = [each for each in relation.domains if each.names & read]
    if not domains:
        return Values(column(names.fresh("one"), "int", False), (whole(1),))
    known = frozenset[str]().union(*(each.names for each in domains))
    facts = [each for each in relation.facts if free_fields(each) <= known]
    if domains[1:]:  # only the distinct values are crossed
        fields = {
            x.value: x for each in (*keys.values(), *facts) for x in terms(each) if x.op == "field"
        }
        domains = [
            Grouped(domain, tuple((name, x) for name, x in fields.items() if name in domain.names))
            for domain in domains
        ]
    rows = crossed(domains, names)
    return Filter(rows, all_of(facts)) if facts else rows


def _few_values(key: Scalar, relation: Relation) -> tuple[Scalar, ...] | None:
    found = _possible(key) or _in_range(key, relation)
    for fact in relation.facts:
        is_list = fact.op == "call" and fact.value in ("is_in", "==")
        if is_list and fact.args[0] == key and all(map(is_literal, fact.args[1:])):
            found = list(fact.args[1:])
    if found is None:
        return None
    return _narrowed((*found, literal(None, key.sort)), key, relation)


def _in_range(key: Scalar, relation: Relation) -> list[Scalar] | None:
    """The whole numbers, or the years of the dates, between two bounds that the query tests."""
    is_year = key.op == "call" and key.value == "year"
    tested, ends = key.args[0] if is_year else key, {}
    for fact in relation.facts:
        if fact.value in ("<", "<=", ">", ">=") and fact.args[:1] == (tested,):
            end = fact.args[1].value if is_literal(fact.args[1]) else None
            if end is not None and is_year:
                ends[fact.value[0]] = end.year - (
                    fact.value == "<" and end == type(end)(end.year, 1, 1)
                )
            elif end is not None and key.sort == "int":
                ends[fact.value[0]] = end + {"<": -1, ">": 1}.get(fact.value, 0)
    if len(ends) < 2 or not 0 <= ends["<"] - ends[">"] < MAX_SQL_INFERRED_KEYS:
        return None
    return [whole(each) for each in range(int(ends[">"]), int(ends["<"]) + 1)]


def _possible(key: Scalar) -> list[Scalar] | None:
    if key.op == "literal":
        return [key]
    if key.sort == "bool":
        return [FALSE, TRUE]
    if key.op in ("if", "coalesce"):
        then, otherwise = map(_possible, key.args[-2:])
        return None if then is None or otherwise is None else then + otherwise
    lo, hi = bounds = bounds_of(key)
    if key.sort == "int" and are_finite(bounds) and hi - lo < MAX_SQL_INFERRED_KEYS:
        return [whole(each) for each in range(int(lo), int(hi) + 1)]
    return None


def _narrowed(values: tuple[Scalar, ...], key: Scalar, relation: Relation) -> tuple[Scalar, ...]:
    """Without the values that the query's own tests are seen to rule out."""
    tests = [each for each in relation.facts if key in terms(each)]
    refuted = (FALSE, literal(None, "bool"))
    kept = (x for x in values if not any(_at(test, key, x) in refuted for test in tests))
    return tuple(kept) or values


def _at(test: Scalar, key: Scalar, value: Scalar) -> Scalar:
    """The test with a value for the key, worked out as far as it can be."""

    def rule(term: Scalar) -> Scalar | None:
        if term == key:
            return value
        args = [rewritten(each, rule) for each in term.args]
        match term.op:
            case "and" | "or":
                return all_of(args) if term.op == "and" else any_of(args)
            case "not":
                return negated(args[0])
            case "is_null":
                return is_null(args[0])
            case "call" if term.value != "/":
                return call(term.value, term.sort, *args)
        return replace(term, args=tuple(args))

    return rewritten(test, rule)


def _fitting(values: tuple[Scalar, ...], key: Scalar) -> tuple[Scalar, ...]:
    return tuple(dict.fromkeys(x for x in values if key.nullable or x.value is not None))
