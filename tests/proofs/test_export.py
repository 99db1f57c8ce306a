"""What `--format coq` writes and refuses. The tests that need Coq are in `with_coq.py`."""

import json
import re
from fractions import Fraction

import pytest

from fuzzc.explain.coq import primitives
from fuzzc_runtime.core.noise.grid import grid_for
from tests.proofs.exporting import EXAMPLES, FRAGMENT, explained, theorems
from tests.support import ROOT, fuzzc


@pytest.mark.parametrize("path", [*EXAMPLES, FRAGMENT], ids=lambda path: path.stem)
def test_the_theorems_state_the_guarantees_that_check_prints(path):
    checked = json.loads(fuzzc("check", path, "--json").out)["definitions"].values()
    printed = [list(x.values()) for each in checked for x in each.get("guarantee", {}).values()]
    claims = re.findall(r"^  (?:close \w+|near ⟦.*⟧) (.*?) \(value_", theorems(path), re.M)
    stated = [[float(Fraction(x)) for x in re.findall(r"\(([\d/]+)\)", each)] for each in claims]
    assert stated == printed


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("account[1e-6](gaussian[1, 1e-7](count(db)))", "`account`"),
        ("subsample[0.5](db, fun g => laplace[1](count(g)))", "`subsample`"),
        ("discover[1, 1e-6](db, fun r => r.s, fun g => laplace[1](count(g)))", "`discover`"),
        ("for k in 3 do laplace[1](count(db))", "`for`"),
        ("laplace[1](count(distinct(db)))", "`distinct`"),
        ("laplace[1](count(filter(db, fun r => length(r.s) > 1)))", "`length`"),
        ('laplace[1](count(filter(db, fun r => r.s < "m")))', "the order of strings"),
        ("gaussian[1, 1e-6](group_by[3](db, fun r => r.n, count))", "`gaussian` on a vector"),
        (
            "laplace[1](group_by[2](db, fun r => r.n, fun g => group_by[2](g, fun r => 0, count)))",
            "`laplace` on a vector of vectors",
        ),
        ("laplace[1](group_by[5000](db, fun r => r.n, count))", "more than 1,000 keys"),
        ("let unused = count(union(db, db)) in laplace[1](count(db))", "`union`"),
        (
            "loop[11](0.0, fun s => normal_chi2[9](count(db)))",
            "a `Chi2` step that is repeated more than 10 times",
        ),
        ("gaussian[1, 1e-200](count(db))", "`gaussian` at so large an ε or so small a δ"),
    ],
)
def test_a_construct_that_is_not_covered_is_refused_by_name(body, named, tmp_path):
    outcome = explained(f"export def f(db: bag {{n: int, s: str}}) =\n  {body}", tmp_path)
    assert (outcome.status, outcome.out) == (1, "")
    assert (
        re.search(r"program\.fz:\d+:\d+: the proofs in Coq do not cover (.*)", outcome.err)[1]
        == named
    )


def test_a_grouping_of_people_is_covered_only_in_l1(tmp_path):
    grouped = "group_by[3, 2](db, fun r => r.id, count_users)"
    outcome = explained(f"export def f(db: users[id] {{id: int}}) = select[1]({grouped})", tmp_path)
    assert "do not cover a grouping of people measured in L2 or L∞" in outcome.err


def test_a_refused_program_gets_no_theorem(tmp_path):
    outcome = explained("export def f(db: !1 bag int) = laplace[2](count(db))", tmp_path)
    assert (outcome.status, outcome.out) == (1, "")
    assert "over-budget" in outcome.err


def test_a_proof_that_doubles_with_each_line_is_refused(tmp_path):
    lines = "".join(f"let x{i + 1} = max(x{i}, x{i}) in " for i in range(40))
    outcome = explained(f"export def f(x0: real) = {lines} x40", tmp_path)
    assert "a proof of more than 2,000,000 characters" in outcome.err


@pytest.mark.parametrize("scale", ["1", "2", "1/3", "1023/1024", "4000", "1e-90", "7e90"])
def test_noise_is_rounded_to_the_grid_of_the_samplers(scale):
    assert primitives.grid(Fraction(scale)) == Fraction(2) ** grid_for(Fraction(scale)).exponent


def test_every_file_of_the_proofs_is_built_and_none_assumes_anything():
    files = sorted((ROOT / "proofs").glob("*.v"))
    built = re.findall(r"^\w+\.v$", (ROOT / "proofs" / "_CoqProject").read_text("utf-8"), re.M)
    assert sorted(built) == [path.name for path in files]
    assumes = (
        r"\b(Admitted|admit|Abort|Axioms?|Parameters?|Conjecture|Hypothesis|Unset|bypass_check)\b"
    )
    assert [path.name for path in files if re.search(assumes, path.read_text("utf-8"))] == []
