"""For each built-in that can lose rows, which rows it lost."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from typing import cast

from fuzzc.accuracy.losses.notes import Notes
from fuzzc.accuracy.losses.sites import Cause, Site
from fuzzc.diagnostics import Span
from fuzzc.ir.nodes import Node
from fuzzc.ir.shapes import Keys, RecordShape, Sort, TableShape
from fuzzc.lowering import indexing, scalars, values
from fuzzc.lowering.bags.gathering import blocks
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.keys import key_at
from fuzzc.lowering.primitives import LOWERINGS
from fuzzc.lowering.primitives.aggregates import changed
from fuzzc.lowering.primitives.calls import Call, Watch
from fuzzc.lowering.primitives.tables import entries_along, norm_along, vector_axes
from fuzzc.lowering.values import UNIT, Block, Choice, Discovery, Parts, Value, Vector, expect
from fuzzc.typing.core.terms import JoinColumn, Static

_MATCHED = "`matched`"
"""No program can give a column this name."""

_ROUNDING = 1 + Fraction(1, 10**12)
"""A vector that was scaled to the bound's own norm may come out this much longer."""


@dataclass(frozen=True)
class Observer(Watch):
    """Watches one call, written at `head`. It runs for real only where all the `guards` hold."""

    graph: Graph
    notes: Notes
    head: Span
    guards: tuple[Node, ...]

    def past_l(self, before: Block, after: Block) -> None:
        self._share(Cause.PAST_L, before, scalars.negation(self.graph, after.keep))

    def keyed(self, rows: Block, key: Value, position: Node, among: Keys | Discovery) -> None:
        graph = self.graph
        if isinstance(among, Keys):
            axis = graph.axis(len(among))
            keys = key_at(graph, among, graph.position(axis))
            among = Discovery(axis, keys, graph.constant(True), UNIT)
        inside = scalars.compare(graph, "lt", position, graph.size(among.axis))
        listed = scalars.both(
            graph, inside, indexing.take(graph, among.kept, {among.axis: position})
        )
        self._strays(Cause.UNLISTED, rows, scalars.negation(graph, listed), key)
        self.notes.listed(Site(self.head, Cause.UNLISTED), self._reached(rows), position, among)

    def clipped(self, table: Value, *bounds: tuple[Node, ...]) -> None:
        """The rows outside a pair of bounds. Rows that are vectors have a pair for each entry."""
        graph = self.graph
        for rows in self._blocks(table):
            inside = graph.constant(True)
            for at, (low, high) in enumerate(bounds):
                x = rows.value
                if not isinstance(x, Node):
                    x = expect(Node, values.entry(graph, x, graph.constant(at)))
                for a, b in (low, x), (x, high):
                    inside = scalars.both(graph, inside, scalars.compare(graph, "le", a, b))
            self._share(Cause.CLIPPED, rows, scalars.negation(graph, inside))

    def _sum(self, call: Call, _: Value) -> None:
        self.clipped(call.arguments[0], tuple(map(self.graph.constant, call.numbers)))

    def _sum_vectors(self, call: Call, _: Value) -> None:
        graph, bound = self.graph, self.graph.constant(call.numbers[0] * _ROUNDING)
        axes = list(vector_axes(call))
        for rows in self._blocks(call.arguments[0]):
            norm = norm_along(call, entries_along(graph, rows.value, axes), axes)
            within = scalars.compare(graph, "le", norm, bound)
            self._share(Cause.CLIPPED, rows, scalars.negation(graph, within))

    def _clip(self, call: Call, result: Value) -> None:
        """It counts the rows of the innermost row function whose row it depends on."""
        graph = self.graph
        moved = LOWERINGS["ne"](replace(call, name="ne", arguments=(call.arguments[0], result)))
        if isinstance(moved, Vector):
            ones = scalars.where(graph, expect(Node, moved.item), *map(graph.constant, (1, 0)))
            many = indexing.reduce(graph, "total", moved.axis, ones)
            moved = scalars.compare(graph, "gt", many, graph.constant(0))
        mask = expect(Node, moved)
        for rows in reversed(graph.open_blocks):
            if rows.axis in mask.axes:
                self._share(Cause.CLIPPED, rows, mask)
                return

    def _bound(self, call: Call, result: Value) -> None:
        pairs = zip(self._blocks(call.arguments[0]), self._blocks(result), strict=True)
        for before, after in pairs:
            self._share(Cause.PAST_K, before, scalars.negation(self.graph, after.keep))

    def _past_k(self, call: Call, most: Static) -> None:
        """`call` has no k. The last part of a new row's identity is its rank among its row's."""
        if isinstance(most, int):
            for rows in self._blocks(LOWERINGS[call.name](call)):
                rank, k = rows.identity[-1], self.graph.constant(most)
                self._share(Cause.PAST_K, rows, scalars.compare(self.graph, "ge", rank, k))

    def _flat_map(self, call: Call, _: Value) -> None:
        self._past_k(replace(call, statics=(None,)), call.statics[0])

    def _join(self, call: Call, _: Value) -> None:
        """A left join that takes one match has each left row once, and shows if it matched."""
        graph, (left, right) = self.graph, call.arguments
        on = cast(tuple[JoinColumn, ...], call.statics[0])

        def marked(rows: Block) -> Block:
            fields = expect(Parts, rows.value).parts
            keys: dict[int | str, Value] = {column.right: fields[column.right] for column in on}
            return replace(rows, value=Parts({**keys, _MATCHED: graph.constant(True)}))

        names = [*(column.left for column in on), _MATCHED]
        probe = replace(
            call,
            name="left_join",
            statics=(on, 1, ()),
            arguments=(left, changed(right, marked)),
            shape=TableShape(RecordShape(tuple((name, Sort.UNIT) for name in names)), None),
        )
        cause = Cause.UNMATCHED if call.name == "join" else Cause.ALONE
        for rows in self._blocks(LOWERINGS["left_join"](probe)):
            *key, matched = (expect(Parts, rows.value).parts[name] for name in names)
            alone = scalars.negation(graph, expect(Choice, matched).is_left)
            self._strays(cause, rows, alone, Parts(dict(enumerate(key))) if key[1:] else key[0])
        self._past_k(replace(call, name="join", statics=(on, None, ())), call.statics[1])

    def after(self, call: Call, result: Value) -> None:
        """Groups tell what they drop as they go. The others' losses show from outside."""
        if call.name in _FROM_OUTSIDE:
            _FROM_OUTSIDE[call.name](self, call, result)

    def _blocks(self, table: Value) -> Sequence[Block]:
        return blocks(table, resident=bool(self.graph.open_blocks))

    def _reached(self, rows: Block) -> Block:
        guard = reduce(partial(scalars.both, self.graph), self.guards, self.graph.constant(True))
        return rows.only(self.graph, guard)

    def _share(self, cause: Cause, rows: Block, lost: Node) -> None:
        self.notes.share(Site(self.head, cause), self._reached(rows), lost)

    def _strays(self, cause: Cause, rows: Block, lost: Node, key: Value) -> None:
        self._share(cause, rows, lost)
        self.notes.strays(Site(self.head, cause), self._reached(rows.only(self.graph, lost)), key)


_FROM_OUTSIDE: Mapping[str, Callable[[Observer, Call, Value], None]] = {
    "sum": Observer._sum,
    "sum_l1": Observer._sum_vectors,
    "sum_l2": Observer._sum_vectors,
    "clip": Observer._clip,
    "bound": Observer._bound,
    "bound_by": Observer._bound,
    "flat_map": Observer._flat_map,
    "join": Observer._join,
    "left_join": Observer._join,
}
