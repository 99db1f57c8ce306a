"""The rows that a mask keeps, put end to end as the blocks of a streamed join go by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from fuzzc_runtime.core.exact.axes import shape_of, spread, take
from fuzzc_runtime.core.rows.distinct import detached, end_to_end
from fuzzc_runtime.core.rows.matching import PAIR_LIMIT, TooManyPairsError
from fuzzc_runtime.core.sums.accumulators import Accumulator

_PARTS = 7
"""A guess, since the pairs that are still to come have not been tested."""


class Collected(NamedTuple):
    size: int
    item: Any


class Collect(Accumulator):
    """One value of each kept row, in their order. There are no groups; the mask has no lanes."""

    def __init__(self) -> None:
        super().__init__()
        self._parts: list[Any] = []
        self._size = 0

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        (value,) = values
        kept = np.flatnonzero(where)
        self._size += len(kept)
        if (limit := PAIR_LIMIT.get(None)) and limit.strict and self._size > limit.most:
            raise TooManyPairsError(_PARTS)
        self._parts.append(detached(take(spread(value, shape_of(count, value)), kept)))

    def fresh(self) -> Self:
        return type(self)()

    def merged(self, other: Self) -> Self:
        both = self.fresh()
        both._parts, both._size = self._parts + other._parts, self._size + other._size
        return both

    def result(self) -> Collected:
        item = end_to_end(self._parts, self._parts[0].shape[:-1])
        return Collected(item.shape[-1], item)
