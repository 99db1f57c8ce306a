"""How far each exact array moves when one step is taken: derived from the graph alone."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, Amount
from fuzzc.ir import nodes
from fuzzc.ir.certificate import UNIT, Table
from fuzzc.ir.nodes import Apply, Axis, AxisKind, Node, Path, Reduce, ordered
from fuzzc.ir.signature import Parameter
from fuzzc.verify import norms
from fuzzc.verify.bounds import Along, Bound, Bounds, Guard, Hidden, Join, Unknown, When
from fuzzc.verify.conditions import exceptions, few, implied, pinned, unknown
from fuzzc.verify.contributions import Aggregated
from fuzzc.verify.linear import Linear
from fuzzc.verify.secrecy import Secrets, ends_a_pass
from fuzzc.verify.worst_case import WorstCase

COUNTED = Axis(AxisKind.KEYS, -1, 2**63)
"""The keys of every count by key."""


class Analysis:
    """What all the steps of one export share."""

    def __init__(self, every: Sequence[Node], secrets: Secrets, most_cases: int) -> None:
        self.bounds, self.secrets, self._most_cases = Bounds(), secrets, most_cases
        self._linear = Linear(self.bounds)
        self._aggregated: dict[Node, Aggregated] = {}
        self._worst: dict[Bound, Amount] = {}
        negated = (node.arguments[0] for node in every if node.op == Apply("not"))
        self._asked = {implied(test, False, {})[0][0].node for test in negated}
        """The tests of rows that are used both ways. Nothing is gained by knowing any other."""

    def aggregated(self, node: Node) -> Aggregated:
        if node not in self._aggregated:
            if isinstance(node.op, nodes.SelectedCounts):
                counts, found = node.arguments
                assert isinstance(found.op, nodes.Draw)
                made = Aggregated(counts, self._asked, node.axes[-1], found.op.parents)
            else:
                made = Aggregated(node, self._asked, COUNTED)
            self._aggregated[node] = made
        return self._aggregated[node]

    def worst(self, bound: Bound) -> Amount:
        """The most that a bound can be. Either way of finding it may be the tighter."""
        if bound not in self._worst:
            both = {bound, self._linear.of(bound)}
            self._worst[bound] = min(WorstCase(self.bounds, self._most_cases).of(x) for x in both)
        return self._worst[bound]


class Step:
    """A pair of neighbouring inputs, which differ in one parameter by 1."""

    def __init__(self, analysis: Analysis, parameter: Parameter) -> None:
        self.analysis, self.bounds, self.parameter = analysis, analysis.bounds, parameter
        self.name = parameter.name
        self._moves: dict[Node, Bound] = {}

    def moves(self, node: Node) -> Bound:
        """A bound on how far each entry of the node moves, with the earlier draws held fixed."""
        if node not in self.analysis.secrets.nodes:
            return self.bounds.zero
        if node not in self._moves:
            self._moves[node] = self._derived(node)
        return self._moves[node]

    def seen(self, bound: Bound) -> Bound:
        """The bound for a draw that this step is about."""
        return bound

    def units(self, table: Table) -> Bound:
        """By how many units the table differs."""
        parts = [self._of_rows(self.analysis.aggregated(x), table.people) for x in table.counts]
        return self.bounds.joined(Join.SUM, parts)

    def tables_behind(self, node: Node) -> set[Path]:
        """The input tables by way of which this step moves an aggregate."""
        rows = self.analysis.aggregated(node)
        if self._of_rows(rows) is self.bounds.zero:
            return set()
        held = rows.table.source.arguments if rows.table.source else ()
        return set[Path]().union(*map(self.tables_behind, held)) if held else {rows.table.path}

    def _of_rows(self, rows: Aggregated, people: bool = False) -> Bound:
        """How far an aggregate moves or, with `people`, the number of people whom it counts."""
        table = rows.table
        if table.source is None:
            return rows.moved_by(self.bounds, self._of_input(table.path, ()), people)
        return rows.moved_by(self.bounds, self.moves(table.source), people)

    def _of_input(self, path: Path, axes: Sequence[Axis]) -> Bound:
        """A part of a parameter. Where distances add, the worst is that one part moves alone."""
        bounds, metric = self.bounds, self.parameter.metric
        if path[0] != self.parameter.name:
            return bounds.zero
        guards: list[Guard] = []
        steps = vectors = 0
        while metric.parts:
            here, outer = (path[: steps + 1], vectors), axes[:vectors]
            if None in metric.parts:
                if metric.power is not None:
                    l1 = 1 if metric.power == 1 else INFINITY
                    guards.append(Along(axes[vectors], bounds.unknown(here, outer), l1, 1))
                metric, vectors = metric.parts[None], vectors + 1
            else:
                part = path[steps + 1]
                if metric.power is not None and isinstance(part, int):
                    guards += one_of(bounds, here, outer, part, len(metric.parts))
                metric, steps = metric.parts[part], steps + 1
        return bounds.under(guards, bounds.amount(max(metric.rows, 1)))

    def _derived(self, node: Node) -> Bound:
        bounds, op = self.bounds, node.op
        if isinstance(op, nodes.Input):
            return self._of_input(op.path, node.axes[1:])
        if ends_a_pass(node) or isinstance(op, nodes.SelectedCounts):
            return self._of_rows(self.analysis.aggregated(node))
        source, parts = node.arguments[0], list(map(self.moves, node.arguments))
        if all(part is bounds.zero for part in parts):
            return bounds.zero
        match op:
            case Apply("subtract") if centred := _centred_sums(node):
                sums, q = centred
                return bounds.scaled(self.moves(sums), max(q, 1 - q))
            case Apply("add" | "subtract") | nodes.Distinct():
                return bounds.joined(Join.SUM, parts)
            case Apply("min" | "max"):
                return bounds.joined(Join.LARGEST, parts)
            case Apply("negate" | "abs" | "clip" | "to_machine") | nodes.Spread():
                return parts[0]
            case Apply("scale", (int() | Fraction() as factor,)):
                return bounds.scaled(parts[0], max(factor, -factor))
            case Apply("where") if parts[0] is bounds.zero:
                sides = [self._when(source, holds, parts[2 - holds]) for holds in (True, False)]
                return bounds.joined(Join.SUM, sides)
            case nodes.Stack(axis):
                places = [few(axis, bounds.unknown(at, ())) for at in range(len(parts))]
                return bounds.joined(Join.SUM, list(map(bounds.guarded, places, parts)))
            case Reduce("total" | "cumsum", axis):
                return norms.norm(bounds, parts[0], axis, 1)
            case nodes.Rename():
                return bounds.reindexed(parts[0], dict(zip(source.axes, node.axes, strict=True)))
            case nodes.Take(axes) if all(part is bounds.zero for part in parts[1:]):
                return bounds.reindexed(parts[0], dict(map(_index, axes, node.arguments[1:])))
        return bounds.amount(INFINITY)

    def _when(self, condition: Node, holds: bool, bound: Bound) -> Bound:
        bounds, facts = self.bounds, implied(condition, holds, {})
        guards: list[Guard] = [When(unknown(bounds, x), value, branch=True) for x, value in facts]
        guards += [few(axis, unknown(bounds, key)) for axis, key in pinned(facts)]
        return bounds.under([*guards, *exceptions(facts)], bound)


class UnitStep(Step):
    """One unit is added to a table, at one place along the axes that its counts have.

    If the `outer` step changes the table by several units, it is a chain of these. In each link of
    the chain, an aggregate takes the rows that come from the units present. So it must take no
    other row that the outer step changes.
    """

    def __init__(self, outer: Step, table: Table) -> None:
        super().__init__(outer.analysis, outer.parameter)
        self.name, self._outer, self._table = UNIT, outer, table
        self._here: Unknown = self.bounds.unknown(table, ordered(*(x.axes for x in table.counts)))
        """That an entry lies at the unit's own place."""

    def seen(self, bound: Bound) -> Bound:
        """No draw elsewhere may move at all."""
        cases, bit = WorstCase(self.bounds, 0), self.bounds.bit(self._here)
        if cases.assuming(bound, bit, False) is not self.bounds.zero:
            return self.bounds.amount(INFINITY)
        return cases.assuming(bound, bit, True)

    def _of_rows(self, rows: Aggregated, people: bool = False) -> Bound:
        bounds, table = self.bounds, self._table
        if self._outer._of_rows(rows, people) is bounds.zero:
            return bounds.zero
        for at, count in enumerate(table.counts):
            if rows.comes_from(units := self.analysis.aggregated(count), table.people):
                guards = [When(self._here, True), *one_of(bounds, table, (), at, len(table.counts))]
                one = bounds.under(guards, bounds.amount(1))
                return rows.moved_by(bounds, one, people, None if table.people else units)
        return super()._of_rows(rows, people)

    def _of_input(self, path: Path, axes: Sequence[Axis]) -> Bound:
        return self.bounds.amount(INFINITY if path[0] == self.parameter.name else 0)


