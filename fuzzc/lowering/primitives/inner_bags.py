"""Bags inside a row: making them, picking from them, and putting their rows in the row's place."""

from dataclasses import replace

from fuzzc.ir.nodes import Axis, AxisKind, Node, ordered, without
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import scalars, values
from fuzzc.lowering.bags import joining, windows
from fuzzc.lowering.bags.correlation import decorrelated
from fuzzc.lowering.bags.gathering import as_table, blocks, gathered
from fuzzc.lowering.bags.row_keys import contents
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Rows, group_of
from fuzzc.lowering.primitives.aggregates import aggregate, changed, each_row
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import UNIT, Block, Choice, Value, expect, map_nodes


def flattened(graph: Graph, rows: Block, function: Value, most: int | None) -> Block:
    """The rows of the bag that each row gives, at most `most` of them."""
    with each_row(graph, rows):
        inner = gathered(graph, values.call(function, rows.value))
    if inner is None:
        return rows.only(graph, graph.constant(False))
    made = joining.join_rows(graph, rows, inner)
    if rows.whole and rows.person:
        made = joining.matches_only(graph, rows, made)
    result = replace(made.rows.only(graph, made.matched), value=map_nodes(made.right, inner.value))
    if most is not None:
        lanes = {*made.partition.axes, *result.resolved(result.keep).axes}
        row_hash = made.left(_content_hash(graph, rows, lanes))
        result = windows.at_most(graph, result, most, made.partition, row_hash, rows.axis)
    return joining.numbered(graph, made, result)


def _content_hash(graph: Graph, rows: Block, lanes: set[Axis]) -> Node:
    """A hash of each row's value and person. Its place would depend on the other rows.

    Parts that would repeat the choice along further `lanes` count only if there are no others.
    """
    found = [x for x in map(rows.resolved, contents(graph, rows.value)) if rows.axis in x.axes]
    parts = [node for node in found if lanes.issuperset(without(node.axes, rows.axis))] or found
    parts += [rows.person.id_hash] if rows.person else []
    return scalars.apply(graph, "digest", parts, Sort.INT) if parts else graph.constant(0)


def _flat_map(call: Call) -> Value:
    table, function = call.arguments
    most = int(call.numbers[0]) if call.numbers else None
    return changed(table, lambda rows: flattened(call.graph, rows, function, most))


def _split_text(call: Call) -> Value:
    graph = call.graph
    arguments = [expect(Node, argument) for argument in call.arguments]
    outer = [axis for axis in ordered(*(node.axes for node in arguments)) if axis.is_rows][-1:]
    groups = joining.context(graph, outer[0]) if outer else ()
    for group in groups:
        arguments = list(map(group.gather, arguments))
    made = joining.relational(graph, "split_text", outer[0] if outer else graph.axis(1), arguments)
    part = joining.join_indices(graph, made, 4)
    piece = part("item", Sort.STR)
    axis = piece.axes[-1]
    groups += tuple(group_of(graph, each, part("left", Sort.INT)) for each in outer)
    rows: Block = Rows(
        axis, piece, part("valid", Sort.BOOL), (graph.position(axis),), groups, whole=False
    )
    return as_table(graph, rows, "pieces")


def _entries(call: Call) -> Value:
    graph, (vector,) = call.graph, call.arguments
    axis = graph.axis(len(values.keys_of(vector)), AxisKind.ROWS)
    position = graph.position(axis)
    entry = values.entry(graph, vector, position)
    return as_table(
        graph, Rows(axis, entry, graph.constant(True), (position,), whole=False), "entries"
    )


def _extreme(call: Call) -> Value:
    """Each segment is searched on its own, so that its pairs can be streamed."""
    graph = call.graph

    def best_of(rows: Block) -> tuple[Node, Node]:
        rows = decorrelated(graph, replace(rows, person=None))
        value = scalars.to_machine(graph, expect(Node, rows.value))
        count = aggregate(graph, rows, "count", Sort.INT)
        found = scalars.compare(graph, "gt", count, graph.constant(0))
        return found, aggregate(graph, rows, call.name, value.sort, (), [value])

    parts = [x for x in blocks(call.arguments[0], resident=True) if isinstance(x.value, Node)]
    if not parts:
        return Choice(graph.constant(False), None, UNIT)
    (found, best), *others = map(best_of, parts)
    for has_rows, value in others:
        beats = scalars.compare(graph, "lt" if call.name == "least" else "gt", value, best)
        if best.sort is Sort.REAL:  # NaN loses to any number
            beats = scalars.either(graph, beats, scalars.compare(graph, "ne", best, best))
        beats = scalars.either(graph, beats, scalars.negation(graph, found))
        best = expect(Node, values.select(graph, scalars.both(graph, has_rows, beats), value, best))
        found = scalars.either(graph, found, has_rows)
    return Choice(found, best, UNIT)


LOWERINGS: dict[str, Lowering] = {
    "flat_map": _flat_map,
    "split_text": _split_text,
    "entries": _entries,
    "least": _extreme,
    "greatest": _extreme,
}
