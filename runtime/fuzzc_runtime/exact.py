"""Arrays of exact rationals: what private numbers are between the tables and the noise.

A sensitivity is a fact about real arithmetic, so nothing here may round. Each operation tries
float64, checks that the result is exact, and otherwise starts again on Python integers. Which form
an array is in depends on the data, so only its exact value may reach a release.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fuzzc_runtime.arrays import Array, Shape

Rational = int | Fraction

LARGEST_FLOAT = sys.float_info.max
_WHOLE_FLOATS = 2**53  # every integer up to this size is a float
_ONE = Fraction(1)


class Exact:
    """The numbers `values * unit`, where `unit` is a positive fraction.

    `values` holds finite float64, each taken as the exact number it is, or Python integers in an
    object array. It may be shared with other arrays, so it is never written to.
    """

    __slots__ = ("unit", "values")
    __array_ufunc__ = None  # NumPy must defer to the reflected operators below

    def __init__(self, values: Any, unit: Fraction) -> None:
        # NumPy hands back a bare scalar where a 0-d array went in.
        self.values: Array = np.asarray(values, object if isinstance(values, int) else None)
        self.unit = unit

    @staticmethod
    def of(x: Any) -> Exact:
        """Take a number or an array exactly. NaN counts as 0, an infinity as the largest float."""
        if isinstance(x, Exact):
            return x
        if isinstance(x, float) and math.isfinite(x):
            return Exact(x, _ONE)
        if isinstance(x, np.integer):
            x = int(x)
        if isinstance(x, int | Fraction):
            if x.denominator == 1 and abs(x.numerator) <= _WHOLE_FLOATS:
                return Exact(float(x), _ONE)
            return Exact(1.0 if x > 0 else -1.0, abs(Fraction(x)))
        return Exact(_values_of(np.asarray(x)), _ONE)

    @property
    def shape(self) -> Shape:
        return self.values.shape

    @property
    def in_floats(self) -> bool:
        """Whether `values` is in the fast form."""
        return self.values.dtype.kind == "f"

    def __repr__(self) -> str:
        return f"Exact({self.values!r}, {self.unit!r})"

    def __getitem__(self, index: Any) -> Exact:
        return Exact(self.values[index], self.unit)

    def rearranged(self, move: Callable[[Array], Array]) -> Exact:
        """Apply a function that only moves or copies entries, such as a reshape."""
        return Exact(move(self.values), self.unit)

    def __add__(self, other: Any) -> Exact:
        (a, b), unit = aligned([self, Exact.of(other)])
        if a.dtype.kind == "f":
            with np.errstate(all="ignore"):
                total = a + b
                # Taking the larger operand from a rounded sum is exact, so this shows any loss.
                if _all((total - a == b) & (total - b == a)):
                    return Exact(total, unit)
            (a, b), unit = _aligned_integers([Exact(a, unit), Exact(b, unit)])
        return Exact(a + b, unit)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Exact:
        return self + -Exact.of(other)

    def __rsub__(self, other: Any) -> Exact:
        return Exact.of(other) - self

    def __neg__(self) -> Exact:
        return Exact(-self.values, self.unit)

    def __abs__(self) -> Exact:
        return Exact(abs(self.values), self.unit)

    def __mul__(self, factor: Rational) -> Exact:
        factor = _rational(factor)
        if factor == 0:
            return Exact(np.zeros(self.shape), _ONE)
        if factor < 0:
            return Exact(-self.values, self.unit * -factor)
        return Exact(self.values, self.unit * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Rational) -> Exact:
        return self * (_ONE / _rational(divisor))

    def minimum(self, other: Any) -> Exact:
        (a, b), unit = aligned([self, Exact.of(other)])
        return Exact(np.minimum(a, b), unit)

    def maximum(self, other: Any) -> Exact:
        (a, b), unit = aligned([self, Exact.of(other)])
        return Exact(np.maximum(a, b), unit)

    def clip(self, lo: Rational | None, hi: Rational | None) -> Exact:
        """Clip to [lo, hi], where None is no bound."""
        raised = self if lo is None else self.maximum(lo)
        return raised if hi is None else raised.minimum(hi)

    def total(self, axis: int) -> Exact:
        terms = self._summable(axis)
        return Exact(terms.values.sum(axis), terms.unit)

    def cumsum(self, axis: int) -> Exact:
        terms = self._summable(axis)
        return Exact(terms.values.cumsum(axis), terms.unit)

    @staticmethod
    def where(condition: Any, a: Any, b: Any) -> Exact:
        (chosen, other), unit = aligned([Exact.of(a), Exact.of(b)])
        return Exact(np.where(condition, chosen, other), unit)

    @staticmethod
    def stack(parts: Sequence[Any], axis: int) -> Exact:
        """Broadcast the parts against each other and join them along a new axis."""
        values, unit = aligned([Exact.of(part) for part in parts])
        return Exact(np.stack(np.broadcast_arrays(*values), axis), unit)

    def to_float(self) -> Array:
        """The nearest float64, ties to even, saturating at the largest; never -0.0."""
        rounded = _rounded_once(self.values, self.unit) if self.in_floats else None
        if rounded is None:
            whole = self.in_integers()
            above, below = whole.unit.as_integer_ratio()
            limit = int(LARGEST_FLOAT) * below
            # Python rounds a quotient of integers correctly.
            quotients = _clipped(whole.values.reshape(-1) * above, -limit, limit) / below
            rounded = quotients.astype(np.float64).reshape(self.shape)
        return np.asarray(np.maximum(np.minimum(rounded, LARGEST_FLOAT), -LARGEST_FLOAT) + 0.0)

    def to_int(self) -> Array:
        """Whole values as int64, saturating."""
        if self.in_floats:
            rounded = self.values if self.unit == 1 else self.to_float()
            if _all(abs(rounded) < _WHOLE_FLOATS):
                return rounded.astype(np.int64)
        whole = self.in_integers()
        above, below = whole.unit.as_integer_ratio()
        quotients = whole.values.reshape(-1) * above // below
        return _clipped(quotients, -(2**63), 2**63 - 1).reshape(self.shape).astype(np.int64)

    def fractions(self) -> Array:
        """An object array of `Fraction`. Slow: for tests and for the few lanes in doubt."""
        entries = [Fraction(value) * self.unit for value in self.values.reshape(-1).tolist()]
        return np.array(entries, object).reshape(self.shape)

    def in_integers(self) -> Exact:
        """The same numbers in the general form."""
        if not self.in_floats:
            return self
        mantissas, exponents = np.frexp(self.values.reshape(-1))
        digits = (mantissas * _WHOLE_FLOATS).astype(np.int64)
        nonzero = digits != 0
        spare = np.bitwise_count((digits & -digits) - 1).astype(np.int64)  # trailing zeros
        exponents = exponents + spare - 53
        least = int(exponents.min(where=nonzero, initial=0))
        shifts = np.where(nonzero, exponents - least, 0)
        integers = (digits >> spare).astype(object) << shifts.astype(object)
        return Exact(integers.reshape(self.shape), self.unit / 2**-least)

    def _summable(self, axis: int) -> Exact:
        """A form in which every partial sum along `axis` is exact, in any order."""
        if not self.in_floats:
            return self
        largest = float(abs(self.values).max(initial=0.0))
        top = math.frexp(largest)[1] + self.shape[axis].bit_length()
        if top < 1024:
            # Sums stay below 2**top, where every multiple of `step` is a float.
            step = math.ldexp(1.0, max(top - 53, -1074))
            with np.errstate(all="ignore"):
                if _all(np.rint(self.values / step) * step == self.values):
                    return self
        return self.in_integers()


def _all(conditions: Array) -> bool:
    """As `conditions.all()`, which takes several times as long on a single entry."""
    return bool(np.count_nonzero(conditions) == conditions.size)


def _rational(number: Rational) -> Rational:
    """Turn a NumPy integer, which could wrap around inside a fraction, into a Python one."""
    return number if isinstance(number, Fraction) else operator.index(number)


def _values_of(array: Array) -> Any:
    kind = array.dtype.kind
    if kind == "O":
        return np.frompyfunc(lambda entry: int(operator.index(entry)), 1, 1)(array)
    if kind in "iu" and max(int(array.max(initial=0)), -int(array.min(initial=0))) > _WHOLE_FLOATS:
        return array.astype(object)
    with np.errstate(all="ignore"):
        floats = array.astype(np.float64, copy=False)
        return floats if kind != "f" or _all(np.isfinite(floats)) else np.nan_to_num(floats)


def _clipped(integers: Array, lo: int, hi: int) -> Array:
    clipped: Array = np.minimum(np.maximum(integers, np.array(lo, object)), np.array(hi, object))
    return clipped


def aligned(parts: Sequence[Exact]) -> tuple[list[Array], Fraction]:
    """The parts' values in one form and one unit, so that they can be compared."""
    if all(part.in_floats for part in parts):
        unit, factors = _common_unit(parts)
        products = [_exact_product(p.values, n) for p, n in zip(parts, factors, strict=True)]
        exact = [product for product in products if product is not None]
        if len(exact) == len(parts):
            return exact, unit
    return _aligned_integers(parts)


