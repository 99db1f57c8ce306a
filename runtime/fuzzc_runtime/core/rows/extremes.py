"""The least or the greatest value in each lane and group. NaN loses to any number."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.axes import flat, shape_of, take
from fuzzc_runtime.core.exact.entrywise import INT_MAX
from fuzzc_runtime.core.people.row_keys import ordinals
from fuzzc_runtime.core.rows.distinct import detached, end_to_end
from fuzzc_runtime.core.sums.accumulators import Accumulator
from fuzzc_runtime.core.sums.totals import slot_of


class Least(Accumulator):
    """Of equal values the first is taken. A group with no rows gets a zero."""

    descending: ClassVar[bool] = False

    def __init__(self, groups: Sequence[int] = ()) -> None:
        super().__init__(groups)
        self._shape: Shape = ()
        self._parts: list[tuple[Array, Any]] = []
        """From each block, the slots that had rows, and the best value of each."""

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        keep = True if where is None else where
        *lanes, _ = shape = shape_of(count, keep, *by, *values)
        self._shape = (*lanes, *(size + 1 for size in self.groups))
        lane = np.arange(math.prod(lanes)).reshape(*lanes, 1)
        kept = np.flatnonzero(flat(keep, shape))
        slot = slot_of([lane, *by], [math.prod(lanes), *self.groups])
        slots, own = flat(slot, shape).take(kept), flat(values[0], shape)[kept]
        best = self._best(slots, own)
        best = best[best < len(slots)]
        self._parts.append((slots.take(best), detached(own[best])))

    def _best(self, slots: Array, values: Any) -> Array:
        """For each slot, the place of its best value, or the place past the end."""
        floats = isinstance(values, np.ndarray) and values.dtype.kind == "f"
        keys = ordinals(-values if self.descending and floats else values)
        keys = ~keys if self.descending and not floats else keys
        least, places = (np.full(math.prod(self._shape), x) for x in (INT_MAX, len(slots)))
        np.minimum.at(least, slots, keys)
        ties = np.flatnonzero(keys == least.take(slots))
        np.minimum.at(places, slots.take(ties), ties)
        return places

    def merged(self, other: Self) -> Self:
        both = self.fresh()
        both._shape, both._parts = self._shape or other._shape, self._parts + other._parts
        return both

    def result(self) -> Any:
        slots, values = (end_to_end(same, ()) for same in zip(*self._parts, strict=True))
        listed: Any = (..., *(slice(size) for size in self.groups))
        return take(values, self._best(slots, values).reshape(self._shape)[listed])


class Greatest(Least):
    descending = True
