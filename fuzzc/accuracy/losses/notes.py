"""Counts of lost rows as nodes. Each ends in a *note*: a draw that hands them to a `Notebook`.

No source of real noise can make that draw, and it gives 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from fuzzc.accuracy.losses.sites import Site
from fuzzc.ir.nodes import Axis, Cursor, Draw, Loop, Node, ordered, without
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import indexing, scalars
from fuzzc.lowering.bags.joining import join_rows
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.aggregates import aggregate
from fuzzc.lowering.values import UNIT, Block, Discovery, Value, expect, leaves, map_nodes

NOTE = "note_"
"""How the name of each note starts."""

_ROWS = 0, 2**36


class Topic(NamedTuple):
    """What a note is about. `key` shows how its arrays make up a key."""

    site: Site
    key: Value


class Notes:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.topics: list[Topic] = []
        """A note's last argument is its place here."""
        self._made: set[object] = set()
        self._loose: list[Node] = []

    def share(self, site: Site, rows: Block, lost: Node) -> None:
        """How many rows there are, and for how many of them `lost` holds."""
        graph = self._graph
        rows = self._outermost(replace(rows, value=lost))
        both = rows, rows.only(graph, expect(Node, rows.value))
        counts = [self._count(each) for each in both]
        for outer in reversed(graph.open_blocks):  # a pass of its own for each outer row
            if any(outer.axis in x.axes for x in counts):
                added = (self._aggregate(outer, "sum_int", Sort.INT, _ROWS, [x]) for x in counts)
                counts = [scalars.to_machine(graph, x) for x in added]
        self._note("share", Topic(site, UNIT), counts, ordered(*(x.axes for x in counts)))

    def strays(self, site: Site, rows: Block, key: Value) -> None:
        """How many of the rows have each key."""
        rows = self._outermost(replace(rows, value=key))
        key_counts = self._aggregate(rows, "key_counts", Sort.UNIT, (), _scalars(rows.value))
        self._note("strays", Topic(site, key), [key_counts], key_counts.axes)

    def listed(self, site: Site, rows: Block, position: Node, groups: Discovery) -> None:
        """How many of the rows are at each position among the keys of `groups`."""
        graph, axis = self._graph, groups.axis
        rows = self._outermost(replace(rows, value=position))
        grouped = rows.in_group(graph, expect(Node, rows.value), axis.size, graph.position(axis))
        given = [self._count(grouped), groups.kept, *_scalars(groups.keys)]
        axes = (*without(ordered(*(x.axes for x in given)), axis), axis)
        self._note("listed", Topic(site, groups.keys), given, axes)

    def tied(self, loop: Loop | None = None) -> Node:
        """A node that needs all the notes so far, or those that differ between a loop's steps."""
        chosen = [node for node in self._loose if loop is None or loop in node.scopes]
        self._loose = [node for node in self._loose if node not in chosen]
        return reduce(
            lambda a, b: scalars.apply(self._graph, "add", [a, b], Sort.INT),
            chosen,
            self._graph.constant(0),
        )

    def keep(self, node: Node) -> None:
        """Have `tied` need this too."""
        for axis in node.axes:
            node = indexing.take(self._graph, node, {axis: self._graph.constant(0)})
        self._loose.append(node)

    def _outermost(self, rows: Block) -> Block:
        """Rows inside a row function, as `flat_map` would put them in the place of its row."""
        graph = self._graph
        for outer in reversed(graph.open_blocks):
            parts = [rows.keep, *_scalars(rows.value), *(group.key for group in rows.groups)]
            along = {group.axis for group in rows.groups}.union(*(part.axes for part in parts))
            if outer.axis is not rows.axis and outer.axis in along and not rows.whole:
                made = join_rows(graph, outer, rows)
                value = map_nodes(made.right, rows.value)
                rows = replace(made.rows.only(graph, made.matched), value=value)
        return rows

    def _count(self, rows: Block) -> Node:
        return scalars.to_machine(self._graph, self._aggregate(rows, "count", Sort.INT))

    def _aggregate(
        self,
        rows: Block,
        name: str,
        sort: Sort,
        statics: tuple[int, ...] = (),
        operands: Sequence[Node] = (),
    ) -> Node:
        """A note made inside a row function is about all its rows, and so steps outside it."""
        graph = self._graph
        with graph.inside([x for x in graph.open_blocks if x.axis is not rows.axis]):
            return aggregate(graph, rows, name, sort, statics, operands)

    def _note(self, name: str, topic: Topic, given: Sequence[Node], axes: tuple[Axis, ...]) -> None:
        """Keys that differ with an outer row cannot leave its pass, and so go unnamed."""
        graph, identity = self._graph, (name, topic.site, *given)
        scopes = (scope for node in given for scope in node.scopes)
        if identity in self._made or any(isinstance(scope, Cursor) for scope in scopes):
            return
        self._made.add(identity)
        op = Draw(NOTE + name, (len(self.topics),), axes)
        self.topics.append(topic)
        self.keep(graph.node(op, tuple(given), Sort.INT, (), sized=axes, scopes=[graph.batch]))


def _scalars(value: Value) -> list[Node]:
    return [expect(Node, leaf) for _, leaf in leaves(value)]
