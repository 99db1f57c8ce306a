"""What the names of columns mean in one SELECT."""

from __future__ import annotations

from dataclasses import dataclass, field

from fuzzc.sql.plan import Scalar
from fuzzc.sql.selections import Selection
from fuzzc.sql.syntax import Node, refuse
from fuzzc.sql.tables import Column, readable


@dataclass(frozen=True)
class Entry:
    table: str
    name: str
    value: Scalar | Column
    """A column, if its type cannot be read."""
    hidden: bool = False
    """USING has put another in its place, so it needs its table's name."""

    def read(self, node: Node) -> Scalar:
        if isinstance(self.value, Column):
            readable(self.value, node)
        assert isinstance(self.value, Scalar)
        return self.value


@dataclass
class Scope:
    entries: list[Entry] = field(default_factory=list)
    outer: Scope | None = None
    subqueries: dict[str, Selection] = field(default_factory=dict)
    """Each is read once, so that one in GROUP BY is known again among the columns."""

    def own(self, table: str, name: str, node: Node) -> Entry | None:
        found = [x for x in self.under(table) if x.name.lower() == name.lower()]
        if found[1:]:
            hint = f"write {' or '.join(f'{x.table}.{x.name}' for x in found if x.table)}"
            refuse("sql-name", f"more than one column is called `{name}`", node, hint)
        return found[0] if found else None

    def find(self, table: str, name: str, node: Node) -> Entry | None:
        found = self.own(table, name, node)
        if found or self.outer is None or (table and self.under(table)):
            return found
        return self.outer.find(table, name, node)

    def under(self, table: str) -> list[Entry]:
        """What `table.*` stands for, or `*`."""
        if table:
            return [each for each in self.entries if each.table.lower() == table.lower()]
        return [each for each in self.entries if not each.hidden]
