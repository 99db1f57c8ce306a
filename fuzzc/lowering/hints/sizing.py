"""Estimates of memory, from which the runtime sizes its blocks of rows and chunks of draws."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from fuzzc.ir.nodes import (
    Aggregate,
    Axis,
    AxisKind,
    Column,
    Node,
    Rename,
    RowFact,
    Take,
    ordered,
    without,
)
from fuzzc.ir.shapes import Sort
from fuzzc.ir.steps import Body, Scan

_DISCOVERED_KEYS = 1024
"""A guess at the keys that a `discover` keeps."""

_PAIRED_ROWS = 1024
"""What an array of rows by rows costs for each row, which makes its blocks about that long."""


def draw_width(release: Body) -> int:
    """About how many numbers one draw keeps in memory."""
    sizes = (entries(node) * _share(node) for node in release.nodes() if node.varies_by_draw)
    return max(1, math.ceil(sum(sizes)))


def row_widths(scans: Sequence[Scan]) -> dict[tuple[Node, ...], dict[tuple[Axis, ...], int]]:
    """Passes that keep the same steps get one width, so that they cut their blocks alike."""
    widths = {scan.aggregates: _row_width(scan, scan.lengths()) for scan in scans}
    sharing = defaultdict(list)
    for scan in scans:
        if scan.invariant and scan.cursor.table.has_people:
            sharing[scan.body.steps[: scan.invariant]].append(widths[scan.aggregates])
    for alike in sharing.values():
        most = max(width[()] for width in alike)
        for width in alike:
            width[()] = most
    return widths


def _row_width(scan: Scan, measured: Collection[Axis]) -> dict[tuple[Axis, ...], int]:
    """About how many numbers one row keeps in memory, for one draw.

    The lengths of the `measured` axes are not guessed: each term is to be multiplied by its axes'.
    """
    inside = list(scan.body.nodes())
    every = [*inside, *scan.aggregates]
    worked_on = {need for node in every if not isinstance(node.op, Take) for need in node.needs}
    # A column that is only picked from, as by a sample, is never gone through.
    held = (x for x in inside if x.along_rows and (x in worked_on or not isinstance(x.op, Column)))
    arrays = [(node.axes, _share(node)) for node in held]
    arrays.append((max(map(_spread_along, every), key=_entries_along), 1))
    terms: dict[tuple[Axis, ...], float] = defaultdict(float, {(): 0})
    for axes, share in arrays:
        own = ordered(tuple(axis for axis in axes if axis in measured))
        terms[own] += share * _entries_along(without(axes, *own))
    return {axes: max(1, math.ceil(numbers)) for axes, numbers in terms.items()}


def _spread_along(node: Node) -> tuple[Axis, ...]:
    """An aggregate holds its arguments, broadcast, while it adds them. A plain sum does not."""
    op = node.op
    if not isinstance(op, Aggregate) or (op.name in ("count", "sum", "sum_int") and not op.groups):
        return ()
    return (*op.lanes, op.rows)


def _share(node: Node) -> float:
    """What an entry takes, in numbers. A view that is no wider than a column takes nothing."""
    is_column = isinstance(node.op, Column | RowFact) and len(node.axes) < 2
    return 0 if is_column or isinstance(node.op, Rename) else 1 / 8 if node.sort is Sort.BOOL else 1


def entries(node: Node) -> float:
    """About how many numbers a node holds, for one row and one draw."""
    return _entries_along(node.axes)


def _entries_along(axes: tuple[Axis, ...]) -> float:
    rows = sum(axis.is_rows and not isinstance(axis.size, int) for axis in axes)
    keys = math.prod(_length(axis) for axis in axes if axis.kind is not AxisKind.DRAWS)
    return float(keys * _PAIRED_ROWS ** max(0, rows - 1))


def _length(axis: Axis) -> float:
    if isinstance(axis.size, int):
        return axis.size
    return axis.fanout if axis.is_rows else _DISCOVERED_KEYS
