"""Which work on the rows of people is done as they are read, before they are sorted by person.

Rows that a filter hides from the whole pass are dropped there, and text gives way to the numbers
and truths that are made of it. The kernel then does just what it would do on the tables without
those rows. So a guarantee rests only on this work being done row by row, and not on whether the
rows could really be spared, which `required_rows` works out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Apply, Axis, Column, Cursor, Node, RowFact, behind, in_order
from fuzzc.ir.procedure import PushedFilter
from fuzzc.ir.shapes import PeopleTable, Sort, TableShape
from fuzzc.ir.steps import Body, Scan
from fuzzc.lowering.graph import closed_scope
from fuzzc.lowering.pushdown.required_rows import ForeignKey, RequiredRows


def planned(
    setup: Body, every: Iterable[Node], shapes: Mapping[nodes.TableInput, TableShape]
) -> dict[Cursor, tuple[PushedFilter, ...]]:
    """The filters, if any, of each pass that is the only one over private people.

    Several passes have to agree on the order of a person's rows, which depends on the columns.
    """
    scopes = (closed_scope(node.op) for node in every)
    aggregates = Counter(scope.table for scope in scopes if isinstance(scope, Cursor))
    return {
        scan.cursor: tuple(_filters(scan, shapes[table].tables))
        for scan in setup.steps
        if isinstance(scan, Scan)
        and (table := scan.cursor.table).private
        and table.has_people
        and aggregates[table] == len(scan.aggregates)
    }


def _filters(scan: Scan, tables: Sequence[PeopleTable]) -> Iterator[PushedFilter]:
    """Whoever has a row in a `people` is present, so only its `owned` tables may lose any."""
    every = {*scan.body.nodes(), *scan.aggregates}
    axes = {_table_of(x): x.axes[-1] for x in scan.body.nodes() if _is_column(x, scan.cursor)}
    local = _row_by_row(scan, {*axes.values()})
    required = RequiredRows(every, local)

    def pushed(
        name: str | None, masks: Set[Node], results: Set[Node], hides: str | None
    ) -> PushedFilter:
        steps = behind({*masks, *results}, local) & local
        return PushedFilter(name, in_order(steps), in_order(masks), in_order(results), hides)

    for name, axis in axes.items():
        table = next((x for x in tables if x.name == name), None)
        foreign_key = _foreign_key(table, tables, scan.cursor) if table else None
        hiding = required.hiding(axis, foreign_key) if table is None or table.owner else set()
        masks = {mask for mask in hiding if mask.axes == (axis,)}
        texts = {x for x in local - masks if x.axes == (axis,) and _leaves_text_behind(x)}
        results = texts & behind(scan.aggregates, every - masks - texts)
        if masks or results:
            yield pushed(name, masks, results, None)
        if table and table.owner and hiding - masks:
            yield pushed(table.owner[0], hiding - masks, set(), name)


def _foreign_key(
    table: PeopleTable, tables: Sequence[PeopleTable], cursor: Cursor
) -> ForeignKey | None:
    """A table that owns another keeps the rows of a hidden owner, for that one to find them."""
    if table.owner is None or any(x.owner and x.owner[0] == table.name for x in tables):
        return None
    return ForeignKey(
        Column(cursor, (table.name, table.column), False), Column(cursor, table.owner, False)
    )


def _is_column(node: Node, cursor: Cursor) -> bool:
    return isinstance(node.op, Column) and node.op.cursor == cursor


def _table_of(column: Node) -> str | None:
    size = column.axes[-1].size
    assert isinstance(size, Node) and isinstance(size.op, RowFact)
    return size.op.table


def _leaves_text_behind(node: Node) -> bool:
    return node.sort is not Sort.STR and any(x.sort is Sort.STR for x in node.arguments)


def _row_by_row(scan: Scan, axes: Set[Axis]) -> set[Node]:
    """The nodes with a value for each row that depends on that row, and on no more of the block."""
    local: set[Node] = set()
    for node in scan.body.steps:
        if (
            isinstance(node, Node)
            and isinstance(node.op, Apply | nodes.Lookup | nodes.KeyAt | Column)
            and node.op != Apply("digest")
            and len(node.axes) == 1
            and node.axes[0] in axes
            and not node.exact
            and all(x in local for x in node.needs if scan.cursor in x.scopes)
        ):
            local.add(node)
    return local
