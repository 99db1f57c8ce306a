"""The IR as text, for tests and for whoever works on the compiler."""

from collections.abc import Iterator
from dataclasses import fields

from fuzzc.ir.nodes import Axis, Node
from fuzzc.ir.procedure import Procedure, label, returned
from fuzzc.ir.steps import Body, Repeat, Scan, Stream


def show(procedure: Procedure) -> str:
    results = ", ".join(_name(leaf.node) for leaf in returned(procedure.result))
    lines = [
        f"{procedure.export.name}:",
        *_block(procedure.setup, "  "),
        "  for each chunk of draws:",
        *_block(procedure.release, "    "),
        f"    return {results}",
    ]
    return "\n".join(lines)


def _block(block: Body, indent: str) -> Iterator[str]:
    for step in block.steps:
        match step:
            case Node():
                yield indent + _node(step)
            case Scan(cursor, aggregates, body):
                yield f"{indent}scan {label(cursor.table.path)}:"
                yield from _block(body, indent + "  ")
                yield from (f"{indent}  {_node(node)}" for node in aggregates)
            case Stream(join, _, body):
                yield f"{indent}for each block of {_name(join)}:"
                yield from _block(body, indent + "  ")
            case Repeat(run, body):
                yield f"{indent}loop:"
                yield from _block(body, indent + "  ")
                yield f"{indent}  {_node(run)}"


def _node(node: Node) -> str:
    details = (getattr(node.op, field.name) for field in fields(node.op))
    op = " ".join([type(node.op).__name__, *(str(x) for x in details if isinstance(x, str | int))])
    sort = f"exact {node.sort.value}" if node.exact else node.sort.value
    axes = ", ".join(map(_axis, node.axes))
    return f"{_name(node)} : {sort}[{axes}] = {op}({', '.join(map(_name, node.arguments))})"


def _name(node: Node) -> str:
    return f"%{node.serial}"


def _axis(axis: Axis) -> str:
    return f"{axis.kind.value}{axis.serial}"
