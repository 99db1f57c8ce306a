"""Which arrays are never made whole: the scores of a `select` in each of very many groups.

A quantile has hundreds of bins for each group. Work on them that only feeds the selection is done
a tile of groups at a time, and their counts are kept sparse. No value changes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Axis, AxisKind, Node
from fuzzc.ir.procedure import Tiles
from fuzzc.verify.schedule import keeps_groups_apart, selects

_WIDE = 1 << 19
_FEW_BINS = 32
_TILE_ENTRIES = 1 << 18
"""NumPy lets other threads run during a `cumsum` only if it has over 500 groups to do."""


def groups_in_a_tile(node: Node, axis: Axis) -> int:
    return max(1, int(_TILE_ENTRIES / _bins(node, axis)))


def planned(every: Iterable[Node], roots: Iterable[Node]) -> Tiles:
    ordered = sorted(every, key=lambda node: node.serial)
    readers: dict[Node, list[Node | None]] = defaultdict(list, {root: [None] for root in roots})
    candidates: dict[Node, Axis] = {}
    for node in ordered:
        for need in node.needs:
            readers[need].append(node)
        inherited = (candidates[x] for x in node.arguments if x in candidates)
        axis = next(inherited, None) or _wide_along(node)
        in_a_pass = any(isinstance(scope, nodes.Cursor) for scope in node.scopes)
        if axis and (_is_count(node, axis) or (keeps_groups_apart(node, axis) and not in_a_pass)):
            candidates[node] = axis
    deferred: dict[Node, Axis] = {}
    sparse: dict[Node, Axis] = {}
    for node, axis in reversed(candidates.items()):
        others = [x for x in readers[node] if x is None or deferred.get(x) is not axis]
        if _is_count(node, axis):
            sparse |= {} if others else {node: axis}
        elif all(x and selects(x, axis) for x in others):
            deferred[node] = axis
    return Tiles(deferred, sparse)


def _length(axis: Axis) -> float:
    return axis.size if isinstance(axis.size, int) else math.inf


def _bins(node: Node, axis: Axis) -> float:
    return math.prod(_length(x) for x in node.axes if x.kind is AxisKind.KEYS and x is not axis)


def _wide_along(node: Node) -> Axis | None:
    axis = max((x for x in node.axes if x.kind is AxisKind.KEYS), key=_length, default=None)
    if axis is None or node.along_rows or any(isinstance(x, nodes.Cursor) for x in node.scopes):
        return None
    bins = _bins(node, axis)
    return axis if _FEW_BINS <= bins < math.inf and bins * _length(axis) >= _WIDE else None


def _is_count(node: Node, axis: Axis) -> bool:
    op = node.op
    return isinstance(op, Aggregate) and op.name == "count" and op.whole and axis in op.groups