class StepOfOneValue(Step):
    """The `outer` step, where it leaves some tables and whole numbers as they are."""

    def __init__(self, outer: Step, fixed: Sequence[Table | Node]) -> None:
        super().__init__(outer.analysis, outer.parameter)
        self.name, self._outer = outer.name, outer
        self._tables = [x for x in fixed if isinstance(x, Table)]
        self._numbers = {x for x in fixed if isinstance(x, Node)}

    def seen(self, bound: Bound) -> Bound:
        return self._outer.seen(bound)

    def _derived(self, node: Node) -> Bound:
        return self.bounds.zero if self._is_fixed(node) else super()._derived(node)

    def _is_fixed(self, node: Node) -> bool:
        outer = self._outer
        return node in self._numbers or isinstance(outer, StepOfOneValue) and outer._is_fixed(node)

    def _of_rows(self, rows: Aggregated, people: bool = False) -> Bound:
        sources = ((self.analysis.aggregated(x), t.people) for t in self._tables for x in t.counts)
        if any(rows.comes_from(*source) for source in sources):
            return self.bounds.zero
        whole = self._outer._of_rows(rows, people)
        unmoved = rows.table.source and self.moves(rows.table.source) is self.bounds.zero
        return self.bounds.zero if unmoved else whole

    def _of_input(self, path: Path, axes: Sequence[Axis]) -> Bound:
        return self._outer._of_input(path, axes)


def one_of(bounds: Bounds, what: object, axes: Sequence[Axis], at: int, count: int) -> list[Guard]:
    """That of `count` things, the one that moves is this: an unknown for each bit of its number."""
    bits = range((count - 1).bit_length())
    return [When(bounds.unknown((what, bit), axes), at >> bit & 1 == 1) for bit in bits]


def _index(axis: Axis, index: Node) -> tuple[Axis, Axis | Hidden]:
    if isinstance(index.op, nodes.Position) and index.axes[0].size == axis.size:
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
