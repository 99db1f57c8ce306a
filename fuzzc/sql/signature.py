"""The parameters of a query's export: the tables that it needs, with the columns that it reads."""

from __future__ import annotations

from collections.abc import Iterable

from fuzzc.sql.ownership import Catalog
from fuzzc.sql.plan import Plan, Scalar, Scan, plans, subqueries, terms
from fuzzc.sql.spelling import Identifiers, label, record, type_of
from fuzzc.sql.syntax import refuse
from fuzzc.sql.tables import Table


class Signature:
    def __init__(
        self, catalog: Catalog, plan: Plan, outputs: Iterable[Scalar], identifiers: Identifiers
    ) -> None:
        self.columns = _read(catalog, plan, list(outputs))
        self._tables = {x.name: x for x in catalog.tables if x.name in self.columns}
        self._names = {name: identifiers.fresh(name.rpartition(".")[2]) for name in self._tables}
        self._types = {name: identifiers.fresh(x.title()) for name, x in self._names.items()}
        self._people = [x for x in self._tables.values() if x.protection == "people"]
        self._is_shared = len(self._people) > 1
        self.people = (
            "db" if self._is_shared else "".join(self._names[x.name] for x in self._people)
        )
        self._people_type = identifiers.fresh("People")
        ids = [(x, x.route) for x in self._people if x.route and x.owner is None]
        for table, route in ids:
            if route.sort != ids[0][1].sort:
                title = f"the people of `{table.name}` and `{ids[0][0].name}` have ids of two types"
                refuse("sql-type", title, route.node, "declare both columns with one type")

    def path(self, table: str) -> tuple[str, ...] | None:
        """The parameter, and its part, that takes the table. None if the query does not read it."""
        if table not in self._tables:
            return None
        is_part = self._is_shared and self._tables[table].protection == "people"
        return ("db", self._names[table]) if is_part else (self._names[table],)

    def source(self, table: str, in_person: bool) -> str:
        path = self.path(table) or ()
        if in_person and self._tables[table].protection == "people":
            path = ("p", *path[1:])
        return ".".join(path)

    def types(self) -> list[str]:
        found = []
        for name, table in self._tables.items():
            read = [x for x in table.columns.values() if x.name in self.columns[name]]
            fields = [(x.name, type_of(x.sort or "null", x.nullable)) for x in read]
            found.append(f"type {self._types[name]} = {record(fields, ':')}")
        if self._is_shared:
            parts = [(self._names[each.name], self._type(each)) for each in self._people]
            found.append(f"type {self._people_type} = people {record(parts, ':')}")
        return found

    def parameters(self) -> str:
        apart = [x for x in self._tables.values() if not (self._is_shared and x in self._people)]
        found = [f"{self._names[each.name]}: {self._type(each)}" for each in apart]
        return ", ".join([f"db: {self._people_type}"] * self._is_shared + found)

    def _type(self, table: Table) -> str:
        row = self._types[table.name]
        if table.route is None:
            return f"public bag {row}" if table.protection == "public" else f"bag {row}"
        if table.owner is None:
            return f"users[{label(table.route.name)}] {row}"
        owner, key = table.owner
        return (
            f"owned[{label(table.route.name)}, {self._names[owner.name]}.{label(key.name)}] {row}"
        )


def _read(catalog: Catalog, plan: Plan, outputs: list[Scalar]) -> dict[str, set[str]]:
    roots = [plan, *(inner for each in outputs for inner in subqueries(each))]
    steps = [step for root in roots for step in plans(root)]
    scalars = [*outputs, *(each for step in steps for each in step.scalars)]
    fields = {term.value for each in scalars for term in terms(each) if term.op == "field"}
    read: dict[str, set[str]] = {}
    for scan in (each for each in steps if isinstance(each, Scan)):
        read.setdefault(scan.table, set()).update(x for f, x in scan.columns.items() if f in fields)
    for table in reversed(catalog.tables):
        if table.name not in read:
            continue
        if table.route:
            read[table.name].add(table.route.name)
        if table.owner:
            read.setdefault(table.owner[0].name, set()).add(table.owner[1].name)
        if not read[table.name]:  # a row has at least one field
            usable = [each for each in table.columns.values() if each.sort]
            if not usable:
                refuse("sql-table", "no column of this table has a supported type", table.node)
            read[table.name].add(min(usable, key=lambda x: x.nullable).name)
    return read
