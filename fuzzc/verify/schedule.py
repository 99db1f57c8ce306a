"""The steps, and the ways of running them that save time or memory, compute just the graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from itertools import product

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Attribute, Axis, Draw, Loop, Node, Relational, Window
from fuzzc.ir.procedure import Procedure, PushedFilter, returned
from fuzzc.ir.steps import Body, Repeat, Scan, Stream, closing
from fuzzc.verify.masks import lineage, maker
from fuzzc.verify.structure import require

_ENTRYWISE = nodes.Apply, nodes.KeyAt, nodes.Lookup
_SOURCES_OF_CHANGE = Draw, nodes.State, nodes.Input, nodes.Size


def verify_schedule(procedure: Procedure) -> dict[Node, tuple[Loop, ...]]:
    """Each draw is made at one place. The loops around that place are returned."""
    walk = _Walk()
    walk.body(procedure.checks, set(), None)
    ready: set[Node] = set()
    walk.body(procedure.setup, ready, None)
    walk.body(procedure.release, ready, ())
    for leaf in returned(procedure.result):
        require(leaf.node in ready, leaf.node, "is returned but not computed")
    for cursor, filters in procedure.filters.items():
        for scan, pushed in product(procedure.scans[cursor.table], filters):
            _verify_row_by_row(pushed, scan.cursor, {*scan.body.nodes()}, walk.varying)
    _verify_tiles(procedure)
    return walk.draws


class _Walk:
    def __init__(self) -> None:
        self.draws: dict[Node, tuple[Loop, ...]] = {}
        self.varying: set[Node] = set()
        """What may differ between two passes over one block of rows."""
        self._kernels = 0

    def body(self, body: Body, ready: set[Node], loops: tuple[Loop, ...] | None) -> list[Node]:
        """Add the body's nodes to `ready`, and return those. With no `loops`, it may not draw."""
        added: list[Node] = []
        for step in body.steps:
            inner = [] if isinstance(step, Node) else self._inner(step, ready, loops)
            made = [step] if isinstance(step, Node) else list(closing(step))
            for node in made:
                self._node(node, step, ready, loops)
            made += step.aggregates if isinstance(step, Stream) else ()
            ready.difference_update(inner)
            ready.update(made)
            added += made
        return added

    def _inner(
        self, step: Scan | Repeat | Stream, ready: set[Node], loops: tuple[Loop, ...] | None
    ) -> list[Node]:
        if isinstance(step, Repeat):
            assert isinstance(step.run.op, nodes.Run)
            return self.body(
                step.body, ready, None if loops is None else (*loops, step.run.op.loop)
            )
        self._kernels += 1
        inner = self.body(step.body, ready, None)
        self._kernels -= 1
        if isinstance(step, Stream):
            _verify_stream(step)
            return inner
        for kept in step.body.steps[: step.invariant]:
            assert isinstance(kept, Node)
            fits = kept not in self.varying and not self._kernels
            require(fits, kept, "is kept from one pass to the next, but differs")
        return inner

    def _node(
        self, node: Node, step: object, ready: set[Node], loops: tuple[Loop, ...] | None
    ) -> None:
        later = all(need in ready and need.serial < node.serial for need in node.needs)
        require(later, node, "comes before what it needs")
        op = node.op
        if isinstance(op, _SOURCES_OF_CHANGE) or self.varying & {*node.needs}:
            self.varying.add(node)
        if isinstance(op, Draw):
            require(loops is not None and node not in self.draws, node, "is not drawn just once")
            self.draws[node] = loops or ()
        ends = isinstance(op, Aggregate) and op.whole and op.rows.cursor
        require(ends == (isinstance(step, Scan) and step.cursor), node, "is in the wrong pass")


def _verify_row_by_row(
    pushed: PushedFilter, cursor: nodes.Cursor, kernel: Set[Node], varying: Set[Node]
) -> None:
    """A pushed-down filter runs on rows in any order and company, and for all passes at once."""
    for node in (*pushed.steps, *pushed.masks, *pushed.results):
        sizes = [x.size.op for x in node.axes if isinstance(x.size, Node)]
        own = len(node.axes) == 1 and sizes == [nodes.RowFact(cursor, "count", pushed.table)]
        local = all(need in pushed.steps for need in node.needs if need in kernel)
        plain = isinstance(node.op, (*_ENTRYWISE, nodes.Column)) and node in pushed.steps
        fits = own and local and plain and node in kernel and node not in varying
        require(fits, node, "is pushed down, but is not done row by row, alike in every pass")


