"""How far one more row, or one more person, can move an aggregate of a whole table."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from fuzzc.accounting.amounts import decimal
from fuzzc.ir.nodes import Aggregate, Apply, Axis, Node, Window, without
from fuzzc.verify.bounds import Along, Bounds, Guard, Unknown, When
from fuzzc.verify.conditions import Entry, exceptions, few, key_of, parts_of, pinned, spelled
from fuzzc.verify.masks import Cap, Mask, is_person, partition_keys
from fuzzc.verify.structure import require


class _Pin(NamedTuple):
    """In the rows that count, the scalars of `key` together decide the position along `axis`."""

    axis: Axis
    key: tuple[Node, ...]


def contribution(
    bounds: Bounds, node: Node, counted: Axis, asked: set[Node], parents: Sequence[Axis] = ()
) -> tuple[Decimal, list[Guard]]:
    """The most that a row of the input adds, and where and when it does.

    Counted keys run along `counted`, numbered anew in each of the groups that are `parents`. Facts
    about rows are kept only for the nodes in `asked`.
    """
    assert isinstance(op := node.op, Aggregate)
    keep, *rest = node.arguments
    pins = [_Pin(axis, (key_of(key),)) for axis, key in zip(op.groups, rest, strict=False)]
    mask = Mask(keep, {key: axis for axis, (key,) in reversed(pins)})
    if op.name == "key_counts":
        outer = [pins[op.groups.index(parent)].key[0] for parent in parents]
        pins.append(_Pin(counted, (*outer, *map(key_of, rest[len(op.groups) :]))))
    positions = [(axis, key) for axis, key in pinned(mask.facts) if not key.node.along_rows]
    pins += [_Pin(axis, (key_of(x.node),)) for axis, x in pinned(mask.facts) if x.node.along_rows]
    if (caps := mask.caps(op.rows, _fixed(mask, pins))) is None:
        return Decimal("inf"), []

    rows = _Rows(bounds, caps, pins)
    guards: list[Guard] = [*exceptions(mask.facts)]
    guards += [few(axis, rows.unknown(key)) for axis, key in positions]
    for axis, whole in pins:
        key = whole if whole[1:] else parts_of(whole[0])
        which = rows.unknown(*(Entry(part, part.axes) for part in key))
        if axis not in which.axes:
            guards.append(few(axis, which))
        else:
            around = [pin for pin in pins if pin.axis not in (axis, counted) and pin.key != whole]
            guards += _few_keys(bounds, _Pin(axis, key), mask, around)
    for fact, holds in mask.facts:
        if fact.node in asked or not fact.node.along_rows:
            guards.append(When(rows.unknown(fact), holds))
    if op.name in ("sum_l1", "sum_l2"):
        axis, l1 = op.lanes[0], Decimal(1 if op.name == "sum_l1" else "inf")
        guards.append(Along(axis, bounds.unknown(node, without(node.axes, axis)), l1, Decimal(1)))
    weight = max((abs(decimal(bound)) for bound in op.statics), default=Decimal(1))
    return weight * math.prod(cap.most for cap in caps), guards


class _Rows:
    """Names what is not known of the row that stands for all those under some caps."""

    def __init__(self, bounds: Bounds, caps: list[Cap], pins: list[_Pin]) -> None:
        self._bounds = bounds
        self._caps = caps
        self._pins = pins

    def unknown(self, *entries: Entry) -> Unknown:
        each = list(map(spelled, entries))
        form = each[0][0] if len(each) == 1 else tuple(form for form, _ in each)
        axes = [axis for _, own in each for axis in own]
        if not any(axis.is_rows for axis in axes):
            return self._bounds.unknown(form, axes)
        level = next((at for at, cap in enumerate(self._caps) if cap.rows in axes), -1)
        caps = self._caps[level:]
        lanes = [axis for axis in axes if not axis.is_rows]
        return self._bounds.unknown((caps[0].identity, form), [*self._afresh(caps), *lanes])

    def _afresh(self, caps: list[Cap]) -> Iterator[Axis]:
        """The axes along which the caps are applied anew, and so keep other rows."""
        for cap in caps:
            yield from cap.lanes
            yield from _deciding(self._pins, cap.keys)
        assert (cursor := caps[-1].rows.cursor) is not None
        if (source := cursor.table.source) is not None:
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


def verify_own_rows(node: Node) -> None:
    """Inside a kernel, an aggregate of private rows takes each person's, or each row's, apart.

    One that only collects them adds nothing up.
    """
    op = node.op
    if (
        isinstance(op, Aggregate)
        and not (op.whole or op.name == "collect")
        and op.rows.cursor
        and op.rows.cursor.table.private
    ):
        require(node.along_rows, node, "mixes the rows of several people")
