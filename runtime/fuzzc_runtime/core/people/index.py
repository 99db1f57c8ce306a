"""The factorization of a key, in which other values can be looked up."""

from __future__ import annotations

from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.factorization import factorize, is_dense
from fuzzc_runtime.core.data.ordering import scattered
from fuzzc_runtime.core.data.static_keys import offsets_from
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people.row_keys import ordinals

_PROBES = 2
"""Steps along the hashes before a search, which bounds the time for keys that crowd together."""

_SIGN = np.uint64(1 << 63)
_UNITS = {"date": "D", "datetime": "us"}


class Index:
    """Codes from 0 for the distinct values of one flat array, and `count` for any other value.

    Every code below `count` is that of some value in the array.
    """

    def __init__(self, values: Any) -> None:
        self._table: Array | None = None
        self.by_place = False
        """If so, the values are all different, and each has its place as its code."""
        if isinstance(values, Text):
            self.codes, self._strings = values.factorize()
            self.count = self._strings.size
            return
        values = ordinals(values)
        self._least = int(values.min()) if len(values) else 0
        span = int(values.max(initial=self._least)) - self._least + 1
        if not is_dense(span, len(values)):
            self._hashed = _Hashed(values)
            self.codes, self.count = self._hashed.codes, self._hashed.count
            return
        offsets, self.count = values - self._least, len(values)
        self._table = np.full(span + 1, self.count, np.int32 if self.count < 2**31 else np.intp)
        self.codes = np.arange(self.count, dtype=self._table.dtype)
        if self.count <= span:
            self._table[offsets] = self.codes
            self.by_place = np.array_equal(self._table.take(offsets), self.codes)
        if not self.by_place:
            distinct = factorize(offsets)
            self.codes, self.count = distinct.codes, distinct.count
            self._table.fill(self.count)
            self._table[offsets] = self.codes

    def of(self, values: Any) -> Array:
        if isinstance(values, Text):
            return values.places_in(self._strings)
        values = ordinals(values)
        if self._table is not None:
            places = offsets_from(values, self._least, len(self._table) - 1)
            return np.asarray(self._table.take(places), np.intp)
        return self._hashed.of(values)


class _Hashed:
    """Scattered whole numbers, in the order of a one-to-one hash whose high bits say where to look.

    A binary search would miss the cache at every step.
    """

    def __init__(self, values: Array) -> None:
        hashes = scattered(values)
        distinct = factorize((hashes ^ _SIGN).view(np.int64))
        self.codes, hashes = distinct.codes, distinct.uniques(hashes)
        self.count, bits = len(hashes), len(hashes).bit_length() + 1
        self._hashes = np.append(hashes, ~np.uint64(0))
        self._shift = np.uint64(64 - bits)
        counts = np.bincount((hashes >> self._shift).view(np.int64), minlength=2**bits)
        self._firsts = np.cumsum(counts) - counts

    def of(self, values: Array) -> Array:
        hashes = scattered(values.reshape(-1))
        places = self._firsts.take((hashes >> self._shift).view(np.int64))
        found = self._hashes.take(places)
        early = np.flatnonzero(found < hashes)
        for step in range(_PROBES + 1):
            wanted = hashes[early]
            moved = places[early] + 1 if step < _PROBES else self._hashes.searchsorted(wanted)
            places[early], found[early] = moved, (there := self._hashes.take(moved))
            early = early[there < wanted]
        return np.where(found == hashes, places, self.count).reshape(values.shape)


def shown(one: Any, kind: str) -> str:
    """An array of one key, for a message."""
    if kind in _UNITS:
        return str(one.astype(f"datetime64[{_UNITS[kind]}]")[0])
    return repr((one.strings() if isinstance(one, Text) else one).item())
