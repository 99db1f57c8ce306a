"""Operations along axes: stacking, reducing, indexing, and scalar keys to positions and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from fuzzc.ir.nodes import (
    Apply,
    Axis,
    KeyAt,
    Lookup,
    Node,
    Position,
    Reduce,
    Rename,
    Spread,
    Stack,
    Take,
    ordered,
    without,
)
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.scalars import alike, as_key, to_machine

Indices = Mapping[Axis, Node]


def stack(graph: Graph, axis: Axis, nodes: Sequence[Node]) -> Node:
    if all(node is nodes[0] for node in nodes):
        return nodes[0]
    parts, sort, exact = alike(graph, nodes)
    axes = ordered((axis,), *(part.axes for part in parts))
    return graph.node(Stack(axis), tuple(parts), sort, axes, exact=exact)


def along(graph: Graph, node: Node, axis: Axis) -> Node:
    """`node`, repeated along `axis` if it does not vary along it."""
    if axis in node.axes:
        return node
    if not node.exact:
        node = to_machine(graph, node)
    return graph.spread(node, ordered(node.axes, (axis,)))


def reduce(graph: Graph, name: str, axis: Axis, node: Node) -> Node:
    picks = name in ("argmin", "argmax")
    node = along(graph, to_machine(graph, node) if picks else node, axis)
    axes = node.axes if name in ("cumsum", "eigen") else without(node.axes, axis)
    sort = Sort.INT if picks else node.sort
    return graph.node(Reduce(name, axis), (node,), sort, axes, exact=node.exact)


def scalar_at(graph: Graph, keys: Keys, sort: Sort, position: Node) -> Node:
    if keys.values == range(len(keys)):
        return position
    if isinstance(at := position.constant, int):
        key = keys.values[at]
        real = sort is Sort.REAL
        return graph.constant(Fraction(key) if real and isinstance(key, int) else key)
    return graph.node(KeyAt(keys), (position,), sort, position.axes)


def lookup(graph: Graph, keys: Keys, sort: Sort, key: Node, missing: int) -> Node:
    """The position of a scalar among `keys`, or else `missing`."""
    if (value := key.constant) is not None and sort is key.sort:
        listed: Sequence[object] = keys.values
        return graph.constant(listed.index(value) if value in listed else missing)
    if key.op == KeyAt(keys):
        return key.arguments[0]
    if isinstance(key.op, Position) and keys.values == range(len(keys)):
        size = key.axes[0].size
        if isinstance(size, int) and size <= len(keys):
            return key
    key = as_key(graph, key, sort)
    return graph.node(Lookup(keys, missing), (key,), Sort.INT, key.axes)


def take(graph: Graph, node: Node, indices: Indices) -> Node:
    """`node`, with each of the given axes indexed by its node, all at once."""
    indices = {
        axis: indices[axis]
        for axis in node.axes
        if axis in indices and _renamed_to(axis, indices[axis]) is not axis
    }
    if not indices:
        return node
    if isinstance(node.op, Position):
        return indices[node.axes[0]]
    index = indices.get(node.op.axis) if isinstance(node.op, Stack) else None
    if index is not None and isinstance(index.constant, int):
        return take(graph, node.arguments[min(index.constant, len(node.arguments) - 1)], indices)
    if isinstance(node.op, Rename):
        source, inner = as_take(graph, node)
        return take(graph, source, _composed(graph, inner, indices))
    return _indexed(graph, node, indices)


def _indexed(graph: Graph, node: Node, indices: Indices) -> Node:
    renamed = [_renamed_to(axis, indices[axis]) if axis in indices else axis for axis in node.axes]
    axes = tuple(axis for axis in renamed if axis is not None)
    if len(set(axes)) == len(node.axes):
        scopes = [scope for index in indices.values() for scope in index.scopes]
        return graph.node(Rename(), (node,), node.sort, axes, exact=node.exact, scopes=scopes)
    axes = ordered(without(node.axes, *indices), *(index.axes for index in indices.values()))
    arguments = (node, *indices.values())
    return graph.node(Take(tuple(indices)), arguments, node.sort, axes, exact=node.exact)


def _renamed_to(axis: Axis, index: Node) -> Axis | None:
    """The axis that `index` runs along, if indexing by it moves no entry."""
    if isinstance(index.op, Position) and index.axes[0].size == axis.size:
        return index.axes[0]
    return None


def as_take(graph: Graph, node: Node) -> tuple[Node, Indices]:
    source, *indices = node.arguments
    if isinstance(node.op, Take):
        return source, dict(zip(node.op.axes, indices, strict=True))
    pairs = zip(source.axes, node.axes, strict=True)
    return source, {old: graph.position(new) for old, new in pairs if old is not new}


def _composed(graph: Graph, first: Indices, then: Indices) -> Indices:
    return {**then, **{axis: take(graph, index, then) for axis, index in first.items()}}


def _rounds(node: Node) -> bool:
    """Whether this makes machine numbers of an aggregate, which is best done before gathering."""
    return any(argument.exact for argument in node.arguments)


class Substitution:
    """Indexing by a row's group, moved ahead of the row work.

    Inside a group a row function may use the group's key or its noisy values, and so seems to vary
    along both groups and rows. Only the row's own group matters, so each such value is gathered by
    the row's key first, and the row work is done once, however many groups there are.
    """

    def __init__(self, graph: Graph, axis: Axis, key: Node) -> None:
        self._graph = graph
        self._axis = axis
        self._key = key
        self._done: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        if self._axis not in node.axes:
            return node
        if node not in self._done:
            self._graph.step()
            self._done[node] = self._graph.inherit(self._rebuilt(node), node)
        return self._done[node]

    def _rebuilt(self, node: Node) -> Node:
        graph = self._graph
        match node.op:
            case Take() | Rename():
                return self._through_take(*as_take(graph, node))
            case Apply() | KeyAt() | Lookup() if node.along_rows and not _rounds(node):
                arguments = tuple(map(self, node.arguments))
                axes = ordered(*(argument.axes for argument in arguments))
                return graph.node(node.op, arguments, node.sort, axes, exact=node.exact)
            case Stack(axis) if node.along_rows:
                return stack(graph, axis, [self(part) for part in node.arguments])
            case Reduce(name, axis) if node.along_rows or name.startswith("norm"):
                # The verifier must see that a sum is clipped by the norm of its own vector.
                return reduce(graph, name, axis, self(node.arguments[0]))
            case Spread():
                inner = self(node.arguments[0])
                return graph.spread(inner, ordered(without(node.axes, self._axis), inner.axes))
            case _:
                return take(graph, node, {self._axis: self._key})

    def _through_take(self, source: Node, indices: Indices) -> Node:
        indices = {axis: self(index) for axis, index in indices.items()}
        captured = any(axis in indices for axis in (self._axis, *self._key.axes))
        if source.along_rows and not captured:
            return take(self._graph, self(source), indices)
        return take(self._graph, source, {self._axis: self._key, **indices})
