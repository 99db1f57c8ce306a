"""Tables that are already in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.columns import Column, Path, Reading
from fuzzc_runtime.readers.cells.layout import (
    MissingColumnError,
    Steps,
    TupleIndex,
    dotted,
    match_labelled,
    steps_to,
)
from fuzzc_runtime.readers.cells.libraries import (
    NamedColumns,
    as_frame,
    column_length,
    column_reader,
    is_a,
)
from fuzzc_runtime.readers.cells.pieces import Loader, Piece, loaders
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError, spread

ColumnReader = Callable[[Any, Steps, Reading, Shape], tuple[int, Reader]]


@dataclass(frozen=True)
class MemoryTable:
    """A `Source` of resident pieces, whose first row has the number `first`."""

    name: str
    pieces: Sequence[Piece]
    first: int = 0

    def batches(self, columns: Sequence[Column]) -> Iterator[Loader]:
        """Yield a loader for each batch of `columns`."""
        return loaders(self.name, self.pieces, columns, self.first)


def row_number(row: int) -> str:
    """How a message names a row that has no line."""
    return f"row {row} (counting from 0)"


def row_of_file(path: str, first: int, row: int) -> str:
    """How a message names a row of a piece that starts at a file's row `first`."""
    return f"{row_number(first + row)} of {path}"


def piece_of(
    table: object,
    declared: Sequence[Column],
    wanted: Sequence[Column] | None = None,
    place: Callable[[int], str] = row_number,
    reader: ColumnReader = column_reader,
) -> Piece:
    """Find the `wanted` columns, by default all, and check all that takes no reading."""
    columns = declared if wanted is None else wanted
    readers: dict[Path, Reader] = {}
    lengths: list[tuple[str, int]] = []
    for column in columns:
        label = dotted(column.path)
        try:
            rows, readers[column.path] = locate(
                table, steps_to(column, declared), column.reading, column.shape, reader
            )
        except ValidationError as error:
            if label and not (isinstance(error, MissingColumnError) and len(column.path) == 1):
                raise ValidationError(f"column {label!r}: {error}") from None
            raise
        lengths.append((label, rows))
    return Piece(_agreed(lengths) if columns else _length(table), readers, place, resident=True)


def locate(
    value: Any, steps: Steps, kind: Reading, shape: Shape, reader: ColumnReader = column_reader
) -> tuple[int, Reader]:
    """The number of rows of the column that `steps` lead to, and a reader of it."""
    frame = _tuple_of_columns(value, steps) or as_frame(value)
    if frame is None:
        return reader(value, steps, kind, shape)
    found = match_labelled(frame.names, frame.labels, steps, shape)
    if not found.spread:
        return locate(frame.column(found.indices[0]), found.rest, kind, shape, reader)
    entries = [locate(frame.column(index), (), kind, (), reader) for index in found.indices]
    rows = _agreed([(str(at), rows) for at, (rows, _) in enumerate(entries)])
    return rows, spread([entry for _, entry in entries], shape)


def _tuple_of_columns(value: object, steps: Steps) -> NamedColumns | None:
    """A tuple holds one column for each position, unless it holds only tuples, which are rows."""
    if not (isinstance(value, tuple) and steps and isinstance(steps[0], TupleIndex)):
        return None
    if all(isinstance(part, tuple) or is_a(part, "sqlite3", "Row") for part in value):
        return None
    return NamedColumns([f"#{at}" for at in range(len(value))], value.__getitem__)


def _length(value: object) -> int:
    frame = as_frame(value)
    if frame is None:
        return column_length(value)
    if frame.rows is not None:
        return frame.rows
    return _agreed([(name, _length(frame.column(at))) for at, name in enumerate(frame.names)])


def _agreed(lengths: Sequence[tuple[str, int]]) -> int:
    first, rows = lengths[0] if lengths else ("", 0)
    for name, length in lengths:
        if length != rows:
            raise ValidationError(
                f"column {first!r} has {rows} rows but column {name!r} has {length}; "
                "give every column one value for each row"
            )
    return rows
