"""Each draw's argument moves no further than the checker proved: derived again from the graph."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

from fuzzc.accounting.amounts import WIDE_DECIMALS, decimal
from fuzzc.ir.nodes import (
    Aggregate,
    Apply,
    Axis,
    AxisKind,
    Distinct,
    Draw,
    Input,
    Node,
    Path,
    Position,
    Reduce,
    Rename,
    SelectedCounts,
    Spread,
    Stack,
    Take,
)
from fuzzc.ir.signature import Signature
from fuzzc.verify import norms
from fuzzc.verify.bounds import Along, Bound, Bounds, Guard, Hidden, Join, When
from fuzzc.verify.conditions import exceptions, few, implied, pinned, unknown
from fuzzc.verify.contributions import contribution, verify_own_rows
from fuzzc.verify.linear import Linear
from fuzzc.verify.secrecy import is_row_work
from fuzzc.verify.structure import require
from fuzzc.verify.worst_case import WorstCase

_ROUNDING = Decimal("1.000000000000000001")
"""Both sides work to 40 digits, so they may differ by far less than this."""

_COUNTED = Axis(AxisKind.KEYS, -1, 2**63)
"""The keys of all key counts."""

Moves = dict[str, Bound]
"""A bound for each private parameter that a node depends on."""


def verify_sensitivity(export: Signature, nodes: Sequence[Node]) -> None:
    """`nodes` come after what they need."""
    with localcontext(WIDE_DECIMALS):
        analysis = _Analysis(export, nodes)
        for node in nodes:
            verify_own_rows(node)
            if isinstance(node.op, Draw):
                analysis.check(node, node.op)
            elif not is_row_work(node):
                analysis.follow(node)


class _Analysis:
    def __init__(self, export: Signature, nodes: Sequence[Node]) -> None:
        self._metrics = {parameter.name: parameter.metric for parameter in export.parameters}
        self._bounds = Bounds()
        self._linear = Linear(self._bounds)
        self._moves: dict[Node, Moves] = {}
        self._asked = {
            fact.node
            for node in nodes
            if node.op == Apply("not")
            for fact, _ in implied(node.arguments[0], False, {})[:1]
        }
        """The tests of rows that are used both ways. Nothing is gained by knowing any other."""

    def follow(self, node: Node) -> None:
        op = node.op
        if isinstance(op, Input) and op.private:
            self._moves[node] = self._of_input(op.path, node.axes[1:])
        elif isinstance(op, Aggregate) and op.rows.cursor and op.rows.cursor.table.private:
            self._moves[node] = self._of_aggregate(node, _COUNTED)
        elif isinstance(op, SelectedCounts):
            key_counts, found = node.arguments
            assert isinstance(found.op, Draw)
            self._moves[node] = self._of_aggregate(key_counts, node.axes[-1], found.op.parents)
        elif names := self._moving(node.arguments):
            self._moves[node] = {name: self._derived(node, name) for name in names}

    def check(self, node: Node, op: Draw) -> None:
        bounds, proved = self._bounds, op.proved
        measured = node.arguments if op.name == "discover" else node.arguments[:1]
        unmeasured = self._moving(node.arguments[len(measured) :])
        require(not unmeasured, node, "has a private threshold")
        for name in self._moving(measured):
            bound = bounds.joined(Join.SUM, [self._of(part, name) for part in measured])
            groups = list(proved.groups)
            if op.name == "discover":
                groups.append((_COUNTED, proved.keys))
            elif proved.vector is not None:
                bound = norms.norm(bounds, bound, proved.vector, 2 if op.name == "gaussian" else 1)
            elif op.among is not None:
                bound = norms.largest(bounds, bound, op.among)
            allowed = proved.distances.get(name, Decimal(0))
            self._compare(node, name, bound, allowed)
            for axis, most in reversed(groups):
                bound, allowed = norms.norm(bounds, bound, axis, 1), allowed * most
                self._compare(node, name, bound, allowed)

    def _compare(self, node: Node, name: str, bound: Bound, allowed: Decimal) -> None:
        """The looser bound is quick to settle, and nearly always enough."""
        most = allowed * _ROUNDING
        found = WorstCase(self._bounds).of(self._linear.of(bound))
        if found > most:
            found = min(found, WorstCase(self._bounds).of(bound))
        if found > most:
            moved = f"is given what `{name}` moves by up to {float(found):g}"
            require(False, node, f"{moved}, where {float(allowed):g} was proved")

    def _moving(self, nodes: Iterable[Node]) -> list[str]:
        return list({name: None for node in nodes for name in self._moves.get(node, ())})

    def _of(self, node: Node, name: str) -> Bound:
        return self._moves.get(node, {}).get(name, self._bounds.zero)

    def _of_aggregate(self, node: Node, counted: Axis, parents: Sequence[Axis] = ()) -> Moves:
        assert isinstance(node.op, Aggregate) and node.op.rows.cursor
        bounds, table = self._bounds, node.op.rows.cursor.table
        weight, guards = contribution(bounds, node, counted, self._asked, parents)
        if table.source is None:
            rows = self._of_input(table.path, ())
        else:
            rows = self._moves.get(table.source, {})
        return {name: bounds.under(guards, bounds.scaled(x, weight)) for name, x in rows.items()}

    def _of_input(self, path: Path, axes: Sequence[Axis]) -> Moves:
        """A part of a parameter. Where distances add, the worst is that one part moves alone."""
        bounds, name = self._bounds, str(path[0])
        metric = self._metrics[name]
        guards: list[Guard] = []
        steps = vectors = 0
        while metric.parts:
            here, outer = (path[: steps + 1], vectors), axes[:vectors]
            if None in metric.parts:
                if metric.power is not None:
                    l1 = Decimal(1 if metric.power == 1 else "inf")
                    guards.append(Along(axes[vectors], bounds.unknown(here, outer), l1, Decimal(1)))
                metric, vectors = metric.parts[None], vectors + 1
            else:
                part = path[steps + 1]
                if metric.power is not None and isinstance(part, int):
                    for bit in range((len(metric.parts) - 1).bit_length()):
                        guards.append(
                            When(bounds.unknown((here, bit), outer), part >> bit & 1 == 1)
                        )
                metric, steps = metric.parts[part], steps + 1
        return {name: bounds.under(guards, bounds.amount(Decimal(metric.rows)))}

    def _derived(self, node: Node, name: str) -> Bound:
        bounds, source = self._bounds, node.arguments[0]
        parts = [self._of(argument, name) for argument in node.arguments]
        match node.op:
            case Apply("subtract") if centred := _centred_sums(node):
                sums, q = centred
                return bounds.scaled(
                    self._of(sums, name), max(abs(decimal(q)), abs(decimal(1 - q)))
                )
            case Apply("add" | "subtract") | Distinct():
                return bounds.joined(Join.SUM, parts)
            case Apply("min" | "max"):
                return bounds.joined(Join.LARGEST, parts)
            case Apply("negate" | "abs" | "clip") | Spread():
                return parts[0]
            case Apply("scale", (int() | Fraction() as factor,)):
                return bounds.scaled(parts[0], abs(decimal(factor)))
            case Apply("where"):
                sides = [self._when(source, holds, parts[2 - holds]) for holds in (True, False)]
                return bounds.joined(Join.SUM, sides)
            case Stack(axis):
                places = [few(axis, bounds.unknown(at, ())) for at in range(len(parts))]
                return bounds.joined(Join.SUM, list(map(bounds.guarded, places, parts)))
            case Reduce("total" | "cumsum", axis):
                return norms.norm(bounds, parts[0], axis, 1)
            case Rename():
                return bounds.reindexed(parts[0], dict(zip(source.axes, node.axes, strict=True)))
            case Take(axes):
                return bounds.reindexed(parts[0], dict(map(_index, axes, node.arguments[1:])))
        return bounds.amount(Decimal("inf"))

    def _when(self, condition: Node, holds: bool, bound: Bound) -> Bound:
        bounds, facts = self._bounds, implied(condition, holds, {})
        guards: list[Guard] = [When(unknown(bounds, x), value, branch=True) for x, value in facts]
        guards += [few(axis, unknown(bounds, key)) for axis, key in pinned(facts)]
        return bounds.under([*guards, *exceptions(facts)], bound)


def _index(axis: Axis, index: Node) -> tuple[Axis, Axis | Hidden]:
    if isinstance(index.op, Position) and index.axes[0].size == axis.size:
        return axis, index.axes[0]
    return axis, Hidden(index, index.axes)


def _centred_sums(node: Node) -> tuple[Node, int | Fraction] | None:
    """The running sums and q, if this is those less q times the total. An entry then counts
    1 - q times in some of them, and -q times in the rest."""
    sums, total = node.arguments
    q: int | Fraction | None = 1
    if isinstance(total.op, Apply) and total.op.name == "scale":
        (q,), (total,) = total.op.statics, total.arguments
    if not isinstance(sums.op, Reduce) or sums.op.name != "cumsum" or q is None:
        return None
    alike = total.op == Reduce("total", sums.op.axis) and total.arguments == sums.arguments
    return (sums, q) if alike else None
