"""The blocks of a `users` or `people` argument."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import partial
from itertools import islice
from typing import Any

from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Path, Source
from fuzzc_runtime.core.data.people_tables import PeopleTable, with_ids
from fuzzc_runtime.core.passes.block_cache import Loader, Preparation, Reader, Sizing
from fuzzc_runtime.core.passes.people.loading import partitioned_by_person
from fuzzc_runtime.core.passes.people.pushed_filters import PushedFilter
from fuzzc_runtime.core.passes.people.spilling import MemoryBudget, Part, SpillableTable, parts
from fuzzc_runtime.core.people.blocks import block_of
from fuzzc_runtime.threads import run_in_parallel

_PREPARED_BYTES = 256 << 20
"""The most that is kept, beside the blocks, of the work that passes have in common."""


class PeopleReader(Reader):
    """The first pass partitions the rows by person, and so does any that wants a further column.

    Each pass then sorts them a block at a time. If more passes may follow, and the `budget`, in
    bytes, holds all the blocks, they are sorted once and kept.
    """

    block_scale = 6  # Their kernels make many calls, which short blocks would not repay.

    def __init__(
        self, inputs: Sequence[tuple[PeopleTable, Source]], budget: float = math.inf
    ) -> None:
        super().__init__(x.outside(column.path) for x, _ in inputs for column in x.columns)
        self._tables = with_ids([table for table, _ in inputs])
        self._inputs = inputs
        self._budget_bytes = budget
        self._stages: list[frozenset[Path]] = []
        self._partitioned: list[SpillableTable] = []
        self._blocks: list[Rows] = []
        self._once = False
        self._filters: Sequence[PushedFilter] = ()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        """A public table may be read inside a kernel, as a copy on a worker."""
        state = {"_stages": self._stages, "_blocks": self._blocks}
        return PeopleReader, (self._inputs, self._budget_bytes), state

    def check_head(self) -> None:
        run_in_parallel(partial(_check_head, *each) for each in self._inputs)

    def check_rest(self) -> None:
        partitioned_by_person(self._inputs, set(), (), MemoryBudget(self._budget_bytes))

    def expect(self, once: bool | None, filters: Sequence[PushedFilter]) -> None:
        self._once, self._filters = bool(once), filters

    def recall(self, earlier: Sequence[frozenset[Path]]) -> None:
        for wanted in earlier:
            if further := wanted.difference(*self._stages):
                self._stages.append(further)
                self._partitioned, self._blocks, self._prepared = [], [], {}

    def prepared(self, prepare: Preparation, rows: Rows) -> Sequence[Any]:
        """A block that is sorted anew may have its people in another order."""
        return super().prepared(prepare, rows) if self._blocks else prepare(rows)

    @contextmanager
    def one_pass(self, wanted: frozenset[Path], length_for: Sizing) -> Iterator[Iterable[Loader]]:
        with self._lock:
            self._partition(wanted)
            partitioned, blocks = self._partitioned, self._blocks
        yield [partial(copy, block) for block in blocks] or self._loaders(partitioned)

    def _partition(self, wanted: frozenset[Path]) -> None:
        self.recall([wanted])
        if self._partitioned or self._blocks:
            return
        budget, paths = MemoryBudget(self._budget_bytes), frozenset[Path]().union(*self._stages)
        partitioned = partitioned_by_person(self._inputs, paths, self._filters, budget)
        size = sum(rows.gathered_bytes for rows in partitioned if not rows.borrowed)
        if not self._once and size <= budget.left:
            self._blocks, partitioned = run_in_parallel(self._loaders(partitioned)), []
            self._budget = int(min(_PREPARED_BYTES, self._budget_bytes - size))
        self._partitioned = partitioned

    def _loaders(self, partitioned: Sequence[SpillableTable]) -> Iterator[Loader]:
        """The order must rest on all that a kernel reads, and so on what the filters made too."""
        stages, start = [*self._stages] or [frozenset()], 0
        for table, rows in zip(self._tables, partitioned, strict=True):
            made = rows.empty.values.keys() - {column.path for column in table.columns}
            stages[0] |= set(map(table.outside, made))

        def load(part: Part, start: int) -> Rows:
            return block_of(self._tables, part(), stages, start)

        for count, part in parts(partitioned):
            yield partial(load, part, start)
            start += count


def _check_head(table: PeopleTable, source: Source) -> None:
    """Other columns than these are checked in every row."""
    if some := [column for column in table.columns if column not in table.checked([])]:
        for load in islice(source.batches(some), 1):
            load()
