"""Files of typed columns, which Arrow reads: what they share, and Feather, streams and ORC."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import pyarrow as pa

from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.columns import Column, Reading, batch_rows
from fuzzc_runtime.readers.cells.arrow_cells import arrow_reader
from fuzzc_runtime.readers.cells.layout import Steps, columns_used
from fuzzc_runtime.readers.cells.libraries import NamedColumns, arrow_column
from fuzzc_runtime.readers.cells.memory import piece_of, row_of_file
from fuzzc_runtime.readers.cells.pieces import Piece
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError
from fuzzc_runtime.readers.csv.options import CsvFile
from fuzzc_runtime.readers.csv.values import Dialect
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.markers import Markers
from fuzzc_runtime.readers.formats.mixed_cells import stored_dates
from fuzzc_runtime.readers.formats.orc_statistics import overflowing

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")

Batches = Iterator[tuple[Any, float]]
"""Record batches, each with the share of the file that has been read once it is."""


class Contents(NamedTuple):
    """An open file. `batches` takes the names of the columns wanted, and a good number of rows.

    If its rows can be read in `sections`, each has its number of rows and opens as the file does.
    """

    schema: Any
    batches: Callable[[list[str], int], Batches]
    sections: Sequence[tuple[int, Callable[[IO[bytes]], Contents]]] = ()


class ColumnarFile:
    """A file that is read by its own schema, so those of a folder need not agree."""

    def __init__(
        self,
        contents: Callable[[IO[bytes]], Contents],
        what: str,
        file: DataFile,
        options: CsvFile,
        columns: Sequence[Column],
    ) -> None:
        self._contents = contents
        self._what = what
        self._file = file
        self._declared = columns
        dialect = Dialect.of(options, ",")
        self._markers, self._dates = Markers(dialect), partial(stored_dates, dialect=dialect)
        self._first = 0
        with self._opened() as (schema, _, self._sections):
            self.names = [name for name in schema.names if not _UNNAMED_INDEX.fullmatch(name)]
        columns_used(self.names, (), columns, columns)

    def sections(self) -> Iterator[tuple[int, ColumnarFile]]:
        """Each with its number of rows, as a file of its own."""
        first = 0
        for rows, contents in self._sections:
            section = copy.copy(self)
            section._contents, section._first = contents, first
            yield rows, section
            first += rows

    def pieces(self, columns: Sequence[Column], show: Callable[[float], None]) -> Iterator[Piece]:
        """The rows, in runs as they are stored."""
        names = [self.names[at] for at in columns_used(self.names, (), self._declared, columns)]
        first = self._first
        with self._opened() as contents:
            for batch, share in contents.batches(names, batch_rows(columns)):
                frame = NamedColumns(self.names, partial(self._column, batch), batch.num_rows)
                place = partial(row_of_file, self._file.path, first)
                piece = piece_of(frame, self._declared, columns, place, self._reader)
                yield piece._replace(resident=False)
                first += batch.num_rows
                show(share)

    def _column(self, batch: Any, index: int) -> Any:
        return self._markers.nulled(arrow_column(batch, self.names[index]))

    def _reader(self, array: Any, steps: Steps, kind: Reading, shape: Shape) -> tuple[int, Reader]:
        return len(array), arrow_reader(array, steps, kind, shape, self._dates)

    @contextmanager
    def _opened(self) -> Iterator[Contents]:
        with self._file.open() as raw:
            try:
                yield self._contents(raw)
            except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
                noun = self._what.split(" ", 1)[1]
                raise ValidationError(
                    f"this is not a whole {noun} ({error}); replace it, or move it away"
                ) from None


def feather(raw: IO[bytes]) -> Contents:
    """Arrow's own file format."""
    schema = pa.ipc.open_file(raw).schema

    def batches(names: list[str], most: int) -> Batches:
        reader = pa.ipc.open_file(raw, options=_only(schema, names))
        count = reader.num_record_batches
        return ((_sound(reader.get_batch(at)), (at + 1) / count) for at in range(count))

    return Contents(schema, batches)


def arrow_stream(raw: IO[bytes]) -> Contents:
    """Arrow's format for pipes."""
    size = raw.seek(0, os.SEEK_END)
    raw.seek(0)
    schema = pa.ipc.open_stream(raw).schema

    def batches(names: list[str], most: int) -> Batches:
        raw.seek(0)
        reader: Iterable[Any] = pa.ipc.open_stream(raw, options=_only(schema, names))
        yield from ((_sound(batch), raw.tell() / size) for batch in reader)
        if raw.tell() < size:
            raise pa.ArrowInvalid("more follows its end mark")

    return Contents(schema, batches)


def _only(schema: Any, names: Sequence[str]) -> Any:
    fields = sorted(map(schema.names.index, names)) or [0][: len(schema)]
    return pa.ipc.IpcReadOptions(included_fields=fields, use_threads=False)


def _sound(batch: Any) -> Any:
    """These formats hold Arrow's buffers as they are, so damage could point outside them."""
    batch.validate(full=True)
    return batch


def orc(raw: IO[bytes]) -> Contents:
    """Hive's format, read a stripe at a time."""
    try:
        from pyarrow.orc import ORCFile
    except ImportError:
        raise ValidationError("this pyarrow cannot read an ORC file; save it as Parquet") from None
    reader = ORCFile(raw)

    def batches(names: list[str], most: int) -> Batches:
        if not names:
            return iter([(pa.record_batch([pa.nulls(reader.nrows)], ["rows"]), 1.0)])
        if far := sorted(overflowing(reader).intersection(names)):
            raise ValidationError(
                f"column {far[0]!r} has a timestamp outside the years 1677 to 2262, which Arrow "
                "cannot read from ORC; have the table written as Parquet, or that column as dates"
            )
        # ORC takes a dot in a name for a step into a struct.
        chosen = None if any("." in name for name in names) else names
        count = reader.nstripes
        return ((reader.read_stripe(at, chosen), (at + 1) / count) for at in range(count))

    return Contents(reader.schema, batches)
