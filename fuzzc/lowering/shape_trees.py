"""Values made from a shape, one leaf at a time, and values taken apart to match them.

Parameters, results and loop states all list their leaves in the order of `built`, and so does the
runtime.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction

from fuzzc.ir.nodes import Axis, Node, Path, Scalar
from fuzzc.ir.shapes import RecordShape, Shape, Sort, SumShape, TableShape, TupleShape, VectorShape
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.values import UNIT, Choice, Parts, Value, Vector, entry, expect

_ZEROS: dict[Sort, Scalar] = {
    Sort.REAL: Fraction(0),
    Sort.INT: 0,
    Sort.BOOL: False,
    Sort.STR: "",
    Sort.DATE: date(1970, 1, 1),
    Sort.DATETIME: datetime(1970, 1, 1),
}


@dataclass(frozen=True)
class Leaf:
    """A scalar inside a shape, along the axes of the vectors around it. A `tag` picks a side."""

    path: Path
    sort: Sort
    axes: tuple[Axis, ...]
    tag: bool = False


def parts_of(shape: TupleShape | RecordShape) -> tuple[tuple[int | str, Shape], ...]:
    return shape.fields if isinstance(shape, RecordShape) else tuple(enumerate(shape.parts))


def built(
    graph: Graph,
    shape: Shape,
    scalar: Callable[[Leaf], Node],
    table: Callable[[TableShape, Path], Value] | None = None,
) -> Value:
    """A value of this shape, from a node for each scalar and a value for each table."""

    def build(shape: Shape, path: Path, axes: tuple[Axis, ...]) -> Value:
        match shape:
            case Sort.UNIT | Sort.NEVER:
                return UNIT
            case Sort():
                return scalar(Leaf(path, shape, axes))
            case TupleShape() | RecordShape():
                return Parts(
                    {key: build(part, (*path, key), axes) for key, part in parts_of(shape)}
                )
            case SumShape(left, right):
                tag = scalar(Leaf(path, Sort.BOOL, axes, tag=True))
                sides = [build(s, path, axes) if _has_values(s) else None for s in (left, right)]
                return Choice(tag, *sides)
            case VectorShape(keys, item):
                axis = graph.axis(len(keys))
                return Vector(keys, axis, build(item, path, (*axes, axis)))
            case _:
                assert table is not None
                return table(expect(TableShape, shape), path)

    return build(shape, (), ())


def _has_values(shape: Shape) -> bool:
    """`never` has none, and nor has anything that must hold one."""
    match shape:
        case TupleShape() | RecordShape():
            return all(_has_values(part) for _, part in parts_of(shape))
        case SumShape(left, right):
            return _has_values(left) or _has_values(right)
        case VectorShape(_, item):
            return _has_values(item)
    return shape is not Sort.NEVER


def flattened(graph: Graph, value: Value | None, like: Value | None) -> Iterator[Node]:
    """The nodes of `value` that match those of `like`, in its order and along its vectors' axes."""
    match like:
        case None:
            return
        case Parts(parts):
            for key, part in parts.items():
                yield from flattened(graph, value and expect(Parts, value).parts[key], part)
        case Choice(is_left, left, right):
            choice = None if value is None else expect(Choice, value)
            yield from flattened(graph, choice and choice.is_left, is_left)
            yield from flattened(graph, choice and choice.left, left)
            yield from flattened(graph, choice and choice.right, right)
        case Vector(_, axis, item):
            yield from flattened(graph, value and entry(graph, value, graph.position(axis)), item)
        case _:
            yield node_or_zero(graph, value, expect(Node, like).sort)


def node_or_zero(graph: Graph, value: Value | None, sort: Sort) -> Node:
    """A scalar, or a stand-in where it lies on a side of a sum that nothing takes."""
    return graph.constant(_ZEROS[sort]) if value is None else expect(Node, value)
