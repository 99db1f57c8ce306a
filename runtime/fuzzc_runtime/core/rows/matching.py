"""The pairs of rows whose keys are equal, in about the time of the rows and the pairs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.ordering import order_by
from fuzzc_runtime.core.data.static_keys import offsets_from
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import flat, shape_of
from fuzzc_runtime.core.people.index import Index, shown
from fuzzc_runtime.core.people.row_keys import ordinals
from fuzzc_runtime.core.rows.join_indices import JoinIndices, repeated_rows
from fuzzc_runtime.errors import InputError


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
        self.rows = np.append(self.entries % max(1, count) if shape[:-1] else self.entries, count)
        """Places among the rows. The last is past their end: a key that no row has starts there."""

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


@dataclass(frozen=True)
class Pairs(JoinIndices):
    """Each item is a place among the right side's rows, or else their number, `right_rows`."""

    right_rows: int

    @property
    def right(self) -> Array:
        return np.asarray(self.item)

    @cached_property
    def matched(self) -> Array:
        return np.asarray(self.item < self.right_rows)


class PairLimit(NamedTuple):
    """The pairs that one lane should hold at once. If `strict`, more raise `TooManyPairsError`."""

    most: int
    strict: bool


PAIR_LIMIT = ContextVar[PairLimit]("pair_limit")
_USUAL_LIMIT = PairLimit(1 << 18, strict=False)


class TooManyPairsError(Exception):
    """The block of rows should be cut into about so many `parts`."""

    def __init__(self, parts: int) -> None:
        self.parts = parts


def pairs(count: int, keep: Any, index: KeyIndex, *keys: Any, unmatched: bool = False) -> Pairs:
    """A row for each match of each kept row; with `unmatched`, also one for a row with none."""
    shape, kept, counts, starts = _matches(count, keep, index, keys, unmatched)
    most, strict = PAIR_LIMIT.get(_USUAL_LIMIT)
    if strict and (parts := _parts(shape, counts, most)) > 1:
        raise TooManyPairsError(parts)
    return _paired(index, shape, kept, counts, starts)


def pair_blocks(
    count: int, keep: Any, index: KeyIndex, *keys: Any, unmatched: bool = False
) -> Iterator[Pairs]:
    """The same `pairs`, in one block or more. Those of one left row are in one block."""
    shape, kept, counts, starts = _matches(count, keep, index, keys, unmatched)
    most = PAIR_LIMIT.get(_USUAL_LIMIT).most
    if _parts(shape, counts, most) <= 1:
        yield _paired(index, shape, kept, counts, starts)
        return
    of_rows = np.bincount(kept % count, counts, count).astype(np.int64)
    blocks = ((np.cumsum(of_rows) - of_rows) // (most * math.prod(shape[:-1]))).take(kept % count)
    order = np.argsort(blocks, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(blocks.take(order))) + 1):
        yield _paired(index, shape, kept.take(own), counts.take(own), starts.take(own))


def _matches(
    count: int, keep: Any, index: KeyIndex, keys: Sequence[Any], unmatched: bool
) -> tuple[Shape, Array, Array, Array]:
    """The rows that have pairs, how many each has, and where in the index those start."""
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
    return shape, kept, np.maximum(index.counts.take(codes), 1), index.starts.take(codes)


def _parts(shape: Shape, counts: Array, most: int) -> int:
    return math.ceil(int(counts.sum()) / (most * max(1, math.prod(shape[:-1]))))


def _paired(index: KeyIndex, shape: Shape, kept: Array, counts: Array, starts: Array) -> Pairs:
    made = repeated_rows(shape, kept, counts, starts, index.rows.take)
    return Pairs(made.size, made.left, made.item, made.valid, int(index.rows[-1]))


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
