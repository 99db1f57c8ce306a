"""Which work on the rows of people is done as they are read, before they are sorted by person.

Rows that a filter hides from the whole pass are dropped there, and text gives way to the numbers
and truths that are made of it. The kernel then does just what it would do on the tables without
those rows. So a guarantee rests only on this work being done row by row, and not on whether the
rows could really be spared, which `required_rows` works out.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Apply, Axis, Column, Cursor, Node, RowFact, behind, in_order
from fuzzc.ir.procedure import PushedFilter
from fuzzc.ir.shapes import PeopleTable, Sort, TableShape
from fuzzc.ir.steps import Scan
from fuzzc.lowering.invariants import common_steps
from fuzzc.lowering.pushdown.required_rows import ForeignKey, RequiredRows


def planned(
    scans: Mapping[nodes.TableInput, Sequence[Scan]], shapes: Mapping[nodes.TableInput, TableShape]
) -> dict[Cursor, tuple[PushedFilter, ...]]:
    """The filters of each table of private people. They hold for all the passes over it."""
    return {
        own[0].cursor: filters
        for table, own in scans.items()
        if table.private and table.has_people and len({scan.cursor for scan in own}) == 1
        if (filters := tuple(_filters(own, shapes[table].tables)))
    }


def _filters(scans: Sequence[Scan], tables: Sequence[PeopleTable]) -> Iterator[PushedFilter]:
    """Whoever has a row in a `people` is present. If that matters, only `owned` rows may go."""
    cursor, aggregates = scans[0].cursor, [node for scan in scans for node in scan.aggregates]
    every = {*aggregates, *(node for scan in scans for node in scan.body.nodes())}
    axes = {_table_of(x): x.axes[-1] for x in in_order(every) if _is_column(x, cursor)}
    local = _row_by_row(common_steps(scans), cursor, {*axes.values()})
    required = RequiredRows(every, local)
    presence = any(required.counts_each(axis) for axis in _axes_of_people(every, cursor))

    def pushed(
        name: str | None, masks: Set[Node], results: Set[Node], hides: str | None
    ) -> PushedFilter:
        steps = behind({*masks, *results}, local) & local
        return PushedFilter(name, in_order(steps), in_order(masks), in_order(results), hides)

    read = {
        node.op.table for node in every if isinstance(node.op, RowFact) and node.op.cursor == cursor
    }
    for unread in (x for x in tables if x.name not in read and (x.owner or not presence)):
        yield pushed(unread.name, set(), set(), None)
    for name, axis in axes.items():
        table = next((x for x in tables if x.name == name), None)
        foreign_key = _foreign_key(table, tables, cursor) if table else None
        stays = table and not table.owner and presence
        hiding = set() if stays else required.hiding(axis, foreign_key)
        masks = {mask for mask in hiding if mask.axes == (axis,)}
        texts = {x for x in local - masks if x.axes == (axis,) and _leaves_text_behind(x)}
        results = texts & behind(aggregates, every - masks - texts)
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


def _axes_of_people(every: Iterable[Node], cursor: Cursor) -> set[Axis]:
    count = RowFact(cursor, "count")
    crossed = (getattr(node.op, "rows", None) for node in every)
    axes = {*crossed, *(axis for node in every for axis in node.axes)}
    return {x for x in axes if x and isinstance(x.size, Node) and x.size.op == count}


def _is_column(node: Node, cursor: Cursor) -> bool:
    return isinstance(node.op, Column) and node.op.cursor == cursor


def _table_of(column: Node) -> str | None:
    size = column.axes[-1].size
    assert isinstance(size, Node) and isinstance(size.op, RowFact)
    return size.op.table


def _leaves_text_behind(node: Node) -> bool:
    return node.sort is not Sort.STR and any(x.sort is Sort.STR for x in node.arguments)


def _row_by_row(steps: Set[Node], cursor: Cursor, axes: Set[Axis]) -> set[Node]:
    """The nodes with a value for each row that depends on that row, and on no more of the block."""
    local: set[Node] = set()
    for node in in_order(steps):
        if (
            isinstance(node.op, Apply | nodes.Lookup | nodes.KeyAt | Column)
            and node.op != Apply("digest")
            and len(node.axes) == 1
            and node.axes[0] in axes
            and not node.exact
            and all(x in local for x in node.needs if cursor in x.scopes)
        ):
            local.add(node)
    return local
