"""Programs that grow when their calls are written out: a module, or a located refusal."""

import resource
import subprocess
import sys

import pytest

from fuzzc import CompileError, limits
from fuzzc.margins import margins
from tests.evidence.seeds import LONG, sized
from tests.support import compiled, module

START = "export def f(db: bag real) ="


def lines(template, count):
    return "\n".join(template.format(i=i, last=i - 1) for i in range(1, count + 1))


GROWING = {
    "calls": "def d0(x: real) = x + 1\n"
    + lines("def d{i}(x: real) = d{last}(d{last}(x))", 60)
    + f"\n{START} laplace[1](d60(count(db)))",
    "equal calls": "def d0(x: real) = x\n"
    + lines("def d{i}(x: real) = max(d{last}(x), d{last}(x))", 60)
    + f"\n{START} laplace[1](d60(count(db)))",
    "draws": "def d0(x: bag real) = laplace[1](count(x))\n"
    + lines("def d{i}(x: bag real) = bind a <- d{last}(x); d{last}(x)", 60)
    + f"\n{START} d60(db)",
    "unions": f"{START} let t0 = db in\n"
    + lines("let t{i} = union(t{last}, t{last}) in", 60)
    + " laplace[1](count(t60))",
    "branches": f"{START} bind n <- laplace[1](count(db)); let t0 = db in\n"
    + lines("let t{i} = if n > {i} then filter(t{last}, fun r => r > {i}) else t{last} in", 60)
    + " laplace[1](count(t60))",
    "axes": f"{START} laplace[1]({lines('total([', 30)} count(db) {lines('+ k{i}', 30)}"
    + lines(" for k{i} in 1])", 30)
    + ")",
    "entries": f"{START} laplace[1](total([total([i * j for i in 99999]) for j in 999999]))",
    "loops": START + lines(" loop[2](0.0, fun s{i} =>", 17) + " laplace[1](count(db))" + ")" * 17,
    "types": f"{START} return " + "{a = " * 81 + "1" + "}" * 81,
}


@pytest.mark.parametrize("name", GROWING)
def test_growth_past_a_limit_is_refused(name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_OPERATIONS", 2000)
    monkeypatch.setattr(limits, "MAX_INLINING_STEPS", 20_000)
    with pytest.raises(CompileError, match=r"test\.fz:\d+:\d+: error") as refusal:
        compiled(GROWING[name])
    assert refusal.value.diagnostic.code == "too-large"


@pytest.mark.skipif(not LONG, reason="takes half a minute; set FUZZC_LONG=1")
def test_the_real_limits_are_reached_within_a_cap_on_memory(tmp_path):
    (tmp_path / "p.fz").write_text(GROWING["draws"])
    done = subprocess.run(
        [sys.executable, "-m", "fuzzc", "build", tmp_path / "p.fz"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "  code: too-large")


def test_the_deepest_loops_and_types_run():
    loops = lines(" loop[1](0, fun s{i} =>", limits.MAX_LOOP_DEPTH)
    step = "geometric[99](count(filter(db, fun r => r > s1 + s16)))"
    assert module(f"{START} {loops} {step}" + ")" * limits.MAX_LOOP_DEPTH).f([1.0]) == 1
    depth = limits.MAX_EXPORT_DEPTH - 1
    nested = module("export def f = " + "{a = " * depth + "1" + "}" * depth).f()
    assert str(nested).count("{") == depth


def test_a_chain_of_thousands_of_binds_runs():
    n = sized(1200, 5000)
    binds = lines("bind x{i} <- geometric[99](count(db) + x{last});", n)
    assert module(f"{START} let x0 = 0 in {binds} return x{n}").f([1.0]) == n


def test_a_long_chain_of_branches_has_a_margin():
    branches = lines("if n < {i} then geometric[99](count(db) + {i}) else", 1200)
    program = compiled(f"{START} bind n <- geometric[99](5); {branches} geometric[99](0)")
    assert margins(program.procedures[0]) == {(): 0}
