"""Cutting and gluing runs of rows of any length into full batches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.columns import Batch, Column, Path, batch_rows
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.layout import dotted
from fuzzc_runtime.readers.cells.validation import Cells, Reader, ValidationError, join

Loader = Callable[[], Batch]

Validated = Cells | str
"""Checked cells, or what is wrong with them, which is an error only if the column is used."""

TEXT_PARTS = 4
"""A cell takes several times the memory as text that it does as a number, so batches are cut."""


class Piece(NamedTuple):
    """Unchecked rows. `place` words the whereabouts of one of them, for a message.

    `resident` rows belong to the caller, so a view of them costs no memory. `read_ahead` does work
    on later pieces, on a thread that is done with this one.
    """

    rows: int
    readers: Mapping[Path, Reader]
    place: Callable[[int], str]
    resident: bool
    read_ahead: Callable[[], None] | None = None


class _Slice(NamedTuple):
    piece: Piece
    start: int
    stop: int


def loaders(
    name: str, pieces: Iterable[Piece], columns: Sequence[Column], first: int = 0
) -> Iterator[Loader]:
    """Yield a loader for each batch of the rows of `pieces`, numbered from `first`."""
    for runs, count in _batches(pieces, batch_rows(columns)):
        yield partial(_load, name, runs, columns, first, count)
        first += count


def text_batch_rows(columns: Sequence[Column]) -> int:
    """The rows in a full batch of a text file."""
    return max(1, batch_rows(columns) // TEXT_PARTS)


def text_loaders(name: str, pieces: Iterable[Piece], columns: Sequence[Column]) -> Iterator[Loader]:
    """As `loaders`. On any number of threads, the error is that of the first batch to have one."""
    unfinished: dict[int, Loader] = {}

    def check_before(row: int) -> None:
        for start, earlier in unfinished.copy().items():
            if start < row:
                earlier()

    def load(start: int, read_ahead: Callable[[], None] | None) -> Batch:
        try:
            batch = unfinished[start]()
        except InputError:
            check_before(start)
            raise
        del unfinished[start]
        if read_ahead and start:  # The first batch is often the only one that is wanted.
            read_ahead()
        return batch

    first = 0
    try:
        for runs, count in _batches(pieces, text_batch_rows(columns)):
            unfinished[first] = partial(_load, name, runs, columns, first, count)
            yield partial(load, first, runs[-1].piece.read_ahead)
            first += count
    except InputError:
        check_before(first)
        raise


def validated(
    name: str, pieces: Iterable[Piece], columns: Sequence[Column], parts: int = 1
) -> Iterator[tuple[int, Mapping[Path, Validated]]]:
    """Check rows now that will be used later. Yield the length and the columns of each run."""
    for runs, count in _batches(pieces, max(1, batch_rows(columns) // parts)):
        yield count, {column.path: _outcome(name, runs, column) for column in columns}


def part_of(outcome: Validated, start: int, stop: int) -> Cells:
    """With its first argument given, a `Reader` of a validated column."""
    if isinstance(outcome, str):
        raise InputError(outcome)
    return outcome.map(lambda array: array[..., start:stop])._replace(borrowed=True)


def _outcome(name: str, runs: Sequence[_Slice], column: Column) -> Validated:
    try:
        cells = join([_read(name, run, column) for run in runs])
    except InputError as error:
        return str(error)
    if isinstance(cells.values, Text):
        return cells._replace(values=cells.values.compacted())
    return cells


def _batches(pieces: Iterable[Piece], most: int) -> Iterator[tuple[list[_Slice], int]]:
    runs: list[_Slice] = []
    count = 0
    for piece in pieces:
        start = 0
        while start < piece.rows:
            stop = min(piece.rows, start + most - count)
            runs.append(_Slice(piece, start, stop))
            count += stop - start
            start = stop
            if count == most:
                yield runs, count
                runs, count = [], 0
    if runs:
        yield runs, count


def _load(
    name: str, runs: Sequence[_Slice], columns: Sequence[Column], first: int, count: int
) -> Batch:
    values, present, copied = {}, {}, 0
    for column in columns:
        cells = join([_read(name, run, column) for run in runs])
        values[column.path] = cells.values
        if not (cells.borrowed and runs[0].piece.resident):
            copied += cells.weight()
        if column.optional:
            present[column.path] = cells.mask()
            copied += cells.values.size
    return Batch(first, count, values, present, copied)


def _read(name: str, run: _Slice, column: Column) -> Cells:
    try:
        cells = run.piece.readers[column.path](run.start, run.stop)
        if not (column.optional or cells.present is None or cells.present.all()):
            raise ValidationError(
                "the value is missing; fill it in, remove the row, "
                f"or declare the column `{column.kind}?`",
                int(np.nonzero(~cells.present)[-1].min()),
            )
    except ValidationError as error:
        where = f"column {dotted(column.path)!r}, " if column.path else ""
        place = run.piece.place(run.start + error.index)
        raise InputError(f"{name}: {where}{place}: {error}") from None
    return cells
