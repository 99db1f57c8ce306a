"""The IR's own rules: on axes, on operands, and on the keys of groups."""

import sys
from collections.abc import Iterable

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Apply, Attribute, Axis, AxisKind, Draw, Node, Reduce, Window
from fuzzc.ir.procedure import Returned
from fuzzc.ir.shapes import Sort

_BOUNDS = {"count": 0, "sum": 2, "sum_int": 2, "sum_l1": 1, "sum_l2": 1}
"""The exact aggregates, and how many bounds each has."""


class MalformedError(Exception):
    """The IR breaks one of its own rules."""


def require(condition: bool, node: Node, rule: str) -> None:
    if not condition:
        raise MalformedError(f"{getattr(node.op, 'name', type(node.op).__name__)} {rule}")


def verify_nodes(every: Iterable[Node]) -> None:
    """Axes line up, and each operation is given what it needs to do as the analysis assumes."""
    for node in every:
        axes = set(node.axes)
        given = {axis for argument in node.arguments for axis in argument.axes}
        require(len(axes) == len(node.axes), node, "has an axis twice")
        match node.op:
            case Apply() | nodes.KeyAt() | nodes.Lookup() | nodes.Spread() | nodes.Stack():
                require(given <= axes, node, "drops an axis")
            case nodes.Rename():
                own, source = ([x.size for x in y.axes] for y in (node, *node.arguments))
                require(own == source, node, "changes a length")
            case Aggregate():
                _verify_aggregate(node, node.op, given)
            case Draw():
                _verify_draw(node, node.op, given)
        told = {axis.size for axis in _measured(node) if isinstance(axis.size, Node)}
        require(told <= {*node.sizes}, node, "does not say which sizes it reads")
        require(all(x.sort is Sort.BOOL for x in _tests(node)), node, "takes a number for a truth")
        require(_binds_cleanly(node, given), node, "has an axis both bound and free")
        if node.exact:
            require(_is_exact(node), node, "is said to be exact, or whole, but is not")
        elif not isinstance(node.op, Aggregate):
            later = (axis.kind for axis in node.axes[1:])
            require(AxisKind.DRAWS not in later, node, "does not have the draws first")


def _measured(node: Node) -> tuple[Axis, ...]:
    """The axes whose lengths its code is given. A private length must count as a private need."""
    match node.op:
        case Aggregate(rows=rows) | nodes.Relational(rows=rows):
            return rows, *getattr(node.op, "groups", ())
        case Draw(frame=frame):
            return frame
    return node.axes if isinstance(node.op, nodes.Position | nodes.Spread) else ()


def _tests(node: Node) -> tuple[Node, ...]:
    if node.op in (Apply("and"), Apply("or"), Apply("not")):
        return node.arguments
    return node.arguments[:1] if isinstance(node.op, Aggregate) or node.op == Apply("where") else ()


def _verify_aggregate(node: Node, op: Aggregate, given: set[Axis]) -> None:
    """A key past the one that drops its row would land among another group's or lane's totals."""
    require(given <= {op.rows, *op.lanes} and op.rows.is_rows, node, "drops an axis")
    laid_out = node.axes == op.lanes + op.groups or op.name == "collect"
    require(
        laid_out and len(op.statics) == _BOUNDS.get(op.name, len(op.statics)), node, "is misshapen"
    )
    for axis, key in zip(op.groups, node.arguments[1:], strict=False):
        require(within(key, axis.size), node, "has a key that may leave its axis")
    if op.name in ("sum_l1", "sum_l2"):
        vector, norm, factor = node.arguments[-3:]
        others = node.arguments[:-3] + (norm, factor)
        axes, measured = nodes.normed(norm, op.name.replace("sum", "norm"))
        own = _unspread(measured) is _unspread(vector) and {*axes} <= {*vector.axes}
        apart = all({*axes}.isdisjoint(x.axes) for x in others)
        leads = bool(axes) and op.lanes[: len(axes)] == axes
        require(own and apart and leads, node, "does not clip by the norm")


def _unspread(node: Node) -> Node:
    return _unspread(node.arguments[0]) if isinstance(node.op, nodes.Spread) else node


