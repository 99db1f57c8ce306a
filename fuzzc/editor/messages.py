"""The answers, in the Language Server Protocol's terms."""

import os
from collections.abc import Mapping
from pathlib import Path

from lsprotocol import types as lsp

from fuzzc.diagnostics import Label, Source, Span
from fuzzc.editor import completion, hovering, lookup
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.bind_costs import bind_costs
from fuzzc.editor.documents import Document
from fuzzc.editor.positions import Positions
from fuzzc.editor.problems import Problem, problems
from fuzzc.explain.quoting import shortened

_DETAIL_WIDTH = 100
_MESSAGE_WIDTH = 1_200


class Answers:
    """For one document. `uris` has the editor's own spelling for each open file, by real path."""

    def __init__(self, document: Document, uris: Mapping[str, str], encoding: str) -> None:
        self._document, self._uris, self._encoding = document, uris, encoding
        self._own = Positions(document.text, encoding)

    def diagnostics(self) -> list[lsp.Diagnostic]:
        return list(map(self._diagnostic, problems(self._document)))

    def hover(self, analysis: SemanticAnalysis, params: lsp.HoverParams) -> lsp.Hover | None:
        found = hovering.hover(analysis, self._offset(params.position))
        if found is None:
            return None
        return lsp.Hover(contents=_markdown(found[1].markdown()), range=self._range(found[0]))

    def definition(
        self, analysis: SemanticAnalysis, params: lsp.DefinitionParams
    ) -> lsp.Location | None:
        span = lookup.definition(analysis, self._offset(params.position))
        return self._location(span) if span else None

    def completion(
        self, analysis: SemanticAnalysis, params: lsp.CompletionParams
    ) -> list[lsp.CompletionItem]:
        span, candidates = completion.complete(analysis, self._offset(params.position))
        replaced, quoted = self._range(span), span.text.startswith("`")
        return [
            lsp.CompletionItem(
                label=text.strip("`"),
                kind=lsp.CompletionItemKind[kind],
                detail=shortened(about.code.partition("\n")[0], _DETAIL_WIDTH) if about else None,
                documentation=_markdown(about.text) if about and about.text else None,
                sort_text=f"{rank:06}",
                filter_text="`" * quoted + text.strip("`"),
                text_edit=lsp.TextEdit(range=replaced, new_text=text),
            )
            for rank, (text, kind, about) in enumerate(candidates)
        ]

    def hints(self, analysis: SemanticAnalysis, params: lsp.InlayHintParams) -> list[lsp.InlayHint]:
        start, end = self._offset(params.range.start), self._offset(params.range.end)
        return [
            lsp.InlayHint(
                position=self._range(step.span).end,
                label=label,
                tooltip=_markdown(text),
                padding_left=True,
            )
            for step, label, text in bind_costs(analysis)
            if start <= step.span.end <= end
        ]

    def _diagnostic(self, problem: Problem) -> lsp.Diagnostic:
        found, is_error, place = problem
        title, labels = shortened(found.title, _MESSAGE_WIDTH), found.labels
        if place != found.span:
            title = f"{Path(found.span.source.name).name}:{found.span.line}: {title}"
            labels = (Label(found.span, "the fault is here"), *labels)
        return lsp.Diagnostic(
            range=self._range(place),
            message=title + f"\nhint: {shortened(found.hint, _MESSAGE_WIDTH)}" * bool(found.hint),
            severity=lsp.DiagnosticSeverity.Error if is_error else lsp.DiagnosticSeverity.Warning,
            code=found.code,
            source="fuzzc",
            related_information=[
                lsp.DiagnosticRelatedInformation(location=self._location(x.span), message=x.text)
                for x in labels
            ],
        )

    def _offset(self, position: lsp.Position) -> int:
        return self._own.offset(position.line, position.character)

    def _range(self, span: Span) -> lsp.Range:
        positions = self._own
        if span.source.name != str(self._document.path):
            text = self._document.unsaved.get(
                os.path.realpath(_path(span.source)), span.source.text
            )
            positions = Positions(text, self._encoding)
        start, end = (lsp.Position(*positions.place(x)) for x in (span.start, span.end))
        return lsp.Range(start=start, end=end)

    def _location(self, span: Span) -> lsp.Location:
        path = os.path.realpath(_path(span.source))
        return lsp.Location(uri=self._uris.get(path, Path(path).as_uri()), range=self._range(span))


def _path(source: Source) -> Path:
    """Only the library's files have relative names."""
    return lookup.PACKAGE.parent / source.name


def _markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(kind=lsp.MarkupKind.Markdown, value=text)
