"""New axes of rows. Each new row is a row of one table, the left, beside a row of another.

A join, `flat_map`, `each_user` and a filter on equality are all made of this one step. The new rows
keep their left rows' mask, groups and person, so whatever held of those holds of them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fuzzc.ir.nodes import (
    Aggregate,
    Apply,
    Attribute,
    Axis,
    AxisKind,
    Cursor,
    Node,
    Option,
    Relational,
    Take,
    Window,
    ordered,
    without,
)
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import indexing, scalars
from fuzzc.lowering.bags import windows
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.indexing import Substitution
from fuzzc.lowering.plans import Group, Person, Rows, group_of
from fuzzc.lowering.values import UNIT, Block, map_nodes

Keys = Sequence[tuple[Node, Node]]
Lift = Callable[[Node], Node]


@dataclass(frozen=True)
class Joined:
    """`rows` have no value yet. Those that are `matched` have a row of the right side.

    `left` and `right` bring each side's nodes to the new axis. `partition` tells apart the left
    rows, and any groups that only the right side has.
    """

    rows: Block
    matched: Node
    left: Lift
    right: Lift
    partition: Node


def relational(
    graph: Graph, name: str, rows: Axis, arguments: Sequence[Node], **options: Option
) -> Node:
    lanes = without(ordered(*(argument.axes for argument in arguments)), rows)
    op = Relational(name, rows, lanes, tuple(options.items()))
    return graph.node(op, tuple(arguments), Sort.UNIT, (), sized=[rows])


def new_axis(graph: Graph, size: Node, fanout: float = 1, kind: AxisKind = AxisKind.ROWS) -> Axis:
    cursors = [scope for scope in size.scopes if isinstance(scope, Cursor)]
    cursor = max(cursors, key=lambda cursor: cursor.depth, default=None)
    return graph.row_axis(size, cursor, kind, fanout)


def join_indices(graph: Graph, made: Node, fanout: float) -> Callable[[str, Sort], Node]:
    """Reads join indices, which all run along one new axis."""
    assert isinstance(op := made.op, Relational)
    axis = new_axis(
        graph, graph.node(Attribute("size"), (made,), Sort.INT, ()), fanout * op.rows.fanout
    )

    def part(name: str, sort: Sort) -> Node:
        if name == "valid" and not op.lanes:
            return graph.constant(True)
        return graph.node(Attribute(name), (made,), sort, (*op.lanes, axis))

    return part


def join_rows(
    graph: Graph, left: Block, right: Block, keys: Keys = (), unmatched: bool = False
) -> Joined:
    """Every pair of rows whose keys and shared groups agree. With `unmatched`, a left row that has
    no pair still gives at least one new row."""
    mine = {group.axis: left.resolved(group.key) for group in left.groups}
    right = ungrouped(graph, right, lambda axis: axis.kind is AxisKind.KEYS and axis not in mine)
    theirs = {group.axis: right.resolved(group.key) for group in right.groups}
    keys = [(left.resolved(a), right.resolved(b)) for a, b in keys]
    nested = left.axis in theirs
    shared = [g.axis for g in right.groups if g.axis in mine and (g.summed or not nested)]
    keys += [(mine[axis], theirs[axis]) for axis in shared]
    if not nested and not any(axis.is_rows for axis in shared):
        ours, others = (_enclosing(graph, rows) for rows in (left, right))
        keys += [(ours[axis], others[axis]) for axis in ours if axis in others][:1]
    # Pairs are made afresh along any axis on which a left key varies, so it cannot be a group too.
    lanes = [x for x in theirs if x is not left.axis and any(x in a.axes for a, _ in keys)]
    keys += [(graph.position(lane), theirs[lane]) for lane in lanes]
    if nested:
        axis, left_index, unchecked = right.axis, theirs[left.axis], keys
        valid = matched = graph.constant(True)
        placed: Lift = right.resolved
    else:
        blocked = {left.axis, *mine}
        indexed = [pair for pair in keys if _can_index(pair[1], right.axis, blocked)]
        unchecked = [pair for pair in keys if pair not in indexed]
        part = _pairs(graph, left, right, indexed, unmatched)
        left_index, valid = part("left", Sort.INT), part("valid", Sort.BOOL)
        axis, matched = (
            left_index.axes[-1],
            part("matched", Sort.BOOL) if unmatched else graph.constant(True),
        )
        to_pair = _gathering(graph, right.axis, part("right", Sort.INT))
        to_left = Substitution(graph, left.axis, left_index)

        def placed(node: Node) -> Node:
            if right.axis is left.axis:
                return to_pair(right.resolved(node))
            return to_left(to_pair(right.resolved(node)))

    def lifted(node: Node) -> Node:
        return indexing.take(graph, left.resolved(node), {left.axis: left_index})

    # Where the right side lives inside a row function, that row fixes these groups.
    loose = {group.axis for group in right.groups if not (group.summed or nested)}
    groups = [
        group_of(graph, group.axis, lifted(group.key), group.summed and group.axis not in loose)
        for group in left.groups
    ]
    extra = [
        group_of(graph, group.axis, placed(group.key), group.summed)
        for group in right.groups
        if group.axis not in (*mine, *lanes, left.axis)
    ]
    person = left.person and Person(*map(lifted, left.person))
    keep = scalars.both(graph, lifted(left.keep), valid)
    identity = tuple(map(lifted, left.identity))
    rows: Block = Rows(
        axis, UNIT, keep, identity, (*groups, *extra), left.whole, left.choices, person
    )
    for a, b in unchecked:
        matched = scalars.both(graph, matched, _same(graph, lifted(a), placed(b)))
    if nested or not _is_indexed_out(right):
        matched = scalars.both(graph, matched, placed(right.keep))
    partition = _partition(graph, rows, left_index, extra)
    return Joined(
        rows, rows.resolved(matched), lifted, lambda node: rows.resolved(placed(node)), partition
    )


def _enclosing(graph: Graph, rows: Block) -> dict[Axis, Node]:
    """Each row's position among the rows or people that it lies inside, at any remove.

    A table that a row holds may have been made before that row was given to a person's function.
    """
    found = {x.axis: rows.resolved(x.key) for x in rows.groups if x.axis.is_rows}
    for outer in reversed(graph.open_rows):
        for group in context(graph, outer) if outer in found else ():
            if group.axis.is_rows and group.axis not in found:
                found[group.axis] = indexing.take(graph, group.key, {outer: found[outer]})
    return found


def matches_only(graph: Graph, left: Block, made: Joined) -> Joined:
    """The same join. If each pair is put to a test, those that fail it are never held together."""
    rows, keep = made.rows, made.rows.resolved(made.matched)
    left_index = made.left(graph.position(left.axis))
    if keep.axes != (rows.axis,) or left_index.axes != keep.axes or not _tests_pairs(keep):
        return made

    def collection(node: Node) -> Node:
        op = Aggregate("collect", (), rows.axis, without(node.axes, rows.axis), (), whole=False)
        return graph.node(op, (keep, node), Sort.UNIT, (), sized=[rows.axis])

    size = graph.node(Attribute("size"), (collection(left_index),), Sort.INT, ())
    axis = new_axis(graph, size, rows.axis.fanout)

    def collected(node: Node) -> Node:
        if rows.axis not in node.axes:
            return node
        lanes = ordered(without(node.axes, rows.axis))
        node = graph.spread(node, (*lanes, rows.axis))
        return graph.node(Attribute("item"), (collection(node),), node.sort, (*lanes, axis))

    def lifted(node: Node) -> Node:
        return indexing.take(graph, left.resolved(node), {left.axis: collected(left_index)})

    keys = {group.axis: lifted(group.key) for group in left.groups}
    groups = (
        group_of(graph, x.axis, keys.get(x.axis) or collected(x.key), x.summed) for x in rows.groups
    )
    fewer = replace(
        rows,
        axis=axis,
        keep=lifted(left.keep),
        identity=tuple(map(lifted, left.identity)),
        groups=tuple(groups),
        person=left.person and Person(*map(lifted, left.person)),
    )
    partition = _partition(graph, fewer, collected(left_index), fewer.groups[len(left.groups) :])
    return Joined(
        fewer, graph.constant(True), lifted, lambda x: collected(made.right(x)), partition
    )


def _tests_pairs(keep: Node) -> bool:
    """Whether a mask is more than the masks of the two sides, on rows that a join made."""
    size = keep.axes[-1].size
    made = size.arguments[0].op if isinstance(size, Node) and size.op == Attribute("size") else None
    if not (isinstance(made, Relational) and made.name == "pairs"):
        return False
    seen, waiting = {keep}, [keep]
    while waiting:
        node = waiting.pop()
        if node.op == Apply("and"):
            waiting += {*node.arguments} - seen
            seen.update(node.arguments)
        elif node.axes and not isinstance(node.op, Take | Attribute):
            return True
    return False


def _partition(graph: Graph, rows: Block, left_index: Node, further: Sequence[Group]) -> Node:
    partition = windows.rows_last(graph, rows, left_index)
    for group in further:
        if group.summed:
            partition = windows.window(
                graph, Window("partition_by"), [partition, group.key], Sort.INT
            )
    return partition


def _can_index(key: Node, rows: Axis, blocked: set[Axis]) -> bool:
    """A key that differs with the left row, or with its group, is compared pair by pair instead."""
    return not any(axis in blocked or axis.is_rows for axis in without(key.axes, rows))


def _is_indexed_out(right: Block) -> bool:
    return right.resolved(right.keep).axes == (right.axis,)


def _pairs(
    graph: Graph, left: Block, right: Block, keys: Keys, unmatched: bool
) -> Callable[[str, Sort], Node]:
    lanes = without(ordered(*(key.axes for _, key in keys)), right.axis)
    keys = [*keys, *((graph.position(lane),) * 2 for lane in lanes)]
    everything = graph.constant(True)
    wanted = right.resolved(right.keep) if _is_indexed_out(right) else everything
    index = relational(graph, "KeyIndex", right.axis, [wanted, *(b for _, b in keys)])
    keep = left.resolved(left.keep)
    arguments = [keep if keep.axes == (left.axis,) else everything, index, *(a for a, _ in keys)]
    made = relational(graph, "pairs", left.axis, arguments, unmatched=unmatched or None)
    # A chain of joins is guessed to double the rows once. The runtime cuts a block that grows more.
    return join_indices(graph, made, max(1, 2 / left.axis.fanout))


def _gathering(graph: Graph, axis: Axis, index: Node) -> Lift:
    """Work on the right side alone is done once; work on both sides, for each pair."""
    for_each_pair = Substitution(graph, axis, index)
    return lambda node: (
        indexing.take(graph, node, {axis: index}) if node.axes == (axis,) else for_each_pair(node)
    )


def _same(graph: Graph, a: Node, b: Node) -> Node:
    """Equality of keys, under which NaN is NaN."""
    same = scalars.compare(graph, "eq", a, b)
    if a.sort is not Sort.REAL:
        return same
    nans = (scalars.compare(graph, "ne", x, x) for x in (a, b))
    return scalars.either(graph, same, scalars.both(graph, *nans))


def ungrouped(graph: Graph, rows: Block, chosen: Callable[[Axis], bool]) -> Block:
    """The same rows, with the chosen groups as lanes of the mask."""
    for group in rows.groups:
        if group.summed and chosen(group.axis):
            here = scalars.compare(
                graph, "eq", rows.resolved(group.key), graph.position(group.axis)
            )
            others = tuple(other for other in rows.groups if other is not group)
            rows = replace(rows.only(graph, here), groups=others)
    return rows


def numbered(graph: Graph, made: Joined, rows: Block) -> Block:
    """The new rows, each with an identity of its own, so that each gets its own coin."""
    rank = windows.window(
        graph, Window("ranks"), [made.partition, rows.resolved(rows.keep)], Sort.INT
    )
    return replace(rows, identity=(*rows.identity, rank))


def compacted(graph: Graph, rows: Block, chosen: Node, share: float) -> Block:
    """The rows that an operator chose, about this share of all. Only they are worked on."""
    part = join_indices(graph, chosen, share)
    left_index = part("left", Sort.INT)
    recomputed = Substitution(graph, rows.axis, left_index)

    def lifted(node: Node) -> Node:
        return indexing.take(graph, rows.resolved(node), {rows.axis: left_index})

    return replace(
        rows,
        axis=left_index.axes[-1],
        value=map_nodes(lambda node: recomputed(rows.resolved(node)), rows.value),
        keep=scalars.both(graph, lifted(rows.keep), part("valid", Sort.BOOL)),
        identity=tuple(map(lifted, rows.identity)),
        groups=tuple(group_of(graph, x.axis, lifted(x.key), x.summed) for x in rows.groups),
        person=rows.person and Person(*map(lifted, rows.person)),
    )


def context(graph: Graph, axis: Axis) -> tuple[Group, ...]:
    """The groups of the row function that runs along `axis`, which its own tables only read."""
    return tuple(
        group_of(graph, group.axis, rows.resolved(group.key), summed=False)
        for rows in graph.open_blocks
        if rows.axis is axis
        for group in rows.groups
    )


def belonging(graph: Graph, rows: Block, outer: Axis, keys: Keys = ()) -> Block:
    """The rows that each row of `outer` sees, grouped by it: all, or those whose keys match."""
    each: Block = Rows(outer, UNIT, graph.constant(True), (), context(graph, outer), whole=False)
    made = join_rows(graph, each, rows, keys)
    group = group_of(graph, outer, made.left(graph.position(outer)))
    return replace(
        made.rows.only(graph, made.matched),
        value=map_nodes(made.right, rows.value),
        groups=(*made.rows.groups, group),
        whole=rows.whole,
        choices=rows.choices,
        person=rows.person and Person(*map(made.right, rows.person)),
    )
