"""Arrays of exact rationals: what private numbers are between the tables and the noise.

A sensitivity is a fact about real arithmetic, so nothing here may round. Each operation tries
float64 and checks that the result is exact. If it is not, a large array becomes a short unevaluated
sum of float arrays, and any other starts again on Python integers. Which form an array is in
depends on the data, so only its exact value may reach a release.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.floats import all_true, exact_product, rounded_once
from fuzzc_runtime.core.exact.terms import (
    Term,
    Terms,
    compacted,
    estimate,
    is_short,
    joined,
    limbs,
    mapped,
    summable,
)

Rational = int | Fraction

LARGEST_FLOAT = sys.float_info.max
_WHOLE_FLOATS = 2**53  # every integer up to this size is a float
_ONE = Fraction(1)
_MANY = 256  # with fewer entries, Python's integers are as quick as a sum of terms


class Exact:
    """The numbers `values * unit`, where `unit` is a positive fraction.

    `values` holds finite float64, each taken as the exact number it is, or Python integers in an
    object array. It may be shared with other arrays, so it is never written to.

    A finite `top` is an int, and says that the floats are whole and no larger, as counts are. Sums
    and multiples of them that stay within 2**53 need no check.
    """

    __slots__ = ("top", "unit", "values")
    __array_ufunc__ = None  # NumPy must defer to the reflected operators below

    def __init__(self, values: Any, unit: Fraction, top: float = math.inf) -> None:
        # NumPy hands back a bare scalar where a 0-d array went in.
        self.values: Array = np.asarray(values, object if isinstance(values, int) else None)
        self.unit = unit
        self.top = top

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
        array = np.asarray(x)
        if array.dtype.kind not in "iu":
            return Exact(_values_of(array), _ONE)
        top = max(int(array.max(initial=0)), -int(array.min(initial=0)))
        if top > _WHOLE_FLOATS:
            return Exact(array.astype(object), _ONE)
        return Exact(array.astype(np.float64), _ONE, top)

    @property
    def shape(self) -> Shape:
        return self.values.shape

    @property
    def in_floats(self) -> bool:
        """Whether `values` is in the fast form."""
        return self.values.dtype.kind == "f"

    @property
    def terms(self) -> Terms:
        """Float arrays of this shape that add up to these numbers; none in the integer form."""
        return [Term(self.values, self.unit)] if self.in_floats else []

    def __repr__(self) -> str:
        return f"Exact({self.values!r}, {self.unit!r})"

    def __getitem__(self, index: Any) -> Exact:
        return Exact(self.values[index], self.unit, self.top)

    def rearranged(self, move: Callable[[Array], Array]) -> Exact:
        """Apply a function that only moves or copies entries, such as a reshape."""
        return Exact(move(self.values), self.unit, self.top)

    def __add__(self, other: Any) -> Exact:
        parts = [self, Exact.of(other)]
        if not parts[1].shape and not parts[1].values:
            return self
        if floats := _aligned_floats(parts):
            (a, b), unit, top = floats
            if top < math.inf:
                return Exact(a + b, unit, top)
            with np.errstate(all="ignore"):
                total = a + b
                # Taking the larger operand from a rounded sum is exact, so this shows any loss.
                if all_true((total - a == b) & (total - b == a)):
                    return Exact(total, unit)
        if sums := _as_sums(parts):
            return _sum_of([*sums[0], *sums[1]])
        (a, b), unit = _aligned_integers(parts)
        return Exact(a + b, unit)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Exact:
        return self + -Exact.of(other)

    def __rsub__(self, other: Any) -> Exact:
        return Exact.of(other) - self

    def __neg__(self) -> Exact:
        return Exact(-self.values, self.unit, self.top)

    def __abs__(self) -> Exact:
        return Exact(abs(self.values), self.unit)

    def __mul__(self, factor: Rational) -> Exact:
        factor = _rational(factor)
        if factor == 0:
            return Exact(np.zeros(self.shape), _ONE)
        if factor < 0:
            return Exact(-self.values, self.unit * -factor)
        return Exact(self.values, self.unit * factor, self.top)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Rational) -> Exact:
        return self * (_ONE / _rational(divisor))

    def minimum(self, other: Any) -> Exact:
        return _extreme([self, Exact.of(other)], greatest=False)

    def maximum(self, other: Any) -> Exact:
        return _extreme([self, Exact.of(other)], greatest=True)

    def clip(self, lo: Rational | None, hi: Rational | None) -> Exact:
        """Clip to [lo, hi], where None is no bound."""
        raised = self if lo is None else self.maximum(lo)
        return raised if hi is None else raised.minimum(hi)

    def total(self, axis: int) -> Exact:
        return self._summed(axis, lambda values: values.sum(axis))

    def cumsum(self, axis: int) -> Exact:
        if self.top * self.shape[axis] <= _WHOLE_FLOATS and self.values.size >= _MANY:
            # Each float must wait four times as long for the one before it.
            sums = self.values.astype(np.int64).cumsum(axis)
            return Exact(sums.astype(np.float64), self.unit, self.top * self.shape[axis])
        return self._summed(axis, lambda values: values.cumsum(axis))

    @staticmethod
    def where(condition: Any, a: Any, b: Any) -> Exact:
        parts = [Exact.of(a), Exact.of(b)]
        return _picked(parts, lambda values: np.where(condition, *values), condition)

    @staticmethod
    def stack(parts: Sequence[Any], axis: int) -> Exact:
        """Broadcast the parts against each other and join them along a new axis."""
        exact = [Exact.of(part) for part in parts]
        return _picked(exact, lambda values: np.stack(np.broadcast_arrays(*values), axis))

    def to_float(self) -> Array:
        """The nearest float64, ties to even, saturating at the largest; never -0.0."""
        rounded = rounded_once(self.values, self.unit) if self.in_floats else None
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
            if all_true(abs(rounded) < _WHOLE_FLOATS):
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
        if self.values.size == 1:
            above, below = self.values.item().as_integer_ratio()
            return Exact(np.array(above, object).reshape(self.shape), self.unit / below)
        mantissas, exponents = np.frexp(self.values.reshape(-1))
        digits = (mantissas * _WHOLE_FLOATS).astype(np.int64)
        nonzero = digits != 0
        spare = np.bitwise_count((digits & -digits) - 1).astype(np.int64)  # trailing zeros
        exponents = exponents + spare - 53
        least = int(exponents.min(where=nonzero, initial=0))
        shifts = np.where(nonzero, exponents - least, 0)
        integers = (digits >> spare).astype(object) << shifts.astype(object)
        return Exact(integers.reshape(self.shape), self.unit / 2**-least)

    def _summed(self, axis: int, add: Callable[[Array], Array]) -> Exact:
        if self.top < math.inf and (top := self.top * self.shape[axis]) <= _WHOLE_FLOATS:
            return Exact(add(self.values), self.unit, top)
        if pieces := summable(self.terms, axis, may_cut=math.prod(self.shape) >= _MANY):
            return _sum_of(mapped(pieces, add))
        whole = self.in_integers()
        return Exact(add(whole.values), whole.unit)


class _Sum(Exact):
    """An unevaluated sum of terms of one shape. Reading `values` or `unit` evaluates it."""

    top = math.inf

    def __init__(self, terms: Terms) -> None:
        self._terms = terms

    @cached_property
    def _evaluated(self) -> Exact:
        return _added(self._terms)

    @property
    def values(self) -> Array:  # type: ignore[override]
        return self._evaluated.values

    @property
    def unit(self) -> Fraction:  # type: ignore[override]
        return self._evaluated.unit

    @property
    def shape(self) -> Shape:
        return self._terms[0].values.shape

    @property
    def in_floats(self) -> bool:
        return False

    @property
    def terms(self) -> Terms:
        return self._terms

    def __reduce__(self) -> tuple[type[_Sum], tuple[Terms]]:
        return _Sum, (self._terms,)

    def __getitem__(self, index: Any) -> Exact:
        return self.rearranged(lambda values: values[index])

    def rearranged(self, move: Callable[[Array], Array]) -> Exact:
        return _sum_of(mapped(self._terms, move))

    def in_integers(self) -> Exact:
        return self._evaluated

    def __neg__(self) -> Exact:
        return _Sum(mapped(self._terms, np.negative))

    def __abs__(self) -> Exact:
        signs = 1.0 - 2.0 * _is_negative(self._terms)
        return _Sum(mapped(self._terms, lambda values: values * signs))

    def __mul__(self, factor: Rational) -> Exact:
        products = [Exact(*term) * factor for term in self._terms]
        return _sum_of([Term(p.values, p.unit) for p in products]) if factor else products[0]

    __rmul__ = __mul__


def _sum_of(terms: Terms) -> Exact:
    """The best form for terms of one shape. Capping their number keeps long chains linear."""
    if not is_short(terms):
        terms = compacted(terms)
    if len(terms) == 1:
        return Exact(*terms[0])
    if not is_short(terms) or terms[0].values.size < _MANY:
        return _added(terms)
    return _Sum(terms)


def _added(terms: Terms) -> Exact:
    integers, unit = _aligned_integers([Exact(*term) for term in terms])
    return Exact(sum(integers[1:], integers[0]), unit)


def _as_sums(parts: Sequence[Exact], beside: Any = False) -> list[Terms] | None:
    """Each part's terms, broadcast with the others and `beside`; None if integers are better."""
    shapes = {part.shape for part in parts} | {np.shape(beside)}
    shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else shapes.pop()
    if math.prod(shape) < _MANY:
        return None
    sums: list[Terms] = []
    for part in parts:
        terms: Terms | None = part.terms
        if not terms and part.values.size < math.prod(shape):
            terms = limbs(part.values, part.unit)
        if not terms:
            return None
        sums.append(mapped(terms, lambda values: np.broadcast_to(values, shape)))
    return sums


