"""What the table primitives share: applying row functions, and aggregating."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import reduce

from fuzzc.ir.nodes import Aggregate, Axis, Node, Number, ordered, without
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import indexing, scalars, values
from fuzzc.lowering.bags.correlation import decorrelated
from fuzzc.lowering.bags.gathering import blocks
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.calls import Call
from fuzzc.lowering.values import Block, Table, Value, expect

_ON_A_GRID = "sum", "sum_l1", "sum_l2"
"""Of a private table these round each row, by far less than the noise that follows."""


def changed(table: Value, change: Callable[[Block], Block]) -> Table:
    table = expect(Table, table)
    return Table(tuple(segment.then(change) for segment in table.segments), table.name)


def each_row(graph: Graph, rows: Block) -> AbstractContextManager[None]:
    """What is evaluated inside is the body of a function of these rows, which binds their axis."""
    graph.require_unbound(rows.axis)
    return graph.inside((*graph.open_blocks, rows))


def on_each(graph: Graph, function: Value, rows: Block) -> Value:
    """The result of a row function, for all the rows at once."""
    with each_row(graph, rows):
        return values.call(function, rows.value)


def aggregate(
    graph: Graph,
    rows: Block,
    name: str,
    sort: Sort,
    statics: tuple[Number, ...] = (),
    operands: Sequence[Node] = (),
    first: tuple[Axis, ...] = (),
) -> Node:
    """One segment's aggregate, exact if it is of a whole private table. `first` leads its axes."""
    groups = [group for group in rows.groups if group.summed]
    keys = [rows.resolved(group.key) for group in groups]
    machine = [rows.resolved(scalars.to_machine(graph, operand)) for operand in operands]
    for axis in first:
        machine[0] = indexing.along(graph, machine[0], axis)
    arguments = (rows.resolved(rows.keep), *keys, *machine)
    lanes = first + without(ordered(*(node.axes for node in arguments)), rows.axis, *first)
    along = tuple(group.axis for group in groups)
    private = rows.whole and rows.axis.cursor is not None and rows.axis.cursor.table.private
    if name in _ON_A_GRID and not private:
        name = f"float_{name}"
    op = Aggregate(name, statics, rows.axis, lanes, along, rows.whole)
    exact = name in ("count", "sum_int", *_ON_A_GRID)
    result = graph.node(op, arguments, sort, lanes + along, exact=exact, sized=(rows.axis, *along))
    if private or sort is Sort.UNIT:
        return result
    return (
        scalars.to_machine(graph, result) if exact else graph.spread(result, ordered(result.axes))
    )


def over_segments(call: Call, what: str, each: Callable[[Block], Node]) -> Node:
    """The sum of an aggregate over the segments of the call's table."""
    graph, table = call.graph, expect(Table, call.arguments[0])
    parts = [each(decorrelated(graph, rows)) for rows in blocks(table)]
    if not parts:
        return scalars.to_machine(graph, graph.constant(0), call.sort)
    for part in parts:
        graph.hints.setdefault(part, f"{what}_of_{table.name}")
    return reduce(lambda a, b: scalars.arithmetic(graph, "add", [a, b], a.sort), parts)
