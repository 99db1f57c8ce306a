"""The tests that run `coqc`. `make proofs` runs them, and `make test` does not collect them."""

import re
import subprocess
from fractions import Fraction
from random import Random

import pytest

from fuzzc.typing.metrics.divergences import Divergence
from tests.proofs import generating
from tests.proofs.exporting import EXAMPLES, FRAGMENT, explained, theorems
from tests.support import ROOT, module

AXIOMS = {
    "Classical_Prop.classic",
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "ClassicalEpsilon.constructive_indefinite_description",
    "FunctionalExtensionality.functional_extensionality_dep",
}
"""Of Coq's standard library: classical logic, the reals, choice, and equality of functions."""

MACHINE_NUMBERS = "Uint63", "PrimInt63", "PrimFloat", "FloatAxioms"
"""The standard library's primitive numbers, in which Interval computes."""


@pytest.fixture
def coqc(tmp_path):
    def run(text):
        (tmp_path / "Checked.v").write_text(text, "utf-8")
        command = ["coqc", "-R", ROOT / "proofs", "Fuzz", "Checked.v"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")

    return run


def accepted(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def assumptions(coqc, text, source=""):
    """What the theorems of the text rest on, or those of `source`, by full name."""
    names = re.findall(r"^Theorem (\w+)", source or text, re.M)
    assert names
    together = ", ".join(f"@{name}" for name in names)
    # From outside the module that imports them, names are printed with their own modules.
    wrapped = f"Module M.\n{text}\nDefinition all := (tt, {together}).\nEnd M.\n"
    printed = accepted(coqc(f"{wrapped}Print Assumptions M.all.\n"))
    return set(re.findall(r"^([^\s:]+)(?: :|$)", printed, re.M))


def test_the_main_theorems_rest_on_the_standard_axioms_alone(coqc):
    source = (ROOT / "proofs" / "Theorems.v").read_text("utf-8")
    assert assumptions(coqc, "From Fuzz Require Import Theorems.", source) == AXIOMS


def test_an_export_rests_on_the_standard_library_alone(coqc):
    found = assumptions(coqc, theorems(ROOT / "examples" / "paper" / "two_q_prime.fz"))
    assert {name for name in found if name.split(".")[0] not in MACHINE_NUMBERS} == AXIOMS


@pytest.mark.parametrize("path", [*EXAMPLES, FRAGMENT], ids=lambda path: path.stem)
def test_coq_checks_the_example(path, coqc):
    accepted(coqc(theorems(path)))


def test_coq_checks_generated_programs(coqc, tmp_path):
    random, exports = Random(2019), []
    for i, kind in enumerate(generating.KINDS):
        attempts = (generating.export(random, f"main{i}", kind) for _ in range(50))
        exports.append(next(x for x in attempts if not refused(generating.ROW + x, tmp_path)))
    accepted(coqc(theorems(generating.ROW + "".join(exports), tmp_path)))


def refused(program, folder):
    """Only by the checker: the generator keeps to what the proofs cover."""
    outcome = explained(program, folder)
    assert outcome.status == 0 or "code: no-guarantee" in outcome.err, outcome.err
    return outcome.status


@pytest.mark.parametrize(
    ("body", "part"),
    [
        ("laplace[0.5](3 * n)", 0),
        ("gaussian[0.5, 1e-6](2 * n)", 1),
        ("gaussian_zcdp[0.5](2 * n)", 0),
        ("normal_hd[9](2 * n)", 0),
    ],
)
def test_coq_refuses_a_guarantee_that_is_lowered(body, part, coqc, tmp_path):
    text = theorems(f"export def f(n: int) = {body}", tmp_path)
    claim = text.index("\n  close ")
    bound = list(re.compile(r"\(([\d/]+)\)").finditer(text, claim))[part]
    lowered = Fraction(bound[1]) * (1 - Fraction(1, 10**9))
    done = coqc(f"{text[: bound.start()]}({lowered}){text[bound.end() :]}")
    assert done.returncode == 1
    assert int(re.findall(r"line (\d+)", done.stderr)[-1]) > text.count("\n", 0, claim)


def test_coq_refuses_what_a_broken_checker_accepts(coqc, tmp_path, monkeypatch):
    program = "export def f(n: !1 int) = bind a <- laplace[1](n); laplace[1](n)"
    monkeypatch.setattr(Divergence, "bind", lambda _, first, rest: first | rest)
    done = coqc(theorems(program, tmp_path))
    assert done.returncode == 1
    assert (
        "Unshelve"
        in (tmp_path / "Checked.v")
        .read_text("utf-8")
        .splitlines()[int(re.search(r"line (\d+)", done.stderr)[1]) - 1]
    )


def test_the_papers_grade_for_poisson_noise_is_false(coqc):
    accepted(
        coqc("""From Fuzz Require Import Definitions Theorems.
        Goal ~ poisson ∈ Ceil 1 ⊸ Graded HD2 ((1 / 2) ^ 2) Int.
        Proof. exact the_papers_poisson_grade_is_false. Qed.""")
    )


def test_a_term_has_the_value_that_the_generated_code_computes(coqc, tmp_path):
    program = """export def f(x: real, n: int) =
      let (a, b, c) = (x - n, x / 4, -n) in
      let r = {z = clip[-1, 2](a), y = max(b, c)} in
      case (inr(r.z) : real + real) of inl u => u | inr v => 8 * v - abs(r.y) + min(c, b)"""
    text, f = theorems(program, tmp_path), module(program).f
    for x, n in ((0.5, 1), (-7.25, 3), (6, -2)):
        text += f"Goal value_1_f ({Fraction(x)}) ({n}) = {Fraction(float(f(x, n)))}.\n"
        text += "Proof. cbv [value_1_f term_1_f run eval lookup fst snd]. by_cases; lra. Qed.\n"
    accepted(coqc(text))


def test_the_keys_that_a_person_counts_in_may_follow_the_key_function(coqc, tmp_path):
    """As in the runtime. With one choice for both shifts, one of the counts would be 0."""
    program = """def f(db: users[id] {id: int}, shift: public int) =
      group_by[2, 1](db, fun r => r.id + shift, count_users)"""
    text = theorems(program, tmp_path)
    for shift, counts in ((0, "[1; 0]"), (1, "[0; 1]")):
        text += f"""Goal value_1_f (fun key p => map key (snd p)) [(0, [(0, tt)])] {shift}
          = {counts}.
        Proof. cbv -[holds Rplus IZR INR].
          repeat first [rewrite holds_true by (split; [|left]; lra)|rewrite holds_false by lra].
          reflexivity. Qed.\n"""
    accepted(coqc(text))


def test_names_and_strings_stay_text(coqc, tmp_path):
    attack = r'"\"%string. Axiom no : False. (* \n *) \u0001 é \\\""'
    text = theorems(
        f"""def Qed(count: str) = count == {attack}
        export def größe(Axiom: bag {{`*) "`: str}}) =
          laplace[1](group_by[[{attack}, "(*"]](filter(Axiom, fun r => Qed(r.`*) "`)),
            fun r => r.`*) "`, count))""",
        tmp_path,
    )
    accepted(coqc(text + "Fail Check no.\n"))
