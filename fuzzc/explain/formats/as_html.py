"""The report as one page that needs nothing else: its style, script and data are inside it."""

import hashlib
import re
from base64 import b64encode
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup
from pygments import token

from fuzzc.diagnostics import Source, Span
from fuzzc.explain import outline
from fuzzc.explain.formats import plot
from fuzzc.explain.quoting import printable
from fuzzc.explain.report import Report
from fuzzc.explain.steps import ProofStep
from fuzzc.highlighting import FuzzLexer

_COLOURS = (
    (token.Comment, "comment"),
    (token.Keyword.Type, "type"),
    (token.Name.Class, "type"),
    (token.Keyword.Constant, "literal"),
    (token.Literal, "literal"),
    (token.Keyword, "keyword"),
    (token.Name.Builtin, "builtin"),
    (token.Name.Function, "defined"),
)
_MOST_COLOURED = 100_000
"""Characters of one file. Beyond that the page would be slow to mark a step."""


def render(report: Report, depth: int | None = None) -> str:
    """`depth` levels start unfolded; by default, those down to each step of the body."""
    files = {report.source: 0}

    def where(span: Span) -> list[int]:
        return [files.setdefault(span.source, len(files)), span.start, span.end]

    tables = {
        id(table): list(outline.spending_entries(table, report.source))
        for subject in report.subjects
        for table in subject.tables
    }
    tables |= {
        id(accounting): list(outline.account_entries(accounting, report.source))
        for subject in report.subjects
        for accounting in subject.accounts
    }
    tables |= {
        id(term): list(outline.term_entries(term, report.source))
        for subject in report.subjects
        for term in subject.cost_terms
    }
    lists = list(outline.lists(report))
    for entries in (*tables.values(), *(entries for _, entries in lists)):
        for entry in entries:
            if entry.span:
                where(entry.span)
    data = {
        "steps": [
            _step(step, report.source) | {"at": where(step.node.span)} for step in report.steps
        ],
        "roots": [tree.root for tree in report.trees[: len(report.subjects)]],
        "trees": [tree.root for tree in report.trees],
        "files": list(map(_file, files)),
        "open": depth,
    }
    style, script = _resource("page.css"), _resource("page.js")
    page = _template("page.html.jinja").render(
        name=printable(report.source.name),
        report=report,
        entries=lambda table: tables[id(table)],
        lists=lists,
        plot=plot,
        legend=outline.LEGEND,
        where=where,
        data=data,
        style=Markup(style),
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page + "\n"


def summary(report: Report) -> str:
    """Only each guarantee, with its tables, to stand inside another's page."""
    return _template("summary.html.jinja").render(report=report, outline=outline)


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["prose"] = _prose
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_resource(name))


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _step(step: ProofStep, home: Source) -> dict[str, Any]:
    return {
        "rule": step.node.rule,
        "place": step.quote.place(home),
        "usage": step.usage,
        "code": step.quote.excerpt,
        "type": step.type,
        "notes": step.notes,
        "premises": step.premises,
        "link": step.link,
        "folded": step.folded,
        "culprit": step.culprit,
    }


def _file(source: Source) -> dict[str, Any]:
    """Characters are replaced one for one, so that spans still fit."""
    pieces = re.split(r"([\n\t])", source.text)
    text = "".join(x if i % 2 else printable(x) for i, x in enumerate(pieces))
    return {"name": printable(source.name), "text": text, "colours": _colours(source.text)}


def _colours(text: str) -> list[tuple[int, int, str]]:
    """The start, the end and the class of each token that has one."""
    found = []
    for start, kind, piece in FuzzLexer().get_tokens_unprocessed(text[:_MOST_COLOURED]):
        names = (name for family, name in _COLOURS if token.is_token_subtype(kind, family))
        if name := next(names, None):
            found.append((start, start + len(piece), name))
    return found


def _prose(text: str) -> Markup:
    pieces = re.split(r"`([^`]*)`", text)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(x) if i % 2 else x for i, x in enumerate(pieces))
