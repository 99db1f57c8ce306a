"""Bags inside row functions: what they give, and that a captured axis stops the build."""

import math

import numpy as np
import pytest

from fuzzc import CompileError
from fuzzc.lowering.graph import Graph
from fuzzc_runtime.core.passes import scanning
from tests.support import compiled, module

PIECES = """
export def f(db: bag str) = laplace[1e9, auto](count(flat_map[20](db, fun s =>
  flat_map(split_text(s, " "), fun a => filter(split_text(s, " "), fun b => b != a)))))
"""
KEYS = """
export def f(db: bag int) =
  bind d <- discover[1e3, 1e-9](db, fun k => k, fun g => return ());
  return count(filter(keys_of(d), fun k => is_in(k + 1, keys_of(d))))
"""
MEMBER = """
export def f(p: public people {a: users[id] {id: int, x: int}}) =
  return count(flat_map(entries([1]), fun e =>
    flat_map(bound[9](p.a), fun r => filter(bound[9](p.a), fun s => s.x != r.x))))
"""
OWN = """
export def f(db: users[id] {id: int, x: int, s: str}) =
  let rich = map(db, fun r =>
    {x = r.x, words = split_text(r.s, " "), f = fun (n: int) => n * r.x}) in
  laplace[1e9, auto](sum[0, 999](per_user(rich, fun o => %s)))
"""
BELOW = "sum[0, 99](map(o, fun a => count(filter(o, fun b => b.x < a.x))))"
THREE = {"id": [1, 1, 1], "x": [1, 2, 3], "s": ["a", "a b", "b c d"]}

NESTED = {
    "pieces": (PIECES, ["a b c"], 6),
    "found keys": (KEYS, [1, 2, 3] * 9, 2),
    "a public member": (MEMBER, {"a": {"id": [1, 2, 3], "x": [1, 2, 3]}}, 6),
    "rows that hold tables": (OWN % BELOW, THREE, 3),
    "the same, after another use": (
        OWN % f"sum[0, 0](map(entries([1]), fun e => count(o))) + {BELOW}",
        THREE,
        3,
    ),
    "the tables of both rows": (
        OWN % "sum[0, 99](map(o, fun a => sum[0, 99](map(o, fun b => "
        "count(filter(a.words, fun w => is_in(w, b.words)))))))",
        THREE,
        10,
    ),
    "the functions of both rows": (
        OWN % "sum[0, 999](map(o, fun a => sum[0, 999](map(o, fun b => b.f(a.f(a.x))))))",
        THREE,
        84,
    ),
}


@pytest.mark.parametrize("name", NESTED)
def test_a_table_inside_a_function_of_its_own_rows_has_all_its_rows(name):
    text, rows, right = NESTED[name]
    assert module(text).f(rows, seed=1) == pytest.approx(right, abs=1e-3)


@pytest.mark.parametrize("name", NESTED)
def test_a_lowering_that_reused_a_bound_axis_would_stop_the_build(name, monkeypatch):
    monkeypatch.setattr(Graph, "unbound", lambda _, axis: axis)
    with pytest.raises(CompileError, match="an axis of rows is captured"):
        compiled(NESTED[name][0])


TOTAL = """
export def f(db: users[id] {id: int, x: real}) =
  laplace[1e12, auto](sum[0, 2000](per_user(db, fun o => %s)))
"""


@pytest.mark.parametrize(
    "total",
    [
        "sum[-1e12, 1e12](map(o, fun r => r.x))",
        "sum[0, 1e9](map(o, fun r => r.x))",
        "sum[-1e308, 1e308](map(o, fun r => r.x))",
        "sum_l1[1e12](map(o, fun r => [r.x, 1]))[0]",
        "sum_l2[1e300](map(o, fun r => [1, r.x]))[1]",
    ],
)
def test_wide_bounds_do_not_round_a_persons_own_rows_away(total):
    rows = {"id": [1] * 1000, "x": [1.01] * 1000}
    assert module(TOTAL % total).f(rows, seed=1) == pytest.approx(1010, abs=1e-6)


PUBLIC = "export def f(xs: public bag real) = return sum[-1e300, 1e300](xs)"


@pytest.mark.parametrize("seed", range(8))
def test_a_public_sum_is_accurate_in_any_order_and_blocks(seed, monkeypatch):
    random, f = np.random.default_rng(seed), module(PUBLIC).f
    largest = [-310, -290, -20, 0, 3, 9, 30, 299][seed]
    xs = random.normal(size=150) * 10.0 ** (largest - random.integers(0, 40, 150))
    whole = f(xs)
    assert whole == pytest.approx(math.fsum(xs), rel=1e-14, abs=0)
    monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 50)
    assert {f(x) for x in (random.permutation(xs), sorted(xs, key=abs))} == {whole}


def test_each_lane_and_group_of_a_public_sum_has_its_own_scale(monkeypatch):
    f = module("""
        export def f(xs: public bag {k: int, x: real}) = return [
          group_by[3](xs, fun r => r.k, fun g => sum[-1e300, 1e300](map(g, fun r => r.x * c)))
          for c in 2]""").f
    keys = np.arange(90) % 3
    xs = np.random.default_rng(0).random(90) * 1e-100**keys
    whole = np.asarray(f({"k": keys, "x": xs}))
    right = [[0] * 3, [math.fsum(xs[keys == k]) for k in range(3)]]
    np.testing.assert_allclose(whole, right, rtol=1e-14)
    monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 50)
    assert np.array_equal(f({"k": keys[::-1], "x": xs[::-1]}), whole)


@pytest.mark.parametrize(
    "total",
    [
        "SUM(map(o, fun a => a.x))",
        "sum_l2[1e30](map(o, fun a => [a.x, 1]))[0]",
        "SUM(distinct(map(o, fun a => a.x)))",
        "SUM(flat_map(o, fun a => map(o, fun b => a.x * abs(b.x))))",
        "SUM(map(o, fun a => SUM(entries([a.x * k for k in 20]))))",
        "SUM(map(o, fun a => SUM(map(pub, fun p => a.x * p))))",
        "SUM(map(pub, fun p => SUM(map(o, fun a => a.x * p))))",
    ],
)
def test_a_persons_sum_is_the_same_beside_any_neighbours_in_any_order(total, monkeypatch):
    f = module(
        "export def f(db: public users[id] {id: int, x: real}, pub: public bag real) = return"
        f" greatest(per_user(db, fun o => if count(o) == 60 then {total} else -inf)) ?? 0".replace(
            "SUM", "sum[-1e300, 1e300]"
        )
    ).f
    random, totals = np.random.default_rng(0), set()
    own, pub = random.normal(size=(2, 60)) * 10.0 ** random.integers(-3, 3, (2, 60))
    monkeypatch.setattr(scanning, "_PAIRS_FOR_EACH_ROW", 0)
    for others, pairs in (0, 10_000), (7, 100), (90, 700), (200, 10_000):
        monkeypatch.setattr(scanning, "_FEW_PAIRS", pairs)
        ids = np.concatenate([[0] * 60, random.integers(1, 30, others)])
        xs = np.concatenate([own, random.choice([1e18, 5e-324, np.inf], others)])
        order = random.permutation(len(ids))
        totals.add(f({"id": ids[order], "x": xs[order]}, random.permutation(pub)))
    assert len(totals) == 1 and 0 < abs(totals.pop()) < 1e9
