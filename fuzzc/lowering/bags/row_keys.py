"""A value as a list of scalars that are equal exactly where the values are, and back."""

from __future__ import annotations

from collections.abc import Iterator

from fuzzc.ir.nodes import Apply, Node
from fuzzc.ir.shapes import RecordShape, Shape, Sort, SumShape, TupleShape, VectorShape
from fuzzc.lowering import scalars, values
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.shape_trees import node_or_zero, parts_of
from fuzzc.lowering.values import UNIT, Choice, Parts, Value, Vector, expect

_HASHED_ENTRIES = 8


def canonical(graph: Graph, node: Node, sort: Sort) -> Node:
    """A machine scalar of this sort, with one zero and one NaN."""
    whole, node = node.sort is not Sort.REAL, scalars.to_machine(graph, node, sort)
    if (
        whole
        or node.constant is not None
        or isinstance(node.op, Apply)
        and node.op.name == "canonical"
    ):
        return node
    return scalars.apply(graph, "canonical", [node], sort)


def key_parts(graph: Graph, value: Value | None, shape: Shape) -> list[Node]:
    """The scalars of a value, in order. Those on the side of a sum that is not taken are zeros."""
    return _scalars(graph, value, shape, for_sorting=False)


def sort_keys(graph: Graph, value: Value, shape: Shape) -> list[Node]:
    """The same, to sort by: fields go by name, however they were written, and -0.0 stays."""
    return _scalars(graph, value, shape, for_sorting=True)


def _scalars(graph: Graph, value: Value | None, shape: Shape, for_sorting: bool) -> list[Node]:
    def of(part: Value | None, shape: Shape) -> list[Node]:
        return _scalars(graph, part, shape, for_sorting)

    graph.step()
    match shape:
        case Sort.UNIT | Sort.NEVER:
            return []
        case Sort():
            converted = scalars.to_machine if for_sorting else canonical
            return [converted(graph, node_or_zero(graph, value, shape), shape)]
        case TupleShape() | RecordShape():
            parts = {} if value is None else expect(Parts, value).parts
            shapes = sorted(parts_of(shape)) if for_sorting else parts_of(shape)
            return [x for at, part in shapes for x in of(parts.get(at), part)]
        case SumShape(left, right):
            choice = expect(Choice, value or Choice(graph.constant(False), None, None))
            return _of_a_sum(graph, choice.is_left, of(choice.left, left), of(choice.right, right))
    vector = expect(VectorShape, shape)
    entries = (
        value and values.entry(graph, value, graph.constant(at)) for at in range(len(vector.keys))
    )
    return [part for entry in entries for part in of(entry, vector.item)]


def contents(graph: Graph, value: Value | None) -> list[Node]:
    """Scalars of a value that are worth hashing. The side of a sum that is not taken gives zeros,
    so that equal values have one hash."""
    graph.step()
    match value:
        case Node():
            return [value]
        case Parts(parts):
            return [node for part in parts.values() for node in contents(graph, part)]
        case Choice(tag, left, right):
            return _of_a_sum(graph, tag, contents(graph, left), contents(graph, right))
        case Vector(keys):
            places = map(graph.constant, range(0, len(keys), -(-len(keys) // _HASHED_ENTRIES)))
            return [x for at in places for x in contents(graph, values.entry(graph, value, at))]
    return []


def _of_a_sum(graph: Graph, is_left: Node, left: list[Node], right: list[Node]) -> list[Node]:
    return [
        is_left,
        *(scalars.where(graph, is_left, x, node_or_zero(graph, None, x.sort)) for x in left),
        *(scalars.where(graph, is_left, node_or_zero(graph, None, x.sort), x) for x in right),
    ]


def from_parts(graph: Graph, parts: Iterator[Node], shape: Shape) -> Value:
    """The value whose `key_parts` come next."""
    match shape:
        case Sort.UNIT | Sort.NEVER:
            return UNIT
        case Sort():
            return next(parts)
        case TupleShape() | RecordShape():
            return Parts({at: from_parts(graph, parts, part) for at, part in parts_of(shape)})
        case SumShape(left, right):
            tag = next(parts)
            sides = [
                None if x is Sort.NEVER else from_parts(graph, parts, x) for x in (left, right)
            ]
            return Choice(tag, *sides)
    vector = expect(VectorShape, shape)
    entries = [from_parts(graph, parts, vector.item) for _ in range(len(vector.keys))]
    return values.vector_of(graph, vector.keys, entries)
