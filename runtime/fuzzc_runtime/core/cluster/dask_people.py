"""A `users` or `people` argument of which some table is a Dask frame.

Each `owned` table meets the keys of its owner in a shuffle, and there gains a column of ids. One
more shuffle, by id, brings all of a person's rows to one worker, where they are held.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, TypeVar

from fuzzc_runtime.core.cluster.dask_table import DaskTable
from fuzzc_runtime.core.cluster.reduction import Reducer
from fuzzc_runtime.core.cluster.row_digests import Digest
from fuzzc_runtime.core.cluster.shuffle import Block, Route, shuffled
from fuzzc_runtime.core.cluster.tasks import Task, task
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Batch, Column, Path, Source, batch_rows
from fuzzc_runtime.core.data.people_tables import PeopleTable, with_ids
from fuzzc_runtime.core.people.ownership import Owners
from fuzzc_runtime.core.people.partitioning import gathered, unpacked

T = TypeVar("T")


class DaskPeople:
    """`Partitioned` people."""

    def __init__(self, name: str, inputs: Sequence[tuple[PeopleTable, Any]]) -> None:
        self._inputs = inputs
        self._tables = with_ids([table for table, _ in inputs])
        self._scheduler = next(x for _, x in inputs if isinstance(x, DaskTable)).scheduler
        self._reducer = Reducer(name, self._scheduler)
        self._held: list[Task] = []
        """No `cached_property`: a task that waited for its lock would keep a worker's thread."""

    def reduce(
        self,
        work: Callable[[Any], T],
        merge: Callable[[T, T], T],
        *,
        numbered: bool,
        wanted: Set[Path] | None = None,
    ) -> T:
        """People are told apart by their ids, so no row needs a number. All columns are held."""
        self._held = self._held or self._by_person()
        on_worker = partial(_work_on, self._tables, work)
        results = [task("scan", on_worker, part) for part in self._held]
        return self._reducer.reduce(results, merge, {"rows": "everyone"})

    def _by_person(self) -> list[Task]:
        scheduler = self._scheduler
        held = scheduler.held([_blocks(at, *given) for at, given in enumerate(self._inputs)])
        for at, (table, _) in enumerate(self._inputs):
            if table.owner is not None:
                above, key = table.owner
                parent = self._tables[above]
                routes = {above: Route({key, parent.link}, key), at: _route(table)}
                met = shuffled(scheduler, held[above] + held[at], routes)
                owned = partial(_owned, at, table, parent)
                held[at] = scheduler.held([task("own", owned, block) for block in met])
        routes = dict(enumerate(map(_route, self._tables)))
        met = shuffled(scheduler, [block for blocks in held for block in blocks], routes)
        return scheduler.held([task("digest", _digested, block) for block in met])


@dataclass(frozen=True)
class _PackedRows:
    """A `Source` that unpacks a batch at a time."""

    runs: Sequence[Rows]

    def batches(self, columns: Sequence[Column]) -> Iterator[Callable[[], Batch]]:
        start = 0
        for run in self.runs:
            for rows in run.only({column.path for column in columns}).split(batch_rows(columns)):
                yield partial(_batch, start, rows)
                start += rows.count


def _batch(start: int, rows: Rows) -> Batch:
    rows = unpacked(rows)
    return Batch(start, rows.count, rows.values, rows.presence, 0)


def _route(table: PeopleTable) -> Route:
    return Route({column.path for column in table.columns}, table.link)


def _blocks(at: int, table: PeopleTable, source: Source | DaskTable) -> list[Task]:
    """A table that is here is checked here, and sent."""
    if isinstance(source, DaskTable):
        return source.checked_rows(partial(Block.of, at))
    batches = [[Rows.of(load()).compacted()] for load in source.batches(table.columns)]
    return [task("send", partial(Block.of, at, runs)) for runs in batches or [[]]]


def _owned(at: int, child: PeopleTable, parent: PeopleTable, block: Block) -> Block:
    """Rows that have no owner stay for now, since their own keys may yet be repeats."""
    assert child.owner is not None
    theirs, own = (
        unpacked(gathered(block.runs_of(place) or [Rows.none(table.columns)]))
        for place, table in [(child.owner.table, parent), (at, child)]
    )
    return Block.of(at, [Owners.among(child, parent, theirs).added_to(own)])


def _digested(block: Block) -> tuple[Block, Digest]:
    weighted = (Digest(Digest.of(rows).rows * (2 * at + 1)) for at, rows in block.runs)
    return block, reduce(Digest.plus, weighted, Digest())


def _work_on(
    tables: Sequence[PeopleTable], work: Callable[[Any], T], held: tuple[Block, Digest]
) -> tuple[T, Digest]:
    block, digest = held
    return work([(x, _PackedRows(block.runs_of(at))) for at, x in enumerate(tables)]), digest
