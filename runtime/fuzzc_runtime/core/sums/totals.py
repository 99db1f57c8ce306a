"""Sums of whole numbers by lane and group, which never round and never overflow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape

WEIGHT_BITS = 36
"""A weight is an int64 or a whole float64, of size at most 2**36."""

_EXACT_ROWS = 1 << (53 - WEIGHT_BITS)
"""So many weights add up in float64 without rounding, in any order."""

_MOST_ROWS = 1 << (62 - WEIGHT_BITS)
"""So many weights add up in int64 without overflow."""

_MANY_SLOTS = 1 << 16
"""So many counts are kept in int32, which holds `_MOST_ROWS`, so that more fit in the cache."""

_LONG_LANE = 2048
"""A lane with this many rows is worth a NumPy call of its own."""


@dataclass
class Totals:
    """Totals in int64, moved into Python's integers before they could overflow.

    The last axis has a slot for each combination of positions in `groups`. Each group has one
    position more than its size, for the rows that belong to none.
    """

    groups: Sequence[int]
    recent: Array | None = None
    recent_rows: int = 0
    earlier: Array | None = None

    def add(
        self, count: int, weights: Array | None, where: Any, by: Sequence[Any], bias: int = 0
    ) -> None:
        """Add each row's weight, or 1, under the mask `where`. Arguments broadcast.

        With a `bias`, the weights are an int64 array that this may overwrite, and each is too large
        by that much.
        """
        arrays = [weights, None if where is None else np.asarray(where), slot_of(by, self.groups)]
        if self.recent is None:
            shape = np.broadcast_shapes((count,), *(x.shape for x in arrays if x is not None))
            slots = math.prod(size + 1 for size in self.groups)
            narrow = weights is None and slots >= _MANY_SLOTS
            self.recent = np.zeros((*shape[:-1], slots), np.int32 if narrow else np.int64)
        if by and weights is not None and bias:
            weights -= bias
            bias = 0
        arrays = [x if x is None else _along_rows(x, count) for x in arrays]
        most = _EXACT_ROWS if weights is not None and weights.dtype.kind == "f" else _MOST_ROWS
        for start in range(0, count, most):
            rows = min(most, count - start)
            if self.recent_rows + rows > _MOST_ROWS:
                self.earlier, self.recent_rows = self._exactly(), 0
                self.recent[...] = 0
            self.recent_rows += rows
            part = [x if x is None else x[..., start : start + rows] for x in arrays]
            _add(self.recent, rows, *part)
            if bias:
                # Taking it off the total saves a pass. Both steps wrap around, and so cancel.
                self.recent[..., 0] -= np.multiply(_summed(rows, None, part[1]), bias)

    def merged(self, other: Totals) -> Totals:
        if self.recent is None or other.recent is None:
            return other if self.recent is None else self
        rows = self.recent_rows + other.recent_rows
        if self.earlier is None and other.earlier is None and rows <= _MOST_ROWS:
            return Totals(self.groups, self.recent + other.recent, rows)
        return Totals(
            self.groups, np.zeros_like(self.recent), 0, self._exactly() + other._exactly()
        )

    def result(self) -> Array:
        """int64 or Python integers, with an axis for each lane and then for each group."""
        assert self.recent is not None
        totals = (
            self.recent.astype(np.int64, copy=False) if self.earlier is None else self._exactly()
        )
        shaped = totals.reshape((*totals.shape[:-1], *(size + 1 for size in self.groups)))
        listed: Any = (..., *(slice(size) for size in self.groups))
        return np.asarray(shaped[listed])

    def _exactly(self) -> Array:
        assert self.recent is not None
        recent = self.recent.astype(object)
        return recent if self.earlier is None else recent + self.earlier


def slot_of(by: Sequence[Any], groups: Sequence[int]) -> Array | None:
    """Each row's slot, from its position in each group."""
    if not by:
        return None
    slot = np.asarray(by[0])
    for position, size in zip(by[1:], groups[1:], strict=True):
        slot = np.asarray(slot * (size + 1) + position)
    return slot


def _along_rows(x: Array, count: int) -> Array:
    return x if x.shape[-1:] == (count,) else np.broadcast_to(x, (*x.shape[:-1], count))


def _add(
    totals: Array, count: int, weights: Array | None, where: Array | None, slot: Array | None
) -> None:
    if slot is None:
        totals[..., 0] += _summed(count, weights, where)
        return
    if where is not None:
        weights = where if weights is None else weights * where
    lanes: Shape = totals.shape[:-1]
    shape = (*lanes, count)
    if not lanes:
        _scatter(totals, slot, weights)
    elif count >= _LONG_LANE:
        for lane in np.ndindex(lanes):
            own = weights if weights is None else np.broadcast_to(weights, shape)[lane]
            _scatter(totals[lane], np.broadcast_to(slot, shape)[lane], own)
    else:
        slot = slot + np.arange(math.prod(lanes)).reshape(*lanes, 1) * totals.shape[-1]
        flat = weights if weights is None else np.broadcast_to(weights, shape).reshape(-1)
        _scatter(totals.reshape(-1), slot.reshape(-1), flat)


def _summed(count: int, weights: Array | None, where: Array | None) -> Any:
    if weights is None:
        if where is None:
            return count
        return np.count_nonzero(where, axis=None if where.ndim == 1 else -1)
    if where is None:
        return np.einsum("...n->...", weights).astype(np.int64)
    return np.einsum("...n,...n->...", weights, where).astype(np.int64)


def _scatter(totals: Array, slot: Array, weights: Array | None) -> None:
    """`bincount` adds in float64, and makes a new table that may cost more than filling it."""
    if len(totals) <= len(slot) and (weights is None or weights.dtype != np.int64):
        totals += np.bincount(slot, weights, len(totals)).astype(totals.dtype, copy=False)
    else:
        np.add.at(totals, slot, np.asarray(1 if weights is None else weights, totals.dtype))
