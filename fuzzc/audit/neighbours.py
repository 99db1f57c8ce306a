"""The inputs that an audit starts from, and the most telling neighbours of each."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzc.accuracy.loaded_tables import LoadedTable, rows_in
from fuzzc.accuracy.subject import Subject
from fuzzc.audit.argument_changes import Change, changes
from fuzzc.audit.column_constants import hints_of
from fuzzc.audit.row_owners import first_people
from fuzzc.audit.row_search import TableSearch
from fuzzc.audit.synthetic_rows import RowGenerator
from fuzzc.audit.units import BagSteps, PersonSteps
from fuzzc.typing.exports.signatures import Parameter
from fuzzc_runtime.core.calls.scalars import read_scalars
from fuzzc_runtime.core.calls.table_arguments import columns_of, declared_tables, tables_in
from fuzzc_runtime.core.data.columns import Column, Path
from fuzzc_runtime.core.data.dates import as_shown
from fuzzc_runtime.core.data.schema import (
    DTYPES,
    People,
    Record,
    Schema,
    Sort,
    Table,
    Tuple,
    Vector,
    parts_of,
)
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.readers.cells.layout import dotted

_KEPT = 4
_PUBLIC_CELLS = 16
_FEWEST_TRIES, _MOST_TRIES = 24, 600
_MOST_ROWS = 50_000
"""More rows would only make each of many runs slower."""


@dataclass(frozen=True)
class Start:
    """An input whose neighbours are tried, and what to call it."""

    text: str
    subject: Subject

    def neighbour(self, change: Change) -> Subject:
        return replace(self.subject, arguments=change.applied(dict(self.subject.arguments)))


def starts(given: Subject, name: str) -> list[Start]:
    """The given input, and the same with no rows and only zeros in this parameter.

    A guarantee covers both. Near nothing, one row is all there is, and floats are at their finest.
    """
    schema = given.spec.parameters[name]
    ours, blank = (_plain(schema, given.arguments[name], name, blank) for blank in (False, True))
    whole = rows_in(ours) == rows_in(given.arguments[name])
    values = {
        "the given input" if whole else f"{rows_in(ours):,} rows of the given input": ours,
        f"an empty or zero {name}": blank,
    }
    return [
        Start(text, replace(given, arguments={**given.arguments, name: value}))
        for text, value in values.items()
    ]


def _plain(schema: Schema, value: Any, name: str, blank: bool) -> Any:
    """A checked private argument in the form that a `Change` works on."""
    match schema:
        case Table():
            return value.only(slice(0 if blank else _MOST_ROWS))
        case People(tables) if blank:
            return {field: value[field].only(slice(0)) for field in tables}
        case People(tables):
            members = declared_tables(schema, name)
            kept = first_people(members, tables_in(value, members, name), _MOST_ROWS)
            return dict(zip(tables, kept, strict=True))
        case Vector(item=item):
            return _plain(item, value, name, blank)
        case Tuple() | Record():
            parts = {
                k: _plain(part, value[k], f"{name}.{k}", blank) for k, part in parts_of(schema)
            }
            return parts if isinstance(schema, Record) else tuple(parts.values())
        case Sort.REAL | Sort.INT:
            exact = Exact.of(read_scalars(value, schema, "", private=True))
            numbers = exact.to_float() if schema is Sort.REAL else exact.to_int()
            return np.zeros_like(numbers) if blank else np.asarray(numbers)
    return None


def best_changes(
    start: Start,
    given: Subject,
    parameter: Parameter,
    rate: Callable[[Subject], float],
    tries: int,
    random: np.random.Generator,
) -> tuple[list[tuple[float, Change]], int]:
    """The changes that `rate` thinks most of, with their rates, and how many were rated."""
    rated = 0

    def shift(change: Change) -> float:
        nonlocal rated
        rated += 1
        return rate(start.neighbour(change))

    def of_table(path: Path, step: int) -> list[Change]:
        steps = _steps_at(start, given, path, step, random)
        return TableSearch(steps, shift, tries, random).changes()

    found = ((shift(each), each) for each in changes(parameter.type, (parameter.name,), of_table))
    if isinstance(given.spec.parameters[parameter.name], Table | People):
        return list(found), rated
    return heapq.nlargest(_KEPT, found, key=lambda pair: pair[0]), rated


def tries_for(start: Start, seconds: float) -> int:
    time_estimate = start.subject.time_estimate
    draws = start.subject.pilot_draws if start.subject.subsamples else 1
    affordable = seconds * 1e9 / (time_estimate.per_call + draws * time_estimate.per_draw)
    return int(np.clip(affordable, _FEWEST_TRIES, _MOST_TRIES))


def _steps_at(
    start: Start, given: Subject, path: Path, step: int, random: np.random.Generator
) -> BagSteps | PersonSteps:
    """The neighbours of the table argument at `path`. New rows imitate the given ones."""
    (schema, samples), (_, value) = _table_at(given, path), _table_at(start.subject, path)
    hints, public = hints_of(given.procedure, path), list(_public_scalars(given))

    def generator(
        columns: Sequence[Column], samples: LoadedTable, within: Path = ()
    ) -> RowGenerator:
        every = {
            c.path: [*hints.get((*within, *c.path), []), *public, *_public_cells(given, c)]
            for c in columns
        }
        return RowGenerator(columns, samples, every, random)

    if isinstance(schema, Table) and schema.person is None:
        return BagSteps(path, value, [generator(list(columns_of(schema.row)), samples)], step)
    members = declared_tables(schema, name := dotted(path))
    imitated = zip(members, tables_in(samples, members, name), strict=True)
    generators = [
        generator(member.columns, table, member.outside(())) for member, table in imitated
    ]
    return PersonSteps(path, members, tables_in(value, members, name), generators)


def _table_at(subject: Subject, path: Path) -> tuple[Table | People, Any]:
    schema: Schema = Record(subject.spec.parameters)
    value: Any = subject.arguments
    for step in path:
        assert isinstance(schema, Tuple | Record)
        schema, value = dict(parts_of(schema))[step], value[step]
    assert isinstance(schema, Table | People)
    return schema, value


def _public_cells(subject: Subject, column: Column) -> Iterator[object]:
    """A join may need one of these: a few cells of each public column with the same name."""
    for name, value in subject.arguments.items():
        if isinstance(value, LoadedTable) and name not in subject.spec.guarantee:
            cells = np.ma.compressed(value.get(dotted(column.path), []))
            yield from cells[:: len(cells) // _PUBLIC_CELLS + 1].tolist()


def _public_scalars(subject: Subject) -> Iterator[object]:
    """A filter may compare a column with one of these."""
    for name, schema in subject.spec.parameters.items():
        value = subject.arguments[name]
        if isinstance(schema, Sort) and schema in DTYPES and name not in subject.spec.guarantee:
            read = read_scalars(value, schema, name, private=False)
            array = read.strings() if isinstance(read, Text) else np.asarray(read)
            yield from [] if schema is Sort.BOOL else [as_shown(array, schema.value).item()]
