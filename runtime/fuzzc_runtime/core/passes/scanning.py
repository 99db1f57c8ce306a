"""One pass of a generated kernel over a table: on threads here, or a partition at a time."""

from __future__ import annotations

import copy
import math
import operator
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fuzzc_runtime.core.data.block import Rows, as_path
from fuzzc_runtime.core.data.columns import BATCH_ROWS, Partitioned, Path
from fuzzc_runtime.core.passes.block_cache import Loader, Preparation, Reader
from fuzzc_runtime.core.passes.people.pushed_filters import PushedFilter
from fuzzc_runtime.core.passes.repeated_queries import distinct_draws
from fuzzc_runtime.core.passes.whole_tables import as_one_block
from fuzzc_runtime.core.rows.matching import PAIR_LIMIT, PairLimit, TooManyPairsError
from fuzzc_runtime.core.sums.accumulators import Accumulator
from fuzzc_runtime.threads import handed_over, run_in_parallel, thread_count

Accumulators = Sequence[Accumulator]
T = TypeVar("T")

_WORKING_NUMBERS = 3 << 20
"""How many numbers the kernels on all threads may hold at once."""

_PAIRS_FOR_EACH_ROW, _FEW_PAIRS = 4, 1 << 15
"""A join may make so many pairs for each row that a block has room for, and always a few."""

_MODEST_WIDTH = 256
"""A wider kernel may pair rows with rows, and its width holds only for short blocks."""

_SCRATCH_WIDTH = 2
"""Numbers for each row that loading and accumulating hold, beside the kernel's own."""


class Parts(NamedTuple):
    """A table on workers. `reading` makes a reader of one of its partitions."""

    reading: Callable[[Any], Reader]
    table: Partitioned


class OpenTable:
    """A table argument, for the length of one call."""

    def __init__(self, rows: Reader | Parts) -> None:
        self._rows = rows
        self._earlier: tuple[frozenset[Path], ...] = ()
        """The columns of the first pass, and of each that wanted more."""

    def check_rest(self) -> None:
        """Check what a pass would have, if there was none."""
        if isinstance(self._rows, Reader) and not self._earlier:
            self._rows.check_head()
            self._rows.check_rest()

    @cached_property
    def whole(self) -> Rows:
        """Every row in one block. Only a public table is ever read so."""
        read = Reader.all_blocks
        blocks = self._reduced(frozenset(), read, read, operator.add, numbered=True)
        self._earlier += (frozenset(blocks[0].values),)
        return as_one_block(blocks)

    def _reduced(
        self,
        wanted: frozenset[Path],
        here: Callable[[Reader], T],
        on_part: Callable[[Reader], T],
        merge: Callable[[T, T], T],
        numbered: bool,
    ) -> T:
        earlier = self._earlier
        if not earlier or wanted.difference(*earlier):
            self._earlier = (*earlier, wanted)
        if isinstance(self._rows, Reader):
            if not (earlier or wanted >= self._rows.paths):
                self._rows.check_head()
            return here(self._rows)
        work = partial(_on_partition, self._rows.reading, earlier, on_part)
        return self._rows.table.reduce(work, merge, numbered=numbered, wanted=wanted)

    def scan(
        self,
        kernel: Callable[..., None],
        accumulators: Accumulators,
        *,
        columns: Sequence[str | int | Path],
        width: int,
        numbered: bool = False,
        prepare: Preparation | None = None,
        by_draw: Sequence[Any] = (),
        draw_axes: Sequence[int | None] = (),
        once: bool | None = None,
        filters: Sequence[PushedFilter] = (),
    ) -> list[Any]:
        """Call `kernel(rows, *accumulators)` on every block, and return the accumulators' results.

        The kernel reads `columns`, and holds about `width` numbers for each row and draw. It takes
        further arguments: first `prepare(rows)`, which is the same at every pass and so may be
        kept; then `by_draw`, which have the draws on their first axis. `draw_axes` says on which
        axis, if any, each result has them; without it, draws that repeat are not looked for.

        `once` advises whether this pass is the last to want its rows. All the passes over some
        people have the same `filters`.
        """
        by_draw, places = distinct_draws(by_draw) if draw_axes else (by_draw, None)
        width = width * max((x.shape[0] for x in by_draw), default=1) + _SCRATCH_WIDTH
        wanted = frozenset(map(as_path, columns))
        work = _Pass(kernel, prepare, by_draw, accumulators, wanted, width, once, filters)
        threads = 1 if work.mostly_scatters else thread_count()
        here, on_part = (partial(work.over, threads=count) for count in (threads, 1))
        done = self._reduced(wanted, here, on_part, _merged, numbered)
        results = [accumulator.result() for accumulator in done]
        if places is None:
            return results
        return [
            x if axis is None or x.shape[axis] == 1 else x[(*[slice(None)] * axis, places)]
            for x, axis in zip(results, draw_axes, strict=True)
        ]