def _verify_tiles(procedure: Procedure) -> None:
    deferred, sparse = procedure.tiles.deferred, procedure.tiles.sparse
    for node in sparse:
        counts = isinstance(node.op, Aggregate) and node.op.name == "count"
        require(counts, node, "is kept as sparse counts, but is no count")
    along = {**sparse, **deferred}
    for node in procedure.nodes() if along else ():
        axes = {along[x] for x in (*node.needs, *deferred.keys() & {node}) if x in along}
        whole = node not in deferred and (node.exact or not sparse.keys().isdisjoint(node.needs))
        for axis in axes:
            fits = keeps_groups_apart(node, axis) or (node not in deferred and selects(node, axis))
            require(fits and len(axes) == 1 and not whole, node, "looks across its tiles")


def keeps_groups_apart(node: Node, axis: Axis) -> bool:
    """Whether each entry along `axis` is made from the arguments' entries at that place alone."""
    if axis not in node.axes or node.along_rows:
        return False
    match node.op:
        case nodes.Stack(along) | nodes.Reduce(_, along):
            return along is not axis
        case nodes.Take(taken):
            return axis not in taken
        case nodes.Rename():
            return node.arguments[0].axes[node.axes.index(axis)] is axis
    return isinstance(node.op, _ENTRYWISE)


def selects(node: Node, axis: Axis) -> bool:
    chooses = isinstance(op := node.op, Draw) and op.name == "select" and axis in op.frame
    return chooses and len(node.arguments) == 1


def _verify_stream(stream: Stream) -> None:
    inside = {*stream.body.nodes()} - {*stream.aggregates}
    early = any(need in stream.aggregates for x in stream.body.nodes() for need in x.needs)
    fits = not early and may_stream(stream.join, inside, stream.aggregates)
    require(fits, stream.join, "is streamed, but a step looks across the pairs of two rows")


def may_stream(join: Node, inside: Set[Node], aggregates: Iterable[Node]) -> bool:
    """Each block of a join's pairs has all those of some left rows. Where the blocks are cut
    depends on other people's rows, so no step `inside` may look across two left rows' pairs."""
    every = [*(inside - {join}), *aggregates]
    axes = {axis for node in every for axis in node.axes if made_by(join, axis)}
    has_copies = len({axis.size for axis in axes}) < len(axes)
    return not has_copies and all(_keeps_left_rows_apart(join, x, inside) for x in every)


def made_by(join: Node, axis: Axis) -> bool:
    """Whether these rows are the join's pairs, or were made from each of those."""
    return any(maker(rows) is join for rows in lineage(axis))


def _keeps_left_rows_apart(join: Node, node: Node, inside: Set[Node]) -> bool:
    """Without positions or counts of the pairs, an index into them can only be a left row's."""

    def any_pairs(axes: Sequence[Axis]) -> bool:
        return any(made_by(join, axis) for axis in axes)

    if any(x in inside and x.op == Attribute("size") for x in node.arguments):
        return False
    match node.op:
        case Aggregate(rows=rows, lanes=lanes, whole=whole):
            if not made_by(join, rows):
                return not whole and node in inside
            return not (whole or any_pairs(lanes)) and (node in inside) == any_pairs(node.axes)
        case Relational(name, rows, lanes):
            return name in ("pairs", "split_text") and made_by(join, rows) and not any_pairs(lanes)
        case Window(name) if name not in ("partition_count", "of_partition"):
            parts = node.arguments[: 2 if name == "partition_by" else 1]
            return any(_splits_by_left_row(part, inside) for part in parts)
    moves = Attribute, nodes.Stack, nodes.Reduce, nodes.Rename, nodes.Take, nodes.Spread
    return isinstance(node.op, (*_ENTRYWISE, *moves))


def _splits_by_left_row(partition: Node, inside: Set[Node]) -> bool:
    """Whether the pairs of two left rows are never in one partition."""
    if partition not in inside:
        return False
    if partition.op == Window("partition_by"):
        return any(_splits_by_left_row(part, inside) for part in partition.arguments)
    if isinstance(partition.op, nodes.Spread | nodes.Take):
        return _splits_by_left_row(partition.arguments[0], inside)
    return partition.op == Attribute("left")
