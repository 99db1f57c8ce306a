"""Sums that get no noise: of one person's rows, of a bag inside a row, or of a public table.

Nothing is rounded to the scale of the bounds, so wide bounds cost no accuracy. The total in each
lane and group depends on its own rows alone, wherever they lie and however they are cut in blocks.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.axes import flat, shape_of
from fuzzc_runtime.core.exact.entrywise import nan_as_zero, to_real
from fuzzc_runtime.core.exact.rationals import Rational
from fuzzc_runtime.core.sums import clipping
from fuzzc_runtime.core.sums.accumulators import Accumulator
from fuzzc_runtime.core.sums.totals import Totals, slot_of

_DIGITS, _BITS, _LOWEST = 3, 28, -1020
"""Digits reach at least 56 bits below the largest row, and int64 holds the sum of 2**35 of them."""


class _Binned(NamedTuple):
    """Sums of digits at fixed binary places, from the place `2**top` of the largest row down.

    No digit depends on `top`, so a place that is dropped late leaves the same sums as one that was
    never kept. This is binned summation, which gives one total in any order.
    """

    top: Array
    digits: Array

    def plus(self, other: _Binned) -> _Binned:
        top = np.maximum(self.top, other.top)
        return _Binned(top, self._below(top) + other._below(top))

    def _below(self, top: Array) -> Array:
        digits = self.digits
        for step in range(_DIGITS):
            if (rises := top > self.top + step * _BITS).any():
                digits = np.where(rises, [np.zeros_like(digits[0]), *digits[:-1]], digits)
        return digits

    def total(self) -> Array:
        parts = (x * 2.0 ** (-at * _BITS) for at, x in enumerate(self.digits))
        return np.asarray(np.ldexp(sum(parts), self.top))


class _Sum(Accumulator):
    """Totals of finite floats, each of which stands for itself times `2**exponent`.

    Rows are `in_order` if those of each total come in an order that they alone decide, as a
    person's do. They are then added one after another, and two such sums cannot be merged.
    """

    def __init__(self, groups: Sequence[int], in_order: bool, exponent: int = 0) -> None:
        super().__init__(groups)
        self._in_order, self._exponent = in_order, exponent
        self._running: Array | None = None
        self._binned: _Binned | None = None
        self._listed: Any = (..., *(slice(size) for size in groups))

    def _add(self, count: int, rows: Array, where: Any, by: Sequence[Any]) -> None:
        shape = shape_of(count, rows, where, *by)
        rows = np.broadcast_to(rows if where is None or np.all(where) else rows * where, shape)
        if self._in_order:
            self._running = self._scattered(np.add, rows, by, self._running)
        else:
            block = self._digits(rows, by)
            self._binned = self._binned.plus(block) if self._binned else block

    def _scattered(
        self, fold: np.ufunc, rows: Array, by: Sequence[Any], into: Array | None = None
    ) -> Array:
        """`ufunc.at` goes row by row, where `sum` would pair rows up by their places in memory.

        So does `bincount`, which lets other threads run meanwhile.
        """
        shape = (*rows.shape[:-1], *(size + 1 for size in self.groups))
        if into is None and by and fold is np.add and rows.dtype.kind == "f" and rows.size:
            slots = flat(self._slots(rows, by), rows.shape)
            return np.bincount(slots, rows.reshape(-1), math.prod(shape)).reshape(shape)
        into = np.zeros(shape, rows.dtype) if into is None else into
        if by or into.size < rows.shape[-1]:
            fold.at(into.reshape(-1), flat(self._slots(rows, by), rows.shape), rows.reshape(-1))
        else:
            for row in np.moveaxis(rows, -1, 0):
                fold(into, row, out=into)
        return into

    def _slots(self, rows: Array, by: Sequence[Any]) -> Any:
        lanes = math.prod(rows.shape[:-1])
        if by and lanes == 1:
            return slot_of(by, self.groups)
        lane = np.arange(lanes).reshape(*rows.shape[:-1], 1)
        return slot_of([lane, *by], [lanes, *self.groups])

    def _digits(self, rows: Array, by: Sequence[Any]) -> _Binned:
        rest = np.abs(rows)
        largest = self._scattered(np.maximum, rest, by) if by else rest.max(axis=-1, initial=0)
        exponent = np.frexp(np.maximum(largest, 2.0**_LOWEST))[1] - 1
        top = np.asarray(exponent - (exponent - _LOWEST) % _BITS)
        scale = np.asarray(np.ldexp(1.0, -top))
        np.multiply(rows, scale.take(self._slots(rows, by)) if by else scale[..., None], out=rest)
        digit, sums = np.empty_like(rest), []
        for at in range(_DIGITS):
            if at:
                rest -= digit
                rest *= 2.0**_BITS
            totals = Totals(self.groups)
            totals.add(rows.shape[-1], np.trunc(rest, out=digit), None, by)
            sums.append(totals.result())
        return _Binned(top[self._listed], np.array(sums, np.int64))

    def fresh(self) -> Self:
        like = copy.copy(self)
        like._running = like._binned = None
        return like

    def merged(self, other: Self) -> Self:
        assert not self._in_order
        both, mine, theirs = self.fresh(), self._binned, other._binned
        both._binned = mine.plus(theirs) if mine and theirs else mine or theirs
        return both

    def result(self) -> Array:
        if self._binned:
            return np.asarray(np.ldexp(self._binned.total(), self._exponent))
        assert self._running is not None
        total = self._running[self._listed]
        return np.asarray(np.ldexp(total, self._exponent) if self._exponent else total)


class FloatSum(_Sum):
    def __init__(
        self, lo: Rational, hi: Rational, groups: Sequence[int] = (), in_order: bool = False
    ) -> None:
        super().__init__(groups, in_order)
        self._bounds = float(lo), float(hi)

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        clipped = nan_as_zero(to_real(values[0])).clip(*self._bounds)
        self._add(count, np.asarray(clipped), where, by)


class FloatTotal(_Sum):
    """A sum with no bounds, in which infinities and NaN count as they do under `+`.

    No order changes the sum of those, so they are kept beside the binned sum of the rest.
    """

    def __init__(self, groups: Sequence[int] = (), in_order: bool = False) -> None:
        super().__init__(groups, in_order)

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        rows = np.asarray(values[0]) if where is None else np.where(where, values[0], 0)
        if not self._in_order:
            finite = np.isfinite(rows)
            self._add(count, np.where(finite, rows, 0), None, by)
            rows = np.where(finite, 0, rows)
        rows = np.broadcast_to(rows, shape_of(count, rows, *by))
        self._running = self._scattered(np.add, rows, by, self._running)

    def merged(self, other: Self) -> Self:
        both = self.fresh() if self._in_order else super().merged(other)
        sums = [x._running for x in (self, other) if x._running is not None]
        both._running = np.add.reduce(sums) if sums else None
        return both

    def result(self) -> Array:
        assert self._running is not None
        running = self._running[self._listed]
        return np.where(running == 0, super().result(), running)


class IntTotal(FloatTotal):
    """The same of whole numbers. They wrap as under `+`, so every order gives one sum."""

    def __init__(self, groups: Sequence[int] = ()) -> None:
        super().__init__(groups, in_order=True)


class _VectorSum(_Sum):
    """Its values are vectors along the first `depth` axes, their norms, and a factor for each."""

    power: ClassVar[int]

    def __init__(
        self, bound: Rational, groups: Sequence[int] = (), in_order: bool = False, depth: int = 1
    ) -> None:
        self._ball, self._depth = clipping.ball(self.power, bound), depth
        unit = self._ball.unit
        exponent = unit.numerator.bit_length() - unit.denominator.bit_length()
        super().__init__(groups, in_order, exponent)

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        vectors, norms, factors = map(to_real, values)
        self._add(count, self._ball.clipped(vectors, norms, factors, self._depth), where, by)


class FloatSumL1(_VectorSum):
    power = 1


class FloatSumL2(_VectorSum):
    power = 2
