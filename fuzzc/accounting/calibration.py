"""The privacy theorems that need more than rational arithmetic. Every result errs upward."""

from fractions import Fraction
from functools import lru_cache

from fuzzc.accounting.amounts import ZERO, Amount, multiply
from fuzzc.accounting.certified import Ball, ball, bound_up, precision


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


def subsampled_up(epsilon: Amount, delta: Amount, q: Fraction) -> tuple[Amount, Amount]:
    """Amplification by keeping each row with chance q, for a row added or removed."""
    amplified = bound_up(lambda e, p: (p * e.expm1()).log1p(), epsilon, q)
    return min(amplified, epsilon), multiply(q, delta)


def group_delta_up(epsilon: Amount, delta: Amount, k: Amount) -> Amount:
    """δ (1 + e^ε + … + e^((k−1)ε)), the δ across k steps."""
    if k <= 1 or epsilon == 0 or delta == 0:
        return multiply(k, delta)
    return bound_up(lambda e, d, n: d * (n * e).expm1() / e.expm1(), epsilon, delta, k)
