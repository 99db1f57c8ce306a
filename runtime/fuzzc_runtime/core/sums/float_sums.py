"""Sums that get no noise: of one person's rows, of a bag inside a row, or of a public table.

Nothing is rounded to the scale of the bounds, so wide bounds cost no accuracy. Each float is cut
into digits at fixed binary places, and each place is added up as whole numbers (a Kulisch
accumulator). So a total depends on its own rows alone, in whatever order and blocks they come.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.entrywise import nan_as_zero, to_real
from fuzzc_runtime.core.exact.rationals import Rational
from fuzzc_runtime.core.sums import clipping
from fuzzc_runtime.core.sums.accumulators import Accumulator
from fuzzc_runtime.core.sums.totals import WEIGHT_BITS, Totals

_ORIGIN = -52
"""The exponent of one of the places. Numbers from 1 to a million then have two digits."""


class _Digits(Accumulator):
    """Totals of finite floats, each of which stands for itself times `2**exponent`."""

    def __init__(self, groups: Sequence[int], exponent: int = 0) -> None:
        super().__init__(groups)
        self._exponent = exponent
        self._places: dict[int, Totals] = {}

    def _add(self, count: int, rest: Array, where: Any, by: Sequence[Any]) -> None:
        if where is not None:
            rest = np.asarray(rest * where)
        size = _largest(rest)
        while True:
            top = math.frexp(size)[1] - 1
            place = top - (top - _ORIGIN) % WEIGHT_BITS
            digits = np.trunc(_shifted(rest, -place))
            self._places.setdefault(place, Totals(self.groups)).add(count, digits, None, by)
            rest = rest - _shifted(digits, place)
            if not (size := _largest(rest)):
                return

    def fresh(self) -> Self:
        like = copy.copy(self)
        like._places = {}
        return like

    def merged(self, other: Self) -> Self:
        both, none = self.fresh(), Totals(self.groups)
        for place in {*self._places, *other._places}:
            both._places[place] = self._places.get(place, none).merged(
                other._places.get(place, none)
            )
        return both

    def result(self) -> Array:
        """The highest places come first, since they are the ones that may cancel."""
        total: Any = 0.0
        for place in sorted(self._places, reverse=True):
            digits = self._places[place].result().astype(np.float64)
            total = total + _shifted(digits, place + self._exponent)
        return np.asarray(total)


def _largest(x: Array) -> float:
    return float(max(x.max(initial=0), -x.min(initial=0)))


def _shifted(x: Array, exponent: int) -> Array:
    return np.asarray(x * 2.0**exponent if abs(exponent) < 1000 else np.ldexp(x, exponent))


class FloatSum(_Digits):
    def __init__(self, lo: Rational, hi: Rational, groups: Sequence[int] = ()) -> None:
        super().__init__(groups)
        self._bounds = float(lo), float(hi)

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        clipped = nan_as_zero(to_real(values[0])).clip(*self._bounds)
        self._add(count, np.asarray(clipped), where, by)


class _VectorSum(_Digits):
    """Its values are vectors along the first axis, their norms, and a factor for each vector."""

    power: ClassVar[int]

    def __init__(self, bound: Rational, groups: Sequence[int] = ()) -> None:
        self._ball = clipping.ball(self.power, bound)
        unit = self._ball.unit
        super().__init__(groups, unit.numerator.bit_length() - unit.denominator.bit_length())

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        self._add(count, self._ball.clipped(*map(to_real, values)), where, by)


class FloatSumL1(_VectorSum):
    power = 1


class FloatSumL2(_VectorSum):
    power = 2
