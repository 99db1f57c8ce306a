"""The form in which every kind of table reaches the row kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeVar, runtime_checkable

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.text import Text

BATCH_ROWS = 1 << 18
_BATCH_CELLS = 1 << 20

Kind = Literal["real", "int", "bool", "str", "date", "datetime"]
Reading = Kind | Literal["real id"]
"""How a cell is read. A `real id` is a `real` that is refused if rounding could merge two ids."""
Path = tuple[str | int, ...]
T = TypeVar("T")


@dataclass(frozen=True)
class Column:
    """One scalar part of a row type.

    `path` leads to it through record fields and tuple positions, and is empty for a table of
    scalars. `shape` holds the lengths of the vectors that it lies in, outermost first.
    `identifies` marks a column whose values say whose a row is.
    """

    path: Path
    kind: Kind
    optional: bool = False
    shape: Shape = ()
    identifies: bool = False

    @property
    def reading(self) -> Reading:
        return "real id" if self.identifies and self.kind == "real" else self.kind


def batch_rows(columns: Sequence[Column]) -> int:
    """The rows in a full batch: fewer where rows are wide, so that memory stays small."""
    cells = sum(math.prod(column.shape) for column in columns)
    return max(1, min(BATCH_ROWS, _BATCH_CELLS // max(1, cells)))


def blanked(values: Any, keep: Array) -> Any:
    """0, False or "" wherever `keep` is False, so that no masked-out place holds anyone's value."""
    if keep.all():
        return values
    if isinstance(values, Text):
        return values.blanked(keep)
    return np.where(keep, values, 0.0) if values.dtype.kind == "f" else values * keep


@dataclass(frozen=True)
class Batch:
    """Checked rows, the first of which is row `start` of its table.

    Each of `values` has the shape `(*column.shape, count)`, and is float64 without NaN, int64,
    bool or `Text`. Dates and datetimes are int64, as `dates` describes. A value may be a view of
    the caller's data, so nothing writes to it. An optional column also has a bool array in
    `present`, and holds 0, False or "" where that is False.
    `copied` is the number of bytes that keeping this batch alive costs beyond the caller's data.
    """

    start: int
    count: int
    values: Mapping[Path, Array | Text]
    present: Mapping[Path, Array]
    copied: int


@runtime_checkable
class Source(Protocol):
    """A table that this process can read, any number of times."""

    def batches(self, columns: Sequence[Column]) -> Iterator[Callable[[], Batch]]:
        """Yield a loader for each run of 1 to `BATCH_ROWS` rows.

        A loader converts and checks its rows. It is called once, on any thread, and loaders that
        are called one after another give the rows in order. Both they and the iterator may raise
        `InputError`.
        """


@runtime_checkable
class Partitioned(Protocol):
    """An argument whose partitions live on workers.

    A partition of a table is a `Source`. One of people is a `PeopleTable` and a `Source` for each
    of their tables, and has all of a person's rows.
    """

    def reduce(
        self,
        work: Callable[[Any], T],
        merge: Callable[[T, T], T],
        *,
        numbered: bool,
        wanted: Set[Path] | None = None,
    ) -> T:
        """Run `work` on each partition where it lives, and merge the results.

        With `numbered`, each `Batch.start` of a table counts from the first row of the whole.
        Otherwise a table may have only the `wanted` columns, where those are given.
        Neither function changes its arguments, so a task may be retried.
        """
