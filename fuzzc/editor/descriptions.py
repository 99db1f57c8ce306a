"""A name's type and documentation, as hover and completion show them."""

import re
from contextlib import suppress
from typing import NamedTuple

from fuzzc import reference
from fuzzc.diagnostics import CompileError, Span
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.files import Declaration
from fuzzc.editor.tolerant_checker import Occurrence
from fuzzc.editor.trees import BindingSite
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.explain.quoting import excerpt, shortened
from fuzzc.frontend import syntax
from fuzzc.typing.checking.scopes import Alias, StaticBinding, Template
from fuzzc.typing.exports.summary import summarize
from fuzzc.typing.metrics import statics, types
from fuzzc.typing.wording.printing import show_static, show_type

_MOST_TYPES = 4
_WIDTH = 2_000
_GUESSED = (types.Function, types.Distribution, types.Vector)
"""After an error, the numbers in these may be wrong."""


class Description(NamedTuple):
    """`code` is Fuzz, and `text` is Markdown."""

    code: str
    text: str = ""

    def markdown(self) -> str:
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", self.code))])
        return f"{fence}fuzz\n{shortened(self.code, _WIDTH)}\n{fence}\n\n{self.text}".strip()


def of_entry(entry: reference.ReferenceEntry) -> Description:
    return Description(entry.spelling, entry.text)


def of_name(analysis: SemanticAnalysis, found: BindingSite | Declaration) -> Description:
    name = found.name.text
    shown = "\n".join(f"{name} : {each}" for each in shown_types(analysis, found.name))
    if isinstance(found, BindingSite):
        is_static = isinstance(found.owner, syntax.Definition)
        if isinstance(found.owner, syntax.Parameter) and found.owner.annotation:
            shown = shown or excerpt(found.owner.span)
        return Description(shown or name, "A static parameter." * is_static)
    comment = _comment_above(found.span)
    if isinstance(found, syntax.Definition):
        header = Span(found.span.source, found.span.start, found.body.span.start)
        text = "\n\n".join(filter(None, [_guarantees(analysis, found), comment]))
        return Description(shown or header.text.rstrip().rstrip("(= \n"), text)
    for occurrence in analysis.table.of(found.name):
        if isinstance(occurrence.found, Alias):
            others = {
                k: v for k, v in analysis.aliases.items() if v[1] is not occurrence.found.type
            }
            shown = f"type {name} = {show_type(occurrence.found.type, others)}"
    return Description(shown or excerpt(found.span), comment)


def shown_types(analysis: SemanticAnalysis, node: object) -> list[str]:
    """There are several within a definition that is used with different `[parameters]`."""
    shown = (_shown(analysis, occurrence) for occurrence in analysis.table.of(node))
    return list(dict.fromkeys(filter(None, shown)))[:_MOST_TYPES]


def _shown(analysis: SemanticAnalysis, occurrence: Occurrence) -> str | None:
    found = occurrence.found
    if isinstance(found, Template | Alias):
        return None
    if isinstance(found, StaticBinding):
        value = f"{analysis.show(statics.type_of(found.value))} = {show_static(found.value)}"
        return value if occurrence.sure else None
    parts = types.within(found.type)
    if not occurrence.sure and any(isinstance(x, _GUESSED) or x == types.NEVER for x in parts):
        return None
    return analysis.show(found.type)


def _guarantees(analysis: SemanticAnalysis, item: syntax.Definition) -> str:
    for outcome in analysis.outcomes:
        if outcome.item is item and outcome.derivation and outcome.first_error is None:
            with suppress(CompileError):
                parameters = summarize(item, outcome.derivation, analysis.aliases).parameters
                promised = (x for x in parameters if x.guarantee is not None)
                return "\n".join(
                    f"- `{x.name}`: {show_guarantee(x.guarantee or {})}" for x in promised
                )
    return ""


def _comment_above(span: Span) -> str:
    """The user's words stay words: nothing in them is Markdown but code in backticks."""
    text, lines = span.source.text, []
    end = text.rfind("\n", 0, span.start)
    while end > 0 and (line := text[text.rfind("\n", 0, end) + 1 : end].strip()).startswith("#"):
        lines.append(line.lstrip("#").strip())
        end = text.rfind("\n", 0, end)
    words = shortened(" ".join(reversed(lines)), _WIDTH)
    return re.sub(r"((?<![`\\])`[^`]+`(?!`))|[\\`*_\[\]<>&~]", lambda x: x[1] or rf"\{x[0]}", words)
