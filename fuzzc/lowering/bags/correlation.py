"""Correlated subqueries: tables that depend on the row of an enclosing row function.

Left alone, one has a lane for each enclosing row of the block. Where only some pairs of rows can
matter, it becomes a join, and costs as one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from fuzzc.ir.nodes import Apply, Axis, Node
from fuzzc.lowering.bags.joining import Joined, belonging, context, matches_only
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Rows
from fuzzc.lowering.values import UNIT, Block, expect, is_data, leaves, map_nodes


def decorrelated(graph: Graph, rows: Block) -> Block:
    """The same rows. Those of a person, or of a row, meet only the outer rows of that one.

    Other rows are paired with a person's own, since no smaller block would hold fewer of those.
    """
    outer_axes = {group.axis for group in rows.groups if group.summed and group.axis.is_rows}
    few = not outer_axes and isinstance(rows.axis.size, int)
    if rows.whole or few or not is_data(rows.value):
        return rows
    parts = [rows.keep, *(expect(Node, leaf) for _, leaf in leaves(rows.value))]
    lanes = {axis for part in parts for axis in rows.resolved(part).axes}
    for axis in reversed(graph.open_rows):
        owners = {group.axis for group in context(graph, axis) if group.axis.is_rows}
        if axis in lanes and owners and outer_axes <= owners:
            return belonging(graph, rows, axis)
    return rows


def kept_pairs(graph: Graph, rows: Block) -> Block:
    """The same rows. If they are the pairs of a join, those that are masked out are never held."""
    owners = [group for group in rows.groups if group.summed and group.axis in graph.open_rows]
    if not owners or not is_data(rows.value):
        return rows
    outer, key = owners[-1].axis, rows.resolved(owners[-1].key)
    each: Block = Rows(outer, UNIT, graph.constant(True), (), context(graph, outer), whole=False)
    made = Joined(rows, rows.keep, owners[-1].gather, rows.resolved, key)
    made = matches_only(graph, each, made)
    return replace(made.rows, value=map_nodes(made.right, rows.value))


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
