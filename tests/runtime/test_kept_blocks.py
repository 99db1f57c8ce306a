"""What a loop keeps of a table from one pass to the next."""

import numpy as np
import pytest

from fuzzc_runtime.core.data import columns
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.passes import block_cache
from fuzzc_runtime.core.rows import join_indices, matching
from fuzzc_runtime.readers import open_table
from tests.readers.reading import declare

COLUMNS = declare(x="int", s="str?")
TABLE = {"x": list(range(100)), "s": ["a", None, "b", "c"] * 25}


def passes(monkeypatch, loop_bytes, once=None):
    """For each of four passes, whether it read the table, and the lengths of its blocks."""
    monkeypatch.setattr(columns, "_BATCH_CELLS", 50)
    monkeypatch.setattr(block_cache, "_SHORTEST_RECUT", 1)
    monkeypatch.setattr(block_cache, "_KEPT_BYTES", 100)
    monkeypatch.setattr(block_cache, "_LOOP_BYTES", loop_bytes)
    source, reads = open_table(TABLE, "db", COLUMNS), []

    class Counted:
        def batches(self, wanted):
            reads.append(wanted)
            return source.batches(wanted)

    reader = block_cache.BagReader(COLUMNS, Counted())
    for _ in range(4):
        reads.clear()
        reader.expect(once, ())
        with reader.one_pass(reader.paths, lambda count: count * 2 // 5) as loaders:
            blocks = [load() for load in loaders]
        assert np.concatenate([block.number for block in blocks]).tolist() == list(range(100))
        assert np.concatenate([block["x"] for block in blocks]).tolist() == list(range(100))
        strings = [np.where(block.present("s"), block["s"].strings(), None) for block in blocks]
        assert np.concatenate(strings).tolist() == TABLE["s"]
        yield bool(reads), [block.count for block in blocks]


@pytest.mark.parametrize(
    ("loop_bytes", "later"), [(1 << 20, (False, [40, 40, 20])), (2000, (True, [25] * 4))]
)
def test_a_loop_keeps_a_table_in_blocks_of_its_own_length_if_it_fits(
    monkeypatch, loop_bytes, later
):
    assert list(passes(monkeypatch, loop_bytes)) == [(True, [25] * 4)] * 2 + [later] * 2


def test_a_table_that_is_wanted_again_is_kept_from_its_first_pass(monkeypatch):
    reads = [read for read, _ in passes(monkeypatch, 1 << 20, once=False)]
    assert reads == [True, False, False, False]


def _index(rows):
    return matching.KeyIndex(rows.count, True, rows["x"])


@pytest.mark.parametrize(
    "make",
    [
        _index,
        lambda rows: matching.pairs(rows.count, True, _index(rows), rows["x"]),
        lambda rows: join_indices.concatenated(rows.count, rows.count),
    ],
    ids=["index", "pairs", "union"],
)
@pytest.mark.parametrize(("room", "kept"), [(2000, False), (1 << 20, True)])
def test_the_arrays_of_a_join_count_against_the_budget(make, room, kept, monkeypatch):
    monkeypatch.setattr(block_cache, "_KEPT_BYTES", room)
    reader = block_cache.BagReader(COLUMNS, open_table(TABLE, "db", COLUMNS))
    rows = Rows(0, 100, {("x",): np.arange(100)}, {})
    first, second = (reader.prepared(lambda rows: [make(rows)], rows) for _ in range(2))
    assert (first is second) == kept
