"""The rows of a DB-API cursor, which gives them once."""

from __future__ import annotations

import inspect
import warnings
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.layout import columns_used
from fuzzc_runtime.readers.cells.libraries import NamedColumns, is_a
from fuzzc_runtime.readers.cells.validation import ValidationError

_FETCH_CELLS = 1 << 16
_NO_RESULT = "the cursor has no result set; execute a query that returns rows, and then pass it"
_USED_UP = "this cursor has been read already; execute the query again, on a cursor of its own"

_fetched: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()
"""The `description` that each cursor had when rows were last taken from it."""


def is_cursor(value: object) -> bool:
    """Whether `value` has the parts of PEP 249 that give rows. It may be closed."""
    return hasattr(value, "fetchmany") and (
        hasattr(type(value), "description") or hasattr(value, "description")
    )


def duckdb_reader(cursor: Any, columns: Sequence[Column]) -> Any:
    """DuckDB's result as an Arrow stream, as only that tells a used result from an empty one."""
    _check_result(cursor, columns)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It advises to use a relation.
        reader = (getattr(cursor, "to_arrow_reader", None) or cursor.fetch_record_batch)()
    if reader is None:
        raise ValidationError(_USED_UP)
    return reader


def cursor_batches(cursor: Any, columns: Sequence[Column]) -> Iterator[Any]:
    """Tables of a few thousand rows. The cursor is left open."""
    if inspect.iscoroutinefunction(cursor.fetchmany):
        raise ValidationError(
            "the cursor is asynchronous; pass a synchronous one, or its rows as dicts"
        )
    # A cursor on the server may not describe its result until rows are fetched.
    if cursor.description is not None or not _is_on_server(cursor):
        _check_result(cursor, columns)
    rows = _first_rows(cursor)
    names = _names(cursor)
    used = columns_used(names, (), columns, columns)
    while rows:
        yield _table(rows, names, used)
        rows = cursor.fetchmany(1 + _FETCH_CELLS // len(names))


def _check_result(cursor: Any, columns: Sequence[Column]) -> None:
    """A wrong name is refused before any row is taken, so that the cursor can still be used."""
    if cursor.description is None:
        raise ValidationError(_NO_RESULT)
    columns_used(_names(cursor), (), columns, columns)


def _is_on_server(cursor: Any) -> bool:
    return bool(getattr(cursor, "name", None))


def _names(cursor: Any) -> list[str]:
    return [str(column[0]) for column in cursor.description]


def _first_rows(cursor: Any) -> Any:
    """A cursor that is used up gives no rows and no error, which would pass for an empty table."""
    earlier = None
    with suppress(TypeError):  # Not every cursor can be referred to weakly.
        earlier = _fetched.get(cursor)
    # sqlite3 counts no rows, but makes a new description for each query.
    exact = is_a(cursor, "sqlite3", "Cursor")
    if getattr(cursor, "rownumber", None) or (exact and earlier is cursor.description):
        raise ValidationError(_USED_UP)
    if rows := cursor.fetchmany(1):
        with suppress(TypeError):
            _fetched[cursor] = cursor.description
    elif cursor.description is None:
        raise ValidationError(_NO_RESULT)
    elif not exact:
        count = getattr(cursor, "rowcount", None)
        counted = count not in (None, -1) and not _is_on_server(cursor)
        if count if counted else earlier == cursor.description:
            raise ValidationError(_USED_UP)
    return rows


def _table(rows: Sequence[Any], names: Sequence[str], used: Sequence[int]) -> Any:
    """Rows are sequences, unless the cursor has a factory that makes records or bare values."""
    first = rows[0]
    if isinstance(first, Mapping):
        cells = {at: list(map(itemgetter(names[at]), rows)) for at in used}
    elif hasattr(first, "__getitem__") and not isinstance(first, str | bytes):
        cells = {at: list(map(itemgetter(at), rows)) for at in used}
    else:
        return list(rows)
    return NamedColumns(names, cells.__getitem__, len(rows))
