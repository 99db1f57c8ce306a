"""The pairs of rows whose keys are equal, in about the time of the rows and the pairs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzc_runtime.data.ordering import order_by
from fuzzc_runtime.data.static_keys import offsets_from
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.privacy.people.index import Index, shown
from fuzzc_runtime.privacy.people.row_keys import ordinals
from fuzzc_runtime.privacy.rows.expansion import Expansion, expanded, flat, shape_of


class KeyIndex:
    """The kept rows of one side of a join, by key. Those of one key stay in their order.

    The arguments broadcast, with rows last. If they have lanes, one of the keys tells those apart.
    """

    def __init__(self, count: int, keep: Any, *keys: Any) -> None:
        shape = shape_of(count, keep, *keys)
        kept = np.flatnonzero(flat(keep, shape))
        self._packing = _Packing(parts := [flat(key, shape)[kept] for key in keys])
        self._parts = list(map(Index, self._packing.packed(parts)))
        self._joint: list[Index] = []
        whole = self._parts[0] if keys else Index(np.zeros(len(kept), np.int64))
        for part in self._parts[1:]:
            whole = Index(whole.codes * np.int64(part.count + 1) + part.codes)
            self._joint.append(whole)
        self.counts = np.bincount(whole.codes, minlength=whole.count + 1)
        self.starts = np.cumsum(self.counts) - self.counts
        self.entries = kept.take(order_by(np.asarray(whole.codes, np.int64), None))
        self.rows = np.append(self.entries % max(1, count) if shape[:-1] else self.entries, -1)
        """Places among the rows. The last entry is where a key that no row has starts."""

    def codes_of(self, keys: Sequence[Any]) -> Any:
        """Places in `counts` and `starts`. The last is for any key that no row has."""
        if not keys:
            return 0
        first, *others = self._packing.packed(keys)
        codes = self._parts[0].of(first)
        for part, joint, key in zip(self._parts[1:], self._joint, others, strict=True):
            codes = joint.of(codes * (part.count + 1) + part.of(key))
        return codes


class _Packing:
    """Makes one key of several, if they are numbers whose ranges fit in one word together.

    Each range has one more place, for the numbers outside it.
    """

    def __init__(self, keys: Sequence[Any]) -> None:
        self._ranges: list[tuple[int, int]] = []
        if len(keys) > 1 and all(not isinstance(key, Text) and key.size for key in keys):
            ends = [(int(x.min()), int(x.max())) for x in map(ordinals, keys)]
            if math.prod(most - least + 2 for least, most in ends) < 2**63:
                self._ranges = [(least, most - least + 1) for least, most in ends]

    def packed(self, keys: Sequence[Any]) -> Sequence[Any]:
        if not self._ranges:
            return keys
        whole = offsets_from(ordinals(keys[0]), *self._ranges[0])
        for key, (least, span) in zip(keys[1:], self._ranges[1:], strict=True):
            whole = whole * (span + 1) + offsets_from(ordinals(key), least, span)
        return [whole]


def pairs(count: int, keep: Any, index: KeyIndex, *keys: Any, unmatched: bool = False) -> Expansion:
    """A row for each match of each kept row; with `unmatched`, also one for a row with none."""
    shape = shape_of(count, keep, *keys)
    kept = np.flatnonzero(flat(keep, shape))
    if len(kept) < math.prod(shape) // 2:
        codes = flat(index.codes_of([flat(key, shape)[kept] for key in keys]), kept.shape)
    else:
        codes = flat(index.codes_of(keys), shape)
        codes = codes if len(kept) == len(codes) else codes.take(kept)
    if not (unmatched or (found := codes < len(index.counts) - 1).all()):
        places = np.flatnonzero(found)
        kept, codes = kept.take(places), codes.take(places)
    counts = np.maximum(index.counts.take(codes), 1)
    return expanded(shape, kept, counts, index.starts.take(codes), index.rows.take)


def require_few(
    count: int, keep: Any, *keys: Any, most: int, columns: Sequence[tuple[str, str]], join: str
) -> None:
    """Refuse public rows of which more than `most` have one key. `columns` are names and types."""
    shape = shape_of(count, keep, *keys)
    lanes = np.arange(np.prod(shape[:-1], dtype=int)).reshape(*shape[:-1], 1)
    index = KeyIndex(count, keep, *keys, lanes)
    worst = int(index.counts.argmax())
    if index.counts[worst] > most:
        at = index.entries[index.starts[worst]]
        key = ", ".join(
            f"{name} = {shown(flat(part, shape)[at : at + 1], kind)}"
            for (name, kind), part in zip(columns, keys, strict=True)
        )
        raise InputError(
            f"{join} allows {most:,} match{'es' * (most > 1)} for a key, but its right side has "
            f"{index.counts[worst]:,} rows with {key}: remove the repeats, or raise its k"
        )
