"""What `fuzzc explain` prints as text and as JSON."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.evidence.seeds import sized
from tests.explain.explaining import AWKWARD, CLINIC, LEAK, ROW, chain, document, doubling, explain
from tests.support import compiled, fuzzc

FORMATS = ("text", "json", "latex", "html")


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("export", "sentence"),
    [
        (
            "(db: bag Row) = laplace[1](count(db))",
            "`f` is differentially private in `db` with ε = 1: adding or removing one row of `db`"
            " changes the chance of any outcome by a factor of at most 2.72.",
        ),
        ("(db: bag Row) = laplace[0.001](count(db))", "a factor of at most 1.00101."),
        ("(db: bag Row) = laplace[900](count(db))", "a factor of at most exp(900)."),
        ("(db: users[id] Row) = gaussian[1, 0.01](count_users(db))", "one person (all the rows"),
        ("(n: int) = gaussian[1, 0.01](n)", "at most 2.72, plus 0.01."),
        ("(n: int) = gaussian_zcdp[0.5](n)", "a Rényi divergence of at most 0.5 α"),
        ("(n: int) = normal(n)", "KL divergence = 0.5: changing `n` by at most 1"),
        ("(p: real) = bernoulli(p / 4)", "statistical distance = 0.25"),
        ("(v: vec2[2] real, x: real) = v * 3", "L2 norm, with the other inputs unchanged, moves"),
        ("(db: bag Row) = return 1", "does not change the chance of any outcome"),
        ("(x: public real) = x", "has no private parameter"),
    ],
)
def test_it_opens_with_the_guarantee(tmp_path, export, sentence):
    opening = explain(tmp_path, f"{ROW}export def f{export}").out.split("\n\n")[0]
    assert sentence in words(opening)


def test_json_is_the_checkers_derivation_step_for_step():
    program = compiled(CLINIC.read_text("utf-8")).checked
    found = json.loads(fuzzc("explain", CLINIC, "--format", "json").out)
    waiting = [(program.definitions[-1].derivation, found["definitions"][0]["derivation"])]
    met = set()
    while waiting:
        node, number = waiting.pop()
        if number not in met:
            met.add(number)
            step = found["steps"][number]
            assert (step["id"], step["rule"], step["folded"]) == (number, node.rule, 0)
            assert step["type"] == program.show_type(node.type)
            assert step["usage"] == [[x.name, pytest.approx(r)] for x, r in node.usage.items()]
            place = [step["span"][key] for key in ("line", "column", "start", "end")]
            assert place == [node.span.line, node.span.column, node.span.start, node.span.end]
            waiting += zip(node.premises, step["premises"], strict=True)
            waiting += [(node.link, step["link"])] * bool(node.link)
    assert len(met) == len(found["steps"])


def test_the_keys_of_version_1(tmp_path):
    found = document(tmp_path, CLINIC.read_text("utf-8"))
    definition = found["definitions"][0]
    for entry, keys in [
        (found, "version program error definitions noise conversions steps"),
        (definition, "name type guarantee summary spending derivation"),
        (definition["spending"][0], "parameter rows totals"),
        (definition["spending"][0]["rows"][0], "span cost notes combine repeats exact rows"),
        (definition["spending"][0]["totals"][0], "cost reason"),
        (found["noise"][0], "rule span within law parameter value auto"),
        (found["conversions"][0], "rule span within notes"),
        (found["steps"][0], "id rule span usage type monad grade noise notes premises link"),
        (found["steps"][0], "folded culprit"),
        (found["steps"][0]["span"], "file line column start end text"),
        (document(tmp_path, LEAK, status=1)["error"], "code message hint span labels"),
    ]:
        assert set(keys.split()) <= entry.keys()
    assert found["version"] == 1


def test_noise_and_conversions_are_shown_at_any_depth(tmp_path):
    program = f"""{ROW}const eps = 1
    def tails(db: bag Row) = gaussian_zcdp[0.5]([count(db) / 4 for k in 9])
    export def f(db: bag Row) =
      bind a <- tails(db);
      bind m <- mean[eps, 0, 1](map(db, fun r => r.a));
      laplace[eps, auto](7 * count(db))"""
    out = explain(tmp_path, program, "--depth", "1", "-D", "eps=0.5").out
    for wanted in (
        "Laplace noise of scale 14; `auto` chose sensitivity 7",
        "Laplace noise of scale 2 (in `mean[eps, 0, 1]`)",
        "normal noise with σ = 1 (in `tails`)",
        "Norm: vecmax to vec2 scales usage by 3",
        "Ceil: distances are rounded up to whole steps, so `db: 0.75` becomes `db: 1`",
        "Pure-Into-Graded: a Dist with ε = 0.5 stands for a ZCDP[0.125]",
    ):
        assert wanted in out


def test_definitions_are_folded_and_shown_once():
    out = fuzzc("explain", CLINIC).out
    assert out.count("Def  ⊢ costs :") == 4
    assert out.count("Derivation of costs") == 1
    assert "Derivation of median" not in out
    assert len(out.splitlines()) < 250
    assert "Derivation of median" in fuzzc("explain", CLINIC, "--depth", "99").out


def test_depth_counts_levels(tmp_path):
    program = "export def f(x: real) = laplace[1](abs(x))"
    for depth in range(1, 5):
        steps = document(tmp_path, program, "--depth", depth)["steps"]
        assert [x["rule"] for x in steps] == ["Fun", "laplace", "abs", "Var"][:depth]
        assert steps[-1]["folded"] == (depth < 4)


@pytest.mark.parametrize(
    ("marks", "name", "expected"),
    [("", [], "abc"), ("b", [], "b"), ("ac", [], "ac"), ("b", ["a"], "a")],
)
def test_which_definitions_are_explained(tmp_path, marks, name, expected):
    program = "".join(f"{'export ' * (x in marks)}def {x}(x: real) = 2 * x\n" for x in "abc")
    found = document(tmp_path, program + "def t[k](x: real) = k * x", *name)["definitions"]
    assert "".join(x["name"] for x in found) == expected
    assert [x["guarantee"] is not None for x in found] == [x in marks for x in expected]


def test_what_cannot_be_explained(tmp_path):
    unknown = explain(tmp_path, "def t[k] = k\ndef a = 1", "t")
    assert (unknown.status, unknown.out) == (2, "")
    assert "name one of a" in unknown.err
    assert "has no `def`" in explain(tmp_path, "const k = 1").err
    mistyped = explain(tmp_path, 'def a = 1 + "b"')
    assert (mistyped.status, mistyped.out) == (1, "")
    assert "type-mismatch" in mistyped.err


def test_a_line_of_an_import_names_its_file(tmp_path):
    (tmp_path / "parts.fz").write_text("\n\ndef noisy(x: real) = laplace[2](x)")
    out = explain(tmp_path, 'import "parts.fz"\nexport def f(x: real) = noisy(x)').out
    assert "parts.fz:3 · ε = 2 laplace[2](x)" in words(out)


@pytest.mark.parametrize("form", FORMATS)
def test_a_refusal_is_the_error_and_the_derivation(tmp_path, form):
    outcome = explain(tmp_path, LEAK, "--format", form)
    assert (outcome.status, outcome.err) == (1, fuzzc("check", tmp_path / "p.fz").err)
    assert "is refused" in outcome.out
    assert "culprit" in outcome.out


@pytest.mark.parametrize(
    ("program", "culprits"),
    [
        (LEAK, ["peek(db)", "count(rows) > 9"]),
        (
            "def f(x: !1 real) = bind a <- laplace[1](x); laplace[2](x)",
            ["laplace[1](x)", "laplace[2](x)"],
        ),
        ("def f(n: int) : KL[0.1] real = normal(n)", ["normal(n)"]),
        ("def f(x: real) = let y = x * x in laplace[1, auto](y)", ["x * x"]),
        ("export def f(n: int) = normal(2 * n)", ["normal(2 * n)"]),
    ],
)
def test_the_culprit_is_marked(tmp_path, program, culprits):
    found = document(tmp_path, program, status=1)
    assert [step["span"]["text"] for step in found["steps"] if step["culprit"]] == culprits
    assert found["definitions"][0]["spending"][0]["rows"]


def test_a_culprit_in_a_long_chain_is_not_folded_away(tmp_path):
    program = chain(600).replace("x500 <- laplace[0.001](count(db))", "x500 <- return count(db)")
    (line,) = [x for x in explain(tmp_path, program).out.splitlines() if "◀ culprit" in x]
    assert line.split()[0] == "503"


@pytest.mark.parametrize("form", FORMATS)
def test_shared_definitions_are_not_unfolded(tmp_path, form, monkeypatch, low_limits):
    monkeypatch.setattr("fuzzc.limits.MAX_INLINING_STEPS", 1000)
    outcome = explain(tmp_path, doubling(60), "--format", form, "--depth", 1000)
    assert outcome.status == 0
    assert "1.152921504606847" in outcome.out
    assert len(outcome.out) < 400_000


HUGE = sized(2000, 5000)


@pytest.mark.parametrize(
    "program",
    [chain(HUGE), f"export def f(x: real) = laplace[1]({' + '.join(['x'] * HUGE)})"],
    ids=["long", "deep"],
)
def test_a_huge_derivation_is_cut_short(tmp_path, program):
    outcome = explain(tmp_path, program)
    assert outcome.status == 0
    assert "[+]" in outcome.out
    assert len(outcome.out) < 250_000


def test_control_characters_never_reach_the_terminal(tmp_path):
    out = explain(tmp_path, 'def f = "a\x1b[2J\u202eb" # c\n  == "#"', "--depth", 9).out
    assert '"a\ufffd[2J\ufffdb" == "#"' in out
    assert out.replace("\n", "").isprintable()


def test_the_page_is_utf8_in_any_locale(tmp_path):
    expected = explain(tmp_path, AWKWARD, "--format", "html").out
    command = [sys.executable, "-m", "fuzzc", "explain", tmp_path / "p.fz", "--format", "html"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert done.stdout.decode() == expected
    assert "東京" in expected


@pytest.mark.parametrize("form", ["text", "html", "latex", "json"])
def test_a_scale_has_four_digits_and_only_json_has_the_rest(form, tmp_path):
    path = tmp_path / "third.fz"
    path.write_text("export def f(x: real) = laplace[0.3](x)")
    out = fuzzc("explain", path, "--format", form).out
    assert ("3.3333333333333335" in out) == (form == "json")
    assert re.search(r"of scale 3\.333\b", out)
