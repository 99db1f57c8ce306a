"""Intervals, covariance matrices and regression, on synthetic tables."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import stats

from fuzzc import CompileError
from tests.support import compiled, fuzzc, module

PROGRAM = """
const e = 1
const scale = 1
const columns = [("a", 0, 10 * scale), ("b", -4 * scale, 2 * scale), ("y", -20 * scale, 50 * scale)]
type Row = {k: int, a: real, b: real, y: real}
def all(db: bag Row) =
  let vs = map(db, fun r => [r.a, r.b, r.y]) in
  bind mean <- mean_interval[e, 0, 10 * scale](map(db, fun r => r.a));
  bind covariance <- covariance[e, columns](vs);
  bind correlation <- correlation[e, columns](vs);
  bind components <- principal_components[e, columns](vs);
  bind fit <- linear_regression[e, columns](vs);
  return {mean = mean, covariance = covariance, correlation = correlation,
    components = components, fit = fit}
export def f(db: !(5 * e) bag Row) = group_by[2](db, fun r => r.k, all)
"""


@cache
def program(**defines):
    return module(PROGRAM, **defines).f


def rows(size, rng):
    a = rng.uniform(0, 10, size)
    b = a / 5 - rng.uniform(0, 4, size)
    return {"k": np.arange(size) % 2, "a": a, "b": b, "y": 3 + 2 * a - b + rng.normal(size=size)}


def test_with_a_huge_epsilon_each_group_gets_the_classical_results():
    db = rows(24, np.random.default_rng(0))
    found = program(e=1e12)(db, seed=1)
    assert found["fit"]["slopes"]["key"].tolist() == ["a", "b"]
    for k in (0, 1):
        a, b, y = columns = np.array([db[name][k::2] for name in "aby"])
        covariance = np.cov(columns, bias=True)
        np.testing.assert_allclose(found["covariance"][k], covariance, 1e-6)
        np.testing.assert_allclose(found["correlation"][k], np.corrcoef(columns), 1e-6)
        variances, loadings = (found["components"][x][k] for x in ("variance", "loadings"))
        np.testing.assert_allclose(loadings @ covariance @ loadings.T, np.diag(variances), 0, 1e-5)
        design = np.column_stack([np.ones(12), a, b])
        fit, (squares,), *_ = np.linalg.lstsq(design, y)
        half = stats.t.ppf(0.975, 9) * np.sqrt(
            squares / 9 * np.linalg.inv(design.T @ design).diagonal()
        )
        for name, wanted in {"estimate": fit, "low": fit - half, "high": fit + half}.items():
            ours = [found["fit"]["intercept"][name][k], *found["fit"]["slopes"][name][k]]
            np.testing.assert_allclose(ours, wanted, 0, 1e-3)
        ends = [found["mean"][name][k] for name in ("low", "high")]
        np.testing.assert_allclose(ends, stats.t.interval(0.95, 11, a.mean(), stats.sem(a)), 1e-3)


@pytest.mark.parametrize(("e", "scale"), [(1, 1), (1e12, 1), (1e-30, 1e-100), (30, 3e306)])
def test_any_table_gives_valid_results(e, scale):
    some = rows(30, np.random.default_rng(1))
    constant, twins = some | {"a": np.full(30, 5.0)}, some | {"b": some["a"] / 5}
    wild = some | {"a": np.resize([np.inf, -np.inf, 1e308], 30)}
    for db in (some, constant, twins, wild, *({x: some[x][:n] for x in some} for n in (0, 1))):
        found = program(e=e, scale=scale)(db, size=20, seed=1)
        for matrices in found["covariance"], found["correlation"]:
            assert (matrices == matrices.swapaxes(-1, -2)).all()
            assert np.isfinite(np.linalg.cholesky(matrices)).all()
        assert (found["correlation"].diagonal(0, -1, -2) == 1).all()
        assert (np.diff(found["components"]["variance"]) <= 0).all()
        np.testing.assert_allclose(np.linalg.norm(found["components"]["loadings"], axis=-1), 1)
        low, mean, high = (found["mean"][name] for name in ("low", "mean", "high"))
        assert ((low >= 0) & (low <= mean) & (mean <= high) & (high <= 10.00001 * scale)).all()
        for part in found["fit"]["intercept"], found["fit"]["slopes"]:
            assert np.isfinite(part["estimate"]).all()
            assert ((part["low"] <= part["estimate"]) & (part["estimate"] <= part["high"])).all()


def test_a_predictor_that_never_varies_has_no_slope_to_find():
    db = rows(400, np.random.default_rng(2)) | {"a": np.full(400, 7.0)}
    slopes = program(e=1, scale=1)(db, size=200, seed=1)["fit"]["slopes"]
    assert np.isinf(slopes["high"][..., 0] - slopes["low"][..., 0]).mean() > 0.9


@cache
def intervals(e):
    return module(f"""export def f(db: bag {{k: int, x: real, y: real}}) =
      group_by[3000](db, fun r => r.k, fun g =>
        bind mean <- mean_interval[{e}, 0, 1](map(g, fun r => r.x));
        bind fit <- linear_regression[{e}, [(0, 0, 1), (1, -1, 2)]](map(g, fun r => [r.x, r.y]));
        return (mean, fit.intercept, fit.slopes[0]))""").f


@pytest.mark.parametrize("e", [0.3, 2, 30])
@pytest.mark.parametrize("power", [1, 3])
def test_intervals_cover_and_are_no_wider_than_they_must_be(e, power):
    rng, size = np.random.default_rng(power), 3000 * 120
    x = rng.random(size) ** power
    db = {"k": np.arange(size) // 120, "x": x, "y": 0.1 + 0.8 * x + rng.uniform(-1, 1, size)}
    found = intervals(e)(db, seed=1)
    for part, truth in zip(found, (1 / (power + 1), 0.1, 0.8), strict=True):
        assert ((part["low"] <= truth) & (truth <= part["high"])).mean() >= 0.94
    if e == 30:
        errors = np.array([x.std(), np.sqrt((x * x).mean() / 3) / x.std(), 3**-0.5 / x.std()])
        widths = [np.median(part["high"] - part["low"]) for part in found]
        np.testing.assert_allclose(widths, 2 * 1.98 * errors / 120**0.5, 0.04)


@pytest.mark.parametrize("d", [4, 5])
def test_with_more_columns_the_intervals_are_as_wide_as_the_noise(d):
    """The columns' products are released in one way up to four of them, and in another beyond."""
    xs = np.random.default_rng(d).random((d - 1, 2000))
    truth = np.array([0.1, 0.6, 0.3, -0.1, 0])[:d]
    db = {f"c{at}": x for at, x in enumerate([*xs, truth[0] + truth[1:] @ xs])}
    fit = module(f"""export def f(db: bag {{{", ".join(f"{x}: real" for x in db)}}}) =
      linear_regression[2, [(k, 0, 1) for k in {d}]](
        map(db, fun r => [{", ".join(f"r.{x}" for x in db)}]))""").f(db, size=3000, seed=1)
    low, estimate, high = (
        np.column_stack([fit["intercept"][x], fit["slopes"][x]])
        for x in ("low", "estimate", "high")
    )
    assert (abs(estimate.mean(0) - truth) < 0.003).all()
    assert (((low <= truth) & (truth <= high)).mean(0) > 0.95).all()
    np.testing.assert_allclose((high - low).mean(0), 2 * 2.12 * estimate.std(0), 0.1)


