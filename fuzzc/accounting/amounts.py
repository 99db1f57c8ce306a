"""Sensitivities and grades: exact rationals or infinity, rounded up when they must be rounded."""

import math
import sys
from fractions import Fraction

Amount = Fraction | float
"""Never negative. The only `float` is infinity."""

ZERO, ONE, INFINITY = Fraction(0), Fraction(1), math.inf
LARGEST = Fraction(sys.float_info.max)

FINEST_BITS = 8_192
"""No amount has a longer denominator, so a long computation cannot slow itself down."""

KEPT_BITS, STATED_BITS = 256, 160
"""Both are far past float64, so that a bound written in a signature compares as it should. A
guarantee is rounded up to the fewer, which covers the verifier's rounding of the same quantity."""


def add(a: Amount, b: Amount) -> Amount:
    return INFINITY if isinstance(a, float) or isinstance(b, float) else tidy_up(a + b)


def multiply(a: Amount, b: Amount) -> Amount:
    """As in the paper, 0 · ∞ = ∞ · 0 = ∞."""
    return INFINITY if isinstance(a, float) or isinstance(b, float) else tidy_up(a * b)


def ratio(a: Amount, b: Amount) -> Amount:
    """The least r for which r · b ≥ a."""
    if isinstance(b, float) or a == 0:
        return ZERO
    return INFINITY if isinstance(a, float) or b == 0 else tidy_up(a / b)


def whole_up(a: Amount) -> Amount:
    return a if isinstance(a, float) else Fraction(math.ceil(a))


def tidy_up(a: Fraction) -> Amount:
    """`a` itself, unless it is too large or too long."""
    if a.numerator.bit_length() >= sys.float_info.max_exp and a > LARGEST:
        return INFINITY
    return shorten_up(a) if a.denominator.bit_length() > FINEST_BITS else a


def shorten_up(a: Fraction, bits: int = KEPT_BITS) -> Fraction:
    magnitude = a.numerator.bit_length() - a.denominator.bit_length()
    unit = Fraction(2) ** max(magnitude - bits, 1 - FINEST_BITS)
    return math.ceil(a / unit) * unit


def sqrt_up(a: Amount) -> Amount:
    """Exact when the root is rational."""
    if isinstance(a, float):
        return a
    square = a.numerator * a.denominator << 4 * KEPT_BITS
    root = math.isqrt(square)
    if root * root == square:
        return Fraction(root, a.denominator << 2 * KEPT_BITS)
    return shorten_up(Fraction(root + 1, a.denominator << 2 * KEPT_BITS))


def float_up(a: Fraction) -> float:
    """The least float64 that is not below `a`."""
    nearest = float(a)
    return nearest if nearest >= a else math.nextafter(nearest, math.inf)


def reported_up(a: Amount) -> float:
    """A float to print for `a`: one that is `a`, or reads as `a`, or else lies above it."""
    if isinstance(a, float):
        return a
    nearest = float(a)
    if a in (Fraction(nearest), Fraction(repr(nearest))):
        return nearest
    above = float_up(a)
    return above if Fraction(repr(above)) >= a else math.nextafter(above, math.inf)


def show(a: Amount) -> str:
    """The amount as a program could write it."""
    return repr(reported_up(a)).removesuffix(".0")
