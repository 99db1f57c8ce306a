"""A Rényi filter (Feldman and Zrnic 2021; with δ, after Whitehouse and others 2023).

Releases are charged a divergence at one order, and a δ. While the two sums stay within their
bounds, all the releases together keep to the ledger's (ε, δ), however each was chosen.
"""

from dataclasses import dataclass
from decimal import ROUND_FLOOR, localcontext
from fractions import Fraction

from fuzzc_runtime.core.budget.amounts import Amounts, decimal_context
from fuzzc_runtime.core.budget.divergence import UPWARD, log_up, up

_ORDERS = sorted({*range(2, 33), *(round(2 ** (n / 8)) for n in range(40, 400))})


@dataclass(frozen=True)
class Filter:
    """Fixed when the ledger is made: an order chosen after the releases would be unsound."""

    order: int
    bounds: Amounts
    """On the sums of `renyi` and of `delta`."""


def filter_for(limit: Amounts) -> Filter:
    """The one that admits the most normal noise, with half of δ kept for the releases' own.

    The bound falls only with the logarithm of the other half, so that costs little.
    """
    if not limit.get("delta"):
        raise ValueError("a Rényi ledger needs epsilon, and a delta above 0, such as 1e-6")
    half = limit["delta"] / 2
    bounds = {order: _bound(limit["epsilon"], half, order) for order in _ORDERS}
    order = max(bounds, key=lambda order: bounds[order] / order)
    if bounds[order] <= 0:
        raise ValueError("epsilon and delta are too small for a Rényi ledger to admit anything")
    return Filter(order, {"renyi": bounds[order], "delta": half})


def _bound(epsilon: Fraction, delta: Fraction, order: int) -> Fraction:
    """A B with B + ln(1 − 1/α) − ln(αδ)/(α − 1) ≤ ε (Canonne, Kamath and Steinke 2020)."""
    with localcontext(UPWARD):
        gap = log_up(up(1 - Fraction(1, order))) + log_up(up(1 / (order * delta))) / (order - 1)
    bound = epsilon - Fraction(gap)
    return Fraction(decimal_context(12, ROUND_FLOOR).divide(bound.numerator, bound.denominator))
