"""Per-person operations. They work on *window partitions*: the rows of one person in one group."""

from dataclasses import replace

from fuzzc.ir.nodes import AxisKind, Node, Window, ordered, without
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import scalars, values
from fuzzc.lowering.bags import windows
from fuzzc.lowering.bags.gathering import as_table
from fuzzc.lowering.bags.joining import new_axis
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Person, Rows, group_of
from fuzzc.lowering.primitives.aggregates import aggregate, changed, on_each, over_segments
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.primitives.inner_bags import flattened
from fuzzc.lowering.values import Block, Value, expect


def _bound(call: Call) -> Value:
    graph, most = call.graph, int(call.numbers[0])

    def thin(rows: Block) -> Block:
        id_hash = expect(Person, rows.person).id_hash
        return windows.at_most(graph, rows, most, windows.partition_by(graph, rows), id_hash)

    return changed(call.arguments[0], thin)


def _bound_by(call: Call) -> Value:
    """Ties go by place, and a person's rows lie in an order that their contents decide."""
    graph, (table, function) = call.graph, call.arguments

    def thin(rows: Block) -> Block:
        found = values.leaves(on_each(graph, function, rows))
        parts = [scalars.to_machine(graph, expect(Node, part)) for _, part in found]
        key = parts[0] if len(parts) == 1 else windows.partition_by(graph, rows, *parts)
        op = Window("top_k", (int(call.numbers[0]), False))
        return windows.narrowed(graph, rows, op, windows.partition_by(graph, rows), key)

    return changed(table, thin)


def _count_users(call: Call) -> Value:
    graph = call.graph
    return over_segments(
        call,
        "people",
        lambda rows: aggregate(graph, windows.one_row_each(graph, rows), "count", Sort.INT),
    )


def _per_user(call: Call) -> Value:
    graph, (table, function) = call.graph, call.arguments

    def summarize(rows: Block) -> Block:
        people = _people(graph, rows)
        return replace(people, value=on_each(graph, function, people))

    return changed(table, summarize)


def _each_user(call: Call) -> Value:
    graph, (table, function) = call.graph, call.arguments
    return changed(table, lambda rows: flattened(graph, _people(graph, rows), function, None))


def _people(graph: Graph, rows: Block) -> Block:
    """A row for each partition, whose value is the table of that partition's rows."""
    partition = windows.partition_by(graph, rows)
    size = graph.node(Window("partition_count"), (partition,), Sort.INT, ())
    axis = new_axis(graph, size, kind=AxisKind.PEOPLE)

    def of_partition(node: Node) -> Node:
        node = rows.resolved(node)
        axes = (*without(ordered(partition.axes, node.axes), rows.axis), axis)
        return graph.node(Window("of_partition"), (partition, node, size), Sort.INT, axes)

    groups = tuple(group_of(graph, x.axis, of_partition(x.key), x.summed) for x in rows.groups)
    inside = (*(replace(group, summed=False) for group in groups), group_of(graph, axis, partition))
    own = replace(rows, keep=rows.resolved(rows.keep), groups=inside, whole=False, person=None)
    keep = scalars.compare(graph, "gt", aggregate(graph, own, "count", Sort.INT), graph.constant(0))
    person = Person(*map(of_partition, expect(Person, rows.person)))
    table = as_table(graph, own, "person")
    return Rows(axis, table, keep, person[1:], groups, rows.whole, rows.choices, person)


LOWERINGS: dict[str, Lowering] = {
    "bound": _bound,
    "bound_by": _bound_by,
    "count_users": _count_users,
    "per_user": _per_user,
    "each_user": _each_user,
}
