"""Which rows of a block make no difference to a kernel: those that all its readers mask out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Set
from typing import NamedTuple

from fuzzc.ir.nodes import (
    Aggregate,
    Apply,
    Axis,
    Column,
    Node,
    Position,
    Relational,
    RowFact,
    Window,
    in_order,
)
from fuzzc.ir.shapes import Sort

_MASKS = {"bound": 1, "representatives": 1, "top_k": 1, "bound_keys": 2}
_MASKS |= dict.fromkeys(("row_number", "lag", "lead", "running_sum"), 1)
"""The windows that read only the rows under a mask and are zero at the others, and its place."""

_FACTORIZATIONS = "partition_by", "partition_count", "of_partition"
"""Windows whose results are read only under the masks of other nodes."""


class ForeignKey(NamedTuple):
    """The column of an `owned` table, and the key of the row that it names."""

    column: Column
    key: Column


class RequiredRows:
    """`every` node of a kernel, of which the `local` ones are worked out row by row."""

    def __init__(self, every: Iterable[Node], local: Set[Node]) -> None:
        self._every = in_order(every)
        self._readers: dict[Node, list[Node]] = defaultdict(list)
        self._implied: dict[Node, set[Node]] = defaultdict(set)
        """The local masks that hold wherever a node does."""
        for node in self._every:
            op, arguments = node.op, node.arguments
            for argument in arguments:
                self._readers[argument].append(node)
            if op == Apply("and"):
                self._implied[node] = self._implied[arguments[0]] | self._implied[arguments[1]]
            elif node in local and node.sort is Sort.BOOL:
                self._implied[node] = {node}
            elif isinstance(op, Window) and op.name in _MASKS:
                self._implied[node] = self._implied[arguments[_MASKS[op.name]]]

    def counts_each(self, axis: Axis) -> bool:
        """Whether an entry along this axis may matter though no other row looks it up."""
        return any(
            _goes_by_place(node, axis)
            or getattr(node.op, "rows", None) is axis
            or (axis in node.axes and isinstance(node.op, Window))
            for node in self._every
        )

    def hiding(self, axis: Axis, foreign_key: ForeignKey | None) -> set[Node]:
        """The local masks that a row must pass to matter: its own, or those of its owner."""
        if any(_goes_by_place(node, axis) for node in self._every):
            return set()
        own: list[set[Node]] = []
        owners: list[set[Node]] = []
        for node in self._every:
            op = node.op
            if isinstance(op, Aggregate | Relational) and op.rows is axis:
                masked = isinstance(op, Aggregate) or op.name in ("KeyIndex", "pairs")
                own.append(self._implied[node.arguments[0]] if masked else set())
                owners.append(self._owners_masks(node, foreign_key))
            elif isinstance(op, Window) and axis in node.axes and op.name not in _FACTORIZATIONS:
                own.append(self._implied[node])
                owners += [] if _stays_with_one_owner(node, foreign_key) else [set()]
        return _common(own) | _common(owners)

    def _owners_masks(self, node: Node, foreign_key: ForeignKey | None) -> set[Node]:
        """A row that is only joined to its owner matters only if that is kept."""
        if foreign_key and _is(node, "pairs") and not _option(node, "unmatched"):
            index = node.arguments[1]
            return self._implied[index.arguments[0]] if foreign_key in _keys(node) else set()
        if foreign_key and _is(node, "KeyIndex"):
            return _common(
                self._implied[x.arguments[0]] if foreign_key[::-1] in _keys(x) else set()
                for x in self._readers[node]
            )
        return set()


def _common(sets: Iterable[set[Node]]) -> set[Node]:
    first, *others = [*sets] or [set()]
    return first.intersection(*others)


def _is(node: Node, name: str) -> bool:
    return isinstance(node.op, Relational) and node.op.name == name


def _option(node: Node, name: str) -> object:
    return dict(node.op.options).get(name) if isinstance(node.op, Relational) else None


def _keys(node: Node) -> list[tuple[object, object]]:
    """What a `pairs` compares: on its own side, and on that of its index."""
    if not _is(node, "pairs"):
        return []
    _, index, *keys = node.arguments
    return [(a.op, b.op) for a, b in zip(keys, index.arguments[1:], strict=True)]


def _stays_with_one_owner(window: Node, foreign_key: ForeignKey | None) -> bool:
    partition = window.arguments[0]
    return (
        foreign_key is not None
        and partition.op == Window("partition_by")
        and partition.arguments[1].op == foreign_key.column
    )


def _goes_by_place(node: Node, axis: Axis) -> bool:
    """Whether it knows the rows by their places or their number, or has them beside other rows."""
    others = [x for x in node.axes if x.is_rows and x is not axis]
    if axis.size in node.arguments or any(x.size is axis.size for x in others):
        return True
    ranked = isinstance(node.op, RowFact) and node.op.name in ("rank", "number")
    return axis in node.axes and (
        ranked or bool(others) or isinstance(node.op, Position | Aggregate)
    )
