"""The graph reads its parameters as the signature declares them, and the runtime passes them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Node, Path, TableInput
from fuzzc.ir.procedure import Procedure
from fuzzc.ir.shapes import (
    RecordShape,
    Shape,
    Sort,
    SumShape,
    TableShape,
    TupleShape,
    VectorShape,
)
from fuzzc.ir.signature import Parameter
from fuzzc.verify.structure import MalformedError, require


def verify_interface(procedure: Procedure, every: Iterable[Node]) -> None:
    tables: list[TableInput] = []
    scalars: list[tuple[nodes.Input, Sort, bool]] = []
    for parameter in procedure.export.parameters:
        private = parameter.guarantee is not None
        for path, leaf in _leaves(parameter.shape, (parameter.name,)):
            if isinstance(leaf, TableShape):
                tables.append(TableInput(path, private, leaf.person is not None))
            else:
                scalars.append((nodes.Input(len(scalars), private, path), leaf, private))
    given = [(x.op, x.sort, x.exact) for x in procedure.scalars]
    if given != scalars or list(procedure.tables) != tables:
        raise MalformedError("its parameters are not those that it declares")
    inputs = set(procedure.scalars)
    for node in every:
        if isinstance(op := node.op, nodes.Column | nodes.RowFact):
            table = op.cursor.table
            known = table in tables if table.source is None else table.private
            fits = node.arguments == (() if table.source is None else (table.source,))
            whole = table.private and op.cursor.resident
            require(known and fits and not whole, node, "reads a table that is not as declared")
        require(node in inputs or not isinstance(op, nodes.Input), node, "is no parameter")


def _leaves(shape: Shape, path: Path) -> Iterator[tuple[Path, Sort | TableShape]]:
    match shape:
        case TupleShape(parts):
            for at, part in enumerate(parts):
                yield from _leaves(part, (*path, at))
        case RecordShape(fields):
            for name, part in fields:
                yield from _leaves(part, (*path, name))
        case SumShape(left, right):
            yield from ((path, Sort.BOOL), *_leaves(left, path), *_leaves(right, path))
        case VectorShape(_, item):
            yield from _leaves(item, path)
        case TableShape() | Sort() if shape not in (Sort.UNIT, Sort.NEVER):
            yield path, shape


def unit_of(parameter: Parameter) -> str:
    """The privacy unit: what two neighbouring values of this parameter differ by."""
    if parameter.guarantee is None:
        return "public"
    if not isinstance(shape := parameter.shape, TableShape):
        return "a distance of 1"
    if shape.person is not None:
        ids = [f"{x.name}.{x.column}" for x in shape.tables if x.owner is None] or [shape.person]
        return f"one person, by {', '.join(ids)}"
    return "one row" if parameter.metric.rows == 1 else f"up to {parameter.metric.rows} rows"
