"""A Dask frame as a table whose rows stay on the workers.

Every pass must see the same rows, and under the same numbers if it draws coins by them. Dask's own
shuffles order rows anew each time they run, so such frames, and numbered ones, are computed once
and held.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

import dask

from fuzzc_runtime.core.cluster.reduction import Reducer, changed
from fuzzc_runtime.core.cluster.row_digests import Digest
from fuzzc_runtime.core.cluster.tasks import Scheduler, Task, task
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column, Path, Source
from fuzzc_runtime.core.data.scratch import Scratch
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.layout import columns_used
from fuzzc_runtime.readers.cells.libraries import as_frame
from fuzzc_runtime.readers.cells.memory import MemoryTable, piece_of, row_number
from fuzzc_runtime.readers.cells.pieces import Piece, Validated, loaders, part_of, validated
from fuzzc_runtime.readers.cells.validation import Cells, ValidationError

T = TypeVar("T")

_SHUFFLE_TASK = re.compile("shuffle|barrier|p2p", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class _Run:
    """Checked rows, as a worker holds them."""

    rows: int
    cells: Mapping[Path, Validated]
    digest: Digest

    def piece(self) -> Piece:
        readers = {path: partial(part_of, cells) for path, cells in self.cells.items()}
        return Piece(self.rows, readers, row_number, resident=True)

    def __sizeof__(self) -> int:
        """The true size, so that a worker that is short of memory spills rows to disk."""
        return sum(cells.weight() for cells in self.cells.values() if isinstance(cells, Cells))


class _Schema(NamedTuple):
    """What a worker needs to know of the parameter."""

    name: str
    columns: Sequence[Column]

    def runs(self, index: int, rows: Any, ordered: bool) -> list[_Run]:
        """Check a partition of the frame, or take up runs that were held."""
        if isinstance(rows, partial):
            rows = rows()
        if isinstance(rows, list):
            return rows
        runs = validated(self.name, [self._piece(index, rows)], self.columns)
        return [_Run(count, cells, self._digest(count, cells, ordered)) for count, cells in runs]

    def checked(self, keep: Callable[[Iterator[Rows]], T], index: int, rows: Any) -> T:
        loads = loaders(self.name, [self._piece(index, rows)], self.columns)
        return keep(Rows.of(load()) for load in loads)

    def _piece(self, index: int, rows: Any) -> Piece:
        try:
            return piece_of(rows, self.columns, place=partial(_place, index))
        except ValidationError as error:
            raise InputError(f"{self.name}: partition {index}: {error}") from None

    def _digest(self, count: int, outcomes: Mapping[Path, Validated], ordered: bool) -> Digest:
        read = [(x, cells) for x in self.columns if isinstance(cells := outcomes[x.path], Cells)]
        masks = {column.path: cells.mask() for column, cells in read if column.optional}
        return Digest.of(
            Rows(0, count, {x.path: cells.values for x, cells in read}, masks), ordered
        )


class DaskTable:
    """A `Partitioned` table. It keeps its rows and row counts from pass to pass."""

    def __init__(self, frame: Any, name: str, columns: Sequence[Column]) -> None:
        self._schema = _Schema(name, tuple(columns))
        try:
            self._frame = _projected(frame, columns)
        except ValidationError as error:
            raise InputError(f"{name}: {error}") from None
        self.scheduler = Scheduler(self._frame)
        self._reducer = Reducer(name, self.scheduler)
        self._held = False

    def reduce(
        self, work: Callable[[Source], T], merge: Callable[[T, T], T], *, numbered: bool
    ) -> T:
        """Run `work` on each partition where it lives, and merge the results."""
        if not self._held and (numbered or self._has_shuffle):
            self._hold()
        spans = self._spans if numbered else [None] * len(self._parts)
        results = [
            task("scan", partial(_work_on, self._schema, span, work, index), part)
            for index, (span, part) in enumerate(zip(spans, self._parts, strict=True))
        ]
        return self._reducer.reduce(results, merge, ordered=numbered)

    def checked_rows(self, keep: Callable[[Iterator[Rows]], Any]) -> list[Task]:
        """For each partition, a task that gives its batches to `keep`."""
        return self._on_each("check", partial(self._schema.checked, keep))

    def _hold(self) -> None:
        """Keep the checked rows: with the workers, or if those are our own threads, on disk."""
        keep = partial(_keep, self._schema, Scratch() if self.scheduler.in_this_process else None)
        self._parts = self.scheduler.held(self._on_each("check", keep))
        self._held = True

    def _on_each(self, name: str, function: Callable[[int, Any], Any]) -> list[Task]:
        return [task(name, partial(function, at), part) for at, part in enumerate(self._parts)]

    @cached_property
    def _parts(self) -> list[Task]:
        """There is at least one."""
        return list(self._frame.to_delayed())

    @cached_property
    def _has_shuffle(self) -> bool:
        graph = dask.delayed(self._parts).__dask_graph__()
        return any(_SHUFFLE_TASK.search(str(key)) for key in graph)

    @cached_property
    def _spans(self) -> Sequence[range | None]:
        counts = self.scheduler.computed(self._on_each("count", partial(_count, self._schema)))
        return [range(*ends) for ends in pairwise(accumulate(counts, initial=0))]


def _projected(frame: Any, columns: Sequence[Column]) -> Any:
    """Check the frame's names, and drop the columns that are not declared."""
    layout = as_frame(frame._meta)
    if layout is None:
        return frame
    used = columns_used(layout.names, layout.labels, columns, columns)
    stored = [at for at in used if at < len(layout.names)]
    return frame[list(frame.columns[stored or slice(1)])]


def _place(index: int, row: int) -> str:
    return f"{row_number(row)} of partition {index}"


def _keep(schema: _Schema, scratch: Scratch | None, index: int, rows: Any) -> Any:
    runs = schema.runs(index, rows, ordered=True)
    return runs if scratch is None else scratch.put(runs)


def _count(schema: _Schema, index: int, rows: Any) -> int:
    return sum(run.rows for run in schema.runs(index, rows, ordered=False))


def _work_on(
    schema: _Schema,
    span: range | None,
    work: Callable[[Source], T],
    index: int,
    rows: Any,
) -> tuple[T, Digest]:
    runs = schema.runs(index, rows, ordered=span is not None)
    digest, count = Digest(), 0
    for run in runs:
        digest = digest.plus(run.digest.moved(count))
        count += run.rows
    span = range(count) if span is None else span
    if len(span) != count:
        raise changed(schema.name)
    table = MemoryTable(schema.name, [run.piece() for run in runs], span.start)
    return work(table), digest.moved(span.start)
