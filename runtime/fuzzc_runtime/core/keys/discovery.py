"""The `discover` family: counting keys not known beforehand, and choosing which to release."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.ordering import runs_by
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import shape_of, spread
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.keys.dynamic import DynamicKeys, sorted_keys
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.core.people.row_keys import ordinals
from fuzzc_runtime.core.people.windows import partition_by
from fuzzc_runtime.core.sums.accumulators import Accumulator

_DECISIONS_AT_ONCE = 1 << 20

_Decide = Callable[[Array, Shape], tuple[Array, Array | None]]
"""From counts, for each entry of a shape, whether to keep the key, and any count to release."""


@dataclass(frozen=True)
class _Counts:
    """How many rows have each key in each `lane`. `key` has an array for each of its scalars."""

    lane: Array
    key: list[Any]
    count: Array


_NOTHING = _Counts(np.zeros(0, np.int64), [np.zeros(0, np.int64)], np.zeros(0, np.int64))


def _combined(parts: Sequence[_Counts], ordered: bool = False) -> _Counts:
    """One entry for each lane and key, in the order of the lanes and, if `ordered`, of the keys."""
    lane, count = np.concatenate([x.lane for x in parts]), np.concatenate([x.count for x in parts])
    key = [_in_a_row(same) for same in zip(*(part.key for part in parts), strict=True)]
    *leading, last = (
        uniques.ranks().take(values) if ordered and uniques is not None else ordinals(values)
        for values, uniques in key
    )
    order, is_start = runs_by(reduce(partition_by, leading, lane), last)
    starts = np.flatnonzero(is_start)
    rows, counts = order.take(starts), np.add.reduceat(count.take(order), starts)
    kept = [values[rows] if uniques is None else uniques[values[rows]] for values, uniques in key]
    return _Counts(lane.take(rows), kept, counts)


def _in_a_row(arrays: Sequence[Any]) -> tuple[Array, Text | None]:
    """Numbers end to end. Strings become places among the distinct ones, which come with them."""
    if isinstance(arrays[0], Text):
        return Text.combined(arrays, np.concatenate).factorize()
    return np.concatenate(arrays), None


def _beside(new: _Counts, old: _Counts) -> _Counts:
    """Earlier counts, which let go of the dictionary of a batch that is over."""
    key = [
        part.compacted(beside=other) if isinstance(part, Text) else part
        for part, other in zip(old.key, new.key, strict=True)
    ]
    return _Counts(old.lane, key, old.count)


class KeyCounts(Accumulator):
    """Counts by key, in each lane and group. Its result has one part, in the order of the keys."""

    def __init__(self, groups: Sequence[int] = ()) -> None:
        super().__init__(groups)
        self.shape: Shape | None = None
        self.parts: list[_Counts] = []

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        keep = np.broadcast_to(True, count) & (True if where is None else where)
        for position, size in zip(by, self.groups, strict=True):
            keep = keep & (position < size)
        shape = shape_of(count, keep, *values)
        keep, *positions = (np.broadcast_to(each, shape) for each in (keep, *by))
        lanes = keep.shape[:-1]
        self.shape = (*lanes, *self.groups)
        lane = np.broadcast_to(np.arange(math.prod(lanes)).reshape(*lanes, 1), keep.shape)[keep]
        for position, size in zip(positions, self.groups, strict=True):
            lane = lane * size + position[keep]
        ones = np.ones(len(lane), np.int64)
        key = [spread(part, shape)[keep] for part in values]
        new = _combined([_Counts(lane, key, ones)])
        self.parts = [*(_beside(new, part) for part in self.parts if len(part.lane)), new]
        if sum(len(part.lane) for part in self.parts) > 3 * len(self.parts[0].lane):
            self.parts = [_combined(self.parts)]

    def merged(self, other: Self) -> Self:
        both, parts = self.fresh(), [*self.parts, *other.parts]
        both.shape = other.shape if self.shape is None else self.shape
        both.parts = [_combined(parts)] if parts else []
        return both

    def result(self) -> KeyCounts:
        self.parts = [_combined(self.parts, ordered=True)]
        return self

    def counts(self, found: DynamicKeys, parents: Sequence[int] = ()) -> Exact:
        """What counting each slot's rows again would give. `parents` are among its own axes."""
        assert self.shape is not None
        (counts,) = self.parts
        indices = np.unravel_index(counts.lane, self.shape) if parents else ()
        slots = found.position(*(indices[parent] for parent in parents), *counts.key)
        totals = np.zeros((math.prod(self.shape), found.size + 1), np.int64)
        totals[counts.lane, slots] = counts.count
        return Exact.of(totals[:, :-1].reshape(*self.shape, found.size))


