"""`join` and `left_join`. The right side is read whole, and indexed by its keys."""

from dataclasses import replace
from typing import cast

from fuzzc.ir.nodes import Attribute, Cursor, Draw, Node, State, Window, ordered, without
from fuzzc.ir.shapes import RecordShape, Sort, TableShape
from fuzzc.lowering import scalars
from fuzzc.lowering.bags import windows
from fuzzc.lowering.bags.gathering import gathered
from fuzzc.lowering.bags.joining import (
    Joined,
    belonging,
    join_rows,
    numbered,
    relational,
    ungrouped,
)
from fuzzc.lowering.bags.renaming import moved_to
from fuzzc.lowering.bags.row_keys import canonical
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.aggregates import changed
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.shape_trees import node_or_zero
from fuzzc.lowering.values import UNIT, Block, Choice, Parts, Table, Value, expect, map_nodes
from fuzzc.typing.core.terms import JoinColumn
from fuzzc.verify.secrecy import reads_private_input


def _join(call: Call) -> Value:
    graph, (left, right) = call.graph, call.arguments
    on, most = cast(tuple[tuple[JoinColumn, ...], int | None], call.statics[:2])
    outer = call.name == "left_join"
    found = gathered(graph, right)
    if found is None:
        return changed(left, lambda rows: _alone(call, rows)) if outer else Table((), "joined")
    their_columns = [(column.right, column.sort) for column in on]
    has_keys, found_keys = _keys(graph, found, their_columns)
    keyed = found.only(graph, has_keys)
    bounded = most is None or _checked(call, keyed, found_keys, on, most)
    if most is not None and not bounded and _has_no_lanes(keyed, found_keys):
        keyed, bounded = _few_for_each_key(graph, keyed, found_keys, most), True

    def joined(rows: Block) -> Block:
        theirs = moved_to(graph, keyed, graph.unbound(keyed.axis))
        _, their_keys = _keys(graph, theirs, their_columns)
        rows = _for_each_outer_row(graph, rows, theirs) if outer else rows
        mine = [(column.left, column.sort) for column in on]
        rows = _by_outer_row(graph, rows, _keys(graph, rows, mine)[1])
        present, keys = _keys(graph, rows, mine)
        pairs = list(zip(keys, their_keys, strict=True))
        if outer and present.constant is not True:
            pairs.append((present, graph.constant(True)))
        made = join_rows(graph, rows if outer else rows.only(graph, present), theirs, pairs, outer)
        result = _with_unmatched(graph, made) if outer else made.rows.only(graph, made.matched)
        if most is not None:
            row_hash = graph.constant(0) if bounded else made.left(_key_hash(graph, rows, keys))
            result = windows.at_most(graph, result, most, made.partition, row_hash, rows.axis)
        fields = dict(expect(Parts, map_nodes(made.left, rows.value)).parts)
        for name, field in expect(Parts, map_nodes(made.right, theirs.value)).parts.items():
            fields.setdefault(name, _unless(call, name, made.matched, field) if outer else field)
        return numbered(graph, made, replace(result, value=Parts(fields)))

    return changed(left, joined)


def _has_no_lanes(rows: Block, keys: list[Node]) -> bool:
    parts = [rows.keep, *keys, *(group.key for group in rows.groups)]
    return all(not without(rows.resolved(node).axes, rows.axis) for node in parts)


def _few_for_each_key(graph: Graph, rows: Block, keys: list[Node], most: int) -> Block:
    """Cut before any pair is made, so that one person's many rows cannot exhaust memory."""
    partition = windows.partition_by(graph, replace(rows, person=None), *keys)
    return windows.at_most(
        graph, rows, most, partition, scalars.apply(graph, "digest", keys, Sort.INT)
    )


def _for_each_outer_row(graph: Graph, rows: Block, theirs: Block) -> Block:
    """Beside each person's own table, a public row is matched or unmatched for each person."""
    for group in reversed(theirs.groups):
        if (
            group.summed
            and group.axis.is_rows
            and all(x.axis is not group.axis for x in rows.groups)
        ):
            rows = belonging(graph, rows, group.axis)
    return rows


