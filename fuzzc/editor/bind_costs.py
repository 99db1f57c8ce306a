"""What each `bind` spends, read from the tables that `fuzzc explain` prints."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

from fuzzc.diagnostics import Span
from fuzzc.editor import trees
from fuzzc.editor.analysis import CheckedDefinition, SemanticAnalysis
from fuzzc.explain.outline import spending_entries
from fuzzc.explain.quoting import Quoter, counted
from fuzzc.explain.report import moves
from fuzzc.explain.spending import Spending, SpendingRow, spending
from fuzzc.frontend import syntax

_MOST_ROWS = 2_000
_MOST_SHOWN = 3


class BindCost(NamedTuple):
    """`label` is such as `ε = 0.5`, and `text` says more, in Markdown."""

    step: syntax.Step
    label: str
    text: str


class _Charge(NamedTuple):
    """One row of one table. `times` is how often the rows around it repeat it."""

    outcome: CheckedDefinition
    parameter: str
    cost: str
    is_free: bool
    times: int
    notes: Sequence[str]


def bind_costs(analysis: SemanticAnalysis) -> list[BindCost]:
    charges: dict[Span, list[_Charge]] = {}
    quote = Quoter()
    for outcome in analysis.outcomes:
        root = outcome.derivation
        if outcome.first_error is not None:
            root = analysis.table.derivation(outcome.item.body)
        for name, visit in moves(root) if root else ():
            table = spending(name, visit, quote, _MOST_ROWS, compact=False)
            for span, charge in _charges(outcome, table):
                charges.setdefault(span, []).append(charge)
    nodes = (node for item in analysis.file.items for node in trees.descendants(item))
    steps = [x for x in nodes if isinstance(x, syntax.Step) and x.draws]
    steps.sort(key=lambda step: step.span.start)
    found = ((step, _chosen(step, charges.get(step.span, []))) for step in steps)
    return [BindCost(step, _label(chosen), _text(chosen)) for step, chosen in found if chosen]


def _charges(outcome: CheckedDefinition, table: Spending) -> Iterator[tuple[Span, _Charge]]:
    around: list[SpendingRow] = []
    entries = spending_entries(table, outcome.item.span.source)
    for (level, row), entry in zip(table.indented(), entries, strict=False):
        del around[level:]
        if entry.span:
            times = prod(outer.repeats for outer in around)
            is_free = not any(row.cost.bounds.values())
            notes = () if row.rows else row.notes
            yield entry.span, _Charge(outcome, table.parameter, entry.cost, is_free, times, notes)
        around.append(row)


def _chosen(step: syntax.Step, charges: Sequence[_Charge]) -> list[_Charge]:
    """Exports speak first, and a parameter that pays nothing only if none pays."""
    sound = [x for x in charges if _is_sound(step, x)]
    sound = [x for x in sound if x.outcome.item.exported] or sound
    return [x for x in sound if not x.is_free] or sound


def _is_sound(step: syntax.Step, charge: _Charge) -> bool:
    """In a definition with an error, only what is spent before the error can be trusted."""
    item, _, first_error = charge.outcome
    if first_error is None:
        return True
    return (
        item.span.start < step.span.start
        and step.value.span.end < first_error
        and not charge.is_free
    )


def _label(charges: Sequence[_Charge]) -> str:
    shown = list(dict.fromkeys(_amount(x, _has_rivals(x, charges)) for x in charges))
    return "; ".join(shown[:_MOST_SHOWN]) + "; …" * (len(shown) > _MOST_SHOWN)


def _has_rivals(charge: _Charge, charges: Sequence[_Charge]) -> bool:
    """Whether the same definition pays another amount here, for another of its parameters."""
    return any(
        x.outcome is charge.outcome and x.parameter != charge.parameter and x.cost != charge.cost
        for x in charges
    )


def _amount(charge: _Charge, named: bool) -> str:
    times = f", {counted(charge.times, 'time')}" * (charge.times > 1)
    return charge.cost + f" of {charge.parameter}" * named + times


def _text(charges: Sequence[_Charge]) -> str:
    lines = (
        f"- `{x.outcome.item.name.text}` spends of `{x.parameter}`: "
        + "; ".join([_amount(x, False), *x.notes])
        for x in charges
    )
    return "\n".join(dict.fromkeys(lines))
