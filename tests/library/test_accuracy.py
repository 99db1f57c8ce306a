"""The library's error, against what theory allows."""

import numpy as np
import pytest

from tests.support import module, rand_frame


def release(call, rows, size=None):
    return module(f"export def f(xs: bag real) = {call}").f(rows, size=size, seed=1)


def column(name):
    return rand_frame()[name].to_numpy(float)


def test_the_mean_is_as_good_as_if_the_size_were_public():
    ages = column("xage")
    errors = release("mean[1, 0, 100](xs)", ages, 4000) - ages.mean()
    scale = 100 / len(ages)
    assert np.abs(errors).mean() < 0.9 * scale
    assert abs(errors.mean()) < 0.1 * scale


def test_the_variance_is_better_than_laplace_with_a_public_size():
    ages = column("xage")
    errors = release("variance[1, 0, 100](xs)", ages, 4000) - ages.var()
    assert np.abs(errors).mean() < 0.7 * 100**2 / len(ages)


def test_a_variance_of_equal_values_is_never_negative():
    released = release("variance[0.1, 0, 10](xs)", [4.0] * 1000, 2000)
    assert released.min() == 0
    assert released.mean() < 1


def test_a_sum_has_plain_laplace_noise_even_on_an_empty_table():
    released = release("noisy_sum[0.5](xs, 0, 3)", [], 20_000)
    assert abs(released.mean()) < 0.2
    assert np.abs(released).mean() == pytest.approx(3 / 0.5, rel=0.03)


@pytest.mark.parametrize(("q", "excess"), [(0.5, 1.2), (0.25, 1.25), (0.9, 1.35)])
@pytest.mark.parametrize("epsilon", [0.05, 0.25])
def test_a_quantile_nearly_matches_the_exponential_mechanism_with_no_grid(q, excess, epsilon):
    """On evenly spaced rows, that mechanism misses by 2 max(q, 1 - q) / ε rows on average."""
    rows = np.linspace(20, 80, 4001)
    released = release(f"quantile[{epsilon}, {q}, 0, 100](xs)", rows, 2000)
    missed = np.abs(released - np.quantile(rows, q)) / (rows[1] - rows[0])
    assert np.median(missed) / np.log(2) < excess * 2 * max(q, 1 - q) / epsilon


@pytest.mark.parametrize("value", [0, 42, 100, 37.7, np.pi])
def test_a_median_where_most_values_are_equal(value):
    rows = np.concatenate([np.full(8000, value), np.random.default_rng(0).uniform(0, 100, 2000)])
    errors = np.abs(release("median[10, 0, 100](xs)", rows, 50) - value)
    assert errors.max() <= (1e-5 if value == np.pi else 0)


def test_quantiles_of_whole_numbers_are_whole():
    program = module("export def f(xs: bag int) = quantile[1, 0.75, 0, 365](xs)")
    visits = rand_frame().mdvis
    assert (program.f(visits, size=100, seed=1) == visits.quantile(0.75)).all()


@pytest.mark.parametrize("q", [0, 0.01, 1 / 3, 0.5, 0.9, 1])
def test_with_a_huge_epsilon_a_quantile_is_the_nearest_row_even_under_loose_bounds(q):
    rows = column("meddol")[:1001] + np.pi
    released = release(f"quantile[1e9, {q}, -1e9, 1e9](xs)", rows)
    assert released == pytest.approx(np.quantile(rows, q, method="nearest"), abs=1e-6)


def test_with_a_huge_epsilon_the_moments_are_exact():
    costs = column("meddol").clip(10, 2000)
    for call, truth in [
        ("mean[1e9, 10, 2000](xs)", costs.mean()),
        ("variance[1e9, 10, 2000](xs)", costs.var()),
        ("noisy_sum[1e9](xs, 10, 2000)", costs.sum()),
    ]:
        assert release(call, column("meddol")) == pytest.approx(truth, rel=1e-7)


def test_each_group_and_each_draw_gets_its_own_answer():
    program = module("""
        export def f(db: bag {key: int, x: real}) = group_by[1000](db, fun r => r.key, fun g =>
          let xs = map(g, fun r => r.x) in
          bind middle <- median[2, 0, 2000](xs);
          bind average <- mean[100, 0, 2000](xs);
          bind total <- noisy_sum[100](xs, 0, middle);
          return {middle = middle, average = average, total = total})
    """)
    keys = np.repeat(np.arange(990), 41)
    rows = keys + np.tile(np.linspace(0, 100, 41), 990)
    released = program.f({"key": keys, "x": rows}, size=2, seed=1)
    middles = released["middle"][:, :990]
    assert np.abs(middles - (np.arange(990) + 50)).mean() < 3
    assert (middles[0] != middles[1]).mean() > 0.5
    assert np.abs(released["average"][:, :990] - (np.arange(990) + 50)).mean() < 1
    clipped = np.minimum(rows.reshape(990, 41), middles[..., None]).sum(-1)
    assert np.abs(released["total"][:, :990] - clipped).mean() < 10
