"""Each sampler's law against SciPy. The seeds are fixed, so a failure is never chance."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, special, stats

from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.core.noise.poisson import RATE_CAP
from tests.noise.cases import HUGE, LARGEST, MIDWAY, THIRD, TINY

N = 200_000
LEVEL = 1e-4
LAWS = [("laplace", stats.laplace), ("gaussian", stats.norm)]


def assert_frequencies(outcomes, chances):
    counts, expected = np.bincount(outcomes, minlength=len(chances)), np.multiply(chances, N)
    assert not counts[expected == 0].any()
    if np.count_nonzero(expected) > 1:
        assert stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue > LEVEL


def assert_discrete_law(draws, cdf):
    """Bin at about 50 quantiles, with the outermost far into the tails."""
    edges = np.unique(np.quantile(draws, [1e-4, *np.linspace(0.01, 0.99, 50)], method="lower"))
    chances = np.diff(cdf(edges), prepend=0, append=1)
    assert_frequencies(np.searchsorted(edges, draws), chances)


@pytest.mark.parametrize(("method", "law"), LAWS)
@pytest.mark.parametrize("scale", [TINY, THIRD, 1, 1000, HUGE])
def test_continuous_noise(method, law, scale):
    centers = Exact.of(np.random.default_rng(0).normal(size=N) * 100) * scale
    draws = getattr(Noise(1), method)(centers, scale, (N,))
    noise = (draws - centers.to_float()) / float(scale)
    assert stats.kstest(noise, law.cdf).pvalue > LEVEL
    far = int((abs(noise) > law.isf(5e-4)).sum())
    assert stats.binomtest(far, N, 1e-3).pvalue > LEVEL


def test_the_two_normals_of_a_pair_are_independent():
    first, second = Noise(2).gaussian(Exact.of(0), 1, (2, 10_000))
    assert stats.kstest(first**2 + second**2, stats.chi2(2).cdf).pvalue > LEVEL
    assert (
        stats.kstest(np.arctan2(first, second), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > LEVEL
    )


@pytest.mark.parametrize("method", ["laplace", "gaussian"])
@pytest.mark.parametrize(
    ("scale", "exponent"), [(1, -16), (1 - TINY, -17), (1000, -7), (2**30, 14)]
)
def test_the_grid_depends_on_the_scale_alone(method, scale, exponent):
    for center in (0, 0.1, THIRD):
        steps = getattr(Noise(3), method)(Exact.of(center), scale, (500,)) / 2.0**exponent
        assert set(steps % 2) == {0, 1}


@pytest.mark.parametrize("scale", [TINY, Fraction(1, 10**12), Fraction(1, 100)])
def test_the_least_noise_decides_a_centre_between_two_floats(scale):
    draws = Noise(4).laplace(MIDWAY, scale, (N // 4, 4))
    for column, center in zip(draws.T, MIDWAY.fractions(), strict=True):
        assert set(column) == {float(center - THIRD), float(center + THIRD)}
        assert (column == column.max()).mean() == pytest.approx(0.5, abs=0.01)


def test_a_centre_past_the_floats_saturates():
    draws = Noise(5).gaussian(Exact.of([LARGEST, -LARGEST]) * 2, HUGE, (9, 2))
    assert (draws == [LARGEST, -LARGEST]).all()


@pytest.mark.parametrize("rate", [5, 1, THIRD, Fraction(1, 2**20 + 1), Fraction(1, 10**15)])
def test_geometric(rate):
    draws = Noise(6).geometric(Exact.of(2**60 + 1), rate, (N,)) - (2**60 + 1)
    assert_discrete_law(draws, stats.dlaplace(float(rate)).cdf)
    if rate < 1e-6:
        assert_frequencies(draws % 16, [1 / 16] * 16)


def test_geometric_saturates_after_the_exact_addition():
    draws = Noise(7).geometric(Exact.of(2**63 + 1), THIRD, (N,))
    below = np.minimum(2**63 - 1 - draws, 2)
    law = stats.dlaplace(1 / 3)
    assert_frequencies(below, [law.sf(-3), law.pmf(-3), law.cdf(-4)])
    assert set(Noise(7).geometric(Exact.of(0), TINY, (100,))) == {-(2**63), 2**63 - 1}
    assert (Noise(7).geometric(Exact.of(3), HUGE, (100,)) == 3).all()


@pytest.mark.parametrize("rate", [0.05, 1, 15.99, 16, 16.99, 100.5, 1e4, 1e9])
def test_poisson(rate):
    assert_discrete_law(Noise(8).poisson(Exact.of(rate), (N,)), stats.poisson(rate).cdf)


def test_poisson_with_a_rate_for_each_lane():
    generator = np.random.default_rng(0)
    rates = 10 ** generator.uniform(-2, 5, N)
    draws = Noise(9).poisson(Exact.of(rates), (N,))
    ranks = stats.poisson.cdf(draws, rates) - generator.random(N) * stats.poisson.pmf(draws, rates)
    assert stats.kstest(ranks, "uniform").pvalue > LEVEL


def test_poisson_clips_its_rate():
    draws = Noise(10).poisson(Exact.of([-1, 0, LARGEST]), (N // 4, 3))
    assert not draws[:, :2].any()
    assert stats.kstest((draws[:, 2] - RATE_CAP) / RATE_CAP**0.5, "norm").pvalue > LEVEL


@pytest.mark.parametrize("chance", [-1, 0, Fraction(1, 1000), THIRD, 1, 7])
def test_bernoulli(chance):
    clipped = float(min(max(chance, 0), 1))
    assert_frequencies(Noise(11).bernoulli(Exact.of(chance), (N,)), [1 - clipped, clipped])


@pytest.mark.parametrize("epsilon", [TINY, 1, 5, HUGE])
@pytest.mark.parametrize("x", [0, -3, Fraction(1, 10**400)])
def test_randomized_response(epsilon, x):
    truthful = Noise(12).randomized_response(Exact.of(x), epsilon, (N,)) == (x != 0)
    assert_frequencies(truthful, special.expit([-float(epsilon), float(epsilon)]))


@pytest.mark.parametrize("shift", [0, 10**30 + THIRD])
@pytest.mark.parametrize("rate", [TINY, THIRD, 2, HUGE])
def test_select(rate, shift):
    scores = np.array([[0, 1, 3, 3, 2], [4, 0.5, 1, 2, 0], [7, 7, 7, 7, 7]])
    chances = special.softmax((scores - scores.max(1, keepdims=True)) * float(rate), axis=1)
    picks = Noise(13).select(Exact.of(scores) + shift, rate, (N, 3))
    for column, expected in zip(picks.T, chances, strict=True):
        assert_frequencies(column, expected)
    assert_frequencies(Noise(13).select(Exact.of(scores[0]) + shift, rate, (N,)), chances[0])


def test_select_among_a_million_keys():
    scores = np.arange(10**6)
    picks = Noise(14).select(Exact.of(scores), Fraction(1, 10**5), (N,))
    assert_discrete_law(picks, special.softmax(scores / 1e5).cumsum().take)


def test_above_threshold():
    scores, threshold, scale = np.array([-3.0, 1, 0.5, 6, 2]), 2.5, 0.5

    def chances(bar):
        under = stats.laplace.cdf(bar, scores, 4 * scale)
        firsts = np.cumprod([1, *under]) * [*(1 - under), 1]
        return firsts * stats.laplace.pdf(bar, threshold, 2 * scale)

    expected, _ = integrate.quad_vec(chances, -40, 40, points=[*scores, threshold])
    for shift in (0, 10**30 + THIRD):
        arguments = Exact.of(scores) + shift, Exact.of(threshold) + shift, Fraction(scale)
        assert_frequencies(Noise(15).above_threshold(*arguments, (N,)), expected)


def test_above_threshold_with_next_to_no_noise():
    scores = Exact.of(np.arange(100_000) * [[1], [2]])
    thresholds = Exact.of([[-0.5], [70_000.5], [1e6]])
    firsts = Noise(16).above_threshold(scores, thresholds, TINY, (3, 2))
    assert firsts.tolist() == [[0, 0], [70_001, 35_001], [100_000, 100_000]]


@pytest.mark.parametrize(("count", "chance"), list(enumerate([0, 0.1, 0.3, 0.7, 0.9, 1, 1])))
def test_keep_keys(count, chance):
    """The chances are those in the tests of Google's differential-privacy library."""
    kept = Noise(17).keep_keys(np.full(N, count), Fraction(math.log(2)), Fraction(1, 10), (N,))
    assert_frequencies(kept, [1 - chance, chance])


def test_secret_words_are_uniform_in_every_byte():
    for column in Noise(18).secret((N,)).view(np.uint8).reshape(N, 8).T:
        assert_frequencies(column, [1 / 256] * 256)
