"""What a term evaluates to while it is lowered: a static structure with nodes at its leaves.

Functions, distributions and tables exist only here, as Python closures that make more nodes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from fuzzc.ir.certificate import Branch
from fuzzc.ir.nodes import Axis, Node
from fuzzc.ir.shapes import KeyNames, Keys, KeyShape, Sort
from fuzzc.lowering import indexing, scalars
from fuzzc.lowering.distances import Distances
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.known_branches import tabled
from fuzzc.lowering.plans import Rows, Segment

T = TypeVar("T")


@dataclass(frozen=True)
class Parts:
    """A tuple, keyed by position, or a record; () has no parts."""

    parts: dict[int | str, Value]


@dataclass(frozen=True)
class Choice:
    """A value of a sum type. A side that no entry can take is None."""

    is_left: Node
    left: Value | None
    right: Value | None


@dataclass(frozen=True)
class Vector:
    """A vector of data, all of whose entries are in `item`, along `axis`."""

    keys: Keys
    axis: Axis
    item: Value


@dataclass(frozen=True)
class LazyVector:
    """A vector that holds functions, distributions or tables: its entry at a position."""

    keys: Keys
    at: Callable[[Node], Value]


@dataclass(frozen=True)
class Function:
    """It is told how far its argument moves, for the draws that it makes to record."""

    call: Callable[[Value, Distances], Value]
    parameter: str = "x"
    fields: KeyNames = None
    """Which fields of its argument it gives, if it does no more."""


@dataclass(frozen=True)
class Distribution:
    """Each call of `draw` makes new draws."""

    draw: Callable[[], Value]


@dataclass(frozen=True)
class Table:
    """The rows of all the segments. Of a table of people, at most one segment has any."""

    segments: tuple[Segment[Value], ...]
    name: str


@dataclass(frozen=True)
class Discovery:
    """The candidate `keys` of one `discover` or `group_on`, along `axis`, and which are `kept`."""

    axis: Axis
    keys: Value
    kept: Node
    item: Value
    found: Node | None = None
    """What gives the slot of a key of this `shape`, in the groups at the positions `parents`."""
    shape: KeyShape = Sort.INT
    parents: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Discovered:
    """Branches give several discoveries, of which at most one keeps any keys."""

    discoveries: tuple[Discovery, ...]


Value = Node | Parts | Choice | Vector | LazyVector | Function | Distribution | Table | Discovered

Block = Rows[Value]

UNIT = Parts({})


def expect(kind: type[T], value: object) -> T:
    """`value`, which the type checker has shown to be of this kind."""
    assert isinstance(value, kind), f"expected {kind.__name__}, got {type(value).__name__}"
    return value


def call(function: Value, argument: Value, moves: Distances | None = None) -> Value:
    return expect(Function, function).call(argument, moves or {})


def draw(distribution: Value) -> Value:
    return expect(Distribution, distribution).draw()


def is_data(value: Value) -> bool:
    """Whether `value` is nodes through and through."""
    return all(isinstance(leaf, Node) for _, leaf in leaves(value))


def leaves(value: Value | None, label: str = "") -> Iterator[tuple[str, Value]]:
    """Each node, function, distribution, table and lazy vector inside, with a name for it."""
    match value:
        case None:
            return
        case Parts(parts):
            for key, part in parts.items():
                yield from leaves(part, f"{label}_{key}")
        case Choice(is_left, left, right):
            yield f"{label}_is_left", is_left
            yield from leaves(left, label)
            yield from leaves(right, f"{label}_right")
        case Vector(item=item):
            yield from leaves(item, label)
        case Discovered(discoveries):
            for discovery in discoveries:
                yield f"{label}_kept", discovery.kept
                yield from leaves(discovery.item, label)
        case _:
            yield label, value


def name(graph: Graph, value: Value, called: str) -> Value:
    """`value`, its parts now called after the author's name for it."""
    if isinstance(value, Table):
        return replace(value, name=called)
    for label, leaf in leaves(value, called):
        graph.step()
        if isinstance(leaf, Node):
            graph.name(leaf, label)
    return value


def map_nodes(change: Callable[[Node], Node], value: Value) -> Value:
    """`value`, which is data, with each node changed."""
    return map_leaves(lambda leaf: change(expect(Node, leaf)), value)


def map_leaves(change: Callable[[Value], Value], value: Value) -> Value:
    """`value`, with each node, function, distribution, table and lazy vector changed."""

    def inner(part: Value) -> Value:
        return map_leaves(change, part)

    match value:
        case Parts(parts):
            return Parts({key: inner(part) for key, part in parts.items()})
        case Choice(is_left, left, right):
            left, right = (side and inner(side) for side in (left, right))
            return Choice(expect(Node, change(is_left)), left, right)
        case Vector(item=item):
            return replace(value, item=inner(item))
        case Discovered(discoveries):
            changed = (
                replace(
                    x,
                    keys=inner(x.keys),
                    kept=expect(Node, change(x.kept)),
                    item=inner(x.item),
                    parents=tuple(expect(Node, change(at)) for at in x.parents),
                )
                for x in discoveries
            )
            return Discovered(tuple(changed))
        case _:
            return change(value)


def entry(graph: Graph, vector: Value, position: Node) -> Value:
    if isinstance(vector, LazyVector):
        return vector.at(position)
    axis, item = expect(Vector, vector).axis, expect(Vector, vector).item
    assert axis not in _inner_axes(item), "an inner vector would be indexed along with the outer"
    graph.key_origins.read(position, axis)
    return map_nodes(lambda node: indexing.take(graph, node, {axis: position}), item)


