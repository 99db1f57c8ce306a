"""A `users` or `people` argument of which some table is a Dask frame.

All of a person's rows are brought to one worker, and held there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import dask
import dask.bag

from fuzzc_runtime.data.columns import Column, Path, Source
from fuzzc_runtime.data.members import Member, with_ids
from fuzzc_runtime.sources.cluster.dask_table import DaskTable
from fuzzc_runtime.sources.cluster.parcels import Parcel
from fuzzc_runtime.sources.cluster.reduction import Reducer
from fuzzc_runtime.sources.cluster.row_digests import Digest, Sealed, sealed
from fuzzc_runtime.sources.cluster.shuffle import (
    Met,
    Side,
    by_person,
    parcel_of,
    split,
    tables_of,
)

T = TypeVar("T")

# Dask hashes buckets to partitions, so there are more of the first, to even out the load.
_BUCKETS_PER_PARTITION = 4


class DaskPeople:
    """`Partitioned` people."""

    def __init__(self, name: str, tables: Sequence[tuple[Member, Any]]) -> None:
        self._tables = tables
        frame = next(source for _, source in tables if isinstance(source, DaskTable)).frame
        self._reducer = Reducer(name, frame)
        self._held: Any = None

    def reduce(self, work: Callable[[Any], T], merge: Callable[[T, T], T], *, numbered: bool) -> T:
        """People are told apart by their ids, so no row needs a number."""
        members = [member for member, _ in self._tables]
        if self._held is None:
            bags = [_bag_of(source, member.columns) for member, source in self._tables]
            self._held = by_person(members, bags, _shuffled).persist(**self._reducer.settings)
        on_worker = partial(_work_on, with_ids(members), work)
        return self._reducer.reduce(self._held, on_worker, merge, ordered=False)


class _Post(NamedTuple):
    """What the partition `origin` of one side has for `bucket`."""

    bucket: int
    side: int
    origin: int
    parcel: Sealed

    def __sizeof__(self) -> int:
        return self.parcel.__sizeof__()


def _bag_of(source: Source | DaskTable, columns: Sequence[Column]) -> Any:
    """A bag of (index, parcels). A table that is here is checked here, and sent."""
    if isinstance(source, DaskTable):
        return source.parcels()
    loads = enumerate(source.batches(columns))
    items = [(index, [parcel_of(load())]) for index, load in loads] or [(0, [])]
    return dask.bag.from_delayed([dask.delayed(partial(list, [x]), pure=False)() for x in items])


def _shuffled(sides: Sequence[Side]) -> Any:
    partitions = sum(side.bag.npartitions for side in sides)
    buckets = 1 if partitions == len(sides) else partitions * _BUCKETS_PER_PARTITION
    posts = [
        side.bag.starmap(partial(_posted, at, side.columns, side.by, buckets)).flatten()
        for at, side in enumerate(sides)
    ]
    grouped = dask.bag.concat(posts).groupby(attrgetter("bucket"), shuffle="tasks")
    return grouped.starmap(partial(_by_side, len(sides)))


def _posted(
    side: int, columns: Sequence[Column], by: Path, buckets: int, origin: int, parcels: list[Parcel]
) -> list[_Post]:
    """No rows give one empty parcel, so that a shuffle always has a result."""
    parts = split(parcels, columns, by, buckets, origin)
    posts = [_Post(bucket, side, origin, sealed(x, columns)) for bucket, x in parts.items()]
    return posts or [_Post(0, side, origin, Sealed(0, {}, Digest()))]


def _by_side(sides: int, bucket: int, posts: Iterable[_Post]) -> tuple[int, Met]:
    ordered = sorted(posts, key=attrgetter("origin"))
    return bucket, [[x.parcel for x in ordered if x.side == side] for side in range(sides)]


def _work_on(
    members: Sequence[Member], work: Callable[[Any], T], _: int, met: Sequence[list[Any]]
) -> tuple[T, Digest]:
    digest = Digest()
    for side, parcels in enumerate(met):
        for parcel in parcels:
            digest = digest.plus(Digest(parcel.digest.rows * (2 * side + 1)))
    return work(tables_of(members, met)), digest
