"""GROUP BY and DISTINCT: exact within a person or on public rows, and otherwise a release."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NoReturn

from fuzzc.diagnostics import Diagnostic, refusal
from fuzzc.sql import aggregates
from fuzzc.sql.group_keys import public_keys
from fuzzc.sql.intervals import bounds_of
from fuzzc.sql.nulls import is_null_without
from fuzzc.sql.plan import (
    PERSON,
    Aggregate,
    Grouped,
    Plan,
    Privacy,
    Released,
    Scalar,
    Sort,
    Traits,
    free_fields,
    rewritten,
    subqueries,
    terms,
)
from fuzzc.sql.relations import Names, Relation, identifies_always
from fuzzc.sql.scalars import column
from fuzzc.sql.selections import Selection
from fuzzc.sql.syntax import Node, refuse, span_of, unsupported


@dataclass
class Groups:
    """The fields of a grouped SELECT, which are gathered as its expressions are read."""

    names: Names
    wanted: dict[Scalar, str]
    is_exact: bool = True
    aggregates: dict[Aggregate, Scalar] = field(default_factory=dict)
    keys: dict[Scalar, Scalar] = field(init=False)
    _row_fields: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        self.keys = {
            key: column(self._name(key, name), _sort(key), key.nullable)
            for key, name in self.wanted.items()
        }

    def _name(self, key: Scalar, wanted: str) -> str:
        """A field keeps its name, so that what is known of it still holds."""
        if key.op == "field":
            return str(key.value)
        return self.names.fresh(wanted if wanted.isidentifier() else "part")

    def settle(self, relation: Relation, tied: bool) -> None:
        """Groups are exact if none can hold two people's rows."""
        plan = relation.plan
        self._row_fields = plan.names
        self.is_exact = (
            plan.protection == "public" or tied or any(map(identifies_always, self.keys))
        )
        for key, made in self.keys.items() if self.is_exact else ():
            traits = replace(key.traits, unique=len(self.keys) == 1, bounds=bounds_of(key))
            self.keys[key] = replace(made, traits=traits)

    @property
    def by_person(self) -> bool:
        is_fixed = all(_is_id(key) or is_personal(key) for key in self.keys)
        return is_fixed and any(map(identifies_always, self.keys))

    def aggregate(self, found: Aggregate, label: str) -> Scalar:
        if found not in self.aggregates:
            name = self.names.fresh(label if label.isidentifier() else found.function)
            if self.is_exact:
                value = aggregates.exact(found)
                is_within = found.function in ("avg", "min", "max")
                bounds = bounds_of(found.argument if is_within else value)
                traits = Traits(personal=self.by_person, bounds=bounds)
                self.aggregates[found] = column(name, _sort(value), value.nullable, traits)
            elif found.function in ("min", "max"):
                title = f"`{found.span.text}` would give away one person's value"
                hint = "use PERCENTILE_CONT(x, 0.05) or PERCENTILE_CONT(x, 0.95)"
                raise refusal("sql-privacy", title, found.span, hint)
            else:
                self.aggregates[found] = column(name, *aggregates.result_type(found))
        return self.aggregates[found]

    def over_groups(self, scalar: Scalar, node: Node) -> Scalar:
        found = rewritten(scalar, self.keys.get)
        same = {made.value for key, made in self.keys.items() if key.value == made.value}
        if stray := sorted(free_fields(found) & self._row_fields - same):
            title = f"`{stray[0]}` is neither in GROUP BY nor inside an aggregate"
            refuse("sql-privacy" if not self.is_exact else "sql-name", title, node)
        if not self.is_exact and any(x.protection != "public" for x in subqueries(found)):
            refuse("sql-privacy", "this subquery reads private rows after the release", node)
        return found


def _sort(scalar: Scalar) -> Sort:
    return "int" if scalar.sort == "null" else scalar.sort


def _is_id(key: Scalar) -> bool:
    return key.traits.identifies == PERSON and identifies_always(key)


def is_personal(key: Scalar) -> bool:
    """Whether it is the same in all of a person's rows."""
    fields = [each for each in terms(key) if each.op == "field"]
    return not subqueries(key) and all(each.traits.personal for each in fields)


