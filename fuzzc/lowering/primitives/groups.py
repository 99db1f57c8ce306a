"""`group_by`, `group_on` and `discover`. The body is lowered once, for all the keys together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

from fuzzc.ir import certificate
from fuzzc.ir.certificate import Groups
from fuzzc.ir.nodes import Attribute, Axis, AxisKind, Draw, Node, SelectedCounts, ordered, without
from fuzzc.ir.shapes import DiscoveredShape, DistShape, KeyNames, KeyShape, Sort
from fuzzc.lowering import claims, indexing, scalars, values
from fuzzc.lowering.bags.gathering import blocks, gathered
from fuzzc.lowering.bags.joining import relational, ungrouped
from fuzzc.lowering.bags.row_keys import from_parts, key_parts
from fuzzc.lowering.bags.windows import in_few_keys, one_row_each
from fuzzc.lowering.graph import Graph, pushed
from fuzzc.lowering.keys import position_of, sought
from fuzzc.lowering.primitives.aggregates import aggregate, changed, on_each
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.values import (
    UNIT,
    Block,
    Discovered,
    Discovery,
    Distribution,
    Function,
    Parts,
    Table,
    Value,
    Vector,
    expect,
)
from fuzzc.typing.core.static_keys import sorts_of


def _keyed(call: Call, limit: Callable[[Block, Value], tuple[Block, Sequence[Node]]]) -> Table:
    """The call's table, each row paired with the scalars that `limit` makes of the author's key."""
    table, key_of = call.arguments[0], _key_function(call)
    if isinstance(call.shape, DistShape):
        table = claims.told_apart(call.graph, table)

    def pair(rows: Block) -> Block:
        rows, key = limit(rows, on_each(call.graph, key_of, rows))
        return replace(rows, value=Parts({"row": rows.value, **dict(enumerate(key))}))

    return changed(table, pair)


def _key(rows: Block) -> list[Node]:
    return [expect(Node, x) for at, x in expect(Parts, rows.value).parts.items() if at != "row"]


def _listed(rows: Block) -> Node:
    """Each row's position, where that is what it was paired with."""
    return _key(rows)[0]


def _group(
    graph: Graph, keyed: Table, locate: Callable[[Block], Node], count: int | Node, position: Node
) -> Table:
    def narrow(rows: Block) -> Block:
        group = rows.in_group(graph, locate(rows), count, position)
        return replace(group, value=expect(Parts, rows.value).parts["row"])

    return replace(changed(keyed, narrow), name="group")


def _in_few_keys(call: Call, rows: Block, most: int, *key: Node) -> Block:
    fewer = in_few_keys(call.graph, rows, most, *key)
    call.watch.past_l(rows, fewer)
    return fewer


def _group_by(call: Call) -> Value:
    graph, keys, body = call.graph, call.keys, call.arguments[2]

    def limit(rows: Block, key: Value) -> tuple[Block, list[Node]]:
        position = position_of(graph, keys, key, missing=len(keys))
        graph.hints.setdefault(position, "group")
        call.watch.keyed(rows, key, position, keys)
        if call.numbers and call.numbers[0] < len(keys):
            listed = scalars.compare(graph, "lt", position, graph.constant(len(keys)))
            rows = _in_few_keys(call, rows.only(graph, listed), int(call.numbers[0]), position)
        return rows, [position]

    @cache
    def keyed() -> Table:
        return _keyed(call, limit)

    def group(position: Node) -> Table:
        graph.key_origins.group(position, keys, _key_names(call))
        return _group(graph, keyed(), _listed, len(keys), position)

    def draw() -> Value:
        axis = graph.axis(len(keys))
        return Vector(keys, axis, _drawn_in_each(call, axis, group(graph.position(axis))))

    if isinstance(call.shape, DistShape):
        return Distribution(draw)
    return values.tabulate(graph, keys, lambda at: values.call(body, group(at), call.moves()))


def _drawn_in_each(
    call: Call, axis: Axis, group: Table, units: certificate.Table | None = None
) -> Value:
    graph, body = call.graph, call.arguments[-1]
    around = partial(Groups, axis, units or _units(call, group))
    with pushed(graph.frame, axis):
        return graph.recorder.inside(
            around, lambda: values.draw(values.call(body, group, claims.ONE_UNIT))
        )


def _units(call: Call, group: Table) -> certificate.Table:
    """Only a grouping of people has an l, which is its last static argument."""
    return claims.counted(call.graph, group, call.statics[-1] is not None)


def _group_on(call: Call) -> Value:
    """The axis has the keys of every lane, such as every draw, and each lane keeps its own."""
    graph, shape = call.graph, _key_shape(call)

    def grouped() -> Value:
        listed = gathered(graph, call.arguments[1])
        if listed is None:
            return Discovered(())
        listed = ungrouped(graph, listed, lambda _: True)
        given = [listed.resolved(x) for x in (listed.keep, *key_parts(graph, listed.value, shape))]
        lanes = without(ordered(*(node.axes for node in given)), listed.axis)
        parents = _parents(call.arguments[0], lanes)
        places = list(map(lanes.index, parents))
        found = relational(graph, "distinct_keys", listed.axis, given, parents=(*places,) or None)
        groups = _dynamic_keys(graph, found, lanes, parents, shape)

        def limit(rows: Block, key: Value) -> tuple[Block, list[Node]]:
            parts = [*_parent_positions(graph, rows, parents), *sought(graph, key, shape)]
            position = scalars.apply(graph, "find", [found, *parts], Sort.INT)
            call.watch.keyed(rows, key, position, groups)
            if call.numbers:
                own = scalars.compare(graph, "lt", position, graph.size(groups.axis))
                if lanes:
                    kept = indexing.take(graph, groups.kept, {groups.axis: position})
                    own = scalars.both(graph, own, kept)
                rows = _in_few_keys(call, rows.only(graph, own), int(call.numbers[0]), position)
            return rows, [position]

        axis = groups.axis
        group = _group(graph, _keyed(call, limit), _listed, axis.size, graph.position(axis))
        return _with_items(call, groups, group)

    return Distribution(grouped) if isinstance(call.shape, DistShape) else grouped()


