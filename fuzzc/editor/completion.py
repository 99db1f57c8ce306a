"""The names that could stand at the cursor."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from fuzzc import reference
from fuzzc.diagnostics import Span
from fuzzc.editor import descriptions, trees
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.descriptions import Description
from fuzzc.editor.files import Declaration
from fuzzc.editor.trees import Node
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import keywords

Kind = Literal["Field", "Variable", "Constant", "Function", "Struct", "Keyword"]

_KINDS: dict[type, Kind] = {
    syntax.Const: "Constant",
    syntax.Alias: "Struct",
    syntax.Definition: "Function",
}
_PIECE = re.compile(r'(?P<prose>#.*|"(?:\\.|[^"\\\n])*(?P<closed>")?)|`[^`\n]*`?|\w+|\S')


class Candidate(NamedTuple):
    """`text` is the name as it must be written."""

    text: str
    kind: Kind
    description: Description | None = None


class Completion(NamedTuple):
    """Any of the `candidates`, of which the likeliest come first, replaces the text at `span`."""

    span: Span
    candidates: list[Candidate]


def complete(analysis: SemanticAnalysis, offset: int) -> Completion:
    source = analysis.file.source
    line = source.text.rfind("\n", 0, offset) + 1
    last = next(reversed(list(_PIECE.finditer(source.text, line, offset))), None)
    start, end = offset, offset
    if last and last.end() == offset:
        if (last["prose"] and not last["closed"]) or last[0][0].isdigit():
            return Completion(Span(source, offset, offset), [])
        if re.match(r"[\w`]", last[0]):
            start = last.start()
        if re.fullmatch("`[^`]*", last[0]) and source.text.startswith("`", offset):
            end += 1
    before = _end_of_code(source.text, start)
    if source.text.endswith(".", 0, before) and (field := _field(analysis, before - 1)):
        candidates = list(_columns(analysis, field))
    elif re.search(r"\d\.$", source.text[max(start - 2, 0) : start]):
        candidates = []
    else:
        candidates = list(_names(analysis, start if start < offset else before, offset))
    return Completion(Span(source, start, end), candidates)


def _end_of_code(text: str, offset: int) -> int:
    """Where the last token before an offset ends. Anything that is missing was made up there."""
    while offset > 0:
        line = text.rfind("\n", 0, offset) + 1
        code = [x for x in _PIECE.finditer(text, line, offset) if not x[0].startswith("#")]
        if code:
            return code[-1].end()
        offset = line - 1
    return 0


def _field(analysis: SemanticAnalysis, dot: int) -> syntax.Field | None:
    for node in trees.path_to(analysis.file.items, dot):
        if isinstance(node, syntax.Field) and node.subject.span.end <= dot < node.label.span.start:
            return node
    return None


def _columns(analysis: SemanticAnalysis, field: syntax.Field) -> Iterator[Candidate]:
    for name, type_ in analysis.fields_of(field.subject).items():
        text = name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`"
        yield Candidate(text, "Field", Description(f"{text} : {analysis.show(type_)}"))


def _names(analysis: SemanticAnalysis, anchor: int, offset: int) -> Iterator[Candidate]:
    path = trees.path_to(analysis.file.items, anchor)
    if _is_new_name(path, offset):
        return
    is_type = trees.is_type(path) or _follows_scale(path, anchor)
    found: dict[str, Candidate] = {}
    for candidate in _in_scope(analysis, path, anchor, is_type):
        found.setdefault(candidate.text, candidate)
    yield from (candidate for candidate in found.values() if candidate.text)
    if not is_type:
        yield from (Candidate(word, "Keyword") for word in keywords() if word not in found)


def _in_scope(
    analysis: SemanticAnalysis, path: Sequence[Node], anchor: int, is_type: bool
) -> Iterator[Candidate]:
    """The innermost first."""
    if not is_type:
        for binder in reversed(trees.variables(path, anchor).values()):
            yield Candidate(binder.name.text, "Variable", descriptions.of_name(analysis, binder))
    stop = next((item for item in analysis.file.items if item.span.end >= anchor), None)
    for (names_type, name), item in reversed(analysis.file.names_before(stop).items()):
        if names_type == is_type:
            yield Candidate(name, _KINDS[type(item)], descriptions.of_name(analysis, item))
    for name, entry in sorted((reference.types() if is_type else reference.functions()).items()):
        if name not in keywords() or is_type:
            yield Candidate(name, "Struct" if is_type else "Function", descriptions.of_entry(entry))


def _follows_scale(path: Sequence[Node], anchor: int) -> bool:
    """As in `!eps`, which a type must follow."""
    match path:
        case [*_, syntax.Constructed(head="!"), scale]:
            return anchor == scale.span.end
    return False


def _is_new_name(path: Sequence[Node], offset: int) -> bool:
    """Whether the cursor is where a name is introduced, which is the author's to choose."""
    match path:
        case [*_, parent, syntax.Name() as name] if name.text and offset <= name.span.end:
            own = [parent.name] if isinstance(parent, Declaration) else []
            return trees.is_label(path) or any(name is x for x in (*own, *trees.introduced(parent)))
    return False
