"""Batches from several places in a table at once, so that every thread can decode its own."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from fuzzc_runtime.data.columns import Batch, Column, batch_rows
from fuzzc_runtime.sources.cells.pieces import Loader, Piece, loaders
from fuzzc_runtime.threads import thread_count

_LEAST_ROWS = 1 << 16


class Stretch(NamedTuple):
    """Exactly so many rows, which can be read without those before them."""

    rows: int
    pieces: Callable[[], Iterator[Piece]]


def shared_loaders(
    name: str, stretches: Iterable[Stretch], columns: Sequence[Column]
) -> Iterator[Loader]:
    """A loader for each batch. Each takes the next batch of the first stretch that is free."""
    pool, ahead, first, most = _Pool(), deque[int](), 0, batch_rows(columns)
    for run in _at_least(stretches, min(most, _LEAST_ROWS)):
        rows = sum(stretch.rows for stretch in run)
        pieces = chain.from_iterable(stretch.pieces() for stretch in run)
        ahead.append(math.ceil(rows / most))
        pool.add(loaders(name, pieces, columns, first), ahead[-1])
        first += rows
        if len(ahead) >= thread_count():
            yield from repeat(pool.load, ahead.popleft())
    yield from repeat(pool.load, sum(ahead))


def _at_least(stretches: Iterable[Stretch], rows: int) -> Iterator[list[Stretch]]:
    run, count = [], 0
    for stretch in stretches:
        run += [stretch] if stretch.rows else []
        if (count := count + stretch.rows) >= rows:
            yield run
            run, count = [], 0
    yield from [run] if run else []


class _Pool:
    """Series of loaders, and how many each has left. One thread at a time advances a series."""

    def __init__(self) -> None:
        self._free: deque[tuple[Iterator[Loader], int]] = deque()
        self._failure: BaseException | None = None
        self._changed = threading.Condition()

    def add(self, series: Iterator[Loader], count: int) -> None:
        with self._changed:
            self._free.append((series, count))
            self._changed.notify()

    def load(self) -> Batch:
        try:
            return self._next()()
        except BaseException as failure:
            with self._changed:
                self._failure = self._failure or failure
                self._changed.notify_all()
            raise

    def _next(self) -> Loader:
        with self._changed:
            self._changed.wait_for(lambda: self._free or self._failure)
            if self._failure is not None:
                raise self._failure
            series, left = self._free.popleft()
        if left == 1:
            [last] = series  # Running it to its end closes its file, and checks that once more.
            return last
        load = next(series)
        with self._changed:
            self._free.appendleft((series, left - 1))
            self._changed.notify()
        return load
