"""A result as the tables of Arrow, pandas or Polars."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import pyarrow as pa

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.result_tree import Part
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.frames.cells import ForeignResultError, batch_of, check_keys
from fuzzc_runtime.frames.naming import Columns, named_tables
from fuzzc_runtime.frames.sections import sections_of
from fuzzc_runtime.readers.cells.libraries import is_a


def labelled(export: str, whole: Part, result: Any, library: str) -> Any:
    """One table, or a dict of them where the parts have different keys."""
    try:
        sections = sections_of(whole, result, batch_of(whole, result), named=True)
        check_keys(whole, result)
    except (ForeignResultError, LookupError, TypeError, ValueError) as error:
        reason = error if isinstance(error, ForeignResultError) else "its parts are not the same"
        raise InputError(
            f"this is not a result of {export}: {reason}; pass what {export}(...) returned"
        ) from None
    convert = CONVERTERS[library]
    tables = {
        name: convert(dict(zip(header, section.columns(0, section.rows), strict=True)))
        for name, (header, section) in named_tables(sections).items()
    }
    return tables if len(tables) > 1 else tables.popitem()[1]


def arrow_table(columns: Columns) -> Any:
    return pa.table({name: _arrow_array(cells) for name, cells in columns.items()})


def pandas_frame(columns: Columns) -> Any:
    """Whole numbers and booleans that may be missing get the types of pandas that allow it."""
    pd = _installed("pandas")
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}

    def series(cells: Array) -> Any:
        types = nullable.get if np.ma.isMaskedArray(cells) else None
        alone = arrow_table({"": cells})  # outside a table, text that is all missing loses its type
        return alone.to_pandas(date_as_object=False, types_mapper=types)[""]

    return pd.DataFrame({name: series(cells) for name, cells in columns.items()}, copy=True)


def polars_frame(columns: Columns) -> Any:
    return _installed("polars").from_arrow(arrow_table(columns))


CONVERTERS = {"arrow": arrow_table, "pandas": pandas_frame, "polars": polars_frame}


def library_of(*tables: Any) -> Callable[[Columns], Any]:
    """What makes a frame like the first of these that is one. Otherwise pandas, if it is there."""
    for table in tables:
        if is_a(table, "polars", "DataFrame", "LazyFrame"):
            return polars_frame
        if is_a(table, "pyarrow", "Table", "RecordBatch"):
            return arrow_table
        if is_a(table, "pandas", "DataFrame"):
            break
    return pandas_frame if find_spec("pandas") else arrow_table


def _arrow_array(cells: Array) -> Any:
    """Arrow cannot hold half of a surrogate pair, so that is written as its escape."""
    plain, mask = np.asarray(cells), np.ma.getmaskarray(cells)
    if cells.dtype.kind != "O":
        return pa.array(plain, mask=mask if mask.any() else None)
    texts = np.where(mask, "", plain)
    try:
        return pa.array(texts, pa.string(), mask=mask)
    except UnicodeEncodeError:
        escaped = [text.encode(errors="backslashreplace") for text in texts]
        return pa.array(escaped, pa.string(), mask=mask)


def _installed(library: str) -> Any:
    try:
        return importlib.import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:
            raise
        raise ModuleNotFoundError(
            f"to_{library} needs {library}: run `pip install {library}`, or use to_arrow",
            name=library,
        ) from None
