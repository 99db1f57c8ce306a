"""From the graph to nested blocks of steps.

This one pass drops dead code, hoists every node out of the loops, batches and row kernels that it
does not depend on, and fuses all the aggregates of a table that can share a pass over its rows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from fuzzc.ir.nodes import Cursor, Node, Scope, in_order
from fuzzc.ir.steps import Body, Repeat, Scan, Stream
from fuzzc.lowering.graph import closed_scope
from fuzzc.lowering.streaming import streamed

_Place = tuple[int, int]
"""How many passes come before a step in its block, and how many streams since the last of them."""


class Scheduler:
    """A scope may also be a join that is streamed."""

    def __init__(self, roots: Sequence[Node]) -> None:
        self._regions = streamed(roots)
        self._joins: dict[Node, list[Node]] = defaultdict(list)
        """The streamed joins that end in each aggregate, outermost first."""
        for join, region in self._regions.items():
            for aggregate in region.aggregates:
                self._joins[aggregate].append(join)
        self._needs: dict[tuple[Node, Scope | Node], tuple[Node, ...]] = {}

    def block(self, scope: Scope | Node | None, roots: Iterable[Node]) -> Body:
        """The steps in `scope` that the roots need. With no scope, all that they need."""
        roots = list(roots)
        local, free = self._reach(scope, roots, roots if isinstance(scope, Node) else ())
        places: dict[Node, _Place] = {}
        fused: dict[tuple[_Place, Cursor | Node], list[Node]] = defaultdict(list)
        steps: list[tuple[tuple[int, ...], Node | Scan | Repeat | Stream]] = []
        for node in local:
            inner, needs = self._closed(node, scope), self._outer_needs(node, scope)
            passes, streams = max((places.get(need, (0, 0)) for need in needs), default=(0, 0))
            if isinstance(inner, Cursor | Node):
                places[node] = (passes, streams + 1) if isinstance(inner, Node) else (passes + 1, 0)
                fused[places[node], inner].append(node)
            else:
                places[node] = passes, streams
                step = Repeat(node, self.block(inner, node.needs)) if inner else node
                steps.append(((*places[node], node.serial), step))
        for (place, source), aggregates in fused.items():
            steps.append(((*place, -1), self._fused(source, tuple(aggregates))))
        steps.sort(key=lambda step: step[0])
        return Body(tuple(step for _, step in steps), free)

    def _fused(self, source: Cursor | Node, aggregates: tuple[Node, ...]) -> Scan | Stream:
        if isinstance(source, Node):
            return Stream(source, aggregates, self.block(source, aggregates))
        body = self.block(source, (need for node in aggregates for need in node.needs))
        return Scan(source, aggregates, body, 0)

    def _closed(self, node: Node, scope: Scope | Node | None) -> Scope | Node | None:
        """The outermost scope inside this one that the node's arguments are in, but it is not."""
        joins = self._joins.get(node, [])
        inner = joins[joins.index(scope) + 1 :] if scope in joins else joins
        return inner[0] if inner else closed_scope(node.op)

    def _holds(self, scope: Scope | Node | None, node: Node) -> bool:
        if isinstance(scope, Node):
            return node in self._regions[scope].inside
        return scope is None or scope in node.scopes

    def _reach(
        self, scope: Scope | Node | None, roots: Iterable[Node], fed: Collection[Node] = ()
    ) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        """The nodes in `scope` that the roots need, and the nodes outside it that those need.

        The aggregates that a stream's body has `fed` count as in it.
        """
        local: list[Node] = []
        free: list[Node] = []
        seen: set[Node] = set()
        pending = list(roots)
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            if self._holds(scope, node) or node in fed:
                local.append(node)
                pending += self._outer_needs(node, scope)
            else:
                free.append(node)
        return in_order(local), in_order(free)

    def _outer_needs(self, node: Node, scope: Scope | Node | None) -> tuple[Node, ...]:
        """What must be computed before a node, leaving out the work inside its own scope."""
        inner = self._closed(node, scope)
        if inner is None:
            return node.needs
        if (node, inner) not in self._needs:
            own = [node] if isinstance(inner, Node) else []
            self._needs[node, inner] = self._reach(inner, own or node.needs, own)[1]
        return self._needs[node, inner]
