"""Finding the draws of a batch that put the same query to a table, so that it is answered once.

After a `select` among four keys, a million draws have four different filters between them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.factorization import Factorization, factorize
from fuzzc_runtime.core.data.ordering import SCATTER, bits_of, mixed
from fuzzc_runtime.core.data.text import Text

_SAMPLE = 1024
_WORTHWHILE = 0.75
"""The share of a sample's draws that may be distinct, for the search to go on."""


def distinct_draws(values: Sequence[Any]) -> tuple[Sequence[Any], Array | None]:
    """The values at their distinct draws, and where each draw is among those, if that pays.

    Draws lie on the first axis of each value, which may have length 1. They are compared bit for
    bit, so a draw's answer is exactly what it would have been alone.
    """
    varying = [x for x in values if x.shape[0] > 1]
    if not varying or not all(x.size for x in varying):
        return values, None
    sample = _by_hash(_bits([x[:_SAMPLE] for x in varying]))
    if sample.count - 1 >= _WORTHWHILE * (sample.codes.size - 1):
        return values, None
    draws = _by_hash(bits := _bits(varying))
    kept = draws.representatives
    if not np.array_equal(bits.take(kept.take(draws.codes), axis=0), bits):
        return values, None
    return [x[kept] if x.shape[0] > 1 else x for x in values], draws.codes


def _bits(values: Sequence[Any]) -> Array:
    """A row of uint64 for each draw."""
    arrays = (x.factorize()[0] if isinstance(x, Text) else x for x in values)
    return np.hstack([bits_of(array).reshape(len(array), -1) for array in arrays])


def _by_hash(bits: Array) -> Factorization:
    salts = np.arange(bits.shape[1], dtype=np.uint64) * SCATTER
    return factorize(mixed(bits + salts).sum(axis=1).view(np.int64))
