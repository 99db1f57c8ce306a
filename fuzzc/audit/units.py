"""What one step adds to a table argument, or takes from it: a few rows, or a person."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import cycle, islice
from typing import Any

import numpy as np

from fuzzc.accuracy.loaded_tables import LoadedTable
from fuzzc.accuracy.result_matrix import literal
from fuzzc.audit.argument_changes import Change
from fuzzc.audit.row_owners import persons_of
from fuzzc.audit.synthetic_rows import Row, RowGenerator, unseen
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.people_tables import PeopleTable
from fuzzc_runtime.readers.cells.layout import dotted

Unit = Sequence[Sequence[Row]]
"""Rows for each of an argument's tables, without their ids and keys."""

_BAG_ROWS, _PERSON_ROWS, _MEMBER_ROWS = 1 << 16, 2048, 256
"""The most rows that are added to one table. Those of a `people` may be joined to one another."""

_LONGEST_TEXT = 160


@dataclass(frozen=True)
class BagSteps:
    """The neighbours of a `bag[step]`."""

    path: Path
    table: LoadedTable
    generators: Sequence[RowGenerator]
    step: int

    @property
    def most(self) -> int:
        return min(self.step, _BAG_ROWS)

    def added(self, unit: Unit) -> Change:
        (rows,), (generator,) = unit, self.generators
        what = "a row" if len(rows) == 1 else _described(rows)
        edit = partial(LoadedTable.followed_by, more=generator.frame(rows))
        return Change(f"{dotted(self.path)} plus {what} {_cells(rows[0])}", {self.path: edit})

    def removals(self, random: np.random.Generator) -> Iterator[Change]:
        """The rows at either end of each column, then any."""
        count = self.table.rows
        step = min(self.step, count)
        drawn = (random.choice(count, step, replace=False) for _ in range(count))
        for chosen in (*_extremes(self.table, step), *islice(drawn, 100)) if count else ():
            kept = np.ones(count, bool)
            kept[chosen] = False
            others = f" and {step - 1:,} more" * (step > 1)
            text = f"{dotted(self.path)} without row {chosen[0] + 1}{others}"
            yield Change(text, {self.path: partial(LoadedTable.only, chosen=kept)})


@dataclass(frozen=True)
class PersonSteps:
    """The neighbours of a `users` or a `people`: a person comes or goes in all tables at once."""

    path: Path
    members: Sequence[PeopleTable]
    tables: Sequence[LoadedTable]
    generators: Sequence[RowGenerator]

    @property
    def most(self) -> int:
        return _PERSON_ROWS if self.members[0].field is None else _MEMBER_ROWS

    def added(self, unit: Unit) -> Change:
        filled: list[list[Row]] = []
        for at, rows in enumerate(unit):
            filled.append(self._linked(at, rows, filled))
        parts = [
            f"{_described(rows)} {_cells(given[0])}" + f" in {member.field}" * bool(member.field)
            for member, rows, given in zip(self.members, filled, unit, strict=True)
            if rows
        ]
        edits = [
            partial(LoadedTable.followed_by, more=generator.frame(rows)) if rows else None
            for generator, rows in zip(self.generators, filled, strict=True)
        ]
        return self._change(f"plus a person with {', and '.join(parts) or 'no rows'}", edits)

    def _linked(self, at: int, rows: Sequence[Row], earlier: Sequence[Sequence[Row]]) -> list[Row]:
        """The rows with new keys, shared out among their owners, so that each has at least one."""
        member = self.members[at]
        if member.owner is None:
            links = self._new_id
        else:
            links = [row[dotted(member.owner.key)] for row in earlier[member.owner.table]]
        link, keys = dotted(member.link), self._new_keys[at]
        count = len(links) if link in keys else max(len(links), len(rows))
        paired = zip(
            range(min([count, *map(len, keys.values())])), cycle(rows), cycle(links), strict=False
        )
        return [
            {**row, **{name: new[place] for name, new in keys.items()}, link: owner}
            for place, row, owner in paired
        ]

    @cached_property
    def _new_id(self) -> list[Any]:
        """One id that nobody has, or none if both booleans are taken."""
        first = self.members[0]
        pairs = zip(self.members, self.tables, strict=True)
        ids = [np.ma.compressed(table[dotted(m.link)]) for m, table in pairs if m.owner is None]
        return list(islice(unseen(np.concatenate(ids), (), first.column(first.link).kind), 1))

    @cached_property
    def _new_keys(self) -> list[dict[str, list[Any]]]:
        """For each table, values that no row has in each column that another table refers to."""
        keys: list[dict[str, list[Any]]] = [{} for _ in self.members]
        for at, key in (member.owner for member in self.members if member.owner):
            seen = np.ma.compressed(self.tables[at][dotted(key)])
            new = unseen(seen, (), self.members[at].column(key).kind)
            keys[at][dotted(key)] = list(islice(new, self.most))
        return keys

    def removals(self, random: np.random.Generator) -> Iterator[Change]:
        """Those who have the most rows or an extreme value, then anyone."""
        persons, ids = persons_of(self.members, self.tables)
        chosen = [np.bincount(own[own >= 0]).argmax() for own in persons if (own >= 0).any()]
        for table, own in zip(self.tables, persons, strict=True):
            chosen += [own[row] for (row,) in _extremes(table, 1) if own[row] >= 0]
        chosen += random.permutation(len(ids))[:100].tolist()
        for person in dict.fromkeys(map(int, chosen)):
            edits = [partial(LoadedTable.only, chosen=own != person) for own in persons]
            yield self._change(f"without the person {literal(ids.item(person))}", edits)

    def _change(
        self, text: str, edits: Sequence[Callable[[LoadedTable], LoadedTable] | None]
    ) -> Change:
        paths = ((*self.path, *member.outside(())) for member in self.members)
        placed = {path: edit for path, edit in zip(paths, edits, strict=True) if edit}
        return Change(f"{dotted(self.path)} {text}", placed)


def _extremes(table: LoadedTable, count: int) -> Iterator[Array]:
    """For each end of each column that is not text, the `count` rows that lie nearest it."""
    for column in table.values() if table.rows else ():
        if column.dtype != object:
            entries = np.ma.getdata(column).reshape(len(column), -1)
            yield np.argsort(entries.min(axis=1), kind="stable")[:count]
            yield np.argsort(entries.max(axis=1), kind="stable")[::-1][:count]


def _described(rows: Sequence[Row]) -> str:
    return "one row" if len(rows) == 1 else f"{len(rows):,} rows such as"


def _cells(row: Row) -> str:
    text = ", ".join(f"{name} = {_cell(x)}" if name else _cell(x) for name, x in row.items())
    return f"({text})" if len(text) <= _LONGEST_TEXT else f"({text[:_LONGEST_TEXT]}…)"


def _cell(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_cell, value[:_LONGEST_TEXT]))}]"
    return literal(value)
