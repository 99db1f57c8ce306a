"""What each mechanism costs in each measure of privacy. Every measure here adds up over draws.

A cost is a tuple of amounts, and ∞ says that the mechanism promises nothing in that measure.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, ZERO, Amount, add, multiply, sqrt_up, tidy_up
from fuzzc.accounting.calibration import group_delta_up, subsampled_up
from fuzzc.accounting.certified import bound_up
from fuzzc.ir.nodes import Draw
from fuzzc.verify.bounds import Factor, times

Cost = tuple[Factor, ...]


def amount(x: Factor) -> Amount:
    return x if isinstance(x, float) else tidy_up(Fraction(x))


def rate_of(draw: Draw) -> Fraction | None:
    """The ε that a pure mechanism costs for each unit by which its argument moves."""
    if draw.name in ("laplace", "above_threshold"):
        return 1 / Fraction(draw.statics[0])
    if draw.name in ("geometric", "randomized_response", "select"):
        return Fraction(draw.statics[0]) * (2 if draw.name == "select" else 1)
    return None


def _precision(draw: Draw) -> Factor:
    """1/σ²."""
    return 1 / Fraction(draw.statics[0]) ** 2 if draw.name == "gaussian" else INFINITY


def group_privacy(cost: Cost, k: int) -> Cost:
    """The (ε, δ) of a chain of k steps."""
    epsilon, delta = map(amount, cost)
    return times(k, epsilon), group_delta_up(epsilon, delta, Fraction(k))


def _squared(cost: Cost, k: int) -> Cost:
    return (times(k * k, cost[0]),)


class Priced(NamedTuple):
    """If `convex`, the cost at a smaller distance is at most in proportion."""

    cost: Cost
    convex: bool = True


@dataclass(frozen=True)
class Measure:
    of_draw: Callable[[Draw, Factor], Priced]
    """The cost where the argument moves this far, in the mechanism's own norm."""
    of_chain: Callable[[Cost, int], Cost]
    """Group privacy. It must be convex in the number of steps."""
    promise: Callable[[Cost], Mapping[str, Amount]]
    of_sample: Callable[[Cost, Fraction], Cost] = lambda cost, _: cost
    """A sample mixes the body's laws, and each measure is at most its parts' largest."""
    parts: int = 1


def _dp(draw: Draw, distance: Factor) -> Priced:
    """Normal noise has no one (ε, δ), so it needs a claim."""
    if draw.name == "discover":
        return Priced(draw.statics)
    return Priced((times(rate_of(draw) or INFINITY, distance), 0))


def _rho(draw: Draw, distance: Factor) -> Priced:
    """ε²/2 (Bun and Steinke 2016), ε²/8 for a bounded range (Cesar and Rogers 2021), or μ²/2."""
    rate = rate_of(draw)
    each = _precision(draw) if rate is None else rate * rate / (4 if draw.name == "select" else 1)
    return Priced((times(times(each, Fraction(1, 2)), times(distance, distance)),))


def _mu_squared(draw: Draw, distance: Factor) -> Priced:
    """Normal laws μ deviations apart have a KL of μ²/2, and a χ² of exp(μ²) − 1."""
    return Priced((times(_precision(draw), times(distance, distance)),))


def _hellinger(draw: Draw, distance: Factor) -> Priced:
    """The square: 1 − exp(−μ²/8), or 1 − exp(−(√a − √b)²/2), where (√a − √b)² ≤ |a − b|."""
    (exponent,) = (
        (times(4, distance),) if draw.name == "poisson" else _mu_squared(draw, distance).cost
    )
    return Priced((bound_up(lambda x: -(-x / 8).expm1(), amount(exponent)),), convex=False)


def _statistical(draw: Draw, distance: Factor) -> Priced:
    return Priced((distance if draw.name == "bernoulli" else INFINITY,))


def _amplified(cost: Cost, q: Fraction) -> Cost:
    return subsampled_up(amount(cost[0]), amount(cost[1]), q)


DP = Measure(
    _dp, group_privacy, lambda x: {"epsilon": amount(x[0]), "delta": amount(x[1])}, _amplified, 2
)
RHO = Measure(_rho, _squared, lambda x: {"rho": amount(x[0])})

MEASURES: Mapping[frozenset[str], Measure] = {
    frozenset(["epsilon", "delta"]): DP,
    frozenset(["rho"]): RHO,
    frozenset(["kl"]): Measure(
        _mu_squared, _squared, lambda x: {"kl": multiply(amount(x[0]), Fraction(1, 2))}
    ),
    frozenset(["chi2"]): Measure(
        _mu_squared,
        _squared,
        lambda x: {"chi2": add(ZERO, x[0] and bound_up(lambda y: y.expm1(), amount(x[0])))},
    ),
    frozenset(["hellinger"]): Measure(
        _hellinger, _squared, lambda x: {"hellinger": sqrt_up(amount(x[0]))}
    ),
    frozenset(["sd"]): Measure(
        _statistical, lambda x, k: (times(k, x[0]),), lambda x: {"sd": amount(x[0])}
    ),
}
