"""Which work on the rows of people is done as they are read, before they are arranged by person.

Rows that a filter hides from the whole pass are dropped there, and text gives way to the numbers
and truths that are made of it. The kernel then does just what it would do on the table without
those rows. So a guarantee rests only on this work being done row by row, and not on whether the
rows could really be spared.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Apply, Axis, Column, Cursor, Expand, Node, RowFact, Window
from fuzzc.ir.schedule import Block, Scan
from fuzzc.typing.core.shapes import Sort, TableShape

_MASKS = {"bound": 1, "leaders": 1, "firsts": 1, "bound_keys": 2}
"""The windows that keep some of the rows under a mask, and look at no others; and its place."""

_NUMBERINGS = "cells", "cell_count", "of_cell"
"""Windows whose results are read only under the masks of other nodes."""


@dataclass(frozen=True)
class Sift:
    """`steps` work out the `masks`, which hold of every row that stays, and the `results`."""

    member: str | None
    steps: tuple[Node, ...]
    masks: tuple[Node, ...]
    results: tuple[Node, ...]


def planned(
    setup: Block, every: Iterable[Node], shapes: Mapping[nodes.TableInput, TableShape]
) -> dict[Cursor, tuple[Sift, ...]]:
    """The sifts, if any, of each pass that is the only one over private people.

    Several passes have to agree on the order of a person's rows, which depends on the columns.
    """
    passes = Counter(
        x.table for node in every if isinstance(x := nodes.closed_scope(node.op), Cursor)
    )
    return {
        scan.cursor: tuple(_sifts(scan, shapes[table]))
        for scan in setup.steps
        if isinstance(scan, Scan)
        and (table := scan.cursor.table).private
        and table.has_people
        and passes[table] == len(scan.aggregates)
    }


def columns_read(scan: Scan, sifts: Sequence[Sift]) -> list[Node]:
    """The columns that the kernel itself reads."""
    given = {node for sift in sifts for node in (*sift.masks, *sift.results)}
    needed = _behind(scan.aggregates, {*scan.body.nodes(), *scan.aggregates} - given) - given
    return [x for x in scan.body.nodes() if x in needed and _is_column(x, scan.cursor)]


def _sifts(scan: Scan, shape: TableShape) -> Iterator[Sift]:
    """Whoever has a row in a `people` is present, so only its `owned` tables may lose any."""
    every = [*scan.body.nodes(), *scan.aggregates]
    sizes = {x.axes[-1].size: x.axes[-1] for x in every if _is_column(x, scan.cursor)}
    for size, axis in sizes.items():
        assert isinstance(size, Node) and isinstance(size.op, RowFact)
        name, local = size.op.member, _row_by_row(scan, axis)
        owned = name is None or any(x.name == name and x.owner for x in shape.members)
        masks = _hiding(every, axis, local) if owned else set()
        texts = {x for x in local - masks if x.sort is not Sort.STR and _takes_text(x)}
        results = texts & _behind(scan.aggregates, set(every) - masks - texts)
        if masks or results:
            parts = _behind(masks | results, local) & local, masks, results
            yield Sift(name, *(tuple(sorted(x, key=lambda node: node.serial)) for x in parts))


def _is_column(node: Node, cursor: Cursor) -> bool:
    return isinstance(node.op, Column) and node.op.cursor == cursor


def _takes_text(node: Node) -> bool:
    return any(argument.sort is Sort.STR for argument in node.arguments)


def _row_by_row(scan: Scan, axis: Axis) -> set[Node]:
    """The nodes with a value for each row that depends on that row, and on nothing in the block."""
    local: set[Node] = set()
    for node in scan.body.steps:
        if not isinstance(node, Node) or node.axes != (axis,) or node.exact or node.sizes:
            continue
        entrywise = isinstance(node.op, Apply | nodes.Lookup | nodes.KeyAt | Column)
        if entrywise and node.op != Apply("digest"):
            inner = (x for x in node.arguments if scan.cursor in x.scopes)
            local |= {node} if all(x in local for x in inner) else set()
    return local


def _hiding(every: Sequence[Node], axis: Axis, local: Set[Node]) -> set[Node]:
    """The `local` masks that are part of the mask of all that looks across the rows."""
    parts: dict[Node, set[Node]] = {}
    demands: list[set[Node]] = []
    for node in sorted(every, key=lambda node: node.serial):
        op, arguments = node.op, node.arguments
        if _counts_rows(node, axis):
            return set()
        if op == Apply("and"):
            parts[node] = set[Node]().union(*(parts.get(x, ()) for x in arguments))
        elif node in local and node.sort is Sort.BOOL:
            parts[node] = {node}
        elif isinstance(op, Aggregate | Expand) and op.rows is axis:
            masked = isinstance(op, Aggregate) or op.name in ("KeyIndex", "pairs")
            demands.append(parts.get(arguments[0], set()) if masked else set())
        elif isinstance(op, Window) and axis in arguments[0].axes and op.name not in _NUMBERINGS:
            mask = arguments[_MASKS[op.name]] if op.name in _MASKS else node
            parts[node] = parts.get(mask, set())
            demands.append(parts[node])
    return set.intersection(*demands) if demands else set()


def _counts_rows(node: Node, axis: Axis) -> bool:
    """Whether it knows the rows by their places, or has them beside other rows."""
    others = [x for x in node.axes if x.is_rows and x is not axis]
    if axis.size in node.arguments or any(x.size is axis.size for x in others):
        return True
    by_place = isinstance(node.op, nodes.Position | Aggregate) or (
        isinstance(node.op, RowFact) and node.op.name in ("rank", "number")
    )
    return axis in node.axes and (by_place or bool(others))


def _behind(roots: Iterable[Node], within: Set[Node]) -> set[Node]:
    """The roots, and what they need by way of the nodes `within`."""
    seen, waiting = set[Node](), list(roots)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.needs if node in within else ()
    return seen
