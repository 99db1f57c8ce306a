"""How far one more row, or one more person, can move an aggregate of a whole table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence, Set
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY
from fuzzc.ir.nodes import Aggregate, Apply, Axis, Column, Node, Window, clipped_axes, without
from fuzzc.verify.bounds import Along, Bound, Bounds, Guard, Unknown, When
from fuzzc.verify.conditions import Entry, exceptions, few, key_of, parts_of, pinned, spelled
from fuzzc.verify.masks import Cap, Mask, is_person, lineage, partition_keys


class _Pin(NamedTuple):
    """In the rows that count, the scalars of `key` together decide the position along `axis`."""

    axis: Axis
    key: tuple[Node, ...]


class Aggregated:
    """The rows that an aggregate of a whole private table takes, and where it puts each.

    Counted keys run along `counted`, numbered anew in each of the groups that are `parents`. Facts
    about rows are kept only for the nodes in `asked`.
    """

    def __init__(
        self, node: Node, asked: Set[Node], counted: Axis, parents: Sequence[Axis] = ()
    ) -> None:
        assert isinstance(op := node.op, Aggregate) and op.rows.cursor is not None
        self.node, self.op, self.table = node, op, op.rows.cursor.table
        self._asked, self._counted = asked, counted
        keep, *rest = node.arguments
        pins = [_Pin(axis, (key_of(key),)) for axis, key in zip(op.groups, rest, strict=False)]
        self.pinned = {key: axis for axis, (key,) in reversed(pins)}
        self.alike = {axis: self.pinned[key] for axis, (key,) in pins}
        """Of the axes with one key, the first. Where there are rows, their positions agree."""
        self.mask = Mask(keep, self.pinned)
        if op.name == "key_counts":
            outer = [pins[op.groups.index(parent)].key[0] for parent in parents]
            pins.append(_Pin(counted, (*outer, *map(key_of, rest[len(op.groups) :]))))
        equal = list(pinned(self.mask.facts))
        self._positions = [(axis, key) for axis, key in equal if not key.node.along_rows]
        pins += [_Pin(axis, (key_of(x.node),)) for axis, x in equal if x.node.along_rows]
        self._pins, self.fixed = pins, _fixed(self.mask, pins)
        self._places = {(axis, _scalars(key)) for axis, key in pins}

    def comes_from(self, units: Aggregated, people: bool) -> bool:
        """Whether each row that this takes comes from a unit that `units` counts at its place."""
        if self.table != units.table or not units._places <= self._places:
            return False
        if people:
            return units.mask.of_person <= self.mask.of_person
        descends = self.mask.caps(self.op.rows, self.fixed, units.op.rows) is not None
        return descends and {*units.mask.facts} <= {*self.mask.facts}

    def moved_by(
        self, bounds: Bounds, rows: Bound, people: bool, units: Aggregated | None = None
    ) -> Bound:
        """How far each entry moves, where `rows` bounds the rows or people added to the table.

        With `units`, it bounds the rows added to those. With `people`, each person counts once.
        """
        op, mask = self.op, self.mask
        if rows is bounds.zero:
            return rows
        if people and self.table.has_people:
            keys = tuple(part for pin in self._pins for part in pin.key)
            caps: list[Cap] | None = [Cap(op.rows, self.node, 1, keys)]
        else:
            unit = units.op.rows if units else None
            caps = None if people else mask.caps(op.rows, self.fixed, unit)
        if caps is None:
            return bounds.amount(INFINITY)
        if self.table.source is not None and units is None:
            rows = self._of_distinct(bounds, rows, self.table.source)
        named = _Rows(bounds, caps, self._pins, units is None)
        guards = [*exceptions(mask.facts), *self._at_few_places(bounds, named)]
        for fact, holds in mask.facts:
            if (fact.node in self._asked and not people) or not fact.node.along_rows:
                guards.append(When(named.unknown(fact), holds))
        # A matrix in the ball is a vector of norms in it, times rows that are each in it.
        for at, axis in enumerate(axes := clipped_axes(self.node)):
            weights = bounds.unknown((self.node, at), without(self.node.axes, *axes[at:]))
            guards.append(Along(axis, weights, 1 if op.name == "sum_l1" else INFINITY, 1))
        each = max((abs(Fraction(bound)) for bound in op.statics), default=Fraction(1))
        weight = each * math.prod(cap.most for cap in caps)
        return bounds.under(guards, bounds.scaled(rows, weight))

    def _at_few_places(self, bounds: Bounds, named: _Rows) -> Iterator[Guard]:
        yield from (few(axis, named.unknown(key)) for axis, key in self._positions)
        for axis, whole in self._pins:
            key = _scalars(whole)
            which = named.unknown(*(Entry(part, part.axes) for part in key))
            if axis not in which.axes:
                yield few(axis, which)
            else:
                others = (pin for pin in self._pins if pin.axis not in (axis, self._counted))
                around = [pin for pin in others if pin.key != whole]
                yield from _few_keys(bounds, _Pin(axis, key), self.mask, around)

    def _of_distinct(self, bounds: Bounds, rows: Bound, source: Node) -> Bound:
        """Distinct rows have their lanes, a mask for those, and first a column for each group."""
        assert (cursor := self.op.rows.cursor) is not None
        columns = {(axis, key[0].op) for axis, key in self._pins}
        kept = Column(cursor, ("keep",), False)
        if not any(x.node.op == kept and x.places == x.node.axes for x, y in self.mask.facts if y):
            return bounds.amount(INFINITY)
        for held in source.arguments:
            assert isinstance(held.op, Aggregate)
            for at, axis in enumerate(held.op.groups):
                if (axis, Column(cursor, (at,), False)) not in columns:
                    return bounds.amount(INFINITY)
        return rows


def _scalars(key: tuple[Node, ...]) -> tuple[Node, ...]:
    return key if key[1:] else parts_of(key[0])


class _Rows:
    """Names what is not known of the row that stands for all those under some caps."""

    def __init__(self, bounds: Bounds, caps: list[Cap], pins: list[_Pin], whole: bool) -> None:
        self._bounds = bounds
        self._caps = caps
        self._pins = pins
        self._whole = whole

    def unknown(self, *entries: Entry) -> Unknown:
        each = list(map(spelled, entries))
        form = each[0][0] if len(each) == 1 else tuple(form for form, _ in each)
        axes = [axis for _, own in each for axis in own]
        if not any(axis.is_rows for axis in axes):
            return self._bounds.unknown(form, axes)
        # The outermost of the capped rows that decides it.
        own = {axis for axis in axes if axis.is_rows}
        deciding = [at for at, cap in enumerate(self._caps) if own <= {*lineage(cap.rows)}]
        caps = self._caps[max(deciding, default=0) :]
        lanes = [axis for axis in axes if not axis.is_rows]
        return self._bounds.unknown((caps[0].identity, form), [*self._afresh(caps), *lanes])

    def _afresh(self, caps: list[Cap]) -> Iterator[Axis]:
        """The axes along which the caps are applied anew, and so keep other rows."""
        for cap in caps:
            yield from cap.lanes
            yield from _deciding(self._pins, cap.keys)
        assert (cursor := caps[-1].rows.cursor) is not None
        if self._whole and (source := cursor.table.source) is not None:
            yield from dict.fromkeys(axis for part in source.arguments for axis in part.axes)


def _deciding(pins: list[_Pin], keys: Sequence[Node]) -> list[Axis]:
    """The axes whose positions give these keys their values.

    Of several axes with one key, the outermost is enough. A key of several scalars is not needed
    for one that an axis of its own already gives.
    """
    own = {key[0]: axis for axis, key in reversed(pins) if len(key) == 1}
    others = set(keys) - own.keys()
    return [
        axis
        for axis, key in pins
        if (not others.isdisjoint(key) if key[1:] else key[0] in keys and own[key[0]] is axis)
    ]


def _fixed(mask: Mask, pins: list[_Pin]) -> set[Node]:
    """The keys that have one value in all the rows that one entry takes."""
    return {part for pin in pins for part in pin.key} | {
        key_of(key)
        for (node, _), holds in mask.facts
        if holds and node.op == Apply("eq")
        for key, other in (node.arguments, node.arguments[::-1])
        if not other.along_rows
    }


def _few_keys(bounds: Bounds, pin: _Pin, mask: Mask, others: list[_Pin]) -> list[Guard]:
    """The limit, if the mask has one, on the values of a key in one person's rows.

    A limit holds within each partition of some `outer` keys, which the `others` must fix.
    """
    for window in mask.windows:
        assert isinstance(op := window.op, Window)
        if op.name != "bound_keys" or pin.axis in window.axes:
            continue
        (person, outer), (same, parts) = map(partition_keys, window.arguments[:2])
        own = parts[: len(parts) - len(outer)]
        splits = is_person(person) and same is person and parts == (*own, *outer)
        if splits and {*own} <= {*pin.key} <= {*parts} and _fixed(mask, others).issuperset(outer):
            which = bounds.unknown(window, (*_deciding(others, outer), *window.axes[:-1]))
            return [few(pin.axis, which, op.statics[0])]
    return []
