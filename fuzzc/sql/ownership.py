"""Whose each table's rows are. Nothing is public or row-private by default."""

from __future__ import annotations

from sqlglot import exp

from fuzzc.sql.expressions import nearest
from fuzzc.sql.plan import PERSON
from fuzzc.sql.syntax import Node, refuse
from fuzzc.sql.tables import Column, Reference, Table, declared, readable, table_name


class Catalog:
    """The declared tables, each after the one that owns its rows."""

    def __init__(self, statements: list[Node], query: Node, unit: Node | None) -> None:
        self._declared: dict[str, Table] = {}
        for table in map(declared, statements):
            if self._declared.setdefault(table.name.lower(), table) is not table:
                refuse("sql-table", f"there are two tables called `{table.name}`", table.node)
        self.tables: list[Table] = []
        self._open: list[Table] = []
        self._unit = unit
        self._named = self._tables_with(unit, query) if unit else []
        for table in self._declared.values():
            self._settle(table)
        if unit:
            self._confirm(unit)

    @property
    def names(self) -> list[str]:
        """In the order of their declarations."""
        return [table.name for table in self._declared.values()]

    def table(self, node: Node) -> Table:
        if (found := self._find(node)) is None:
            name = table_name(node)
            hint = nearest(name, self._declared) or "declare it above the query, with CREATE TABLE"
            refuse("sql-name", f"there is no table called `{name}`", node, hint)
        return found

    def _find(self, node: Node) -> Table | None:
        return self._declared.get(table_name(node).lower())

    def _tables_with(self, unit: Node, query: Node) -> list[Table]:
        """The tables of which the query's `privacy_unit_column` may be a column."""
        if not isinstance(unit, exp.Column | exp.Literal):
            refuse("sql-option", "privacy_unit_column must name one column", unit)
        qualifier, name = unit.text("table").lower(), unit.name.lower()
        read = [(x.alias_or_name.lower(), self._find(x)) for x in query.find_all(exp.Table)]
        if any(alias == qualifier and table for alias, table in read):
            read = [(alias, table) for alias, table in read if alias == qualifier]
        near = [table for _, table in read if table and name in table.columns]
        return near or [table for table in self._declared.values() if name in table.columns]

    def _confirm(self, unit: Node) -> None:
        private = [table for table in self._named if table.protection != "public"]
        for table in private or self._named:
            if identifies(table, table.column(unit)) != PERSON:
                title = f"this contradicts the declaration of `{table.name}`, {_described(table)}"
                refuse("sql-privacy", title, unit, "take the option out, or change the table")

    def _settle(self, table: Table) -> None:
        if table in self.tables:
            return
        if table in self._open:
            if table.protection is None:
                title = f"the REFERENCES of `{table.name}` lead back to it"
                refuse("sql-table", title, table.node, "give it a privacy_unit_column")
            return
        self._open.append(table)
        targets = [(each, self.table(each.table)) for each in table.references]
        for reference, target in targets:
            _targets(reference, target)
            if target is not table:
                self._settle(target)
        private = [(x, target) for x, target in targets if target.protection in ("rows", "people")]
        if table.protection in ("public", "rows"):
            for reference, target in private:
                if table.protection == "public" or target.protection == "people":
                    title = (
                        f"`{table.name}`, {_described(table)}, refers to private `{target.name}`"
                    )
                    hint = "take out its OPTIONS, so that its rows belong to those people"
                    refuse("sql-privacy", title, reference.node, hint)
        else:
            routes = [(x, to) for x, to in private if to.protection == "people" and to is not table]
            self._route(table, routes)
        self.tables.append(self._open.pop())

    def _route(self, table: Table, routes: list[tuple[Reference, Table]]) -> None:
        if table.route is None and table in self._named:
            named = table.column(self._unit)
            if not routes or any(each.columns == [named] for each, _ in routes):
                table.route = named
        if table.route is not None:
            routes = [(x, target) for x, target in routes if x.columns == [table.route]]
        elif not routes:
            hint = (
                "add OPTIONS(privacy_unit_column = 'c'), OPTIONS(row_privacy = true), "
                "OPTIONS(public = true), or REFERENCES to a table of people"
            )
            refuse(
                "sql-privacy",
                f"nothing says whose the rows of `{table.name}` are",
                table.node,
                hint,
            )
        if routes[1:]:
            names = " and ".join(f"`{each.columns[0].name}`" for each, _ in routes)
            title = f"a row of `{table.name}` leads to more than one person, through {names}"
            hint = "name the one to protect, with OPTIONS(privacy_unit_column = 'c')"
            refuse("sql-privacy", title, routes[1][0].node, hint)
        table.protection = "people"
        if routes:
            self._follow(table, *routes[0])
        assert table.route is not None
        readable(table.route, table.route.node)

    def _follow(self, table: Table, reference: Reference, target: Table) -> None:
        (own, *others), (key, *_) = reference.columns, _targets(reference, target)
        if others:
            title = "a key of several columns cannot say whose a row is"
            refuse("sql-unsupported", title, reference.node, "give the table a privacy_unit_column")
        if own.sort != key.sort:
            title = f"`{own.name}` and `{target.name}.{key.name}` are of different types"
            refuse("sql-type", title, reference.node)
        is_id = identifies(target, key) == PERSON
        if not is_id or (key.unique and table.route is None):
            if target in self._open:
                refuse("sql-table", f"the rows of `{table.name}` own themselves", reference.node)
            table.owner, key.unique = (target, key), True  # a repeated key is refused as it is read
        table.route = own


def _targets(reference: Reference, target: Table) -> list[Column]:
    found = [target.column(each) for each in reference.targets] or target.primary_key
    if len(found) != len(reference.columns):
        title = f"this does not name a column of `{target.name}` for each of its own"
        refuse("sql-table", title, reference.node, f"write REFERENCES {target.name} (column)")
    return found


def identifies(table: Table, column: Column) -> object:
    """What a value of the column stands for, if that is one person or one row of theirs."""
    if table.protection != "people":
        return None
    if column is table.route:
        return identifies(*table.owner) if table.owner else PERSON
    return column if column.unique else None


def has_one_row_each(table: Table) -> bool:
    if table.route is None or not table.route.unique:
        return False
    return table.owner is None or has_one_row_each(table.owner[0])


def _described(table: Table) -> str:
    if table.route is None:
        return "which is public" if table.protection == "public" else "which protects each row"
    if table.owner is None:
        return f"whose unit is `{table.route.name}`"
    return f"whose rows belong to those of `{table.owner[0].name}`"