@dataclass(frozen=True)
class _Pass:
    kernel: Callable[..., None]
    prepare: Preparation | None
    by_draw: Sequence[Any]
    empty: Accumulators
    wanted: frozenset[Path]
    width: int
    once: bool | None
    filters: Sequence[PushedFilter]

    @property
    def mostly_scatters(self) -> bool:
        """Adding into a large table holds Python's lock, so more threads would only queue."""
        slots = max(math.prod(accumulator.groups) for accumulator in self.empty)
        return slots > BATCH_ROWS and self.width <= 4 * _SCRATCH_WIDTH

    def over(self, reader: Reader, threads: int) -> Accumulators:
        budget = _WORKING_NUMBERS * (reader.block_scale if self.width <= _MODEST_WIDTH else 1)
        most = max(1, min(BATCH_ROWS, budget // (self.width * threads)))
        reader.expect(self.once, self.filters)
        with reader.one_pass(self.wanted, partial(_even_length, most, threads)) as loaders:
            blocks = iter(loaders) if most == BATCH_ROWS else _shared(loaders, most, threads)
            head = list(islice(blocks, threads))
            queue = _Queue(chain(head, blocks))
            if len(head) == 1:
                return self._drain(reader, queue, most)
            parts = run_in_parallel([partial(self._drain, reader, queue, most)] * len(head))
        return reduce(_merged, parts)

    def _drain(self, reader: Reader, queue: _Queue, most: int) -> Accumulators:
        accumulators = [accumulator.fresh() for accumulator in self.empty]
        limit = max(_PAIRS_FOR_EACH_ROW * most, _FEW_PAIRS)
        try:
            while (load := queue.take()) is not None:
                for rows in map(Rows.contiguous, load().split(most)):
                    self._run(reader, rows, accumulators, PairLimit(limit, strict=True))
        finally:
            queue.close()
        return accumulators

    def _run(
        self, reader: Reader, rows: Rows, accumulators: Accumulators, limit: PairLimit
    ) -> None:
        """A block whose joins find too many pairs is cut, down to one row or one person.

        A kernel makes all its joins before it feeds an accumulator, so it can start again.
        """
        token = PAIR_LIMIT.set(limit)
        try:
            prepared = reader.prepared(self.prepare, rows) if self.prepare else ()
            self.kernel(rows, *accumulators, *prepared, *self.by_draw)
            return
        except TooManyPairsError as error:
            length = max(1, rows.weight // (error.parts + 1))
        finally:
            PAIR_LIMIT.reset(token)
        if len(parts := list(rows.split(length))) == 1:
            parts = list(rows.split(1))
        for part in parts:
            self._run(reader, part, accumulators, limit._replace(strict=len(parts) > 1))


class _Queue:
    """Hands each block to one thread. Once any thread stops, for an error too, all do."""

    def __init__(self, loaders: Iterator[Loader]) -> None:
        self._loaders = loaders
        self._lock = threading.Lock()

    def take(self) -> Loader | None:
        with self._lock:
            return next(self._loaders, None)

    def close(self) -> None:
        self._loaders = iter(())


def _shared(loaders: Iterable[Loader], most: int, threads: int) -> Iterator[Loader]:
    """A short table in smaller blocks, so that threads can share it evenly under a wide kernel."""
    plenty, rest = (4 if isinstance(loaders, list) else 2) * threads, iter(loaders)
    if len(head := list(islice(rest, plenty))) == plenty:
        yield from chain(handed_over(head), rest)
    for load in handed_over(head):
        batch = load()
        for rows in batch.split(_even_length(most, threads, batch.weight)):
            yield partial(copy.copy, rows)


def _even_length(most: int, threads: int, count: int) -> int:
    """Of blocks that give each thread an equal share of `count` rows."""
    if count <= most:
        return most
    return math.ceil(count / (math.ceil(count / (most * threads)) * threads))


def _on_partition(
    reading: Callable[[Any], Reader],
    earlier: Sequence[frozenset[Path]],
    work: Callable[[Reader], T],
    partition: Any,
) -> T:
    with np.errstate(all="ignore"):
        reader = reading(partition)
        reader.recall(earlier)
        return work(reader)


def _merged(first: Accumulators, second: Accumulators) -> Accumulators:
    return [one.merged(other) for one, other in zip(first, second, strict=True)]
