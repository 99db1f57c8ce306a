"""Counts by groups with far more slots than rows, read a tile of one group's keys at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.ordering import starts_of_runs
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.sums.accumulators import Accumulator

_RUN_ROWS = 1 << 19
"""So many rows are sorted together, on the thread that added them."""

_SINGLE_ROWS = 1 << 23
"""Past this many, and past the slots already in use, rows are added up by slot."""


class _Runs(NamedTuple):
    """Slots in order, and the rows in each. With no counts, each entry is one row."""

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
        listed = [np.less(position, size) for position, size in zip(by, self.groups, strict=True)]
        keep = reduce(np.logical_and, listed if where is None else [*listed, where])
        self._lanes = np.broadcast_shapes(keep.shape, (count,))[:-1]
        lanes = math.prod(self._lanes)
        slot = by[self._major]
        if lanes > 1:
            slot = slot * lanes + np.arange(lanes).reshape(*self._lanes, 1)
        for at, (position, size) in enumerate(zip(by, self.groups, strict=True)):
            if at != self._major:
                slot = slot * size + position
        slot, keep = (np.broadcast_to(x, (*self._lanes, count)) for x in (slot, keep))
        narrow = np.int32 if lanes * math.prod(self.groups) < 2**31 else np.int64
        self._loose.append((slot.reshape(-1) if keep.all() else slot[keep]).astype(narrow))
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

    def _sorted(self) -> list[_Runs]:
        if not self._loose:
            return self._runs
        slots = np.concatenate(self._loose)
        slots.sort()
        return [*self._runs, _Runs(slots, None)]

    def tile(self, span: slice) -> Exact:
        """What `Count` would give, for these keys of the major group."""
        assert self._lanes is not None
        others = [size for at, size in enumerate(self.groups) if at != self._major]
        each = math.prod((*self._lanes, *others))
        first, last = span.start * each, span.stop * each
        single, added = [np.zeros(0, np.intp)], []
        for slots, weights in self._runs:
            own = slice(*slots.searchsorted(np.array([first, last], slots.dtype)).tolist())
            if weights is None:
                single.append(slots[own])
            else:
                added.append((slots[own] - first, weights[own]))
        counts = np.bincount(np.concatenate(single) - first, minlength=last - first)
        for places, rows in added:
            counts[places] += rows
        shaped = counts.reshape(-1, *self._lanes, *others)
        return Exact.of(np.moveaxis(shaped, 0, len(self._lanes) + self._major))


def _added(parts: Sequence[_Runs]) -> _Runs:
    slots = np.concatenate([part.slots for part in parts])
    counts = [np.ones(len(x.slots), np.int64) if x.counts is None else x.counts for x in parts]
    order = np.argsort(slots, kind="stable")
    slots = slots.take(order)
    starts = np.flatnonzero(starts_of_runs(slots))
    return _Runs(slots.take(starts), np.add.reduceat(np.concatenate(counts).take(order), starts))
