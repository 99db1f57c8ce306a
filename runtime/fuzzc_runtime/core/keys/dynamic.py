"""Keys that are known only at run time. Each lane, such as a draw, has some of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import blanked
from fuzzc_runtime.core.data.factorization import factorize, factorize_together
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import flat, shape_of, spread, take
from fuzzc_runtime.core.keys.compound import KeyRows
from fuzzc_runtime.core.people.row_keys import ordinals

_MOST_SHARED_SLOTS = 1 << 22
"""Up to this many slots in all, every parent group has a slot for every key."""


class DynamicKeys:
    """Keys in sorted slots along a new axis, and which slots each lane of `shape` has `kept`.

    It is told each key that a lane keeps: its place among `keys`, and the lane's `indices`. Any
    `counts` that come with them are laid out as `kept` is, with 0 where a lane does not keep a key.

    `parents` are the axes of the groups around it. Each such group numbers its own slots, or 10,000
    cities of 5 streets would need 50,000 slots each. There is always a slot, even if no lane keeps
    it, so that the axis can be indexed.
    """

    def __init__(
        self,
        keys: KeyRows,
        places: Array,
        indices: Sequence[Array],
        shape: Shape,
        parents: Sequence[int],
        counts: Array | None = None,
    ) -> None:
        self._keys, self._parents = keys, len(parents)
        self._pairs: KeyRows | None = None
        sizes = [shape[parent] for parent in parents]
        self.size = max(1, keys.size)
        held, slots = np.arange(self.size), places
        if parents and math.prod(sizes) * keys.size > _MOST_SHARED_SLOTS:
            lanes = [indices[parent] for parent in parents]
            self._pairs, pair = sorted_keys([*lanes, places], np.arange(len(places)))
            *parent, key = self._pairs.parts
            number = np.ravel_multi_index(parent, sizes)
            own = np.arange(len(key)) - np.searchsorted(number, number)
            self.size, slots = int(own.max()) + 1, own.take(pair)
            self._slots = np.append(own, self.size)
            held = np.full((*sizes, self.size), -1)
            held[(*parent, own)] = key
        parts = (blanked(take(part, np.maximum(held, 0)), held >= 0) for part in keys.parts)
        self.parts = [spread(part, (*sizes, self.size)) for part in parts]
        self.keys = self.parts[0]
        self.kept = np.zeros((*shape, self.size), bool)
        self.kept[(*indices, slots)] = True
        if counts is not None:
            self.counts = np.zeros(self.kept.shape, counts.dtype)
            self.counts[(*indices, slots)] = counts

    def position(self, *sought: Any) -> Array:
        """The slot, or `size` for none, of a position in each parent and a key's scalars."""
        places = self._keys.position(*sought[self._parents :])
        if self._pairs is not None:
            return np.asarray(
                self._slots.take(self._pairs.position(*sought[: self._parents], places))
            )
        slots = places if self._keys.size else np.ones_like(places)
        return np.broadcast_arrays(slots, *sought[: self._parents])[0]


def sorted_keys(parts: Sequence[Any], entries: Array) -> tuple[KeyRows, Array]:
    """The distinct keys at these entries of flat arrays, and the place there of each entry.

    Nothing of any other entry comes along, not even in a dictionary.
    """
    distinct = factorize(entries)
    used = distinct.uniques(entries)
    keys = factorize_together(ordinals(part[used]) for part in parts)
    rows = keys.uniques(used)
    kept = [part[rows].trimmed() if isinstance(part, Text) else part[rows] for part in parts]
    return KeyRows(kept), keys.codes.take(distinct.codes)


def distinct_keys(count: int, keep: Any, *parts: Any, parents: Sequence[int] = ()) -> DynamicKeys:
    """The keys of the kept rows of a public table. The arguments broadcast, with rows last."""
    own, shape = shape_of(count, *parts), shape_of(count, keep, *parts)
    wanted = np.broadcast_to(keep, shape).nonzero()
    entries = np.broadcast_to(np.arange(np.prod(own)).reshape(own), shape)[wanted]
    keys, places = sorted_keys([flat(part, own) for part in parts], entries)
    return DynamicKeys(keys, places, wanted[:-1], shape[:-1], parents)
