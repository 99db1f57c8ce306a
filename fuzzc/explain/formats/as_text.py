"""The report for a terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from fuzzc.explain import outline
from fuzzc.explain.outline import TableEntry
from fuzzc.explain.quoting import shortened
from fuzzc.explain.report import Report
from fuzzc.explain.steps import Tree

_WIDTH = 100
_CODE_WIDTH, _LEAST_TYPE_WIDTH = 36, 56


def render(report: Report) -> str:
    return _joined([*_subjects(report), *_proof(report)]) + "\n"


def summary(report: Report) -> str:
    """Only each guarantee, with its tables."""
    return _joined(_subjects(report))


def _joined(blocks: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(map(str.rstrip, block)) for block in blocks)


def _subjects(report: Report) -> Iterator[Sequence[str]]:
    for subject in report.subjects:
        yield from map(_wrapped, subject.sentences)
        if subject.definition:
            yield [f"  {subject.title} : {subject.type}"]
        for table in subject.tables:
            header = TableEntry(None, "line", "on", (), "spends")
            entries = [header, *outline.spending_entries(table, report.source)]
            yield [f"What is spent of `{table.parameter}`", *_table(entries)]
        for accounting in subject.accounts:
            entries = list(outline.account_entries(accounting, report.source))
            yield [f"What `account` composed for `{accounting.variable}`", *_table(entries)]
        for term in subject.cost_terms:
            entries = list(outline.term_entries(term, report.source))
            title = _wrapped(f"What the verifier derived for `{term.name}`")
            yield [*title, *_wrapped(term.verdict, "  "), *(_table(entries) if entries else ())]


def _proof(report: Report) -> Iterator[Sequence[str]]:
    for title, entries in outline.lists(report):
        yield [title, *_table(entries)]
    yield _wrapped(outline.LEGEND)
    for tree in report.trees:
        yield [f"Derivation of {tree.title}", *_tree(report, tree)]
    if closing := outline.closing(report):
        yield [closing]


def _wrapped(sentence: str, indent: str = "") -> list[str]:
    """An equation stays on one line."""
    tied = sentence.replace(" = ", "\N{NBSP}=\N{NBSP}")
    lines = textwrap.wrap(
        tied, _WIDTH - len(indent), break_long_words=False, break_on_hyphens=False
    )
    return [indent + line.replace("\N{NBSP}", " ") for line in lines]


def _table(entries: Sequence[TableEntry]) -> Iterator[str]:
    """Program text comes last on a line, so that its width, in any script, moves nothing."""
    costs = ["· " * entry.level + entry.cost for entry in entries]
    places = max(4, *(len(entry.place) for entry in entries))
    width, ruled = max(map(len, costs)), False
    for entry, cost in zip(entries, costs, strict=True):
        if entry.is_total and not ruled:
            ruled = True
            yield f"  {'':{places}}  {'─' * width}"
        start = f"  {entry.place:>{places}}  " + (f"{cost:{width}}  " if width else "")
        indent = "  " * entry.level
        first, *rest = [entry.code, *entry.notes] if entry.code else entry.notes
        yield start + indent + first
        yield from (f"{' ' * len(start)}{indent}  ↳ {note}" for note in rest)


def _tree(report: Report, tree: Tree) -> Iterator[str]:
    lines = list(outline.lines(report, tree))
    places = max(4, *(len(line.place) for line in lines))
    for level, place, step, notes in lines:
        guides, usage = "│ " * level, step.usage and f"{step.usage} "
        code = shortened(step.quote.excerpt, _CODE_WIDTH)
        start = f"  {place:>{places}}  {guides}{step.node.rule}  {usage}⊢ {code} : "
        type_ = shortened(step.type, max(_WIDTH - len(start), _LEAST_TYPE_WIDTH))
        yield start + type_ + "  [+]" * bool(step.folded) + "  ◀ culprit" * step.culprit
        yield from (f"  {'':{places}}  {guides}│ ↳ {note}" for note in notes)
