"""The errors and warnings of `fuzzc check`, each at a place in the file that is being edited."""

import os
from typing import NamedTuple

from fuzzc.diagnostics import CompileError, Diagnostic, Source, Span
from fuzzc.editor.documents import Document
from fuzzc.editor.files import Files
from fuzzc.pipeline import lowered
from fuzzc.typing.programs.program import check_program


class Problem(NamedTuple):
    """`place` is the diagnostic's own span, unless that lies in another file."""

    diagnostic: Diagnostic
    is_error: bool
    place: Span


def problems(document: Document) -> list[Problem]:
    warnings: list[Diagnostic] = []
    errors: list[Diagnostic] = []
    source = Source(str(document.path), "")
    try:
        source = document.source()
        checked = check_program(
            source, {}, document.path.parent, document.unsaved, document.language()
        )
        warnings += checked.warnings
        document.check_cancelled()
        warnings += lowered(checked).late_warnings
    except CompileError as error:
        errors.append(error.diagnostic)
    return [
        Problem(each, is_error, _place(each, source, document))
        for is_error, found in ((False, warnings), (True, errors))
        for each in found
    ]


def _place(diagnostic: Diagnostic, source: Source, document: Document) -> Span:
    """Failing a span in this file, the `import` that leads to the other."""
    for span in (diagnostic.span, *(label.span for label in diagnostic.labels)):
        if span.source.name == source.name:
            return span
    wanted = os.path.realpath(diagnostic.span.source.name)
    for item, file in Files(document).main.imports.items():
        if any(os.path.realpath(x.source.name) == wanted for x in file.reached()):
            return item.span
    return Span(source, 0, 0)
