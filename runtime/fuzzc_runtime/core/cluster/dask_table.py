"""A Dask frame as a table whose rows stay on the workers.

Every pass must see the same rows, and under the same numbers if it draws coins by them. Dask's own
shuffles order rows anew each time they run, so such frames, and numbered ones, are computed once
and held. Any other is computed at each pass, with the columns that some pass has wanted so far.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, islice, pairwise
from typing import Any, NamedTuple, TypeVar

from fuzzc_runtime.core.cluster.reduction import Reducer, changed
from fuzzc_runtime.core.cluster.row_digests import Digest
from fuzzc_runtime.core.cluster.tasks import Scheduler, Task, for_partitions, has_shuffle, task
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column, Path, Source
from fuzzc_runtime.core.data.scratch import Scratch
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.layout import by_name, columns_used
from fuzzc_runtime.readers.cells.libraries import as_frame
from fuzzc_runtime.readers.cells.memory import MemoryTable, piece_of, row_number
from fuzzc_runtime.readers.cells.pieces import Piece, Validated, loaders, part_of, validated
from fuzzc_runtime.readers.cells.validation import Cells, ValidationError

T = TypeVar("T")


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


class _Reading(NamedTuple):
    """Which `columns` of the parameter a worker reads. The last pass may have read `fewer`."""

    name: str
    declared: tuple[Column, ...]
    columns: tuple[Column, ...]
    fewer: tuple[Column, ...] | None = None

    @property
    def digested(self) -> dict[str, Hashable]:
        """The columns behind each field of a `Digest`."""
        return {"rows": self.columns} | ({} if self.fewer is None else {"fewer": self.fewer})

    def runs(self, index: int, rows: Any, ordered: bool) -> list[_Run]:
        runs: list[_Run] = []
        for count, cells in validated(self.name, [self._piece(index, rows)], self.columns):
            if not runs and (errors := [x for x in cells.values() if isinstance(x, str)]):
                raise InputError(errors[0])
            digest = Digest.of(_valid(count, cells, self.columns), ordered)
            if self.fewer is not None:
                digest = digest._replace(fewer=Digest.of(_valid(count, cells, self.fewer)).rows)
            runs.append(_Run(count, cells, digest))
        return runs

    def batches(self, index: int, rows: Any) -> Iterator[Rows]:
        loads = loaders(self.name, [self._piece(index, rows)], self.columns)
        return (Rows.of(load()) for load in loads)

    def _piece(self, index: int, rows: Any) -> Piece:
        try:
            return piece_of(rows, self.declared, self.columns, partial(_place, index))
        except ValidationError as error:
            raise InputError(f"{self.name}: partition {index}: {error}") from None


class DaskTable:
    """A `Partitioned` table. It keeps its rows and row counts from pass to pass."""

    def __init__(self, frame: Any, name: str, columns: Sequence[Column]) -> None:
        self._whole = _Reading(name, tuple(columns), tuple(columns))
        try:
            self._frame = _projected(frame, self._whole)
        except ValidationError as error:
            raise InputError(f"{name}: {error}") from None
        self.scheduler = Scheduler(self._frame)
        self._reducer = Reducer(name, self.scheduler)
        self._read: tuple[Column, ...] | None = None
        """The columns of the last pass that was not over held rows."""
        self._held: list[Task] = []
        self._spans: Sequence[range | None] = ()

    def reduce(
        self,
        work: Callable[[Source], T],
        merge: Callable[[T, T], T],
        *,
        numbered: bool,
        wanted: Set[Path] | None = None,
    ) -> T:
        """Run `work` on each partition where it lives, and merge the results."""
        if numbered or self._held:
            return self._reduce_held(work, merge, numbered)
        reading = self._next_reading(wanted)
        results = for_partitions(
            "scan", partial(_scan, reading, work), _projected(self._frame, reading)
        )
        if has_shuffle(results):
            return self._reduce_held(work, merge, numbered)
        checks = []
        if self._read is None and reading.columns != reading.declared:
            head = self._frame.partitions[0]
            checks = for_partitions("check", partial(_check_head, self._whole), head)
        self._read = reading.columns
        return self._reducer.reduce(results, merge, reading.digested, checks)

    def checked_rows(self, keep: Callable[[Iterator[Rows]], Any]) -> list[Task]:
        """For each partition, a task that gives its batches to `keep`."""
        return for_partitions("check", partial(_checked, self._whole, keep), self._frame)

    def _next_reading(self, wanted: Set[Path] | None) -> _Reading:
        """No column is ever dropped, so each pass can be compared with the one before."""
        name, declared, read = self._whole.name, self._whole.declared, self._read
        columns = tuple(
            x for x in declared if wanted is None or x.path in wanted or x in (read or ())
        )
        return _Reading(name, declared, columns, None if columns == read else read)

    def _reduce_held(
        self, work: Callable[[Source], T], merge: Callable[[T, T], T], numbered: bool
    ) -> T:
        """The checked rows are kept with the workers or, if those are our own threads, on disk."""
        reading = self._next_reading(None)
        if not self._held:
            keep = partial(_keep, reading, Scratch() if self.scheduler.in_this_process else None)
            self._held = self.scheduler.held(for_partitions("check", keep, self._frame))
        if numbered and not self._spans:
            self._spans = self._row_numbers()
        spans = self._spans if numbered else [None] * len(self._held)
        results = [
            task("scan", partial(_work_on, reading.name, work, span), part)
            for span, part in zip(spans, self._held, strict=True)
        ]
        order = {"order": "the rows' numbers"} if numbered else {}
        return self._reducer.reduce(results, merge, reading.digested | order)

    def _row_numbers(self) -> list[range]:
        counts = self.scheduler.computed([task("count", _count, part) for part in self._held])
        return [range(*ends) for ends in pairwise(accumulate(counts, initial=0))]


_Held = list[_Run] | Callable[[], list[_Run]]


def _projected(frame: Any, reading: _Reading) -> Any:
    """Check the frame's names, and drop the columns that are not read, unless places matter."""
    layout = as_frame(frame._meta)
    if layout is None:
        return frame
    columns = reading.columns if by_name(reading.declared) else reading.declared
    used = columns_used(layout.names, layout.labels, reading.declared, columns)
    stored = [at for at in used if at < len(layout.names)]
    return frame[list(frame.columns[stored or slice(1)])]


