"""Public work on what an earlier `select` picked, done once for each key that it could pick.

A quantile weighs its bins by a rough choice that it has made before. In thousands of groups,
that choice still has only a few hundred values. No value changes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from fuzzc.ir.nodes import Apply, Axis, AxisKind, Draw, KeyAt, Lookup, Node, Rename, Take, ordered
from fuzzc.lowering import indexing
from fuzzc.lowering.graph import Graph

_ENTRYWISE = Apply, KeyAt, Lookup
_MANY_GROUPS = 4096
_MANY_SCORES = 1 << 21
"""With so many, draws are made one at a time, so a table cannot change their order under a seed."""

_FEW_KEYS = 724
"""The most rows of a lookup table, and entries in each. A larger one would itself be tiled."""


def with_tables(graph: Graph, scores: Node, among: Axis) -> Node:
    """The exact scores along `among`, with each such term of them looked up in a table."""
    worthwhile = _static(scores.axes) >= _MANY_SCORES
    return _Tables(graph, among).exact(scores) if worthwhile else scores


class _Tables:
    def __init__(self, graph: Graph, among: Axis) -> None:
        self._graph, self._among, self._frame = graph, among, set(graph.frame)
        self._causes: dict[Node, set[Node]] = {}
        self._rebuilt: dict[Node, Node] = {}

    def exact(self, node: Node) -> Node:
        """Conditions stay as they are, since `verify` has to see which of them are the same."""
        if not (node.exact and self._among in node.axes and isinstance(node.op, Apply)):
            return node
        if node not in self._rebuilt:
            each = self._looked_up if node.op.name == "to_exact" else self.exact
            self._rebuilt[node] = self._like(node, tuple(map(each, node.arguments)))
        return self._rebuilt[node]

    def _looked_up(self, node: Node) -> Node:
        pick, *others = self._causes_of(node) or [node]
        if others or not (isinstance(op := pick.op, Draw) and op.name == "select" and op.among):
            return node
        few = isinstance(op.among.size, int) and op.among.size <= _FEW_KEYS
        if not (few and self._frame.issuperset(pick.axes) and _static(pick.axes) >= _MANY_GROUPS):
            return node
        picks = Axis(AxisKind.KEYS, -1, op.among.size)  # First, so that rows are looked up.
        table = self._for_each(node, {pick: self._graph.position(picks)})
        return indexing.take(self._graph, table, {picks: pick})

    def _causes_of(self, node: Node) -> set[Node]:
        """The nearest nodes that vary along the frame, other than by entrywise public work."""
        if self._frame.isdisjoint(node.axes):
            return set()
        if node not in self._causes:
            parts = self._parts(node)
            self._causes[node] = set[Node]().union(*map(self._causes_of, parts)) or {node}
        return self._causes[node]

    def _parts(self, node: Node) -> Iterable[Node]:
        own = [axis for axis in node.axes if axis not in self._frame]
        if node.exact or _static(own) > _FEW_KEYS or any(isinstance(x.size, Node) for x in own):
            return ()
        if isinstance(node.op, Take | Rename):
            source, indices = indexing.as_take(self._graph, node)
            return (source, *indices.values()) if self._frame.isdisjoint(indices) else ()
        return node.arguments if isinstance(node.op, _ENTRYWISE) else ()

    def _for_each(self, node: Node, done: dict[Node, Node]) -> Node:
        if self._frame.isdisjoint(node.axes):
            return node
        if node not in done and isinstance(node.op, _ENTRYWISE):
            done[node] = self._like(node, tuple(self._for_each(x, done) for x in node.arguments))
        elif node not in done:
            source, indices = indexing.as_take(self._graph, node)
            indices = {axis: self._for_each(index, done) for axis, index in indices.items()}
            done[node] = indexing.take(self._graph, self._for_each(source, done), indices)
        return done[node]

    def _like(self, node: Node, arguments: tuple[Node, ...]) -> Node:
        if arguments == node.arguments:
            return node
        axes = ordered(*(argument.axes for argument in arguments))
        made = self._graph.node(node.op, arguments, node.sort, axes, exact=node.exact)
        return self._graph.inherit(made, node)


def _static(axes: Iterable[Axis]) -> int:
    return math.prod(axis.size for axis in axes if isinstance(axis.size, int))
