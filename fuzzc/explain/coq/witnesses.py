"""Numbers that let Coq check a bound with no search of its own. A wrong one only fails there."""

import math
from fractions import Fraction

from fuzzc.accounting.amounts import shorten_up
from fuzzc.accounting.certified import ball, precision
from fuzzc.explain.coq.notation import UncoveredError, real

_SPARE_BITS = 90
"""The compiler finds σ to about 43 bits, so δ has about that little to spare."""

_MOST_BITS = 380
"""Numerics.v works to 400."""


def renyi_order(rho: Fraction, delta: Fraction) -> Fraction:
    """The t for which order 1 + t gives ρ-zCDP its least ε: ρt² + ln(1 + t) = ln(1/δ)."""
    low, high = Fraction(-6000), Fraction(6000)
    with precision(400):
        for _ in range(160):
            t = ball(middle := (low + high) / 2).exp()
            short = ball(rho) * t * t + t.log1p() < -ball(delta).log()
            low, high = (middle, high) if short else (low, middle)
        mantissa, exponent = map(int, t.mid().man_exp())
    return shorten_up(mantissa * Fraction(2) ** exponent)


def normal_dp(epsilon: Fraction, delta: Fraction, t: Fraction) -> str:
    """The proof that normal laws t deviations apart are (ε, δ)-close, by a series for Φ."""
    bits = _SPARE_BITS + 2 * math.ceil(epsilon) + math.ceil(1 / delta).bit_length()
    if bits > _MOST_BITS:
        raise UncoveredError("`gaussian` at so large an ε or so small a δ")
    unit = 2**bits
    near, far = math.ceil((t / 2 - epsilon / t) * unit), math.floor((-t / 2 - epsilon / t) * unit)
    square, count, remainder = (far / unit) ** 2, 0, 0.0
    while remainder > -bits:
        remainder += math.log2(square / (2 * count + 1))
        count += 1
    points = f"({near}) {unit} ({far}) {unit}"
    numbers = " ".join(map(real, (epsilon, delta, t)))
    return f"(normal_dp_by_series {bits + math.ceil(square)} {count} {points} {numbers} _ _ _ _ _)"
