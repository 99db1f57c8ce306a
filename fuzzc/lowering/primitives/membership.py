"""Asking whether a value is there."""

from fuzzc.ir.nodes import Node
from fuzzc.ir.shapes import Keys
from fuzzc.lowering import scalars
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.keys import position_of
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import UNIT, Choice, Value, entry, expect, keys_of


def _is_missing(call: Call) -> Value:
    return scalars.negation(call.graph, expect(Choice, call.arguments[0]).is_left)


def _is_listed(graph: Graph, keys: Keys, key: Value) -> Node:
    position = position_of(graph, keys, key, missing=len(keys))
    return scalars.compare(graph, "lt", position, graph.constant(len(keys)))


def _get(call: Call) -> Value:
    """Under a missing value lies what `v[k]` would read, which nothing can see."""
    graph, (vector, key) = call.graph, call.arguments
    position = position_of(graph, keys_of(vector), key, missing=0)
    return Choice(_is_listed(graph, keys_of(vector), key), entry(graph, vector, position), UNIT)


LOWERINGS: dict[str, Lowering] = {
    "is_missing": _is_missing,
    "is_in": lambda call: _is_listed(call.graph, call.keys, call.arguments[0]),
    "get": _get,
}
