"""Which joins are never held whole: those whose pairs only feed aggregates inside a row function.

A person's rows, compared with one another, make quadratically many pairs. These are made a block
at a time, each block having all the pairs of some left rows. Where the blocks are cut depends on
other people's rows, so a join is streamed only if no step looks across the pairs of two left rows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import NamedTuple

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Attribute, Axis, Cursor, Node, Relational, Window

_MOST_NESTED, _DEEPEST_PASS = 3, 8
"""Python allows only so many blocks inside one another."""

_ENTRY_BY_ENTRY = (
    *(nodes.Apply, nodes.KeyAt, nodes.Lookup, nodes.Attribute),
    *(nodes.Stack, nodes.Reduce, nodes.Rename, nodes.Take, nodes.Spread),
)
"""Along rows, that is. Some of these do look across the keys of a vector."""


class Region(NamedTuple):
    """The nodes that are made for each block of pairs, and the aggregates in which they end."""

    inside: Set[Node]
    aggregates: Set[Node]


def streamed(roots: Sequence[Node]) -> dict[Node, Region]:
    """The region of each join that can be streamed. One that lies inside another comes after it."""
    readers = _readers(roots)
    regions: dict[Node, Region] = {}
    for join in sorted(filter(_is_join, readers), key=lambda node: node.serial):
        if (region := _region(join, readers)) is None or not region.inside.isdisjoint(roots):
            continue
        around = [x.inside for x in regions.values() if not x.inside.isdisjoint(region.inside)]
        if len(around) < _MOST_NESTED and all(join in inside for inside in around):
            regions[join] = region
    return regions


def _readers(roots: Iterable[Node]) -> dict[Node, list[Node]]:
    readers: dict[Node, list[Node]] = defaultdict(list, {root: [] for root in roots})
    waiting = list(readers)
    while waiting:
        node = waiting.pop()
        for need in node.needs:
            if need not in readers:
                waiting.append(need)
            readers[need].append(node)
    return readers


def _is_join(node: Node) -> bool:
    return isinstance(node.op, Relational) and node.op.name == "pairs"


def _region(join: Node, readers: Mapping[Node, Sequence[Node]]) -> Region | None:
    inside, aggregates, waiting = {join}, set[Node](), [join]
    while waiting:
        for node in readers[waiting.pop()]:
            if node in inside or node in aggregates:
                continue
            if isinstance(node.op, Aggregate) and not any(_made_by(join, x) for x in node.axes):
                aggregates.add(node)
            else:
                inside.add(node)
                waiting.append(node)
    every = [*(inside - {join}), *aggregates]
    axes = {axis for node in every for axis in node.axes if _made_by(join, axis)}
    has_copies = len({axis.size for axis in axes}) < len(axes)
    depths = (x.depth for node in every for x in node.scopes if isinstance(x, Cursor))
    if has_copies or max(depths, default=0) > _DEEPEST_PASS:
        return None
    apart = all(_keeps_left_rows_apart(join, node, inside) for node in every)
    return Region(inside, aggregates) if apart else None


def _made_by(join: Node, axis: Axis) -> bool:
    """Whether these rows are the join's pairs, or were made from each of those."""
    while isinstance(axis.size, Node) and axis.size.op == Attribute("size"):
        (made,) = axis.size.arguments
        if made is join or not isinstance(made.op, Relational):
            return made is join
        axis = made.op.rows
    return False


def _keeps_left_rows_apart(join: Node, node: Node, inside: Set[Node]) -> bool:
    """Without positions or counts of the pairs, an index into them can only be a left row index."""
    if any(x in inside and x.op == Attribute("size") for x in node.arguments):
        return False
    match node.op:
        case Aggregate(rows=rows, lanes=lanes, whole=whole):
            return not (whole or _made_by(join, rows) and any(_made_by(join, x) for x in lanes))
        case Relational(name, rows, lanes):
            apart = name in ("pairs", "split_text") and _made_by(join, rows)
            return apart and not any(_made_by(join, x) for x in lanes)
        case Window(name) if name not in ("partition_count", "of_partition"):
            return _splits_by_left_row(node.arguments[0], inside) or (
                name == "partition_by" and _splits_by_left_row(node.arguments[1], inside)
            )
    return isinstance(node.op, _ENTRY_BY_ENTRY)


def _splits_by_left_row(partition: Node, inside: Set[Node]) -> bool:
    """Whether the pairs of two left rows are never in one partition."""
    if partition not in inside:
        return False
    if partition.op == Window("partition_by") or isinstance(
        partition.op, nodes.Spread | nodes.Take
    ):
        parts = partition.arguments if isinstance(partition.op, Window) else partition.arguments[:1]
        return any(_splits_by_left_row(part, inside) for part in parts)
    return partition.op == Attribute("left")
