"""The written error bounds, against 200-bit arithmetic and without the help of `SAFETY`."""

from fractions import Fraction
from itertools import accumulate

import mpmath
import numpy as np
import pytest
from mpmath import mpf

from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise import additive, estimates, key_selection, poisson, selection
from fuzzc_runtime.core.noise.balls import decide
from fuzzc_runtime.core.noise.grid import RESIDUAL_ERROR, grid_for
from tests.noise.cases import HUGE, THIRD, TINY


@pytest.fixture(autouse=True)
def high_precision():
    with mpmath.workprec(200), np.errstate(all="ignore"):
        yield


def real(number):
    above, below = number.as_integer_ratio()
    return mpf(above) / below


def awkward_words(seed):
    """Words of every size, and as near as can be to both ends."""
    generator = np.random.default_rng(seed)
    small = generator.integers(2**62, 2**63, 300) >> generator.integers(0, 59, 300)
    words = np.concatenate([small, 2**63 - 1 - small]) * generator.choice([-1, 1], 600)
    return generator.permutation(words)


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("log", 0, 1), ("log1p", -1, 3), ("exp", -64, 0), ("expm1", -64, 0), ("sin", -0.8, 0.8)],
)
def test_the_library_is_well_within_what_is_trusted(name, low, high):
    generator = np.random.default_rng(0)
    tiny = 2.0 ** generator.uniform(-50, 0, 300)
    points = np.concatenate([generator.uniform(low, high, 300), high - tiny * (high - low)])
    for point, value in zip(points, getattr(np, name)(points), strict=True):
        assert abs(mpf(value) / getattr(mpmath, name)(point) - 1) < estimates.RELATIVE_ERROR / 16


def test_laplace_estimates():
    for word in awkward_words(1).tolist():
        (value,), error = estimates.laplaces(np.array([word]), 1e5)
        for end in (word, word + 1):
            assert abs(value + np.sign(word) * 1e5 * mpmath.log(abs(mpf(end)) / 2**63)) <= error


def test_normal_estimates():
    for radial, angular in zip(awkward_words(2).tolist(), awkward_words(3).tolist(), strict=True):
        values, error = additive.GAUSSIAN.estimate(np.array([radial, angular]), 1e5)
        for end in (0, 1):
            radius = mpmath.sqrt(-2 * mpmath.log(abs(mpf(radial + end)) / 2**63)) * np.sign(radial)
            point = 1e5 * radius * mpmath.expjpi(mpf(angular + end) / 2**64)
            assert max(abs(values[0] - point.real), abs(values[1] - point.imag)) <= error


@pytest.mark.parametrize("unit", [1, THIRD, Fraction(10**20 + 1, 10**21)])
@pytest.mark.parametrize("size", [-1070, 0, 30, 36, 40, 49, 60, 85, 88, 200, 1022])
def test_a_split_centre_reaches_the_right_floats(unit, size):
    generator, grid = np.random.default_rng(4), grid_for(1)
    centers = Exact.of(generator.uniform(-1, 1, 40) * 2.0**size) * unit
    half_gaps = np.spacing(centers.to_float()) / 2
    near_ties = Exact.of(centers.to_float()) + half_gaps + generator.uniform(-9, 9, 40)
    for exact in (centers, near_ties):
        parts = np.broadcast_arrays(*grid.split(exact))
        for center, residual, anchor, offset, step in zip(exact.fractions(), *parts, strict=True):
            whole = round(center * 2**16 - Fraction(residual))
            assert abs(center * 2**16 - whole - Fraction(residual)) <= RESIDUAL_ERROR / 2
            for move in (0, 1, -1, 2**20, -(2**20), 2**47, -(2**47)):
                assert anchor + (offset + move) * step == float(Fraction(whole + move, 2**16))


@pytest.mark.parametrize("rate", [16, 16.999, 20.5, 1234.5, 1e9 + 0.3, 1e15 - 0.125])
def test_poisson_estimates_and_envelope(rate):
    (mode,), (width,), (height,) = poisson.envelope(np.array([float(rate)]))
    distances = np.unique(np.floor(np.linspace(0, 12, 100) * width))
    for ks in (mode + 1 + distances, mode - distances[distances <= mode]):
        logs, errors = poisson.log_chances(ks, np.array(rate), mode)
        for exact_rate in (rate * (1 - mpf(2) ** -53), rate * (1 + mpf(2) ** -53)):
            for k, distance, log, error in zip(ks, distances, logs, errors, strict=False):
                exact = mpf(k) * mpmath.log(exact_rate) - exact_rate - mpmath.loggamma(k + 1)
                exact += mpmath.log(2 * mpmath.pi * mode) / 2
                assert abs(log - exact) <= error
                assert exact <= height - distance / width


@pytest.mark.parametrize("spread", [1e-3, 1, 100])
@pytest.mark.parametrize("keys", [2000, 4100])
def test_cumulative_chances(keys, spread):
    scores = np.random.default_rng(5).normal(size=keys) * spread + 1e6
    (edges,), error = selection.cumulative_chances(Exact.of(scores[None]), THIRD)
    sums = list(accumulate((mpmath.exp(mpf(score) / 3) for score in scores), initial=0))
    assert max(abs(edge - part / sums[-1]) for edge, part in zip(edges, sums, strict=True)) <= error


@pytest.mark.parametrize("epsilon", [TINY, Fraction(1, 50), 1, 30, 10**5])
@pytest.mark.parametrize("delta", [Fraction(1, 10**200), Fraction(1, 10**6), THIRD, 1 - TINY])
def test_key_chances_follow_the_recurrence(epsilon, delta):
    curve = key_selection.curve_for(epsilon, delta)
    counts = np.arange(min(2 * curve.turn + 3, 1000))
    chance, growth, slack = mpf(0), mpmath.exp(real(epsilon)), real(delta)
    for count, estimate in zip(counts.tolist(), curve.estimate(counts), strict=True):
        assert abs(min(estimate, 1) - chance) <= 4 * estimates.RELATIVE_ERROR
        assert min(enclosed(curve, count), 1) == pytest.approx(float(chance), rel=1e-14, abs=0)
        with mpmath.workprec(1000):
            chance = min(growth * chance + slack, 1 - (1 - chance - slack) / growth, 1)


@pytest.mark.parametrize("epsilon", [TINY, Fraction(1, 10**16), Fraction(1, 10**9), HUGE])
@pytest.mark.parametrize("delta", [Fraction(1, 10**200), Fraction(1, 10**18), THIRD])
def test_key_chances_at_vast_counts(epsilon, delta):
    curve = key_selection.curve_for(epsilon, delta)
    offsets = [0, 1, -1, *(int(n / epsilon) for n in (-5, -1, 1, 5)), curve.turn // 2, 2**63]
    counts = [min(max(curve.turn + offset, 0), 2**63 - 1) for offset in offsets]
    for count, estimate in zip(counts, curve.estimate(np.array(counts)), strict=True):
        exact = min(enclosed(curve, count), 1)
        assert abs(min(estimate, 1) - exact) <= 4 * estimates.RELATIVE_ERROR


def enclosed(curve, count):
    return decide(lambda _: float(curve.enclose(count).mid()))
