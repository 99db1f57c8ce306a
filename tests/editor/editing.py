"""Asking about a text in this process. `‸` marks the cursor."""

from pathlib import Path

from fuzzc.editor import completion, hovering, lookup
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.bind_costs import bind_costs
from fuzzc.editor.documents import Document

FOLDER = Path("/nowhere").absolute()
ROW = "type Row = {id: int, age: int, site: str, `unit price`: real?, type: str}\n"
COLUMNS = ["id", "age", "site", "`unit price`", "type"]


def document(text, **others):
    unsaved = {str(FOLDER / f"{name}.fz"): other for name, other in others.items()}
    return Document(text.replace("‸", ""), FOLDER / "main.fz", unsaved)


def _at(text, others):
    return SemanticAnalysis(document(text, **others)), text.index("‸")


def offers(text, **others):
    return [offer.text for offer in completion.complete(*_at(text, others)).candidates]


def hover(text, **others):
    found = hovering.hover(*_at(text, others))
    return found and found[1]


def definition(text, **others):
    span = lookup.definition(*_at(text, others))
    return span and (Path(span.source.name).name, span.line, span.column)


def hints(text, **others):
    return {
        x.step.names[0].text: x.label
        for x in bind_costs(SemanticAnalysis(document(text, **others)))
    }
