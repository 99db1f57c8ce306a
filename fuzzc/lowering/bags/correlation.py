"""Correlated subqueries: tables that depend on the row of an enclosing row function.

Left alone, one has a lane for each enclosing row of the block. Where only some pairs of rows can
matter, it becomes a join, and costs as one.
"""

from __future__ import annotations

from collections.abc import Iterator

from fuzzc.ir.nodes import Apply, Axis, Node
from fuzzc.lowering.bags.joining import belonging, context
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.values import Block, expect, is_data, leaves


def decorrelated(graph: Graph, rows: Block) -> Block:
    """The same rows. Those of a person, or of a row, meet only the outer rows of that one."""
    outer_axes = {group.axis for group in rows.groups if group.summed and group.axis.is_rows}
    if rows.whole or not outer_axes or not is_data(rows.value):
        return rows
    parts = [rows.keep, *(expect(Node, leaf) for _, leaf in leaves(rows.value))]
    lanes = {axis for part in parts for axis in rows.resolved(part).axes}
    for axis in reversed(graph.open_rows):
        if axis in lanes and outer_axes <= {group.axis for group in context(graph, axis)}:
            return belonging(graph, rows, axis)
    return rows


def outer_keys(rows: Block, test: Node) -> tuple[Axis, list[tuple[Node, Node]]] | None:
    """The enclosing rows' axis, and pairs of their keys and these rows' that `test` equates."""
    found: dict[Axis, list[tuple[Node, Node]]] = {}
    for a, b in _equated(rows.resolved(test)):
        for outer, own in ((a, b), (b, a)):
            axes, inner = ([axis for axis in x.axes if axis.is_rows] for x in (outer, own))
            if inner == [rows.axis] and len(axes) == 1 and axes != inner:
                found.setdefault(axes[0], []).append((outer, own))
    if not found or not is_data(rows.value):
        return None
    return max(found.items(), key=lambda pair: pair[0].rank)


def _equated(test: Node) -> Iterator[tuple[Node, ...]]:
    seen, waiting = {test}, [test]
    while waiting:
        node = waiting.pop()
        if node.op == Apply("eq"):
            yield node.arguments
        elif node.op == Apply("and"):
            waiting += [part for part in node.arguments if part not in seen]
            seen.update(node.arguments)
