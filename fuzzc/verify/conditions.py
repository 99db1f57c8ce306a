"""What a boolean node says, as guards on a bound."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import sqrt_up
from fuzzc.ir.nodes import Apply, Attribute, Axis, Node, Position, Rename, Take, Window
from fuzzc.verify.bounds import Along, Bounds, Except, Unknown
from fuzzc.verify.structure import is_position


class Entry(NamedTuple):
    """A node, read at a place along each of its axes: a position on an axis, or another entry."""

    node: Node
    places: tuple[Axis | Entry, ...]

    def place(self, axis: Axis) -> Axis | Entry:
        return self.places[self.node.axes.index(axis)]

    def argument(self, node: Node) -> Entry:
        own = self.node.axes
        return Entry(node, tuple(self.place(axis) if axis in own else axis for axis in node.axes))


Fact = tuple[Entry, bool]
Pins = Mapping[Node, Axis]
"""Keys of rows, each with the axis whose position it equals in every row that counts."""


def key_of(key: Node) -> Node:
    """The key behind steps that keep different keys apart, drop their rows, or hand them down."""
    while True:
        if (
            key.op == Window("of_partition")
            or key.op == Apply("locate")
            and len(key.arguments) == 2
        ):
            key = key.arguments[1]
        elif _is_cut_short(key) or _is_handed_down(key):
            key = key.arguments[0]
        else:
            return key


def parts_of(key: Node) -> tuple[Node, ...]:
    """The scalars that a key stands for: rows with other scalars have other keys, or none."""
    return tuple(map(key_of, key.arguments[1:])) if key.op == Apply("locate") else (key,)


def _is_cut_short(key: Node) -> bool:
    cut = key.op == Apply("min") and key.arguments[1].constant is not None
    return cut and is_position(key.arguments[0])


def _is_handed_down(node: Node) -> bool:
    """Whether each row reads the one row that it was made from. A join's right row is another."""
    if not (isinstance(node.op, Take) and all(axis.is_rows for axis in node.op.axes)):
        return False
    return not any(map(_is_right_index, node.arguments[1:]))


def _is_right_index(index: Node) -> bool:
    while isinstance(index.op, Take | Rename):
        index = index.arguments[0]
    return index.op == Attribute("right")


def implied(condition: Node, holds: bool, pins: Pins) -> list[Fact]:
    """The entries whose values follow from this one's, itself among them."""
    found: dict[Fact, None] = {}
    waiting = [(Entry(condition, condition.axes), holds)]
    while waiting:
        entry, holds = waiting.pop()
        entry = at_source(entry, pins)
        if entry.node.op == Apply("not"):
            waiting.append((entry.argument(entry.node.arguments[0]), not holds))
        elif (entry, holds) not in found:
            found[entry, holds] = None
            if entry.node.op == Apply("and" if holds else "or"):
                waiting += [(entry.argument(part), holds) for part in entry.node.arguments]
    return list(found)


def at_source(entry: Entry, pins: Pins) -> Entry:
    """The same entry, in the array that it was gathered from. A row stands for its left row."""
    while isinstance(op := entry.node.op, Rename | Take):
        source, *indices = entry.node.arguments
        if isinstance(op, Rename):
            entry = Entry(source, entry.places)
            continue
        if any(axis.is_rows for axis in op.axes) and any(map(_is_right_index, indices)):
            break
        given = {
            axis: axis if axis.is_rows else _place(entry.argument(index), pins)
            for axis, index in zip(op.axes, indices, strict=True)
        }
        entry = Entry(source, tuple(given.get(axis) or entry.place(axis) for axis in source.axes))
    return entry


def _place(index: Entry, pins: Pins) -> Axis | Entry:
    if key_of(index.node) in pins:
        return pins[key_of(index.node)]
    index = at_source(index, pins)
    return index.places[0] if isinstance(index.node.op, Position) else index


def spelled(entry: Entry) -> tuple[Hashable, list[Axis]]:
    """An entry as what it is apart from its axes, and those axes."""
    parts = [spelled(at) if isinstance(at, Entry) else (None, [at]) for at in entry.places]
    return (entry.node, *(form for form, _ in parts)), [x for _, axes in parts for x in axes]


def unknown(bounds: Bounds, entry: Entry) -> Unknown:
    return bounds.unknown(*spelled(entry))


def pinned(facts: Sequence[Fact], holds: bool = True) -> Iterator[tuple[Axis, Entry]]:
    """Each axis whose position is said to equal, or not to equal, a key that is not along it."""
    for entry, value in facts:
        if entry.node.op == Apply("eq") and value == holds:
            sides = [entry.argument(side) for side in entry.node.arguments]
            for position, key in (sides, sides[::-1]):
                if isinstance(position.node.op, Position):
                    (axis,) = position.places
                    if isinstance(axis, Axis) and axis not in spelled(key)[1]:
                        yield axis, key


def exceptions(facts: Sequence[Fact]) -> Iterator[Except]:
    for axis, key in pinned(facts, holds=False):
        at = key.node.constant
        if isinstance(at, int) and isinstance(axis.size, int) and 0 <= at < axis.size:
            yield Except(axis, at)


def few(axis: Axis, which: Unknown, most: int = 1) -> Along:
    """At most `most` positions of `axis`."""
    return Along(axis, which, most, sqrt_up(Fraction(most)))
