"""The privacy theorems that the checker uses and the verifier does not. Each errs upward."""

import math
from fractions import Fraction
from functools import lru_cache

from fuzzc.accounting.amounts import ONE, Amount, add, multiply
from fuzzc.accounting.calibration import is_gaussian_private
from fuzzc.accounting.certified import bound_up

_SIGMA_RANGE = 1e-150, 1e150


@lru_cache(maxsize=1024)
def gaussian_sigma_up(epsilon: Fraction, delta: Fraction) -> Fraction | None:
    """The least σ that is (ε, δ)-private at sensitivity 1, to 13 digits; None if out of range.

    The search only proposes: the σ it returns is one that `is_gaussian_private` has proved.
    """
    low, high = _SIGMA_RANGE
    if not is_gaussian_private(high, epsilon, delta) or is_gaussian_private(low, epsilon, delta):
        return None
    while high > low * (1 + 1e-13):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_gaussian_private(middle, epsilon, delta) else (middle, high)
    return Fraction(high)


def advanced_up(epsilon: Amount, delta: Amount, n: int, slack: Fraction) -> tuple[Amount, Amount]:
    """Dwork, Rothblum and Vadhan (2010): the cost of n adaptive (ε, δ) steps."""
    total = bound_up(lambda e, s: e * (-2 * n * s.log()).sqrt() + n * e * e.expm1(), epsilon, slack)
    return total, add(multiply(Fraction(n), delta), slack)


def compounded_up(a: Amount, n: int) -> Amount:
    """(1 + a)ⁿ − 1, exactly while that is short."""
    if isinstance(a, Fraction) and n * (ONE + a).numerator.bit_length() <= 1000:
        return (ONE + a) ** n - 1
    return bound_up(lambda x: (n * x.log1p()).expm1(), a)
