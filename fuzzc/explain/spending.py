"""The table of which line spends how much of one parameter's guarantee."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from fuzzc.accounting.amounts import INFINITY, show, whole_up
from fuzzc.explain.breakdown import Breakdown, CostPart, breakdown, sequence
from fuzzc.explain.costs import ParameterCost, combined
from fuzzc.explain.quoting import Quote, Quoter, counted
from fuzzc.explain.tracing import Visit
from fuzzc.typing.metrics.divergences import CERTAIN, Guarantee

_MOST_LEVELS = 8
_MOST_SIDE_BY_SIDE = 60
_IN_SEQUENCE = {
    "HD": "in all: the squares of the rows above add up",
    "Chi2": "in all: the rows above compose as a + b + ab",
}


@dataclass(eq=False)
class SpendingRow:
    """A row with no `quote` gathers cheaper ones. `combine` is how `rows` make up the cost."""

    quote: Quote | None
    cost: ParameterCost
    notes: list[str] = field(default_factory=list)
    rows: list[SpendingRow] = field(default_factory=list)
    combine: str = "sequence"
    repeats: int = 1
    exact: bool = True
    """False if the cost is not just that of `rows`, in which case a note says why."""


@dataclass(frozen=True)
class Total:
    """One step from the sum of the rows toward the guarantee."""

    reason: str
    bounds: Guarantee


@dataclass(frozen=True)
class Spending:
    parameter: str
    rows: Sequence[SpendingRow]
    totals: Sequence[Total]

    def indented(self) -> Iterator[tuple[int, SpendingRow]]:
        waiting = [(0, row) for row in reversed(self.rows)]
        while waiting:
            level, row = waiting.pop()
            yield level, row
            waiting += [(level + 1, inner) for inner in reversed(row.rows)]


def spending(
    name: str, root: Visit, quote: Quoter, most_rows: int, *, compact: bool = True
) -> Spending:
    """Rows are opened a level at a time, so a table that must stop early stops evenly.

    A `compact` table is also kept shallow, and gathers the cheaper rows of a long run.
    """
    parts = sequence(root)
    costs = _costs(parts, root.cost())
    table = _TableBuilder(name, quote, compact)
    rows = table.rows(parts, costs, 0, largest=False)
    while table.waiting:
        row, visit, level = table.waiting.popleft()
        too_deep = compact and level >= _MOST_LEVELS
        table.open(row, visit, level, may_grow=table.size < most_rows and not too_deep)
    return Spending(name, rows, list(_totals(name, combined(costs), root.cost())))


class _TableBuilder:
    def __init__(self, name: str, quote: Quoter, compact: bool) -> None:
        self._name, self._quote, self._compact = name, quote, compact
        self.waiting: deque[tuple[SpendingRow, Visit, int]] = deque()
        self.size = 0

    def rows(
        self,
        parts: Sequence[CostPart],
        costs: Sequence[ParameterCost],
        level: int,
        *,
        largest: bool,
    ) -> list[SpendingRow]:
        """Of a long run, the costliest keep their rows and the rest share one."""
        order = list(range(len(parts)))
        if self._compact and len(parts) > _MOST_SIDE_BY_SIDE + 1:
            order.sort(key=lambda i: tuple(costs[i].bounds.values()), reverse=True)
            order, rest = sorted(order[:_MOST_SIDE_BY_SIDE]), order[_MOST_SIDE_BY_SIDE:]
        else:
            rest = []
        rows = [SpendingRow(self._quote(parts[i].span), costs[i]) for i in order]
        self.waiting += [(row, parts[i].visit, level) for row, i in zip(rows, order, strict=True)]
        if rest:
            note = f"{counted(len(rest), 'other step')}, none costlier than those above"
            rows.append(
                SpendingRow(None, combined([costs[i] for i in rest], largest=largest), [note])
            )
        self.size += len(rows)
        return rows

    def open(self, row: SpendingRow, visit: Visit, level: int, *, may_grow: bool) -> None:
        reach, _ = visit.outcome()
        if not reach.counted and not row.cost.graded:
            row.notes += self._why_free(replace(row.cost, distance=reach.alone))
            return
        found = breakdown(visit)
        if found.parts and not may_grow:
            row.notes.append("not broken down further")
            return
        row.notes += found.notes
        if found.parts:
            self._fill(row, found, level)
        elif row.cost.graded and any(row.cost.grade) and not reach.alone:
            row.notes.append(f"it does not depend on `{self._name}`, but every grade counts")
        steps = row.cost.distance
        if row.cost.graded and 1 < steps < INFINITY and not _shown_below(row):
            row.notes.append(f"this is for one step, and `{self._name}` moves it by {show(steps)}")

    def _why_free(self, alone: ParameterCost) -> list[str]:
        if not alone.distance:
            return []
        return [f"it spends {alone} on one part of a split, and only the costliest part counts"]

    def _fill(self, row: SpendingRow, found: Breakdown, level: int) -> None:
        costs = _costs(found.parts, row.cost)
        row.rows = self.rows(found.parts, costs, level + 1, largest=found.largest)
        row.combine, row.repeats = "largest" if found.largest else "sequence", found.repeats
        below = combined(costs, largest=found.largest).repeated(found.repeats)
        row.exact = below.bounds == row.cost.bounds
        if row.exact:
            return
        if row.cost.distance == INFINITY != below.distance:
            row.notes.append(f"`{self._name}` also reaches this outside the rows below")
        elif not found.converts:
            row.notes.append(f"the rows below come to {below}; the type charges what is shown")
        elif len(costs) > 1 or found.repeats > 1:
            row.notes.insert(0, f"the rows below come to {below}")


def _costs(parts: Sequence[CostPart], whole: ParameterCost) -> list[ParameterCost]:
    """A bare `return` fits any kind, so it takes that of what stands around it."""
    costs = [part.visit.cost() for part in parts]
    kind = next((x.kind for x in costs if x.kind is not CERTAIN), whole.kind) or CERTAIN
    return [ParameterCost(kind, kind.least, x.distance) if x.kind is CERTAIN else x for x in costs]


def _shown_below(row: SpendingRow) -> bool:
    return any(inner.cost.graded and inner.cost.distance >= row.cost.distance for inner in row.rows)


def _totals(name: str, spent: ParameterCost, typed: ParameterCost) -> Iterator[Total]:
    """From what the rows spend, by way of the declared type, to group privacy."""
    kind = spent.kind
    yield Total(_IN_SEQUENCE.get(kind.name if kind else "", "in all"), spent.bounds)
    if typed.bounds != spent.bounds:
        yield Total("as its type declares", typed.bounds)
    steps = whole_up(typed.distance)
    if typed.kind is None or not typed.graded or steps in (1, INFINITY):
        return
    if not steps:
        reason = f"the result does not depend on `{name}`"
    elif steps > whole_up(spent.distance):
        reason = f"by group privacy: the type lets `{name}` move the result {show(steps)} steps"
    else:
        reason = f"by group privacy: `{name}` moves the result {show(steps)} steps"
    bounds = typed.kind.guarantee(typed.grade, typed.distance)
    if bounds is None:
        reason += f", and {typed.kind.name} promises nothing beyond one"
    if bounds != typed.bounds:
        yield Total(reason, bounds or dict.fromkeys(typed.bounds, INFINITY))
