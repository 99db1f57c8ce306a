"""The order in which nodes are computed: straight steps, passes over tables, and loops."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from fuzzc.ir.nodes import Axis, AxisKind, Cursor, Node, TableInput


@dataclass(frozen=True)
class Scan:
    """One pass over a table: `body` runs on each block of rows, and feeds the aggregates.

    The first `invariant` steps of the body give the same for a block at every pass, and are kept.
    """

    cursor: Cursor
    aggregates: tuple[Node, ...]
    body: Body
    invariant: int

    def lengths(self) -> dict[Axis, tuple[Node, int | None]]:
        """For the axes made before the pass: a node with their size, or with them at this place."""
        free, found = self.body.free, dict[Axis, tuple[Node, int | None]]()
        for node in reversed(free):
            found |= {x: (node, at) for at, x in enumerate(node.axes) if isinstance(x.size, Node)}
        axes = {axis for node in self.body.nodes() for axis in node.axes}
        found |= {x: (x.size, None) for x in axes if isinstance(x.size, Node) and x.size in free}
        return {axis: where for axis, where in found.items() if axis.kind is not AxisKind.DRAWS}


@dataclass(frozen=True)
class Repeat:
    """A `Run` node, with the work of one step."""

    run: Node
    body: Body

    @property
    def parts(self) -> list[tuple[Node, ...]]:
        """The states, their first values, and their next."""
        count = len(self.run.arguments) // 3
        return [self.run.arguments[at * count :][:count] for at in range(3)]

    @property
    def reads(self) -> set[Node]:
        """What a step takes from enclosing blocks. The first values are read only beforehand."""
        needs = {need for node in self.body.nodes() for need in node.needs}
        return {*self.body.free} & {*needs, *self.parts[2]}


@dataclass(frozen=True)
class Stream:
    """A join whose pairs come in blocks. `body` runs on each, and has the aggregates as steps."""

    join: Node
    aggregates: tuple[Node, ...]
    body: Body


@dataclass(frozen=True)
class Body:
    """Steps in order. `free` are the nodes that they take from enclosing blocks."""

    steps: tuple[Node | Scan | Repeat | Stream, ...]
    free: tuple[Node, ...]

    def nodes(self) -> Iterator[Node]:
        """Every node computed here, in nested blocks too."""
        for step in self.steps:
            if isinstance(step, Node):
                yield step
            else:
                yield from step.body.nodes()
                yield from closing(step)

    def nested(self) -> Iterator[Scan | Repeat | Stream]:
        for step in self.steps:
            if not isinstance(step, Node):
                yield from (step, *step.body.nested())


def closing(step: Scan | Repeat | Stream) -> tuple[Node, ...]:
    """The nodes that are computed as a step's body ends, and are not in it."""
    if isinstance(step, Stream):
        return ()
    return step.aggregates if isinstance(step, Scan) else (step.run,)


def scans_by_table(*bodies: Body) -> dict[TableInput, list[Scan]]:
    found: dict[TableInput, list[Scan]] = {}
    for scan in (x for body in bodies for x in body.nested() if isinstance(x, Scan)):
        found.setdefault(scan.cursor.table, []).append(scan)
    return found
