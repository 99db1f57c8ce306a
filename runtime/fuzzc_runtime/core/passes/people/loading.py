"""Reading the tables of a `users` or `people` argument, and partitioning them by person."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence, Set
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzc_runtime.core.data.block import Rows, computed_path
from fuzzc_runtime.core.data.columns import Batch, Column, Path, Source
from fuzzc_runtime.core.data.people_tables import PeopleTable, with_ids
from fuzzc_runtime.core.passes.people.pushed_filters import NO_FILTER, PushedFilter
from fuzzc_runtime.core.passes.people.spilling import MemoryBudget, SpillableTable, parts
from fuzzc_runtime.core.people.ownership import Owners
from fuzzc_runtime.core.people.partitioning import gathered

if TYPE_CHECKING:
    from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary

_Load = Callable[[], tuple[Rows, bool]]
"""Gives checked rows, and whether they are views of the caller's."""

_WANTED = computed_path(0)
_LOOKUP_COPIES = 12
"""Keys are looked up in one table if so many copies of them would fit in the budget."""


def partitioned_by_person(
    inputs: Sequence[tuple[PeopleTable, Source]],
    wanted: Set[Path],
    filters: Sequence[PushedFilter],
    budget: MemoryBudget,
) -> list[SpillableTable]:
    """Each table with the `wanted` columns, those of its pushed-down filter, and each row's id.

    This checks all that must fit in every row. Rows that are nobody's are left out.
    """
    tables, loaded = [table for table, _ in inputs], []
    keys: dict[int, _Keys] = {}
    ids = _dictionaries([tables[0].column(tables[0].link)]).get(tables[0].link)
    for at, ((table, source), resolved) in enumerate(zip(inputs, with_ids(tables), strict=True)):
        own = {pushed.hides: pushed for pushed in filters if pushed.table == table.field}
        used = table.inside({*wanted, *(path for pushed in own.values() for path in pushed.paths)})
        read = [x for x in table.columns if x.path in used or x.identifies]
        loads = _loads(source.batches(table.checked(read)), {column.path for column in read})
        if table.owner is not None:
            loads = keys.pop(at).with_owners(read, loads)
        children = {
            later: _Keys(child, resolved, own.get(child.field, NO_FILTER), budget)
            for later, child in enumerate(tables)
            if child.owner is not None and child.owner.table == at
        }
        keys |= children
        loader = _Loader(resolved, table.inside(wanted), own.get(None, NO_FILTER), budget, ids)
        budget.fill(partial(loader.add, load, list(children.values())) for load in loads)
        loaded.append(loader.partitioned)
    return loaded


def _loads(batches: Iterator[Callable[[], Batch]], paths: Set[Path]) -> Iterator[_Load]:
    def loaded(load: Callable[[], Batch]) -> tuple[Rows, bool]:
        """Each batch of a file may bring its own copy of a long list of categories."""
        rows = Rows.of(batch := load()).only(paths)
        return (rows.compacted(), False) if batch.copied else (rows, True)

    return (partial(loaded, load) for load in batches)


class _Loader:
    """Partitions the rows of a `table` that has its own ids. `ids` encodes those, if text."""

    def __init__(
        self,
        table: PeopleTable,
        wanted: Set[Path],
        pushed: PushedFilter,
        budget: MemoryBudget,
        ids: GlobalDictionary | None,
    ) -> None:
        self._table, self._filter, self._kept = table, pushed, {*wanted, table.link}
        dictionaries = _dictionaries([x for x in table.columns if x.path in self._kept])
        dictionaries |= {} if ids is None else {table.link: ids}
        empty, _ = self._filtered(Rows.none(table.columns))
        self.partitioned = SpillableTable(budget, empty, table.link, dictionaries)

    def add(self, load: _Load, children: Sequence[_Keys]) -> None:
        rows, borrowed = load()
        for keys in children:
            keys.add(rows, borrowed)
        rows, keep = self._filtered(rows)
        self.partitioned.add(rows, borrowed, None if np.all(keep) else np.flatnonzero(keep))

    def _filtered(self, rows: Rows) -> tuple[Rows, Any]:
        keep, further = self._filter.applied(self._table, rows)
        known = rows.presence.get(self._table.link, True)
        return rows.only(self._kept).having(further), keep & known


class _Keys:
    """The keys of a table and their ids, for the rows of `child` to look up.

    If they are too many for one table, they and those rows are partitioned by key.
    """

    def __init__(
        self, child: PeopleTable, parent: PeopleTable, pushed: PushedFilter, budget: MemoryBudget
    ) -> None:
        assert child.owner is not None
        self._child, self._parent, self._budget, self._key = child, parent, budget, child.owner.key
        self._filter = pushed
        self._columns = [x for x in parent.columns if x.path in (self._key, parent.link)]
        self._columns.append(Column(_WANTED, "bool"))
        self._runs: list[Rows] = []
        self._size = 0
        self._partitioned = _spillable(budget, self._columns, self._key)
        self._lock = threading.Lock()

    def add(self, rows: Rows, borrowed: bool) -> None:
        wanted, _ = self._filter.applied(self._parent, rows)
        rows = rows.only({self._key, self._parent.link})
        runs = [rows.having({_WANTED: np.broadcast_to(wanted, rows.count)})]
        with self._lock:
            self._size += 0 if borrowed else runs[0].nbytes
            self._runs += runs
            if self._fit:
                return
            runs, self._runs = self._runs, []
        for run in runs:
            self._partitioned.add(run, borrowed)

    @property
    def _fit(self) -> bool:
        return self._size * _LOOKUP_COPIES <= self._budget.size

    def with_owners(self, columns: Sequence[Column], loads: Iterator[_Load]) -> Iterator[_Load]:
        """The child's `columns`, and each row's id."""
        if self._fit:
            rows, self._runs = gathered(self._runs or [Rows.none(self._columns)]), []
            owners = self._owners(rows)
            return (partial(self._looked_up, owners, load) for load in loads)
        own = _spillable(self._budget, columns, self._child.link)
        self._budget.fill(partial(_add, own, load) for load in loads)
        return (
            partial(self._met, part, own.borrowed) for _, part in parts([self._partitioned, own])
        )

    def _owners(self, rows: Rows) -> Owners:
        return Owners.among(self._child, self._parent, rows, np.asarray(rows[_WANTED]))

    def _looked_up(self, owners: Owners, load: _Load) -> tuple[Rows, bool]:
        rows, borrowed = load()
        return owners.added_to(rows), borrowed

    def _met(self, part: Callable[[], list[Rows]], borrowed: bool) -> tuple[Rows, bool]:
        theirs, own = part()
        return self._owners(theirs).added_to(own).compacted(), borrowed


def _add(partitioned: SpillableTable, load: _Load) -> None:
    partitioned.add(*load())


def _spillable(budget: MemoryBudget, columns: Sequence[Column], by: Path) -> SpillableTable:
    return SpillableTable(budget, Rows.none(columns), by, _dictionaries(columns))


def _dictionaries(columns: Sequence[Column]) -> dict[Path, GlobalDictionary]:
    """Only a program that has text imports Arrow."""
    if not (paths := [column.path for column in columns if column.kind == "str"]):
        return {}
    from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary

    return {path: GlobalDictionary() for path in paths}
