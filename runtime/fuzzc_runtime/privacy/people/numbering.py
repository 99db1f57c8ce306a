"""Numbers for the distinct values of a key, by which other values are looked up."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.static_keys import offsets_from
from fuzzc_runtime.data.text import Text, renumbered
from fuzzc_runtime.privacy.people.ordering import order_by, run_numbers, scattered, starts_of_runs
from fuzzc_runtime.privacy.people.row_keys import ordinals

if TYPE_CHECKING:
    from fuzzc_runtime.data.words import Words

_DENSE = 8
"""Numbers are looked up in a table if it is at most this many times as long as they are many."""

_PROBES = 2
"""Steps along the hashes before a search, which bounds the time for keys that crowd together."""

_MANY_MORE = 4

_UNITS = {"date": "D", "datetime": "us"}


class Numbering:
    """Numbers from 0 for the distinct values of one flat array, and `count` for any other.

    Every number below `count` is that of some value in the array. A join relies on it: text has
    words that none of its entries uses, and those must match nothing.
    """

    def __init__(self, values: Any) -> None:
        self._table: Array | None = None
        self.by_place = False
        """If so, the values are all different, and each has the number of its place."""
        if isinstance(values, Text):
            (codes,), self._words = Text.sharing_words([values.within_reach()])
            used, self.codes = renumbered(codes, len(self._words))
            self.count = len(used)
            self._of_words = np.full(len(self._words) + 1, self.count)
            self._of_words[used] = np.arange(self.count)
            return
        values = ordinals(values)
        self._least = int(values.min()) if len(values) else 0
        span = int(values.max(initial=self._least)) - self._least + 1
        if span > _DENSE * len(values) + 1024:
            self._hashed = _Hashed(values)
            self.codes, self.count = self._hashed.codes, self._hashed.count
            return
        offsets, self.count = values - self._least, len(values)
        self._table = np.full(span + 1, self.count, np.int32 if self.count < 2**31 else np.intp)
        self.codes = np.arange(self.count, dtype=self._table.dtype)
        self._table[offsets] = self.codes
        stayed = self._table.take(offsets) == self.codes
        self.by_place = bool(stayed.all())
        if not self.by_place:
            self.count = len(used := offsets.take(np.flatnonzero(stayed)))
            self._table.fill(self.count)
            self._table[used] = self.codes[: self.count]
            self.codes = self._table.take(offsets)

    def of(self, values: Any) -> Array:
        if isinstance(values, Text):
            if values.words is self._words:
                return np.asarray(self._of_words.take(values.codes))
            few = values.within_reach()
            places = few.words.remembered(self._words, lambda: self._places_of(few.words))
            return np.asarray(self._of_words.take(places.take(few.codes)))
        values = ordinals(values)
        if self._table is not None:
            places = offsets_from(values, self._least, len(self._table) - 1)
            return np.asarray(self._table.take(places), np.intp)
        return self._hashed.of(values)

    def _places_of(self, words: Words) -> Array:
        """Arrow builds its table anew for each search, so few words among many go by hash."""
        if len(self._words) <= _MANY_MORE * len(words) or self._by_hash is None:
            return words.places_in(self._words)
        hashed, owners = self._by_hash
        places = owners.take(hashed.of(words.hashes(0)), mode="clip")
        return np.where(words.equal_to(self._words.take(places)), places, len(self._words))

    @cached_property
    def _by_hash(self) -> tuple[_Hashed, Array] | None:
        """The words' hashes, and the word that has each; None if two words share one."""
        hashed = _Hashed(self._words.hashes(0))
        return (hashed, np.argsort(hashed.codes)) if hashed.count == len(self._words) else None


class _Hashed:
    """Scattered whole numbers, in the order of a one-to-one hash whose high bits say where to look.

    A binary search would miss the cache at every step.
    """

    def __init__(self, values: Array) -> None:
        order = order_by(None, hashes := scattered(values))
        starts = starts_of_runs(hashes := hashes.take(order))
        self.codes, hashes = np.empty(len(order), np.intp), hashes.take(np.flatnonzero(starts))
        self.codes[order] = run_numbers(starts)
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
