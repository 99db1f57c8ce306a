"""Sums are exact, stay inside their bounds, and no arrangement of the rows changes a bit."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.sums import clipping, totals
from fuzzc_runtime.core.sums.accumulators import Count, IntSum, RealSum, SumL1, SumL2
from tests.evidence.seeds import sized
from tests.support import module

quick = settings(derandomize=True, deadline=None, max_examples=sized(75, 750), database=None)
any_floats = st.floats(allow_nan=True, allow_infinity=True)
bounds = st.fractions(-1000, 1000) | st.floats(-1e300, 1e300).map(Fraction)


@pytest.fixture(autouse=True)
def quiet():
    """Accumulators run with warnings off, as inside an export."""
    with np.errstate(all="ignore"):
        yield


def exactly(accumulator, values, **more):
    values = np.asarray(values)
    return accumulator.of(values.shape[-1], values, **more).fractions()


def clipped(kind, bound, vector, factor=1.0):
    column = np.array(vector, float)[:, None]
    norms = (clipping.norm_l1 if kind is SumL1 else clipping.norm_l2)(column, 0)
    return kind(bound).of(1, column, norms, factor).fractions()


@quick
@given(bounds, bounds, any_floats)
def test_a_row_stays_inside_its_bounds_and_near_its_value(one, other, value):
    lo, hi = sorted([one, other])
    got = exactly(RealSum(lo, hi), [value])[()]
    wanted = min(max(0 if np.isnan(value) else value, lo), hi)
    assert lo <= got <= hi
    assert abs(got - Fraction(wanted)) <= max(-lo, hi) / 2**32


@pytest.mark.parametrize("bound", [Fraction(1, 10), Fraction(1, 3), 3, 7, 10**20 + 1])
def test_equal_bounds_give_that_value(bound):
    assert exactly(RealSum(bound, bound), [0.0, 5.0, np.nan]) == 3 * bound


@quick
@given(
    st.lists(any_floats | st.floats(-3, 3), min_size=1, max_size=12),
    st.sampled_from([1, 3, Fraction(1, 10), Fraction(1, 10**200), 10**200]),
    any_floats | st.just(1.0),
)
def test_a_clipped_vector_is_inside_the_ball_exactly(vector, bound, factor):
    assert sum(map(abs, clipped(SumL1, bound, vector, factor))) <= bound
    assert sum(x * x for x in clipped(SumL2, bound, vector, factor)) <= bound**2


@pytest.mark.parametrize(("size", "factor"), [(1, 1), (1e200, 1), (1e-200, 1e200), (-0.5, -2)])
def test_clipping_keeps_a_vectors_direction(size, factor):
    vector = np.array([3.0, -4.0, np.nan]) * size
    assert clipped(SumL2, 1, vector, factor).astype(float) == pytest.approx([0.6, -0.8, 0])
    assert clipped(SumL1, 1, vector, factor).astype(float) == pytest.approx([3 / 7, -4 / 7, 0])


EXTREME_BOUNDS = ["5e-324", "1e-320", "2e-308", "1e-300", "1e-150", "1e-80", "1e150", "1.7e308"]


@pytest.mark.parametrize("bound", EXTREME_BOUNDS)
def test_bounds_of_any_size_keep_their_precision(bound):
    bound, value = Fraction(bound), float(bound)
    wanted = min(Fraction(value), bound)
    for lo, hi, sign in [(0, bound, 1), (-bound, 0, -1), (-bound, bound, 1), (wanted, bound, 1)]:
        got = exactly(RealSum(lo, hi), [sign * value] * 100)[()]
        assert float(got / wanted) == pytest.approx(sign * 100, rel=1e-9)
    for kind in (SumL1, SumL2):
        assert (clipped(kind, bound, [0, value]) / wanted).tolist() == pytest.approx([0, 1])


@pytest.mark.parametrize("size", [1e-280, 1, 1e300])
@pytest.mark.parametrize("bound", ["1e-300", "5e-324"])
def test_a_tiny_ball_keeps_a_long_vectors_direction(bound, size):
    bound, vector = Fraction(bound), [3 * size, -4 * size]
    assert (clipped(SumL2, bound, vector) / bound).tolist() == pytest.approx([0.6, -0.8])
    assert (clipped(SumL1, bound, vector) / bound).tolist() == pytest.approx([3 / 7, -4 / 7])


def test_a_tiny_sum_rescaled_counts_its_rows():
    f = module("export def f(db: bag real) = laplace[1e6](sum[0, 1e-300](db) * 1e300)").f
    assert f([1e-300] * 100, seed=0) == pytest.approx(100, abs=1e-4)


def test_a_short_vector_is_only_rounded():
    assert clipped(SumL2, 10, [0.25, -1], 2.0).tolist() == [Fraction(1, 2), -2]


def test_vectors_on_the_boundary_never_round_outside():
    vectors = np.random.default_rng(0).normal(size=(20, 500))
    grid = clipping.ball(2, 3)
    norms = clipping.norm_l2(vectors, 0)
    steps = grid.steps(vectors, norms, 3 / norms).astype(np.int64)
    assert max((steps.astype(object) ** 2).sum(axis=0)) * grid.unit**2 <= 9


def test_wide_integers_are_added_without_rounding():
    values = [2**63 - 1, 2**63 - 1, -(2**63), 2**50 + 1, -3]
    assert exactly(IntSum(-(2**70), 2**70), values) == sum(values)
    by_group = exactly(IntSum(-(2**63), 2**63, groups=[2]), values, by=[np.array([0, 0, 1, 1, 2])])
    assert by_group.tolist() == [2**64 - 2, 2**50 + 1 - 2**63]


def test_totals_move_out_of_int64_before_they_overflow():
    rows, blocks = 1 << 17, 1100
    total, weights = totals.Totals(()), np.full(rows, 2.0**totals.WEIGHT_BITS)
    for _ in range(blocks):
        total.add(rows, weights, None, ())
    assert total.result() == blocks * rows * 2**totals.WEIGHT_BITS > 2**63
    assert total.merged(total).result() == 2 * total.result()


@pytest.mark.parametrize(("rows", "keys"), [(50, 4), (50, 1000), (5000, 4), (70_000, 3)])
def test_counts_by_lane_and_group_match_a_plain_loop(rows, keys):
    rng = np.random.default_rng(1)
    position, keep = rng.integers(0, keys + 1, rows), rng.random((3, rows)) < 0.5
    got = Count(groups=[keys]).of(rows, where=keep, by=[position]).to_int()
    assert got.tolist() == [[(lane & (position == k)).sum() for k in range(keys)] for lane in keep]


MIXED = """
type Row = {x: real, y: real, k: int}
export def f(db: bag Row) =
  bind total <- laplace[1e9, auto](db |> map(fun r => exp(r.y) * r.x) |> sum[-1e16, 1e16]);
  bind by_key <- laplace[1e9, auto](group_by[5](db, fun r => r.k, fun g =>
    g |> map(fun r => dot([r.x, r.y, 1], [0.1, 0.7, 0.3])) |> sum[0, 1e15]));
  bind gradient <- laplace[1e9, auto](db |> map(fun r => [r.x / 1e15, r.y]) |> sum_l2[1]);
  return (total, by_key, gradient)
