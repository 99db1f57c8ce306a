"""Programs cut short or damaged at random: every question has an answer, and errors are check's."""

import os
import random
import re

import pytest
from lsprotocol import types as lsp

from fuzzc import CompileError
from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.documents import Cancelled, Document
from fuzzc.editor.messages import Answers
from fuzzc.editor.positions import Positions
from fuzzc.editor.problems import problems
from fuzzc.editor.trees import descendants
from fuzzc.frontend import recovery
from fuzzc.frontend.parsing import parse_program
from fuzzc.frontend.source_files import read_source, source_from_text
from fuzzc.pipeline import compile_source
from tests.editor.editing import document
from tests.support import ROOT

LONG = bool(os.environ.get("FUZZC_LONG"))
EXAMPLES = sorted((ROOT / "examples").rglob("*.fz"))
DAMAGED = EXAMPLES if LONG else [x for x in EXAMPLES if x.stem in ("kmeans", "analysis", "census")]
WHOLE = "\ndef whole(x_: real) = bind y_ <- laplace[0.125](x_); return y_\n"
JUNK = [*'()[]{}.,;"`#!|=😀\r', "fun", "let", "bind", "def", "type", "case", "inl", "λ", "1e999"]


def damaged(text, rng):
    """The text, and where the damage is."""
    code = [x for x in re.finditer(r"#.*|\w+|\S", text) if not x[0].startswith("#")]
    start, end = rng.choice(code).span()
    other = rng.choice([rng.choice(JUNK), rng.choice(code)[0]])
    kept = rng.choice(["", text[end:], other + text[end:], f"{other} {text[start:]}"])
    return text[:start] + kept, start


@pytest.mark.parametrize("path", DAMAGED, ids=lambda path: path.stem)
def test_damage_leaves_every_question_answered(path):
    rng, original = random.Random(path.name), path.read_text("utf-8")
    for _ in range(100 if LONG else 8):
        text, at = damaged(original, rng)
        edited = Document(text + WHOLE, path, {})
        answers, analysis = Answers(edited, {}, "utf-16"), SemanticAnalysis(edited)
        positions, document = Positions(edited.text, "utf-16"), lsp.TextDocumentIdentifier("")
        size = len(edited.source().text)
        for offset in (at, at + 1, *rng.sample(range(size), 4)):
            asked = lsp.HoverParams(document, lsp.Position(*positions.place(offset)))
            for question in (answers.hover, answers.completion, answers.definition):
                question(analysis, asked)
        everything = lsp.Range(lsp.Position(0, 0), lsp.Position(10**6, 0))
        hints = answers.hints(analysis, lsp.InlayHintParams(document, everything))
        assert hints[-1].label == "ε = 0.125"
        try:
            compiled = compile_source(edited.source(), {}, path.parent)
            wanted = [*compiled.checked.warnings, *compiled.late_warnings]
        except CompileError as error:
            wanted = [error.diagnostic]
        assert [x.diagnostic.render() for x in problems(edited)] == [x.render() for x in wanted]


def test_what_is_whole_is_read_as_the_parser_reads_it():
    def outline(items):
        nodes = (node for item in items for node in descendants(item))
        return [(type(node), node.span.start, node.span.end) for node in nodes]

    for path in [*EXAMPLES, *(ROOT / "fuzzc" / "library").glob("*.fz")][:: 1 if LONG else 3]:
        source = read_source(path)
        items, syntax_errors = recovery.recover(source_from_text(source.text + "@", ""))
        assert (outline(items), syntax_errors) == (
            outline(parse_program(source)),
            (len(source.text),),
        )


@pytest.mark.parametrize("work", [SemanticAnalysis, problems])
def test_work_stops_as_soon_as_the_text_is_stale(work):
    asked = []
    text = "".join(f"const k{i} = {i} + 1\n" for i in range(100))
    with pytest.raises(Cancelled):
        work(document(text)._replace(is_stale=lambda: asked.append(1) or len(asked) > 20))
    assert len(asked) == 21
