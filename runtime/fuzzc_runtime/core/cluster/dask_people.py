"""A `users` or `people` argument of which some table is a Dask frame.

Each `owned` table meets the keys of its owner in a shuffle, and there gains a column of ids. One
more shuffle, by id, brings all of a person's rows to one worker, where they are held.

Rows travel in their checked form. Partitions may store one id as 7, 7.0 or a category, and joining
them as frames would hash those apart, or round large integers to floats.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import dask
import dask.bag

from fuzzc_runtime.core.cluster.dask_table import DaskTable
from fuzzc_runtime.core.cluster.reduction import Reducer
from fuzzc_runtime.core.cluster.row_digests import Digest
from fuzzc_runtime.core.data.block import HeldRows, Rows
from fuzzc_runtime.core.data.columns import Column, Path, Source
from fuzzc_runtime.core.data.people_tables import PeopleTable, with_ids
from fuzzc_runtime.core.people import partitioning
from fuzzc_runtime.core.people.ownership import Owners

T = TypeVar("T")

# Dask hashes buckets to partitions, so there are more of the first, to even out the load.
_BUCKETS_PER_PARTITION = 4

_LEVEL = 64
"""A worker partitions its rows again, at the levels from 0 on, so the shuffle's hash is another."""


class DaskPeople:
    """`Partitioned` people."""

    def __init__(self, name: str, inputs: Sequence[tuple[PeopleTable, Any]]) -> None:
        self._inputs = inputs
        self._tables = with_ids([table for table, _ in inputs])
        frame = next(source for _, source in inputs if isinstance(source, DaskTable)).frame
        self._reducer = Reducer(name, frame)
        self._held: Any = None

    def reduce(self, work: Callable[[Any], T], merge: Callable[[T, T], T], *, numbered: bool) -> T:
        """People are told apart by their ids, so no row needs a number."""
        if self._held is None:
            self._held = self._by_person().starmap(_digested).persist(**self._reducer.settings)
        on_worker = partial(_work_on, self._tables, work)
        return self._reducer.reduce(self._held, on_worker, merge, ordered=False)

    def _by_person(self) -> Any:
        sides: list[_Side] = []
        for (declared, source), table in zip(self._inputs, self._tables, strict=True):
            bag = _bag_of(source, declared.columns)
            if declared.owner is not None:
                at, key = declared.owner
                parent = self._tables[at]
                keys = [x for x in parent.columns if x.path in (key, parent.link)]
                both = _Side(sides[at].bag, keys, key), _Side(bag, declared.columns, declared.link)
                bag = _shuffled(both).starmap(partial(_owned, declared, parent))
            sides.append(_Side(bag, table.columns, table.link))
        return _shuffled(sides)


class _Side(NamedTuple):
    """A bag of (index, batches), the `columns` of it that travel, and the one that says where."""

    bag: Any
    columns: Sequence[Column]
    by: Path


class _ShuffleBlock(NamedTuple):
    """What the partition `origin` of one side has for `bucket`."""

    bucket: int
    side: int
    origin: int
    runs: list[Rows]


def _bag_of(source: Source | DaskTable, columns: Sequence[Column]) -> Any:
    """A table that is here is checked here, and sent."""
    if isinstance(source, DaskTable):
        return source.checked_rows()
    loads = enumerate(source.batches(columns))
    items = [(index, [Rows.of(load()).compacted()]) for index, load in loads] or [(0, [])]
    return dask.bag.from_delayed([dask.delayed(partial(list, [x]), pure=False)() for x in items])


def _shuffled(sides: Sequence[_Side]) -> Any:
    """A bag of (bucket, the rows that each side has for it)."""
    partitions = sum(side.bag.npartitions for side in sides)
    buckets = 1 if partitions == len(sides) else partitions * _BUCKETS_PER_PARTITION
    blocks = [
        side.bag.starmap(partial(_sent, at, side.columns, side.by, buckets)).flatten()
        for at, side in enumerate(sides)
    ]
    grouped = dask.bag.concat(blocks).groupby(attrgetter("bucket"), shuffle="tasks")
    return grouped.starmap(partial(_received, [side.columns for side in sides]))


def _sent(
    side: int, columns: Sequence[Column], by: Path, count: int, origin: int, batches: list[Rows]
) -> list[_ShuffleBlock]:
    """No rows give one empty block, so that a shuffle always has a result.

    Rows with no value `by` go to one bucket, so that they go there again if they are made again in
    another order.
    """
    blocks = [_ShuffleBlock(bucket, side, origin, []) for bucket in range(count)]
    for rows in batches:
        rows = rows.only({column.path for column in columns})
        buckets = partitioning.buckets_of(rows, by, _LEVEL, count, spare=[origin % count])
        batch = partitioning.partitioned(rows, buckets, count)
        for block in blocks:
            if (run := batch.buckets(range(block.bucket, block.bucket + 1))).count:
                block.runs.append(run.compacted())
    return [block for block in blocks if block.runs] or blocks[:1]


def _received(
    sides: Sequence[Sequence[Column]], bucket: int, blocks: Sequence[_ShuffleBlock]
) -> tuple[int, list[Rows]]:
    runs: list[list[Rows]] = [[] for _ in sides]
    for block in sorted(blocks, key=attrgetter("origin")):
        runs[block.side] += block.runs
    whole = (own or [Rows.none(columns)] for own, columns in zip(runs, sides, strict=True))
    return bucket, [partitioning.unpacked(partitioning.gathered(own)) for own in whole]


def _owned(
    child: PeopleTable, parent: PeopleTable, bucket: int, sides: Sequence[Rows]
) -> tuple[int, list[Rows]]:
    """Rows that have no owner stay for now, since their own keys may yet be repeats."""
    theirs, own = sides
    return bucket, [Owners.among(child, parent, theirs).added_to(own)]


def _digested(_: int, sides: list[Rows]) -> tuple[list[Rows], Digest]:
    weighted = (Digest(Digest.of(rows).rows * (2 * at + 1)) for at, rows in enumerate(sides))
    return sides, reduce(Digest.plus, weighted, Digest())


def _work_on(
    tables: Sequence[PeopleTable], work: Callable[[Any], T], sides: Sequence[Rows], digest: Digest
) -> tuple[T, Digest]:
    return work(list(zip(tables, map(HeldRows, sides), strict=True))), digest
