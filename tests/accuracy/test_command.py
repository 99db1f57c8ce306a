"""`fuzzc accuracy`: its tables, sweeps and pictures."""

import re
import sys
from xml.etree import ElementTree

import pytest

from tests.support import fuzzc

PROGRAM = r"""const eps = 1
const sites = ["a", "$\\nope$"]
export def f(db: bag {site: str}) =
  let counts = group_by[sites](db, fun r => r.site, count) in
  bind n <- geometric[eps](count(db));
  bind each <- laplace[eps](counts);
  bind top <- select[eps](counts);
  return {n = n, `$x^$` = each, top = top}
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "db.csv").write_text("site\n" + "a\n" * 3 + "b\n")

    def run(*flags, program=PROGRAM):
        (tmp_path / "p.fz").write_text(program)
        given = ["--input", f"db={tmp_path / 'db.csv'}", "--seed", 1, "--size", 5000]
        return fuzzc("accuracy", tmp_path / "p.fz", *given, *flags)

    return run


def rows(text):
    return {cells[0]: cells[1:] for cells in (re.split("  +", x) for x in text.splitlines())}


def test_the_table_has_a_row_for_each_output(run):
    outcome = run()
    table = rows(outcome.out)
    assert outcome.status == 0
    assert outcome.out.startswith("f: ε = 3 for db; 5,000 draws\n")
    assert table["n"][:4] == ["4", "≈ 0", "1 to 7", "± 3"]
    assert table["$x^$['a']"][0] == "3"
    assert table["top"][0] == "'a'"
    assert "not private" in outcome.err
    assert run().out == outcome.out


def test_few_draws_give_a_fair_error_with_its_uncertainty_which_more_draws_remove(run):
    program = "export def f(db: bag {site: str}) = geometric[0.03](count(db))"
    few = run("--size", 100, program=program).out
    error, low, high = map(int, re.search(r"± (\d+) \((\d+) to (\d+)\)", few).groups())
    assert low < 100 < high and 70 < error < 130 and "a larger --size narrows" in few
    many = run("--size", 100_000, program=program).out
    assert rows(many)["value"][3] in ("± 99", "± 100", "± 101") and "brackets" not in many


def test_wide_noise_does_not_round_away_the_noise_free_value(run):
    assert rows(run("-D", "eps=1e-6").out)["$x^$['a']"][0] == "3"


def test_a_sweep_compares_values(run):
    outcome = run("--sweep", "eps=1/10, 1,max(2, 10)")
    table = rows(outcome.out.split("\n\n")[-1])
    assert "f at eps = 1/10: ε = 0.3 for db" in outcome.out
    assert table["95% error"] == ["eps = 1/10", "eps = 1", "eps = max(2, 10)"]
    assert table["n"][1:] == ["± 3", "± 0"]
    assert table["top"][2] == "0% wrong"


def test_a_long_vector_is_summed_up(run):
    program = "export def f(db: bag {site: str}) = laplace[1](group_by[500](db, fun r => 7, count))"
    lines = run(program=program).out.split("\n\n")[0].splitlines()
    assert len(lines) < 20
    assert re.match(r"value: 1\d of 500 entries shown; the median is ± (2\.9|3)", lines[-1])


@pytest.mark.parametrize("sweep", [[], ["--sweep", "eps=0.1,1"]])
def test_a_picture_shows_the_users_text_as_it_is(run, tmp_path, sweep):
    assert run("--plot", tmp_path / "out.svg", *sweep).status == 0
    texts = {node.text for node in ElementTree.parse(tmp_path / "out.svg").iter()}
    assert {"$x^$", "top", "Not private: do not publish."} <= texts
    assert {"0.1", "worst key"} <= texts if sweep else r"'$\\nope$'" in texts


def test_results_that_are_constant_infinite_or_absent_can_be_drawn(run, tmp_path):
    program = """export def f(db: bag {site: str}) =
      bind n <- laplace[1](count(db));
      bind none <- discover[1, 1e-9](db, fun r => r.site, fun rows => laplace[1](count(rows)));
      return (1, exp(200 * n), log(n - 4), [n / (n - n) for i in 2], none)"""
    outcome = run("--plot", tmp_path / "out.png", program=program)
    assert outcome.status == 0, outcome.err
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "status", "remedy"),
    [
        (["--plot", "out.txt"], 2, ".png, .svg or .pdf"),
        (["--plot", "absent/out.png"], 1, "no folder absent"),
        (["--sweep", "eps=1,,2"], 2, "empty value"),
        (["--sweep", "epz=1,2"], 1, "no such `const`"),
        (["--sweep", "eps=1,0"], 1, "p.fz:"),
        (["--size", "0"], 1, "give a number from 100"),
        (["--size", "1e12"], 1, "give a number from 100"),
    ],
)
def test_bad_flags_are_refused_before_any_work(run, flags, status, remedy):
    outcome = run(*flags)
    assert (outcome.status, outcome.out) == (status, "")
    assert remedy in outcome.err


def test_a_missing_matplotlib_is_named(run, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = run("--plot", tmp_path / "out.png")
    assert (outcome.status, outcome.out) == (1, "")
    assert "pip install matplotlib" in outcome.err
