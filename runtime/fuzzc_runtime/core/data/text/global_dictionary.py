"""One code for each distinct string of many batches, in a hash table that NumPy probes in bulk.

Arrow can only encode a whole column at once, on one thread, and then all its text must be held.
"""

from __future__ import annotations

import secrets
import threading
from collections.abc import Callable, Sequence

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.text.arrays import Text
from fuzzc_runtime.core.data.text.strings import Strings, from_bytes

_EMPTY = -1
_MOST_BYTES = 32 << 20


class GlobalDictionary:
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
        self._strings = Strings(from_bytes(self._octets, self._offsets), distinct=True)

    def encoded(self, text: Text) -> Array | Text:
        """A code for each entry; or the text itself, if it repeats little or this is full."""
        size = sum(x.nbytes for x in (self._slots, self._hashes, self._octets, self._offsets))
        if 2 * len(text._dictionary) > text.size or size >= _MOST_BYTES:
            return text
        return np.asarray(self._entered(text._dictionary).take(text._codes))

    def decoded(self, runs: Sequence[Array | Text], only_if_mixed: bool) -> list[Array | Text]:
        """Runs of one column as text. With `only_if_mixed`, they stay codes if all are."""
        if only_if_mixed and not any(isinstance(run, Text) for run in runs):
            return list(runs)
        return [run if isinstance(run, Text) else Text(run, self._strings) for run in runs]

    def _entered(self, strings: Strings) -> Array:
        codes, waiting, seed = np.empty(len(strings), np.int32), np.arange(len(strings)), self._seed
        while len(strings):
            hashes = strings.hashes(seed)
            with self._lock:
                codes[waiting] = proposed = self._found(hashes, strings)
                known = self._strings
            unequal = np.flatnonzero(~known.take(proposed).equal_to(strings))
            strings, waiting, seed = strings.take(unequal), waiting[unequal], seed + 1
        return codes

    def _sought(self, strings: Strings) -> Array:
        """The code of each string, or `_EMPTY`. It adds none, and none may be added meanwhile."""
        codes, waiting, seed = np.empty(len(strings), np.int32), np.arange(len(strings)), self._seed
        while len(strings):
            codes[waiting] = proposed = self._probed(strings.hashes(seed), add=False)[0]
            equal = self._strings.take(np.maximum(proposed, 0)).equal_to(strings)
            unequal = np.flatnonzero(~equal & (proposed != _EMPTY))
            strings, waiting, seed = strings.take(unequal), waiting[unequal], seed + 1
        return codes

    def _found(self, hashes: Array, strings: Strings) -> Array:
        """The code with each hash. A hash that is new gets one, for one of its strings."""
        self._reserve(len(hashes))
        codes, new = self._probed(hashes, add=True)
        if len(new):
            octets, offsets = strings.take(new).layout()
            first, end = self._count - len(new), self._offsets[self._count - len(new)]
            self._octets = _grown(self._octets, end + len(octets))
            self._offsets = _grown(self._offsets, self._count + 1)
            self._octets[end : end + len(octets)] = octets
            self._offsets[first : self._count + 1] = offsets + end
            self._strings = Strings(
                from_bytes(self._octets, self._offsets[: self._count + 1]), True
            )
        return codes

    def _probed(self, hashes: Array, add: bool) -> tuple[Array, Array]:
        """Linear probing. Also returns the entries that were given new codes, in their order."""
        slots, last = self._slots, len(self._slots) - 1
        at = (hashes >> np.uint64(64 - last.bit_length())).view(np.int64)
        codes, waiting, new = np.empty(len(hashes), np.int32), np.arange(len(hashes)), []
        while len(waiting):
            there = slots.take(at)
            if add and len(free := np.flatnonzero(there == _EMPTY)):
                claimed = at.take(free)
                slots[claimed] = free  # Of several that claim one slot, one is left in it.
                winners = free[slots.take(claimed) == free]
                first, self._count = self._count, self._count + len(winners)
                slots[at.take(winners)] = np.arange(first, self._count)
                self._hashes[first : self._count] = hashes.take(winners)
                there[free] = slots.take(claimed)
                new.append(waiting.take(winners))
            codes[waiting] = there
            others = np.flatnonzero((self._hashes.take(there) != hashes) & (there != _EMPTY))
            waiting, hashes, at = waiting[others], hashes[others], (at[others] + 1) & last
        return codes, np.concatenate(new) if new else waiting

    def _reserve(self, more: int) -> None:
        """Keep the slots at most half full."""
        self._hashes = _grown(self._hashes, self._count + more)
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


def finder(listed: Strings) -> Callable[[Strings], Array]:
    """`Strings.places_in` these distinct strings, by a table that is built once."""
    table = GlobalDictionary()
    places = np.full(len(listed) + 1, len(listed))
    places[table._entered(listed)] = np.arange(len(listed))
    return lambda sought: np.asarray(places.take(table._sought(sought)))


def _grown(array: Array, length: int) -> Array:
    if length <= len(array):
        return array
    longer = np.empty(2 * length, array.dtype)
    longer[: len(array)] = array
    return longer
