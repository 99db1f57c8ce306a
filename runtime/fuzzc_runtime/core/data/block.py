"""A block of rows, as a generated kernel sees it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Batch, Column, Path, batch_rows
from fuzzc_runtime.core.data.schema import DTYPES, Sort
from fuzzc_runtime.core.data.text import Text


def as_path(name: str | int | Path) -> Path:
    """Generated code writes a path of one step as that step."""
    return name if isinstance(name, tuple) else (name,)


def computed_path(index: int) -> Path:
    """Where a column is that was worked out from the others. No field has such a name."""
    return (-2 - index,)


@dataclass(frozen=True)
class Rows:
    """Columns with the rows on their last axis. The first is row `start` of the table."""

    start: int
    count: int
    values: Mapping[Path, Array | Text]
    presence: Mapping[Path, Array]

    @staticmethod
    def of(batch: Batch) -> Rows:
        return Rows(batch.start, batch.count, batch.values, batch.present)

    @staticmethod
    def none(columns: Sequence[Column]) -> Rows:
        """No rows. A kernel runs on these if a table is empty, to give its aggregates a shape."""

        def empty(column: Column) -> Array | Text:
            if column.kind == "str":
                return Text.blank((*column.shape, 0))
            return np.zeros((*column.shape, 0), DTYPES[Sort(column.kind)])

        presence = {c.path: np.zeros((*c.shape, 0), bool) for c in columns if c.optional}
        return Rows(0, 0, {column.path: empty(column) for column in columns}, presence)

    def __getitem__(self, name: str | int | Path) -> Array | Text:
        return self.values[as_path(name)]

    def computed(self, index: int, table: str | None = None) -> Array | Text:
        return self.values[
            computed_path(index) if table is None else (table, *computed_path(index))
        ]

    def only(self, paths: Set[Path]) -> Rows:
        presence = {path: mask for path, mask in self.presence.items() if path in paths}
        return Rows(self.start, self.count, {path: self[path] for path in paths}, presence)

    def having(self, values: Mapping[Path, Array | Text]) -> Rows:
        """The same rows, with these columns added or replaced."""
        return Rows(self.start, self.count, {**self.values, **values}, self.presence)

    def map(self, move: Callable[[Array], Array]) -> Rows:
        """The same rows, after a function of each array of numbers, codes or presence."""
        values = {
            path: column.rearranged(move) if isinstance(column, Text) else move(column)
            for path, column in self.values.items()
        }
        return Rows(self.start, self.count, values, {p: move(x) for p, x in self.presence.items()})

    def lines(self) -> Iterator[Array | Text]:
        """A flat view of each entry of each column and mask, in the order of their paths."""
        for columns in (self.values, self.presence):
            for path in sorted(columns, key=repr):
                yield from (columns[path][entry] for entry in np.ndindex(columns[path].shape[:-1]))

    def take(self, places: Array) -> Rows:
        taken = self.map(lambda array: array.take(places, axis=-1, mode="clip"))
        return Rows(self.start, len(places), taken.values, taken.presence)

    def compacted(self) -> Rows:
        """The same rows, holding on to no more strings than they have entries."""
        return self.having(
            {p: x.compacted() for p, x in self.values.items() if isinstance(x, Text)}
        )

    @property
    def nbytes(self) -> int:
        return sum(x.nbytes for x in (*self.values.values(), *self.presence.values()))

    def __sizeof__(self) -> int:
        """The true size, so that a Dask worker that is short of memory spills rows to disk."""
        return self.nbytes

    @property
    def weight(self) -> int:
        """The number of rows by which the block is sized."""
        return self.count

    def contiguous(self) -> Rows:
        """A caller's vectors lie row by row. Work on them is far faster entry by entry."""
        strided = {path: np.ascontiguousarray(x) for path, x in self._strided().items()}
        return replace(self, values={**self.values, **strided}) if strided else self

    @property
    def strided_bytes(self) -> int:
        """What `contiguous` would copy."""
        return sum(column.nbytes for column in self._strided().values())

    def _strided(self) -> dict[Path, Array]:
        return {
            path: column
            for path, column in self.values.items()
            if isinstance(column, np.ndarray) and column.strides[-1] > column.itemsize
        }

    def present(self, name: str | int | Path) -> Array:
        return self.presence[as_path(name)]

    @property
    def number(self) -> Array:
        """Each row's place in the whole table."""
        return np.arange(self.start, self.start + self.count)

    def between(self, start: int, stop: int) -> Rows:
        span = (..., slice(start, stop))
        values = {path: column[span] for path, column in self.values.items()}
        presence = {path: column[span] for path, column in self.presence.items()}
        return Rows(self.start + start, stop - start, values, presence)

    def split(self, most: int) -> Iterator[Rows]:
        """Blocks of about equal length, none longer than `most`."""
        if self.count <= most:
            yield self
            return
        length = math.ceil(self.count / math.ceil(self.count / most))
        for start in range(0, self.count, length):
            yield self.between(start, min(start + length, self.count))


