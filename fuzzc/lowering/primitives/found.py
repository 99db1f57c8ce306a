"""Reading a `discovered`. Its axis has the keys of every lane, so all here goes by what is kept."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from fuzzc.ir.nodes import Axis, Node
from fuzzc.ir.shapes import Sort
from fuzzc.lowering import indexing, scalars, values
from fuzzc.lowering.bags.gathering import as_table
from fuzzc.lowering.bags.joining import new_axis
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.keys import sought
from fuzzc.lowering.plans import Rows
from fuzzc.lowering.primitives.calls import Call, Lowering
from fuzzc.lowering.primitives.noise import drawn
from fuzzc.lowering.values import (
    UNIT,
    Choice,
    Discovered,
    Discovery,
    Distribution,
    Parts,
    Table,
    Value,
    expect,
)


def _discoveries(call: Call) -> tuple[Discovery, ...]:
    return expect(Discovered, call.arguments[0]).discoveries


def _at(graph: Graph, one: Discovery, position: Node, value: Value) -> Value:
    return values.map_nodes(lambda node: indexing.take(graph, node, {one.axis: position}), value)


def _is_kept(graph: Graph, one: Discovery, position: Node) -> Node:
    """Past the end, nothing is."""
    return indexing.take(graph, indexing.along(graph, one.kept, one.axis), {one.axis: position})


def _along(graph: Graph, one: Discovery, axis: Axis) -> Discovery:
    """The same, along another axis of that length."""
    moved = expect(Discovered, _at(graph, one, graph.position(axis), Discovered((one,))))
    return replace(moved.discoveries[0], axis=axis)


def _rows(call: Call, row: Callable[[Discovery], Value], name: str) -> Value:
    graph = call.graph

    def table(one: Discovery) -> Table:
        axis = new_axis(graph, graph.size(one.axis))
        position = graph.position(axis)
        value, kept = _at(graph, one, position, row(one)), _at(graph, one, position, one.kept)
        return as_table(
            graph, Rows(axis, value, expect(Node, kept), (position,), whole=False), name
        )

    return Table(tuple(x for one in _discoveries(call) for x in table(one).segments), name)


def _map(call: Call) -> Value:
    """Along a new axis, since the function may read this very value."""
    graph = call.graph

    def mapped(one: Discovery) -> Discovery:
        axis = graph.axis(one.axis.size)
        graph.key_origins.read(graph.position(axis), one.axis)
        one = _along(graph, one, axis)
        return replace(one, item=values.call(call.arguments[1], one.item, call.moves()))

    return Discovered(tuple(map(mapped, _discoveries(call))))


def _total(call: Call) -> Value:
    graph, sort = call.graph, call.sort
    zero = scalars.to_machine(graph, graph.constant(0), sort)

    def total(one: Discovery) -> Node:
        kept = scalars.where(graph, one.kept, expect(Node, one.item), zero)
        return indexing.reduce(graph, "total", one.axis, kept)

    totals = list(map(total, _discoveries(call))) or [zero]
    return reduce(lambda *pair: scalars.arithmetic(graph, "add", pair, sort), totals)


def _first_present(call: Call, optional: Callable[[Discovery], Choice]) -> Value:
    result: Value = Choice(call.graph.constant(False), None, UNIT)
    for at, each in enumerate(map(optional, _discoveries(call))):
        result = values.select(call.graph, each.is_left, each, result) if at else each
    return result


def _get(call: Call) -> Value:
    graph = call.graph

    def entry(one: Discovery) -> Choice:
        key = sought(graph, call.arguments[1], one.shape)
        position = scalars.apply(
            graph, "find", [expect(Node, one.found), *one.parents, *key], Sort.INT
        )
        return Choice(_is_kept(graph, one, position), _at(graph, one, position, one.item), UNIT)

    return _first_present(call, entry)


def _ones(graph: Graph, one: Discovery) -> Node:
    ones = scalars.where(graph, one.kept, graph.constant(1), graph.constant(0))
    return indexing.along(graph, ones, one.axis)


def _first_kept(graph: Graph, one: Discovery) -> Node:
    return indexing.reduce(graph, "argmax", one.axis, _ones(graph, one))


def _key(graph: Graph, one: Discovery, position: Node) -> Choice:
    return Choice(_is_kept(graph, one, position), _at(graph, one, position, one.keys), UNIT)


def _best(name: str, call: Call) -> Value:
    """A slot that is not kept can only win a tie for the worst, which the first kept key takes."""
    graph = call.graph

    def best(one: Discovery) -> Choice:
        item = scalars.to_machine(graph, expect(Node, one.item))
        lowest, highest = (-math.inf, math.inf) if item.sort is Sort.REAL else (-(2**63), 2**63 - 1)
        worst = graph.constant(lowest if name == "argmax" else highest)
        at = indexing.reduce(graph, name, one.axis, scalars.where(graph, one.kept, item, worst))
        at = scalars.where(graph, _is_kept(graph, one, at), at, _first_kept(graph, one))
        return _key(graph, one, at)

    return _first_present(call, best)


def _select(call: Call) -> Value:
    """Of several discoveries, only the one that has keys draws."""
    graph = call.graph

    def choose(one: Discovery) -> Value:
        one = _along(graph, one, graph.axis(one.axis.size))
        scores = indexing.along(graph, scalars.to_exact(graph, expect(Node, one.item)), one.axis)
        arguments = scores, _ones(graph, one)
        return _key(graph, one, drawn(graph, "select", call.numbers, arguments, Sort.INT, one.axis))

    result: Value = Distribution(lambda: Choice(graph.constant(False), None, UNIT))
    for at, one in enumerate(_discoveries(call)):
        own = Distribution(partial(choose, one))
        has_keys = _is_kept(graph, one, _first_kept(graph, one))
        result = values.select(graph, has_keys, own, result) if at else own
    return result


LOWERINGS: dict[str, Lowering] = {
    "keys_of": lambda call: _rows(call, lambda one: one.keys, "keys"),
    "entries_found": lambda call: _rows(
        call, lambda one: Parts({"key": one.keys, "value": one.item}), "entries"
    ),
    "map_found": _map,
    "total_found": _total,
    "get_found": _get,
    "argmin_found": partial(_best, "argmin"),
    "argmax_found": partial(_best, "argmax"),
    "select_found": _select,
}
