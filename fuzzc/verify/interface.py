"""The graph reads its parameters as the signature declares them, and the runtime passes them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set

from fuzzc.ir import nodes, shapes
from fuzzc.ir.nodes import Axis, AxisKind, Column, Node, Path, RowFact, TableInput
from fuzzc.ir.procedure import Procedure
from fuzzc.ir.shapes import Shape, Sort, TableShape
from fuzzc.ir.signature import Metric, Parameter
from fuzzc.verify.structure import MalformedError, require


def verify_interface(procedure: Procedure, every: Iterable[Node]) -> None:
    tables: dict[TableInput, TableShape] = {}
    scalars: list[object] = []
    for parameter in procedure.export.parameters:
        private = parameter.guarantee is not None
        for path, leaf, lengths in _leaves(parameter.shape, (parameter.name,), ()):
            if isinstance(leaf, TableShape):
                tables[TableInput(path, private, leaf.person is not None)] = leaf
            else:
                sizes = [procedure.batch.size, *lengths]
                scalars.append((nodes.Input(len(scalars), private, path), leaf, private, sizes))
    given = [(x.op, x.sort, x.exact, [axis.size for axis in x.axes]) for x in procedure.scalars]
    if given != scalars or procedure.tables != (*tables,):
        raise MalformedError("its parameters are not those that it declares")
    inputs, people = set(procedure.scalars), {x for x in tables if tables[x].tables}
    for node in every:
        if isinstance(op := node.op, Column | RowFact):
            table = op.cursor.table
            known = table in tables if table.source is None else table.private
            fits = node.arguments == (() if table.source is None else (table.source,))
            fits &= _is_along_its_rows(node, op, table in people)
            whole = table.private and op.cursor.resident
            require(known and fits and not whole, node, "reads a table that is not as declared")
        require(node in inputs or not isinstance(op, nodes.Input), node, "is no parameter")
        for axis in (*node.axes, *([op.rows] if isinstance(op, nodes.Aggregate) else ())):
            require(_is_of_its_kind(axis, procedure.batch, people), node, "mistakes an axis")


def _is_along_its_rows(node: Node, op: Column | RowFact, people: bool) -> bool:
    if isinstance(op, RowFact) and op.name in ("count", "start"):
        return not node.axes
    table = op.table if isinstance(op, RowFact) else str(op.path[0]) if people else None
    return getattr(node.axes[-1].size, "op", None) == RowFact(op.cursor, "count", table)


def _is_of_its_kind(axis: Axis, batch: Axis, people: Set[TableInput]) -> bool:
    """Only the batch is an axis of draws, and only in a `people` is a table's row a person."""
    op = getattr(axis.size, "op", None)
    if isinstance(op, RowFact):
        persons = op.cursor.table in people and op.table is None
        return axis.kind is (AxisKind.PEOPLE if persons else AxisKind.ROWS)
    return (axis is batch) == (axis.kind is AxisKind.DRAWS) == (op == nodes.Size())


def _leaves(
    shape: Shape, path: Path, lengths: tuple[int, ...]
) -> Iterator[tuple[Path, Sort | TableShape, tuple[int, ...]]]:
    """Each scalar and table, with the lengths of the vectors around it."""
    match shape:
        case shapes.TupleShape(parts):
            for at, part in enumerate(parts):
                yield from _leaves(part, (*path, at), lengths)
        case shapes.RecordShape(fields):
            for name, part in fields:
                yield from _leaves(part, (*path, name), lengths)
        case shapes.SumShape(left, right):
            for part in (Sort.BOOL, left, right):
                yield from _leaves(part, path, lengths)
        case shapes.VectorShape(keys, item):
            yield from _leaves(item, path, (*lengths, len(keys)))
        case TableShape() | Sort() if shape not in (Sort.UNIT, Sort.NEVER):
            yield path, shape, lengths


def unit_of(parameter: Parameter) -> str:
    """The privacy unit: what two neighbouring values of this parameter differ by."""
    if parameter.guarantee is None:
        return "public"
    if not isinstance(shape := parameter.shape, TableShape):
        metric = parameter.metric
        return "a distance of 1" + (f" in {_spelled(metric)}" if _spelled(metric) != "_" else "")
    if shape.person is not None:
        ids = [f"{x.name}.{x.column}" for x in shape.tables if x.owner is None] or [shape.person]
        return f"one person, by {', '.join(ids)}"
    return "one row" if parameter.metric.rows == 1 else f"up to {parameter.metric.rows} rows"


def _spelled(metric: Metric) -> str:
    """Such as L1(_, max(_, ...)). The metric is the checker's word, so the reader must see it."""
    if not metric.parts:
        return "_" if metric.rows == 1 else f"{metric.rows} rows"
    parts = [*map(_spelled, metric.parts.values()), *["..."] * (None in metric.parts)]
    return f"{'max' if metric.power is None else f'L{metric.power}'}({', '.join(parts)})"