def _place(index: int, row: int) -> str:
    return f"{row_number(row)} of partition {index}"


def _valid(count: int, outcomes: Mapping[Path, Validated], columns: Sequence[Column]) -> Rows:
    read = [(x, cells) for x in columns if isinstance(cells := outcomes[x.path], Cells)]
    masks = {column.path: cells.mask() for column, cells in read if column.optional}
    return Rows(0, count, {column.path: cells.values for column, cells in read}, masks)


def _check_head(reading: _Reading, index: int, rows: Any) -> None:
    list(islice(reading.batches(index, rows), 1))


def _checked(reading: _Reading, keep: Callable[[Iterator[Rows]], T], index: int, rows: Any) -> T:
    return keep(reading.batches(index, rows))


def _keep(reading: _Reading, scratch: Scratch | None, index: int, rows: Any) -> _Held:
    runs = reading.runs(index, rows, ordered=True)
    return runs if scratch is None else scratch.put(runs)


def _fetched(held: _Held) -> list[_Run]:
    return held if isinstance(held, list) else held()


def _count(held: _Held) -> int:
    return sum(run.rows for run in _fetched(held))


def _scan(
    reading: _Reading, work: Callable[[Source], T], index: int, rows: Any
) -> tuple[T, Digest]:
    return _work_on(reading.name, work, None, reading.runs(index, rows, ordered=False))


def _work_on(
    name: str, work: Callable[[Source], T], span: range | None, held: _Held
) -> tuple[T, Digest]:
    runs = _fetched(held)
    digest, count = Digest(), 0
    for run in runs:
        digest = digest.plus(run.digest.moved(count))
        count += run.rows
    span = range(count) if span is None else span
    if len(span) != count:
        raise changed(name)
    table = MemoryTable(name, [run.piece() for run in runs], span.start)
    return work(table), digest.moved(span.start)
