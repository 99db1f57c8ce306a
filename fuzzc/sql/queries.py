"""A SELECT to a plan: its names, its grouping, and its subqueries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from sqlglot import exp

from fuzzc.diagnostics import Diagnostic
from fuzzc.limits import MAX_SQL_TABLES
from fuzzc.sql import grouping
from fuzzc.sql.aggregates import aggregate_of
from fuzzc.sql.expressions import Expressions, constant, is_aggregate, nearest, placed_at
from fuzzc.sql.grouping import Groups
from fuzzc.sql.joins import inner_joined
from fuzzc.sql.ownership import Catalog
from fuzzc.sql.plan import PERSON, Privacy, Scalar, Values, free_fields
from fuzzc.sql.relations import Names, Relation, equated, filtered, same_person, scanned
from fuzzc.sql.scalars import column, conjuncts, text, whole
from fuzzc.sql.scopes import Entry, Scope
from fuzzc.sql.selections import Order, Selection
from fuzzc.sql.sources import From, Sources
from fuzzc.sql.subqueries import in_expression, united
from fuzzc.sql.syntax import (
    Node,
    keyword_of,
    only,
    refuse,
    span_of,
    too_large,
    unsupported,
    unwrapped,
)

_ORDERING = ("order", "limit", "offset")
_PARTS = ("expressions", "from_", "joins", "where", "group", "having", "distinct", "hint", "with_")


@dataclass(frozen=True)
class Place:
    """Where a query stands."""

    named: dict[str, tuple[Node, Place]] = field(default_factory=dict)
    """The queries of WITH."""
    outer: Scope | None = None
    is_top: bool = False
    may_release: bool = False


@dataclass
class Queries:
    catalog: Catalog
    privacy: Callable[[Node], Privacy]
    unit: Node | None
    has_clause: bool
    names: Names = field(default_factory=lambda: Names("key"))
    warnings: list[Diagnostic] = field(default_factory=list)
    _tables: int = 0
    _released: bool = False

    def selection(self, node: Node, place: Place) -> Selection:  # noqa: RET503
        for part in () if place.is_top else _ORDERING:
            if found := node.args.get(part):
                hint = "put it on the outermost query"
                unsupported(f"{keyword_of(found)} in a subquery", found, hint)
        place = self._with(node.args.get("with_"), place)
        with placed_at(node):
            match node:
                case exp.Select():
                    return self._select(node, place)
                case exp.Subquery():
                    only(node, "this", *(() if place.is_top else ("alias", "joins")))
                    return self.selection(node.this, place)
                case exp.Union():
                    only(node, "this", "expression", "distinct", "with_")
                    inner = Place(place.named, place.outer)
                    sides = [self.selection(x, inner) for x in (node.this, node.expression)]
                    return united(sides[0], sides[1], self.names, node)
        unsupported(keyword_of(node), node)

    def _with(self, node: Node | None, place: Place) -> Place:
        if node is None:
            return place
        only(node, "expressions")
        for each in node.expressions:
            only(each, "this", "alias", "materialized")
            named = {**place.named, each.alias.lower(): (each, Place(place.named))}
            place = replace(place, named=named)
        return place

    def _table(self, node: Node, place: Place) -> tuple[Relation, list[Entry]]:
        self._tables += 1
        if self._tables > MAX_SQL_TABLES:
            title = f"the query reads more than {MAX_SQL_TABLES} tables and subqueries"
            raise too_large(title, span_of(node))
        if not isinstance(node, exp.Table | exp.Subquery):
            unsupported(f"{keyword_of(node)} in FROM", node, "declare a public table")
        label, query, aliases = node.alias, node, [node.args.get("alias")]
        if isinstance(node, exp.Table):
            only(node, "this", "db", "catalog", "alias", "joins")
            if not isinstance(node.this, exp.Identifier):
                unsupported("a function in FROM", node, "declare a public table")
            label = label or node.name.rpartition(".")[2]
            if node.db or node.name.lower() not in place.named:
                table = self.catalog.table(node)
                relation, fields = scanned(table, self.names)
                columns = table.columns.values()
                entries = [Entry(label, x.name, fields.get(x.name, x)) for x in columns]
                return relation, _renamed(entries, aliases)
            definition, there = place.named[node.name.lower()]
            query, place = definition.this, replace(there, may_release=place.may_release)
            aliases.insert(0, definition.args["alias"])
        found = self.selection(query, Place(place.named, may_release=place.may_release))
        return found.relation, _renamed([Entry(label, *each) for each in found.columns], aliases)

    def _select(self, node: Node, place: Place) -> Selection:
        only(node, *_PARTS, *_ORDERING)
        if not node.expressions:
            refuse("sql-syntax", "this SELECT has no columns", node)
        is_grouped = _is_grouped(node)
        clause = node.args.get("hint")
        if clause and not is_grouped:
            grouping.refuse_raw_rows(node)
        scope, relation, tied = self._rows(
            node, replace(place, may_release=place.may_release and not is_grouped)
        )
        rows = _Rows(self, scope, place, _aliases(node))
        items = _items(node, scope)
        groups = Groups(self.names, self._keys(node, items, rows)) if is_grouped else None
        if groups:
            groups.settle(relation, tied)
        reader = _Rows(self, scope, place, rows.aliases, groups)
        columns = [(name, reader.output(each, name)) for name, each in items]
        having = node.args.get("having")
        tests = conjuncts(reader.tested(having.this)) if having else []
        order = _order(node, columns, reader)
        if clause and (groups is None or groups.is_exact):
            if relation.plan.protection != "public":
                grouping.refuse_raw_rows(node)
            refuse("sql-privacy", "this SELECT reads no private rows", clause, "drop the clause")
        if groups and groups.is_exact:
            relation = grouping.exact(relation, groups, node)
        elif groups:
            relation = self._release(node, place, relation, groups, scope)
        found = Selection(filtered(relation, tests), columns, tied, order, *_limits(node))
        if distinct := node.args.get("distinct"):
            if distinct.args.get("on"):
                unsupported("DISTINCT ON", distinct, "use GROUP BY")
            only(distinct)
            if any(each.value not in dict(columns).values() for each in order):
                refuse("sql-type", "with DISTINCT, ORDER BY takes only the query's columns", node)
            if place.is_top:
                return replace(found, distinct=True)
            return grouping.distinct(found, self.names, node)
        return found

    def _rows(self, node: Node, place: Place) -> tuple[Scope, Relation, bool]:
        """FROM and WHERE, and whether they tie the rows to the person of the query around."""
        if first := node.args.get("from_"):
            only(first, "this")
            sources = From(
                lambda table: self._table(table, place),
                lambda entries: _Rows(self, Scope(entries, place.outer), place),
                self.names,
            ).sources(first.this, node.args.get("joins") or [])
        else:
            one = Values(column(self.names.fresh("one"), "int", False), (whole(1),))
            sources = Sources([(Relation(one, domains=(one,)), node)])
        scope, tests = Scope(sources.entries, place.outer), sources.tests
        if where := node.args.get("where"):
            tests = tests + conjuncts(_Rows(self, scope, place, _aliases(node)).test(where.this))
        relation = inner_joined(sources.items, tests, self.names)
        own = relation.plan.names
        tied = any(
            same_person(a, b) and free_fields(a) <= own and not free_fields(b) & own
            for test in tests
            for a, b in equated(test)
        )
        return scope, relation, tied

    def _keys(self, node: Node, items: list[_Item], rows: _Rows) -> dict[Scalar, str]:
        """Each key, with the name that it would like."""
        group = node.args.get("group")
        if group is None:
            return {}
        only(group, "expressions", "all")
        if not group.expressions and not group.args.get("all"):
            refuse("sql-syntax", "this GROUP BY has no keys", group)
        plain = {at: (name, x) for at, (name, x) in enumerate(items) if not _has_aggregate(x)}
        keys = [rows.of(x) for _, x in plain.values()] if not group.expressions else []
        for each in group.expressions:
            for part in each.expressions if isinstance(each, exp.Tuple) else [each]:
                at = _position(part, len(items))
                keys.append(rows.of(part if at is None else items[at][1]))
        named = {rows.of(x): name for name, x in reversed(plain.values()) if _is_plain(x, rows)}
        return {x: named.get(x) or (x.value if x.op == "field" else "part") for x in keys}

    def _release(
        self, node: Node, place: Place, relation: Relation, groups: Groups, scope: Scope
    ) -> Relation:
        allowed = node.args.get("hint") if self.has_clause else place.may_release
        if not allowed or self._released or place.outer is not None:
            title = "this subquery aggregates across people"
            hint = "group it by the privacy unit column, or release it in a query of its own"
            refuse("sql-privacy", title, node, hint)
        self._released = True
        if self.unit is not None:
            self._confirm_unit(self.unit, scope)
        return grouping.released(relation, groups, self.privacy(node), node, self.warnings)

    def _confirm_unit(self, unit: Node, scope: Scope) -> None:
        """A subquery may have given the option's name to another column."""
        name = unit.name.lower()
        seen = [x.read(unit) for x in scope.under(unit.text("table")) if x.name.lower() == name]
        ids = [x.route.name.lower() for x in self.catalog.tables if x.route and x.owner is None]
        if not (any(x.traits.identifies == PERSON for x in seen) if seen else name in ids):
            title = f"`{unit.name}` is not the privacy unit column of a table of this query"
            refuse("sql-privacy", title, unit, "name the column as its table does")