def _picked(
    parts: Sequence[Exact], pick: Callable[[list[Array]], Array], beside: Any = False
) -> Exact:
    """Apply a function that broadcasts the parts with `beside`, and only copies their entries."""
    floats = _aligned_floats(parts)
    if not floats and (sums := _as_sums(parts, beside)) and (terms := joined(sums, pick)):
        return _sum_of(terms)
    values, unit = floats[:2] if floats else _aligned_integers(parts)
    return Exact(pick(values), unit)


def _extreme(parts: Sequence[Exact], greatest: bool) -> Exact:
    floats = _aligned_floats(parts)
    if not floats and (sums := _as_sums(parts)):
        first_is_less = _is_negative([*sums[0], *mapped(sums[1], np.negative)])
        return Exact.where(first_is_less ^ greatest, *parts)
    (a, b), unit, top = floats or (*_aligned_integers(parts), math.inf)
    return Exact(np.maximum(a, b) if greatest else np.minimum(a, b), unit, top)


def _is_negative(terms: Terms) -> Array:
    """Where a sum is below 0: by its estimate, and in integers where that leaves a doubt."""
    total, error = estimate(terms)
    negative: Array = total < 0
    doubtful = ~(np.abs(total, total) > error)
    if doubtful.any():
        # Most doubts are plain ties, as of a clipped value with its bound, which cancel here.
        close = compacted(mapped(terms, lambda values: values[doubtful]))
        untied = np.any([values != 0 for values, _ in close], axis=0)
        settled = np.zeros_like(untied)
        settled[untied] = _added(mapped(close, lambda values: values[untied])).values < 0
        negative[doubtful] = settled
    return negative


