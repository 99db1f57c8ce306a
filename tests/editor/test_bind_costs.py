"""The cost beside each `bind`."""

import re

import pytest

from fuzzc.editor.analysis import SemanticAnalysis
from fuzzc.editor.bind_costs import bind_costs
from fuzzc.editor.documents import Document
from tests.editor.editing import hints
from tests.support import ROOT, fuzzc

TWO = """(db: !1 bag real) =
  bind a <- laplace[0.25](count(db));
  bind b <- laplace[0.25](sum[0, 2](db));
"""


@pytest.mark.parametrize("name", ["kmeans", "logistic", "mean_spending", "mwem", "site_report"])
def test_each_bind_of_an_example_shows_the_cost_in_explains_table(name):
    path = ROOT / "examples" / f"{name}.fz"
    text = path.read_text("utf-8")
    rows = re.findall(r"^ +(\d+)  [· ]*(\S.*?)  +bind ", fuzzc("explain", path).out, re.M)
    found = {
        x.step.span.line: x.label for x in bind_costs(SemanticAnalysis(Document(text, path, {})))
    }
    assert len(found) == len(re.findall(r"^[^#]*?\bbind ", text, re.M))
    for line, label in found.items():
        costs = {cost for place, cost in rows if int(place) == line}
        assert set(re.sub(r", [\d,]+ times", "", label).split("; ")) == costs


@pytest.mark.parametrize(
    ("rest", "more"),
    [
        ("return a + b", {}),
        ("bind c <- laplace[3](count(db)); return c", {"c": "ε = 3"}),
        ("", {}),
        ("bind c <- laplace[1](count(", {}),
        ("let t = count(db) + nope(db) in bind c <- laplace[1](t); return c", {}),
    ],
    ids=["whole", "over budget", "unfinished", "mid-call", "after an error"],
)
def test_costs_stay_as_far_as_they_can_be_trusted(rest, more):
    assert hints("export def f" + TWO + rest) == {"a": "ε = 0.25", "b": "ε = 0.5", **more}


def test_a_cost_that_rests_on_a_broken_definition_is_not_shown():
    broken = "def size(db: bag real) = count(db) + nope(db)\n"
    assert hints(broken + "def f(db: bag real) = bind a <- laplace[1](size(db)); return a") == {}


def test_other_measures_repeats_and_parameters():
    assert hints("""
        def zcdp(db: bag int) = bind a <- gaussian_zcdp[0.5](count(db)); return a
        def dp(db: bag int) = bind b <- gaussian[1, 1e-6](count(db)); return b
        def looped(db: bag int) = for k in 3 do bind c <- laplace[0.1](count(db)); return c
        def both(x: real, y: real) = bind d <- laplace[1](x + 2 * y); return d
        def step[e](x: real) = bind s <- laplace[e](x); return s
        export def twice(x: real) = bind t <- step[1](x); step[2](x)
    """) == {
        "a": "ρ = 0.5",
        "b": "ε = 1, δ = 1e-06",
        "c": "ε = 0.1, 3 times",
        "d": "ε = 1 of x; ε = 2 of y",
        "s": "ε = 1; ε = 2",
        "t": "ε = 1",
    }


def test_a_long_run_has_a_cost_on_every_line():
    binds = "".join(f"bind x{i} <- laplace[{i + 1}](x);\n" for i in range(70))
    assert hints(f"def f(x: real) = {binds} return 1") == {
        f"x{i}": f"ε = {i + 1}" for i in range(70)
    }
