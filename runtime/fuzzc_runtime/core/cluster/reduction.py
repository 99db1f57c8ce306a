"""One pass over partitions on Dask's workers, whose results are merged in a tree.

A worker may die and its rows be made again, so each pass is checked against the first by a digest.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar, cast

from fuzzc_runtime.core.cluster.row_digests import Digest
from fuzzc_runtime.core.cluster.tasks import Scheduler, Task, in_groups, task
from fuzzc_runtime.errors import InputError

T = TypeVar("T")

_FAN_IN = 8


def changed(name: str) -> InputError:
    return InputError(
        f"{name}: the frame's partitions changed from one reading to the next; "
        "call persist() on it first, or save it as Parquet"
    )


class Reducer:
    """For the passes of one call over the parameter `name`."""

    def __init__(self, name: str, scheduler: Scheduler) -> None:
        self._name, self._scheduler = name, scheduler
        self._seen: dict[str, int] = {}

    def reduce(self, results: Sequence[Task], merge: Callable[[T, T], T], ordered: bool) -> T:
        """Each task gives a result and a `Digest`. If `ordered`, rows must keep their numbers."""
        while len(results) > 1:
            groups = in_groups(results, _FAN_IN)
            results = [task("merge", partial(_merged, merge), *group) for group in groups]
        [(result, digest)] = self._scheduler.computed(results)
        same_rows = self._seen.setdefault("rows", digest.rows) == digest.rows
        same_order = not ordered or self._seen.setdefault("order", digest.order) == digest.order
        if not (same_rows and same_order):
            raise changed(self._name)
        return cast(T, result)


def _merged(merge: Callable[[T, T], T], *results: tuple[T, Digest]) -> tuple[T, Digest]:
    return functools.reduce(lambda a, b: (merge(a[0], b[0]), a[1].plus(b[1])), results)
