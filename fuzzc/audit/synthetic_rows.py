"""Making up rows for a table: ordinary ones, extreme ones, and ones that its program looks for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR, date, datetime, timedelta
from itertools import count, islice
from typing import Any

import numpy as np

from fuzzc.accuracy.loaded_tables import LoadedTable
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Column, Path
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES, LIMITS, as_shown
from fuzzc_runtime.core.data.schema import DTYPES, ZEROS, Sort
from fuzzc_runtime.readers.cells.layout import dotted

Row = Mapping[str, Any]
"""A value for each column but the ids and keys: None if missing, a list for a vector."""

_EXTREMES = (0, 1, -1, 10**6, -(10**6), 10**15, -(10**15))
_COMMONEST, _LOOKED_AT = 16, 100_000
_UNSEEN = 256
_LARGEST = 2**62


class RowGenerator:
    """`samples` are rows to imitate. `hints` are each column's constants, from the program."""

    def __init__(
        self,
        columns: Sequence[Column],
        samples: LoadedTable,
        hints: Mapping[Path, Sequence[object]],
        random: np.random.Generator,
    ) -> None:
        self._samples, self._random = samples, random
        self._columns = {dotted(column.path): column for column in columns}
        self.imitated = samples.rows
        free = {name: column for name, column in self._columns.items() if not column.identifies}
        self.names = list(free)
        scalars = (name for name, x in free.items() if x.kind != "bool" and not x.shape)
        self.keys = sorted(scalars, key=lambda name: free[name].kind == "real")
        self._unseen, self._likely, self._any = {}, {}, {}
        for name, column in free.items():
            seen = np.ma.compressed(samples[name])
            hinted = [x for hint in hints.get(column.path, ()) for x in _fitted(hint, column.kind)]
            self._unseen[name] = list(islice(unseen(seen, hinted, column.kind), _UNSEEN)) or [True]
            self._likely[name] = list(dict.fromkeys([*hinted, *_commonest(seen[:_LOOKED_AT])]))
            self._any[name] = [*_others(column, seen, hinted), self._unseen[name][0]]

    def copied(self) -> Row:
        if not self.imitated:
            return self.invented()
        at = int(self._random.integers(self.imitated))
        return {name: self._samples[name][at : at + 1].tolist()[0] for name in self.names}

    def invented(self) -> Row:
        return {name: self._value(name) for name in self.names}

    def changed(self, row: Row) -> Row:
        """The row with one or two new values."""
        names = [self._one(self.names) for _ in range(self._one([1, 2]))] if self.names else []
        return {**row, **{name: self._value(name, row[name]) for name in names}}

    def with_new_keys(self, row: Row) -> Iterator[Row]:
        """The row with a value that no other has, in each column that could be a key."""
        return ({**row, name: self._unseen[name][0]} for name in self.keys)

    def all_different(self, row: Row, name: str, most: int) -> list[Row]:
        """The row again for each of many such values."""
        return [{**row, name: value} for value in self._unseen[name][:most]]

    def fanned(self, rows: Sequence[Row], name: str, most: int) -> list[Row]:
        """The rows again for each likely value of a column, so as to reach many keys."""
        shape, values = self._columns[name].shape, self._likely[name] or self._any[name]
        filled = [np.full(shape, value, object).tolist() for value in values]
        return list(islice(({**row, name: value} for value in filled for row in rows), most))

    def frame(self, rows: Sequence[Row]) -> LoadedTable:
        """The rows must have been given their ids and keys."""
        made = LoadedTable({} if self._columns else {"": np.zeros(len(rows))})
        for name, column in self._columns.items():
            sort = Sort(column.kind)
            cells = np.array([row[name] for row in rows], object)
            missing = np.equal(cells, np.array(None))
            cells[missing] = ZEROS[sort]
            values = cells.astype(CALENDAR_DTYPES.get(column.kind, DTYPES[sort]))
            made[name] = np.ma.MaskedArray(values, missing) if column.optional else values
        return made

    def _value(self, name: str, old: Any = None) -> Any:
        """A vector gets one value in all its entries, or in one of them."""
        likely = self._likely[name] and self._random.random() < 0.6
        value = self._one(self._likely[name] if likely else self._any[name])
        shape = self._columns[name].shape
        cells = np.full(shape, value, object)
        if shape and old is not None and self._random.random() < 0.7:
            cells = np.array(old, object)
            cells.flat[self._random.integers(cells.size)] = value
        return cells.tolist()

    def _one(self, choices: Sequence[Any]) -> Any:
        return choices[int(self._random.integers(len(choices)))]


def _fitted(hint: Any, kind: str) -> list[Any]:
    """The hint as a value of this kind, if it can be one."""
    if kind in CALENDAR_DTYPES:
        return [np.datetime64(x).astype(CALENDAR_DTYPES[kind]).item() for x in _moments_like(hint)]
    if isinstance(hint, str | date):
        return [hint] if kind == "str" and isinstance(hint, str) else []
    if kind in ("int", "real") and abs(hint) < _LARGEST:
        return [float(hint) if kind == "real" else math.floor(hint)]
    return []


def _moments_like(hint: object) -> list[date]:
    """A number that is set against a date is its year, or else its month, day, hour or the like."""
    if isinstance(hint, date):
        return [hint]
    if not isinstance(hint, int) or not 0 <= hint <= MAXYEAR:
        return []
    if hint >= 60:
        return [date(hint, 1, 1)]
    month, day = (min(max(hint, 1), most) for most in (12, 28))
    return [datetime(2024, month, day, min(hint, 23), hint, hint)]


def _commonest(seen: Array) -> list[Any]:
    values, counts = np.unique(seen, return_counts=True)
    return list(values[np.argsort(-counts, kind="stable")[:_COMMONEST]].tolist())


def _others(column: Column, seen: Array, hinted: Sequence[Any]) -> list[Any]:
    """Extreme values, and those just beside each hint or between two."""
    missing = [None] if column.optional else []
    if column.kind in ("bool", "str"):
        return [*missing, *([False, True] if column.kind == "bool" else [""])]
    ends = [seen.min().item(), seen.max().item()] if len(seen) else []
    if column.kind in CALENDAR_DTYPES:
        inner = [x for x in hinted if MINYEAR < x.year < MAXYEAR]
        beside = [x + timedelta(days) for x in inner for days in (-1, 1)]
        limits = as_shown(np.array(LIMITS[column.kind]), column.kind).tolist()
        return [*missing, *ends, *beside, *limits]
    ordered = sorted(hinted)
    beside = [x + step for x in ordered for step in (-1, 1)]
    beside += [(a + b) / 2 for a, b in zip(ordered, ordered[1:], strict=False)]
    extremes = [*_EXTREMES] * (1 + len(beside) // len(_EXTREMES))
    fitted = [x for value in [*extremes, *beside] for x in _fitted(value, column.kind)]
    return [*missing, *ends, *fitted, *([math.inf, -math.inf] if column.kind == "real" else [])]


def unseen(seen: Array, hinted: Sequence[Any], kind: str) -> Iterator[Any]:
    """Values of this kind that are among neither, if it has enough."""
    taken = {*(seen.tolist() if kind == "str" else np.unique(seen).tolist()), *hinted}
    fresh: Iterator[Any] = count(1_000_001)
    if kind == "bool":
        fresh = iter([True, False])
    elif kind == "str":
        fresh = (f"new {n}" for n in fresh)
    elif kind in CALENDAR_DTYPES:
        fresh = (_fitted(date.fromordinal(n), kind)[0] for n in fresh)
    return (value for value in fresh if value not in taken)
