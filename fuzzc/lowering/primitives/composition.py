"""`for`, whose draws are made side by side, and `loop`, which stays a loop."""

from functools import partial

from fuzzc import limits
from fuzzc.ir.certificate import ForEach, Repeated
from fuzzc.ir.nodes import Final, Loop, Node, Run, Scope, State, ordered
from fuzzc.ir.shapes import DistShape, Sort
from fuzzc.lowering import scalars, values
from fuzzc.lowering.graph import pushed
from fuzzc.lowering.keys import key_at
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.shape_trees import Leaf, built, flattened
from fuzzc.lowering.values import Distribution, Function, Value, Vector, expect


def _for(call: Call) -> Value:
    graph, keys, (body,) = call.graph, call.keys, call.arguments

    def draw() -> Value:
        axis = graph.axis(len(keys))
        key = key_at(graph, keys, graph.position(axis))
        with pushed(graph.frame, axis):
            item = graph.recorder.inside(
                partial(ForEach, axis), lambda: values.draw(values.call(body, key))
            )
        return Vector(keys, axis, item)

    return Distribution(draw)


def _loop(call: Call) -> Value:
    return Distribution(lambda: _run(call))


def _run(call: Call) -> Value:
    graph, (first, step) = call.graph, call.arguments
    if len(graph.loops) >= limits.MAX_LOOP_DEPTH:
        graph.refuse(
            "too-large",
            f"more than {limits.MAX_LOOP_DEPTH} loops run inside one another here",
            "merge some of them into one loop with more steps",
        )
    loop, frame = Loop(int(call.numbers[0])), tuple(graph.frame)
    states: list[Node] = []

    def new_state(leaf: Leaf) -> Node:
        op, axes = State(loop, len(states)), ordered(frame, leaf.axes)
        scopes: list[Scope] = [graph.batch, *graph.loops, loop]
        states.append(graph.node(op, (), leaf.sort, axes, scopes=scopes))
        return states[-1]

    state = built(graph, expect(DistShape, call.shape).item, new_state)
    values.name(graph, state, expect(Function, step).parameter)

    def as_states(value: Value) -> list[Node]:
        pairs = zip(states, flattened(graph, value, state), strict=True)
        return [
            graph.spread(scalars.to_machine(graph, node, like.sort), like.axes)
            for like, node in pairs
        ]

    with pushed(graph.loops, loop):
        following = graph.recorder.inside(
            partial(Repeated, loop), lambda: values.draw(values.call(step, state))
        )
    arguments = (*states, *as_states(first), *as_states(following))
    run = graph.node(Run(loop), arguments, Sort.UNIT, ())

    def final(node: Node) -> Node:
        return graph.node(Final(expect(State, node.op).index), (run,), node.sort, node.axes)

    return values.map_nodes(final, state)


LOWERINGS: dict[str, Lowering] = {
    "for": _for,
    "loop": _loop,
    **dict.fromkeys(("approx", "account"), lambda call: call.arguments[0]),
}
