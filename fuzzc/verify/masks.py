"""What an aggregate's mask says of the rows that it takes, and of how many one step can add.

A person has any number of rows, unless the mask includes a window that keeps few of them in each
partition: the rows that share a person and some keys. A row made from another likewise has any
number of siblings, unless a window keeps few for each left row.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Apply, Attribute, Axis, Node, Relational, Window, without
from fuzzc.verify.conditions import Fact, Pins, implied, key_of
from fuzzc.verify.structure import within

_KEEP_AT = {"representatives": 1, "bound": 1, "top_k": 1, "bound_keys": 2}
"""The windows that only narrow a mask, and which of their arguments it is."""


@dataclass(frozen=True)
class Cap:
    """At most `most` of the `rows` for each value of `keys`. They may be others in each lane."""

    rows: Axis
    identity: Hashable
    most: int
    keys: tuple[Node, ...] = ()
    lanes: tuple[Axis, ...] = ()


class Mask:
    def __init__(self, keep: Node, pins: Pins) -> None:
        self.facts: list[Fact] = []
        self.of_person: set[Fact] = set()
        """The facts that hold of some row of the same person."""
        self.windows: list[Node] = []
        self._occupied: dict[Node, Node] = {}
        """For each numbering of partitions, the test that leaves out those with no rows."""
        waiting, seen = [(keep, False)], {keep}
        while waiting:
            keep, summarized = waiting.pop()
            for entry, holds in implied(keep, True, pins):
                node, inner = entry.node, None
                if node.constant is holds:
                    continue
                in_place = holds and entry.places == node.axes  # or each row may read another lane
                if in_place and isinstance(node.op, Window) and node.op.name in _KEEP_AT:
                    self.windows.append(node)
                    inner = node.arguments[_KEEP_AT[node.op.name]], summarized
                elif in_place and (count := _count_above_zero(node)):
                    self._occupied[count.arguments[1]] = node
                    inner = count.arguments[0], True
                self.of_person.add((entry, holds))
                if not (summarized and node.along_rows and node.op != Apply("eq")):
                    self.facts.append((entry, holds))
                if inner and inner[0] not in seen:
                    seen.add(inner[0])
                    waiting.append(inner)

    def caps(self, rows: Axis, fixed: set[Node], unit: Axis | None = None) -> list[Cap] | None:
        """Limits whose product bounds the rows that one step, or one row along `unit`, adds: on
        these, their left rows, and so on. It is the tightest chain with `fixed` keys."""
        assert rows.cursor is not None
        table, size = rows.cursor.table, rows.size
        assert isinstance(size, Node)
        if not all(map(self._drops_padding, lineage(rows))):
            return None
        if rows is unit:
            return [Cap(rows, unit, 1)]
        if size.op == nodes.RowFact(rows.cursor, "count") and unit is None:
            if rows.kind is nodes.AxisKind.PEOPLE or not table.has_people:
                return [Cap(rows, table, 1)]
        elif size.op == Window("partition_count") and unit is None:
            root, keys = partition_keys(size.arguments[0])
            test = self._occupied.get(size.arguments[0])
            if test is not None and is_person(root) and fixed.issuperset(keys):
                return [Cap(rows, test, 1, keys, without(test.axes, rows))]
        chains = [self._chain(x, fixed, unit) for x in self.windows if x.axes[-1] is rows]
        for made in (part.op for part in size.arguments):
            if isinstance(made, Relational) and made.name in ("kept_rows", "sampled_rows"):
                chains.append(self.caps(made.rows, fixed, unit))
        return min(filter(None, chains), key=_looseness, default=None)

    def _drops_padding(self, rows: Axis) -> bool:
        """New rows that differ by lane are padded to the longest lane, whoever's rows those are."""
        made = maker(rows)
        if made is None or not isinstance(made.op, Relational) or not made.op.lanes:
            return True
        valid = (x.node for x, holds in self.of_person if holds and x.node.op == Attribute("valid"))
        return any(node.arguments == (made,) for node in valid)

    def _chain(self, window: Node, fixed: set[Node], unit: Axis | None) -> list[Cap] | None:
        assert isinstance(op := window.op, Window)
        *lanes, rows = window.axes
        root, keys = partition_keys(window.arguments[0])
        cap = Cap(rows, window, op.statics[0] if op.statics else 1, keys, tuple(lanes))
        if op.name == "bound_keys" or not fixed.issuperset(keys):
            return None
        if is_person(root) and unit is None:
            return [cap]
        left = op.left_rows
        if left and left.cursor and any(within(x, left.size) for x in (root, window.arguments[0])):
            return (outer := self.caps(left, fixed, unit)) and [cap, *outer]
        return None


def maker(rows: Axis) -> Node | None:
    """The join, sample or the like that made these rows."""
    size = rows.size
    return size.arguments[0] if isinstance(size, Node) and size.op == Attribute("size") else None


def lineage(rows: Axis) -> Iterator[Axis]:
    """These rows, the left rows that each was made from, and so on."""
    yield rows
    while (made := maker(rows)) and isinstance(op := made.op, Relational):
        if op.name not in ("pairs", "split_text", "kept_rows", "sampled_rows"):
            return
        yield (rows := op.rows)


def _looseness(caps: list[Cap]) -> tuple[int, int]:
    return math.prod(cap.most for cap in caps), sum(len(cap.keys) for cap in caps)


def _count_above_zero(node: Node) -> Node | None:
    """The count, if this says that a partition has some rows."""
    if node.op != Apply("gt") or node.arguments[1].constant != 0:
        return None
    for count in node.arguments[0].arguments if node.arguments[0].op == Apply("to_machine") else ():
        if isinstance(op := count.op, Aggregate) and op.name == "count" and len(op.groups) == 1:
            return count if op.groups[0].kind is nodes.AxisKind.PEOPLE else None
    return None


def partition_keys(partition: Node) -> tuple[Node, tuple[Node, ...]]:
    """The numbering that these partitions split further, and the keys that they split it by."""
    keys = []
    while True:
        if isinstance(partition.op, nodes.Spread):
            (partition,) = partition.arguments
        elif partition.op == Window("partition_by"):
            partition, key = partition.arguments
            keys.append(key_of(key))
        elif key_of(partition).op == Window("partition_by"):
            partition = key_of(partition)
        else:
            return partition, tuple(keys)


def is_person(number: Node) -> bool:
    op = key_of(number).op
    return isinstance(op, nodes.RowFact) and op.name == "person"
