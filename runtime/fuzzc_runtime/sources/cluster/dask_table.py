"""A Dask frame as a table whose rows stay on the workers.

Every pass must see the same rows, and under the same numbers if it draws coins by them. Dask's own
shuffles order rows anew each time they run, so such frames, and numbered ones, are computed once
and held.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import dask
import dask.bag
import dask.local
import dask.threaded

from fuzzc_runtime.data.columns import Column, Source
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.sources.cells.checked import Misfit
from fuzzc_runtime.sources.cells.layout import columns_used
from fuzzc_runtime.sources.cells.libraries import as_frame
from fuzzc_runtime.sources.cells.memory import piece_of, row_number
from fuzzc_runtime.sources.cells.pieces import settled
from fuzzc_runtime.sources.cluster.parcels import Parcel, table_of
from fuzzc_runtime.sources.cluster.reduction import Reducer, changed
from fuzzc_runtime.sources.cluster.row_digests import Digest, Sealed, sealed
from fuzzc_runtime.sources.disk.scratch import Scratch

T = TypeVar("T")

_SHUFFLE_TASK = re.compile("shuffle|barrier|p2p", re.IGNORECASE)


class _Schema(NamedTuple):
    """What a worker needs to know of the parameter."""

    name: str
    columns: Sequence[Column]

    def parcels(self, index: int, rows: Any) -> list[Sealed]:
        """Check a partition of the frame, or take up parcels that were held."""
        if isinstance(rows, partial):
            rows = rows()
        if isinstance(rows, list):
            return rows
        return [sealed(parcel, self.columns) for parcel in self.checked(index, rows)[1]]

    def checked(self, index: int, rows: Any) -> tuple[int, list[Parcel]]:
        try:
            piece = piece_of(rows, self.columns, place=partial(_place, index))
        except Misfit as misfit:
            raise InputError(f"{self.name}: partition {index}: {misfit}") from None
        return index, [Parcel(*run) for run in settled(self.name, [piece], self.columns)]


class DaskTable:
    """A `Partitioned` table. It keeps its rows and row counts from pass to pass."""

    def __init__(self, frame: Any, name: str, columns: Sequence[Column]) -> None:
        self._schema = _Schema(name, tuple(columns))
        self.frame = _projected(frame, columns)
        self._reducer = Reducer(name, self.frame)
        self._held = False

    def reduce(
        self, work: Callable[[Source], T], merge: Callable[[T, T], T], *, numbered: bool
    ) -> T:
        """Run `work` on each partition where it lives, and merge the results."""
        if not self._held and (numbered or _has_shuffle(self._bag)):
            self._hold()
        on_worker = partial(_work_on, self._schema, self._spans if numbered else None, work)
        return self._reducer.reduce(self._bag, on_worker, merge, ordered=numbered)

    def parcels(self) -> Any:
        """A bag of (index, parcels), which is not yet computed."""
        return self._bag.starmap(self._schema.checked)

    def _hold(self) -> None:
        """Keep the checked rows: with the workers, or if those are our own threads, on disk."""
        settings = self._reducer.settings
        here = settings["scheduler"] in (dask.threaded.get, dask.local.get_sync)
        keep = partial(_keep, self._schema, Scratch() if here else None)
        self._bag = self._bag.starmap(keep).persist(**settings)
        self._held = True

    @cached_property
    def _bag(self) -> Any:
        """A bag of (index, rows), with at least one item."""
        label = dask.delayed(_labelled, pure=False)
        return dask.bag.from_delayed(
            [label(index, part) for index, part in enumerate(self.frame.to_delayed())]
        )

    @cached_property
    def _spans(self) -> Mapping[int, range]:
        counts = self._bag.starmap(partial(_count, self._schema))
        spans, first = {}, 0
        for index, count in sorted(counts.compute(**self._reducer.settings)):
            spans[index] = range(first, first + count)
            first += count
        return spans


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


def _labelled(index: int, rows: Any) -> list[tuple[int, Any]]:
    return [(index, rows)]


def _has_shuffle(bag: Any) -> bool:
    return any(_SHUFFLE_TASK.search(str(key)) for key in bag.__dask_graph__())


def _keep(schema: _Schema, scratch: Scratch | None, index: int, rows: Any) -> tuple[int, Any]:
    parcels = schema.parcels(index, rows)
    return index, parcels if scratch is None else scratch.put(parcels)


def _count(schema: _Schema, index: int, rows: Any) -> tuple[int, int]:
    return index, sum(parcel.rows for parcel in schema.parcels(index, rows))


def _work_on(
    schema: _Schema,
    spans: Mapping[int, range] | None,
    work: Callable[[Source], T],
    index: int,
    rows: Any,
) -> tuple[T, Digest]:
    parcels = schema.parcels(index, rows)
    digest, count = Digest(), 0
    for parcel in parcels:
        digest = digest.plus(parcel.digest.moved(count))
        count += parcel.rows
    span = range(count) if spans is None else spans.get(index, range(0))
    if len(span) != count:
        raise changed(schema.name)
    return work(table_of(schema.name, parcels, span.start)), digest.moved(span.start)
