"""The Rényi prices against exact laws, and against `dp_accounting`."""

import math
from fractions import Fraction
from itertools import product

import dp_accounting as dp
import mpmath
import numpy as np
import pytest
from scipy.stats import binom, norm

from fuzzc_runtime.core.budget.accounting import price
from fuzzc_runtime.core.budget.divergence import of_term
from fuzzc_runtime.core.budget.renyi import filter_for
from tests.ledger.costs import cost

KEPT = filter_for({"epsilon": Fraction(2), "delta": Fraction("1e-5")})


def r(text, order):
    return float(of_term(text, order)[0])


def both_ways(p, q, order):
    """Of two laws given as the logarithms of their masses."""
    return max(np.logaddexp.reduce(order * a + (1 - order) * b) for a, b in ((p, q), (q, p))) / (
        order - 1
    )


def response(epsilon):
    return -np.logaddexp(0, [-epsilon, epsilon])


def mixed(weights, laws):
    return np.logaddexp.reduce(np.log(weights)[:, None] + laws)


@pytest.mark.parametrize("order", [2, 11, 64])
@pytest.mark.parametrize("q", [0.001, 0.3])
def test_against_dp_accounting(order, q):
    def theirs(event):
        return dp.rdp.RdpAccountant([order]).compose(event)._rdp[0]

    sampled = dp.SelfComposedDpEvent(dp.PoissonSampledDpEvent(q, dp.GaussianDpEvent(2)), 50)
    ours = r(f"gauss 1/4; sample {q} of 0; all 50 of 1", order)
    assert ours == pytest.approx(theirs(sampled), rel=1e-7)
    assert r(f"laplace {q}", order) == pytest.approx(theirs(dp.LaplaceDpEvent(1 / q)), rel=1e-7)


@pytest.mark.parametrize(
    ("epsilon", "order"), list(product(["1e-25", "0.1", "3", "1e300"], [2, 999]))
)
def test_a_pure_step_is_rounded_up_from_randomized_response(epsilon, order):
    with mpmath.workdps(700):
        e, ours = mpmath.mpf(epsilon), of_term(f"pure {epsilon} 0", order)[0]
        moment = mpmath.cosh((order - 0.5) * e) / mpmath.cosh(e / 2)
        ratio = mpmath.mpf(ours.numerator) / ours.denominator * (order - 1) / mpmath.log(moment)
        assert 1 <= ratio < 1 + 1e-9


@pytest.mark.parametrize(("epsilon", "order"), [(0.1, 2), (0.1, 50), (2, 2), (2, 11)])
def test_every_pair_of_a_bounded_range_is_within_its_price(epsilon, order):
    for top in np.linspace(0, epsilon, 50)[1:-1]:
        losses = np.array([top, top - epsilon])
        high = -math.expm1(losses[1]) / -np.diff(np.exp(losses))[0]
        q = np.log([high, 1 - high])
        assert both_ways(q + losses, q, order) <= r(f"range {epsilon}", order)


@pytest.mark.parametrize(("rows", "q", "order"), [(1, 0.01, 11), (1, 0.9, 2), (3, 0.05, 5)])
def test_a_sampled_gaussian_against_its_exact_laws(rows, q, order):
    x = np.arange(-30, 40, 0.05)
    laws = [norm.logpdf(x, j / 2) + math.log(0.05) for j in range(rows + 1)]
    exact = both_ways(mixed(binom.pmf(range(rows + 1), rows, q), laws), laws[0], order)
    bodies = "".join(f"gauss {j * j}/4; " for j in range(1, rows + 1))
    ours = r(f"{bodies}sample {q} of {' '.join(map(str, range(rows)))}", order)
    assert exact * (1 - 1e-9) <= ours <= exact * (1 + 1e-9 if rows == 1 else 3)


def test_a_sample_of_any_pure_body_is_within_its_price_both_ways():
    rng, closest = np.random.default_rng(0), 0
    for _ in range(300):
        p, base = np.log(rng.dirichlet(np.full(2, rng.choice([0.3, 20])), 2))
        q, order = rng.choice([0.01, 0.3, 0.7, 0.99]), int(rng.choice([2, 3, 11]))
        exact = both_ways(mixed([1 - q, q], [base, p]), base, order)
        ours = r(f"pure {np.abs(p - base).max()} 0; sample {q} of 0", order)
        assert exact <= ours + 1e-12
        closest = max(closest, exact / ours)
    assert closest > 0.95


