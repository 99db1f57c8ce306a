"""Hash-partitioned tables, which are held in memory or spilled to disk."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING
from weakref import WeakSet

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.scratch import Scratch
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people import partitioning
from fuzzc_runtime.threads import run_in_parallel, thread_count

if TYPE_CHECKING:
    from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary

Part = Callable[[], list[Rows]]
"""Gathers the same buckets of each of several tables."""

BUCKETS = 256

_PART_ROWS = 1 << 17
_WORKING_BYTES = 192 << 20
"""What the parts that all threads work on may take together."""

_KEPT_ROW_BYTES, _WORKING_ROW_BYTES = 24, 64
"""What a row takes beside its cells: in a block of people, and while that is sorted."""


class MemoryBudget:
    """The bytes that some tables may hold together. Past that, they spill."""

    def __init__(self, size: float) -> None:
        self.size = size
        self.tables = WeakSet[SpillableTable]()

    @property
    def left(self) -> float:
        return self.size - sum(table.held for table in self.tables)

    def fill(self, tasks: Iterable[Callable[[], None]]) -> None:
        """Run tasks that add to the tables. None runs while rows are moved."""
        waiting = iter(tasks)
        for first in waiting:
            run_in_parallel(chain([first], self._while_any_left(waiting)))
            if self.left < 0:
                for table in list(self.tables):
                    table.spill()

    def _while_any_left(self, tasks: Iterator[Callable[[], None]]) -> Iterator[Callable[[], None]]:
        while self.left >= 0 and (task := next(tasks, None)) is not None:
            yield task


class SpillableTable:
    """Rows like those of `empty`, partitioned `by` one of their columns.

    Text that repeats itself is held as bare codes into its column's global dictionary.
    """

    def __init__(
        self,
        budget: MemoryBudget,
        empty: Rows,
        by: Path,
        dictionaries: Mapping[Path, GlobalDictionary],
        level: int = 0,
    ) -> None:
        self.empty, self._by, self._dictionaries, self._level = empty, by, dictionaries, level
        self._batches: list[partitioning.PartitionedBatch] = []
        self._stored: list[list[Callable[[], Rows]]] = [[] for _ in range(BUCKETS)]
        self._scratch: Scratch | None = None
        self._lock = threading.Lock()
        self.counts, self.sizes = np.zeros((2, BUCKETS), np.int64)
        """The rows in each bucket, and about the bytes in their cells once they are gathered."""
        self.held = 0
        self.borrowed = True
        """Whether all its rows came as views of the caller's arrays. Such rows do not count."""
        budget.tables.add(self)

    def add(self, rows: Rows, borrowed: bool, places: Array | None = None) -> None:
        """The rows at these `places`, or all. Any thread may add."""
        if places is not None and 2 * len(places) < rows.count:
            rows, places = rows.take(places).compacted(), None
        by = rows if places is None else rows.only({self._by}).take(places)
        buckets = partitioning.buckets_of(by, self._by, self._level, BUCKETS)
        batch = partitioning.partitioned(self._coded(rows), buckets, BUCKETS, places)
        counts, size = np.diff(batch.edges), batch.rows.nbytes
        with self._lock:
            self._batches.append(batch)
            self.counts += counts
            self.sizes += counts * (rows.nbytes // max(1, rows.count))
            self.held += 0 if borrowed else size
            self.borrowed &= borrowed

    @property
    def gathered_bytes(self) -> int:
        """About what all its rows take as blocks of people."""
        return int(self.sizes.sum() + _KEPT_ROW_BYTES * self.counts.sum())

    def gathered(self, span: range) -> Rows:
        runs = self._alike(list(self._runs(span)), coded=False)
        return partitioning.unpacked(partitioning.gathered(runs or [self.empty]))

    def spill(self) -> None:
        if not self.held:
            return
        scratch = self._scratch = self._scratch or Scratch()

        def store(bucket: int) -> None:
            if runs := list(self._held(range(bucket, bucket + 1))):
                rows = partitioning.packed(partitioning.gathered(self._alike(runs, coded=True)))
                self._stored[bucket].append(scratch.put(rows.compacted()))

        run_in_parallel(partial(store, bucket) for bucket in range(BUCKETS))
        self._batches, self.held = [], 0

    def repartitioned(self, bucket: int, budget: MemoryBudget) -> SpillableTable:
        table = SpillableTable(budget, self.empty, self._by, {}, self._level + 1)
        runs = (self._alike([run], coded=False)[0] for run in self._runs(range(bucket, bucket + 1)))
        budget.fill(partial(table.add, run, self.borrowed) for run in runs)
        return table

    def _runs(self, span: range) -> Iterator[Rows]:
        yield from (fetch() for bucket in span for fetch in self._stored[bucket])
        yield from self._held(span)

    def _held(self, span: range) -> Iterator[Rows]:
        return (x.buckets(span) for x in self._batches if x.edges[span.start] < x.edges[span.stop])

    def _coded(self, rows: Rows) -> Rows:
        codes = {}
        for path, dictionary in self._dictionaries.items():
            assert isinstance(text := rows[path], Text)
            codes[path] = dictionary.encoded(text)
        return rows.having(codes)

    def _alike(self, runs: list[Rows], coded: bool) -> list[Rows]:
        """The runs with text for their bare codes. If `coded`, only where some have text."""
        for path, dictionary in self._dictionaries.items():
            columns = dictionary.decoded([run[path] for run in runs], only_if_mixed=coded)
            runs = [run.having({path: x}) for run, x in zip(runs, columns, strict=True)]
        return runs


def parts(tables: Sequence[SpillableTable], whole: float = np.inf) -> Iterator[tuple[int, Part]]:
    """Every row of the tables, in parts that fit the cache, each with its number of rows.

    Rows that were partitioned by equal values are in one part. A bucket that is too large is
    partitioned again, unless it is nearly the `whole` of the one that it came from, as when it is
    one person's.
    """
    counts = np.sum([table.counts for table in tables], axis=0).tolist()
    weights = np.sum([x.sizes + _WORKING_ROW_BYTES * x.counts for x in tables], axis=0).tolist()
    most, first, rows, weight = _WORKING_BYTES // thread_count(), 0, 0, 0
    for bucket, (count, own) in enumerate(zip(counts, weights, strict=True)):
        if rows and (rows + count > _PART_ROWS or weight + own > most):
            yield rows, partial(_gathered, tables, range(first, bucket))
            first, rows, weight = bucket, 0, 0
        if own > most and count <= 0.9 * whole:
            budget = MemoryBudget(_WORKING_BYTES)
            yield from parts([table.repartitioned(bucket, budget) for table in tables], count)
            first = bucket + 1
        else:
            rows, weight = rows + count, weight + own
    if rows or not any(counts):
        yield rows, partial(_gathered, tables, range(first, len(counts)))


def _gathered(tables: Sequence[SpillableTable], span: range) -> list[Rows]:
    return [table.gathered(span) for table in tables]
