"""Mechanisms. Each takes its argument exactly, and draws once for each entry of the frame."""

from collections.abc import Sequence

from fuzzc.ir.nodes import Axis, Draw, Node, Number, ordered
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.lowering import indexing, scalars
from fuzzc.lowering.graph import Graph, pushed
from fuzzc.lowering.keys import key_at
from fuzzc.lowering.lookup_tables import with_tables
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import UNIT, Choice, Distribution, Value, Vector, expect, vector_of


def drawn(
    graph: Graph,
    name: str,
    statics: tuple[Number, ...],
    arguments: Sequence[Node],
    sort: Sort,
    among: Axis | None = None,
) -> Node:
    frame = ordered(tuple(graph.frame))
    exact = tuple(scalars.to_exact(graph, argument) for argument in arguments)
    op = Draw(name, statics, frame, graph.recorder.guard, among)
    draw = graph.node(op, exact, sort, frame, sized=frame, scopes=graph.loops)
    graph.recorder.add(draw)
    return draw


def _additive(call: Call) -> Value:
    def noised(value: Value) -> Value:
        if isinstance(value, Vector):
            with pushed(call.graph.frame, value.axis):
                return Vector(value.keys, value.axis, noised(value.item))
        return drawn(call.graph, call.name, call.numbers, [expect(Node, value)], call.sort)

    return Distribution(lambda: noised(call.arguments[0]))


def _chosen(call: Call) -> tuple[Vector, Node]:
    """The scores, and the position among them that the mechanism picks."""
    scores = expect(Vector, call.arguments[0])
    exact = scalars.to_exact(call.graph, expect(Node, scores.item))
    exact = with_tables(call.graph, exact, scores.axis)
    arguments = [indexing.along(call.graph, exact, scores.axis)]
    arguments += [expect(Node, argument) for argument in call.arguments[1:]]
    return scores, drawn(call.graph, call.name, call.numbers, arguments, Sort.INT, scores.axis)


def _select(call: Call) -> Value:
    def draw() -> Value:
        scores, position = _chosen(call)
        return key_at(call.graph, scores.keys, position)

    return Distribution(draw)


def _top_k(call: Call) -> Value:
    """`left` holds the positions of the keys that are not yet chosen, along a shrinking axis."""
    graph, scores, (rate, k) = call.graph, expect(Vector, call.arguments[0]), call.numbers

    def draw() -> Value:
        exact = scalars.to_exact(graph, expect(Node, scores.item))
        axis, left, chosen = scores.axis, graph.position(scores.axis), []
        for done in range(1, int(k) + 1):
            among = indexing.along(graph, indexing.take(graph, exact, {scores.axis: left}), axis)
            at = drawn(graph, "select", (rate,), [among], Sort.INT, axis)
            chosen.append(indexing.take(graph, left, {axis: at}))
            if done < k:
                place = graph.position(fewer := graph.axis(len(scores.keys) - done))
                after = scalars.arithmetic(graph, "add", [place, graph.constant(1)], Sort.INT)
                skipped = scalars.where(
                    graph, scalars.compare(graph, "lt", place, at), place, after
                )
                axis, left = fewer, indexing.take(graph, left, {axis: skipped})
                graph.name(left, "not_chosen")
        best = [key_at(graph, scores.keys, position) for position in chosen]
        return vector_of(graph, Keys(Sort.INT, range(int(k))), best)

    return Distribution(draw)


def _above_threshold(call: Call) -> Value:
    graph = call.graph

    def draw() -> Value:
        scores, position = _chosen(call)
        some = scalars.compare(graph, "lt", position, graph.constant(len(scores.keys)))
        return Choice(some, key_at(graph, scores.keys, position), UNIT)

    return Distribution(draw)


LOWERINGS: dict[str, Lowering] = {
    **dict.fromkeys(("laplace", "gaussian", "geometric"), _additive),
    **dict.fromkeys(("poisson", "bernoulli", "randomized_response"), _additive),
    "select": _select,
    "top_k": _top_k,
    "above_threshold": _above_threshold,
}
