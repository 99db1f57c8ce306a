"""Hash-partitioning rows loses none, and parts none from its like. The data is synthetic."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import feather

from fuzzc_runtime.core.cluster import shuffle
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.core.data.people_tables import PeopleTable
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.global_dictionary import GlobalDictionary
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.passes.people import spilling
from fuzzc_runtime.core.passes.people.loading import partitioned_by_person
from fuzzc_runtime.core.people import partitioning
from fuzzc_runtime.readers import open_table

ID, N, TAGS = ("id",), ("n",), ("tags",)
COLUMNS = [Column(ID, "str"), Column(N, "int", optional=True), Column(TAGS, "str", shape=(2, 3))]


def batch(rng, rows, people, largest):
    """Few people come encoded, and many with a string for each row."""
    ids = [f"person {n:04}" for n in rng.integers(0, people, rows)]
    text = Text.of(ids) if people < 50 else Text(np.arange(rows), Strings.of(ids))
    tags = Text.of(map(str, rng.integers(0, people**2, 6 * rows)))
    values = {ID: text, N: rng.integers(-largest - 1, largest, rows, endpoint=True)}
    values[TAGS] = tags.rearranged(lambda codes: codes.reshape(2, 3, rows))
    return Rows(0, rows, values, {N: rng.random(rows) < 0.5})


def listed(rows):
    tags = map(tuple, rows[TAGS].strings().reshape(6, -1).T)
    return Counter(zip(rows[ID].strings(), rows[N].tolist(), rows.present(N), tags, strict=True))


@pytest.mark.parametrize(("budget", "working"), [(1e9, 1e9), (9000, 1e9), (0, 60_000)])
def test_every_row_comes_back_once_beside_all_those_with_its_id(budget, working, monkeypatch):
    monkeypatch.setattr(spilling, "BUCKETS", 4)
    monkeypatch.setattr(spilling, "_PART_ROWS", 100)
    monkeypatch.setattr(spilling, "_WORKING_BYTES", working)
    rng, budget = np.random.default_rng(0), spilling.MemoryBudget(budget)
    sizes = [(9, 127), (400, 128), (30, 2**31), (400, 2**63 - 1), (9, 0), (9, 2**15 - 1)]
    batches = [batch(rng, 1100, *size) for size in sizes]
    table = spilling.SpillableTable(
        budget, Rows.none(COLUMNS), ID, {ID: GlobalDictionary(), TAGS: GlobalDictionary()}
    )
    budget.fill(lambda rows=rows: table.add(rows, borrowed=False) for rows in batches)
    assert budget.left >= 0
    parts = [part()[0] for _, part in spilling.parts([table])]
    assert sum(map(listed, parts), Counter()) == sum(map(listed, batches), Counter())
    assert {part[N].dtype for part in parts} == {np.dtype(np.int64)}
    people = [set(part[ID].strings()) for part in parts]
    assert len(parts) > 3
    assert sum(map(len, people)) == len(set().union(*people))


def test_rows_that_are_left_out_leave_no_strings_behind():
    rows = batch(np.random.default_rng(0), 1000, 900, 9)
    kept = partitioning.partitioned(rows, np.zeros(3, np.uint8), 1, np.array([5, 6, 900]))
    assert kept.rows[ID]._dictionary.tolist() == rows[ID].strings()[[5, 6, 900]].tolist()


def test_every_task_runs_though_a_table_that_filled_the_budget_is_gone(monkeypatch):
    readings, done = iter([-1]), []
    monkeypatch.setattr(spilling.MemoryBudget, "left", property(lambda _: next(readings, 0)))
    spilling.MemoryBudget(0).fill(lambda at=at: done.append(at) for at in range(9))
    assert sorted(done) == [*range(9)]


def test_no_batch_of_a_file_keeps_its_long_list_of_categories(tmp_path):
    ids = pa.DictionaryArray.from_arrays([0, 7, 7], [f"person {n}" for n in range(999)])
    feather.write_feather(pa.table({"id": ids}), tmp_path / "ids")
    member = PeopleTable("db", None, [Column(ID, "str", identifies=True)], ID)
    table = member, open_table(tmp_path / "ids", "db", member.columns)
    (table,) = partitioned_by_person([table], set(), (), spilling.MemoryBudget(1e9))
    assert table.gathered(range(spilling.BUCKETS))[ID]._dictionary.tolist() == [
        "person 0",
        "person 7",
    ]


@pytest.mark.parametrize("count", [1, 2, 12, 256, 300])
@pytest.mark.parametrize("ids", [np.arange(30_000), np.arange(30_000) * 1000, np.arange(30_000.0)])
def test_the_shuffle_spreads_people_and_leaves_a_worker_all_its_buckets(ids, count):
    rows = Rows(0, len(ids), {ID: ids}, {})
    buckets = partitioning.buckets_of(rows, ID, shuffle._LEVEL, count)
    sizes = np.bincount(buckets, minlength=count)
    assert len(sizes) == count
    assert sizes.max() < 2 * len(ids) / count
    assert len(set(partitioning.buckets_of(rows, ID, 0, 4)[buckets == 0])) == 4


def test_only_rows_without_a_value_go_to_the_spare_buckets():
    rows = Rows(0, 8, {ID: np.zeros(8, np.int64)}, {ID: np.arange(8) < 2})
    assert partitioning.buckets_of(rows, ID, 0, 4).tolist() == [0, 0, 0, 1, 2, 3, 0, 1]
    assert partitioning.buckets_of(rows, ID, 0, 4, spare=[3]).tolist() == [0, 0, *[3] * 6]