def _by_outer_row(graph: Graph, rows: Block, keys: list[Node]) -> Block:
    """Rows whose keys depend on an enclosing row become that row's own. Otherwise each enclosing
    row would take room for as many matches as the one that has most."""
    axes = without(ordered(*(rows.resolved(key).axes for key in keys)), rows.axis)
    outer = [axis for axis in axes if axis.is_rows]
    return belonging(graph, rows, outer[-1]) if outer else rows


def _keys(graph: Graph, rows: Block, columns: list[tuple[str, Sort]]) -> tuple[Node, list[Node]]:
    """Whether each row has all these keys, and the keys."""
    present, keys = graph.constant(True), []
    for name, sort in columns:
        key: Value | None = expect(Parts, rows.value).parts[name]
        if isinstance(key, Choice):
            present, key = scalars.both(graph, present, key.is_left), key.left
        keys.append(
            canonical(
                graph, node_or_zero(graph, key if isinstance(key, Node) else None, sort), sort
            )
        )
    return present, keys


def _key_hash(graph: Graph, rows: Block, keys: list[Node]) -> Node:
    parts = [*keys, *([rows.person.id_hash] if rows.person else [])]
    return scalars.apply(graph, "digest", parts, Sort.INT)


def _with_unmatched(graph: Graph, made: Joined) -> Block:
    """The matches, and one of the rows of each left row that has none."""
    if (matched := made.matched).op == Attribute("matched"):
        return made.rows
    misses = scalars.negation(graph, matched)
    first = windows.narrowed(graph, made.rows, Window("top_k", (1, False)), made.partition, misses)
    return made.rows.only(graph, scalars.either(graph, matched, first.keep))


def _unless(call: Call, name: int | str, matched: Node, field: Value) -> Value:
    """A field of the right side, which is missing where nothing matched."""
    if name in cast(tuple[str, ...], call.statics[2]):
        choice = expect(Choice, field)
        return Choice(scalars.both(call.graph, matched, choice.is_left), choice.left, UNIT)
    return Choice(matched, field, UNIT)


def _alone(call: Call, rows: Block) -> Block:
    """A left join with no rows on its right."""
    missing = Choice(call.graph.constant(False), None, UNIT)
    fields = expect(RecordShape, expect(TableShape, call.shape).row).fields
    own = expect(Parts, rows.value).parts
    return replace(rows, value=Parts({name: own.get(name, missing) for name, _ in fields}))


def _checked(
    call: Call, rows: Block, keys: list[Node], on: tuple[JoinColumn, ...], most: int
) -> bool:
    """Have the call refuse over `most` rows for a key, if public parameters alone decide that."""
    graph = call.graph
    parts = [rows.keep, *keys, *(group.key for group in rows.groups)]
    owned = any(group.axis.is_rows for group in rows.groups)
    if owned or not _is_public([*parts, graph.size(rows.axis)]):
        return False
    rows = ungrouped(graph, rows, lambda _: True)
    columns = tuple((column.right, column.sort.value) for column in on)
    join = f"the `{call.name}` on line {graph.span.line}"
    arguments = [rows.resolved(node) for node in (rows.keep, *keys)]
    check = relational(
        graph, "require_few", rows.axis, arguments, most=most, columns=columns, join=join
    )
    graph.checks[check] = None
    return True


def _is_public(nodes: list[Node]) -> bool:
    seen, waiting = set(nodes), list(nodes)
    while waiting:
        node = waiting.pop()
        if isinstance(node.op, Draw | State) or reads_private_input(node):
            return False
        waiting += [need for need in node.needs if need not in seen]
        seen.update(node.needs)
    return not any(isinstance(scope, Cursor) for node in nodes for scope in node.scopes)


LOWERINGS: dict[str, Lowering] = {"join": _join, "left_join": _join}
