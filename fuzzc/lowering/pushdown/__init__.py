"""Which work on the rows of people is done as they are read, before they are sorted by person.

Rows that a filter hides from the whole pass are dropped there, and text gives way to the numbers
and truths that are made of it. The kernel then does just what it would do on the tables without
those rows. So a guarantee rests only on this work being done row by row, and not on whether the
rows could really be spared, which `demands` works out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Apply, Axis, Column, Cursor, Node, RowFact
from fuzzc.ir.procedure import Sift
from fuzzc.ir.shapes import Member, Sort, TableShape
from fuzzc.ir.steps import Body, Scan
from fuzzc.lowering.pushdown.required_rows import Demands, Link
from fuzzc.lowering.schedule import in_order


def planned(
    setup: Body, every: Iterable[Node], shapes: Mapping[nodes.TableInput, TableShape]
) -> dict[Cursor, tuple[Sift, ...]]:
    """The sifts, if any, of each pass that is the only one over private people.

    Several passes have to agree on the order of a person's rows, which depends on the columns.
    """
    scopes = (nodes.closed_scope(node.op) for node in every)
    aggregates = Counter(scope.table for scope in scopes if isinstance(scope, Cursor))
    return {
        scan.cursor: tuple(_sifts(scan, shapes[table].members))
        for scan in setup.steps
        if isinstance(scan, Scan)
        and (table := scan.cursor.table).private
        and table.has_people
        and aggregates[table] == len(scan.aggregates)
    }


def columns_read(scan: Scan, sifts: Sequence[Sift]) -> list[Node]:
    """The columns that the kernel itself reads."""
    given = {node for sift in sifts for node in sift.replaces}
    needed = _behind(scan.aggregates, {*scan.body.nodes(), *scan.aggregates} - given) - given
    return [x for x in scan.body.nodes() if x in needed and _is_column(x, scan.cursor)]


def _sifts(scan: Scan, members: Sequence[Member]) -> Iterator[Sift]:
    """Whoever has a row in a `people` is present, so only its `owned` tables may lose any."""
    every = {*scan.body.nodes(), *scan.aggregates}
    axes = {_member_of(x): x.axes[-1] for x in scan.body.nodes() if _is_column(x, scan.cursor)}
    local = _row_by_row(scan, {*axes.values()})
    demands = Demands(every, local)

    def sift(name: str | None, masks: Set[Node], results: Set[Node], hides: str | None) -> Sift:
        steps = _behind({*masks, *results}, local) & local
        return Sift(name, in_order(steps), in_order(masks), in_order(results), hides)

    for name, axis in axes.items():
        member = next((x for x in members if x.name == name), None)
        link = _link(member, members, scan.cursor) if member else None
        hiding = demands.hiding(axis, link) if member is None or member.owner else set()
        masks = {mask for mask in hiding if mask.axes == (axis,)}
        texts = {x for x in local - masks if x.axes == (axis,) and _leaves_text_behind(x)}
        results = texts & _behind(scan.aggregates, every - masks - texts)
        if masks or results:
            yield sift(name, masks, results, None)
        if member and member.owner and hiding - masks:
            yield sift(member.owner[0], hiding - masks, set(), name)


def _link(member: Member, members: Sequence[Member], cursor: Cursor) -> Link | None:
    """A table that owns another keeps the rows of a hidden owner, for that one to find them."""
    if member.owner is None or any(x.owner and x.owner[0] == member.name for x in members):
        return None
    return Link(
        Column(cursor, (member.name, member.column), False), Column(cursor, member.owner, False)
    )


def _is_column(node: Node, cursor: Cursor) -> bool:
    return isinstance(node.op, Column) and node.op.cursor == cursor


def _member_of(column: Node) -> str | None:
    size = column.axes[-1].size
    assert isinstance(size, Node) and isinstance(size.op, RowFact)
    return size.op.member


def _leaves_text_behind(node: Node) -> bool:
    return node.sort is not Sort.STR and any(x.sort is Sort.STR for x in node.arguments)


def _row_by_row(scan: Scan, axes: Set[Axis]) -> set[Node]:
    """The nodes with a value for each row that depends on that row, and on no more of the block."""
    local: set[Node] = set()
    for node in scan.body.steps:
        if (
            isinstance(node, Node)
            and isinstance(node.op, Apply | nodes.Lookup | nodes.KeyAt | Column)
            and node.op != Apply("digest")
            and len(node.axes) == 1
            and node.axes[0] in axes
            and not node.exact
            and all(x in local for x in node.needs if scan.cursor in x.scopes)
        ):
            local.add(node)
    return local


def _behind(roots: Iterable[Node], within: Set[Node]) -> set[Node]:
    """The roots, and what they need by way of the nodes `within`."""
    seen, waiting = set[Node](), list(roots)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.needs if node in within else ()
    return seen