def _discover(call: Call) -> Value:
    """One pass counts the keys. The body's passes then run over those that selection kept.

    A body that only counts its rows, or its people, needs no pass: the key counts have those.
    `discover_counts` has no body, and its one draw gives the items too.
    """
    graph, shape = call.graph, _key_shape(call)
    most = call.statics[-1] is not None
    statics, touched = (call.numbers[:-1], int(call.numbers[-1])) if most else (call.numbers, 1)

    def limit(rows: Block, key: Value) -> tuple[Block, list[Node]]:
        parts = [rows.resolved(part) for part in key_parts(graph, key, shape)]
        return (_in_few_keys(call, rows, touched, *parts) if most else rows), parts

    def holders(rows: Block, *key: Node) -> Block:
        return one_row_each(graph, rows, *key) if most else rows

    def key_counts(rows: Block) -> Node:
        return aggregate(graph, holders(rows, *_key(rows)), "key_counts", Sort.UNIT, (), _key(rows))

    @cache
    def with_keys() -> Table:
        return _keyed(call, limit)

    def draw() -> Value:
        frame, keyed = tuple(graph.frame), with_keys()
        if not (by_table := tuple(map(key_counts, blocks(keyed)))):
            return Discovered(())
        parents = _parents(keyed, frame)
        op = Draw(call.name, statics, frame, graph.recorder.guard, parents=parents)
        found = graph.node(op, by_table, Sort.UNIT, (), sized=frame, scopes=graph.loops)
        graph.recorder.add(found)
        groups = _dynamic_keys(graph, found, frame, parents, shape)
        if call.name != "discover":
            graph.key_origins.group(graph.position(groups.axis), None, _key_names(call))
            sort = Sort.INT if call.name == "discover_counts" else Sort.REAL
            noisy = graph.node(Attribute("counts"), (found,), sort, groups.kept.axes)
            return Discovered((replace(groups, item=noisy),))

        def locate(rows: Block) -> Node:
            parts = [found, *_parent_positions(graph, rows, parents), *_key(rows)]
            return scalars.apply(graph, "locate", parts, Sort.INT)

        group = _group(graph, keyed, locate, groups.axis.size, graph.position(groups.axis))
        units = _units(call, group)
        for rows, counts in zip(blocks(group), by_table, strict=True):
            again = aggregate(graph, holders(rows), "count", Sort.INT)
            if again.exact and again.axes == (*counts.axes, groups.axis):
                known = graph.node(
                    SelectedCounts(), (counts, found), Sort.INT, again.axes, exact=True
                )
                graph.prefer(again, known)
        return _with_items(call, groups, group, units)

    return Distribution(draw)


def _key_function(call: Call) -> Function:
    return expect(Function, call.arguments[2 if call.name == "group_on" else 1])


def _key_names(call: Call) -> KeyNames:
    return _key_function(call).fields


def _key_shape(call: Call) -> KeyShape:
    drawn = call.shape.item if isinstance(call.shape, DistShape) else call.shape
    return expect(DiscoveredShape, drawn).key


def _parents(table: Value, lanes: Sequence[Axis]) -> tuple[Axis, ...]:
    """The lanes that are groups of the table. A row is in one of each, so each can number its own
    keys at no cost. Along any other lane that would multiply the work on each row."""
    each = [{group.axis for group in rows.groups if group.summed} for rows in blocks(table)]
    return tuple(x for x in lanes if x.kind is AxisKind.KEYS and all(x in own for own in each))


def _parent_positions(graph: Graph, rows: Block, parents: Sequence[Axis]) -> list[Node]:
    return [rows.resolved(graph.position(parent)) for parent in parents]


def _dynamic_keys(
    graph: Graph, found: Node, lanes: tuple[Axis, ...], parents: tuple[Axis, ...], shape: KeyShape
) -> Discovery:
    """The keys, along a new axis. They have no items yet."""
    axis = graph.axis(graph.node(Attribute("size"), (found,), Sort.INT, ()))
    parts = (
        graph.node(Attribute("parts", at), (found,), sort, (*parents, axis))
        for at, sort in enumerate(sorts_of(shape))
    )
    kept = graph.node(Attribute("kept"), (found,), Sort.BOOL, (*lanes, axis))
    around = tuple(map(graph.position, parents))
    return Discovery(axis, from_parts(graph, parts, shape), kept, UNIT, found, shape, around)


def _with_items(
    call: Call, groups: Discovery, group: Table, units: certificate.Table | None = None
) -> Discovered:
    graph, axis = call.graph, groups.axis
    graph.key_origins.group(graph.position(axis), None, _key_names(call))
    if isinstance(call.shape, DistShape):
        item = _drawn_in_each(call, axis, group, units)
    else:
        item = values.call(call.arguments[-1], group, call.moves())
    return Discovered((replace(groups, item=item),))


LOWERINGS: dict[str, Lowering] = {
    "group_by": _group_by,
    "group_on": _group_on,
    **dict.fromkeys(("discover", "discover_counts", "discover_counts_gaussian"), _discover),
}
