"""What a kernel feeds its rows to. No order of rows, blocks or merges changes a result."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.entrywise import saturated, to_real
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.sums import clipping
from fuzzc_runtime.core.sums.totals import WEIGHT_BITS, Totals


class Accumulator(ABC):
    def __init__(self, groups: Sequence[int] = ()) -> None:
        self.groups = tuple(groups)

    @abstractmethod
    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        """Take `count` rows. The arguments broadcast, with the rows on their last axis.

        Only the rows under `where` count. `by` gives each row's position in each of the groups;
        the position past a group's end drops the row.
        """

    def fresh(self) -> Self:
        """An accumulator like this one, of no rows."""
        return type(self)(self.groups)

    @abstractmethod
    def merged(self, other: Self) -> Self:
        """An accumulator of the rows of both, neither being changed."""

    @abstractmethod
    def result(self) -> Any: ...

    def of(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> Any:
        """The result for these rows alone."""
        self.add(count, *values, where=where, by=by)
        return self.result()


class Count(Accumulator):
    def __init__(self, groups: Sequence[int] = ()) -> None:
        super().__init__(groups)
        self._totals = Totals(groups)

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        self._totals.add(count, None, where, by)

    def fresh(self) -> Self:
        return self._holding(Totals(self.groups))

    def merged(self, other: Self) -> Self:
        return self._holding(self._totals.merged(other._totals))

    def _holding(self, totals: Totals) -> Self:
        like = copy.copy(self)
        like._totals = totals
        return like

    def result(self) -> Exact:
        return Exact.of(self._totals.result())


class RealSum(Count):
    """Each row weighs its clipped value, in steps. A table's own column is `never_nan`."""

    def __init__(
        self, lo: Rational, hi: Rational, groups: Sequence[int] = (), never_nan: bool = False
    ) -> None:
        super().__init__(groups)
        self._grid = clipping.interval(lo, hi)
        self._may_be_nan = not never_nan

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        steps = self._grid.steps(to_real(values[0]), self._may_be_nan)
        self._totals.add(count, steps, where, by, self._grid.bias)

    def result(self) -> Exact:
        return super().result() * self._grid.unit


class _VectorSum(Count):
    """Its values are vectors along the first `depth` axes, their norms, and a factor for each."""

    power: ClassVar[int]

    def __init__(self, bound: Rational, groups: Sequence[int] = (), depth: int = 1) -> None:
        super().__init__(groups)
        self._grid, self._depth = clipping.ball(self.power, bound), depth

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        vectors, norms, factors = map(to_real, values)
        self._totals.add(count, self._grid.steps(vectors, norms, factors, self._depth), where, by)

    def result(self) -> Exact:
        return super().result() * self._grid.unit


class SumL1(_VectorSum):
    power = 1


class SumL2(_VectorSum):
    power = 2


class IntSum(Count):
    """Whole numbers are not rounded. Those too wide for one weight are added in two halves."""

    def __init__(self, lo: Rational, hi: Rational, groups: Sequence[int] = ()) -> None:
        super().__init__(groups)
        self._lo, self._hi = saturated(lo), saturated(hi)
        self._wide = max(abs(self._lo), abs(self._hi)) > 2**WEIGHT_BITS

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        clipped: Array = np.asarray(np.clip(values[0], self._lo, self._hi))
        if self._wide:
            rank = max(1, *map(np.ndim, (clipped, where, *by)))
            clipped = clipped[(None,) * (rank - clipped.ndim)]
            clipped = np.stack([clipped >> 32, clipped & 0xFFFF_FFFF])
        self._totals.add(count, clipped, where, by)

    def result(self) -> Exact:
        totals = super().result()
        return totals[0] * Fraction(2**32) + totals[1] if self._wide else totals
