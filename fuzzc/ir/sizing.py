"""Estimates of memory, from which the runtime sizes its blocks of rows and chunks of draws."""

import math
from collections.abc import Iterable

from fuzzc.ir.nodes import Axis, AxisKind, Column, Node, Rename, RowFact
from fuzzc.ir.schedule import Block, Scan

_DISCOVERED_KEYS = 1024
"""A guess at the keys that a `discover` keeps."""

_PAIRED_ROWS = 1024
"""What an array of rows by rows costs for each row, which makes its blocks about that long."""


def draw_width(release: Block) -> int:
    """About how many numbers one draw keeps in memory."""
    return _width(node for node in release.nodes() if varies_by_draw(node))


def row_width(scan: Scan) -> int:
    """About how many numbers one row keeps in memory, for one draw."""
    return _width(node for node in scan.body.nodes() if node.along_rows)


def varies_by_draw(node: Node) -> bool:
    return any(axis.kind is AxisKind.DRAWS for axis in node.axes)


def _width(nodes: Iterable[Node]) -> int:
    return max(1, sum(entries(node) for node in nodes if not _is_free(node)))


def _is_free(node: Node) -> bool:
    """Whether the node is a view of what is there already, and no wider than a scalar column."""
    if isinstance(node.op, Column | RowFact):
        return len(node.axes) < 2
    return isinstance(node.op, Rename)


def entries(node: Node) -> int:
    """About how many numbers a node holds, for one row and one draw."""
    rows = sum(axis.cursor is not None for axis in node.axes)
    keys = math.prod(_length(axis) for axis in node.axes if axis.kind is AxisKind.KEYS)
    return int(keys * _PAIRED_ROWS ** max(0, rows - 1))


def _length(axis: Axis) -> int:
    return axis.size if isinstance(axis.size, int) else _DISCOVERED_KEYS
