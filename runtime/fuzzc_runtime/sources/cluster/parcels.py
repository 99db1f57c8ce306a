"""Checked rows, as they are sent to a worker."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from fuzzc_runtime.data.columns import Column, Path
from fuzzc_runtime.sources.cells.checked import Cells, all_missing, join
from fuzzc_runtime.sources.cells.memory import MemoryTable, row_number
from fuzzc_runtime.sources.cells.pieces import Outcome, Piece, part_of


@dataclass(frozen=True, eq=False)
class Parcel:
    rows: int
    cells: Mapping[Path, Outcome]

    def piece(self) -> Piece:
        """The rows as part of a table."""
        readers = {path: partial(part_of, cells) for path, cells in self.cells.items()}
        return Piece(self.rows, readers, row_number, resident=True)

    def __sizeof__(self) -> int:
        """The true size, so that a Dask worker that is short of memory spills parcels to disk."""
        return sum(cells.weight() for cells in self.cells.values() if isinstance(cells, Cells))


def table_of(name: str, parcels: Sequence[Parcel], first: int = 0) -> MemoryTable:
    return MemoryTable(name, [parcel.piece() for parcel in parcels], first)


def whole_columns(parcels: Sequence[Parcel], columns: Sequence[Column]) -> dict[Path, Cells]:
    """Each column with the parcels' rows end to end. Raises if one did not pass its check."""
    return {
        column.path: join(
            [part_of(x.cells[column.path], 0, x.rows) for x in parcels if x.rows]
            or [all_missing(column.reading, (*column.shape, 0))]
        )
        for column in columns
    }
