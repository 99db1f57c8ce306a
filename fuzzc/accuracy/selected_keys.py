"""Which whole numbers in a result are selected keys, and so are simply right or wrong."""

from __future__ import annotations

from fuzzc.ir.nodes import Draw, Node, Path
from fuzzc.ir.procedure import Procedure
from fuzzc_runtime.core.data.result_tree import Part, scalars_in
from fuzzc_runtime.core.data.schema import Sort


def selected_paths(procedure: Procedure, whole: Part) -> set[Path]:
    """The `int` parts whose only randomness is a selection."""
    selects: dict[Node, set[bool]] = {}
    for node in sorted(procedure.nodes(), key=lambda node: node.serial):
        if isinstance(node.op, Draw):
            selects[node] = {node.op.among is not None}
        else:
            selects[node] = set().union(*(selects.get(each, ()) for each in node.arguments))
    return {
        path
        for path, sort, returned in scalars_in(whole, procedure.result)
        if sort is Sort.INT and selects.get(returned.node) == {True}
    }
