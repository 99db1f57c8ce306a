"""The distinct rows of a whole table, gathered from its blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import blanked
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import rearranged, shape_of, spread
from fuzzc_runtime.core.people.windows import partition_by
from fuzzc_runtime.core.sums.accumulators import Accumulator
from fuzzc_runtime.threads import thread_count

if TYPE_CHECKING:
    from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary

_FEW_ROWS, _FEW_PARTS = 1 << 20, 1024
"""All threads may hold so many rows, and each so many parts, before repeats are dropped."""


class Held(NamedTuple):
    """Columns of one shape, with rows last, of which those under `keep` count."""

    keep: Array
    columns: list[Any]


class Distinct(Accumulator):
    """Each combination of group keys and values once, in each lane.

    Text that repeats itself is held as bare codes, into a dictionary that all threads share.
    """

    def __init__(self, groups: Sequence[int] = ()) -> None:
        super().__init__(groups)
        self._parts: list[Held] = []
        self._dictionaries: dict[int, GlobalDictionary] = {}

    def __getstate__(self) -> dict[str, object]:
        """A dictionary stays in its process."""
        parts = [Held(keep, list(map(detached, own))) for keep, own in self._decoded(self._parts)]
        return {**vars(self), "_parts": parts, "_dictionaries": {}}

    def add(self, count: int, *values: Any, where: Any = None, by: Sequence[Any] = ()) -> None:
        keep = True if where is None else where
        shape = shape_of(count, keep, *by, *values)
        columns = [spread(self._coded(at, x), shape) for at, x in enumerate((*by, *values))]
        self._parts.append(_thinned([Held(spread(keep, shape), columns)]))
        merged, *others = (part.keep.size for part in self._parts)
        most = max(4 * merged, _FEW_ROWS) // max(2, thread_count())
        if sum(others) > most or len(others) > _FEW_PARTS:
            self._parts = self._as_one(self._parts)

    def fresh(self) -> Self:
        like = type(self)(self.groups)
        like._dictionaries = self._dictionaries
        return like

    def merged(self, other: Self) -> Self:
        both, shared = self.fresh(), other._dictionaries is self._dictionaries
        theirs = other._parts if shared else other._decoded(other._parts)
        both._parts = self._as_one(self._parts + theirs)
        return both

    def result(self) -> Held:
        return once_each(self._decoded(self._parts))

    def _coded(self, at: int, column: Any) -> Any:
        if not isinstance(column, Text):
            return column
        from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary

        if at not in self._dictionaries:  # Of threads that race here, one's is kept.
            self._dictionaries.setdefault(at, GlobalDictionary())
        return self._dictionaries[at].encoded(column)

    def _decoded(self, parts: list[Held], coded: bool = False) -> list[Held]:
        """The parts with text for their bare codes. If `coded`, only where some have text."""
        columns = [list(part.columns) for part in parts]
        for at, dictionary in self._dictionaries.copy().items():
            decoded = dictionary.decoded([own[at] for own in columns], only_if_mixed=coded)
            for own, column in zip(columns, decoded, strict=True):
                own[at] = column
        return [Held(part.keep, own) for part, own in zip(parts, columns, strict=True)]

    def _as_one(self, parts: list[Held]) -> list[Held]:
        return [_thinned(self._decoded(parts, coded=True))] if parts else []


def once_each(parts: Sequence[Held]) -> Held:
    """The distinct rows of all the parts, first in each lane, in an order that they alone decide.

    Text goes by its hash, which is ten times quicker than sorting it. If two hashes collide, the
    order may differ between calls, which only a seed could show.
    """
    return _thinned(parts, ordered=True)


def _thinned(parts: Sequence[Held], ordered: bool = False) -> Held:
    lanes = np.broadcast_shapes(*(part.keep.shape[:-1] for part in parts))
    keep = end_to_end([part.keep for part in parts], lanes)
    columns = [end_to_end(same, lanes) for same in zip(*(x.columns for x in parts), strict=True)]
    partition = np.asarray(~keep, np.int64)
    for at, column in enumerate(columns):
        key = column
        if isinstance(column, Text):
            key, strings = column.factorize()
            columns[at] = strings[key]  # Its dictionary need not be hashed again.
            if ordered:
                partition = partition_by(partition, strings.hashes(0).view(np.int64).take(key))
        partition = partition_by(partition, key)
    counts = np.where(keep, partition + 1, 0).max(axis=-1, initial=0, keepdims=True)
    rows = np.zeros((*lanes, keep.shape[-1] + 1), np.int64)
    np.put_along_axis(
        rows, partition, np.broadcast_to(np.arange(keep.shape[-1]), partition.shape), axis=-1
    )
    rows = rows[..., : counts.max(initial=0)]
    kept = np.arange(rows.shape[-1]) < counts
    taken = (rearranged(x, lambda array: np.take_along_axis(array, rows, -1)) for x in columns)
    return Held(kept, [blanked(column, kept) for column in taken])


def detached(column: Any) -> Any:
    """A few entries of a block, which no longer keep all the block's strings alive."""
    return column.compacted() if isinstance(column, Text) else column


def end_to_end(parts: Sequence[Any], lanes: Shape) -> Any:
    """Runs of rows as one."""
    if isinstance(parts[0], Text):
        return Text.combined(parts, lambda codes: end_to_end(codes, lanes))
    return np.concatenate([spread(part, (*lanes, None)) for part in parts], axis=-1)
