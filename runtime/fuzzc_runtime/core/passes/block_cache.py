"""The blocks of a table that this process can read, kept between passes where that is cheap."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache, partial
from itertools import islice
from operator import attrgetter
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import BATCH_ROWS, Batch, Column, Path, Source
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.passes.people.pushed_filters import PushedFilter
from fuzzc_runtime.core.passes.whole_tables import concatenated

Loader = Callable[[], Rows]
Preparation = Callable[[Rows], Sequence[Any]]
Sizing = Callable[[int], int]
"""For a table of so many rows, the length of block that a pass would like."""

_KEPT_BYTES = 20 << 20
"""How much converted data may be kept for later passes. Views of the caller's arrays are free."""

_LOOP_BYTES = 400 << 20
"""How much more, once it is known that several passes want the same columns."""

_TRIAL_BYTES = 128 << 20
"""The most that is held on to before a first pass has shown whether all of it will fit."""

_RECUT_BYTES, _SHORTEST_RECUT = 64 << 20, 1 << 12

_BLOCK_OVERHEAD = 1024


class Reader(ABC):
    """The blocks of a table argument, or of a partition of one. `paths` are its columns'."""

    block_scale = 3
    """How many times the usual memory a narrow kernel may take. Threads hand over Python's lock at
    each NumPy call, which only long blocks repay."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self.paths = frozenset(paths)
        self._prepared: dict[tuple[str, int, int], Sequence[Any]] = {}
        self._budget = _KEPT_BYTES
        keep_heap()

    @abstractmethod
    def check_head(self) -> None:
        """Check every declared column of the first batch. Later ones give only what is used."""

    @abstractmethod
    def one_pass(
        self, wanted: frozenset[Path], length_for: Sizing
    ) -> AbstractContextManager[Iterable[Loader]]:
        """Loaders of at least one block, so that a kernel runs even on an empty table."""

    def check_rest(self) -> None:  # noqa: B027
        """Check what must fit in every row, whatever the passes read."""

    @abstractmethod
    def expect(self, once: bool | None, filters: Sequence[PushedFilter]) -> None:
        """Take what `scan` was told of the next pass."""

    def recall(self, earlier: Sequence[frozenset[Path]]) -> None:  # noqa: B027
        """Give rows in the order that they would have after passes over these columns."""

    def all_blocks(self) -> list[Rows]:
        with self.one_pass(self.paths, lambda count: count) as loaders:
            return [load() for load in loaders]

    def prepared(self, prepare: Preparation, rows: Rows) -> Sequence[Any]:
        """`prepare(rows)`, worked out once if there is room to keep it.

        Each pass defines the function anew, so it is known by its name.
        """
        key = prepare.__name__, rows.start, rows.count
        if key in self._prepared:
            return self._prepared[key]
        values = prepare(rows)
        cost = _BLOCK_OVERHEAD + sum(map(_size, values))
        if cost <= self._budget:
            self._budget -= cost
            self._prepared[key] = values
        return values


class BagReader(Reader):
    """Streams the rows at each pass, unless they were cheap to keep."""

    def __init__(self, columns: Sequence[Column], source: Source) -> None:
        super().__init__(column.path for column in columns)
        self._source = source
        self._columns = columns
        self._kept: dict[frozenset[Path], list[Rows]] = {}
        self._costs: dict[frozenset[Path], int] = {}
        self._reserve = _LOOP_BYTES
        self._passes = Counter[frozenset[Path]]()

    def check_head(self) -> None:
        head = list(islice(self._source.batches(self._columns), 2))
        if len(head) == 1:
            keeper = _Keeper(self._budget)
            keeper.load(head[0])
            self._keep(self.paths, keeper)
        elif head:
            head[0]()

    def expect(self, once: bool | None, filters: Sequence[PushedFilter]) -> None:
        assert not filters
        if once is False:
            self._use_reserve()

    def _use_reserve(self) -> None:
        self._budget, self._reserve = self._budget + self._reserve, 0

    @contextmanager
    def one_pass(self, wanted: frozenset[Path], length_for: Sizing) -> Iterator[Iterable[Loader]]:
        self._passes[wanted] += 1
        if self._passes[wanted] > 1:
            self._use_reserve()
        for paths, blocks in list(self._kept.items()):
            if wanted <= paths:
                if self._passes[wanted] == 3:
                    self._kept[paths] = blocks = self._recut(blocks, length_for)
                yield [partial(_itself, block) for block in blocks]
                return
        room = self._budget if wanted in self._costs else min(_TRIAL_BYTES, self._budget)
        keeper = _Keeper(room if self._costs.get(wanted, 0) <= room else 0)
        yield self._streamed([c for c in self._columns if c.path in wanted], keeper)
        self._costs[wanted] = sum(keeper.loaded)
        self._keep(wanted, keeper)

    def _keep(self, paths: frozenset[Path], keeper: _Keeper) -> None:
        if keeper.loaded and len(keeper.blocks) == len(keeper.loaded):
            self._kept[paths] = keeper.blocks
            self._budget -= sum(keeper.loaded)

    def _recut(self, blocks: list[Rows], length_for: Sizing) -> list[Rows]:
        """Wide rows come in short batches. A loop is quicker on blocks of its own length."""
        blocks, cost = sorted(blocks, key=attrgetter("start")), sum(x.nbytes for x in blocks)
        first, count = blocks[0].start, sum(block.count for block in blocks)
        length = min(length_for(count), _RECUT_BYTES * count // max(1, cost))
        if (
            blocks[0].count in (count, BATCH_ROWS)
            or length < _SHORTEST_RECUT
            or cost > self._budget
        ):
            return blocks
        self._budget -= cost
        runs: list[list[Rows]] = [[] for _ in range(0, count, length)]
        for block in blocks:
            start = block.start - first
            for at in range(start // length, (start + block.count - 1) // length + 1):
                ends = max(0, at * length - start), min(block.count, (at + 1) * length - start)
                runs[at].append(block.between(*ends))
        return list(map(concatenated, runs))

    def _streamed(self, columns: Sequence[Column], keeper: _Keeper) -> Iterator[Loader]:
        empty = True
        for load in self._source.batches(columns):
            empty = False
            yield partial(keeper.load, load)
        if empty:
            yield partial(Rows.none, columns)


class _Keeper:
    """Holds on to loaded blocks until they take more than `budget` bytes, and then lets all go.

    Threads share it without a lock: the blocks are used only if there is one for each load.
    """

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self.loaded: list[int] = []
        self.blocks: list[Rows] = []

    def load(self, load: Callable[[], Batch]) -> Rows:
        batch = load()
        rows = Rows.of(batch)
        cost = batch.copied + rows.strided_bytes + _BLOCK_OVERHEAD
        self.loaded.append(cost)
        if not self._budget or sum(self.loaded) > self._budget:
            self._budget = 0
            self.blocks.clear()
            return rows
        rows = rows.contiguous()
        self.blocks.append(rows)
        return rows


@cache
def keep_heap() -> None:
    """Stop glibc from handing each block's temporaries back to the system.

    It keeps freed memory up to twice the largest mapped piece that it has seen freed. Showing it a
    large one costs nothing, as the pages are never touched, and saves a page fault for every 4 kB
    of every temporary.
    """
    np.empty(24 << 20, np.uint8)


def _size(value: object) -> int:
    """A join's pairs and its index are objects that hold arrays."""
    if isinstance(value, Text):
        return value.retained_bytes
    if type(value) is Exact:  # Reading a subclass's `values` would work them all out.
        return value.values.nbytes
    if isinstance(value, tuple | list):
        return sum(map(_size, value))
    if hasattr(value, "nbytes"):
        return int(value.nbytes)
    return _size([*getattr(value, "__dict__", {}).values()])


def _itself(rows: Rows) -> Rows:
    return rows
