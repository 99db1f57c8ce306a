"""Keys of any shape, to their positions and back. A tuple or a record is a node for each scalar."""

from __future__ import annotations

from collections.abc import Iterator

from fuzzc.ir.nodes import KeyAt, Lookup, Node, ordered
from fuzzc.ir.shapes import Keys, KeyShape, Sort, key_parts_of
from fuzzc.lowering import indexing, scalars
from fuzzc.lowering.bags.row_keys import from_parts
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.values import Parts, Value, expect
from fuzzc.typing.core.static_keys import sorts_of


def key_at(graph: Graph, keys: Keys, position: Node) -> Value:
    if isinstance(keys.sort, Sort):
        return indexing.scalar_at(graph, keys, keys.sort, position)
    parts = (
        graph.node(KeyAt(keys, scalar), (position,), sort, position.axes)
        for scalar, sort in enumerate(sorts_of(keys.sort))
    )
    return from_parts(graph, parts, keys.sort)


def position_of(graph: Graph, keys: Keys, key: Value, missing: int) -> Node:
    """The position of `key` among `keys`, or else `missing`."""
    if isinstance(keys.sort, Sort):
        return indexing.lookup(graph, keys, keys.sort, expect(Node, key), missing)
    parts = tuple(sought(graph, key, keys.sort))
    whole = all(part.op == KeyAt(keys, at) for at, part in enumerate(parts))
    if whole and len({part.arguments for part in parts}) == 1:
        return parts[0].arguments[0]
    axes = ordered(*(part.axes for part in parts))
    return graph.node(Lookup(keys, missing), parts, Sort.INT, axes)


def sought(graph: Graph, key: Value, shape: KeyShape) -> Iterator[Node]:
    """The scalars of a key that is looked for among keys of this shape, in their order."""
    if isinstance(shape, Sort):
        yield scalars.as_key(graph, expect(Node, key), shape)
    else:
        for at, part in key_parts_of(shape):
            yield from sought(graph, expect(Parts, key).parts[at], part)