@dataclass(frozen=True)
class HeldRows:
    """Checked rows, as a `Source`."""

    rows: Rows

    def batches(self, columns: Sequence[Column]) -> Iterator[Callable[[], Batch]]:
        wanted = self.rows.only({column.path for column in columns})
        for rows in wanted.split(batch_rows(columns)) if wanted.count else ():
            yield partial(Batch, rows.start, rows.count, rows.values, rows.presence, 0)


@dataclass(frozen=True)
class PeopleRows(Rows):
    """All the rows of some people, each person's together and in an order of their own.

    `person` numbers the people of this block from 0. `id_hash` and `second_id_hash` are
    128 bits that depend on the id alone.
    """

    person: Array
    id_hash: Array
    second_id_hash: Array

    @property
    def rank(self) -> Array:
        """Each row's place among its person's."""
        return np.arange(self.count) - np.searchsorted(self.person, self.person)

    def between(self, start: int, stop: int) -> PeopleRows:
        rows, span = super().between(start, stop), slice(start, stop)
        people = (
            self.person[span] - self.person[start],
            self.id_hash[span],
            self.second_id_hash[span],
        )
        return PeopleRows(rows.start, rows.count, rows.values, rows.presence, *people)

    def split(self, most: int) -> Iterator[Rows]:
        """Blocks that end with the last row of whoever has their `most`-th."""
        start = 0
        while start + most < self.count:
            stop = int(np.searchsorted(self.person, self.person[start + most - 1], side="right"))
            yield self.between(start, stop)
            start = stop
        if start < self.count or self.count == 0:
            yield self.between(start, self.count) if start else self


@dataclass(frozen=True)
class TableRows:
    """The rows of one table in a block of `Persons`, with each one's place among those."""

    count: int
    person: Array


@dataclass(frozen=True)
class Persons(PeopleRows):
    """A block of a `people` argument. It has one row for each person.

    The path of a column starts with the name of its table, along whose rows it runs.
    """

    tables: Mapping[str, TableRows]

    def table(self, name: str) -> TableRows:
        return self.tables[name]

    @property
    def weight(self) -> int:
        return sum(table.count for table in self.tables.values())

    def between(self, start: int, stop: int) -> Persons:
        spans, tables = dict[str | int, slice](), {}
        for name, table in self.tables.items():
            spans[name] = span = slice(*table.person.searchsorted([start, stop]).tolist())
            tables[name] = TableRows(span.stop - span.start, table.person[span] - start)
        values = {path: column[..., spans[path[0]]] for path, column in self.values.items()}
        presence = {path: column[..., spans[path[0]]] for path, column in self.presence.items()}
        count = stop - start
        people = self.person[:count], self.id_hash[start:stop], self.second_id_hash[start:stop]
        return Persons(self.start + start, count, values, presence, *people, tables)

    def split(self, most: int) -> Iterator[Rows]:
        """Blocks that end with whoever has their `most`-th row, counting all the tables."""
        if self.weight <= most:
            yield self
            return
        counts = (np.bincount(x.person, minlength=self.count) for x in self.tables.values())
        before, start = np.append(0, np.cumsum(sum(counts))), 0
        while start < self.count:
            stop = min(self.count, int(before.searchsorted(before[start] + most)))
            yield self.between(start, stop)
            start = stop
