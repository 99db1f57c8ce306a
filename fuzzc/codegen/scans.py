"""What a call of the runtime's `scan` is told beside its kernel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set

from fuzzc.codegen.source import Code, call, positive, tuple_of
from fuzzc.ir import nodes
from fuzzc.ir.nodes import Axis, AxisKind, Node
from fuzzc.ir.procedure import PushedFilter
from fuzzc.ir.shapes import Sort
from fuzzc.ir.steps import Scan


def options(
    scan: Scan, live: Set[Node], width: Mapping[tuple[Axis, ...], int], known: Mapping[Node, Code]
) -> dict[str, object]:
    """The columns are those among the `live` nodes."""
    read = [x for x in nodes.in_order(live) if getattr(x.op, "cursor", None) == scan.cursor]
    places = [nodes.RowFact(scan.cursor, name) for name in ("number", "start")]
    lengths = {
        axis: known[node].text if at is None else known[node].followed_by(f".shape[{at}]").text
        for axis, (node, at) in scan.lengths().items()
    }
    terms = ([str(positive(n)), *(lengths.get(x, "1") for x in axes)] for axes, n in width.items())
    return {
        "columns": _paths(read),
        "width": " + ".join(map(" * ".join, terms)) or 1,
        "numbered": any(node.op in places for node in read) or None,
    }


def draw_axes(scan: Scan) -> list[int | None] | None:
    """Where each aggregate has the draws, if those that repeat may share an answer.

    Key counts are no array that they could index. Inside a kernel they may not share either:
    which of them repeat would depend on the outer rows, and so would the results' shapes. Nor
    may they over distinct rows, which have lanes of their own for the draws.
    """
    scopes = (scope for node in scan.body.free for scope in node.scopes)
    nested = any(isinstance(scope, nodes.Cursor) for scope in scopes)
    if nested or scan.cursor.table.source or any(x.sort is Sort.UNIT for x in scan.aggregates):
        return None
    kinds = [[axis.kind for axis in node.axes] for node in scan.aggregates]
    return [own.index(AxisKind.DRAWS) if AxisKind.DRAWS in own else None for own in kinds]


def filter_argument(pushed: PushedFilter, rt: str, function: str) -> Code:
    table, hides = (x if x is None else repr(x) for x in (pushed.table, pushed.hides))
    return call(f"{rt}.PushedFilter", function, _paths(pushed.steps), table=table, hides=hides)


def given_by(pushed: PushedFilter, rt: str, rows: str) -> dict[Node, Code]:
    """What a kernel on the block `rows` has in place of the nodes that the filter works out."""
    table = None if pushed.table is None else repr(pushed.table)
    count = f"{rows}.count" if table is None else f"{rows}.table({table}).count"
    given = dict.fromkeys(pushed.replaces, call(f"{rt}.spread", True, tuple_of([count])))
    for at, node in enumerate(pushed.results):
        given[node] = call(f"{rows}.computed", index=at, table=table)
    return given


def _paths(read: Iterable[Node]) -> list[object]:
    paths = (node.op.path for node in read if isinstance(node.op, nodes.Column))
    return [path[0] if len(path) == 1 else path for path in dict.fromkeys(paths)]
