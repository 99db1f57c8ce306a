"""The grid that continuous noise is rounded to, and exact centres measured against it.

A release is the float nearest to `spacing * n`, where the integer n is nearest to
`(centre + noise) / spacing`. The centre may have any number of digits, so it is split into a whole
number of grid steps and a small residual, and only the residual meets the noise.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.rationals import LARGEST_FLOAT, Exact, Rational
from fuzzc_runtime.core.exact.terms import Term, Terms, is_moderate

# Bounds a residual's error together with the rounding when noise is added to it: see `_product`.
RESIDUAL_ERROR = 2.0**-32

_OFFSET_BITS = 50


class Centers(NamedTuple):
    """Centres, each `residual` grid steps past a grid point.

    For |m| < 2**48, the float nearest to the grid point m steps from that one is
    `anchor + (offset + m) * step`, in which only the last addition rounds.
    """

    residual: Array
    anchor: Array
    offset: Array
    step: Array


@dataclass(frozen=True)
class Grid:
    """The multiples of 2**exponent. The noise scale is `width` of them: 2**16 <= width < 2**17."""

    exponent: int
    width: Fraction
    farthest: int  # the steps from 0 to the largest float

    def locate(self, value: float | int, unit: Fraction) -> tuple[int, int, int]:
        """One centre, `value * unit`, as whole steps and a numerator and denominator of a step."""
        (a, b), (c, d) = value.as_integer_ratio(), self._in_steps(unit)
        return *divmod(a * c, b * d), b * d

    def point(self, steps: int) -> float:
        """The float nearest to a grid point. Python rounds a quotient of integers correctly."""
        steps = min(max(steps, -self.farthest), self.farthest)
        return (steps << max(self.exponent, 0)) / (1 << max(-self.exponent, 0))

    def split(self, centers: Exact) -> Centers:
        """Measure a flat array of centres against the grid."""
        terms = [Term(values, Fraction(*self._in_steps(unit))) for values, unit in centers.terms]
        if terms and _fit_floats(terms):
            return self._near(*_whole_and_residual(terms))
        centers = centers.in_integers()
        above, below = self._in_steps(centers.unit)
        numerators = centers.values * above
        whole, residual = numerators // below, np.asarray(numerators % below / below, np.float64)
        if np.abs(whole).max() < 2**53:
            return self._near(whole.astype(np.float64), residual)
        return self._far(whole, residual)

    def _in_steps(self, length: Fraction) -> tuple[int, int]:
        above, below = length.as_integer_ratio()
        return above << max(-self.exponent, 0), below << max(self.exponent, 0)

    def _near(self, whole: Array, residual: Array) -> Centers:
        """Centres at `whole + residual` steps. Any whole float of steps is a float in itself."""
        spacing = 2.0**self.exponent
        return Centers(residual, whole * spacing + 0.0, np.zeros(1), np.array([spacing]))

    def _far(self, whole: Array, residual: Array) -> Centers:
        """Centres at `whole + residual` steps, where `whole` holds Python integers of any size.

        The top 53 bits make the anchor and the rest the offset. If that leaves over 50 bits, noise
        is below a quarter of the gap between floats, and matters only to which side of the gap's
        midpoint is reached. A coarser step then stands in for the grid's: the offset keeps its
        distance from the midpoint in steps, clipped to 2**49, which no m can cross.
        """
        whole = np.clip(whole, np.array(-self.farthest, object), np.array(self.farthest, object))
        shift = np.maximum(np.asarray(np.frompyfunc(int.bit_length, 1, 1)(whole), np.int64) - 53, 0)
        top = whole >> shift
        excess = np.maximum(shift - _OFFSET_BITS, 0)
        offset = whole - (top << shift)
        if excess.any():
            gap, kept = 1 << shift.astype(object), 1 << (shift - excess).astype(object)
            offset = np.minimum(np.maximum(offset - (gap - kept) // 2, 0), kept)
        anchor = np.ldexp(top.astype(np.float64), shift + self.exponent)
        step = np.ldexp(1.0, excess + self.exponent)
        return Centers(residual, anchor, np.asarray(offset, np.float64), step)


@lru_cache(maxsize=256)
def grid_for(scale: Rational) -> Grid:
    """The coarsest grid that is a power of two and at most 2**-16 of the noise scale."""
    if not Fraction(1, 10**150) <= scale <= 10**150:
        raise ValueError("a noise scale must lie between 1e-150 and 1e150")
    exponent = math.frexp(scale)[1] - 17
    if Fraction(2) ** (exponent + 16) > scale:  # the scale was rounded up to a power of two
        exponent -= 1
    spacing = Fraction(2) ** exponent
    return Grid(exponent, scale / spacing, Fraction(LARGEST_FLOAT) // spacing)


def _fit_floats(terms: Terms) -> bool:
    """Whether terms, measured in grid steps, are small enough for `_whole_and_residual`."""
    reach = 0.0
    for values, ratio in terms:
        if not is_moderate(ratio):
            return False
        sizes = np.abs(values)
        reach += sizes.item(sizes.argmax()) * (ratio.numerator / ratio.denominator)
    if len(terms) > 1:
        return reach < 2.0**52
    return reach < (2.0**500 if _is_power_of_two(terms[0].unit) else 2.0**68)


def _whole_and_residual(terms: Terms) -> tuple[Array, Array]:
    """Split each term, and add the parts.

    Several terms reach under 2**52 together, so their whole parts add exactly. Each residual is
    then under 2 and takes five roundings of at most 2**-53; adding up 32 of them takes 31 of at
    most 2**-48. That is far less than a single term may lose in `_product`.
    """
    whole, residual = _split_term(*terms[0])
    for term in terms[1:]:
        more_whole, more_residual = _split_term(*term)
        whole += more_whole
        residual += more_residual
    return whole, residual


def _split_term(values: Array, ratio: Fraction) -> tuple[Array, Array]:
    exact = _is_power_of_two(ratio)
    steps, correction = (values * float(ratio), None) if exact else _product(values, ratio)
    whole = np.rint(steps)
    steps -= whole
    if correction is not None:
        steps += correction
    return whole, steps


def _is_power_of_two(ratio: Fraction) -> bool:
    return ratio.numerator.bit_count() == ratio.denominator.bit_count() == 1


def _product(values: Array, ratio: Fraction) -> tuple[Array, Array]:
    """`values * ratio`, below 2**68, as a rounded product and a correction.

    Dekker's splitting gives the rounding error of `values * high` exactly. The correction is at
    most 2**16, and it and the residual take five roundings of at most 2**-37 each, counting that
    of `low`. Adding the noise rounds the residual by 2**-36 more.
    """
    high = float(ratio)
    low = float(ratio - Fraction(high))
    product = values * high
    (a, b), (c, d) = _halves(values), _halves(np.array([high]))
    return product, (a * c - product + a * d + b * c + b * d) + values * low


def _halves(values: Array) -> tuple[Array, Array]:
    """Two parts of at most 26 bits each, so that a product of parts is exact."""
    widened = values * (2.0**27 + 1)
    high = widened - (widened - values)
    return high, values - high
