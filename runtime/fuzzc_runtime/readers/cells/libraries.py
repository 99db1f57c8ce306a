"""Seeing through pandas, Polars and Arrow objects, without importing those not in use."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.readers.cells.categories import Categories
from fuzzc_runtime.readers.cells.layout import Steps
from fuzzc_runtime.readers.cells.numpy_cells import array_reader
from fuzzc_runtime.readers.cells.python_cells import read_objects, sequence_reader
from fuzzc_runtime.readers.cells.validation import Cells, Reader, ValidationError


@dataclass(slots=True)
class NamedColumns:
    """Named columns. `rows` is None if only the columns know it.

    `labels` name further columns, after those of `names`, that can be asked for by name alone.
    """

    names: Sequence[str]
    column: Callable[[int], Any]
    rows: int | None = None
    labels: Sequence[str] = ()


def is_a(value: object, module: str, *classes: str) -> bool:
    """`isinstance` for a library that may not be loaded, in which case it made no objects."""
    library = sys.modules.get(module)
    return library is not None and any(
        isinstance(value, getattr(library, name, ())) for name in classes
    )


def as_frame(value: Any) -> NamedColumns | None:
    """The named columns of `value`, if it has any."""
    if isinstance(value, np.ndarray):
        fields = value.dtype.names
        if fields is None or not value.ndim:
            return None
        return NamedColumns(fields, lambda index: value[fields[index]], len(value))
    if isinstance(value, NamedColumns):
        return value
    if isinstance(value, Mapping):
        keys = list(value)
        return NamedColumns([str(key) for key in keys], lambda index: value[keys[index]])
    if is_a(value, "pandas", "DataFrame"):
        return _pandas_frame(value)
    if is_a(value, "polars", "DataFrame"):
        return NamedColumns(value.columns, value.to_series, value.height)
    if is_a(value, "pyarrow", "Table", "RecordBatch"):
        return NamedColumns(value.schema.names, partial(arrow_column, value), value.num_rows)
    if isinstance(value, list | tuple) and value and is_a(value[0], "sqlite3", "Row"):
        return _sqlite_frame(value)
    return None


def _sqlite_frame(rows: Sequence[Any]) -> NamedColumns:
    names, kind = rows[0].keys(), type(rows[0])
    if not all(type(row) is kind and row.keys() == names for row in rows):
        raise ValidationError(
            "the rows do not all have the same columns; pass [dict(row) for row in rows]"
        )
    return NamedColumns(names, lambda index: [row[index] for row in rows], len(rows))


def arrow_column(table: Any, index: int | str) -> Any:
    """A column of an Arrow table or batch."""
    from fuzzc_runtime.readers.cells.arrow_cells import type_of

    type_of(table.schema.field(index))
    return table.column(index)


def _pandas_names(frame: Any) -> list[str]:
    """The names of a frame's columns, with those on several levels dotted."""
    return [
        ".".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]


def _pandas_frame(frame: Any) -> NamedColumns:
    names = _pandas_names(frame)
    levels = [name for name in frame.index.names if isinstance(name, str) and name not in names]

    def column(index: int) -> Any:
        if index < len(names):
            return frame.iloc[:, index]
        return frame.index.get_level_values(levels[index - len(names)])

    return NamedColumns(names, column, len(frame), levels)


def column_reader(value: Any, steps: Steps, kind: Reading, shape: Shape) -> tuple[int, Reader]:
    """The length of an array, series or sequence, and a reader of it."""
    if not isinstance(value, np.ndarray | list | tuple | range):
        value = _unwrapped(value)
    if isinstance(value, np.ndarray):
        if not value.ndim:
            raise ValidationError("a single value is not a column; pass one value for each row")
        array = np.asarray(value) if isinstance(value, np.matrix) else value
        return len(array), array_reader(array, steps, kind, shape)
    if isinstance(value, list | tuple | range):
        return len(value), sequence_reader(value, steps, kind, shape)
    if is_a(value, "pandas", "Categorical"):
        if steps or shape:
            return column_reader(np.asarray(value.astype(object)), steps, kind, shape)
        return len(value), _categorical_reader(value, kind)
    from fuzzc_runtime.readers.cells.arrow_cells import arrow_reader

    return len(value), arrow_reader(value, steps, kind, shape)


def column_length(value: Any) -> int:
    """The length of an array, series or sequence."""
    if isinstance(value, np.ndarray) and value.ndim:
        return len(value)
    return len(_unwrapped(value))


def _unwrapped(value: Any) -> Any:
    """A NumPy array, Arrow array, pandas categorical or list with the same values."""
    if is_a(value, "pandas", "Series", "Index"):
        value = value.to_numpy() if isinstance(value.dtype, np.dtype) else value.array
    if is_a(value, "pandas", "Categorical") or is_a(value, "pyarrow", "Array", "ChunkedArray"):
        return value
    if is_a(value, "pandas.arrays", "DatetimeArray"):
        return _from_timestamps(value)
    if is_a(value, "pandas.api.extensions", "ExtensionArray"):
        in_python = getattr(value.dtype, "storage", None) == "python"
        if hasattr(value, "__arrow_array__") and not in_python:
            return value.__arrow_array__()
        return np.asarray(value, dtype=object)
    if is_a(value, "polars", "Series"):
        return _from_polars(value)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray):
        return value if isinstance(value, list | tuple | range) else list(value)
    if hasattr(value, "__dask_graph__"):
        raise ValidationError(
            "a Dask collection must be the whole table; pass one Dask frame or series"
        )
    if hasattr(value, "__array__") and np.ndim(value):
        return np.asanyarray(value)
    raise ValidationError(
        f"a value of type {type(value).__name__} does not hold rows; pass a list, an array, "
        "a series, a data frame, a mapping of columns, a cursor, or the path of a file"
    )


def _from_timestamps(array: Any) -> Any:
    """Some versions of pandas are minutes away from their own `zoneinfo` zone before 1677."""
    if is_a(array.tz, "zoneinfo", "ZoneInfo") and array.unit != "ns" and array.tz.key:
        import pyarrow as pa

        return pa.array(array.tz_convert(None).to_numpy()).view(
            pa.timestamp(array.unit, array.tz.key)
        )
    return array.tz_localize(None).to_numpy()


def _from_polars(series: Any) -> Any:
    import pyarrow as pa

    if str(series.dtype) in ("Object", "Int128", "UInt128"):  # Arrow has no such types.
        return series.to_list()
    if str(series.dtype) == "String" and hasattr(series, "__arrow_c_stream__"):
        return pa.chunked_array(series)  # `to_arrow` would copy the strings to an older layout.
    if str(series.dtype).startswith("Extension"):  # Only a field can name such a type.
        return arrow_column(series.to_frame().to_arrow(), 0)
    return pa.chunked_array([chunk.to_arrow() for chunk in series.get_chunks()])


def _categorical_reader(column: Any, kind: Reading) -> Reader:
    codes = column.codes

    @cache
    def categories() -> Categories:
        def convert() -> Cells:
            count, reader = column_reader(column.categories, (), kind, ())
            return reader(0, count)

        return Categories(convert, kind)

    def read(start: int, stop: int) -> Cells:
        run = codes[start:stop]
        cells = categories().read(run, run >= 0 if run.min() < 0 else None)
        if cells is not None:
            return cells
        objects = np.append(np.asarray(column.categories.astype(object)), np.array(None))
        return read_objects(objects[run].tolist(), kind)

    return read