_Item = tuple[str, Node]
"""A column of the result: its name and its tree."""


class _Rows(Expressions):
    """Expressions over a SELECT's rows, or over its `groups`."""

    def __init__(
        self,
        queries: Queries,
        scope: Scope,
        place: Place,
        aliases: dict[str, Node] | None = None,
        groups: Groups | None = None,
    ) -> None:
        self._queries, self.scope, self._place = queries, scope, place
        self.aliases, self._groups, self._label = aliases or {}, groups, ""
        self._prefers_aliases = False

    @property
    def is_bigquery(self) -> bool:
        return self._queries.has_clause

    def output(self, item: Node, label: str = "") -> Scalar:
        self._label = label
        found = self.of(item)
        return self._groups.over_groups(found, item) if self._groups else found

    def tested(self, node: Node) -> Scalar:
        self._label, self._prefers_aliases = "", True
        found = self.test(node)
        return self._groups.over_groups(found, node) if self._groups else found

    def column(self, node: Node) -> Scalar:  # noqa: RET503
        only(node, "this", "table", "db", "catalog")
        if isinstance(starred := node.meta.get("entry"), Entry):
            return starred.read(node)
        name = node.name.lower()
        is_alias = not node.table and name in self.aliases
        entry = (self.scope.own if is_alias else self.scope.find)(node.table, node.name, node)
        shadowed = is_alias and self._prefers_aliases and self._groups is not None
        if entry and not (shadowed and self._groups and entry.value not in self._groups.keys):
            return entry.read(node)
        if is_alias:
            others = {alias: x for alias, x in self.aliases.items() if alias != name}
            reader = _Rows(self._queries, self.scope, self._place, others, self._groups)
            return reader.of(self.aliases[name])
        span = span_of(node)
        if self.is_bigquery and not node.table and span.text.startswith('"') and "\\" not in name:
            title = f"no column is called {span.text}, so it is read as text, as BigQuery does"
            self._queries.warnings.append(Diagnostic("sql-name", title, span, "use single quotes"))
            return text(node.name)
        hint = nearest(name, [each.name.lower() for each in self.scope.entries])
        hint = hint or ("text goes between single quotes" if span.text.startswith('"') else "")
        refuse("sql-name", f"there is no column called `{span.text}`", node, hint)

    def aggregate(self, node: Node) -> Scalar:
        if self._groups is None:
            return super().aggregate(node)
        found = aggregate_of(node, _Rows(self._queries, self.scope, self._place))
        is_named = isinstance(node.parent, exp.Alias | exp.Select)
        return self._groups.aggregate(found, self._label if is_named else "")

    def subquery(self, node: Node) -> Scalar:
        query = node.args["query"] if isinstance(node, exp.In) else node.this
        only(node, "this", "query")
        if (found := self.scope.subqueries.get(written := span_of(query).text)) is None:
            found = self._queries.selection(query, Place(self._place.named, self.scope))
            self.scope.subqueries[written] = found
        return in_expression(node, found, self.of(node.this) if isinstance(node, exp.In) else None)


