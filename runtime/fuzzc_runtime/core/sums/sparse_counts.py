"""Counts by groups with far more slots than rows, read a tile of one group's keys at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.ordering import sorted_words, starts_of_runs
from fuzzc_runtime.core.data.static_keys import offsets_from
from fuzzc_runtime.core.exact.axes import flat, shape_of
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.sums.accumulators import Accumulator

_RUN_ROWS = 1 << 19
"""So many rows are put in order together, on the thread that added them."""

_BUCKET_BITS = 16
"""Slots that differ only in so many low bits are in one bucket. There are at most as many again."""

_SINGLE_ROWS = 1 << 23
"""Past this many, and past the slots already in use, rows are added up by slot."""


class _Runs(NamedTuple):
    """Slots in order of bucket, and the rows in each. With no counts, each entry is one row."""

    slots: Array
    counts: Array | None


class SparseCount(Accumulator):
    """The group at `major` varies slowest among the slots, so a tile of it is one range."""

    def __init__(self, groups: Sequence[int], major: int) -> None:
        super().__init__(groups)
        self._major = major
        self._lanes: Shape | None = None
        self._loose: list[Array] = []
        self._runs: list[_Runs] = []

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        self._lanes = shape_of(count, where, *by)[:-1]
        sized = zip(by, self.groups, strict=True)
        masks = [np.less(at, size) for at, size in sized if np.max(at, initial=0) >= size]
        masks += [] if where is None else [where]
        lanes = math.prod(self._lanes)
        slot = by[self._major]
        if lanes > 1:
            slot = slot * lanes + np.arange(lanes).reshape(*self._lanes, 1)
        for at, (position, size) in enumerate(zip(by, self.groups, strict=True)):
            if at != self._major:
                slot = slot * size + position
        slot = flat(slot, (*self._lanes, count))
        if masks:
            slot = slot[flat(reduce(np.logical_and, masks), (*self._lanes, count))]
        self._loose.append(slot.astype(np.int32 if self._slots < 2**31 else np.int64))
        if sum(map(len, self._loose)) >= _RUN_ROWS:
            self._runs, self._loose = self._sorted(), []
        added = sum(len(run.slots) for run in self._runs if run.counts is not None)
        if sum(len(run.slots) for run in self._runs) > _SINGLE_ROWS + 2 * added:
            self._runs = [_added(self._runs)]

    def fresh(self) -> Self:
        return type(self)(self.groups, self._major)

    def merged(self, other: Self) -> Self:
        both = self.fresh()
        both._lanes = other._lanes if self._lanes is None else self._lanes
        both._loose, both._runs = self._loose + other._loose, self._runs + other._runs
        return both

    def result(self) -> Self:
        done = self.fresh()
        done._lanes, done._runs = self._lanes, self._sorted()
        return done

    @property
    def _slots(self) -> int:
        return math.prod((*(self._lanes or ()), *self.groups))

    @property
    def _shift(self) -> int:
        return max(_BUCKET_BITS, self._slots.bit_length() - _BUCKET_BITS)

    def _sorted(self) -> list[_Runs]:
        """NumPy sorts numbers of one or two bytes by radix."""
        if not self._loose:
            return self._runs
        slots = np.concatenate(self._loose)
        buckets = (slots >> self._shift).astype(np.min_scalar_type(self._slots >> self._shift))
        return [*self._runs, _Runs(slots.take(buckets.argsort(kind="stable"), mode="clip"), None)]

    def tile(self, span: slice) -> Exact:
        """What `Count` would give, for these keys of the major group."""
        assert self._lanes is not None
        others = [size for at, size in enumerate(self.groups) if at != self._major]
        each = math.prod((*self._lanes, *others))
        first, last = span.start * each, span.stop * each
        shift, single, added = self._shift, [np.zeros(0, np.intp)], []
        ends = first >> shift << shift, min(self._slots, -(-last >> shift) << shift)
        for slots, weights in self._runs:
            own = slice(*slots.searchsorted(np.array(ends, slots.dtype)).tolist())
            if weights is None:
                single.append(slots[own])
            else:
                added.append((slots[own].astype(np.intp), weights[own]))
        # Those of these buckets that are outside the tile go to one more place.
        size = last - first
        counts = np.bincount(offsets_from(np.concatenate(single), first, size), minlength=size + 1)
        for slots, rows in added:
            counts[offsets_from(slots, first, size)] += rows
        shaped = counts[:size].reshape(-1, *self._lanes, *others)
        return Exact.of(np.moveaxis(shaped, 0, len(self._lanes) + self._major))


def _added(parts: Sequence[_Runs]) -> _Runs:
    """A stable sort merges runs that are each in order."""
    runs = (x.slots if x.counts is not None else _in_order(x.slots) for x in parts)
    slots = np.concatenate(list(runs))
    counts = [np.ones(len(x.slots), np.int64) if x.counts is None else x.counts for x in parts]
    order = np.argsort(slots, kind="stable")
    slots = slots.take(order)
    starts = np.flatnonzero(starts_of_runs(slots))
    return _Runs(slots.take(starts), np.add.reduceat(np.concatenate(counts).take(order), starts))


def _in_order(slots: Array) -> Array:
    return sorted_words(slots.astype(np.uint64)).astype(slots.dtype)
