"""Counts by groups with far more slots than rows, read a tile of one group's keys at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.axes import flat, shape_of
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.sums.accumulators import Accumulator

_RUN_ROWS = 1 << 19
"""So many rows are put in order together, on the thread that added them."""

_BUCKET_BITS = 16
"""Slots that differ only in so many low bits are in one bucket. There are at most as many again."""

_ROWS_FOR_EACH_SLOT = 4
"""Past this many, a table of all the slots takes less memory than the rows."""


class _Run(NamedTuple):
    """The low bits of each row's slot. Bucket `b` runs from `edges[b]` to `edges[b + 1]`."""

    lows: Array
    edges: Array


class SparseCount(Accumulator):
    """The group at `major` varies slowest among the slots, so a tile of it is one range."""

    def __init__(self, groups: Sequence[int], major: int) -> None:
        super().__init__(groups)
        self._major = major
        self._lanes: Shape | None = None
        self._loose: list[Array] = []
        self._runs: list[_Run] = []
        self._tables: list[Array] = []

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        self._lanes = (shape := shape_of(count, where, *by))[:-1]
        lanes = math.prod(self._lanes)
        slot = by[self._major]
        if lanes > 1:
            slot = slot * lanes + np.arange(lanes).reshape(*self._lanes, 1)
        masks = [] if where is None else [where]
        for at, (position, size) in enumerate(zip(by, self.groups, strict=True)):
            masks += [np.less(position, size)] if np.max(position, initial=0) >= size else []
            if at != self._major:
                slot = slot * size + position
        slot = flat(slot, shape)
        slot = slot[flat(reduce(np.logical_and, masks), shape)] if masks else slot
        self._loose.append(slot.astype(np.int32 if self._slots < 2**31 else np.int64))
        if sum(map(len, self._loose)) >= _RUN_ROWS:
            self._runs, self._loose = self._all_runs(), []
        if sum(len(run.lows) for run in self._runs) > _ROWS_FOR_EACH_SLOT * self._slots:
            table = np.empty(self._slots, np.int64)
            for first in range(0, self._slots, step := 1 << self._shift):
                table[first : first + step] = self._counts(first, min(first + step, self._slots))
            self._runs, self._tables = [], [table]

    def fresh(self) -> Self:
        return type(self)(self.groups, self._major)

    def merged(self, other: Self) -> Self:
        both = self.fresh()
        both._lanes = other._lanes if self._lanes is None else self._lanes
        both._loose, both._runs = self._loose + other._loose, self._runs + other._runs
        both._tables = self._tables + other._tables
        return both

    def result(self) -> Self:
        done = self.fresh()
        done._lanes, done._runs, done._tables = self._lanes, self._all_runs(), self._tables
        return done

    def tile(self, span: slice) -> Exact:
        """What `Count` would give, for these keys of the major group."""
        assert self._lanes is not None
        others = [size for at, size in enumerate(self.groups) if at != self._major]
        each = math.prod((*self._lanes, *others))
        counts = self._counts(span.start * each, span.stop * each)
        shaped = counts.reshape(-1, *self._lanes, *others)
        return Exact.of(np.moveaxis(shaped, 0, len(self._lanes) + self._major))

    @property
    def _slots(self) -> int:
        return math.prod((*(self._lanes or ()), *self.groups))

    @property
    def _shift(self) -> int:
        return max(_BUCKET_BITS, self._slots.bit_length() - _BUCKET_BITS)

    def _all_runs(self) -> list[_Run]:
        """NumPy sorts numbers of one or two bytes by radix."""
        if not self._loose:
            return self._runs
        slots, shift = np.concatenate(self._loose), self._shift
        last = self._slots >> shift
        buckets = (slots >> shift).astype(np.min_scalar_type(last))
        order = buckets.argsort(kind="stable")
        starts = buckets.searchsorted(np.arange(last + 1, dtype=buckets.dtype), sorter=order)
        lows = (slots & (2**shift - 1)).astype(np.min_scalar_type(2**shift - 1))
        return [*self._runs, _Run(lows.take(order, mode="clip"), np.append(starts, len(slots)))]

    def _counts(self, first: int, last: int) -> Array:
        """Of the slots in this range."""
        shift, counts = self._shift, np.empty(last - first, np.int64)
        for bucket in range(first >> shift, -(-last >> shift)):
            own = (lows[edges[bucket] : edges[bucket + 1]] for lows, edges in self._runs)
            found = np.bincount(np.concatenate([np.zeros(0, np.intp), *own]), minlength=2**shift)
            start, stop = max(first, base := bucket << shift), min(last, base + 2**shift)
            counts[start - first : stop - first] = found[start - base : stop - base]
        for table in self._tables:
            counts += table[first:last]
        return counts
