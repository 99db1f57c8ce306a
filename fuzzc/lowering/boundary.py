"""An export's edges: its parameters as values, and its result as a tree of nodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fuzzc.ir.nodes import Axis, AxisKind, Column, Cursor, Input, Node, Path, RowFact, TableInput
from fuzzc.ir.procedure import Result, Returned, label
from fuzzc.ir.shapes import (
    DiscoveredShape,
    RecordShape,
    Shape,
    Sort,
    SumShape,
    TableShape,
    TupleShape,
    VectorShape,
)
from fuzzc.ir.signature import Parameter
from fuzzc.lowering import scalars
from fuzzc.lowering.bags.gathering import as_table
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Person, Rows, Segment, group_of
from fuzzc.lowering.shape_trees import Leaf, built, node_or_zero, parts_of
from fuzzc.lowering.values import Choice, Discovered, Parts, Table, Value, Vector, expect


class Inputs:
    """The tables and the scalars inside an export's parameters, each in order."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.tables: dict[TableInput, TableShape] = {}
        self.scalars: list[Node] = []

    def add(self, parameter: Parameter) -> Value:
        graph, private = self._graph, parameter.guarantee is not None

        def scalar(leaf: Leaf) -> Node:
            op = Input(len(self.scalars), private, (parameter.name, *leaf.path))
            axes = (graph.draws, *leaf.axes)
            exact = private and leaf.sort in (Sort.REAL, Sort.INT)
            node = graph.node(op, (), leaf.sort, axes, exact=exact, scopes=[graph.batch])
            graph.name(node, label((parameter.name, *leaf.path, *["is_left"] * leaf.tag)))
            self.scalars.append(node)
            return node

        def table(shape: TableShape, path: Path) -> Value:
            source = TableInput((parameter.name, *path), private, shape.person is not None)
            self.tables[source] = shape
            return Table((_segment(graph, source, shape),), label(source.path))

        return built(graph, parameter.shape, scalar, table)


def _segment(graph: Graph, table: TableInput, shape: TableShape) -> Segment[Value]:
    """`people` has a row for each person, which holds their rows of each of its tables."""

    def make(axis: Axis) -> Rows[Value]:
        cursor = expect(RowFact, graph.size(axis).op).cursor

        def fact(name: str) -> Node:
            return graph.row_fact(cursor, name, (axis,))

        person = (
            Person(*map(fact, ("person", "id_hash", "second_id_hash")))
            if table.has_people
            else None
        )
        identity: tuple[Node, ...] = (fact("number"),) if person is None else person[1:]
        if shape.tables:
            fields = expect(RecordShape, shape.row).fields
            value: Value = Parts({x: _table(graph, cursor, axis, x, own) for x, own in fields})
        else:
            value = _columns(graph, cursor, axis, shape.row)
            identity += (fact("rank"),) if person else ()
        return Rows(
            axis, value, graph.constant(True), identity, whole=not cursor.resident, person=person
        )

    kind = AxisKind.PEOPLE if shape.tables else AxisKind.ROWS
    return Segment(graph, lambda resident: graph.table_axis(table, resident, kind), make)


def _table(graph: Graph, cursor: Cursor, people: Axis, name: str, shape: Shape) -> Table:
    axis = graph.row_axis(graph.row_fact(cursor, "count", (), name), cursor)
    value = _columns(graph, cursor, axis, expect(TableShape, shape).row, (name,))
    group = group_of(graph, people, graph.row_fact(cursor, "person", (axis,), name))
    rows = Rows(axis, value, graph.constant(True), (), (group,), whole=False)
    return as_table(graph, rows, name)


def _columns(graph: Graph, cursor: Cursor, axis: Axis, row: Shape, within: Path = ()) -> Value:
    def column(leaf: Leaf) -> Node:
        op = Column(cursor, (*within, *leaf.path), presence=leaf.tag)
        return graph.read(op, leaf.sort, (*leaf.axes, axis))

    return built(graph, row, column)


def result_of(graph: Graph, value: Value | None, shape: Shape, axes: tuple[Axis, ...]) -> Result:
    """`value` in machine numbers. None stands on a side of a sum that nothing takes."""
    match shape:
        case Sort.UNIT | Sort.NEVER:
            return None
        case Sort():
            return Returned(
                scalars.to_machine(graph, node_or_zero(graph, value, shape), shape), axes
            )
        case TupleShape() | RecordShape():
            parts = {
                str(key): result_of(graph, value and expect(Parts, value).parts[key], part, axes)
                for key, part in parts_of(shape)
            }
            return parts if isinstance(shape, RecordShape) else tuple(parts.values())
        case SumShape(left, right):
            choice = None if value is None else expect(Choice, value)
            return (
                result_of(graph, choice and choice.is_left, Sort.BOOL, axes),
                result_of(graph, choice and choice.left, left, axes),
                result_of(graph, choice and choice.right, right, axes),
            )
        case VectorShape(keys, item):
            vector = None if value is None else expect(Vector, value)
            axis = vector.axis if vector else graph.axis(len(keys))
            return result_of(graph, vector and vector.item, item, (*axes, axis))
        case _:
            found = expect(DiscoveredShape, shape)
            return [
                (
                    result_of(graph, one.keys, found.key, (*axes, one.axis)),
                    Returned(one.kept, (*axes, one.axis)),
                    result_of(graph, one.item, found.item, (*axes, one.axis)),
                )
                for one in (() if value is None else expect(Discovered, value).discoveries)
            ]


def with_key_names(graph: Graph, shape: Shape, values: Sequence[Value | None]) -> Shape:
    """The shape of a result that is one of `values`, with the fields that its keys came from."""
    taken, names = [value for value in values if value is not None], graph.key_origins.names

    def part(key: int | str, inner: Shape) -> Shape:
        return with_key_names(graph, inner, [expect(Parts, x).parts[key] for x in taken])

    match shape:
        case TupleShape(parts):
            return TupleShape(tuple(part(*each) for each in enumerate(parts)))
        case RecordShape(fields):
            return RecordShape(tuple((name, part(name, inner)) for name, inner in fields))
        case SumShape(left, right):
            choices = [expect(Choice, x) for x in taken]
            return SumShape(
                with_key_names(graph, left, [x.left for x in choices]),
                with_key_names(graph, right, [x.right for x in choices]),
            )
        case VectorShape(keys, item):
            vectors = [expect(Vector, x) for x in taken]
            item = with_key_names(graph, item, [x.item for x in vectors])
            return replace(shape, item=item, by=names([x.axis for x in vectors], keys))
        case DiscoveredShape(_, item):
            found = [one for x in taken for one in expect(Discovered, x).discoveries]
            item = with_key_names(graph, item, [x.item for x in found])
            return replace(shape, item=item, by=names([x.axis for x in found], None))
    return shape
