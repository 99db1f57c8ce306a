"""A table whose rows all lie within one block, as one run of rows."""

from __future__ import annotations

from functools import partial, reduce

from fuzzc.ir.nodes import Axis, Node
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import indexing, values
from fuzzc.lowering.bags.correlation import decorrelated
from fuzzc.lowering.bags.joining import belonging, join_indices, relational, ungrouped
from fuzzc.lowering.bags.renaming import moved_to
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Person, Rows, Segment, group_of
from fuzzc.lowering.values import Block, Table, Value, expect, map_nodes


def blocks(table: Value, resident: bool = False) -> list[Block]:
    """The rows of each segment that may have any. If `resident`, a public table is read whole."""
    segments = expect(Table, table).segments
    return [rows for segment in segments if not (rows := segment.rows(resident)).empty]


def gathered(graph: Graph, table: Value) -> Block | None:
    """The rows of all the segments, or None if there can be none."""
    parts = blocks(table, resident=True)
    if len(parts) < 2:
        return parts[0] if parts else None
    parts = with_like_groups(graph, [decorrelated(graph, rows) for rows in parts])
    return reduce(lambda first, second: _end_to_end(graph, first, second), parts)


def with_like_groups(graph: Graph, parts: list[Block]) -> list[Block]:
    """The same rows, each part being summed along the same axes."""

    def summed(rows: Block) -> list[Axis]:
        return [group.axis for group in rows.groups if group.summed]

    outer_axes = {axis for rows in parts for axis in summed(rows) if axis.is_rows}
    for axis in sorted(outer_axes, key=lambda axis: axis.rank, reverse=True):
        if any(axis in summed(rows) for rows in parts):
            parts = [x if axis in summed(x) else belonging(graph, x, axis) for x in parts]
    common = set.intersection(*(set(summed(rows)) for rows in parts))
    return [ungrouped(graph, rows, lambda axis: axis not in common) for rows in parts]


def _end_to_end(graph: Graph, first: Block, second: Block) -> Block:
    made = relational(graph, "concatenated", first.axis, [graph.size(second.axis)])
    part = join_indices(graph, made, 1 + second.axis.fanout / first.axis.fanout)
    early, places = part("is_left", Sort.BOOL), (part("left", Sort.INT), part("right", Sort.INT))
    axis = early.axes[-1]

    def side(rows: Block, at: Node, value: Value) -> Value:
        return map_nodes(lambda x: indexing.take(graph, rows.resolved(x), {rows.axis: at}), value)

    def joined(a: Value, b: Value) -> Value:
        return values.select(graph, early, side(first, places[0], a), side(second, places[1], b))

    def node(a: Node, b: Node) -> Node:
        return expect(Node, joined(a, b))

    others = {group.axis: group.key for group in second.groups}
    groups = tuple(
        group_of(graph, group.axis, node(group.key, others[group.axis]), group.summed)
        for group in first.groups
        if group.axis in others
    )
    person = first.person and second.person and Person(*map(node, first.person, second.person))
    value, keep = joined(first.value, second.value), node(first.keep, second.keep)
    choices = max(first.choices, second.choices)
    return Rows(axis, value, keep, (graph.position(axis),), groups, False, choices, person)


def as_table(graph: Graph, rows: Block | None, name: str) -> Table:
    """A table of rows within one block. Where their axis is bound, they run along a copy of it."""
    if rows is None:
        return Table((), name)
    segment = Segment(graph, lambda _: graph.unbound(rows.axis), partial(moved_to, graph, rows))
    return Table((segment,), name)
