"""`distinct`. Rows within one block are told apart in place; a whole table's are gathered."""

from dataclasses import replace

from fuzzc.ir.nodes import Axis, Column, Cursor, Distinct, Node, TableInput, ordered, without
from fuzzc.ir.shapes import Shape, Sort, TableShape
from fuzzc.lowering.bags import windows
from fuzzc.lowering.bags.correlation import decorrelated, kept_pairs
from fuzzc.lowering.bags.gathering import as_table, blocks, gathered, with_like_groups
from fuzzc.lowering.bags.joining import ungrouped
from fuzzc.lowering.bags.row_keys import from_parts, key_parts
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Rows, Segment, group_of
from fuzzc.lowering.primitives.aggregates import aggregate, changed
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import Block, Table, Value, expect


def _distinct(call: Call) -> Value:
    graph, (table,), shape = call.graph, call.arguments, expect(TableShape, call.shape)
    if shape.person is not None:
        return changed(table, lambda rows: once_each(graph, rows, shape.row))
    parts = blocks(table, resident=True)
    if any(rows.whole for rows in parts):
        return _of_whole_tables(graph, parts, shape.row)

    def thinned(rows: Block) -> Block:
        return once_each(graph, decorrelated(graph, replace(rows, person=None)), shape.row)

    if len(parts) > 1:
        # Rows that are put end to end are held, so each part drops its repeats first.
        table = changed(table, lambda rows: kept_pairs(graph, thinned(rows)))
    rows = gathered(graph, table)
    return as_table(graph, rows and thinned(rows), "distinct")


def once_each(graph: Graph, rows: Block, row: Shape) -> Block:
    parts = key_parts(graph, rows.value, row)
    return replace(
        windows.one_row_each(graph, rows, *parts), value=from_parts(graph, iter(parts), row)
    )


def _of_whole_tables(graph: Graph, parts: list[Block], row: Shape) -> Table:
    """One pass gathers the distinct rows, which are a private table for the passes after it."""
    parts = with_like_groups(graph, parts)
    if len({tuple(group.axis for group in rows.groups) for rows in parts}) > 1:
        parts = [ungrouped(graph, rows, lambda _: True) for rows in parts]
    groups = [group.axis for group in parts[0].groups if group.summed]
    columns = [key_parts(graph, rows.value, row) for rows in parts]
    held = [
        aggregate(graph, x, "distinct", Sort.UNIT, (), own)
        for x, own in zip(parts, columns, strict=True)
    ]
    lanes = without(ordered(*(node.axes for node in held)), *groups)
    source = graph.node(Distinct(lanes), tuple(held), Sort.UNIT, ())
    graph.hints[source] = "distinct"
    table = TableInput(("distinct",), True, False, source)
    sorts = [Sort.INT] * len(groups) + [node.sort for node in columns[0]]

    def make(axis: Axis) -> Block:
        cursor = expect(Cursor, axis.cursor)

        def column(name: int | str, sort: Sort) -> Node:
            return graph.read(Column(cursor, (name,), False), sort, (*lanes, axis))

        nodes = map(column, range(len(sorts)), sorts)
        own = tuple(group_of(graph, group, next(nodes)) for group in groups)
        number = graph.row_fact(cursor, "number", (axis,))
        return Rows(axis, from_parts(graph, nodes, row), column("keep", Sort.BOOL), (number,), own)

    return Table((Segment(graph, lambda _: graph.table_axis(table, False), make),), "distinct")


LOWERINGS: dict[str, Lowering] = {"distinct": _distinct}
