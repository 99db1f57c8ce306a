"""Values of rows as keys: in one form, in one order, and as a hash."""

from __future__ import annotations

from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.ordering import folded, id_bits, mixed
from fuzzc_runtime.core.data.text import Text

_MAGNITUDE = np.int64(2**63 - 1)


def canonical(x: Any) -> Array:
    """Reals with one zero and one NaN, so that no row decides which of two equal values is seen."""
    return np.where(np.isnan(x), np.nan, np.add(x, 0.0))


def ordinals(key: Any) -> Array:
    """int64 that compare as the keys do, with NaN last. Those of text hold within one array."""
    if isinstance(key, Text):
        return key.ranks()
    if np.asarray(key).dtype.kind != "f":
        return np.asarray(key, np.int64)
    bits = canonical(key).view(np.int64)
    return np.asarray(bits ^ ((bits >> 63) & _MAGNITUDE))


def value_words(values: Array | Text, seed: int = 0) -> Array:
    """A uint64 for each entry that depends on its value alone, and is the same in every process."""
    return values.hashes(seed) if isinstance(values, Text) else id_bits(values)


def digest(*parts: Any) -> Array:
    """A hash of each entry of the parts, which broadcast. It is the same in every process."""
    hashes = np.zeros((), np.uint64)
    for part in parts:
        words = part.digests()[0] if isinstance(part, Text) else ordinals(part).view(np.uint64)
        hashes = folded(hashes, words)
    return mixed(hashes)
