"""The verified cost term, as `fuzzc explain` shows it."""

import pytest

from tests.explain.explaining import chain, document, explain

TWO = """export def f(a: bag[3] int, b: users[id] {id: int, k: int}, p: public bool) =
  bind x <- loop[4](0.0, fun w => laplace[0.5](2 * count(a)));
  bind y <- if p then geometric[0.25](count_users(b)) else geometric[0.5](count_users(b));
  return (x, y)
"""


def terms(folder, text):
    return document(folder, text)["definitions"][0]["cost_terms"]


def outline(term):
    return [(x["level"], x["kind"], x["cost"] and x["cost"]["epsilon"]) for x in term["nodes"]]


def test_each_parameter_has_its_unit_and_only_its_own_draws(tmp_path):
    a, b = terms(tmp_path, TWO)
    assert (a["unit"], b["unit"], a["verified"]) == ("up to 3 rows", "one person, by id", True)
    assert outline(a) == [(0, "loop", 12), (1, "draw", 3)]
    assert outline(b) == [(0, "branch", 0.5), (1, "draw", 0.25), (1, "draw", 0.5)]
    draw = a["nodes"][1]
    assert (draw["mechanism"], draw["scale"], draw["distance"]) == ("laplace", 2, 6)
    assert draw["span"]["line"] == 2


@pytest.mark.parametrize("form", ["text", "latex", "html"])
def test_every_format_has_it(tmp_path, form):
    out = explain(tmp_path, TWO, "--format", form).out
    assert out.count("What the verifier derived for") == 2
    assert "Verified. The privacy unit is up to 3 rows." in out
    assert "of scale 2, on an argument that moves by 6" in out


def test_a_sample_shows_its_body_for_one_row(tmp_path):
    body = "subsample[0.1](db, fun s => laplace[1](count(s)))"
    (term,) = terms(tmp_path, f"export def f(db: bag int) = {body}")
    assert outline(term) == [(0, "sample", pytest.approx(0.158565, abs=1e-6)), (1, "draw", 1)]
    assert "q = 0.1" in term["nodes"][0]["text"]


def test_what_is_not_verified_says_so(tmp_path):
    text = """def g(db: bag {id: int}) = account[1e-6](gaussian_zcdp[0.01](count(db)))
    export def f(db: users[id] {id: int}) = g(bound[3](db))"""
    (term,) = terms(tmp_path, text)
    assert not term["verified"] and "account" in term["assumed"][0]
    assert "Not verified: the verifier does not cover" in explain(tmp_path, text).out


def test_a_long_program_is_cut_short_and_keeps_its_total(tmp_path):
    (term,) = terms(tmp_path, chain(50, "return " + " + ".join(f"x{i}" for i in range(50))))
    assert outline(term) == [(0, "sequence", 0.05), *[(1, "draw", 0.001)] * 20, (1, "more", None)]
