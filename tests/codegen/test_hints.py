"""No hint, and no text of the source, changes what a module does. The data is synthetic."""

import ast
import io
import re
import tokenize
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from fuzzc import pipeline
from fuzzc.codegen.module import module_text, same_program
from fuzzc.ir.procedure import Hints
from fuzzc.layout import laid_out
from fuzzc.lowering import tiling
from tests.support import ROOT, compiled

TEXTS = [
    *(f"a{end}import os" for end in "\n\r\f\v\0\x1c\x85\u2028\u2029"),
    *(f"a{control}b" for control in "\u202e\u2066\u200f\x1b"),
    *("coding: utf-7", "-*- coding=rot13 -*-", "vim: set ft=sh:", "fmt: off", "fmt:skip"),
    *("x # fmt: skip", "yapf: disable", "type: ignore", "type: int", "x # type: (", "ruff: noqa"),
    *("\\", '"""', "'''", "{0}", "a = 1"),
]
NAMES = [
    "",
    "rows",
    "rt",
    "np",
    "noise",
    "draws",
    "db",
    "_",
    "KEYS",
    "class",
    "i\ufb01",
    "ifi",
    "9",
]


def assert_inert(text):
    """Python, black and a type checker see only plain comments."""
    assert all(line.isprintable() for line in text.split("\n"))
    assert tokenize.detect_encoding(io.BytesIO(text.encode()).readline)[0] == "utf-8"
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    comments = [token.string for token in tokens if token.type == tokenize.COMMENT]
    assert comments
    assert not [x for x in comments if re.search(r".#|(fmt|yapf|type|vim):|coding[:=]|noqa", x)]
    assert ast.parse(text, type_comments=True).type_ignores == []
    assert same_program(text, laid_out(text))


@pytest.mark.parametrize("text", [x for x in TEXTS if not {*x} & {*'\n\r\0\\"'}], ids=ascii)
def test_no_source_text_breaks_out_of_its_comment(text):
    program = compiled(f'export def f(s: public str) = s == "{text}" # {text}')
    assert_inert(program.text())
    assert 's == "' in re.search("# line 1 .*", program.text())[0]
    assert pipeline.module_of(program.procedures, "m").f("other") == np.False_


@pytest.mark.parametrize("text", TEXTS, ids=ascii)
def test_no_hint_breaks_out_of_its_comment(text):
    (plain,) = compiled("export def f(x: real) = laplace[1](x)").procedures
    hints = replace(plain.hints, comments=dict.fromkeys(plain.nodes(), [text]))
    assert_inert(module := module_text([replace(plain, hints=hints)]))
    assert same_program(module, module_text([plain]))


def test_a_long_line_is_quoted_near_each_step():
    terms = " + ".join(f"exp(x * {n})" for n in range(40))
    text = compiled(f"export def f(x: public real) = {terms}").text()
    assert "exp(x * 39)" in text and max(map(len, text.split("\n"))) < 140


def at_random(random, procedure):
    """The width of a draw stays: it cuts a batch into chunks, which a seed would show."""
    every = [*procedure.nodes(), *procedure.checks.nodes(), *procedure.scalars]
    share, sizes = random.choice([0, 0.5, 1]), [-3, 0, 1, 7, 10**30]
    widths = procedure.hints.row_widths.items()
    hints = Hints(
        names={node: random.choice(NAMES + TEXTS) for node in every if random.random() < 0.9},
        comments={node: random.sample(TEXTS, 2) for node in every},
        inlined={node for node in every if random.random() < share},
        large={node for node in every if random.random() < 0.7},
        draw_width=procedure.hints.draw_width,
        row_widths={scan: dict.fromkeys(terms, random.choice(sizes)) for scan, terms in widths},
        tile_sizes=dict.fromkeys(every, random.choice(sizes)),
    )
    return replace(procedure, hints=hints)


def assert_same_under_any_hints(text, inputs, rounds):
    (procedure,), random = compiled(text).procedures, Random(text)

    def result(procedure):
        export = getattr(pipeline.module_of([procedure], "m"), procedure.export.name)
        return repr(export(**inputs, size=2, seed=1))

    wanted = result(procedure)
    for _ in range(rounds):
        assert result(at_random(random, procedure)) == wanted


DB = {"id": [1, 1, 2, 3, 3, 3], "k": [0, 1, 1, 2, 0, 1], "x": [0.5, 2, 7, 1, 3, 4]}
OTHER = {"k": [0, 1, 1], "w": [2.0, 3, 5]}
HEAD = "export def f(db: users[id] {id: int, k: int, x: real}, t: public bag {k: int, w: real}) =\n"
BODIES = {
    "tiles and a loop": "group_by[3, 2](db, fun r => r.k, fun g =>"
    " median[9, 0, 9](map(bound[1](g), fun r => r.x)))",
    "a join and a filter": 'laplace[1](sum[0, 9](map(bound[2](join["k", 2]('
    "filter(db, fun r => r.x > 1), t)), fun r => r.x * r.w)))",
    "streamed pairs": "laplace[1](sum[0, 9](per_user(db, fun o =>"
    " sum[0, 9](map(o, fun a => count(filter(o, fun b => b.x < a.x)))))))",
    "nested passes": "bind a <- laplace[1](count_users(db)); laplace[1](count(filter(bound[2](db),"
    " fun r => count(filter(t, fun u => u.w + a > r.x)) > 1)))",
    "keys and a sample": "discover[50, 0.1, 2](db, fun r => r.k, fun g =>"
    " subsample[0.2](g, fun s => laplace[1](count_users(s))))",
}


@pytest.mark.parametrize("name", BODIES)
def test_no_hint_changes_a_result(name, monkeypatch):
    monkeypatch.setattr(tiling, "_WIDE", 1)
    monkeypatch.setattr(tiling, "_FEW_BINS", 1)
    assert_same_under_any_hints(HEAD + BODIES[name], {"db": DB, "t": OTHER}, 6)


@pytest.mark.parametrize("wrong", ["scale=1", "scale=2000", "scale=2.0"])
def test_a_layout_that_changes_the_program_is_not_used(wrong, monkeypatch):
    program = compiled("export def f(x: real) = laplace[0.5](x)")
    assert '"x": rt.REAL' in program.text()
    monkeypatch.setattr(pipeline, "laid_out", lambda text: text.replace("scale=2", wrong))
    assert "scale=2," in program.text()


def test_the_code_generator_imports_only_what_is_trusted():
    allowed = r"fuzzc\.(codegen|ir|verify|accounting|diagnostics|limits)\b"
    for path in (ROOT / "fuzzc" / "codegen").glob("*.py"):
        for module in re.findall(r"(?:from|import) (fuzzc\b\S*)", path.read_text("utf-8")):
            assert re.match(allowed, module), path.name