def test_each_is_verified_and_costs_exactly_its_epsilon(tmp_path):
    names = "covariance", "correlation", "principal_components", "linear_regression"
    calls = [f"{x}[0.3, [(k, 0, 9) for k in 2]](map(xs, fun x => [x, x * x]))" for x in names]
    calls += ["mean_interval[0.3, 0, 9](xs)", "covariance[0.3, [(0, 0, 1)]](map(xs, fun x => [x]))"]
    lines = (f"export def f{at}(xs: bag int) = {call}\n" for at, call in enumerate(calls))
    (tmp_path / "costs.fz").write_text("".join(lines))
    exports = json.loads(fuzzc("check", tmp_path / "costs.fz", "--json").out)[
        "definitions"
    ].values()
    assert [(x["verified"], x["guarantee"]["xs"]["epsilon"]) for x in exports] == [(True, 0.3)] * 6


def test_auto_keeps_the_cost_for_a_person_of_several_rows():
    text = """export def f(db: !1 bag[4] {x: real, y: real}) =
      linear_regression[1, [("x", 0, 1), ("y", 0, 1)], auto](map(db, fun r => [r.x, r.y]))"""
    db = dict.fromkeys("xy", np.linspace(0, 1, 500))
    divided = module(text.replace("[1, ", "[0.25, ").replace(", auto", ""))
    assert module(text).f(db, seed=1)["intercept"] == divided.f(db, seed=1)["intercept"]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ('["a", "y"]', "a list of \\(name, lo, hi\\)"),
        ("2", "a list of \\(name, lo, hi\\)"),
        ('[("a", 0, 1), ("y", 1, 1)]', 'below `hi` for the column "y"'),
        ('[("a", 0, 1), ("y", 0, inf)]', "`hi` must be finite"),
        ('[("a", "0", 1), ("y", "0", 1)]', "`lo` must be a number"),
        ('[("a", 0, 1), ("a", 0, 2)]', "distinct"),
        ('[("y", 0, 1)]', "at least one predictor"),
        ("[(k, 0, 1) for k in 3]", "vecmax\\[3\\]"),
    ],
)
def test_bad_columns_are_refused_where_they_are_written(columns, message):
    call = f"linear_regression[1, {columns}](map(xs, fun x => [x, x]))"
    with pytest.raises(CompileError, match=rf"(?s)^test\.fz:1:.*{message}"):
        compiled(f"export def f(xs: bag real) = {call}")