def _inner_axes(value: Value | None) -> Iterator[Axis]:
    match value:
        case Parts(parts):
            for part in parts.values():
                yield from _inner_axes(part)
        case Choice(_, left, right):
            yield from (*_inner_axes(left), *_inner_axes(right))
        case Vector(_, axis, item):
            yield from (axis, *_inner_axes(item))


def keys_of(vector: Value) -> Keys:
    assert isinstance(vector, Vector | LazyVector)
    return vector.keys


def tabulate(graph: Graph, keys: Keys, at: Callable[[Node], Value]) -> Value:
    """The vector with these entries. Data is computed once, for all the keys together."""
    axis = graph.axis(len(keys))
    item = at(graph.position(axis))
    return Vector(keys, axis, item) if is_data(item) else LazyVector(keys, at)


def vector_of(graph: Graph, keys: Keys, items: Sequence[Value]) -> Value:
    if all(map(is_data, items)):
        axis = graph.axis(len(keys))
        merged = _merge(graph, items, lambda nodes: indexing.stack(graph, axis, nodes))
        return Vector(keys, axis, merged)

    def at(position: Node) -> Value:
        if isinstance(position.constant, int):
            return items[position.constant]
        chosen = items[0]
        for index, item in enumerate(items[1:], 1):
            here = scalars.compare(graph, "eq", position, graph.constant(index))
            chosen = select(graph, here, item, chosen)
        return chosen

    return LazyVector(keys, at)


def select(graph: Graph, condition: Node, then: Value, otherwise: Value) -> Value:
    """`if condition then ... else ...`, for values of any type."""
    graph.step()
    if then is otherwise:
        return then

    def pick(first: Value, second: Value) -> Value:
        return select(graph, condition, first, second)

    match then, otherwise:
        case Function(first), Function(second):
            return Function(lambda x, moves: pick(first(x, moves), second(x, moves)))
        case Distribution(one), Distribution(other):
            return Distribution(lambda: pick(*_on_each_side(graph, condition, one, other)))
        case Table(segments, called), Table(others):
            unless = scalars.negation(graph, condition)
            graph.step(len(segments) + len(others))
            kept = [segment.only(condition) for segment in segments]
            return Table((*kept, *(segment.only(unless) for segment in others)), called)
        case (LazyVector(keys), _) | (_, LazyVector(keys)):
            return LazyVector(
                keys, lambda at: pick(entry(graph, then, at), entry(graph, otherwise, at))
            )
        case _:
            return _merge(
                graph,
                [then, otherwise],
                lambda nodes: scalars.where(graph, condition, *nodes),
                lambda values: pick(*values),
            )


def _on_each_side(graph: Graph, condition: Node, *draws: Callable[[], Value]) -> list[Value]:
    """Both sides draw, each under a guard that hides its draws where it is not taken."""
    recorder, outer = graph.recorder, graph.recorder.guard
    condition = condition if recorder.cases is None else tabled(graph, condition)
    holds, fails = (
        scalars.apply(graph, "and", [outer, x], Sort.BOOL) if outer else x
        for x in (condition, scalars.apply(graph, "not", [condition], Sort.BOOL))
    )
    sides = []
    for recorder.guard, draw in zip((holds, fails), draws, strict=True):  # noqa: B020
        sides.append(recorder.apart(draw))
    recorder.guard = outer
    (first, then), (second, otherwise) = sides
    recorder.add(Branch((holds, fails), (then, otherwise)))
    return [first, second]


def _merge(
    graph: Graph,
    values: Sequence[Value],
    combine: Callable[[Sequence[Node]], Node],
    merge_parts: Callable[[Sequence[Value]], Value] | None = None,
) -> Value:
    """One value from several of the same type, by combining the nodes that correspond."""

    def merged(parts: Sequence[Value]) -> Value:
        return merge_parts(parts) if merge_parts else _merge(graph, parts, combine)

    def merged_side(sides: Sequence[Value | None]) -> Value | None:
        some = next((side for side in sides if side is not None), None)
        blank = some and map_leaves(partial(_unless_private, graph), some)
        return blank and merged([side or blank for side in sides])

    match values[0]:
        case Parts(parts):
            records = [expect(Parts, value).parts for value in values]
            return Parts({key: merged([record[key] for record in records]) for key in parts})
        case Choice():
            choices = [expect(Choice, value) for value in values]
            return Choice(
                combine([choice.is_left for choice in choices]),
                merged_side([choice.left for choice in choices]),
                merged_side([choice.right for choice in choices]),
            )
        case Vector(keys):
            # A new axis, since one side of a sum may hold the very vector that is merged.
            axis = graph.axis(len(keys))
            position = graph.position(axis)
            return Vector(keys, axis, merged([entry(graph, value, position) for value in values]))
        case Discovered():

            def only(i: int, node: Node, blank: Node) -> Node:
                return combine([node if j == i else blank for j in range(len(values))])

            def still(i: int, node: Node) -> Node:
                """A private number would count as moving even where it is not taken."""
                return only(i, node, graph.constant(0)) if node.exact else node

            masked = (
                replace(
                    one,
                    kept=only(i, one.kept, graph.constant(False)),
                    item=map_nodes(partial(still, i), one.item),
                )
                for i, value in enumerate(values)
                for one in expect(Discovered, value).discoveries
            )
            return Discovered(tuple(masked))
        case _:
            return combine([expect(Node, value) for value in values])


def _unless_private(graph: Graph, leaf: Value) -> Value:
    """Where a side of a sum is not taken, a private number would still count as moving."""
    return graph.constant(0) if isinstance(leaf, Node) and leaf.exact else leaf