def _is_plain(item: Node, rows: _Rows) -> bool:
    """Whether it can be read without the aggregates, which it may reach through an alias."""
    names = [x.name.lower() for x in item.find_all(exp.Column)]
    return not any(_has_aggregate(rows.aliases[x]) for x in names if x in rows.aliases)


def _has_aggregate(node: Node) -> bool:
    return any(map(is_aggregate, node.walk(prune=lambda x: isinstance(x, exp.Query | exp.Window))))


def _is_grouped(node: Node) -> bool:
    if node.args.get("group") or node.args.get("having"):
        return True
    return any(map(_has_aggregate, filter(None, [*node.expressions, node.args.get("order")])))


def _aliases(node: Node) -> dict[str, Node]:
    return {x.alias.lower(): x.this for x in node.expressions if isinstance(x, exp.Alias)}


def _items(node: Node, scope: Scope) -> list[_Item]:
    found: list[_Item] = []
    for each in node.expressions:
        if isinstance(each, exp.Star) or (isinstance(each, exp.Column) and each.is_star):
            only(each if isinstance(each, exp.Star) else each.this)
            if not (entries := scope.under(each.text("table"))):
                refuse("sql-name", "there is no such table in FROM", each)
            for entry in entries:
                named = exp.column(entry.name)
                named.meta.update(span=span_of(each), entry=entry)
                found.append((entry.name, named))
        elif isinstance(each, exp.Alias):
            found.append((each.alias, each.this))
        elif isinstance(plain := unwrapped(each), exp.Column):
            found.append((plain.name, each))
        else:
            found.append((" ".join(span_of(each).text.split()), each))
    return found


