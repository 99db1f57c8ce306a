"""From the graph to nested blocks of steps.

This one pass drops dead code, hoists every node out of the loops, batches and row kernels that it
does not depend on, and fuses all the aggregates of a table that can share a pass over its rows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fuzzc.ir.nodes import Cursor, Loop, Node, Scope, closed_scope


@dataclass(frozen=True)
class Scan:
    """One pass over a table: `body` runs on each block of rows, and feeds the aggregates.

    In a loop, the first `steady` steps of the body give the same for a block at every pass.
    """

    cursor: Cursor
    aggregates: tuple[Node, ...]
    body: Block
    steady: int


@dataclass(frozen=True)
class Repeat:
    """A `Run` node, with the work of one step."""

    run: Node
    body: Block


@dataclass(frozen=True)
class Block:
    """Steps in order. `free` are the nodes that they take from enclosing blocks."""

    steps: tuple[Node | Scan | Repeat, ...]
    free: tuple[Node, ...]

    def nodes(self) -> Iterator[Node]:
        """Every node computed here, in nested blocks too."""
        for step in self.steps:
            if isinstance(step, Node):
                yield step
            else:
                yield from step.body.nodes()
                yield from step.aggregates if isinstance(step, Scan) else (step.run,)


class Scheduler:
    def __init__(self) -> None:
        self._needs: dict[Node, tuple[Node, ...]] = {}

    def block(self, scope: Scope | None, roots: Iterable[Node]) -> Block:
        """The steps in `scope` that the roots need. With no scope, all that they need."""
        local, free = self._reach(scope, roots)
        passes: dict[Node, int] = {}
        scans: dict[tuple[int, Cursor], list[Node]] = defaultdict(list)
        steps: list[tuple[tuple[int, int], Node | Scan | Repeat]] = []
        for node in local:
            inner = closed_scope(node.op)
            before = max((passes.get(need, 0) for need in self._outer_needs(node)), default=0)
            passes[node] = before + isinstance(inner, Cursor)
            if isinstance(inner, Cursor):
                scans[passes[node], inner].append(node)
            elif isinstance(inner, Loop):
                steps.append(((before, node.serial), Repeat(node, self.block(inner, node.needs))))
            else:
                steps.append(((before, node.serial), node))
        for (stage, cursor), aggregates in scans.items():
            body = self.block(cursor, (need for node in aggregates for need in node.needs))
            steady = _steady_steps(body, cursor) if isinstance(scope, Loop) else {}
            rest = (step for step in body.steps if not isinstance(step, Node) or step not in steady)
            body = Block((*steady, *rest), body.free)
            steps.append(((stage, -1), Scan(cursor, tuple(aggregates), body, len(steady))))
        steps.sort(key=lambda step: step[0])
        return Block(tuple(step for _, step in steps), free)

    def _reach(
        self, scope: Scope | None, roots: Iterable[Node]
    ) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        """The nodes in `scope` that the roots need, and the nodes outside it that those need."""
        local: list[Node] = []
        free: list[Node] = []
        seen: set[Node] = set()
        pending = list(roots)
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            if scope is None or scope in node.scopes:
                local.append(node)
                pending += self._outer_needs(node)
            else:
                free.append(node)
        return in_order(local), in_order(free)

    def _outer_needs(self, node: Node) -> tuple[Node, ...]:
        """What must be computed before a node, leaving out the work inside its own scope."""
        inner = closed_scope(node.op)
        if inner is None:
            return node.needs
        if node not in self._needs:
            self._needs[node] = self._reach(inner, node.needs)[1]
        return self._needs[node]


def _steady_steps(body: Block, cursor: Cursor) -> dict[Node, None]:
    """The steps, in order, that depend on the rows and on nothing that a loop or a draw changes."""
    steady: dict[Node, None] = {}
    for step in body.steps:
        if isinstance(step, Node) and step.scopes == {cursor}:
            own = (need for need in step.needs if cursor in need.scopes)
            if all(need in steady for need in own):
                steady[step] = None
    return steady


def in_order(nodes: Iterable[Node]) -> tuple[Node, ...]:
    return tuple(sorted(nodes, key=lambda node: node.serial))
