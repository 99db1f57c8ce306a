"""Row work keeps people apart: what becomes of one person's rows depends on no other person's.

Here the person is the row itself if the table is a bag. An axis of rows is *owned* if each of its
rows is one person's. An entry of an array may depend on the owners of its places along such axes,
and on nobody else. The exception is a *label*, such as a row's number in its block, which does
depend on who else is there. So labels serve only to bring one person's rows together.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fuzzc.ir import nodes
from fuzzc.ir.nodes import Aggregate, Apply, Attribute, Axis, Node, Relational, RowFact, Window
from fuzzc.verify.conditions import Entry, implied, pinned
from fuzzc.verify.secrecy import Secrets, ends_a_pass
from fuzzc.verify.structure import require

_MIXES = "mixes the rows of several people"

_WINDOWS = {"partition_by", "partition_count", "of_partition", "representatives", "ranks", "top_k"}
_WINDOWS |= {"bound", "bound_keys", "row_number", "lag", "lead", "running_sum"}
"""Whatever their other arguments are, these read only the rows of each entry's own partition."""


class _Label(NamedTuple):
    """Numbers for the things that `space` stands for. If it `separates`, each entry's is a thing
    of that entry's owner. Labels of one space are equal only for the same thing."""

    space: object
    separates: bool = True


_COUNT = _Label("how many rows the block has", False)


def verify_isolation(every: Iterable[Node], secrets: Secrets) -> set[Node]:
    """The coins that read labels are returned. Their law is the same whatever the labels are, if
    they are a sample's, whose key nobody sees."""
    isolation = _Isolation()
    for node in every:
        if node in secrets.row_work or ends_a_pass(node):
            isolation.follow(node)
    return isolation.coins


