"""The IR's own rules: on order, on axes, and on the keys of groups."""

import sys
from collections.abc import Iterable, Sequence

from fuzzc.ir.nodes import (
    Aggregate,
    Apply,
    Attribute,
    Axis,
    AxisKind,
    Column,
    Constant,
    Draw,
    KeyAt,
    Lookup,
    Node,
    Position,
    Reduce,
    Relational,
    Rename,
    RowFact,
    Spread,
    Stack,
    Take,
    Window,
)
from fuzzc.ir.procedure import Returned
from fuzzc.ir.steps import Body, Stream, closing


class MalformedError(Exception):
    """The IR breaks one of its own rules."""


def require(condition: bool, node: Node, rule: str) -> None:
    if not condition:
        raise MalformedError(f"{getattr(node.op, 'name', type(node.op).__name__)} {rule}")


def verify_order(blocks: Sequence[Body], roots: Iterable[Node]) -> None:
    """Every node is computed before it is used, and used only inside its block."""
    ready: set[Node] = set()
    for block in blocks:
        _walk(block, ready)
    for root in roots:
        require(root in ready, root, "is returned but not computed")


def _walk(block: Body, ready: set[Node]) -> list[Node]:
    """Add the block's nodes to `ready`, and return those added."""
    added: list[Node] = []
    for step in block.steps:
        inner = [] if isinstance(step, Node) else _walk(step.body, ready)
        nodes = [step] if isinstance(step, Node) else list(closing(step))
        for node in nodes:
            require(ready.issuperset(node.needs), node, "comes before what it needs")
        nodes += step.aggregates if isinstance(step, Stream) else ()
        ready.difference_update(inner)
        ready.update(nodes)
        added += nodes
    return added


def verify_shapes(nodes: Iterable[Node]) -> None:
    """Axes line up, and exact numbers stay out of row work."""
    for node in nodes:
        axes = set(node.axes)
        given = {axis for argument in node.arguments for axis in argument.axes}
        require(len(axes) == len(node.axes), node, "has an axis twice")
        match node.op:
            case Apply() | KeyAt() | Lookup() | Spread() | Stack():
                require(given <= axes, node, "drops an axis")
            case Rename():
                require(len(given) == len(axes), node, "changes the number of axes")
            case Aggregate(rows=rows, lanes=lanes):
                require(given <= {rows, *lanes}, node, "drops an axis")
            case Draw(frame=frame, among=among):
                require(given <= {*frame, among}, node, "shares noise between entries")
        require(_binds_cleanly(node, given), node, "has an axis both bound and free")
        if not node.exact and not isinstance(node.op, Aggregate):
            later = (axis.kind for axis in node.axes[1:])
            require(AxisKind.DRAWS not in later, node, "does not have the draws first")
        for axis in axes:
            require(axis.cursor is None or axis.cursor in node.scopes, node, "outlives its rows")


def _binds_cleanly(node: Node, given: set[Axis]) -> bool:
    """An axis that an operation makes is not in its arguments, nor one that it uses up in it."""
    match node.op:
        case Stack(axis):
            return axis not in given
        case Reduce(name, axis):
            return axis in given and (axis in node.axes) == (name == "cumsum")
        case Take(taken):
            source, *indices = node.arguments
            free = {*source.axes} - {*taken} | {axis for index in indices for axis in index.axes}
            return {*taken} <= {*source.axes} and free == {*node.axes}
        case Aggregate(rows=rows, groups=groups):
            return rows not in node.axes and given.isdisjoint(groups)
        case Draw(frame=frame, among=among):
            return among not in frame and len({*frame}) == len(frame)
    return True


def verify_results(leaves: Iterable[Returned]) -> None:
    """Each vector around a part of the result has an axis of its own, and no other is left."""
    for leaf in leaves:
        axes = {*leaf.axes}
        fits = len(axes) == len(leaf.axes) and axes.issuperset(leaf.node.axes)
        require(fits, leaf.node, "is returned with an axis both bound and free")


def verify_group_keys(nodes: Iterable[Node]) -> None:
    """A row's key is a position on its group's axis, or the one past the end that drops the row.

    Any other would land among the totals of another group, lane or draw.
    """
    for node in nodes:
        if isinstance(node.op, Aggregate):
            for axis, key in zip(node.op.groups, node.arguments[1:], strict=False):
                require(within(key, axis.size), node, "has a key that may leave its axis")


def within(index: Node, most: int | Node) -> bool:
    """Whether every entry is from 0 to `most`."""
    limit = most if isinstance(most, int) else -1
    if (
        isinstance(most, Node)
        and most.op == Window("partition_count")
        and most.arguments[0] is index
    ):
        return True
    match index.op:
        case Constant(int(value)):
            return 0 <= value <= max(limit, 0)
        case Position():
            return _fits(index.axes[0].size, most, spare=1)
        case Reduce("argmin" | "argmax", axis):
            return _fits(axis.size, most, spare=1)
        case Draw(name, among=Axis(size=size)):
            return _fits(size, most, spare=name == "select")
        case Lookup(keys, missing):
            return max(len(keys) - 1, missing) <= limit
        case Apply("locate" | "find"):
            found = index.arguments[0]
            return (
                isinstance(most, Node) and most.op == Attribute("size") and found in most.arguments
            )
        case Apply("min"):
            parts = index.arguments
            return all(map(_is_position, parts)) and any(within(x, most) for x in parts)
        case Rename() | Take() | Spread():
            return within(index.arguments[0], most)
        case Window("of_partition"):
            return within(index.arguments[1], most)
        case Apply("where"):
            return all(within(side, most) for side in index.arguments[1:])
        case Attribute("item") if isinstance(index.arguments[0].op, Aggregate):
            return within(index.arguments[0].arguments[1], most)
        case Attribute("left"):
            made = index.arguments[0].op
            return isinstance(made, Relational) and _fits(made.rows.size, most, spare=1)
        case RowFact(cursor, "person", table) if table is not None:
            return isinstance(most, Node) and most.op == RowFact(cursor, "count")
        case Column(cursor, (int(at),)) if cursor.table.source is not None:
            held = [part.op for part in cursor.table.source.arguments]
            sizes = [x.size for op in held if isinstance(op, Aggregate) for x in op.groups[at:][:1]]
            return len(sizes) == len(held) and all(_fits(size, most, spare=0) for size in sizes)
    return False


def _is_position(index: Node) -> bool:
    return within(index, sys.maxsize)


def _fits(size: int | Node, most: int | Node, spare: int) -> bool:
    return size is most or (
        isinstance(size, int) and isinstance(most, int) and size - spare <= most
    )
