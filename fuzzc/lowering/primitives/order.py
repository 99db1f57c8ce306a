"""`in_order` and `running_sum`: window functions along one order of a bag's rows."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fuzzc.ir.nodes import Node, Window
from fuzzc.ir.shapes import RecordShape, Sort, TableShape
from fuzzc.lowering import scalars, values
from fuzzc.lowering.bags import windows
from fuzzc.lowering.bags.correlation import decorrelated
from fuzzc.lowering.bags.gathering import as_table, gathered
from fuzzc.lowering.bags.row_keys import canonical, sort_keys
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.aggregates import changed, on_each
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import UNIT, Block, Choice, Parts, Table, Value, expect, map_nodes


class _Ordered(NamedTuple):
    """Rows and their numbers in the order. `results` are those of the functions after the key."""

    graph: Graph
    rows: Block
    results: list[Value]
    partition: Node
    number: Node

    def window(self, name: str, node: Node) -> Node:
        node = self.rows.resolved(scalars.to_machine(self.graph, node))
        arguments = [self.partition, self.number, node]
        return windows.window(self.graph, Window(name), arguments, node.sort)

    def table(self, **fields: Value) -> Table:
        value = Parts(dict([("row", self.rows.value), *fields.items()]))
        return as_table(self.graph, replace(self.rows, value=value), "ordered")


def _ordered(call: Call) -> _Ordered | None:
    """The functions are applied first, since what they read decides whose rows these are."""
    graph, (table, *functions) = call.graph, call.arguments

    def with_results(rows: Block) -> Block:
        parts = [rows.value, *(on_each(graph, function, rows) for function in functions)]
        return replace(rows, value=Parts(dict(enumerate(parts))))

    if (rows := gathered(graph, changed(table, with_results))) is None:
        return None
    rows = decorrelated(graph, replace(rows, person=None))
    row, key, *results = expect(Parts, rows.value).parts.values()
    shape = dict(expect(RecordShape, expect(TableShape, call.shape).row).fields)["row"]
    leaves = [expect(Node, leaf) for _, leaf in values.leaves(key)]
    keys = [*(canonical(graph, x, x.sort) for x in leaves), *sort_keys(graph, row, shape)]
    varied = [x for x in dict.fromkeys(map(rows.resolved, keys)) if rows.axis in x.axes]
    partition = windows.partition_by(graph, rows)
    arguments = [partition, rows.resolved(rows.keep), *varied]
    number = windows.window(graph, Window("row_number"), arguments, Sort.INT)
    return _Ordered(graph, replace(rows, value=row), results, partition, number)


def _in_order(call: Call) -> Value:
    if (order := _ordered(call)) is None:
        return Table((), "ordered")
    graph, row = call.graph, order.rows.value
    before, after = (map_nodes(partial(order.window, name), row) for name in ("lag", "lead"))
    return order.table(
        rank=order.number,
        previous=Choice(
            scalars.compare(graph, "gt", order.number, graph.constant(1)), before, UNIT
        ),
        next=Choice(order.window("lead", graph.constant(True)), after, UNIT),
    )


def _running_sum(call: Call) -> Value:
    if (order := _ordered(call)) is None:
        return Table((), "ordered")
    fields = dict(expect(RecordShape, expect(TableShape, call.shape).row).fields)
    term = scalars.to_machine(
        call.graph, expect(Node, order.results[0]), expect(Sort, fields["sum"])
    )
    return order.table(sum=order.window("running_sum", term))


LOWERINGS: dict[str, Lowering] = {"in_order": _in_order, "running_sum": _running_sum}
