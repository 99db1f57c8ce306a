"""Clipping each row and rounding it to a grid, so that it can be added as a whole number.

Rounding never carries a row outside its bounds, so the sensitivity in the type is exact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.axes import total
from fuzzc_runtime.core.exact.entrywise import nan_as_zero, to_real
from fuzzc_runtime.core.exact.rationals import Rational
from fuzzc_runtime.core.sums.totals import WEIGHT_BITS

_TAME_EXPONENT = 300
"""Numbers near a bound within 2**±300, and their squares, are far from under- and overflow."""

_HUGE_EXPONENT = 450
_LARGEST_FACTOR = 2.0**100


def _grid_exponent(largest: Fraction) -> int:
    """The e for which `largest / 2**e` lies in (2**34, 2**36)."""
    return largest.numerator.bit_length() - largest.denominator.bit_length() - (WEIGHT_BITS - 1)


def _shift(exponent: int) -> int:
    """What brings a grid into the tame range. Two to this power may be too large for a float."""
    return -exponent if abs(exponent) > _TAME_EXPONENT else 0


@dataclass(frozen=True)
class Interval:
    """The multiples of `unit` inside the author's bounds.

    They run from `least` to `most` units, and a unit times `2**shift * factor` is `step`, a power
    of two. Clipping comes after that product, so no error in it can break the bounds.
    """

    unit: Fraction
    shift: int
    factor: float
    step: float
    least: int
    most: int

    @cached_property
    def _anchor(self) -> float:
        """Floats near this lie one step apart, and their bits count up by one."""
        return 1.5 * 2**52 * self.step

    @cached_property
    def bias(self) -> int:
        return int(np.float64(self._anchor).view(np.int64))

    def steps(self, values: Array, may_be_nan: bool) -> Array:
        """Each value's number of steps, plus `bias`.

        Adding the anchor rounds to the nearest step. The bits are then clipped as integers, which
        keeps any float at all inside the bounds, even a NaN that was said not to be there.
        """
        values = nan_as_zero(values) if may_be_nan else values
        values = np.ldexp(values, self.shift) if self.shift else values
        scaled = values if self.factor == 1 else values * self.factor
        steps = np.asarray(scaled + self._anchor).view(np.int64)
        return steps.clip(self.bias + self.least, self.bias + self.most, out=steps)


@lru_cache(maxsize=256)
def interval(lo: Rational, hi: Rational) -> Interval:
    largest = max(abs(Fraction(lo)), abs(Fraction(hi)))
    exponent = _grid_exponent(largest)
    unit = Fraction(2) ** exponent
    shift = _shift(exponent)
    step = 2.0 ** (exponent + shift)
    if math.ceil(lo / unit) > math.floor(hi / unit):
        unit = largest / 2 ** (WEIGHT_BITS - 1)  # bounds too close to hold a point of that grid
    factor = float(Fraction(2) ** exponent / unit)
    return Interval(unit, shift, factor, step, math.ceil(lo / unit), math.floor(hi / unit))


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

    def steps(self, vectors: Array, norms: Array, factors: Array, depth: int = 1) -> Array:
        """The `clipped` vectors in whole steps. Truncating only shrinks them."""
        steps = self.clipped(vectors, norms, factors, depth)
        return np.asarray(np.trunc(steps, out=steps))

    def clipped(self, vectors: Array, norms: Array, factors: Array, depth: int = 1) -> Array:
        """`vectors * factors`, in units and inside the ball. They lie along the first `depth` axes.

        With n entries and u = 2**-53, a computed norm is at least (1 - (n + 1) u) times the true
        one; what underflows in it, even times a factor, is far less than u times the radius. Six
        more roundings follow. The margin is twice all that, so the scaled vector is inside. A
        norm of norms errs no more: an axis of m > 1 entries adds at most m u, and one of 1 nothing.
        """
        lead = vectors.shape[:depth]
        vectors = vectors.reshape(math.prod(lead), *vectors.shape[depth:])
        lengths = norms * np.abs(factors)
        plain = np.isfinite(lengths) & (np.abs(factors) <= _LARGEST_FACTOR) & (self.shift == 0)
        if not plain.all():
            tamed = _tamed(vectors * factors, self.shift)
            vectors, factors = np.where(plain, vectors, tamed), np.where(plain, factors, 1.0)
            lengths = np.where(plain, lengths, _NORMS[self.power](tamed, 0))
        radius = self.radius * (1 - (len(vectors) + 8) * 2.0**-52)
        scaled = vectors * (factors * (radius * self.inverse / np.maximum(lengths, radius)))
        return np.asarray(scaled.reshape(*lead, *scaled.shape[1:]))


def norm_l1(vectors: Array, axis: int) -> Array:
    return np.asarray(total(np.abs(to_real(vectors)), axis))


def norm_l2(vectors: Array, axis: int) -> Array:
    return np.asarray(np.sqrt(total(np.square(to_real(vectors)), axis)))


_NORMS = {1: norm_l1, 2: norm_l2}


@lru_cache(maxsize=256)
def ball(power: int, bound: Rational) -> Ball:
    exponent = _grid_exponent(Fraction(bound))
    shift = _shift(exponent)
    radius = float(bound * Fraction(2) ** shift)
    return Ball(power, Fraction(2) ** exponent, shift, radius, 2.0 ** -(exponent + shift))


def _tamed(vectors: Array, shift: int) -> Array:
    """`vectors * 2**shift`, with NaN as 0 and an infinity as the largest float.

    A vector whose norm would overflow keeps its direction and is shorter, though still beyond any
    bound.
    """
    vectors = np.nan_to_num(vectors)
    _, exponents = np.frexp(np.abs(vectors).max(axis=0))
    return np.asarray(np.ldexp(vectors, np.minimum(shift, _HUGE_EXPONENT - exponents)))