def _renamed(entries: list[Entry], aliases: list[Node | None]) -> list[Entry]:
    for alias in filter(None, aliases):
        if len(alias.columns) > len(entries):
            refuse("sql-name", "there are more names here than columns", alias)
        for at, name in enumerate(alias.columns):
            entries[at] = replace(entries[at], name=name.name)
    return entries


def _position(node: Node, count: int) -> int | None:
    if not (isinstance(node, exp.Literal) and node.is_int):
        return None
    if not 1 <= (at := constant(node).value) <= count:
        refuse("sql-name", f"the query has no column {node.name}", node)
    return int(at) - 1


def _order(node: Node, columns: list[tuple[str, Scalar]], reader: _Rows) -> list[Order]:
    order, found = node.args.get("order"), []
    if order:
        only(order, "expressions")
    for each in order.expressions if order else ():
        only(each, "this", "desc", "nulls_first")
        key, at = each.this, _position(each.this, len(columns))
        if isinstance(key, exp.Column) and not key.table:
            at = next((i for i, x in enumerate(columns) if x[0].lower() == key.name.lower()), None)
        value = reader.output(key) if at is None else columns[at][1]
        descending, first = bool(each.args.get("desc")), bool(each.args.get("nulls_first"))
        if reader.is_bigquery and "NULLS" not in _after(each, order):
            first = not descending
        found.append(Order(value, descending, first))
    return found


def _after(ordered: Node, order: Node) -> list[str]:
    """The words of an ORDER BY's entry that follow its expression."""
    whole_order = span_of(order)
    rest = whole_order.source.text[span_of(ordered.this).end : whole_order.end]
    return rest.partition(",")[0].upper().split()


def _limits(node: Node) -> tuple[int, int | None]:
    """OFFSET and LIMIT."""
    found: list[int | None] = []
    for part in (node.args.get("offset"), node.args.get("limit")):
        if part is None:
            found.append(None)
            continue
        only(part, "expression", "count", "direction", "limit_options")
        if options := part.args.get("limit_options"):
            only(options, "rows")
        written = part.args.get("expression") or part.args.get("count")
        count = constant(written) if written else whole(1)
        if count.sort != "int" or count.value is None or count.value < 0:
            refuse("sql-type", "a whole number from 0 up is needed here", part)
        found.append(count.value)
    return found[0] or 0, found[1]