def discover(
    noise: Noise,
    by_table: Sequence[tuple[KeyCounts, Sequence[int]]],
    epsilon: Rational,
    delta: Rational,
    shape: Shape,
    parents: Sequence[int] = (),
    where: Any = True,
) -> DynamicKeys:
    """The keys that pass optimal partition selection."""

    def decide(counts: Array, some: Shape) -> tuple[Array, None]:
        return noise.keep_keys(counts, epsilon, delta, some), None

    return _selected(decide, by_table, shape, parents, where)


def discover_counts(
    noise: Noise,
    by_table: Sequence[tuple[KeyCounts, Sequence[int]]],
    rate: Rational,
    threshold: Rational,
    chance: Rational,
    shape: Shape,
    parents: Sequence[int] = (),
    where: Any = True,
) -> DynamicKeys:
    """Each count that is not 0 gets geometric noise. It is released, with its key, if it is then
    over the threshold, and with exactly this chance if it is equal."""

    def decide(counts: Array, some: Shape) -> tuple[Array, Array]:
        noisy = noise.geometric(Exact.of(counts), rate, some)
        return noise.over_threshold(noisy, threshold, chance), noisy

    return _selected(decide, by_table, shape, parents, where)


def discover_counts_gaussian(
    noise: Noise,
    by_table: Sequence[tuple[KeyCounts, Sequence[int]]],
    sigma: Rational,
    threshold: Rational,
    shape: Shape,
    parents: Sequence[int] = (),
    where: Any = True,
) -> DynamicKeys:
    """The same with normal noise, on its grid. A count equal to the threshold is not released."""

    def decide(counts: Array, some: Shape) -> tuple[Array, Array]:
        noisy = noise.gaussian(Exact.of(counts), sigma, some)
        return noise.over_threshold(noisy, threshold, 0), noisy

    return _selected(decide, by_table, shape, parents, where)


def _selected(
    decide: _Decide,
    by_table: Sequence[tuple[KeyCounts, Sequence[int]]],
    shape: Shape,
    parents: Sequence[int],
    where: Any,
) -> DynamicKeys:
    """Select keys independently in each lane of `shape`. A lane outside `where` keeps none.

    Each table's counts come with the axis of `shape` that each of their own stands for. They are
    kept only along the axes that they vary along, and only for the keys that occur.
    """
    varying = sorted(
        {axis for key_counts, axes in by_table for axis, _ in _own_axes(key_counts, axes)}
    )
    shared = [axis for axis in range(len(shape)) if axis not in varying]
    widened = [_widened(key_counts, axes, varying, shape) for key_counts, axes in by_table]
    in_order = len(widened) == 1 and not (np.diff(widened[0].lane) < 0).any()
    counts = widened[0] if in_order else _combined(widened or [_NOTHING], ordered=True)

    repeats = math.prod(shape[axis] for axis in shared)
    step = max(1, _DECISIONS_AT_ONCE // max(1, len(counts.lane)))
    chosen, released = [], []
    for start in range(0, repeats, step):
        some = (min(step, repeats - start), len(counts.lane))
        keep, noisy = decide(counts.count, some)
        chosen.append(np.flatnonzero(keep) + start * len(counts.lane))
        released += [] if noisy is None else [noisy[keep]]
    noisy = np.concatenate(released) if released else None
    repeat, entry = np.divmod(np.concatenate(chosen), max(1, len(counts.lane)))

    indices: dict[int, Array] = {}
    for number, axes in ((repeat, shared), (counts.lane[entry], varying)):
        if axes:
            indices |= zip(axes, np.unravel_index(number, [shape[x] for x in axes]), strict=True)
    lanes = [indices[axis] for axis in range(len(shape))]
    if where is not True:
        seen = np.broadcast_to(where, shape)[tuple(lanes)]
        entry, lanes = entry[seen], [lane[seen] for lane in lanes]
        noisy = None if noisy is None else noisy[seen]
    return DynamicKeys(*sorted_keys(counts.key, entry), lanes, shape, parents, noisy)


def _own_axes(key_counts: KeyCounts, axes: Sequence[int]) -> list[tuple[int, int]]:
    assert key_counts.shape is not None
    return [(axis, size) for axis, size in zip(axes, key_counts.shape, strict=True) if size > 1]


def _widened(
    key_counts: KeyCounts, axes: Sequence[int], varying: list[int], shape: Shape
) -> _Counts:
    """The counts, with their lanes numbered over all the `varying` axes."""
    (counts,), own = key_counts.parts, [axis for axis, _ in _own_axes(key_counts, axes)]
    sizes = [shape[axis] for axis in varying]
    order = [varying.index(axis) for axis in own + [a for a in varying if a not in own]]
    lanes = np.arange(math.prod(sizes)).reshape(sizes).transpose(order)
    lanes = lanes.reshape(math.prod(shape[axis] for axis in own), -1)
    rows = np.arange(len(counts.lane)).repeat(lanes.shape[1])
    return _Counts(lanes[counts.lane].ravel(), [x[rows] for x in counts.key], counts.count[rows])
