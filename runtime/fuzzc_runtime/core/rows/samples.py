"""The rows of a block that a sample keeps, as rows of their own."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.axes import flat, shape_of
from fuzzc_runtime.core.noise.coins import keeps
from fuzzc_runtime.core.noise.skipping import sampled_places
from fuzzc_runtime.core.rows.join_indices import JoinIndices, in_lanes


def kept_rows(count: int, keep: Any) -> JoinIndices:
    shape = shape_of(count, keep)
    left = np.flatnonzero(flat(keep, shape))
    return in_lanes(shape, left, left, lambda _: None)


def sampled_rows(count: int, start: int, key0: Array, key1: Array, chance: Fraction) -> JoinIndices:
    """Each of the table's rows from `start` on has a coin under each key.

    One sample is found by skipping, and many at once by hashing. All the passes over a sample have
    the same keys, and so take the same way.
    """
    if key0.size > 1:
        return kept_rows(count, keeps(chance, key0, key1, [np.arange(start, start + count)]))
    key = key0.astype("<u8").tobytes() + key1.astype("<u8").tobytes()
    left = sampled_places(chance, key, start, count)
    return in_lanes((*key0.shape[:-1], count), left, left, lambda _: None)
