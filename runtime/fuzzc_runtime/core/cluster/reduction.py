"""One pass over a Dask bag, whose results are merged in a tree.

A worker may die and its rows be made again, so each pass is checked against the first by a digest.
"""

from __future__ import annotations

import functools
import uuid
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import starmap
from typing import Any, TypeVar, cast

import dask.base

from fuzzc_runtime.core.cluster.row_digests import Digest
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

    def __init__(self, name: str, frame: Any) -> None:
        self._name, self._frame = name, frame
        self._seen: dict[str, int] = {}

    @property
    def settings(self) -> Mapping[str, Any]:
        """Those under which a bag is computed as the frame would be.

        Left alone, a bag starts a pool of processes, and fuses tasks in a way that breaks a frame
        that is itself the result of a peer-to-peer shuffle.
        """
        scheduler = dask.base.get_scheduler(collections=[self._frame])
        return {"scheduler": scheduler, "optimize_graph": False}

    def reduce(
        self,
        bag: Any,
        work: Callable[..., tuple[T, Digest]],
        merge: Callable[[T, T], T],
        ordered: bool,
    ) -> T:
        """Merge `work(*item)` over the bag. If `ordered`, the rows must also keep their numbers."""
        total = bag.reduction(
            partial(_work_on, work, merge),
            partial(_merge_all, merge),
            split_every=_FAN_IN,
            name=f"fuzzc-{uuid.uuid4().hex}",
        )
        result, digest = total.compute(**self.settings)
        same_rows = self._seen.setdefault("rows", digest.rows) == digest.rows
        same_order = not ordered or self._seen.setdefault("order", digest.order) == digest.order
        if not (same_rows and same_order):
            raise changed(self._name)
        return cast(T, result)


def _work_on(
    work: Callable[..., tuple[T, Digest]], merge: Callable[[T, T], T], items: Any
) -> tuple[T, Digest]:
    return _merge_all(merge, starmap(work, items))


def _merge_all(merge: Callable[[T, T], T], results: Iterable[tuple[T, Digest]]) -> tuple[T, Digest]:
    return functools.reduce(lambda a, b: (merge(a[0], b[0]), a[1].plus(b[1])), results)
