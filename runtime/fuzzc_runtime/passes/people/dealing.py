"""Reading the tables of a `users` or `people` argument, and dealing their rows by person."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzc_runtime.data.block import Rows, sifted_path
from fuzzc_runtime.data.columns import Batch, Column, Path, Source
from fuzzc_runtime.data.members import OWNER_ID, Member, with_ids
from fuzzc_runtime.passes.people.decks import Deck, Room, parts
from fuzzc_runtime.passes.people.sifts import NO_SIFT, Sift
from fuzzc_runtime.privacy.people.hands import gathered
from fuzzc_runtime.privacy.people.ownership import Ids, Owners

if TYPE_CHECKING:
    from fuzzc_runtime.data.text.global_dictionary import GlobalDictionary

_Load = Callable[[], tuple[Rows, bool]]
"""Gives checked rows, and whether they are views of the caller's."""

_WANTED = sifted_path(0)
_LOOKUP_COPIES = 12
"""Keys are looked up in one table if so many copies of them would fit in the room."""


def dealt_by_person(
    tables: Sequence[tuple[Member, Source]], wanted: Set[Path], sifts: Sequence[Sift], room: Room
) -> list[Deck]:
    """A deck for each table, with the `wanted` columns, those of its sift, and each row's id.

    This checks all that must fit in every row. Rows that are nobody's are left out.
    """
    members, decks = [member for member, _ in tables], []
    keys: dict[int, _Keys] = {}
    ids = _vocabularies([members[0].column(members[0].link)]).get(members[0].link)
    for at, ((member, source), resolved) in enumerate(zip(tables, with_ids(members), strict=True)):
        own = {sift.hides: sift for sift in sifts if sift.member == member.field}
        used = member.inside({*wanted, *(path for sift in own.values() for path in sift.paths)})
        read = [x for x in member.columns if x.path in used or x.identifies]
        loads = _loads(source.batches(member.checked(read)), {column.path for column in read})
        if member.owner is not None:
            loads = keys.pop(at).with_owners(read, loads)
        children = {
            later: _Keys(child, resolved, own.get(child.field, NO_SIFT), room)
            for later, child in enumerate(members)
            if child.owner is not None and child.owner.table == at
        }
        keys |= children
        dealer = _Dealer(resolved, member.inside(wanted), own.get(None, NO_SIFT), room, ids)
        room.fill(partial(dealer.deal, load, list(children.values())) for load in loads)
        decks.append(dealer.deck)
    return decks


def _loads(batches: Iterator[Callable[[], Batch]], paths: Set[Path]) -> Iterator[_Load]:
    def loaded(load: Callable[[], Batch]) -> tuple[Rows, bool]:
        """Each batch of a file may bring its own copy of a long list of categories."""
        rows = Rows.of(batch := load()).only(paths)
        return (rows.compacted(), False) if batch.copied else (rows, True)

    return (partial(loaded, load) for load in batches)


class _Dealer:
    """Deals the rows of a `member` that has its own ids. If they are text, `ids` is for them."""

    def __init__(
        self,
        member: Member,
        wanted: Set[Path],
        sift: Sift,
        room: Room,
        ids: GlobalDictionary | None,
    ) -> None:
        self._member, self._sift, self._kept = member, sift, {*wanted, member.link}
        vocabularies = _vocabularies([x for x in member.columns if x.path in self._kept])
        vocabularies |= {} if ids is None else {member.link: ids}
        empty, _ = self._sifted(Rows.none(member.columns))
        self.deck = Deck(room, empty, member.link, vocabularies)

    def deal(self, load: _Load, children: Sequence[_Keys]) -> None:
        rows, borrowed = load()
        for keys in children:
            keys.add(rows, borrowed)
        rows, keep = self._sifted(rows)
        self.deck.add(rows, borrowed, None if np.all(keep) else np.flatnonzero(keep))

    def _sifted(self, rows: Rows) -> tuple[Rows, Any]:
        keep, further = self._sift.applied(self._member, rows)
        known = rows.presence.get(self._member.link, True)
        return rows.only(self._kept).having(further), keep & known


class _Keys:
    """The keys of a table and their ids, for the rows of `child` to look up.

    If they are too many for one table, they and those rows are dealt by key, to meet in parts.
    """

    def __init__(self, child: Member, parent: Member, sift: Sift, room: Room) -> None:
        assert child.owner is not None
        self._child, self._parent, self._room, self._key = child, parent, room, child.owner.key
        self._sift = sift
        self._columns = [x for x in parent.columns if x.path in (self._key, parent.link)]
        self._columns.append(Column(_WANTED, "bool"))
        self._runs: list[Rows] = []
        self._size = 0
        self._dealt = _deck(room, self._columns, self._key)
        self._lock = threading.Lock()

    def add(self, rows: Rows, borrowed: bool) -> None:
        wanted, _ = self._sift.applied(self._parent, rows)
        rows = rows.only({self._key, self._parent.link})
        runs = [rows.having({_WANTED: np.broadcast_to(wanted, rows.count)})]
        with self._lock:
            self._size += 0 if borrowed else runs[0].nbytes
            self._runs += runs
            if self._fit:
                return
            runs, self._runs = self._runs, []
        for run in runs:
            self._dealt.add(run, borrowed)

    @property
    def _fit(self) -> bool:
        return self._size * _LOOKUP_COPIES <= self._room.size

    def with_owners(self, columns: Sequence[Column], loads: Iterator[_Load]) -> Iterator[_Load]:
        """The child's `columns`, and each row's id."""
        if self._fit:
            rows, self._runs = gathered(self._runs or [Rows.none(self._columns)]), []
            owners = self._owners(rows)
            return (partial(self._looked_up, owners, load) for load in loads)
        own = _deck(self._room, columns, self._child.link)
        self._room.fill(partial(_add, own, load) for load in loads)
        return (partial(self._met, part, own.borrowed) for _, part in parts([self._dealt, own]))

    def _owners(self, rows: Rows) -> Owners:
        keys, ids = _ids(rows, self._key), _ids(rows, self._parent.link)
        return Owners(self._child, self._parent, keys, ids, np.asarray(rows[_WANTED]))

    def _looked_up(self, owners: Owners, load: _Load) -> tuple[Rows, bool]:
        rows, borrowed = load()
        ids, known = owners.of(_ids(rows, self._child.link))
        known = np.ones(rows.count, bool) if known is None else known
        rows = replace(rows, presence={**rows.presence, OWNER_ID: known})
        return rows.having({OWNER_ID: ids}), borrowed

    def _met(self, part: Callable[[], list[Rows]], borrowed: bool) -> tuple[Rows, bool]:
        theirs, own = part()
        rows, _ = self._looked_up(self._owners(theirs), lambda: (own, borrowed))
        return rows.compacted(), borrowed


def _add(deck: Deck, load: _Load) -> None:
    deck.add(*load())


def _ids(rows: Rows, path: Path) -> Ids:
    return Ids(rows[path], rows.presence.get(path))


def _deck(room: Room, columns: Sequence[Column], by: Path) -> Deck:
    return Deck(room, Rows.none(columns), by, _vocabularies(columns))


def _vocabularies(columns: Sequence[Column]) -> dict[Path, GlobalDictionary]:
    """Only a program that has text imports Arrow."""
    if not (paths := [column.path for column in columns if column.kind == "str"]):
        return {}
    from fuzzc_runtime.data.text.global_dictionary import GlobalDictionary

    return {path: GlobalDictionary() for path in paths}
