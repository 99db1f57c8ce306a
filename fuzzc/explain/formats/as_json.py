"""The report for programs. docs/explain.md describes it; version 1 may only gain keys."""

import json
from typing import Any

from fuzzc.diagnostics import Diagnostic, Span
from fuzzc.explain.accounts import Accounting
from fuzzc.explain.cost_terms import CostTerm, TermLine
from fuzzc.explain.quoting import Quote, Quoter
from fuzzc.explain.report import Event, Report, ReportSection
from fuzzc.explain.spending import Spending, SpendingRow
from fuzzc.explain.steps import ProofStep
from fuzzc.figures import json_amount, json_bounds
from fuzzc.typing.metrics.derivation import NoiseSpec
from fuzzc.typing.metrics.types import Distribution

_VERSION = 1


def render(report: Report) -> str:
    """An entry of a list takes one line, which keeps a long derivation small and easy to search."""
    subjects = zip(report.subjects, report.trees, strict=False)
    document = {
        "version": _VERSION,
        "program": report.source.name,
        "error": report.refusal and _error(report.refusal),
        "definitions": [_subject(subject, tree.root) for subject, tree in subjects],
        "noise": [_event(x) | _noise(x.node.noise) for x in report.noise if x.node.noise],
        "conversions": [_event(x) | {"notes": x.node.notes} for x in report.conversions],
        "steps": [_step(number, step) for number, step in enumerate(report.steps)],
    }
    fields = (f'  "{key}": {_laid_out(value)}' for key, value in document.items())
    return "{\n" + ",\n".join(fields) + "\n}\n"


def _laid_out(value: object) -> str:
    if not isinstance(value, list) or not value:
        return json.dumps(value)
    return "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"


def _error(found: Diagnostic) -> dict[str, Any]:
    quote = Quoter()

    def at(span: Span) -> dict[str, Any]:
        return _span(quote(span))

    return {
        "code": found.code,
        "message": found.title,
        "hint": found.hint,
        "span": at(found.span),
        "labels": [{"span": at(label.span), "message": label.text} for label in found.labels],
    }


def _subject(subject: ReportSection, root: int) -> dict[str, Any]:
    found = subject.definition
    return {
        "name": found and found.name,
        "type": subject.type,
        "guarantee": found and found.to_json().get("guarantee"),
        "summary": subject.sentences,
        "spending": list(map(_spending, subject.tables)),
        "derivation": root,
        "accounts": list(map(_accounting, subject.accounts)),
        "cost_terms": list(map(_cost_term, subject.cost_terms)),
    }


def _cost_term(term: CostTerm) -> dict[str, Any]:
    return {
        "parameter": term.parameter,
        "unit": term.unit,
        "verified": not term.assumed,
        "assumed": term.assumed,
        "nodes": list(map(_term_node, term.lines)),
    }


def _term_node(line: TermLine) -> dict[str, Any]:
    noise = line.noise
    return {
        "level": line.level,
        "kind": line.kind,
        "text": line.text,
        "cost": line.cost and json_bounds(line.cost),
        "span": line.quote and _span(line.quote),
        "mechanism": noise and noise.mechanism,
        "scale": None if noise is None or noise.scale is None else json_amount(noise.scale),
        "distance": noise and json_amount(noise.distance),
    }


def _accounting(accounting: Accounting) -> dict[str, Any]:
    account = accounting.account
    return {
        "span": _span(accounting.quote),
        "variable": account.variable.name,
        "epsilon": json_amount(account.epsilon),
        "delta": json_amount(account.delta),
        "method": account.method,
        "bounds": json_bounds(account.bounds),
        "composed": [piece._asdict() for piece in accounting.pieces],
        "profile": [
            json_bounds({"epsilon": min(bounds.values()), "delta": delta})
            for delta, bounds in accounting.profile.items()
        ],
    }


def _spending(table: Spending) -> dict[str, Any]:
    return {
        "parameter": table.parameter,
        "rows": list(map(_row, table.rows)),
        "totals": [{"cost": json_bounds(x.bounds), "reason": x.reason} for x in table.totals],
    }


def _row(row: SpendingRow) -> dict[str, Any]:
    return {
        "span": row.quote and _span(row.quote),
        "cost": json_bounds(row.cost.bounds),
        "notes": row.notes,
        "combine": row.combine,
        "repeats": row.repeats,
        "exact": row.exact,
        "rows": list(map(_row, row.rows)),
    }


def _event(event: Event) -> dict[str, Any]:
    return {"rule": event.node.rule, "span": _span(event.quote), "within": event.within}


def _noise(noise: NoiseSpec) -> dict[str, Any]:
    return {
        "law": noise.law,
        "parameter": noise.parameter,
        "value": None if noise.value is None else json_amount(noise.value),
        "auto": None if noise.auto is None else json_amount(noise.auto),
    }


def _step(number: int, step: ProofStep) -> dict[str, Any]:
    node = step.node
    drawn = node.type if isinstance(node.type, Distribution) else None
    return {
        "id": number,
        "rule": node.rule,
        "span": _span(step.quote),
        "usage": [[x.name, json_amount(r)] for x, r in node.usage.items()],
        "type": step.type,
        "monad": drawn and drawn.kind.name,
        "grade": list(map(json_amount, drawn.kind.written(drawn.grade))) if drawn else [],
        "noise": node.noise and _noise(node.noise),
        "notes": step.notes,
        "premises": step.premises,
        "link": step.link,
        "folded": step.folded,
        "culprit": step.culprit,
    }


def _span(quote: Quote) -> dict[str, Any]:
    return {
        "file": quote.span.source.name,
        "line": quote.line,
        "column": quote.column,
        "start": quote.span.start,
        "end": quote.span.end,
        "text": quote.excerpt,
    }
