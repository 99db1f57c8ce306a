"""Table arguments read into memory, so that a file is read once however often it is used."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fuzzc_runtime.core.calls.table_arguments import columns_of, declared_tables, tables_in
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Batch, Column
from fuzzc_runtime.core.data.dates import as_shown
from fuzzc_runtime.core.data.schema import (
    DTYPES,
    People,
    Record,
    Schema,
    Sort,
    Table,
    Tuple,
    parts_of,
)
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.cells.layout import dotted


class LoadedTable(dict[str, Array]):
    """Columns with their rows first, masked where missing. An export takes it as a table."""

    @property
    def rows(self) -> int:
        return len(next(iter(self.values())))

    def only(self, chosen: Array | slice) -> LoadedTable:
        return LoadedTable({name: column[chosen] for name, column in self.items()})

    def followed_by(self, more: LoadedTable) -> LoadedTable:
        return LoadedTable({name: _joined([column, more[name]]) for name, column in self.items()})


class TableCache:
    """Remembers each table that it has read, since a pipe cannot be read again."""

    def __init__(self) -> None:
        self._frames: dict[tuple[str, tuple[Column, ...]], LoadedTable] = {}

    def held(
        self, parameters: Mapping[str, Schema], arguments: Mapping[str, Any]
    ) -> dict[str, Any]:
        """The arguments, with a `LoadedTable` for each table."""
        return {name: self._held(name, parameters[name], arguments[name]) for name in parameters}

    def _held(self, name: str, schema: Schema, value: Any) -> Any:
        """A value that does not fit is passed on as it is, for the export to refuse."""
        if isinstance(schema, Table) and schema.person is None:
            return self._frame(value, name, tuple(columns_of(schema.row)))
        if isinstance(schema, Table | People):
            members = declared_tables(schema, name)
            given = zip(members, tables_in(value, members, name), strict=True)
            frames = {x.field: self._frame(table, x.name, tuple(x.columns)) for x, table in given}
            return frames if isinstance(schema, People) else frames[None]
        if isinstance(schema, Tuple) and isinstance(value, tuple | list):
            schemas = dict(parts_of(schema))
            parts = enumerate(value)
            return tuple(self._held(f"{name}[{i}]", schemas.get(i, Sort.UNIT), x) for i, x in parts)
        if isinstance(schema, Record) and isinstance(value, Mapping):
            fields = schema.fields
            return {k: self._held(f"{name}.{k}", fields[k], value[k]) for k in fields if k in value}
        return value

    def _frame(self, value: Any, name: str, columns: tuple[Column, ...]) -> LoadedTable:
        if (name, columns) not in self._frames:
            self._frames[name, columns] = _read(value, name, columns)
        return self._frames[name, columns]


def rows_in(value: object) -> int:
    """The rows of all the tables inside a value."""
    if isinstance(value, LoadedTable):
        return value.rows
    if isinstance(value, dict | tuple):
        return sum(map(rows_in, value.values() if isinstance(value, dict) else value))
    return 0


def _read(value: object, name: str, columns: Sequence[Column]) -> LoadedTable:
    source = open_table(value, name, columns)
    batches = [load() for load in source.batches(columns)]
    if not columns:
        return LoadedTable({"": np.zeros(sum(batch.count for batch in batches))})
    return LoadedTable({dotted(column.path): _column(column, batches) for column in columns})


def _column(column: Column, batches: Sequence[Batch]) -> Array:
    none: Array = np.zeros((0, *column.shape), DTYPES[Sort(column.kind)])
    parts = [np.ma.MaskedArray(none, True) if column.optional else none]
    for batch in batches:
        values = batch.values[column.path]
        array = values.strings() if isinstance(values, Text) else values
        if column.optional:
            array = np.ma.MaskedArray(array, ~batch.present[column.path])
        parts.append(np.moveaxis(array, -1, 0))
    return as_shown(_joined(parts), column.kind)


def _joined(parts: Sequence[Array]) -> Array:
    return (np.ma.concatenate if np.ma.isMaskedArray(parts[0]) else np.concatenate)(parts)
