"""One pass over partitions on Dask's workers, whose results are merged in a tree.

A worker may die and its rows be made again, so each pass is compared with others by a digest.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence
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
        self._seen: dict[Hashable, int] = {}

    def reduce(
        self,
        results: Sequence[Task],
        merge: Callable[[T, T], T],
        compared: Mapping[str, Hashable],
        checks: Sequence[Task] = (),
    ) -> T:
        """Merge the `results`, which each come with a `Digest`, and run the `checks` beside them.

        `compared` names fields of the digest, and says what each is a digest of. It must equal
        every earlier digest of that.
        """
        while len(results) > 1:
            groups = in_groups(results, _FAN_IN)
            results = [task("merge", partial(_merged, merge), *group) for group in groups]
        (result, digest), *_ = self._scheduler.computed([*results, *checks])
        for field, subject in compared.items():
            if self._seen.setdefault(subject, getattr(digest, field)) != getattr(digest, field):
                raise changed(self._name)
        return cast(T, result)


def _merged(merge: Callable[[T, T], T], *results: tuple[T, Digest]) -> tuple[T, Digest]:
    return functools.reduce(lambda a, b: (merge(a[0], b[0]), a[1].plus(b[1])), results)
