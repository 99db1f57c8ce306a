"""Clipping each row and rounding it to a grid, so that it can be added as a whole number.

Rounding never carries a row outside its bounds, so the sensitivity in the type is exact.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from fuzzc_runtime.arrays import Array
from fuzzc_runtime.axes import total
from fuzzc_runtime.exact import Rational
from fuzzc_runtime.rows.totals import WEIGHT_BITS

_TAME_EXPONENT = 300
"""A norm bound within 2**±300 leaves squares of entries near it far from under- and overflow."""

_HUGE = 2.0**450


def _grid_exponent(largest: Fraction) -> int:
    """The e for which `largest / 2**e` lies in (2**35, 2**37)."""
    return largest.numerator.bit_length() - largest.denominator.bit_length() - (WEIGHT_BITS - 1)


@dataclass(frozen=True)
class Interval:
    """The multiples of `unit` from `least` to `most`, all inside the author's bounds."""

    unit: Fraction
    least: float
    most: float
    inverse: float

    def steps(self, values: Array) -> Array:
        """Clipping comes after scaling, so no error in the scaling can break the bounds."""
        steps = np.asarray(values * self.inverse)
        steps.clip(self.least, self.most, out=steps)
        np.rint(steps, out=steps)
        if steps.size and np.isnan(steps.max()):
            steps[np.isnan(steps)] = min(max(0.0, self.least), self.most)
        return steps


@lru_cache(maxsize=256)
def interval(lo: Rational, hi: Rational) -> Interval:
    largest = max(abs(Fraction(lo)), abs(Fraction(hi)))
    unit = Fraction(2) ** _grid_exponent(largest)
    if math.ceil(lo / unit) > math.floor(hi / unit):
        unit = largest / 2 ** (WEIGHT_BITS - 1)  # bounds too close to hold a point of that grid
    inverse = float(min(1 / unit, Fraction(sys.float_info.max)))
    return Interval(unit, float(math.ceil(lo / unit)), float(math.floor(hi / unit)), inverse)


@dataclass(frozen=True)
class Ball:
    """The vectors of multiples of `unit` whose L1 or L2 norm is at most the author's bound.

    Rows are first multiplied by `2**shift`. In those terms the bound is `radius`, to within a
    rounding, and there are `inverse` steps to 1.
    """

    power: int
    unit: Fraction
    shift: int
    radius: float
    inverse: float

    def steps(self, vectors: Array) -> Array:
        """Vectors along the first axis, in whole steps.

        With n entries and u = 2**-53, the computed norm is at least (1 - (n + 1) u) times the true
        one; squares that underflow add up to far less than u times the radius squared. The radius,
        the margin, the quotient and the product are four more roundings. The margin is more than
        twice all that, so the scaled vector is inside the ball, and truncating only shrinks it.
        """
        if self.shift:
            vectors = np.ldexp(vectors, self.shift)
        norms = self._norms(vectors)
        if norms.size and not np.isfinite(norms.max()):
            vectors = np.where(np.isfinite(norms), vectors, _tamed(vectors))
            norms = self._norms(vectors)
        radius = self.radius * (1 - (len(vectors) + 8) * 2.0**-52)
        steps = vectors * (radius * self.inverse / np.maximum(norms, radius))
        return np.asarray(np.trunc(steps, out=steps))

    def _norms(self, vectors: Array) -> Array:
        if self.power == 1:
            return np.asarray(total(np.abs(vectors), 0))
        return np.asarray(np.sqrt(total(vectors * vectors, 0)))


@lru_cache(maxsize=256)
def ball(power: int, bound: Rational) -> Ball:
    exponent = _grid_exponent(Fraction(bound))
    shift = -exponent if abs(exponent) > _TAME_EXPONENT else 0
    radius = float(bound * Fraction(2) ** shift)
    return Ball(power, Fraction(2) ** exponent, shift, radius, 2.0 ** -(exponent + shift))


def _tamed(vectors: Array) -> Array:
    """NaN as 0, and a vector whose norm would overflow as a shorter one, still beyond any bound."""
    vectors = np.nan_to_num(vectors)
    largest = np.abs(vectors).max(axis=0)
    return np.where(largest > _HUGE, vectors / largest * _HUGE, vectors)
