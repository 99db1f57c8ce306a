"""Which arrays are never made whole, in a program that works on each of very many groups.

A quantile has hundreds of bins for each group. Work on them that only feeds the selection is done
a tile of groups at a time, and their counts are kept sparse. So is any work on huge public arrays
whose readers keep the groups apart. No value changes.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Axis, AxisKind, Node, in_order
from fuzzc.ir.procedure import Tiles
from fuzzc.ir.shapes import Sort
from fuzzc.verify.schedule import keeps_groups_apart, selects

_WIDE = 1 << 19
_FEW_BINS = 32
_HUGE, _VERY_FEW_BINS = 1 << 22, 4
_TILE_ENTRIES = 1 << 18
"""NumPy lets other threads run during a `cumsum` only if it has over 500 groups to do."""


def tile_sizes(every: Iterable[Node], tiles: Tiles) -> dict[Node, int]:
    """The groups in one tile of each node that is made so, by the widest array behind it."""
    bins: dict[Node, float] = {}
    for node in in_order(every):
        made = [x for x in (node, *node.arguments) if x in tiles.deferred]
        if made:
            own = _bins(node, tiles.deferred[made[0]])
            bins[node] = max(own, *(bins.get(x, 1) for x in made))
    return {node: max(1, int(_TILE_ENTRIES / most)) for node, most in bins.items()}


def planned(every: Iterable[Node], roots: Iterable[Node]) -> Tiles:
    ordered = sorted(every, key=lambda node: node.serial)
    readers: dict[Node, list[Node | None]] = defaultdict(list, {root: [None] for root in roots})
    candidates: dict[Node, Axis] = {}
    for node in ordered:
        for need in node.needs:
            readers[need].append(node)
        inherited = (candidates[x] for x in node.arguments if x in candidates)
        axis = next(inherited, None) or _wide_along(node)
        if axis and (
            _is_count(node, axis) or (keeps_groups_apart(node, axis) and not _in_a_pass(node))
        ):
            candidates[node] = axis
    deferred: dict[Node, Axis] = {}
    sparse: dict[Node, Axis] = {}
    for node, axis in reversed(candidates.items()):
        others = [x for x in readers[node] if x is None or deferred.get(x) is not axis]
        if _is_count(node, axis):
            sparse |= {} if others else {node: axis}
        elif all(x and selects(x, axis) for x in others):
            deferred[node] = axis
    for node in reversed(ordered):
        if node not in deferred and (axis := _huge_along(node)):
            others = [x for x in readers[node] if x is None or deferred.get(x) is not axis]
            if all(x and _may_end_tiles(x, axis, deferred) for x in others):
                deferred[node] = axis
    return Tiles(deferred, sparse)


def _huge_along(node: Node) -> Axis | None:
    keys = [x for x in node.axes if x.kind is AxisKind.KEYS]
    if not keys or any(isinstance(x.size, Node) for x in keys):
        return None
    axis = max(keys, key=_length)
    bins = _bins(node, axis)
    huge = _VERY_FEW_BINS <= bins <= _length(axis) and bins * _length(axis) >= _HUGE
    return axis if huge and _is_plain(node, axis) else None


def _may_end_tiles(node: Node, axis: Axis, deferred: Mapping[Node, Axis]) -> bool:
    alike = all(deferred.get(x, axis) is axis for x in (node, *node.arguments))
    return alike and _is_plain(node, axis)


def _is_plain(node: Node, axis: Axis) -> bool:
    """Whether it is an array of public numbers that can be made tile by tile."""
    numbers = not node.exact and node.sort in (Sort.REAL, Sort.INT, Sort.BOOL)
    numbers &= all(x.sort is not Sort.UNIT for x in node.arguments)
    return numbers and not _in_a_pass(node) and keeps_groups_apart(node, axis)


def _in_a_pass(node: Node) -> bool:
    return any(isinstance(scope, nodes.Cursor) for scope in node.scopes)


def _length(axis: Axis) -> float:
    return axis.size if isinstance(axis.size, int) else math.inf


def _bins(node: Node, axis: Axis) -> float:
    return math.prod(_length(x) for x in node.axes if x.kind is AxisKind.KEYS and x is not axis)


def _wide_along(node: Node) -> Axis | None:
    axis = max((x for x in node.axes if x.kind is AxisKind.KEYS), key=_length, default=None)
    if axis is None or node.along_rows or _in_a_pass(node):
        return None
    bins = _bins(node, axis)
    return axis if _FEW_BINS <= bins < math.inf and bins * _length(axis) >= _WIDE else None


def _is_count(node: Node, axis: Axis) -> bool:
    op = node.op
    return isinstance(op, Aggregate) and op.name == "count" and op.whole and axis in op.groups
