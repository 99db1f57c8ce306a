"""Whatever the bounds, the rows and ε, a result is finite and one that the statistic could take."""

import json
import sys

import numpy as np
import pytest

from fuzzc import CompileError
from tests.evidence.seeds import sized
from tests.support import compiled, fuzzc, module

PROGRAM = """
const e = 1
const lo = 0
const hi = 1
export def all(xs: bag real) =
  bind mean <- mean[e, lo, hi](xs);
  bind variance <- variance[e, lo, hi](xs);
  bind stddev <- stddev[e, lo, hi](xs);
  bind average <- noisy_mean[e](xs, hi, lo);
  bind least <- quantile[e, 0, lo, hi](xs);
  bind median <- median[e, lo, hi](xs);
  bind most <- quantile[e, 1, lo, hi](xs);
  bind sum <- noisy_sum[e](xs, lo, hi);
  return {mean = mean, variance = variance, stddev = stddev, average = average, least = least,
    median = median, most = most, sum = sum}
"""
LARGEST = sys.float_info.max
BOUNDS = [
    (0, 100),
    (-7.3, -2.1),
    (5, 5),
    (0, 0),
    (0.1, 0.1),
    (-1.7e308, 1.7e308),
    (0, 10**30),
    (1e-300, 3e-300),
    (10**15, 10**15 + 64),
]
TABLES = [[], [3.0], [np.inf, -np.inf, LARGEST, -LARGEST, 0.0, 5e-324], [np.inf] * 50]


def assert_in_range(program, lo, hi):
    half = hi / 2 - lo / 2
    for rows in TABLES:
        released = program.all(np.array(rows), size=sized(8, 100), seed=1)
        assert all(np.isfinite(x).all() and x.dtype == np.float64 for x in released.values())
        for name in ("mean", "average", "least", "median", "most"):
            assert ((lo <= released[name]) & (released[name] <= hi)).all(), name
        assert ((released["variance"] >= 0) & (released["variance"] <= half * half)).all()
        assert ((released["stddev"] >= 0) & (released["stddev"] <= half)).all()


@pytest.mark.parametrize(("lo", "hi"), BOUNDS)
def test_any_bounds(lo, hi):
    assert_in_range(module(PROGRAM, lo=lo, hi=hi), float(lo), float(hi))


@pytest.mark.parametrize("e", [1e-30, 1e-9, 500, 1e30])
def test_any_epsilon(e):
    assert_in_range(module(PROGRAM, e=e, lo=-3, hi=8), -3, 8)


@pytest.mark.parametrize(("lo", "hi"), BOUNDS)
def test_with_a_huge_epsilon_any_bounds_give_the_statistic(lo, hi):
    shares = np.array([0.125, 0.25, 0.375, 0.5, 0.875])
    rows = (1 - shares) * float(lo) + shares * float(hi)
    released = module(PROGRAM, e=1e12, lo=lo, hi=hi).all(rows, seed=1)
    half = hi / 2 - lo / 2
    truth = {"mean": (rows / 5).sum(), "least": rows[0], "median": rows[2], "most": rows[-1]}
    truth |= {"average": truth["mean"], "stddev": 2 * shares.std() * half}
    for name, value in truth.items():
        assert released[name] == pytest.approx(value, rel=1e-15, abs=1e-8 * half), name
    variance = min(4 * float(shares.var()) * half * half, LARGEST)
    assert released["variance"] == pytest.approx(variance, rel=1e-7, abs=0)


def test_a_nan_from_a_row_function_counts_as_zero():
    program = module(
        PROGRAM + "export def f(xs: bag real) = all(map(xs, fun x => x / x))", e=1e12, lo=-4, hi=4
    )
    expected = {"mean": 0.25, "variance": 0.1875, "least": 0, "median": 0, "most": 1, "sum": 1}
    expected |= {"average": 0.25, "stddev": 0.1875**0.5}
    assert program.f([0.0, 0.0, 0.0, 2.0], seed=1) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("lo", "hi", "total"),
    [(2, 4, 9), (4, 2, 9), (0, 0, 0), (-5, -1, -3), (np.nan, 2, 5), (-1e-200, 1e-200, 3e-200)],
)
def test_a_sum_takes_bounds_that_were_released(lo, hi, total):
    text = "export def f(xs: bag real, a: public real, b: public real) = noisy_sum[1e12](xs, a, b)"
    assert module(text).f([1, 3, 9], lo, hi, seed=1) == pytest.approx(total, rel=1e-8, abs=0)


def test_a_sum_with_infinite_bounds_is_finite():
    program = module("export def f(xs: bag real, b: public real) = noisy_sum[1](xs, -b, b)")
    assert np.isfinite(program.f([1.0, np.inf], np.inf, size=100, seed=1)).all()


@pytest.mark.parametrize("e", ["0.3", "100"])
def test_each_costs_exactly_its_epsilon(e, tmp_path):
    calls = ["mean[e, 0, 9]", "variance[e, 0, 9]", "median[e, 0, 9]", "quantile[e, 1 / 3, 0, 9]"]
    calls += ["stddev[e, 0, 9]", "auto_sum[e]", "auto_mean[e]"]
    calls = [f"{call}(xs)" for call in calls]
    calls += ["noisy_sum[e](xs, 0, 9)", "noisy_mean[e](xs, 0, 9)"]
    calls += ["bind b <- bounds[e](xs); return b.hi"]
    calls += [f"bind v <- quantiles[e, {qs}, 0, 9](xs); return v[1]" for qs in ([1], [0.5, 0, 1])]
    lines = [f"def f{at}(xs: bag real) = {call}" for at, call in enumerate(calls)]
    (tmp_path / "costs.fz").write_text("\n".join([f"const e = {e}", *lines]))
    definitions = json.loads(fuzzc("check", tmp_path / "costs.fz", "--json").out)["definitions"]
    assert [d["type"] for d in definitions.values()] == [f"!{e} bag real -o Dist real"] * len(calls)


@pytest.mark.parametrize(
    "call",
    ["mean[0, 0, 1]", "median[1, 2, 1]", "quantile[1, 1.5, 0, 1]", "auto_sum[0]"]
    + [f"quantiles[1, {qs}, 0, 1]" for qs in (1, [0.5, 2], [0.5, 0.5], '["a"]', "[true]")],
)
def test_bad_static_arguments_are_refused_where_they_are_written(call):
    with pytest.raises(CompileError, match=r"^test\.fz:1:"):
        compiled(f"export def f(xs: bag real) = {call}(xs)")
