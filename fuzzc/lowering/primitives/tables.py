"""Filtering, mapping, counting and summing rows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from fuzzc.ir.nodes import Apply, Axis, Node, Rename
from fuzzc.ir.shapes import Keys, Sort, VectorShape
from fuzzc.lowering import indexing, scalars
from fuzzc.lowering.bags.correlation import outer_keys
from fuzzc.lowering.bags.joining import belonging
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Segment
from fuzzc.lowering.primitives.aggregates import aggregate, changed, on_each, over_segments
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import UNIT, Block, Choice, Parts, Table, Value, Vector, entry, expect


def _sides(call: Call) -> Callable[[bool], Table]:
    """The rows that pass the call's test, or fail it. Both sides read one outcome of the test."""
    graph, table, test = call.graph, expect(Table, call.arguments[0]), call.arguments[1]
    outcomes: dict[int, tuple[Block, Node]] = {}
    """By the identity of a block, which is kept so that no other can take that identity."""

    def outcome(rows: Block) -> Node:
        if id(rows) not in outcomes:
            outcomes[id(rows)] = rows, expect(Node, on_each(graph, test, rows))
        return outcomes[id(rows)][1]

    def narrow(wanted: bool, segment: Segment[Value], rows: Block) -> Block:
        passes = outcome(rows)
        if not wanted:
            return rows.only(graph, scalars.negation(graph, passes))
        if rows.whole and outer_keys(rows, passes):
            rows = segment.rows(resident=True)
            passes = outcome(rows)
        keys, rows = outer_keys(rows, passes), rows.only(graph, passes)
        return belonging(graph, rows, *keys) if keys else rows

    return lambda wanted: Table(
        tuple(x.then(partial(narrow, wanted, x)) for x in table.segments), table.name
    )


def _filter(call: Call) -> Value:
    return _sides(call)(True)


def _split(call: Call) -> Value:
    side = _sides(call)
    return Parts({0: side(True), 1: side(False)})


def _map(call: Call) -> Value:
    table, function = call.arguments
    return changed(table, lambda rows: replace(rows, value=on_each(call.graph, function, rows)))


def _present(call: Call) -> Value:
    def unwrap(rows: Block) -> Block:
        choice = expect(Choice, rows.value)
        if choice.left is None:
            return rows.only(call.graph, call.graph.constant(False))
        return replace(rows.only(call.graph, choice.is_left), value=choice.left)

    return changed(call.arguments[0], unwrap)


def _union(call: Call) -> Value:
    first, second = (expect(Table, table) for table in call.arguments)
    call.graph.step(len(first.segments) + len(second.segments))
    return Table(first.segments + second.segments, first.name)


def _count(call: Call) -> Value:
    bare = changed(call.arguments[0], lambda rows: replace(rows, value=UNIT))
    return over_segments(
        replace(call, arguments=(bare,)),
        "count",
        lambda rows: aggregate(call.graph, rows, "count", Sort.INT),
    )


def _sum(call: Call) -> Value:
    graph = call.graph
    name = "sum_int" if call.sort is Sort.INT else "sum"

    def add_up(rows: Block) -> Node:
        value = scalars.to_machine(graph, expect(Node, rows.value), call.sort)
        return aggregate(graph, rows, name, call.sort, call.numbers, [value])

    return over_segments(call, "sum", add_up)


def _total_rows(call: Call) -> Value:
    graph, name = call.graph, "int_total" if call.sort is Sort.INT else "float_total"

    def add_up(rows: Block) -> Node:
        value = scalars.to_machine(graph, expect(Node, rows.value), call.sort)
        return aggregate(graph, rows, name, call.sort, (), [value])

    return over_segments(call, "total", add_up)


def _sum_vectors(call: Call) -> Value:
    graph, levels = call.graph, vector_axes(call)
    axes = tuple(levels)

    def add_up(rows: Block) -> Node:
        vector, factor = _factored(graph, entries_along(graph, rows.value, axes), axes)
        operands = [vector, norm_along(call, vector, axes), factor]
        return aggregate(graph, rows, call.name, Sort.REAL, call.numbers, operands, first=axes)

    total: Value = over_segments(call, "sum", add_up)
    for axis in reversed(axes):
        total = Vector(levels[axis], axis, total)
    return total


def vector_axes(call: Call) -> dict[Axis, Keys]:
    """A new axis for the call's vector and for each inside it, outermost first."""
    shape, levels = call.shape, {}
    while isinstance(shape, VectorShape):
        levels[call.graph.axis(len(shape.keys))], shape = shape.keys, shape.item
    return levels


def entries_along(graph: Graph, vector: Value, axes: Sequence[Axis]) -> Node:
    for axis in axes:
        vector = entry(graph, vector, graph.position(axis))
    return scalars.to_machine(graph, expect(Node, vector), Sort.REAL)


def norm_along(call: Call, vector: Node, axes: Sequence[Axis]) -> Node:
    """The norm by which the call clips: of each innermost vector, and then of those norms."""
    for axis in axes:
        vector = indexing.along(call.graph, vector, axis)
    for axis in reversed(axes):
        vector = indexing.reduce(call.graph, call.name.replace("sum", "norm"), axis, vector)
    return vector


def _factored(graph: Graph, item: Node, axes: Sequence[Axis]) -> tuple[Node, Node]:
    """A vector along `axes` and a number, whose product is `item`.

    A gradient is often a row's features times an error. Clipping multiplies by a number anyway, so
    that product need not be made, and the features' norm stays the same from step to step.
    """
    product = item.arguments[0] if isinstance(item.op, Rename) else item
    if product.op == Apply("multiply"):
        renaming = dict(zip(product.axes, map(graph.position, item.axes), strict=True))
        parts = [indexing.take(graph, part, renaming) for part in product.arguments]
        for vector, factor in (parts, parts[::-1]):
            if {*axes}.isdisjoint(factor.axes):
                return vector, factor
    return item, graph.constant(Fraction(1))


LOWERINGS: dict[str, Lowering] = {
    "filter": _filter,
    "split": _split,
    "map": _map,
    "present": _present,
    "union": _union,
    "count": _count,
    "sum": _sum,
    "total_rows": _total_rows,
    "sum_l1": _sum_vectors,
    "sum_l2": _sum_vectors,
}
