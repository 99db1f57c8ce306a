"""The order in which nodes are computed: straight steps, passes over tables, and loops."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from fuzzc.ir.nodes import Cursor, Node


@dataclass(frozen=True)
class Scan:
    """One pass over a table: `body` runs on each block of rows, and feeds the aggregates.

    In a loop, the first `invariant` steps of the body give the same for a block at every pass.
    """

    cursor: Cursor
    aggregates: tuple[Node, ...]
    body: Body
    invariant: int


@dataclass(frozen=True)
class Repeat:
    """A `Run` node, with the work of one step."""

    run: Node
    body: Body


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


def closing(step: Scan | Repeat | Stream) -> tuple[Node, ...]:
    """The nodes that are computed as a step's body ends, and are not in it."""
    if isinstance(step, Stream):
        return ()
    return step.aggregates if isinstance(step, Scan) else (step.run,)
