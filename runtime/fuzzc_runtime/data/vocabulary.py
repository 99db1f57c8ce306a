"""One code for each distinct string of many batches, in a hash table that NumPy probes in bulk.

Arrow can only encode a whole column at once, on one thread, and then all its text must be held.
"""

from __future__ import annotations

import secrets
import threading

import numpy as np
import pyarrow.compute as pc

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.arrow_buffers import to_numpy
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.data.words import Words, from_bytes

_EMPTY = -1


class Vocabulary:
    """Threads may share it. Which string gets which code is a matter of chance.

    A hash only proposes a code: each string is then compared with the one that has it. If they
    differ, the string tries again under the next seed. Entries never change, so it always stops at
    the same one, and two strings share a code only if they are equal.
    """

    def __init__(self) -> None:
        self._seed = secrets.randbits(63)
        self._lock = threading.Lock()
        self._count = 0
        self._slots = np.full(2, _EMPTY, np.int32)
        self._hashes = np.zeros(1, np.uint64)
        self._octets = np.zeros(0, np.uint8)
        self._offsets = np.zeros(1, np.int64)
        self.words = Words(from_bytes(self._octets, self._offsets), distinct=True)

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in (self._slots, self._hashes, self._octets, self._offsets))

    def codes_of(self, text: Text) -> Array:
        """The places of the strings in `words`, which gains those that are new."""
        text = text.within_reach()
        return np.asarray(self._entered(text.words).take(text.codes))

    def _entered(self, words: Words) -> Array:
        codes, waiting, seed = np.empty(len(words), np.int32), np.arange(len(words)), self._seed
        while len(words):
            hashes = words.hashes(seed)
            with self._lock:
                codes[waiting] = proposed = self._found(hashes, words)
                known = self.words
            unequal = np.flatnonzero(
                to_numpy(pc.not_equal(known.take(proposed).arrow, words.arrow))
            )
            words, waiting, seed = words.take(unequal), waiting[unequal], seed + 1
        return codes

    def _found(self, hashes: Array, words: Words) -> Array:
        """The code with each hash. A hash that is new gets one, for one of its words."""
        self._make_room(len(hashes))
        codes, new = self._probed(hashes)
        if len(new):
            octets, offsets = words.take(new).layout()
            first, end = self._count - len(new), self._offsets[self._count - len(new)]
            self._octets = _with_room(self._octets, end + len(octets))
            self._offsets = _with_room(self._offsets, self._count + 1)
            self._octets[end : end + len(octets)] = octets
            self._offsets[first : self._count + 1] = offsets + end
            self.words = Words(from_bytes(self._octets, self._offsets[: self._count + 1]), True)
        return codes

    def _probed(self, hashes: Array) -> tuple[Array, Array]:
        """Linear probing. Also returns the entries that were given new codes, in their order."""
        slots, last = self._slots, len(self._slots) - 1
        at = (hashes >> np.uint64(64 - last.bit_length())).view(np.int64)
        codes, waiting, new = np.empty(len(hashes), np.int32), np.arange(len(hashes)), []
        while len(waiting):
            there = slots.take(at)
            if len(free := np.flatnonzero(there == _EMPTY)):
                claimed = at.take(free)
                slots[claimed] = free  # Of several that claim one slot, one is left in it.
                winners = free[slots.take(claimed) == free]
                first, self._count = self._count, self._count + len(winners)
                slots[at.take(winners)] = np.arange(first, self._count)
                self._hashes[first : self._count] = hashes.take(winners)
                there[free] = slots.take(claimed)
                new.append(waiting.take(winners))
            codes[waiting] = there
            others = np.flatnonzero(self._hashes.take(there) != hashes)
            waiting, hashes, at = waiting[others], hashes[others], (at[others] + 1) & last
        return codes, np.concatenate(new) if new else waiting

    def _make_room(self, more: int) -> None:
        """Keep the slots at most half full."""
        self._hashes = _with_room(self._hashes, self._count + more)
        if 2 * (self._count + more) <= len(self._slots):
            return
        bits = (3 * (self._count + more)).bit_length()
        self._slots = slots = np.full(1 << bits, _EMPTY, np.int32)
        codes = np.arange(self._count, dtype=np.int32)
        at = (self._hashes[: self._count] >> np.uint64(64 - bits)).view(np.int64)
        while len(codes):
            free = slots.take(at) == _EMPTY
            slots[at[free]] = codes[free]
            others = slots.take(at) != codes
            codes, at = codes[others], (at[others] + 1) & (len(slots) - 1)


def _with_room(array: Array, length: int) -> Array:
    if length <= len(array):
        return array
    longer = np.empty(2 * length, array.dtype)
    longer[: len(array)] = array
    return longer
