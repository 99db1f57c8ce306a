"""The digests that show whether two passes saw the same rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.ordering import SCATTER, bits_of
from fuzzc_runtime.core.data.text import Text

_WORD = 1 << 64
_HALF = np.uint64(32)
_AT_ONCE = 1 << 15
"""Few enough rows that their hashes stay in the cache."""


class Digest(NamedTuple):
    """Sums over rows: of a hash of each, and of that hash weighted by the row's number.
    `fewer` is as `rows`, for only the columns of the pass before.

    They catch accidents. A frame that is built to collide is its holder's own doing.
    """

    rows: int = 0
    order: int = 0
    fewer: int = 0

    @staticmethod
    def of(rows: Rows, ordered: bool = False) -> Digest:
        """Unless `ordered`, its `order` means nothing."""
        lines = [x.hashes(0) if isinstance(x, Text) else x for x in rows.lines()]
        digest = Digest()
        for start in range(0, rows.count, _AT_ONCE):
            stop = min(start + _AT_ONCE, rows.count)
            hashes = _hashes([line[start:stop] for line in lines], stop - start)
            order = hashes @ np.arange(start, stop, dtype=np.uint64) if ordered else 0
            digest = digest.plus(Digest(int(hashes.sum()), int(order)))
        return digest

    def moved(self, places: int) -> Digest:
        """The digest of the same rows, with `places` added to their numbers."""
        return self._replace(order=(self.order + self.rows * places) % _WORD)

    def plus(self, other: Digest) -> Digest:
        return Digest(*((mine + theirs) % _WORD for mine, theirs in zip(self, other, strict=True)))


def _hashes(lines: Sequence[Array], count: int) -> Array:
    """The state is squared at the end, so that a sum of hashes changes if two rows swap a value."""
    state, high = np.full(count, SCATTER), np.empty(count, np.uint64)
    for line in lines:
        state += bits_of(line)
        state *= SCATTER
        state ^= np.right_shift(state, _HALF, out=high)
    state *= state
    return state
