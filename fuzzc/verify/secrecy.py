"""No private value reaches a result, or is rounded, before it has noise."""

from collections.abc import Iterable, Sequence

from fuzzc.diagnostics import OUR_FAULT, refusal
from fuzzc.ir.nodes import (
    Aggregate,
    Cursor,
    Distinct,
    Draw,
    Node,
    closed_scope,
    reads_private_input,
)
from fuzzc.ir.shapes import DistShape
from fuzzc.ir.signature import Signature


def verify_secrecy(export: Signature, nodes: Iterable[Node], roots: Sequence[Node]) -> None:
    """Between a private input and a draw, everything is row work or exact arithmetic."""
    results = set() if isinstance(export.result, DistShape) else set(roots)
    secret: set[Node] = set()
    leaks = False
    for node in nodes:
        sources = [need for need in node.needs if need in secret]
        if isinstance(node.op, Draw) or not (sources or reads_private_input(node)):
            continue
        secret.add(node)
        if isinstance(node.op, Distinct):
            leaks |= not all(isinstance(source.op, Aggregate) for source in sources)
        elif isinstance(closed_scope(node.op), Cursor) or is_row_work(node):
            leaks |= not all(is_row_work(x) or isinstance(x.op, Distinct) for x in sources)
        else:
            leaks |= not (node.exact or node in results)
    if leaks or any(root in secret and root not in results for root in roots):
        title = f"a private value in `{export.name}` is rounded or released before it gets noise"
        raise refusal("private-value-escapes", title, export.span, OUR_FAULT)


def is_row_work(node: Node) -> bool:
    return any(isinstance(scope, Cursor) and scope.table.private for scope in node.scopes)
