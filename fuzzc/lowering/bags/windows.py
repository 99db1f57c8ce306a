"""Window functions. A partition is the rows of one person, or of one left row, in one group."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fuzzc.ir.nodes import Axis, Node, Window, ordered, without
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import indexing
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.values import Block


def window(graph: Graph, op: Window, arguments: Sequence[Node], sort: Sort) -> Node:
    """The first argument is the partitions, whose last axis is the rows'."""
    rows = arguments[0].axes[-1]
    lanes = without(ordered(*(argument.axes for argument in arguments)), rows)
    return graph.node(op, tuple(arguments), sort, (*lanes, rows))


def rows_last(graph: Graph, rows: Block, node: Node) -> Node:
    """`node`, in the form that a window's partitions take."""
    node = indexing.along(graph, node, rows.axis)
    return graph.spread(node, (*without(node.axes, rows.axis), rows.axis))


def partition_by(graph: Graph, rows: Block, *further: Node, within: Node | None = None) -> Node:
    """Numbers each row's partition: its person, or else `within`, its groups and further keys."""
    keys = [*(group.key for group in rows.groups if group.summed), *further]
    if within is None and rows.person is not None:
        within = rows.person.number
    elif within is None:
        owned = rows.groups and rows.groups[-1].summed
        within = keys.pop(len(keys) - len(further) - 1) if owned else graph.constant(0)
    partition = rows_last(graph, rows, rows.resolved(within))
    for key in keys:
        partition = window(graph, Window("partition_by"), [partition, rows.resolved(key)], Sort.INT)
    return partition


def narrowed(graph: Graph, rows: Block, op: Window, partition: Node, *others: Node) -> Block:
    """The rows that a window of the partitions, the mask and the other arguments keeps."""
    arguments = [partition, rows.resolved(rows.keep), *map(rows.resolved, others)]
    return replace(rows, keep=window(graph, op, arguments, Sort.BOOL))


def one_row_each(graph: Graph, rows: Block, *further: Node) -> Block:
    """One of the rows of each partition."""
    return narrowed(graph, rows, Window("representatives"), partition_by(graph, rows, *further))


def at_most(
    graph: Graph,
    rows: Block,
    most: int,
    partition: Node,
    row_hash: Node,
    left_rows: Axis | None = None,
) -> Block:
    """So many rows of each partition, evenly spaced from an offset that `row_hash` decides."""
    kept = narrowed(
        graph, rows, Window("bound", (most, rows.choices), left_rows), partition, row_hash
    )
    return replace(kept, choices=rows.choices + 1)


def in_few_keys(graph: Graph, rows: Block, most: int, *key: Node) -> Block:
    """The rows of at most `most` of each person's keys."""
    assert rows.person is not None
    arguments = [
        partition_by(graph, rows),
        partition_by(graph, rows, *key),
        rows.resolved(rows.keep),
        rows.person.id_hash,
    ]
    keep = window(graph, Window("bound_keys", (most, rows.choices)), arguments, Sort.BOOL)
    return replace(rows, keep=keep, choices=rows.choices + 1)
