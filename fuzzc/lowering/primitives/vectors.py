"""Making vectors, and reading and reducing them."""

from functools import partial

from fuzzc.ir.nodes import Node
from fuzzc.ir.shapes import Sort, VectorShape
from fuzzc.lowering import indexing, scalars, values
from fuzzc.lowering.column_keys import warn_of_column
from fuzzc.lowering.keys import key_at, position_of
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.primitives.numbers import entrywise
from fuzzc.lowering.values import Value, Vector, entry, expect, keys_of, tabulate


def _vector(call: Call) -> Value:
    return values.vector_of(call.graph, expect(VectorShape, call.shape).keys, call.arguments)


def _comprehension(call: Call) -> Value:
    graph, (body,) = call.graph, call.arguments
    return tabulate(graph, call.keys, lambda at: values.call(body, key_at(graph, call.keys, at)))


def _index(call: Call) -> Value:
    vector, key = call.arguments
    for _, part in values.leaves(key):
        warn_of_column(call.graph, expect(Node, part), call.span)
    position = position_of(call.graph, keys_of(vector), key, missing=0)
    return entry(call.graph, vector, position)


def _map_vector(call: Call) -> Value:
    graph, (vector, change) = call.graph, call.arguments
    return tabulate(
        graph,
        keys_of(vector),
        lambda at: values.call(change, entry(graph, vector, at), call.moves()),
    )


def _reduced(call: Call, name: str, vector: Vector) -> Node:
    item = expect(Node, vector.item)
    if name in ("total", "cumsum") and not item.exact:
        item = scalars.to_machine(call.graph, item, call.sort)
    return indexing.reduce(call.graph, name, vector.axis, item)


def _total(call: Call) -> Value:
    return _reduced(call, "total", expect(Vector, call.arguments[0]))


def _cumsum(call: Call) -> Value:
    vector = expect(Vector, call.arguments[0])
    return Vector(vector.keys, vector.axis, _reduced(call, "cumsum", vector))


def _extreme(call: Call) -> Value:
    vector = expect(Vector, call.arguments[0])
    return key_at(call.graph, vector.keys, _reduced(call, call.name, vector))


def _dot(call: Call) -> Value:
    products = entrywise(
        call.graph,
        call.arguments,
        lambda *pair: scalars.arithmetic(call.graph, "multiply", pair, call.sort),
    )
    return _reduced(call, "total", expect(Vector, products))


def _eigen(call: Call) -> Value:
    """The runtime takes the matrix along one axis, with a spare row for the eigenvalues."""
    graph, (matrix,) = call.graph, call.arguments
    keys = keys_of(matrix)
    n, axis = graph.constant(len(keys)), graph.axis(len(keys) * (len(keys) + 1))

    def whole(name: str, *operands: Node) -> Node:
        return scalars.apply(graph, name, operands, Sort.INT)

    row, column = (whole(name, graph.position(axis), n) for name in ("floor_divide", "remainder"))
    entries = expect(Node, entry(graph, entry(graph, matrix, whole("remainder", row, n)), column))
    packed = indexing.reduce(graph, "eigen", axis, scalars.to_machine(graph, entries, Sort.REAL))

    def at(run: Node, place: Node) -> Node:
        return indexing.take(graph, packed, {axis: whole("add", whole("multiply", run, n), place)})

    def part(k: Node) -> Value:
        return values.Parts({"value": at(n, k), "vector": tabulate(graph, keys, partial(at, k))})

    return tabulate(graph, expect(VectorShape, call.shape).keys, part)


LOWERINGS: dict[str, Lowering] = {
    "vector": _vector,
    "comprehension": _comprehension,
    "index": _index,
    "map_vector": _map_vector,
    "total": _total,
    "cumsum": _cumsum,
    "argmin": _extreme,
    "argmax": _extreme,
    "dot": _dot,
    "eigen": _eigen,
}
