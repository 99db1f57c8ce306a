"""A child that is forked while another thread is inside fuzzc can do all that its parent can."""

import gc
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
import pytest

import fuzzc
from fuzzc import limits
from fuzzc.accounting.certified import precision
from fuzzc_runtime import Ledger
from fuzzc_runtime.core.noise.balls import decide
from fuzzc_runtime.core.sums import clipping
from tests.forking import exit_code, forked, needs_fork
from tests.support import ROOT, module

pytestmark = needs_fork
PROGRAM = "export def f(db: bag {x: real}) = gaussian[1, 1e-6](sum[0, 1](map(db, fun r => r.x)))"


@contextmanager
def stopped_inside(work, seconds=300):
    """Run `work(stop)` on a thread, which `stop()` holds for so long, or until the block ends."""
    inside, leave = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work, lambda *_: (inside.set(), leave.wait(seconds)))
        try:
            assert inside.wait(60)
            yield
        finally:
            leave.set()
        running.result()


def compile_and_run():
    assert abs(module(PROGRAM).f({"x": np.ones(1000)}) - 1000) < 100


def test_during_a_compilation():
    usual = sys.getrecursionlimit(), gc.isenabled()

    def child():
        compile_and_run()
        assert (sys.getrecursionlimit(), gc.isenabled()) == usual

    with stopped_inside(limits.with_deep_stack):
        assert exit_code(forked(child)) == 0


def in_the_compiler(stop):
    with precision(999):
        stop()


@pytest.mark.parametrize("work", [decide, in_the_compiler])
def test_during_certified_arithmetic(work):
    from flint import ctx

    def child():
        assert ctx.prec == usual
        assert ThreadPoolExecutor(1).submit(decide, int).result() == 128

    usual = ctx.prec
    with stopped_inside(work, seconds=0.1):
        assert exit_code(forked(child)) == 0


def test_while_a_cached_property_is_worked_out():
    def work(stop):
        class Step(float):
            def __rmul__(self, other):
                return (stop(), other)[1]

        return clipping.Interval(Fraction(1), 0, 1.0, Step(), 0, 1).bias

    with stopped_inside(work):
        assert exit_code(forked(lambda: clipping.interval(0, 12345).bias)) == 0


FIRST_USE = """
import sys, threading, time
import {package}
from tests.forking import exit_code, forked

def trace(frame, *_):
    if frame.f_globals.get("__name__") == {module!r} and not inside.is_set():
        inside.set()
        time.sleep(0.2)

inside = threading.Event()
threading.settrace(trace)
use = lambda: {use}
threading.Thread(target=use).start()
assert inside.wait(60)
threading.settrace(None)
sys.exit(exit_code(forked(use)))
"""


@pytest.mark.parametrize(
    ("package", "module", "use"),
    [
        ("fuzzc", "lark", "fuzzc.load('p.fz')"),
        ("fuzzc_runtime", "sqlite3", "fuzzc_runtime.Ledger('l')"),
    ],
)
def test_during_a_first_use_that_imports(package, module, use, tmp_path):
    (tmp_path / "p.fz").write_text("export def f = 1")
    Ledger.create(tmp_path / "l", rho=1)
    script = f"import sys; sys.path.append({str(ROOT)!r})" + FIRST_USE.format(
        package=package, module=module, use=use
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_during_everything_at_once(tmp_path):
    (tmp_path / "t.csv").write_text("x\n" + "1\n" * 100_000)
    f, ledger = module(PROGRAM).f, Ledger.create(tmp_path / "l", epsilon=10**6, delta=0.5)
    jobs = [
        lambda: fuzzc.compile(PROGRAM),
        lambda: f(tmp_path / "t.csv", budget=ledger),
        lambda: f({"x": np.ones(300_000)}, size=5000),
    ]
    done = threading.Event()

    def repeat(job):
        while not done.is_set():
            job()
            time.sleep(0.001)

    with ThreadPoolExecutor(len(jobs)) as pool:
        running = [pool.submit(repeat, job) for job in jobs]
        try:
            children = [forked(lambda: [job() for job in jobs]) for _ in range(5)]
        finally:
            done.set()
    assert [exit_code(child) for child in children] == [0] * 5
    assert [job.exception() for job in running] == [None] * len(jobs)
