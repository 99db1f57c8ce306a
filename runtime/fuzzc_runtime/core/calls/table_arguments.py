"""Opening an argument that is a `bag`, a `users` or a `people`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.columns import Column, Kind, Partitioned, Path, Source
from fuzzc_runtime.core.data.people_tables import Owner, PeopleTable
from fuzzc_runtime.core.data.schema import (
    ZEROS,
    Owned,
    People,
    Record,
    Schema,
    Sort,
    Sum,
    Table,
    Tuple,
    Vector,
    parts_of,
)
from fuzzc_runtime.core.passes.block_cache import BagReader
from fuzzc_runtime.core.passes.people.reader import PeopleReader
from fuzzc_runtime.core.passes.scanning import OpenTable, Parts
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.cells.libraries import is_a
from fuzzc_runtime.threads import thread_count

_PEOPLE_BYTES = 512 << 20
"""Private people who would take more memory than this spill to disk."""

_THREAD_BYTES = 56 << 20
"""Each thread past the second takes this much of it, for its batch and what its heaps retain."""


def opened(value: Any, schema: Table | People, name: str, private: bool) -> OpenTable:
    if isinstance(schema, Table) and schema.person is None:
        columns = list(columns_of(schema.row))
        source = open_anywhere(value, name, columns)
        if isinstance(source, Partitioned):
            return OpenTable(Parts(partial(BagReader, columns), source))
        return OpenTable(BagReader(columns, source))
    declared = declared_tables(schema, name)
    given = zip(declared, tables_in(value, declared, name), strict=True)
    tables: list[Any] = [(x, open_anywhere(table, x.name, x.columns)) for x, table in given]
    if any(isinstance(source, Partitioned) for _, source in tables):
        from fuzzc_runtime.core.cluster.dask_people import DaskPeople

        return OpenTable(Parts(PeopleReader, DaskPeople(name, tables)))
    budget = max(0, _PEOPLE_BYTES - _THREAD_BYTES * max(0, thread_count() - 2))
    return OpenTable(PeopleReader(tables, budget if private else math.inf))


def open_anywhere(value: Any, name: str, columns: Sequence[Column]) -> Source | Partitioned:
    """As `open_table`, but the rows of a Dask frame stay on its workers."""
    if not is_a(value, "dask.dataframe", "DataFrame", "Series"):
        return open_table(value, name, columns)
    from fuzzc_runtime.core.cluster.dask_table import DaskTable

    return DaskTable(value, name, columns)


def declared_tables(schema: Table | People, name: str) -> list[PeopleTable]:
    """The tables of a `people`, or a `users` as the only one."""
    tables: Mapping[Any, Table | Owned] = (
        schema.tables if isinstance(schema, People) else {None: schema}
    )
    declared = []
    for field, table in tables.items():
        if isinstance(table, Owned):
            link, owner = table.column, Owner(list(tables).index(table.table), (table.key,))
        else:
            link, owner = str(table.person), None
        keys = [x.key for x in tables.values() if isinstance(x, Owned) and x.table == field]
        columns = [replace(c, identifies=c.path[0] in (link, *keys)) for c in columns_of(table.row)]
        title = name if field is None else f"{name}.{field}"
        declared.append(PeopleTable(title, field, tuple(columns), (link,), owner))
    return declared


def tables_in(value: Any, declared: list[PeopleTable], name: str) -> list[Any]:
    """What an argument has for each table. Other entries of its mapping are ignored."""
    fields = [table.field for table in declared]
    if fields == [None]:
        return [value]
    wanted = f"a mapping with a table for each of {', '.join(map(repr, fields))}"
    if not isinstance(value, Mapping):
        raise InputError(f"{name} is a `people`, not a {type(value).__name__}: give {wanted}")
    for field in fields:
        if field not in value:
            raise InputError(f"{name} has no table {field!r}: give {wanted}")
    return [value[field] for field in fields]


def columns_of(
    schema: Schema, path: Path = (), keys: Shape = (), optional: bool = False
) -> Iterator[Column]:
    """The columns of a table whose rows have this schema."""
    match schema:
        case Sort() if schema in ZEROS:
            yield Column(path, cast(Kind, schema.value), optional, keys)
        case Tuple() | Record():
            for key, part in parts_of(schema):
                yield from columns_of(part, (*path, key), keys, optional)
        case Vector(listed, item):
            yield from columns_of(item, path, (*keys, len(listed)), optional)
        case Sum(left):
            yield from columns_of(left, path, keys, optional=True)
