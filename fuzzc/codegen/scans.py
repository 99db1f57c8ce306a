"""What a call of the runtime's `scan` is told beside its kernel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from fuzzc.codegen.source import Code, call, tuple_of
from fuzzc.ir import nodes
from fuzzc.ir.nodes import Axis, AxisKind, Node
from fuzzc.ir.procedure import PushedFilter
from fuzzc.ir.shapes import Sort
from fuzzc.ir.steps import Scan
from fuzzc.lowering.pushdown import columns_read
from fuzzc.lowering.sizing import row_width


def options(
    scan: Scan, filters: Sequence[PushedFilter], known: Mapping[Node, Code]
) -> dict[str, object]:
    places = [nodes.RowFact(scan.cursor, name) for name in ("number", "start")]
    return {
        "columns": _paths(columns_read(scan, filters)),
        "width": _width(scan, known),
        "numbered": any(node.op in places for node in scan.body.nodes()) or None,
    }


def _width(scan: Scan, known: Mapping[Node, Code]) -> str:
    """The lengths of axes that were made before the pass are read from what the kernel is given."""
    lengths: dict[Axis, Code] = {}
    for node in scan.body.free:
        for at, axis in enumerate(node.axes):
            if isinstance(axis.size, Node) and axis.kind is not AxisKind.DRAWS:
                lengths.setdefault(axis, known[node].followed_by(f".shape[{at}]"))
    for node in scan.body.nodes():
        sized = (x for x in node.axes if x.kind is not AxisKind.DRAWS and x.size in scan.body.free)
        lengths |= {axis: known[axis.size] for axis in sized if isinstance(axis.size, Node)}
    terms = row_width(scan, lengths.keys()).items()
    return " + ".join(" * ".join([str(n), *(lengths[x].text for x in axes)]) for axes, n in terms)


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
    hides = None if pushed.hides is None else repr(pushed.hides)
    return call(f"{rt}.PushedFilter", function, _paths(pushed.steps), *_table(pushed), hides=hides)


def given_by(pushed: PushedFilter, rt: str, rows: str) -> dict[Node, Code]:
    """What a kernel on the block `rows` has in place of the nodes that the filter works out."""
    own = rows if pushed.table is None else call(f"{rows}.table", *_table(pushed))
    given = dict.fromkeys(pushed.replaces, call(f"{rt}.spread", True, tuple_of([f"{own}.count"])))
    for at, node in enumerate(pushed.results):
        given[node] = call(f"{rows}.computed", at, *_table(pushed))
    return given


def _table(pushed: PushedFilter) -> list[str]:
    return [] if pushed.table is None else [repr(pushed.table)]


def _paths(read: Iterable[Node]) -> list[object]:
    paths = (node.op.path for node in read if isinstance(node.op, nodes.Column))
    return [path[0] if len(path) == 1 else path for path in dict.fromkeys(paths)]
