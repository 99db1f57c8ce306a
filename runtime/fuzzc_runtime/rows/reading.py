"""The blocks of a table that this process can read, kept between passes where that is cheap."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice

from fuzzc_runtime.columns import Batch, Column, Path, Source
from fuzzc_runtime.rows.arrangement import arranged
from fuzzc_runtime.rows.block import Rows
from fuzzc_runtime.threads import run_in_parallel

Loader = Callable[[], Rows]

_KEPT_BYTES = 24 << 20
"""How much converted data may be kept for later passes. Views of the caller's arrays are free."""

_BLOCK_OVERHEAD = 1024


class Reader:
    def __init__(self, source: Source, columns: Sequence[Column], person: Path | None) -> None:
        self._source = source
        self._columns = columns
        self._person = person
        self._kept: dict[frozenset[Path], Sequence[Rows]] = {}
        self._room = _KEPT_BYTES

    def check_head(self) -> None:
        """Check every declared column of the first batch. Later ones give only what is used."""
        head = list(islice(self._source.batches(self._columns), 2))
        first = [Rows.of(load()) for load in head[:1]]
        if len(head) < 2 and self._person is None:
            self._kept[self._paths] = first or [Rows.none(self._columns)]

    @contextmanager
    def one_pass(self, wanted: frozenset[Path]) -> Iterator[Iterator[Loader]]:
        """Loaders of at least one block, so that a kernel runs even on an empty table."""
        if self._person is not None and not self._kept:
            self._kept[self._paths] = arranged(self._everything(), self._person)
        for paths, blocks in list(self._kept.items()):
            if wanted <= paths:
                yield (partial(_itself, block) for block in blocks)
                return
        keeper = _Keeper(self._room)
        yield self._streamed([c for c in self._columns if c.path in wanted], keeper)
        if keeper.loaded and len(keeper.blocks) == len(keeper.loaded):
            self._kept[wanted] = keeper.blocks
            self._room -= sum(keeper.loaded)

    @property
    def _paths(self) -> frozenset[Path]:
        return frozenset(column.path for column in self._columns)

    def _everything(self) -> list[Rows]:
        pending = self._source.batches(self._columns)
        blocks: list[Rows] = []
        while some := list(islice(pending, 16)):
            blocks += map(Rows.of, run_in_parallel(some))
        return blocks or [Rows.none(self._columns)]

    def _streamed(self, columns: Sequence[Column], keeper: _Keeper) -> Iterator[Loader]:
        empty = True
        for load in self._source.batches(columns):
            empty = False
            yield partial(keeper.load, load)
        if empty:
            yield partial(Rows.none, columns)


class _Keeper:
    """Holds on to loaded blocks until they take more than `room` bytes, and then lets all go.

    Threads share it without a lock: the blocks are used only if there is one for each load.
    """

    def __init__(self, room: int) -> None:
        self._room = room
        self.loaded: list[int] = []
        self.blocks: list[Rows] = []

    def load(self, load: Callable[[], Batch]) -> Rows:
        batch = load()
        rows = Rows.of(batch)
        self.loaded.append(batch.copied)
        self._room -= batch.copied + _BLOCK_OVERHEAD
        if self._room >= 0:
            self.blocks.append(rows)
        else:
            self.blocks.clear()
        return rows


def _itself(rows: Rows) -> Rows:
    return rows
