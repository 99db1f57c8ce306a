"""The table of a SQL query, from the result of its export. All of this is post-processing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzc_runtime.core.calls.export import Export, spec_of
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.frames.naming import Columns, deduplicated
from fuzzc_runtime.frames.sections import sections_of
from fuzzc_runtime.ledger import Ledger

Place = tuple[int, int | None]
"""The positions, among the export's columns, of a value and of a flag that says that it is NULL."""

Tables = Mapping[str, tuple[str, ...] | None]
"""For each declared table, the parameter and the part that take it, or None if it is not read."""

_REPEATED_KEY = re.compile(r"the `\w*join` .* its right side has (.*): remove the repeats.*", re.S)
_SQL_TYPES = {"int": "BIGINT", "real": "DOUBLE", "str": "TEXT", "bool": "BOOLEAN"}


@dataclass(frozen=True)
class Layout:
    """Built modules make these, so the fields stay as they are."""

    columns: Sequence[tuple[str, Place]]
    copies: int | None = None
    """The position of how often each row appears, which may be a truth value."""
    distinct: bool = False
    order: Sequence[tuple[Place, bool, bool]] = ()
    """Each with whether it descends, and whether NULLs come first."""
    offset: int = 0
    limit: int | None = None

    def table(self, flat: Sequence[Array]) -> Columns:
        """From what `arranged` gives."""
        names = deduplicated([name for name, _ in self.columns])
        return {name: _at(flat, x) for name, (_, x) in zip(names, self.columns, strict=True)}

    def arranged(self, export: Export, result: Any) -> list[Array]:
        """All the export's columns, with the query's rows in the query's order."""
        (section,) = sections_of(spec_of(export).tree, result, (), named=True)
        flat, rows = section.columns(0, section.rows), np.arange(section.rows)
        if self.copies is not None:
            rows = rows.repeat(np.asarray(flat[self.copies], np.intp))
        if self.distinct:
            ranks = np.stack([_ranks(_at(flat, place)[rows]) for _, place in self.columns], axis=1)
            rows = rows[np.sort(np.unique(ranks, axis=0, return_index=True)[1])]
        for place, descending, nulls_first in reversed(self.order):
            ranks = _ranks(_at(flat, place)[rows])
            last = -len(rows) - 1 if nulls_first else len(rows)
            keys = np.where(ranks < 0, last, -ranks if descending else ranks)
            rows = rows[np.argsort(keys, kind="stable")]
        return [column[rows[self.offset :][: self.limit]] for column in flat]


def _at(flat: Sequence[Array], place: Place) -> Array:
    value, flag = place
    return flat[value] if flag is None else np.ma.MaskedArray(flat[value], flat[flag])


def _ranks(column: Array) -> Array:
    """Equal for equal values, and -1 for NULL."""
    there, ranks = ~np.ma.getmaskarray(column), np.full(len(column), -1)
    ranks[there] = np.unique(np.asarray(column)[there], return_inverse=True)[1]
    return ranks


class Query:
    """What a SQL query becomes in a generated module. It is used as an `Export` is."""

    def __init__(self, export: Export, tables: Tables, layout: Layout) -> None:
        self._export, self._tables, self._layout = export, tables, layout
        self.__name__, self.__doc__ = export.__name__, export.__doc__

    @property
    def guarantee(self) -> dict[str, dict[str, float]]:
        return self._export.guarantee

    def __call__(
        self,
        tables: Mapping[str, Any] = {},
        /,
        *,
        seed: int | None = None,
        budget: Ledger | None = None,
        **named: Any,
    ) -> Columns:
        """Release the query's table, as a dict of arrays. Tables go by name, or in one mapping."""
        if not isinstance(tables, Mapping):
            raise TypeError(
                f"give each table by its name, as in {next(iter(self._tables), 't')}=..."
            )
        given = matched({**tables, **named}, self._tables)
        arguments: dict[str, Any] = {}
        for name, source in given.items():
            if path := self._tables[name]:
                (arguments.setdefault(path[0], {}) if path[1:] else arguments)[path[-1]] = source
        in_order = [arguments[name] for name in spec_of(self._export).parameters]
        with in_terms_of_sql(self._tables):
            result = self._export(*in_order, seed=seed, budget=budget)
        return self._layout.table(self._layout.arranged(self._export, result))

    def to_pandas(self, result: Columns) -> Any:
        return _frame(result, "pandas")

    def to_polars(self, result: Columns) -> Any:
        return _frame(result, "polars")

    def to_arrow(self, result: Columns) -> Any:
        return _frame(result, "arrow")

    def __reduce__(self) -> str | tuple[Any, ...]:
        """The export is found again by its name, which this has in the module."""
        return self._export.__reduce__()

    def __repr__(self) -> str:
        return f"<fuzzc query({', '.join(name for name, path in self._tables.items() if path)})>"


def _frame(columns: Columns, library: str) -> Any:
    from fuzzc_runtime.frames.libraries import CONVERTERS  # Arrow is slow to import

    return CONVERTERS[library](columns)


def matched(given: Mapping[str, Any], tables: Tables) -> dict[str, Any]:
    """By the declared names, whatever their case. Every table that is read must be there."""
    declared, found = {name.lower(): name for name in tables}, {}
    for name, source in given.items():
        if str(name).lower() not in declared:
            raise InputError(f"the SQL has no table {name!r}: it has {', '.join(tables) or 'none'}")
        if declared[name.lower()] in found:
            raise InputError(f"the table {name} is given more than once")
        found[declared[name.lower()]] = source
    if absent := [name for name, path in tables.items() if path and name not in found]:
        raise InputError(f"the query needs the table{'s' * bool(absent[1:])} {', '.join(absent)}")
    return found


@contextmanager
def in_terms_of_sql(tables: Tables) -> Iterator[None]:
    """Errors in the data call the tables and the types what the SQL calls them."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for name, path in tables.items():
            if path:
                ours = re.escape(".".join(path))
                message = re.sub(
                    rf"(?<![\w./]){ours}\b(?!\.\w)", name.replace("\\", r"\\"), message
                )
        message = re.sub(
            r"declare the column `\w+\?`", "declare the column without NOT NULL", message
        )
        if repeated := _REPEATED_KEY.fullmatch(message):
            message = (
                "a row with row_privacy may match only one row of a public table, but that has "
                f"{repeated[1]}: remove the repeats, or declare a privacy_unit_column"
            )
        for ours, theirs in _SQL_TYPES.items():
            message = message.replace(f"`{ours}`", theirs)
        error.args = (message, *error.args[1:])
        raise
