"""Tables whose rows are dealt into buckets, and held in memory or put aside on disk."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING
from weakref import WeakSet

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.block import Rows
from fuzzc_runtime.data.columns import Path
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.privacy.people import hands
from fuzzc_runtime.sources.disk.scratch import Scratch
from fuzzc_runtime.threads import run_in_parallel, thread_count

if TYPE_CHECKING:
    from fuzzc_runtime.data.text.global_dictionary import GlobalDictionary

Part = Callable[[], list[Rows]]
"""Gathers the same buckets of each of several decks."""

_PART_ROWS = 1 << 17
_WORKING_BYTES = 192 << 20
"""What the parts that all threads work on may take together."""

_KEPT_ROW_BYTES, _WORKING_ROW_BYTES = 24, 64
"""What a row takes beside its cells: in a block of people, and while that is arranged."""


class Room:
    """The bytes that some decks may hold together. Past that, they move their rows to disk."""

    def __init__(self, size: float) -> None:
        self.size = size
        self.decks = WeakSet[Deck]()

    @property
    def left(self) -> float:
        return self.size - sum(deck.held for deck in self.decks)

    def fill(self, tasks: Iterable[Callable[[], None]]) -> None:
        """Run tasks that add to the decks. None runs while rows are moved."""
        waiting = iter(tasks)
        for first in waiting:
            run_in_parallel(chain([first], self._while_any_left(waiting)))
            if self.left < 0:
                for deck in list(self.decks):
                    deck.put_aside()

    def _while_any_left(self, tasks: Iterator[Callable[[], None]]) -> Iterator[Callable[[], None]]:
        while self.left >= 0 and (task := next(tasks, None)) is not None:
            yield task


class Deck:
    """Rows like those of `empty`, dealt `by` one of their columns.

    Text that repeats itself is held as bare codes into its column's vocabulary, until that is full.
    """

    def __init__(
        self,
        room: Room,
        empty: Rows,
        by: Path,
        vocabularies: Mapping[Path, GlobalDictionary],
        depth: int = 0,
    ) -> None:
        self.empty, self._by, self._vocabularies, self._depth = empty, by, vocabularies, depth
        self._hands: list[hands.Hand] = []
        self._stored: list[list[Callable[[], Rows]]] = [[] for _ in range(hands.BUCKETS)]
        self._scratch: Scratch | None = None
        self._lock = threading.Lock()
        self.counts, self.sizes = np.zeros((2, hands.BUCKETS), np.int64)
        """The rows in each bucket, and about the bytes in their cells once they are gathered."""
        self.held = 0
        self.borrowed = True
        """Whether all its rows came as views of the caller's arrays. Such rows do not count."""
        room.decks.add(self)

    def add(self, rows: Rows, borrowed: bool, places: Array | None = None) -> None:
        """The rows at these `places`, or all. Any thread may add."""
        by = rows if places is None else rows.only({self._by}).take(places)
        buckets = hands.buckets_of(by[self._by], by.presence.get(self._by), self._depth)
        hand = hands.dealt(self._coded(rows), buckets, places)
        counts, size = np.diff(hand.edges), hand.rows.nbytes
        with self._lock:
            self._hands.append(hand)
            self.counts += counts
            self.sizes += counts * (rows.nbytes // max(1, rows.count))
            self.held += 0 if borrowed else size
            self.borrowed &= borrowed

    @property
    def gathered_bytes(self) -> int:
        """About what all its rows take as blocks of people."""
        return int(self.sizes.sum() + _KEPT_ROW_BYTES * self.counts.sum())

    def gathered(self, span: range) -> Rows:
        runs = self._alike(list(self._runs(span)), coded=False)
        return hands.unpacked(hands.gathered(runs or [self.empty]))

    def put_aside(self) -> None:
        if not self.held:
            return
        scratch = self._scratch = self._scratch or Scratch()

        def store(bucket: int) -> None:
            if runs := list(self._held(range(bucket, bucket + 1))):
                rows = hands.packed(hands.gathered(self._alike(runs, coded=True)))
                self._stored[bucket].append(scratch.put(rows.compacted()))

        run_in_parallel(partial(store, bucket) for bucket in range(hands.BUCKETS))
        self._hands, self.held = [], 0

    def dealt_again(self, bucket: int, room: Room) -> Deck:
        deck = Deck(room, self.empty, self._by, {}, self._depth + 1)
        runs = (self._alike([run], coded=False)[0] for run in self._runs(range(bucket, bucket + 1)))
        room.fill(partial(deck.add, run, self.borrowed) for run in runs)
        return deck

    def _runs(self, span: range) -> Iterator[Rows]:
        yield from (fetch() for bucket in span for fetch in self._stored[bucket])
        yield from self._held(span)

    def _held(self, span: range) -> Iterator[Rows]:
        return (x.buckets(span) for x in self._hands if x.edges[span.start] < x.edges[span.stop])

    def _coded(self, rows: Rows) -> Rows:
        codes = {}
        for path, vocabulary in self._vocabularies.items():
            assert isinstance(text := rows[path], Text)
            codes[path] = vocabulary.encoded(text)
        return rows.having(codes)

    def _alike(self, runs: list[Rows], coded: bool) -> list[Rows]:
        """The runs with text for their bare codes. If `coded`, only where some have text."""
        for path, vocabulary in self._vocabularies.items():
            if not coded or any(isinstance(run[path], Text) for run in runs):
                runs = [run.having({path: vocabulary.decoded(run[path])}) for run in runs]
        return runs


def parts(decks: Sequence[Deck], whole: float = np.inf) -> Iterator[tuple[int, Part]]:
    """Every row of the decks, in parts that fit the cache, each with its number of rows.

    Rows that were dealt by equal values are in one part. A bucket that is too large is dealt again,
    unless it is nearly the `whole` of the one that it came from, as when it is one person's.
    """
    counts = np.sum([deck.counts for deck in decks], axis=0).tolist()
    weights = np.sum([x.sizes + _WORKING_ROW_BYTES * x.counts for x in decks], axis=0).tolist()
    most, first, rows, weight = _WORKING_BYTES // thread_count(), 0, 0, 0
    for bucket, (count, own) in enumerate(zip(counts, weights, strict=True)):
        if rows and (rows + count > _PART_ROWS or weight + own > most):
            yield rows, partial(_gathered, decks, range(first, bucket))
            first, rows, weight = bucket, 0, 0
        if own > most and count <= 0.9 * whole:
            room = Room(_WORKING_BYTES)
            yield from parts([deck.dealt_again(bucket, room) for deck in decks], count)
            first = bucket + 1
        else:
            rows, weight = rows + count, weight + own
    if rows or not any(counts):
        yield rows, partial(_gathered, decks, range(first, len(counts)))


def _gathered(decks: Sequence[Deck], span: range) -> list[Rows]:
    return [deck.gathered(span) for deck in decks]
