"""The FROM of a SELECT: its tables, its joins, and the names that they bring."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sqlglot import exp

from fuzzc.sql.expressions import Expressions, placed_at
from fuzzc.sql.joins import Item, inner_joined, left_joined
from fuzzc.sql.plan import Project, Scalar, free_fields
from fuzzc.sql.relations import Names, Relation
from fuzzc.sql.scalars import column, compared, conjuncts
from fuzzc.sql.scopes import Entry, Scope
from fuzzc.sql.syntax import Node, only, refuse, span_of, unsupported


@dataclass
class Sources:
    """Inner joins are left for later, when the WHERE is known too."""

    items: list[Item] = field(default_factory=list)
    tests: list[Scalar] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)


@dataclass(frozen=True)
class From:
    table: Callable[[Node], tuple[Relation, list[Entry]]]
    """Reads a table's name or a subquery."""
    expressions: Callable[[list[Entry]], Expressions]
    names: Names

    def sources(self, first: Node, joins: list[Node]) -> Sources:
        found = self._source(first)
        for join in joins:
            with placed_at(join):
                found = self._joined(found, join)
        return found

    def _source(self, node: Node) -> Sources:
        inner = node.this if isinstance(node, exp.Subquery) else None
        if isinstance(inner, exp.Table | exp.Subquery) and not node.alias:  # joins in brackets
            only(node, "this", "joins")
            return self.sources(inner, [*(inner.args.get("joins") or ())])
        relation, entries = self.table(node)
        return Sources([(relation, node)], [], entries)

    def _joined(self, left: Sources, join: Node) -> Sources:
        only(join, "this", "on", "using", "side", "kind", "method")
        if join.side == "FULL" or join.kind not in ("", "INNER", "OUTER", "CROSS"):
            hint = "use JOIN, LEFT JOIN, EXISTS or UNION ALL"
            unsupported(f"{join.side if join.side == 'FULL' else join.kind} JOIN", join, hint)
        if join.method not in ("", "NATURAL") or (join.kind == "OUTER" and not join.side):
            unsupported(f"{join.method or join.kind} JOIN", join)
        right = self.sources(join.this, join.this.args.get("joins") or [])
        for name in {x.table.lower() for x in left.entries} & {
            x.table.lower() for x in right.entries
        }:
            if name:
                refuse("sql-name", f"two tables are called `{name}`", join, "give one an alias")
        tests = []
        # sqlglot takes a JOIN whose condition was left out for a CROSS JOIN.
        if not (join.method or span_of(join).text.upper().startswith((",", "CROSS"))):
            _require_condition(join)
        if on := join.args.get("on"):
            tests = conjuncts(self.expressions(left.entries + right.entries).test(on))
        kept, other = (right, left) if join.side == "RIGHT" else (left, right)
        for name in self._shared(left, right, join):
            pair = [Scope(side.entries).own("", name, join) for side in (kept, other)]
            if pair[0] is None or pair[1] is None:
                refuse("sql-name", f"both sides of this join need a column `{name}`", join)
            tests.append(compared("==", pair[0].read(join), pair[1].read(join)))
            other.entries = [replace(x, hidden=True) if x is pair[1] else x for x in other.entries]
        if not join.side:
            tests = left.tests + right.tests + tests
            return Sources(left.items + right.items, tests, left.entries + right.entries)
        # If the join reads one of the tables before it, the others can wait for the WHERE.
        read = frozenset[str]().union(*map(free_fields, tests))
        touched = [item for item in kept.items if item[0].plan.names & read]
        joined, waiting = kept, Sources()
        if len(touched) == 1:
            others = [item for item in kept.items if item is not touched[0]]
            joined, waiting = Sources(touched), Sources(others, kept.tests)
        items = [(self._outer(joined, other, tests, join), join), *waiting.items]
        return Sources(items, waiting.tests, left.entries + right.entries)

    def _shared(self, left: Sources, right: Sources, join: Node) -> list[str]:
        if join.method != "NATURAL":
            return [each.name for each in join.args.get("using") or ()]
        theirs = {each.name.lower() for each in right.entries if not each.hidden}
        return [x.name for x in left.entries if not x.hidden and x.name.lower() in theirs]

    def _outer(self, kept: Sources, other: Sources, tests: list[Scalar], join: Node) -> Relation:
        """Changes the entries of `other`, which may all be NULL after the join."""
        left, right = (inner_joined(x.items, x.tests, self.names) for x in (kept, other))
        stored: dict[Scalar, Scalar] = {}
        for entry in other.entries:
            if isinstance(x := entry.value, Scalar) and x not in stored:
                name = x.value if x.op == "field" else self.names.fresh(entry.name)
                stored[x] = column(name, x.sort, x.nullable, x.traits)
        if added := tuple((field.value, x) for x, field in stored.items() if x.op != "field"):
            right = replace(right, plan=Project(right.plan, added, True))
        found = left_joined(left, right, tests, list(stored.values()), self.names, join)
        for at, entry in enumerate(other.entries):
            if isinstance(entry.value, Scalar):
                x = stored[entry.value]
                if found.unmatched is None:
                    x = replace(
                        x, nullable=True, traits=replace(x.traits, personal=False, never_null=False)
                    )
                other.entries[at] = replace(entry, value=x)
        return found


def _require_condition(join: Node) -> None:
    if not (join.args.get("on") or join.args.get("using")):
        refuse(
            "sql-syntax", "this JOIN has no condition", join, "add ON or USING, or write CROSS JOIN"
        )
