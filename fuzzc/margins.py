"""How far noise alone moves a result that is a mechanism's direct output, 95 times in 100."""

from __future__ import annotations

import math
from statistics import NormalDist

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Node, Path
from fuzzc.ir.procedure import Procedure
from fuzzc.lowering.program import released_shape
from fuzzc.typing.exports.result_shapes import result_tree
from fuzzc_runtime.core.data.result_tree import scalars_in

_MISSED = 0.05
_GRID = 2.0**-16
"""The most that rounding a draw to its grid can add, as a share of the noise's scale."""


def margins(procedure: Procedure) -> dict[Path, float]:
    """The margin of each such part, by the fields and positions that lead to it."""
    known: dict[Node, float | None] = {}
    for node in procedure.nodes():
        if isinstance(node.op, nodes.Draw):
            known[node] = _of_draw(node.op)
        else:
            known[node] = _widest([known[source] for source in _passed_on(node)])
    found: dict[Path, list[float | None]] = {}
    whole = result_tree(released_shape(procedure.export))
    for path, _, returned in scalars_in(whole, procedure.result):
        found.setdefault(path, []).append(known[returned.node])
    return {path: widest for path, each in found.items() if (widest := _widest(each)) is not None}


def _passed_on(node: Node) -> tuple[Node, ...]:
    """The nodes whose entries this one's are, unchanged."""
    match node.op:
        case nodes.Rename() | nodes.Spread() | nodes.Take() | nodes.Apply("to_real"):
            return node.arguments[:1]
        case nodes.Attribute("counts"):
            return node.arguments
        case nodes.Stack():
            return node.arguments
        case nodes.Apply("where"):
            return node.arguments[1:]
        case nodes.Final(index):
            run = node.arguments[0].arguments
            return (run[2 * len(run) // 3 + index],)
    return ()


def _widest(each: list[float | None]) -> float | None:
    known = [margin for margin in each if margin is not None]
    return max(known) if known and len(known) == len(each) else None


def _of_draw(draw: nodes.Draw) -> float | None:
    match draw.name:
        case "laplace":
            return float(draw.statics[0]) * (-math.log(_MISSED) + _GRID)
        case "gaussian" | "discover_counts_gaussian":
            return float(draw.statics[0]) * (NormalDist().inv_cdf(1 - _MISSED / 2) + _GRID)
        case "geometric" | "discover_counts":
            # The least whole m with P(|k| > m) = 2 p^(m + 1) / (1 + p) at most 5%.
            rate = float(draw.statics[0])
            steps = math.log(2 / (_MISSED * (1 + math.exp(-rate)))) / rate
            return float(max(0, math.ceil(steps * (1 + 1e-12)) - 1))
    return None
