"""`fuzzc audit`, and the examples under it."""

from fractions import Fraction

import pytest

from fuzzc.audit.auditor import audit
from fuzzc.frontend.source_files import read_source
from fuzzc.pipeline import compile_source
from fuzzc_runtime.core.noise import Noise
from tests.audit.auditing import subject_of
from tests.examples.catalog import EXAMPLES
from tests.support import fuzzc

PROGRAM = """export def f(db: bag {site: str}, x: real, wanted: public str) =
  laplace[1](count(filter(db, fun r => r.site == wanted)) + x / 2)"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "db.csv").write_text("site\na\n\x1b[2J\n")

    def run(*flags, x="1.5", program=PROGRAM):
        (tmp_path / "p.fz").write_text(program)
        inputs = [f"db={tmp_path / 'db.csv'}", f"x={x}", "wanted=nowhere"]
        given = [word for each in inputs for word in ("--input", each)]
        return fuzzc("audit", tmp_path / "p.fz", *given, "--size", 10_000, *flags)

    return run


def test_it_reports_each_private_parameter(run):
    outcome = run("--seed", 1)
    assert outcome.status == 0
    assert "db: proved ε = 1; measured at least 0.8" in outcome.out
    assert "x: proved ε = 0.5; measured at least 0.3" in outcome.out
    assert "db plus a row (site = 'nowhere')" in outcome.out
    assert "99.99% confidence" in outcome.out
    assert "not private" in outcome.err
    assert "\x1b" not in outcome.out
    assert run("--seed", 1).out == outcome.out


def test_a_violation_exits_with_1(run, monkeypatch):
    laplace = Noise.laplace
    monkeypatch.setattr(
        Noise, "laplace", lambda self, x, scale, shape: laplace(self, x, Fraction(scale) / 2, shape)
    )
    outcome = run("--seed", 1)
    assert outcome.status == 1
    assert "VIOLATION: f breaks its guarantee for db, x" in outcome.out


def test_bad_input_is_refused(run):
    for outcome, remedy in [
        (run("--size", 5), "give a number from 100 to"),
        (run(x="[1, 2]"), "give one value for each parameter"),
        (run(x="many"), "give a number"),
    ]:
        assert (outcome.status, outcome.out) == (1, "")
        assert remedy in outcome.err


def test_a_program_without_private_parameters_has_nothing_to_test(run):
    program = "export def f(db: public bag {site: str}, x: public real, wanted: public str) = x"
    outcome = run(program=program)
    assert outcome.status == 0
    assert "no private parameter" in outcome.out


@pytest.mark.parametrize(("path", "name", "arguments"), EXAMPLES, ids=[e[1] for e in EXAMPLES])
@pytest.mark.usefixtures("short_search")
def test_every_example_passes(path, name, arguments):
    program = compile_source(read_source(path), {}, path.parent)
    subject, definition = subject_of(program, arguments(), name)
    verdicts = list(audit(subject, definition, subject.time_estimate.draws(0.02, 100, 4000), 1))
    assert [verdict.parameter for verdict in verdicts] == list(subject.spec.guarantee)
    assert all(len(verdict.findings) == 2 and not verdict.violated for verdict in verdicts)
