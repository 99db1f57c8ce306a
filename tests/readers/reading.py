"""Turning a table back into Python values, while checking the contract of a batch."""

import numpy as np

from fuzzc_runtime.core.data.columns import BATCH_ROWS, Column
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.readers import open_table

DTYPES = {
    "real": np.float64,
    "int": np.int64,
    "bool": np.bool_,
    "date": np.int64,
    "datetime": np.int64,
}


def declare(**types: str) -> list[Column]:
    """Flat columns, from types such as "real" and "str?"."""
    return [Column((name,), kind.rstrip("?"), kind.endswith("?")) for name, kind in types.items()]


def read(table, columns):
    """Each column's rows by dotted name, with None for a missing value."""
    return drain(open_table(table, "db", columns), columns)


def drain(source, columns, first=0):
    """Like `read`, for an open source whose rows are numbered from `first`."""
    rows = {".".join(map(str, column.path)): [] for column in columns}
    for load in source.batches(columns):
        batch = load()
        assert batch.start == first
        assert 1 <= batch.count <= BATCH_ROWS
        first += batch.count
        for column, into in zip(columns, rows.values(), strict=True):
            into.extend(_rows(batch, column))
    return rows


def count(table, declared=()):
    """The number of rows, found without asking for any column."""
    return sum(load().count for load in open_table(table, "db", declared).batches([]))


def _rows(batch, column):
    values = batch.values[column.path]
    if column.kind == "str":
        assert isinstance(values, Text)
        assert (values._codes >= 0).all()
        values = values.strings()
        assert {type(word) for word in values.flat} == {str}
    else:
        assert type(values) is np.ndarray
        assert values.dtype == DTYPES[column.kind]
        assert not np.isnan(values).any()
    assert values.shape == (*column.shape, batch.count)
    assert (column.path in batch.present) == column.optional
    if column.optional:
        present = batch.present[column.path]
        assert (present.dtype, present.shape) == (bool, values.shape)
        assert not any(values[~present])
        values = np.where(present, values.astype(object), None)
    return np.moveaxis(values, -1, 0).tolist()
