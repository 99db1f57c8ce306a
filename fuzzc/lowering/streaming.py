"""Which joins are never held whole: those whose pairs only feed aggregates inside a row function.

A person's rows, compared with one another, make quadratically many pairs. These are made a block
at a time, each block having all the pairs of some left rows. Where the blocks are cut depends on
other people's rows, so a join is streamed only if no step looks across the pairs of two left rows.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import NamedTuple

from fuzzc.ir.nodes import Aggregate, Cursor, Node, Relational
from fuzzc.verify.schedule import made_by, may_stream

_MOST_NESTED, _DEEPEST_PASS = 3, 8
"""Python allows only so many blocks inside one another."""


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
            if isinstance(node.op, Aggregate) and not any(made_by(join, x) for x in node.axes):
                aggregates.add(node)
            else:
                inside.add(node)
                waiting.append(node)
    scopes = (scope for node in (*inside, *aggregates) for scope in node.scopes)
    depth = max((x.depth for x in scopes if isinstance(x, Cursor)), default=0)
    fits = depth <= _DEEPEST_PASS and may_stream(join, inside, aggregates)
    return Region(inside, aggregates) if fits else None
