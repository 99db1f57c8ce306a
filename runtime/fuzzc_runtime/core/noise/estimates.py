"""Float64 estimates of random numbers, with the error bounds on which exactness rests.

Trusted: `+ - * /` and `sqrt` round as IEEE 754 says, to a relative 2**-53; and `log`, `log1p`,
`exp`, `expm1` and `sin` are right to a relative 2**-46, which is at least 64 units in the last
place where real libraries lose at most 4. `RELATIVE_ERROR` is twice that, so it pays for one such
call and for up to 128 roundings of the same quantity. Bounds are written to first order; `SAFETY`
pays for products of errors, for underflow, and for rounding in the bounds themselves.
"""

import math

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.rationals import Exact, Rational, aligned
from fuzzc_runtime.core.exact.terms import estimate

RELATIVE_ERROR = 2.0**-45
UNIFORM_ERROR = 2.0**-52
SAFETY = 2.0


def is_certain(margin: float, error: float) -> bool:
    """As `in_doubt`, for one number, and the other way round."""
    return margin > SAFETY * error


def in_doubt(margins: Array, error: float | Array) -> list[int]:
    """The lanes whose distance from a change of outcome may be due to error. NaN is in doubt."""
    lanes: list[int] = (~(margins > SAFETY * error)).nonzero()[0].tolist()
    return lanes


def round_to_whole(estimates: Array, error: float | Array) -> tuple[Array, list[int]]:
    """The nearest integers, as floats, and the lanes in doubt. Overwrites `estimates`."""
    nearest = np.rint(estimates)
    estimates -= nearest
    np.abs(estimates, estimates)
    return nearest, in_doubt(np.subtract(0.5, estimates, estimates), error)


def round_down(estimates: Array, error: float | Array) -> tuple[Array, list[int]]:
    """As `round_to_whole`, for the floors of numbers that are known not to be negative."""
    estimates -= 0.5
    return round_to_whole(np.maximum(estimates, 0.0, out=estimates), error)


def uniforms(words: Array) -> Array:
    """Each U to within `UNIFORM_ERROR`: unread bits are worth 2**-64, two roundings 2**-53."""
    return words * 2.0**-64 + 0.5


def exponentials(words: Array, scale: float = 1.0) -> tuple[Array, float]:
    """Each `scale` * E, for E = -ln |S|, and one bound on the error of them all.

    Let u be the float |word| / 2**63. Then |S| is within 2**-63 + 2**-53 u of it, so for
    u >= 2**-60 their logarithms differ by at most 2**-62 / u + 2**-52. Taking the logarithm and
    scaling add `RELATIVE_ERROR` * E. The bound below is larger, and largest at the least u.
    """
    values = words.astype(np.float64)
    np.abs(values, values)
    values *= 2.0**-63
    least = values.item(values.argmin())
    np.log(values, values)
    values *= -scale
    if least < 2.0**-60:
        return values, math.inf
    return values, scale * (2.0**-61 / least + RELATIVE_ERROR * (1 - math.log(least)))


def laplaces(words: Array, scale: float) -> tuple[Array, float]:
    """Each `scale` * sign(S) * E, and a bound on the error. The sign is exact."""
    values, error = exponentials(words, scale)
    return np.copysign(values, words, values), error


def simplified(x: Exact, tolerance: float) -> tuple[Exact, float]:
    """A stand-in for `x` that is not an unevaluated sum, and its error, at most `tolerance`."""
    if len(x.terms) < 2:
        return x, 0.0
    total, errors = estimate(x.terms)
    error = float(errors.max())
    return (Exact.of(total), error) if error <= tolerance else (Exact(x.values, x.unit), 0.0)


class Gaps:
    """Estimates of `(a - b) * factor` for entries of two exact arrays, without cancellation.

    Pass entries of `self.a` and `self.b` to `between`. Subtracting comes first, so each estimate is
    right to a relative 2**-51 (three roundings), but for underflow. One that overflows stands for a
    number of the same sign beyond 2**100.
    """

    def __init__(self, a: Exact, b: Exact, factor: Rational) -> None:
        (self.a, self.b), self.unit = aligned([a * factor, b * factor])
        if abs(self.unit.numerator.bit_length() - self.unit.denominator.bit_length()) > 900:
            parts = [Exact(values, self.unit).in_integers() for values in (self.a, self.b)]
            (self.a, self.b), self.unit = aligned(parts)

    def between(self, a: Array, b: Array) -> Array:
        gaps: Array = a - b
        if gaps.dtype.kind != "f":
            return Exact(gaps, self.unit).to_float()
        gaps *= float(self.unit)
        return gaps
