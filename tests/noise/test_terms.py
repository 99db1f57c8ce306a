"""Large exact arrays, which are kept as unevaluated sums, against `Fraction` arithmetic.

All data is synthetic.
"""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzc_runtime.core.exact import rationals
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.exact.terms import MOST_TERMS, Term, estimate
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.core.noise.grid import RESIDUAL_ERROR, grid_for
from tests.evidence.seeds import sized
from tests.noise.test_exact import LARGEST, assert_equals, checked, exacts, floats, units

TENTH = Fraction(1, 10)
X, Y, Z = map(Exact.of, np.random.default_rng(0).normal(size=(3, 300)))

triples = st.lists(floats, min_size=3, max_size=3).map(np.array)
everyday_units = st.sampled_from([Fraction(1), Fraction(1), TENTH, Fraction(3, 10), Fraction(3)])
terms = st.builds(Term, triples, st.one_of(everyday_units, units))
sums = st.lists(terms, min_size=1, max_size=10)


@pytest.fixture(autouse=True)
def floating_point_errors_raise():
    with np.errstate(all="raise"):
        yield


@pytest.fixture(scope="class")
def three_entries_are_many():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rationals, "_MANY", 3)
        yield


def added(parts):
    """The sum of some terms, as an `Exact` and as fractions."""
    numbers = [Exact(*term) for term in parts]
    return sum(numbers[1:], numbers[0]), sum(number.fractions() for number in numbers)


@pytest.mark.usefixtures("three_entries_are_many")
class TestAgainstFractions:
    @checked
    @given(sums, st.one_of(sums.map(added), exacts().map(lambda b: (b, b.fractions()))))
    def test_binary_operations(self, first, second):
        (a, x), (b, y) = added(first), second
        assert_equals(a + b, x + y)
        assert_equals(b - a, y - x)
        assert_equals(a.minimum(b), np.minimum(x, y))
        assert_equals(b.maximum(a), np.maximum(x, y))
        condition = np.array([True, False, True])
        assert_equals(Exact.where(condition, a, b), np.where(condition, x, y))
        assert_equals(Exact.stack([a, b], -1), np.stack(np.broadcast_arrays(x, y), -1))

    @checked
    @given(sums, st.one_of(st.integers(), st.fractions()))
    def test_unary_operations(self, parts, c):
        a, x = added(parts)
        assert_equals(abs(a), abs(x))
        assert_equals(c * a, x * c)
        assert_equals(c - a, c - x)
        assert_equals(a.clip(c, c + 1).clip(c, c + 1), [min(max(v, c), c + 1) for v in x])
        assert_equals(a[1], x[1])
        assert_equals(a[[2, 0, 0, 1]], x[[2, 0, 0, 1]])
        assert_equals(a[:0], x[:0])
        assert_equals(a.total(0), x.sum())
        assert_equals(a.cumsum(-1), x.cumsum())
        assert_equals(pickle.loads(pickle.dumps(a)), x)
        assert a.to_float().tolist() == [float(min(max(v, -LARGEST), LARGEST)) for v in x]

    @checked
    @given(sums, terms, st.randoms(use_true_random=False))
    def test_ties_and_what_cancellation_leaves(self, parts, rest, random):
        (a, x), (b, y) = added(parts), added(random.sample([*parts, rest], len(parts) + 1))
        assert_equals(abs(a - b), abs(x - y))
        assert_equals(a.maximum(b), np.maximum(x, y))
        assert_equals(a.minimum(a), x)
        nearest = Exact.of(a.to_float())
        assert_equals(abs(a - nearest), abs(x - nearest.fractions()))

    @settings(checked, max_examples=sized(30, 300))
    @given(sums, st.sampled_from([Fraction(1, 10**100), Fraction(10, 3), 10**100]))
    def test_a_draw_is_the_same_in_every_form(self, parts, scale):
        a, _ = added(parts)
        for sampler in (Noise.laplace, Noise.gaussian):
            first, second = (sampler(Noise(1), x, scale, (2, 3)) for x in (a, a.in_integers()))
            assert first.tobytes() == second.tobytes()


@checked
@given(sums)
def test_the_estimate_is_within_its_bound(parts):
    for total, error, true in zip(*estimate(parts), added(parts)[1], strict=True):
        assert error == np.inf or abs(Fraction(total) - true) <= error


CENTERS = {
    "sum": lambda: X + Y,
    "units": lambda: X * 1000 + Y * TENTH,
    "clipped": lambda: X.clip(0, 3 * TENTH),
    "distance": lambda: abs(X - Y).maximum(Z),
    "chosen": lambda: Exact.where(X.values > 0, Y + Z, TENTH),
    "running": lambda: (X + Y * TENTH).cumsum(0),
    "beside integers": lambda: X + (Y[0] + TENTH),
    "weighted": lambda: sum(X[::-1] * Fraction(1, n) + Y for n in range(2, 22)),
    "cancelling": lambda: X + 1e17 + Y - 1e17,
    "large": lambda: X * 2**33 + Y / 3,
    "too large": lambda: X * 2**40 + Y / 3,
}


@pytest.mark.parametrize("name", CENTERS)
@pytest.mark.parametrize("shape", [(300,), (2, 300)])
def test_samplers_draw_the_same_from_an_unevaluated_sum(name, shape, all_in_doubt):
    def draws(x):
        noise = Noise(2)
        scores = Exact.stack([x, -x, Z], -1)
        return [
            noise.laplace(x, 1, shape).tobytes(),
            noise.gaussian(x, Fraction(10, 3), shape).tobytes(),
            noise.bernoulli(x, shape).tobytes(),
            noise.select(scores, TENTH, shape).tobytes(),
        ]

    center = CENTERS[name]()
    assert len(center.terms) > 1
    expected = draws(center.in_integers())
    assert draws(center) == expected
    if name == "units":
        with all_in_doubt():
            assert draws(center) == expected


@pytest.mark.parametrize("name", CENTERS)
def test_a_split_sum_is_within_its_bound(name):
    center = CENTERS[name]()
    with np.errstate(all="ignore"):
        parts = np.broadcast_arrays(*grid_for(1).split(center))
    for true, *entry in zip(center.fractions(), *parts, strict=True):
        residual, anchor, offset, step = map(Fraction, entry)
        assert abs((true - anchor - offset * step) * 2**16 - residual) <= RESIDUAL_ERROR / 2


def test_everyday_arithmetic_and_noise_need_no_integers(monkeypatch):
    monkeypatch.delattr(Exact, "in_integers")
    center = abs(X - Y * TENTH).clip(TENTH, 3 * TENTH)[::-1].cumsum(0) + Z
    assert Noise(0).laplace(center, 1, (300,)).shape == (300,)


def test_long_chains_stay_short():
    total, decayed, true = X, X, X.fractions()
    for step in range(100):
        total = (total + Y[::-1] if step % 2 else total - Z * TENTH).maximum(-5)
        assert 1 < len(total.terms) <= 10
    for _ in range(MOST_TERMS + 2):
        decayed, true = decayed * Fraction(9, 11) + Y, true * Fraction(9, 11) + Y.fractions()
        assert len(decayed.terms) <= MOST_TERMS
    assert_equals(decayed, true)
