"""A table while it is lowered: a logical plan for its rows, followed when they are aggregated.

No table is ever copied. A filter narrows a mask, a map changes the value that a row stands for,
and a group adds a key.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from fuzzc.ir.nodes import Axis, Node, Position
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import scalars
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.indexing import Substitution

Row = TypeVar("Row")


@dataclass(frozen=True)
class Group:
    """Each row belongs at position `key` of `axis`. Aggregates run along `axis` if `summed`."""

    axis: Axis
    key: Node
    gather: Substitution
    summed: bool = True


def group_of(graph: Graph, axis: Axis, key: Node, summed: bool = True) -> Group:
    return Group(axis, key, Substitution(graph, axis, key), summed)


class Person(NamedTuple):
    """Whose each row is: a number within the block, and 128 bits that depend on the id alone."""

    number: Node
    id_hash: Node
    second_id_hash: Node


@dataclass(frozen=True)
class Rows(Generic[Row]):
    """A block of rows along `axis`, of which those under `keep` are in the table.

    `identity` tells each row from all the others, for sampling. `whole` is false for rows that
    all lie within the block, such as one person's. `choices` counts the times that a person's rows
    were thinned.
    """

    axis: Axis
    value: Row
    keep: Node
    identity: tuple[Node, ...]
    groups: tuple[Group, ...] = ()
    whole: bool = True
    choices: int = 0
    person: Person | None = None

    @property
    def empty(self) -> bool:
        """Whether no row can be in the table. `value` then means nothing, and nothing reads it."""
        return self.keep.constant is False

    def resolved(self, node: Node) -> Node:
        """`node` as each row sees it, in its own group."""
        for group in self.groups:
            node = group.gather(node)
        return node

    def only(self, graph: Graph, condition: Node) -> Rows[Row]:
        return replace(self, keep=scalars.both(graph, self.keep, condition))

    def in_group(self, graph: Graph, key: Node, count: int | Node, position: Node) -> Rows[Row]:
        """The rows whose `key` is `position`: a segmented sum if that runs along a new axis.

        `key` is a position among `count` keys, or `count` for none. The axis may be shorter, and
        an aggregate has room for only one position past its end.
        """
        key = self.resolved(key)
        if isinstance(position.op, Position):
            (axis,) = position.axes
            taken = [(group.axis, *group.key.axes) for group in self.groups]
            if not any(axis in axes for axes in (key.axes, self.keep.axes, *taken)):
                if axis.size != count:
                    assert isinstance(axis.size, int)
                    key = scalars.arithmetic(
                        graph, "min", [key, graph.constant(axis.size)], Sort.INT
                    )
                group = group_of(graph, axis, key)
                return replace(self, groups=(*self.groups, group))
        return self.only(graph, scalars.compare(graph, "eq", key, position))


class Segment(Generic[Row]):
    """Rows that come from one input table.

    `place` gives an axis for them that is unbound at the moment: a row function may itself
    aggregate a table, whose rows must then run along another axis than its own. It is told
    whether a public table is wanted resident.
    """

    def __init__(
        self, graph: Graph, place: Callable[[bool], Axis], make: Callable[[Axis], Rows[Row]]
    ) -> None:
        self._graph = graph
        self._place = place
        self._make = make
        self._made: dict[Axis, list[Rows[Row]]] = {}

    def rows(self, resident: bool = False) -> Rows[Row]:
        return self._along(self._place(resident))

    def then(self, change: Callable[[Rows[Row]], Rows[Row]]) -> Segment[Row]:
        def make(axis: Axis) -> Rows[Row]:
            rows = self._along(axis)
            return rows if rows.empty else change(rows)

        self._graph.step()
        return Segment(self._graph, self._place, self._graph.origins.kept(make))

    def only(self, condition: Node) -> Segment[Row]:
        return self.then(lambda rows: rows.only(self._graph, condition))

    def around(self, wrap: Callable[[Callable[[], Rows[Row]]], Rows[Row]]) -> Segment[Row]:
        """As `then`, but `wrap` is given the function that makes the rows, and calls it."""
        return Segment(self._graph, self._place, lambda axis: wrap(lambda: self._along(axis)))

    def _along(self, axis: Axis) -> Rows[Row]:
        """A join or the like ends on an axis of its own, which may since have been bound."""
        made, bound = self._made.setdefault(axis, []), self._graph.open_rows
        if (rows := next((x for x in made if x.axis not in bound), None)) is None:
            made.append(rows := self._make(axis))
        return rows
