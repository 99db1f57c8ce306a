"""Queries and streams, which give their rows once, or in another order each time."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from fuzzc_runtime.core.data.columns import Column, batch_rows
from fuzzc_runtime.readers.cells.layout import columns_used
from fuzzc_runtime.readers.cells.libraries import is_a
from fuzzc_runtime.readers.cells.memory import piece_of, row_number
from fuzzc_runtime.readers.cells.pieces import TEXT_PARTS, Piece
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.formats.cursors import cursor_batches, duckdb_reader, is_cursor

_IN_MEMORY = (
    ("pandas", "DataFrame", "Series"),
    ("polars", "DataFrame", "Series"),
    ("pyarrow", "Table", "RecordBatch", "ChunkedArray"),
)

_used_up: weakref.WeakSet[Any] = weakref.WeakSet()
"""A reader that is read again gives no rows and no error, which would pass for an empty table."""


def is_stream(value: object) -> bool:
    """Whether `value` is a table that does not lie in memory, and has no path."""
    if any(is_a(value, *classes) for classes in _IN_MEMORY):
        return False
    return (
        is_a(value, "polars", "LazyFrame")
        or is_a(value, "pyarrow.dataset", "Dataset", "Scanner")
        # An array of another library may have the interface too, and is read as NumPy sees it.
        or (hasattr(type(value), "__arrow_c_stream__") and not _is_column(value))
        or is_cursor(value)
    )


def _is_column(value: Any) -> bool:
    return hasattr(type(value), "__array__") and not hasattr(value, "columns")


def stream_pieces(value: Any, columns: Sequence[Column]) -> Iterator[Piece]:
    """Run a query or drain a stream. Where it can, it makes only the declared columns."""
    first = 0
    for batch in _batches(value, columns):
        piece = piece_of(batch, columns, place=partial(_place, first))
        yield piece._replace(resident=False)
        first += piece.rows


def _batches(value: Any, columns: Sequence[Column]) -> Iterator[Any]:
    try:
        if is_a(value, "polars", "LazyFrame"):
            yield from _polars(value, columns)
        elif is_a(value, "pyarrow.dataset", "Dataset"):
            names = _used(value.schema.names, columns)
            yield from value.to_batches(columns=names, batch_readahead=1, fragment_readahead=1)
        elif hasattr(type(value), "__arrow_c_stream__") or not is_cursor(value):
            yield from _arrow(value, columns)
        elif is_a(value, "duckdb", "DuckDBPyConnection"):
            yield from _arrow(duckdb_reader(value, columns), columns)
        else:
            yield from cursor_batches(value, columns)
    except (ValidationError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own.
        raise ValidationError(f"the query or stream failed: {error}") from error


def _polars(query: Any, columns: Sequence[Column]) -> Iterator[Any]:
    import polars

    names = query.collect_schema().names()
    query = query.select(polars.nth([names.index(name) for name in _used(names, columns)]))
    if not hasattr(query, "collect_batches"):
        yield query.collect()
    else:
        yield from query.collect_batches(chunk_size=batch_rows(columns) // TEXT_PARTS + 1)


def _arrow(value: Any, columns: Sequence[Column]) -> Iterator[Any]:
    import pyarrow as pa

    if is_a(value, "duckdb", "DuckDBPyRelation"):
        quoted = (name.replace('"', '""') for name in _used(value.columns, columns))
        value = value.project(", ".join(f'"{name}"' for name in quoted))
    elif is_a(value, "pyarrow.dataset", "Scanner"):
        value = value.to_reader()
    if isinstance(value, pa.RecordBatchReader) and value in _used_up:
        raise ValidationError(
            "this reader has been read already; pass a new one, or its read_all()"
        )
    try:
        reader = pa.RecordBatchReader.from_stream(value)
    except pa.ArrowInvalid as error:
        if "non-struct" not in str(error):
            raise
        yield pa.chunked_array(value)
        return
    names = _used(reader.schema.names, columns)
    if isinstance(value, pa.RecordBatchReader):
        _used_up.add(value)
    with reader:
        yield from (batch.select(names) for batch in reader)


def _used(names: Sequence[str], columns: Sequence[Column]) -> list[str]:
    """At least one column, so that rows can be counted."""
    return [names[at] for at in columns_used(names, (), columns, columns)] or list(names[:1])


def _place(first: int, row: int) -> str:
    return row_number(first + row)
