"""Batches from several scan ranges of a table at once, so that every thread decodes its own."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, repeat
from operator import attrgetter
from typing import NamedTuple, TypeVar

from fuzzc_runtime.core.data.columns import Batch, Column, batch_rows
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.pieces import Loader, Piece, loaders
from fuzzc_runtime.threads import thread_count

T = TypeVar("T")

_LEAST_ROWS = 1 << 16


class ScanRange(NamedTuple):
    """Exactly so many rows, which can be read without those before them."""

    rows: int
    pieces: Callable[[], Iterator[Piece]]


def shared_loaders(
    name: str, scan_ranges: Iterable[ScanRange], columns: Sequence[Column]
) -> Iterator[Loader]:
    """A loader for each batch. Each takes the next batch of the first range that is free."""
    pool, ahead, first, most = _Pool(), deque[int](), 0, batch_rows(columns)
    some = (scan_range for scan_range in scan_ranges if scan_range.rows)
    for run in in_runs(some, attrgetter("rows"), min(most, _LEAST_ROWS)):
        rows = sum(scan_range.rows for scan_range in run)
        ahead.append(math.ceil(rows / most))
        pool.add(partial(_loaders_of, name, run, columns, first), ahead[-1])
        first += rows
        if len(ahead) >= thread_count():
            yield from repeat(pool.load, ahead.popleft())
    yield from repeat(pool.load, sum(ahead))


def _loaders_of(
    name: str, run: Sequence[ScanRange], columns: Sequence[Column], first: int
) -> Iterator[Loader]:
    return loaders(
        name, chain.from_iterable(scan_range.pieces() for scan_range in run), columns, first
    )


def in_runs(items: Iterable[T], rows_of: Callable[[T], int], least: int) -> Iterator[list[T]]:
    """Runs of items that have at least so many rows, but for the last."""
    run, rows = [], 0
    for item in items:
        run.append(item)
        if (rows := rows + rows_of(item)) >= least:
            yield run
            run, rows = [], 0
    if run:
        yield run


class _Series:
    """Loaders in order, and how many have yet to be taken, and to succeed."""

    def __init__(self, begin: Callable[[], Iterator[Loader]], count: int) -> None:
        self.begin, self.loaders = begin, begin()
        self.untaken = self.unloaded = count


class _Pool:
    """One thread at a time takes from a series. A failure stops them all."""

    def __init__(self) -> None:
        self._free: deque[_Series] = deque()
        self._unfinished: list[_Series] = []
        self._failure: BaseException | None = None
        # Ctrl-C inside a condition's own `with`, which is Python code, could leave it locked.
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)

    def add(self, begin: Callable[[], Iterator[Loader]], count: int) -> None:
        with self._lock:
            self._free.append(series := _Series(begin, count))
            self._unfinished.append(series)
            self._changed.notify()

    def load(self) -> Batch:
        try:
            return self._loaded()
        except BaseException as failure:
            with self._lock:
                self._changed.notify_all()
                if self._failure is None:
                    self._failure = failure
                    self._failure = self._earliest(failure)
                raise self._failure from None

    def _loaded(self) -> Batch:
        with self._lock:
            self._changed.wait_for(lambda: self._free or self._failure)
            if self._failure is not None:
                raise self._failure
            series = self._free.popleft()
        series.untaken -= 1
        if series.untaken:
            load = next(series.loaders)
            with self._lock:
                self._free.appendleft(series)
                self._changed.notify()
        else:
            [load] = series.loaders  # Running to its end closes the file, and checks it once more.
        batch = load()
        with self._lock:
            series.unloaded -= 1
            self._unfinished = [each for each in self._unfinished if each.unloaded]
        return batch

    def _earliest(self, failure: BaseException) -> BaseException:
        """The fault in the rows that one thread alone would have met."""
        try:
            for series in self._unfinished if isinstance(failure, InputError) else ():
                for load in series.begin():
                    load()
        except InputError as earliest:
            return earliest
        return failure
