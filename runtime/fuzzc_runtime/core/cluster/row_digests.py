"""The digests that show whether two passes saw the same rows."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.ordering import folded, mixed
from fuzzc_runtime.core.people.row_keys import value_words

_WORD = 1 << 64
_AT_ONCE = 1 << 14
"""Few enough rows that their hashes stay in the cache."""


class Digest(NamedTuple):
    """Sums over rows: of a hash of each, and of that hash weighted by the row's number.

    They catch accidents. A frame that is built to collide is its holder's own doing.
    """

    rows: int = 0
    order: int = 0

    @staticmethod
    def of(rows: Rows) -> Digest:
        arrays = [value_words(column) for column in rows.lines()]
        digest = Digest()
        for start in range(0, rows.count, _AT_ONCE):
            places = np.arange(start, min(start + _AT_ONCE, rows.count), dtype=np.uint64)
            some = (array[start : start + _AT_ONCE] for array in arrays)
            hashes = mixed(reduce(folded, some, np.ones(len(places), np.uint64)))
            digest = digest.plus(Digest(int(hashes.sum()), int(hashes @ places)))
        return digest

    def moved(self, places: int) -> Digest:
        """The digest of the same rows, with `places` added to their numbers."""
        return Digest(self.rows, (self.order + self.rows * places) % _WORD)

    def plus(self, other: Digest) -> Digest:
        return Digest((self.rows + other.rows) % _WORD, (self.order + other.order) % _WORD)