def refuse_raw_rows(node: Node) -> NoReturn:
    title = "this query would give out the rows of single people"
    hint = "release aggregates such as COUNT(*), with a GROUP BY of columns that people share"
    refuse("sql-privacy", title, node, hint)


def exact(relation: Relation, groups: Groups, node: Node) -> Relation:
    if relation.unmatched is not None:
        unsupported("grouping by person after a public table's LEFT JOIN", node, "use JOIN")
    keys = tuple((made.value, key) for key, made in groups.keys.items())
    values = tuple((made.value, aggregates.exact(x)) for x, made in groups.aggregates.items())
    plan = Grouped(relation.plan, keys, values, groups.by_person)
    if plan.protection == "public":
        return Relation(plan, domains=(plan,))
    kept = frozenset(name for name, key in keys if key.value == name)
    domains = tuple(x for x in relation.domains if x.names & kept)
    facts = tuple(x for x in relation.facts if free_fields(x) <= kept)
    return Relation(plan, groups.by_person or relation.single, domains, facts)


def distinct(selection: Selection, names: Names, node: Node) -> Selection:
    groups = Groups(names, {value: name for name, value in selection.columns})
    groups.settle(selection.relation, selection.tied)
    if not groups.is_exact and selection.relation.plan.protection == "people":
        title = "this could merge different people's rows into one"
        hint = "select the privacy unit column too, or use COUNT(DISTINCT ...)"
        refuse("sql-privacy", title, node, hint)
    columns = [(name, groups.keys[value]) for name, value in selection.columns]
    return Selection(exact(selection.relation, groups, node), columns, selection.tied)


def released(
    relation: Relation, groups: Groups, privacy: Privacy, node: Node, warnings: list[Diagnostic]
) -> Relation:
    keys = {made.value: key for key, made in groups.keys.items()}
    place, listed = node.args.get("group") or node, None
    if keys and privacy.strategy != "LAPLACE_THRESHOLD":
        eagerly = not privacy.delta or privacy.strategy == "PUBLIC_GROUPS"
        listed = public_keys(relation, keys, groups.names, eagerly)
    if keys and listed is None and (not privacy.delta or privacy.strategy == "PUBLIC_GROUPS"):
        why = "PUBLIC_GROUPS forbids finding them" if privacy.delta else "finding them needs a δ"
        hint = (
            "give a delta such as 1e-6, or list the keys with CHECK (c IN (...)) or a public table"
        )
        refuse("sql-privacy", f"the keys of this GROUP BY are private, and {why}", place, hint)
    if not groups.aggregates and (listed is not None or not keys):
        refuse(
            "sql-type", "with no aggregate, this tells nothing of the rows", place, "add COUNT(*)"
        )
    if relation.unmatched is not None and privacy.strategy != "PUBLIC_GROUPS":
        _require_matched(relation.unmatched, groups, listed, place)
    if relation.single or (
        relation.plan.protection == "people" and all(map(is_personal, keys.values()))
    ):
        privacy = replace(privacy, max_groups=1)
    elif relation.plan.protection == "people" and not (privacy.max_groups or privacy.max_rows):
        title = "each person counts in only one of these groups, and their other rows are left out"
        hint = "set max_groups_contributed, in SELECT WITH DIFFERENTIAL_PRIVACY OPTIONS(...)"
        warnings.append(Diagnostic("sql-option", title, span_of(place), hint))
    measured = tuple((made, each) for each, made in groups.aggregates.items())
    plan = Released(
        relation.plan,
        tuple(keys.items()),
        measured,
        listed,
        relation.single,
        privacy,
        span_of(node),
    )
    return Relation(plan, domains=(plan,))


def _require_matched(
    private: frozenset[str], groups: Groups, listed: Plan | None, node: Node
) -> None:
    """The public rows that match nothing are not in the plan, so nothing may depend on them."""
    hint = "aggregate a column of the private table, as in COUNT(t.c), and group by public ones"
    title = "this would count the public rows that nobody matches, which depends on everybody"
    for each in groups.aggregates:
        if not is_null_without(each.argument, private):
            raise refusal("sql-privacy", title, each.span, hint)
    if groups.keys and listed is None:
        refuse("sql-privacy", title, node, hint)
