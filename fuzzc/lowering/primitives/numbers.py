"""Arithmetic, comparisons and logic, on scalars and entry by entry on vectors."""

from collections.abc import Callable, Sequence

from fuzzc.ir.nodes import Node
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.lowering import scalars
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import Value, Vector, entry, expect


def entrywise(graph: Graph, operands: Sequence[Value], operation: Callable[..., Node]) -> Value:
    vector = next((operand for operand in operands if isinstance(operand, Vector)), None)
    if vector is None:
        return operation(*(expect(Node, operand) for operand in operands))
    position = graph.position(vector.axis)
    entries = [entry(graph, x, position) if isinstance(x, Vector) else x for x in operands]
    return Vector(vector.keys, vector.axis, entrywise(graph, entries, operation))


def _arithmetic(call: Call) -> Value:
    bounds = tuple(static for static in call.statics if not isinstance(static, Keys | Sort | tuple))
    return entrywise(
        call.graph,
        call.arguments,
        lambda *nodes: scalars.arithmetic(call.graph, call.name, nodes, call.sort, bounds),
    )


def _comparison(call: Call) -> Value:
    return entrywise(
        call.graph, call.arguments, lambda a, b: scalars.compare(call.graph, call.name, a, b)
    )


def _logic(operation: Callable[..., Node]) -> Lowering:
    return lambda call: entrywise(
        call.graph, call.arguments, lambda *nodes: operation(call.graph, *nodes)
    )


LOWERINGS: dict[str, Lowering] = {
    **dict.fromkeys(("add", "subtract", "multiply", "divide", "remainder"), _arithmetic),
    **dict.fromkeys(("min", "max", "clip", "negate", "abs", "floor", "round"), _arithmetic),
    **dict.fromkeys(
        ("exp", "log", "sqrt", "sigmoid", "ceil", "floor_divide", "power"), _arithmetic
    ),
    **dict.fromkeys(("eq", "ne", "lt", "le", "gt", "ge"), _comparison),
    "and": _logic(scalars.both),
    "or": _logic(scalars.either),
    "not": _logic(scalars.negation),
}