"""


def test_order_blocks_and_threads_change_no_bit(monkeypatch):
    rng = np.random.default_rng(2)
    rows = 1024
    db = {
        "x": 2.0**50 + rng.integers(-999, 999, rows) / 4,
        "y": rng.normal(size=rows),
        "k": rng.integers(0, 6, rows),
    }
    f = module(MIXED).f
    first = np.hstack(f(db, seed=3)).tobytes()
    for threads, numbers in [("1", 1), ("2", 300), ("2", 5000)]:
        monkeypatch.setenv("FUZZC_THREADS", threads)
        monkeypatch.setattr(scanning, "_WORKING_NUMBERS", numbers)
        order = rng.permutation(rows)
        assert np.hstack(f({name: db[name][order] for name in db}, seed=3)).tobytes() == first


def test_counts_in_many_slots_outgrow_their_narrow_table_without_loss(monkeypatch):
    monkeypatch.setattr(totals, "_MANY_SLOTS", 4)
    monkeypatch.setattr(totals, "_MOST_ROWS", 100)
    keys, parts = (
        np.random.default_rng(0).integers(0, 301, (2, 999)),
        [totals.Totals([300]) for _ in "ab"],
    )
    for part, own in zip(parts, keys, strict=True):
        part.add(999, None, own > 9, [own])
        assert part.recent.dtype == np.int32
    assert parts[0].merged(parts[1]).result().tolist() == np.bincount(keys[keys > 9])[:300].tolist()