def test_a_sample_of_two_rows_of_any_pure_body_is_within_its_price_both_ways():
    rng = np.random.default_rng(2)
    for _ in range(200):
        base, *laws = np.log(rng.dirichlet(np.full(2, rng.choice([0.3, 20])), 3))
        q, order = rng.choice([0.01, 0.3, 0.7, 0.99]), int(rng.choice([2, 3, 11]))
        exact = both_ways(mixed([(1 - q) ** 2, 2 * q * (1 - q), q * q], [base, *laws]), base, order)
        bodies = "".join(f"pure {np.abs(p - base).max()} 0; " for p in laws)
        assert exact <= r(f"{bodies}sample {q} of 0 1", order) + 1e-12


def test_the_reverse_of_a_sample_is_within_the_worse_forward_divergence():
    """The theorem by which one expansion serves both ways round, on lopsided laws."""
    rng = np.random.default_rng(1)
    p, base = np.maximum(rng.dirichlet([0.4] * 3, (2, 20_000)), 1e-9)
    p, base = (x / x.sum(1, keepdims=True) for x in (p, base))
    q = rng.random((20_000, 1))
    for order in (2, 3, 11):
        reverse, forward, swapped = (
            (b * (1 - q + q * a / b) ** power).sum(1)
            for a, b, power in ((p, base, 1 - order), (p, base, order), (base, p, order))
        )
        assert (reverse <= np.maximum(forward, swapped) * (1 + 1e-12)).all()


def test_samples_inside_samples_and_choices():
    p, base = response(1), response(-1)
    exact = both_ways(mixed([0.95, 0.05], [base, p]), base, 11)
    assert (
        exact * (1 - 1e-9) <= r("pure 1 0; sample 1/2 of 0; sample 1/10 of 1", 11) <= exact * 1.01
    )
    assert r("gauss 1; gauss 3; either of 0 1; both of 2; all 2 5 of 0 3", 2) == 17


def test_a_sample_shrinks_its_bodys_delta_and_a_choice_takes_the_largest():
    text = "pure 1 1e-6; pure 2 4e-6; sample 1/2 of 0 1; either of 0 2; all 10 of 3"
    assert of_term(text, 11)[1] == Fraction("3e-5")


def test_extreme_terms_and_orders_have_a_finite_price():
    assert r("gauss 1e300; sample 1e-300 of 0", 11) == pytest.approx(5.5e300)
    assert r("gauss 1; sample 1/2 of 0", 2**40) == 2**39


@pytest.mark.parametrize("epsilon", ["0", "1e-3", "2", "500"])
@pytest.mark.parametrize("delta", ["1e-12", "1e-5", "0.9"])
def test_the_bound_and_the_order_keep_to_the_limit(epsilon, delta):
    kept = filter_for({"epsilon": Fraction(epsilon), "delta": Fraction(delta)})
    with mpmath.workdps(80):
        a, bound, own = (
            mpmath.mpf(x.numerator) / x.denominator for x in (kept.order, *kept.bounds.values())
        )
        rest = mpmath.mpf(delta) - own
        gap = mpmath.log(1 - 1 / a) - mpmath.log(a * rest) / (a - 1)
        assert 0 <= mpmath.mpf(epsilon) - bound - gap < 1e-10 * bound


def test_normal_noise_that_fills_a_filter_has_less_than_its_delta():
    mu = math.sqrt(2 * KEPT.bounds["renyi"] / KEPT.order)
    delta = norm.cdf(mu / 2 - 2 / mu) - math.exp(2) * norm.cdf(-mu / 2 - 2 / mu)
    assert 5e-7 < delta < 5e-6


@pytest.mark.parametrize(("a", "b", "m"), [(0.01, 0.02, 1), (0.05, 0.05, 7), (0.5, 0.3, 1)])
def test_parameters_that_move_together_are_within_the_price(a, b, m):
    exact = m * both_ways(response(a + b), response(-a - b), KEPT.order)
    asked = price([cost(m, epsilon=a, delta="1e-9"), cost(m, epsilon=b)], KEPT)
    assert exact * (1 - 1e-12) <= asked["renyi"] <= 1.2 * exact
    assert asked["delta"] == m * Fraction("1e-9")
