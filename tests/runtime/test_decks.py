"""Dealing rows into buckets loses none, and parts none from its like. The data is synthetic."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather

from fuzzc_runtime.data.block import Rows
from fuzzc_runtime.data.columns import Column
from fuzzc_runtime.data.members import Member
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.data.text.global_dictionary import GlobalDictionary
from fuzzc_runtime.data.text.strings import Strings
from fuzzc_runtime.passes.people import decks
from fuzzc_runtime.passes.people.dealing import dealt_by_person
from fuzzc_runtime.privacy.people import hands
from fuzzc_runtime.sources import open_table

ID, N, TAGS = ("id",), ("n",), ("tags",)
COLUMNS = [Column(ID, "str"), Column(N, "int", optional=True), Column(TAGS, "str", shape=(2, 3))]


def batch(rng, rows, people, largest):
    """Few people come encoded, and many with a word for each row."""
    ids = [f"person {n:04}" for n in rng.integers(0, people, rows)]
    text = Text.of(ids) if people < 50 else Text(np.arange(rows), Strings.of(ids))
    tags = Text.of(map(str, rng.integers(0, people**2, 6 * rows)))
    values = {ID: text, N: rng.integers(-largest - 1, largest, rows, endpoint=True)}
    values[TAGS] = tags.rearranged(lambda codes: codes.reshape(2, 3, rows))
    return Rows(0, rows, values, {N: rng.random(rows) < 0.5})


def listed(rows):
    tags = map(tuple, rows[TAGS].strings().reshape(6, -1).T)
    return Counter(zip(rows[ID].strings(), rows[N].tolist(), rows.present(N), tags, strict=True))


@pytest.mark.parametrize(("room", "working"), [(1e9, 1e9), (9000, 1e9), (0, 60_000)])
def test_every_row_comes_back_once_beside_all_those_with_its_id(room, working, monkeypatch):
    monkeypatch.setattr(hands, "BUCKETS", 4)
    monkeypatch.setattr(decks, "_PART_ROWS", 100)
    monkeypatch.setattr(decks, "_WORKING_BYTES", working)
    rng, room = np.random.default_rng(0), decks.Room(room)
    sizes = [(9, 127), (400, 128), (30, 2**31), (400, 2**63 - 1), (9, 0), (9, 2**15 - 1)]
    batches = [batch(rng, 1100, *size) for size in sizes]
    deck = decks.Deck(
        room, Rows.none(COLUMNS), ID, {ID: GlobalDictionary(), TAGS: GlobalDictionary()}
    )
    room.fill(lambda rows=rows: deck.add(rows, borrowed=False) for rows in batches)
    assert room.left >= 0
    parts = [part()[0] for _, part in decks.parts([deck])]
    assert sum(map(listed, parts), Counter()) == sum(map(listed, batches), Counter())
    assert {part[N].dtype for part in parts} == {np.dtype(np.int64)}
    people = [set(part[ID].strings()) for part in parts]
    assert len(parts) > 3
    assert sum(map(len, people)) == len(set().union(*people))


def test_rows_that_are_left_out_leave_no_words_behind():
    rows = batch(np.random.default_rng(0), 1000, 900, 9)
    hand = hands.dealt(rows, np.zeros(3, np.uint8), np.array([5, 6, 900]))
    assert hand.rows[ID]._dictionary.tolist() == rows[ID].strings()[[5, 6, 900]].tolist()


def test_every_task_runs_though_a_deck_that_filled_the_room_is_gone(monkeypatch):
    readings, done = iter([-1]), []
    monkeypatch.setattr(decks.Room, "left", property(lambda _: next(readings, 0)))
    decks.Room(0).fill(lambda at=at: done.append(at) for at in range(9))
    assert sorted(done) == [*range(9)]


def test_no_batch_of_a_file_keeps_its_long_list_of_categories(tmp_path):
    ids = pa.DictionaryArray.from_arrays([0, 7, 7], [f"person {n}" for n in range(999)])
    feather.write_feather(pa.table({"id": ids}), tmp_path / "ids")
    member = Member("db", None, [Column(ID, "str", identifies=True)], ID)
    table = member, open_table(tmp_path / "ids", "db", member.columns)
    (deck,) = dealt_by_person([table], set(), (), decks.Room(1e9))
    assert deck.gathered(range(hands.BUCKETS))[ID]._dictionary.tolist() == ["person 0", "person 7"]