def _verify_draw(node: Node, op: Draw, given: set[Axis]) -> None:
    given = given | {*(op.guard.axes if op.guard else ())}
    require(given <= {*op.frame, op.among}, node, "shares noise between entries")
    widths = op.statics
    if op.name.startswith("discover_counts"):
        widths, limits = op.statics[:1], op.statics[1:]
        fits = op.name != "discover_counts" or (limits[0] % 1 == 0 and limits[1] <= 1)
        require(fits and min(limits) >= 0, node, "has no proper threshold")
    require(all(x > 0 for x in widths), node, "has no noise")
    if op.discovers:
        counts = all(
            isinstance(x.op, Aggregate) and x.op.name == "key_counts" for x in node.arguments
        )
        require(counts, node, "is not given counts")
        return
    whole = (
        op.name not in ("geometric", "randomized_response") or node.arguments[0].sort is Sort.INT
    )
    chooses = (op.among is not None) == (op.name in ("select", "above_threshold"))
    fits = whole and chooses and node.axes == op.frame and all(x.exact for x in node.arguments)
    require(fits, node, "is not given what it draws around")


def _is_exact(node: Node) -> bool:
    """Whether its arithmetic is on rationals, and on whole numbers if its sort says so."""
    op, operands = node.op, node.arguments
    if isinstance(op, Aggregate):
        return op.name in _BOUNDS and (node.sort is Sort.INT) == (op.name in ("count", "sum_int"))
    if op == Apply("where") or isinstance(op, nodes.Take):
        operands = operands[1:] if isinstance(op, Apply) else operands[:1]
    elif isinstance(op, nodes.Input | nodes.SelectedCounts):
        return True
    statics = op.statics if isinstance(op, Apply) else ()
    whole = all(x.sort is Sort.INT for x in operands) and not any((x or 0) % 1 for x in statics)
    exact = op == Apply("to_exact") or all(x.exact for x in operands)
    return exact and op != Apply("to_machine") and (whole or node.sort is Sort.REAL)


def _binds_cleanly(node: Node, given: set[Axis]) -> bool:
    """An axis that an operation makes is not in its arguments, nor one that it uses up in it."""
    match node.op:
        case Reduce(_, Axis(AxisKind.DRAWS)):
            return False
        case nodes.Stack(axis):
            return axis not in given and axis.size == len(node.arguments)
        case Reduce(name, axis):
            return axis in given and (axis in node.axes) == (name in ("cumsum", "eigen"))
        case nodes.Take(taken):
            source, *indices = node.arguments
            free = {*source.axes} - {*taken} | {axis for index in indices for axis in index.axes}
            keeps_draws = all(axis.kind is not AxisKind.DRAWS for axis in taken)
            return keeps_draws and {*taken} <= {*source.axes} and free == {*node.axes}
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
        case nodes.Constant(int(value)):
            return 0 <= value <= max(limit, 0)
        case nodes.Position():
            return _fits(index.axes[0].size, most, spare=1)
        case Reduce("argmin" | "argmax", axis):
            return _fits(axis.size, most, spare=1)
        case Draw(name, among=Axis(size=size)):
            return _fits(size, most, spare=name == "select")
        case nodes.Lookup(keys, missing):
            return max(len(keys) - 1, missing) <= limit
        case Apply("locate" | "find"):
            found = index.arguments[0]
            return (
                isinstance(most, Node) and most.op == Attribute("size") and found in most.arguments
            )
        case Apply("min"):
            # A lower limit would merge keys, where this one drops their rows.
            return is_position(index.arguments[0]) and index.arguments[1].constant == most
        case nodes.Rename() | nodes.Take() | nodes.Spread():
            return within(index.arguments[0], most)
        case Window("of_partition"):
            return within(index.arguments[1], most)
        case Apply("where"):
            return all(within(side, most) for side in index.arguments[1:])
        case Attribute("item") if isinstance(index.arguments[0].op, Aggregate):
            return within(index.arguments[0].arguments[1], most)
        case Attribute("left"):
            made = index.arguments[0].op
            if isinstance(made, nodes.Relational):
                return _fits(made.rows.size, most, spare=made.name != "concatenated")
        case nodes.RowFact(cursor, "person", table) if table is not None:
            return isinstance(most, Node) and most.op == nodes.RowFact(cursor, "count")
        case nodes.Column(cursor, (int(at),)) if cursor.table.source is not None:
            held = [part.op for part in cursor.table.source.arguments]
            sizes = [x.size for op in held if isinstance(op, Aggregate) for x in op.groups[at:][:1]]
            return len(sizes) == len(held) and all(_fits(size, most, spare=0) for size in sizes)
    return False


def is_position(index: Node) -> bool:
    return within(index, sys.maxsize)


def _fits(size: int | Node, most: int | Node, spare: int) -> bool:
    return size is most or (
        isinstance(size, int) and isinstance(most, int) and size - spare <= most
    )
