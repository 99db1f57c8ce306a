"""The privacy theorems that need more than rational arithmetic. Every result errs upward."""

import math
from fractions import Fraction
from functools import lru_cache

from fuzzc.accounting.amounts import ONE, ZERO, Amount, add, multiply
from fuzzc.accounting.certified import Ball, ball, bound_up, precision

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


@lru_cache(maxsize=1024)
def is_gaussian_private(sigma: float | Fraction, epsilon: Fraction, delta: Fraction) -> bool:
    """Balle and Wang (2018), Theorem 8: Φ(1/2σ − εσ) − e^ε Φ(−1/2σ − εσ) ≤ δ. Doubt means no."""
    for bits in (128, 512, 2048, 8192):
        with precision(bits):
            s, e, root = ball(sigma), ball(epsilon), ball(2).sqrt()
            near, far = (e * s - 1 / (2 * s)) / root, (e * s + 1 / (2 * s)) / root
            spare = 2 * ball(delta) - near.erfc() + e.exp() * far.erfc()
            if spare >= 0 or spare < 0:
                return bool(spare >= 0)
    return False


@lru_cache(maxsize=1024)
def zcdp_epsilon_up(rho: Amount, delta: Fraction) -> Amount:
    """Canonne, Kamath and Steinke (2020): the least ε ≥ 0 that ρ-zCDP gives at this δ.

    Every order α = 1 + t gives a true bound; the best has ρt² + ln(1 + t) = ln(1/δ).
    """

    def epsilon(r: Ball, d: Ball) -> Ball:
        low, high = -6000.0, 6000.0
        for _ in range(64):
            middle = (low + high) / 2
            t = ball(middle).exp()
            low, high = (middle, high) if r * t * t + t.log1p() < -d.log() else (low, middle)
        return (1 + t) * r - (1 / t).log1p() - (d.log() + t.log1p()) / t

    return ZERO if rho == 0 else max(bound_up(epsilon, rho, delta), ZERO)


def advanced_up(epsilon: Amount, delta: Amount, n: int, slack: Fraction) -> tuple[Amount, Amount]:
    """Dwork, Rothblum and Vadhan (2010): the cost of n adaptive (ε, δ) steps."""
    total = bound_up(lambda e, s: e * (-2 * n * s.log()).sqrt() + n * e * e.expm1(), epsilon, slack)
    return total, add(multiply(Fraction(n), delta), slack)


def subsampled_up(epsilon: Amount, delta: Amount, q: Fraction) -> tuple[Amount, Amount]:
    """Amplification by keeping each row with chance q, for a row added or removed."""
    amplified = bound_up(lambda e, p: (p * e.expm1()).log1p(), epsilon, q)
    return min(amplified, epsilon), multiply(q, delta)


def group_delta_up(epsilon: Amount, delta: Amount, k: Amount) -> Amount:
    """δ (1 + e^ε + … + e^((k−1)ε)), the δ across k steps."""
    if k <= 1 or epsilon == 0 or delta == 0:
        return multiply(k, delta)
    return bound_up(lambda e, d, n: d * (n * e).expm1() / e.expm1(), epsilon, delta, k)


def compounded_up(a: Amount, n: int) -> Amount:
    """(1 + a)ⁿ − 1, exactly while that is short."""
    if isinstance(a, Fraction) and n * (ONE + a).numerator.bit_length() <= 1000:
        return (ONE + a) ** n - 1
    return bound_up(lambda x: (n * x.log1p()).expm1(), a)
