"""The same rows along another axis, for a table that is read inside a function of its own rows.

The two axes are swapped, rather than one replaced by the other. A swap is its own inverse and can
capture nothing, so it also passes through the functions and tables that a row may hold.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from fuzzc.ir.nodes import Axis, Node
from fuzzc.lowering import indexing
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Person, Segment, group_of
from fuzzc.lowering.values import (
    Block,
    Distribution,
    Function,
    LazyVector,
    Table,
    Value,
    map_leaves,
)

T = TypeVar("T")


def moved_to(graph: Graph, rows: Block, axis: Axis) -> Block:
    """`axis` is their own, or a copy of it on which nothing about them depends."""
    return rows if axis is rows.axis else _Swap(graph, rows.axis, axis).rows(rows)


@dataclass(frozen=True)
class _Swap:
    graph: Graph
    one: Axis
    other: Axis

    def axis(self, axis: Axis) -> Axis:
        return {self.one: self.other, self.other: self.one}.get(axis, axis)

    def node(self, node: Node) -> Node:
        places = {x: self.graph.position(self.axis(x)) for x in (self.one, self.other)}
        return indexing.take(self.graph, node, places)

    def rows(self, rows: Block) -> Block:
        groups = (
            group_of(self.graph, self.axis(x.axis), self.node(x.key), x.summed) for x in rows.groups
        )
        return replace(
            rows,
            axis=self.axis(rows.axis),
            value=self.value(rows.value),
            keep=self.node(rows.keep),
            identity=tuple(map(self.node, rows.identity)),
            groups=tuple(groups),
            person=rows.person and Person(*map(self.node, rows.person)),
        )

    def value(self, value: Value) -> Value:
        return map_leaves(self._leaf, value)

    def _leaf(self, leaf: Value) -> Value:
        match leaf:
            case Function(call):
                return replace(leaf, call=lambda x, moves: self._run(call, self.value(x), moves))
            case LazyVector(_, at):
                return replace(leaf, at=lambda position: self._run(at, self.node(position)))
            case Distribution(draw):
                return Distribution(lambda: self._run(draw))
            case Table(segments):
                return replace(leaf, segments=tuple(map(self._segment, segments)))
        assert isinstance(leaf, Node)
        return self.node(leaf)

    def _run(self, closure: Callable[..., Value], *arguments: object) -> Value:
        return self.value(self._unswapped(lambda: closure(*arguments)))

    def _segment(self, segment: Segment[Value]) -> Segment[Value]:
        return segment.around(lambda follow: self.rows(self._unswapped(follow)))

    def _unswapped(self, evaluate: Callable[[], T]) -> T:
        """A closure knows the axes by the names that they had before the swap."""
        with self.graph.inside(list(map(self.rows, self.graph.open_blocks))):
            return evaluate()
