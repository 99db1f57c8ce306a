"""A condition that the key of a `for` alone decides, as a table that the verifier can count."""

from __future__ import annotations

from fuzzc.ir.nodes import Apply, AxisKind, KeyAt, Node, Position
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.lowering.graph import Graph
from fuzzc.typing.core.static_functions import MOST_KEYS, StaticFunction, applied, constant

_DEEPEST = 8


def tabled(graph: Graph, condition: Node) -> Node:
    if len(condition.axes) != 1 or (axis := condition.axes[0]).kind is not AxisKind.KEYS:
        return condition
    few = isinstance(axis.size, int) and axis.size <= MOST_KEYS
    if not few or (test := _of_position(condition, 0)) is None:
        return condition
    assert isinstance(axis.size, int)
    truths = Keys(Sort.BOOL, tuple(bool(test(at)) for at in range(axis.size)))
    return graph.node(KeyAt(truths), (graph.position(axis),), Sort.BOOL, (axis,))


def _of_position(node: Node, depth: int) -> StaticFunction | None:
    if node.sort not in (Sort.INT, Sort.BOOL, Sort.STR) or depth > _DEEPEST:
        return None
    match node.op:
        case Position():
            return lambda at: at
        case KeyAt(keys) if isinstance(keys.sort, Sort) and node.arguments[0].op == Position():
            return keys.values.__getitem__
        case Apply(name, ()):
            return applied(name, [_of_position(x, depth + 1) for x in node.arguments])
    return constant(node.constant)
