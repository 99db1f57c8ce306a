"""What the name under the cursor refers to, and where that is written."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from fuzzc.diagnostics import Source, Span
from fuzzc.editor import trees
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.files import Declaration
from fuzzc.editor.trees import BindingSite, Node
from fuzzc.frontend import syntax
from fuzzc.frontend.parsing import parse_program
from fuzzc.typing.programs import library

PACKAGE = Path(__file__).parents[1]


def referent(analysis: SemanticAnalysis, path: Sequence[Node]) -> BindingSite | Declaration | None:
    """For a path that ends at a name other than a field's. None if the program lacks that name."""
    item, parent, name = path[0], path[-2], path[-1]
    assert isinstance(name, syntax.Name) and isinstance(item, Declaration)
    if name is item.name:
        return item
    if any(name is each for each in trees.introduced(parent)):
        return BindingSite(name, parent)
    is_type = trees.is_type(path)
    local = None if is_type else trees.variables(path, name.span.start).get(name.text)
    return local or analysis.file.names_before(item).get((is_type, name.text))


def definition(analysis: SemanticAnalysis, offset: int) -> Span | None:
    path = trees.path_to(analysis.file.items, offset)
    match path:
        case [syntax.Import() as item] if item in analysis.file.imports:
            return Span(analysis.file.imports[item].source, 0, 0)
        case [*_, syntax.Field() as field, _] if trees.is_label(path):
            return _column(analysis, field)
        case [_, *_, syntax.Name(text=text)] if text and not trees.is_label(path):
            if found := referent(analysis, path):
                return found.name.span
            if text in library.SLOTS and not trees.is_type(path):
                return _library()[text]
    return None


def _column(analysis: SemanticAnalysis, field: syntax.Field) -> Span | None:
    """Types keep no places. So take the record that is most like this one, and then the nearest."""
    fields = analysis.fields_of(field.subject).keys()
    found: list[tuple[tuple[int, int], Span]] = []
    for file in analysis.file.reached():
        for node in (node for item in file.items for node in trees.descendants(item)):
            if not isinstance(node, syntax.Record | syntax.RecordType):
                continue
            if file is analysis.file and node.span.end > field.span.start:
                continue
            labels = {label.text: label.span for label, _ in node.fields}
            extends = isinstance(node, syntax.Record) and node.base is not None
            if field.label.text in labels and labels.keys() <= fields:
                likeness = len(fields if extends else labels)
                nearness = node.span.start if file is analysis.file else -1
                found.append(((likeness, nearness), labels[field.label.text]))
    return max(found, key=lambda each: each[0])[1] if found else None


@cache
def _library() -> dict[str, Span]:
    return {
        item.name.text: item.name.span
        for path in (PACKAGE / "library").glob("*.fz")
        for item in parse_program(Source(str(path), path.read_text("utf-8")))
        if isinstance(item, syntax.Definition)
    }
