"""Everything that `fuzzc explain` says about a program, before it is put in any format."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from fuzzc.diagnostics import Diagnostic, Source, Span
from fuzzc.explain import sentences
from fuzzc.explain.accounts import Accounting, accountings
from fuzzc.explain.cost_terms import CostTerm, cost_terms
from fuzzc.explain.quoting import Quote, Quoter, excerpt, printable, shortened
from fuzzc.explain.shown_nodes import DerivationGraph, Detail
from fuzzc.explain.spending import Spending, spending
from fuzzc.explain.steps import ProofStep, Tree, numbered, type_text
from fuzzc.explain.tracing import MOVED, Argument, Environment, Reach, Visit
from fuzzc.typing.exports.signatures import Parameter, split_signature
from fuzzc.typing.exports.summary import Definition
from fuzzc.typing.metrics.derivation import Derivation, PrivacyError
from fuzzc.typing.metrics.types import Type
from fuzzc.typing.programs.program import Checked
from fuzzc.typing.wording.printing import show_type
from fuzzc.verify import Verified

_CONVERSIONS = ("Norm", "Group-Norm", "Ceil", "Rows", "Pure-Into-Graded")
_ROWS_A_TABLE, _ROWS_IN_ALL = 120, 2_000
_MOST_FREE_VARIABLES = 8
_SENTENCE_WIDTH = 700


@dataclass(frozen=True)
class ReportSection:
    """A definition, or with none the part of a program that was refused."""

    title: str
    definition: Definition | None
    type: str
    sentences: Sequence[str]
    tables: Sequence[Spending]
    accounts: Sequence[Accounting]
    cost_terms: Sequence[CostTerm] = ()


class Event(NamedTuple):
    """A mechanism or a conversion. `within` names the definition through which it is reached."""

    node: Derivation
    quote: Quote
    within: str | None


@dataclass(frozen=True)
class Report:
    """The first `trees` are the subjects', in their order."""

    source: Source
    refusal: Diagnostic | None
    subjects: Sequence[ReportSection]
    noise: Sequence[Event]
    conversions: Sequence[Event]
    steps: Sequence[ProofStep]
    trees: Sequence[Tree]


def accepted(
    source: Source,
    checked: Checked,
    definitions: Sequence[Definition],
    detail: Detail,
    verified: Sequence[Verified] = (),
) -> Report:
    quote, subjects = Quoter(), []
    exports = {each.procedure.export.name: each for each in verified}
    most_rows = min(_ROWS_A_TABLE, _ROWS_IN_ALL // max(len(definitions), 1))
    for each in definitions:
        tables = [
            spending(_safe(x.name), visit, quote, most_rows)
            for x, visit in _calls(each.derivation, each.parameters)
        ]
        opening = list(map(_safe, sentences.opening(each)))
        type_ = type_text(each.type, checked.show_type)
        accounts = accountings(each.derivation, quote)
        export = exports.get(each.name) if each.exported else None
        terms = (
            list(cost_terms(export, each.span.source, quote, len(definitions))) if export else []
        )
        subjects.append(
            ReportSection(_safe(each.name), each, type_, opening, tables, accounts, terms)
        )
    roots = [each.derivation for each in definitions]
    return _report(source, None, subjects, roots, detail, quote, checked.show_type)


def refused(source: Source, error: PrivacyError, detail: Detail) -> Report:
    """The derivation as far as the checker came, with what the error points at marked."""
    quote, root, found = Quoter(), error.derivation, error.diagnostic
    shown = partial(show_type, aliases=error.aliases)
    visits = moves(root, found.span)
    tables = [spending(_safe(name), visit, quote, _ROWS_A_TABLE) for name, visit in visits]
    opening = [f"The program is refused: {found.title}."]
    opening += [f"Hint: {found.hint}."] * bool(found.hint)
    type_, accounts = type_text(root.type, shown), accountings(root, quote)
    subject = ReportSection("Refused", None, type_, list(map(_safe, opening)), tables, accounts)
    return _report(source, found, [subject], [root], detail, quote, shown)


def moves(root: Derivation, first: Span | None = None) -> list[tuple[str, Visit]]:
    """Each private variable that `root` uses or takes, and the visit in which only that moves.

    The variable that is introduced at `first` leads.
    """
    parameters, _ = split_signature(root.type, root.span)
    pending = (Argument(),) * len(parameters)
    free = sorted(root.usage.items(), key=lambda use: (use[0].span != first, -use[1]))
    visits = [
        (x.name, Visit(root, Environment({x: MOVED}), pending))
        for x, _ in free[:_MOST_FREE_VARIABLES]
    ]
    return visits + [(x.name, visit) for x, visit in _calls(root, parameters)]


def _calls(root: Derivation, parameters: Sequence[Parameter]) -> Iterator[tuple[Parameter, Visit]]:
    """For each private parameter, the call in which only that one moves."""
    for x in parameters:
        if not x.public:
            arguments = (Argument(MOVED if y is x else Reach()) for y in parameters)
            yield x, Visit(root, Environment(), tuple(arguments))


def _report(
    source: Source,
    refusal: Diagnostic | None,
    subjects: Sequence[ReportSection],
    roots: Sequence[Derivation],
    detail: Detail,
    quote: Quoter,
    shown: Callable[[Type], str],
) -> Report:
    graph, culprits = DerivationGraph(roots), set[Derivation]()
    if refusal:
        culprits = graph.at(label.span for label in refusal.labels) or {roots[0]}
    needed = graph.above(culprits) if detail.most_steps != 0 else set()
    titles = [x.title if x.definition else "the refused expression" for x in subjects]
    steps, trees = numbered(graph, graph.chosen(detail, needed), titles, culprits, quote, shown)
    events = list(_events(roots, quote))
    noise = [event for event in events if event.node.noise]
    conversions = [event for event in events if not event.node.noise]
    return Report(source, refusal, subjects, noise, conversions, steps, trees)


def _events(roots: Sequence[Derivation], quote: Quoter) -> Iterator[Event]:
    """In the order written, at any depth, and each once."""
    seen, subjects = set[Derivation](), set(roots)
    waiting: list[tuple[Derivation, str | None]] = [(root, None) for root in reversed(roots)]
    while waiting:
        node, within = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        if node.noise or (node.rule in _CONVERSIONS and node.premises[0].usage):
            yield Event(node, quote(node.span), within)
        if node.rule == "Def" and node.link:
            foreign = within is not None and node.span.source is not roots[0].span.source
            within = None if node.link in subjects else within if foreign else excerpt(node.span)
        waiting += [(child, within) for child in reversed(node.supports)]


def _safe(text: str) -> str:
    return printable(shortened(text, _SENTENCE_WIDTH))
