"""The blocks of a `users` or `people` argument."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import partial
from itertools import islice
from typing import Any

from fuzzc_runtime.data.block import Rows
from fuzzc_runtime.data.columns import Path, Source
from fuzzc_runtime.data.members import Member, with_ids
from fuzzc_runtime.passes.block_cache import Loader, Preparation, Reader, Sizing
from fuzzc_runtime.passes.people.dealing import dealt_by_person
from fuzzc_runtime.passes.people.decks import Deck, Part, Room, parts
from fuzzc_runtime.passes.people.sifts import Sift
from fuzzc_runtime.privacy.people.blocks import block_of
from fuzzc_runtime.threads import run_in_parallel


class PeopleReader(Reader):
    """The first pass deals the rows by person, and so does any that wants a further column.

    Each pass then arranges them a block at a time. If more passes may follow, and the `room`, in
    bytes, holds all the blocks, they are arranged once and kept.
    """

    roominess = 6  # Their kernels make many calls, which short blocks would not repay.

    def __init__(self, tables: Sequence[tuple[Member, Source]], room: float = math.inf) -> None:
        super().__init__(m.outside(column.path) for m, _ in tables for column in m.columns)
        self._members = with_ids([member for member, _ in tables])
        self._tables = tables
        self._room_for_rows = room
        self._stages: list[frozenset[Path]] = []
        self._decks: list[Deck] = []
        self._blocks: list[Rows] = []
        self._sifts: Sequence[Sift] | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        """A public table may be read inside a kernel, as a copy on a worker."""
        state = {"_stages": self._stages, "_blocks": self._blocks}
        return PeopleReader, (self._tables, self._room_for_rows), state

    def check_head(self) -> None:
        run_in_parallel(partial(_check_head, *table) for table in self._tables)

    def check_rest(self) -> None:
        dealt_by_person(self._tables, set(), (), Room(self._room_for_rows))

    def expect_one_pass(self, sifts: Sequence[Sift]) -> None:
        self._sifts = sifts

    def recall(self, earlier: Sequence[frozenset[Path]]) -> None:
        for wanted in earlier:
            if further := wanted.difference(*self._stages):
                self._stages.append(further)
                self._decks, self._blocks, self._prepared = [], [], {}

    def prepared(self, prepare: Preparation, rows: Rows) -> Sequence[Any]:
        """A block that is arranged anew may have its people in another order."""
        return super().prepared(prepare, rows) if self._blocks else prepare(rows)

    @contextmanager
    def one_pass(self, wanted: frozenset[Path], length_for: Sizing) -> Iterator[Iterable[Loader]]:
        with self._lock:
            self._deal(wanted)
            decks, blocks = self._decks, self._blocks
        yield [partial(copy, block) for block in blocks] or self._loaders(decks)

    def _deal(self, wanted: frozenset[Path]) -> None:
        self.recall([wanted])
        if self._decks or self._blocks:
            return
        room, paths = Room(self._room_for_rows), frozenset[Path]().union(*self._stages)
        decks = dealt_by_person(self._tables, paths, self._sifts or (), room)
        if self._sifts is not None:
            # The order must rest on all that the kernel reads, and so on what the sifts made.
            for member, deck in zip(self._members, decks, strict=True):
                paths |= set(map(member.outside, deck.empty.values.keys() - {member.link}))
            self._stages = [paths]
        elif sum(deck.gathered_bytes for deck in decks if not deck.borrowed) <= room.left:
            self._blocks, decks = run_in_parallel(self._loaders(decks)), []
        self._decks = decks

    def _loaders(self, decks: Sequence[Deck]) -> Iterator[Loader]:
        def load(part: Part, start: int) -> Rows:
            return block_of(self._members, part(), self._stages, start)

        start = 0
        for count, part in parts(decks):
            yield partial(load, part, start)
            start += count


def _check_head(member: Member, source: Source) -> None:
    """Other columns than these are checked in every row."""
    if some := [column for column in member.columns if column not in member.checked([])]:
        for load in islice(source.batches(some), 1):
            load()