def _aligned_integers(parts: Sequence[Exact]) -> tuple[list[Array], Fraction]:
    wholes = [part.in_integers() for part in parts]
    unit, factors = _common_unit(wholes)
    return [
        whole.values if factor == 1 else np.asarray(whole.values * factor, object)
        for whole, factor in zip(wholes, factors, strict=True)
    ], unit


def _common_unit(parts: Sequence[Exact]) -> tuple[Fraction, list[int]]:
    """The largest unit that divides each part's, and how many times it does."""
    ratios = [part.unit.as_integer_ratio() for part in parts]
    if ratios.count(ratios[0]) == len(ratios):
        return parts[0].unit, [1] * len(parts)
    above = math.gcd(*(n for n, _ in ratios))
    below = math.lcm(*(d for _, d in ratios))
    return Fraction(above, below), [n // above * (below // d) for n, d in ratios]


def _exact_product(values: Array, factor: int) -> Array | None:
    """`values * factor` for a positive integer, or None unless that is surely exact in float64."""
    if factor == 1:
        return values
    if not _is_float(factor):
        return None
    # The odd part of the factor lengthens a significand; there must be zeros to make room.
    growth = (factor // (factor & -factor) - 1).bit_length()
    if growth and np.count_nonzero(values.view(np.uint64) & np.uint64(2**growth - 1)):
        return None
    with np.errstate(all="ignore"):
        product = np.asarray(values * float(factor))
    return product if _all(np.isfinite(product)) else None


def _is_float(number: int) -> bool:
    return number.bit_length() < 1024 and float(number) == number


def _rounded_once(values: Array, unit: Fraction) -> Array | None:
    """`values * unit` by a single float64 rounding, or None if it would take two."""
    above, below = unit.as_integer_ratio()
    if above == below:
        return values
    if not (_is_float(above) and _is_float(below)):
        return None
    with np.errstate(all="ignore"):
        if below.bit_count() == 1:
            return values * (above / below)
        product = _exact_product(values, above)
        return None if product is None else product / float(below)