class _Isolation:
    def __init__(self) -> None:
        self._labels: dict[Node, _Label] = {}
        self.coins: set[Node] = set()
        self._owning: set[Node] = set()
        """The joins and the like whose new rows are owned."""

    def follow(self, node: Node) -> None:
        if (label := self._label(node)) is not None:
            self._labels[node] = label

    def _label(self, node: Node) -> _Label | None:
        given = [self._labels.get(argument) for argument in node.arguments]
        match node.op:
            case RowFact():
                return self._of_fact(node, node.op)
            case nodes.Position():
                return self._into(node.axes[0].size)
            case nodes.Take(axes):
                for axis, index in zip(axes, given[1:], strict=True):
                    require(index == self._into(axis.size), node, _MIXES)
                return given[0]
            case nodes.Rename() | nodes.Spread():
                return given[0]
            case Window():
                return self._of_window(node, node.op, given)
            case Aggregate():
                return self._of_aggregate(node, node.op, given)
            case Relational():
                return self._of_relational(node, node.op, given)
            case Attribute(name):
                return self._of_attribute(node, name, node.arguments[0])
            case nodes.Reduce(_, axis) | nodes.Stack(axis):
                require(not self._owned(axis), node, _MIXES)
            case Apply("where") if given[0] is None and given[1] == given[2]:
                return given[1]
            case Apply("eq") if given[0] == given[1] != _COUNT:
                return None
            case Apply("coin"):
                self.coins.update([node] * any(given))
                return None
        require(not any(given), node, "reads a number that depends on other people's rows")
        return None

    def _owned(self, axis: Axis) -> bool:
        return self._into(axis.size) is not None

    def _into(self, size: int | Node) -> _Label | None:
        """The labels that index an axis of this size, if it is owned."""
        match size:
            case Node(op=RowFact(cursor, "count") as op) if cursor.table.private:
                return _Label(op)
            case Node(op=Window("partition_count"), arguments=(partition,)):
                return self._labels.get(partition) if self._owned(partition.axes[-1]) else None
            case Node(op=Attribute("size"), arguments=(made,)):
                collects = isinstance(made.op, Aggregate) and self._owned(made.op.rows)
                return _Label(size) if collects or made in self._owning else None
        return None

    def _of_fact(self, node: Node, op: RowFact) -> _Label | None:
        """The people of a `people` are its own rows."""
        if op.name == "person":
            is_people = op.table is not None or node.axes[0].kind is nodes.AxisKind.PEOPLE
            return _Label(RowFact(op.cursor, "count") if is_people else op)
        return None if op.name in ("id_hash", "second_id_hash", "rank") else _Label(op, False)

    def _of_window(self, node: Node, op: Window, given: Sequence[_Label | None]) -> _Label | None:
        require(op.name in _WINDOWS, node, "is not known to keep partitions apart")
        if not self._owned(node.arguments[0].axes[-1]):
            require(not any(given[: 2 if op.name == "of_partition" else None]), node, _MIXES)
            return None
        if op.name == "partition_by":
            return _Label(node, any(x and x.separates for x in given))
        partition, *others = given
        require(partition is not None and partition.separates, node, _MIXES)
        assert partition is not None
        if op.name == "partition_count":
            return _COUNT
        if op.name == "of_partition":
            require(self._into(node.axes[-1].size) == partition, node, _MIXES)
            return others[0]
        # A finer partition, or the order of several keys, does not depend on the numbering.
        ordering = {"bound_keys": 0, "top_k": 1}.get(op.name)
        require(not any(x for at, x in enumerate(others) if at != ordering), node, _MIXES)
        return None

    def _of_aggregate(
        self, node: Node, op: Aggregate, given: Sequence[_Label | None]
    ) -> _Label | None:
        keep, keys, values = given[0], given[1:][: len(op.groups)], given[1 + len(op.groups) :]
        fit = all(key == self._into(axis.size) for axis, key in zip(op.groups, keys, strict=True))
        require(fit and keep is None, node, _MIXES)
        if op.name == "collect":
            return values[0]
        require(not any(values), node, _MIXES)
        if ends_a_pass(node):
            require(self._owned(op.rows) and not any(map(self._owned, node.axes)), node, _MIXES)
        elif self._owned(op.rows):
            require(any(keys) or self._is_tied(node.arguments[0]), node, _MIXES)
        return None

    def _is_tied(self, keep: Node) -> bool:
        """Whether a mask keeps, in each lane along an owned axis, only the rows of its owner."""
        ties: Iterable[tuple[Axis, Entry]] = pinned(implied(keep, True, {}))
        return any(self._owned(axis) and key.node in self._labels for axis, key in ties)

    def _of_relational(
        self, node: Node, op: Relational, given: Sequence[_Label | None]
    ) -> _Label | None:
        owned = self._owned(op.rows)
        if op.name == "pairs":
            index = node.arguments[1]
            assert isinstance(index.op, Relational)
            theirs = [self._labels.get(key) for key in index.arguments]
            require([given[0], *given[2:]] == theirs and not theirs[0], node, _MIXES)
            shared = any(key and key.separates for key in theirs)
            if not shared and any(map(self._owned, (index.op.rows, *index.op.lanes))):
                alone = not (owned or any(map(self._owned, index.op.lanes)))
                require(alone and not dict(op.options)["unmatched"], node, _MIXES)
                owned = True
        elif op.name == "concatenated":
            owned = owned or self._into(node.arguments[0]) is not None
        elif op.name != "KeyIndex":
            self.coins.update([node] * (tosses := op.name == "sampled_rows"))
            require(not any(given[tosses:]), node, _MIXES)
            across = op.name not in ("split_text", "kept_rows", "sampled_rows")
            require(not (across and owned) or self._is_tied(node.arguments[0]), node, _MIXES)
            owned = owned and not across
        self._owning |= {node} if owned else set()
        return None

    def _of_attribute(self, node: Node, name: str, made: Node) -> _Label | None:
        op = made.op
        if name == "size":
            # Keys that are listed for several lanes are told apart by each lane's own mask.
            return None if isinstance(op, Relational) and op.name == "distinct_keys" else _COUNT
        if not isinstance(op, Relational):
            return self._labels.get(made)
        if name == "right" and op.name == "concatenated":
            return self._into(made.arguments[0])
        if name == "right":
            index = made.arguments[1].op
            assert isinstance(index, Relational)
            return self._into(index.rows.size)
        return self._into(op.rows.size) if name == "left" else None
