"""Bringing rows that have the same value in some column to one worker.

Rows travel in their checked form. Partitions may store one id as 7, 7.0 or a category, and joining
them as frames would hash those apart, or round large integers to floats.

Every task costs the scheduler time, so their number follows the size of the rows and not the
number of partitions. That changes no result: equal values meet whatever the number of buckets.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.cluster.tasks import Scheduler, Task, in_groups, task
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import BATCH_ROWS, Path
from fuzzc_runtime.core.people import partitioning

_TASK_BYTES = 256 << 20
"""About the most memory that a task should need."""

_WORKING_CELL_BYTES, _WORKING_ROW_BYTES = 8, 40
"""What rows take beside their packed form, once they are unpacked and sorted."""

_FAN_OUT = 32
"""More buckets than this are made in stages."""

_LEVEL = 64
"""A worker partitions its rows again, at the levels from 0 on, so the shuffle's hash is another."""


@dataclass(frozen=True, eq=False)
class Block:
    """Runs of `packed` rows, each with the place of its table."""

    runs: Sequence[tuple[int, Rows]]

    @staticmethod
    def of(table: int, runs: Iterable[Rows]) -> Block:
        return Block([(table, partitioning.packed(rows.compacted())) for rows in runs])

    def runs_of(self, table: int) -> list[Rows]:
        return [rows for at, rows in self.runs if at == table]

    @property
    def weight(self) -> int:
        cells = sum(column.size for _, rows in self.runs for column in rows.values.values())
        count = sum(rows.count for _, rows in self.runs)
        return self.__sizeof__() + _WORKING_CELL_BYTES * cells + _WORKING_ROW_BYTES * count

    def __sizeof__(self) -> int:
        """The true size, so that a worker that is short of memory spills rows to disk."""
        return sum(rows.nbytes for _, rows in self.runs)


class Route(NamedTuple):
    """The columns of a table that travel, and the one that says where."""

    paths: Set[Path]
    by: Path


def shuffled(
    scheduler: Scheduler, blocks: Sequence[Task], routes: Mapping[int, Route]
) -> list[Task]:
    """A `Block` for each bucket, from `blocks` that are held. `routes` has each table's."""
    weights = scheduler.computed([task("weigh", attrgetter("weight"), block) for block in blocks])
    total = max(1, sum(weights))
    threads = min(len(blocks), max(2, scheduler.threads()))
    buckets = threads * math.ceil(total / (threads * _TASK_BYTES))
    stages = max(1, math.ceil(math.log(buckets, _FAN_OUT)))
    # Neighbours whose middles lie in the same share of the total are split by one task.
    shares = (np.cumsum(weights) - np.divide(weights, 2)) * buckets // total
    runs = groupby(zip(shares, blocks, strict=True), itemgetter(0))
    groups = [[block for _, block in run] for _, run in runs]
    return list(_exchanged(groups, routes, math.ceil(buckets ** (1 / stages)), stages - 1))


def _exchanged(
    groups: Sequence[Sequence[Task]], routes: Mapping[int, Route], count: int, further: int
) -> Iterator[Task]:
    """Cut each group into `count` buckets, and each of those again in `further` stages."""
    splits = [
        task("split", partial(_split, routes, _LEVEL + further, count, origin % count), *group)
        for origin, group in enumerate(groups)
    ]
    for bucket in range(count):
        pieces = [task("pick", itemgetter(bucket), split) for split in splits]
        if further:
            yield from _exchanged(in_groups(pieces, count), routes, count, further - 1)
        else:
            yield task("join", _joined, *pieces)


def _split(
    routes: Mapping[int, Route], level: int, count: int, spare: int, *blocks: Block
) -> list[Block]:
    """Rows with no value go to one `spare` bucket, and so go there again if they are made again in
    another order."""
    found: list[dict[int, list[Rows]]] = [defaultdict(list) for _ in range(count)]
    for table, run in _joined(*blocks).runs:
        paths, by = routes[table]
        for rows in run.only(paths).split(BATCH_ROWS):
            keys = partitioning.unpacked(rows.only({by}))
            buckets = partitioning.buckets_of(keys, by, level, count, spare=[spare])
            batch = partitioning.partitioned(rows, buckets, count)
            for bucket, tables in enumerate(found):
                if (own := batch.buckets(range(bucket, bucket + 1))).count:
                    tables[table].append(own.compacted())
    return [Block([(at, partitioning.gathered(own)) for at, own in x.items()]) for x in found]


def _joined(*blocks: Block) -> Block:
    return Block([run for block in blocks for run in block.runs])
