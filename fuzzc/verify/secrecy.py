"""No private value reaches a result, or is rounded, before it has noise."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from fuzzc.ir.nodes import Aggregate, Column, Distinct, Draw, Input, Node, RowFact, SelectedCounts
from fuzzc.ir.shapes import Sort


class LeakError(Exception):
    """A private value escapes."""


class Secrets:
    """The `nodes` that depend on a private input other than through a draw.

    Between an input and a draw, each is `row_work` on a block of a private table, or is exact.
    """

    def __init__(self, nodes: Iterable[Node], rounded: Sequence[Node] = ()) -> None:
        """`nodes` come after what they need. A plain result is `rounded` as it is returned."""
        self.nodes: set[Node] = set()
        self.row_work: set[Node] = set()
        for node in nodes:
            sources = [need for need in node.needs if need in self.nodes]
            if isinstance(node.op, Draw):
                others = node.needs[len(node.arguments) :]
                fits = self.nodes.isdisjoint(others) and self.row_work.isdisjoint(sources)
            elif sources or reads_private_input(node):
                fits = self._admit(node, sources) or node in rounded
            else:
                continue
            if not fits or any(x in rounded and not x.exact for x in sources):
                raise LeakError

    def _admit(self, node: Node, sources: list[Node]) -> bool:
        self.nodes.add(node)
        op = node.op
        if isinstance(op, Column | RowFact):
            self.row_work.add(node)
            return op.cursor.table.private and all(isinstance(x.op, Distinct) for x in sources)
        if isinstance(op, Distinct):
            return all(ends_a_pass(x) for x in sources)
        if isinstance(op, SelectedCounts):
            return node.exact and all(ends_a_pass(x) for x in sources)
        if ends_a_pass(node):
            return (node.exact or node.sort is Sort.UNIT) and self.row_work.issuperset(sources)
        if not self.row_work.isdisjoint(sources):
            self.row_work.add(node)
            return self.row_work.issuperset(sources)
        return node.exact and all(x.exact for x in sources)


def reads_private_input(node: Node) -> bool:
    if isinstance(op := node.op, Column | RowFact):
        return op.cursor.table.private
    return isinstance(op, Input) and op.private


def ends_a_pass(node: Node) -> bool:
    """Whether this is an aggregate of a whole private table."""
    op = node.op
    return isinstance(op, Aggregate) and op.whole and is_private(op)


def is_private(op: Aggregate) -> bool:
    return op.rows.cursor is not None and op.rows.cursor.table.private