def _rational(number: Rational) -> Rational:
    """Turn a NumPy integer, which could wrap around inside a fraction, into a Python one."""
    return number if isinstance(number, Fraction) else operator.index(number)


def _values_of(array: Array) -> Any:
    kind = array.dtype.kind
    if kind == "O":
        return np.frompyfunc(lambda entry: int(operator.index(entry)), 1, 1)(array)
    with np.errstate(all="ignore"):
        floats = array.astype(np.float64, copy=False)
        return floats if kind != "f" or all_true(np.isfinite(floats)) else np.nan_to_num(floats)


def _clipped(integers: Array, lo: int, hi: int) -> Array:
    clipped: Array = np.minimum(np.maximum(integers, np.array(lo, object)), np.array(hi, object))
    return clipped


def aligned(parts: Sequence[Exact]) -> tuple[list[Array], Fraction]:
    """The parts' values in one form and one unit, so that they can be compared."""
    floats = _aligned_floats(parts)
    return floats[:2] if floats else _aligned_integers(parts)


def _aligned_floats(parts: Sequence[Exact]) -> tuple[list[Array], Fraction, float] | None:
    """The values in one unit, that unit, and a `top` for their sum."""
    if not all(part.in_floats for part in parts):
        return None
    unit, factors = _common_unit(parts)
    scaled = list(zip(parts, factors, strict=True))
    whole = all(p.top < math.inf and n <= _WHOLE_FLOATS for p, n in scaled)
    if whole and (top := sum(p.top * n for p, n in scaled)) <= _WHOLE_FLOATS:
        return [p.values if n == 1 else p.values * float(n) for p, n in scaled], unit, top
    products = [exact_product(p.values, n) for p, n in scaled]
    exact = [product for product in products if product is not None]
    return (exact, unit, math.inf) if len(exact) == len(parts) else None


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
