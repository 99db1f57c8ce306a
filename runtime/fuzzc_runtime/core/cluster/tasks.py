"""Tasks for Dask's workers, and the scheduler that runs them."""

from __future__ import annotations

import ctypes
import os
import platform
import re
import uuid
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeVar

import dask
import dask.base
import dask.local
import dask.threaded

from fuzzc_runtime.readers.cells.libraries import is_a
from fuzzc_runtime.threads import on_one_thread, thread_count

T = TypeVar("T")

Task = Any
"""A `dask.delayed` value."""

_SHUFFLE_TASK = re.compile("shuffle|barrier|p2p", re.IGNORECASE)

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def task(name: str, function: Callable[..., Any], *inputs: Task) -> Task:
    """`function` of the results of the `inputs`. It must not change them, as it may be retried."""
    call = dask.delayed(partial(_run, function), pure=False)
    return call(*inputs, dask_key_name=f"fuzzc-{name}-{uuid.uuid4().hex}")


def for_partitions(name: str, function: Callable[[int, Any], Any], frame: Any) -> list[Task]:
    """`function` of the index and the rows of each partition, of which there is at least one.

    Dask makes one task of this and the steps that give the partition, where it can.
    """
    options = {"meta": frame._meta, "enforce_metadata": False, "token": f"fuzzc-{name}"}
    return list(frame.map_partitions(_on_partition, _Unique(function), **options).to_delayed())


def has_shuffle(tasks: Sequence[Task]) -> bool:
    return any(_SHUFFLE_TASK.search(str(key)) for key in dask.delayed(tasks).__dask_graph__())


def in_groups(tasks: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [tasks[at : at + size] for at in range(0, len(tasks), size)]


class Scheduler:
    """The one that would compute `frame`.

    Graphs go to it unoptimized, since fusing tasks breaks the result of a peer-to-peer shuffle.
    """

    def __init__(self, frame: Any) -> None:
        self._frame = frame

    @property
    def _get(self) -> Any:
        """It is not stored, since a kernel may take a public table to a worker."""
        return dask.base.get_scheduler(collections=[self._frame])

    @property
    def in_this_process(self) -> bool:
        return self._get in (dask.threaded.get, dask.local.get_sync)

    def threads(self) -> int:
        """About how many tasks run at once."""
        client: Any = getattr(self._get, "__self__", None)
        on_cluster = is_a(client, "distributed", "Client")
        return sum(client.nthreads().values()) if on_cluster else thread_count()

    def computed(self, tasks: Sequence[Task]) -> list[Any]:
        """The results, which come to the client, and so must not be rows."""
        return list(dask.compute(*tasks, scheduler=self._get, optimize_graph=False))

    def held(self, tasks: Sequence[Task]) -> list[Task]:
        """The same tasks, whose results the workers keep for as long as these are in use."""
        return list(dask.persist(*tasks, scheduler=self._get, optimize_graph=False))


class _Unique:
    """A function that Dask does not hash, and takes for no other."""

    def __init__(self, function: Callable[[int, Any], Any]) -> None:
        self.function, self._token = function, uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token


def _on_partition(rows: Any, unique: _Unique, partition_info: Any = None) -> Any:
    return _run(unique.function, partition_info["number"], rows)


def _run(function: Callable[..., T], *inputs: Any) -> T:
    _keep_heap()
    with on_one_thread():
        return function(*inputs)


@cache
def _keep_heap() -> None:
    """Give glibc the thresholds that it would have reached by itself.

    By default Dask starts a worker with a setting under which every temporary array is mapped
    afresh, and the page faults take longer than the work. Any other setting is the user's choice.
    """
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == "65536" and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
