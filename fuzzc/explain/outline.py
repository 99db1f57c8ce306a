"""The report as lines and cells, which the formats meant for reading all share."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, show, tidy_up
from fuzzc.diagnostics import Source, Span
from fuzzc.explain import sentences
from fuzzc.explain.accounts import METHODS, Accounting
from fuzzc.explain.cost_terms import CostTerm
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.explain.quoting import counted, printable, shortened
from fuzzc.explain.report import Event, Report
from fuzzc.explain.spending import Spending
from fuzzc.explain.steps import ProofStep, Tree
from fuzzc.typing.metrics.divergences import Guarantee

LEGEND = (
    "Each step names its rule, then gives the sensitivity in each private variable,"
    " ⊢, the expression, and its type."
)

_DIGITS = 6
_MOST_EVENTS = 100
_DEEPEST_INDENT = 24


class TableEntry(NamedTuple):
    """A row of a table. One with no `span` is a total, or stands for rows left out."""

    span: Span | None
    place: str
    code: str
    notes: Sequence[str]
    cost: str = ""
    level: int = 0
    is_total: bool = False


class TreeLine(NamedTuple):
    """A step of a tree, with the notes to put under it."""

    level: int
    place: str
    step: ProofStep
    notes: Sequence[str]


def spending_entries(table: Spending, home: Source) -> Iterator[TableEntry]:
    for level, row in table.indented():
        quote, cost = row.quote, _short(row.cost.bounds)
        place, code = (quote.place(home), quote.excerpt) if quote else ("", "")
        yield TableEntry(quote.span if quote else None, place, code, row.notes, cost, level)
    for total in table.totals:
        yield TableEntry(None, "", "", [total.reason], _short(total.bounds), is_total=True)


def account_entries(accounting: Accounting, home: Source) -> Iterator[TableEntry]:
    """The `account`, what it composed, and then each bound."""
    quote, account = accounting.quote, accounting.account
    proved = _short({"epsilon": account.epsilon, "delta": account.delta})
    yield TableEntry(quote.span, quote.place(home), quote.excerpt, [], proved)
    for piece in accounting.pieces:
        times = f"{piece.times:,} ×" * (piece.times > 1)
        yield TableEntry(None, "", "", [piece.text], times, piece.level + 1)
    for method, words in METHODS.items():
        bound = account.bounds[method]
        cost = "no bound" if bound == INFINITY else _short({"epsilon": bound})
        note = words + ": the least, so this is proved" * (method == account.method)
        yield TableEntry(None, "", "", [note], cost, is_total=True)


def term_entries(term: CostTerm, home: Source) -> Iterator[TableEntry]:
    for line in term.lines:
        quote, cost = line.quote, _short(line.cost) if line.cost else ""
        place, code = (quote.place(home), quote.excerpt) if quote else ("", "")
        yield TableEntry(quote.span if quote else None, place, code, [line.text], cost, line.level)


def _short(bounds: Guarantee) -> str:
    """Rounded up to a few digits, so that a column can be added by eye."""
    rounding = Context(_DIGITS, ROUND_CEILING)
    short = {name: rounding.create_decimal(show(bound)) for name, bound in bounds.items()}
    return show_guarantee(
        {name: tidy_up(Fraction(x)) if x.is_finite() else INFINITY for name, x in short.items()}
    )


def lists(report: Report) -> Iterator[tuple[str, list[TableEntry]]]:
    """The noise and the conversions under their headings, if there are any."""
    for title, events in (("Noise", report.noise), ("Implicit conversions", report.conversions)):
        entries = [_event(event, report.source) for event in events[:_MOST_EVENTS]]
        if len(events) > len(entries):
            note = f"and {len(events) - len(entries):,} more, which `--format json` lists"
            entries.append(TableEntry(None, "", "", [note]))
        if entries:
            yield title, entries


def _event(event: Event, home: Source) -> TableEntry:
    node, quote, within = event
    note = sentences.noise(node.noise) if node.noise else f"{node.rule}: {'; '.join(node.notes)}"
    if node.rule == "Ceil" and str(node.usage) != str(before := node.premises[0].usage):
        note += printable(shortened(f", so `{before}` becomes `{node.usage}`", 160))
    note += f" (in `{within}`)" if within else ""
    return TableEntry(quote.span, quote.place(home), quote.excerpt, [note])


def lines(report: Report, tree: Tree) -> Iterator[TreeLine]:
    """Indentation stops growing at some point, or a deep tree's text would be quadratic."""
    waiting = [(0, tree.root)]
    while waiting:
        level, number = waiting.pop()
        step = report.steps[number]
        notes = step.notes
        if step.folded and step.premises:
            notes.append(
                f"{step.folded:,} of its {counted(len(step.node.premises), 'premise')} left out"
            )
        if level > _DEEPEST_INDENT:
            notes.insert(0, f"at level {level + 1:,}")
        yield TreeLine(min(level, _DEEPEST_INDENT), step.quote.place(report.source), step, notes)
        waiting += [(level + 1, premise) for premise in reversed(step.premises)]


def closing(report: Report) -> str | None:
    if any(step.folded for step in report.steps):
        return "Steps marked [+] are folded. `--depth N` shows every step of the first N levels."
    return None
