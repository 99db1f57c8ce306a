"""The digests that show whether two passes saw the same rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.columns import Column
from fuzzc_runtime.data.ordering import folded, mixed
from fuzzc_runtime.privacy.people.row_keys import value_words
from fuzzc_runtime.sources.cells.checked import Cells
from fuzzc_runtime.sources.cluster.parcels import Parcel

_WORD = 1 << 64
_AT_ONCE = 1 << 14
"""Few enough rows that their hashes stay in the cache."""


class Digest(NamedTuple):
    """Sums over rows: of a hash of each, and of that hash weighted by the row's number.

    They catch accidents. A frame that is built to collide is its holder's own doing.
    """

    rows: int = 0
    order: int = 0

    def moved(self, places: int) -> Digest:
        """The digest of the same rows, with `places` added to their numbers."""
        return Digest(self.rows, (self.order + self.rows * places) % _WORD)

    def plus(self, other: Digest) -> Digest:
        return Digest((self.rows + other.rows) % _WORD, (self.order + other.order) % _WORD)


@dataclass(frozen=True, eq=False)
class Sealed(Parcel):
    """A parcel with its digest."""

    digest: Digest


def sealed(parcel: Parcel, columns: Sequence[Column]) -> Sealed:
    lines: list[Array] = []
    for column in columns:
        if isinstance(outcome := parcel.cells[column.path], Cells):
            parts = [value_words(outcome.values), *([outcome.mask()] if column.optional else [])]
            lines += [line for part in parts for line in part.reshape(-1, parcel.rows)]
    digest = Digest()
    for start in range(0, parcel.rows, _AT_ONCE):
        places = np.arange(start, min(start + _AT_ONCE, parcel.rows), dtype=np.uint64)
        some = (line[start : start + _AT_ONCE] for line in lines)
        hashes = mixed(reduce(folded, some, np.ones(len(places), np.uint64)))
        digest = digest.plus(Digest(int(hashes.sum()), int(hashes @ places)))
    return Sealed(parcel.rows, parcel.cells, digest)
