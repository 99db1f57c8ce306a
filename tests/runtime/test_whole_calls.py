"""What the verifier assumes of a whole call, from every kind of source. The data is synthetic.

Batches, blocks, pairs and chunks of draws are tiny, people spill to disk, and hashes collide.
"""

import sqlite3
from collections import Counter
from contextlib import contextmanager
from functools import cache

import dask
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from fuzzc_runtime import Ledger
from fuzzc_runtime.core.budget.costs import Cost
from fuzzc_runtime.core.calls import call, table_arguments
from fuzzc_runtime.core.cluster import shuffle
from fuzzc_runtime.core.data import columns
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.passes.people import reader, spilling
from fuzzc_runtime.core.people import partitioning, sorting
from fuzzc_runtime.core.rows import matching
from fuzzc_runtime.readers.cells import scan_ranges
from fuzzc_runtime.readers.csv import decoding
from fuzzc_runtime.readers.formats import cursors, statistical, workbooks
from fuzzc_runtime.threads import thread_count
from tests.readers.test_same_rows import IN_MEMORY, ON_DISK, saved, synthetic
from tests.readers.test_statistical import WRITERS
from tests.support import module

ROWS = 48

PROGRAM = module(f"""
type Row = {{s: str, n: int, x: real}}
def added(xs: bag int) = sum[0, 9999](xs)

export def people(db: users[s] Row) = geometric[1e9]([
  count_users(db),
  added(per_user(db, fun own => count(own) ** 2)),
  added(map(bound[2](db), fun r => r.n)),
  added(map(bound_by[2](db, fun r => r.x), fun r => r.n)),
  total(group_by[4, 2](db, fun r => r.n % 5, fun g => added(map(bound[1](g), fun r => r.n)))),
  added(per_user(db, fun own => total(map(own, fun a => count(filter(own, fun b => b.x < a.x)))))),
  added(per_user(db, fun own =>
    total(map(in_order(own, fun r => r.x), fun r => r.rank * r.row.n)))),
])

export def owned(db: people {{heads: users[s] Row, parts: owned[n, heads.n] {{n: int}}}}) =
  geometric[1e9]([count_users(db), added(per_user(db, fun p => count(p.parts) ** 2))])

export def rows(db: bag Row, least: public int) =
  geometric[40](group_by[{ROWS + 1}](filter(db, fun r => r.n >= least), fun r => r.n, count))
""")


def _data():
    """`s` is the person, and `n` numbers the records."""
    rng = np.random.default_rng(0)
    people = [f"p{at}" for at in (9 * rng.random(ROWS) ** 2).astype(int)]
    reals = rng.integers(0, 4, ROWS) / 2
    return synthetic(ROWS) | {"s": people, "n": list(range(ROWS)), "x": reals.tolist()}


DATA = _data()
ROWS_OF_EACH = np.array([*Counter(DATA["s"]).values()])


def _frame(data):
    return pd.DataFrame({name: data[name] for name in ("s", "n", "x")})


def _sqlite(data, _):
    _frame(data).to_sql("t", connection := sqlite3.connect(":memory:"))
    return connection.execute("select * from t")


def _duckdb(data, _):
    connection = duckdb.connect().register("t", pa.table(data))
    return connection.execute("select * from t")


SOURCES = {
    **{name: lambda data, _, make=make: make(data) for name, make in IN_MEMORY.items()},
    **ON_DISK,
    **{
        kind: saved(lambda data, path, kind=kind: WRITERS[kind](_frame(data), path), "t")
        for kind in ("dta", "sav", "xpt", "sas7bdat")
    },
    "sqlite": _sqlite,
    "duckdb": _duckdb,
    "dask": lambda data, _: dd.from_pandas(_frame(data), npartitions=3),
}

SMALL = [
    (call, "_MOST_DRAWS_AT_ONCE", 4),
    (columns, "_BATCH_CELLS", 60),
    (cursors, "_FETCH_CELLS", 60),
    (decoding, "CHUNK_BYTES", 500),
    (matching, "_USUAL_LIMIT", matching.PairLimit(40, strict=False)),
    (scan_ranges, "_LEAST_ROWS", 16),
    (scanning, "_FEW_PAIRS", 40),
    (scanning, "_PAIRS_FOR_EACH_ROW", 0),
    (scanning, "_WORKING_NUMBERS", 500),
    (spilling, "BUCKETS", 4),
    (spilling, "_PART_ROWS", 8),
    (spilling, "_WORKING_BYTES", 1500 * thread_count()),
    (statistical, "_CHUNK_BYTES", 900),
    (table_arguments, "_PEOPLE_BYTES", 0),
    (workbooks, "_PIECE_CELLS", 60),
]


@contextmanager
def strained():
    """It gives the number of calls of what makes a block of people, and of what spills."""
    calls, hashes, top = Counter(), Strings.hashes, np.uint64(62)

    def colliding(strings, seed):
        """A dictionary tries one seed after another, so some seed must tell strings apart."""
        return hashes(strings, seed) >> top << top if seed < 2 else hashes(strings, seed)

    def counted(owner, name):
        function = getattr(owner, name)
        patch.setattr(owner, name, lambda *given: calls.update([name]) or function(*given))

    with pytest.MonkeyPatch.context() as patch, dask.config.set(scheduler="synchronous"):
        for setting in SMALL:
            patch.setattr(*setting)
        patch.setattr(Strings, "hashes", colliding)
        patch.setattr(sorting, "_contents", lambda rows: np.zeros(rows.count, np.uint64))
        counted(reader, "block_of")
        counted(spilling.Scratch, "put")
        yield calls


@pytest.fixture
def source(request, tmp_path_factory):
    """Makes the table anew each time, since a cursor is read only once."""
    return lambda: SOURCES[request.param](DATA, tmp_path_factory.mktemp("source"))


@cache
def sum_of_each_alone():
    with strained():
        return sum(PROGRAM.people(own, seed=0) for _, own in _frame(DATA).groupby("s")).tolist()


def people_are_whole_and_apart(table):
    """Two parts of one person would count as two people, with a smaller sum of squares."""
    wanted = sum_of_each_alone()
    with strained() as calls:
        got = PROGRAM.people(table, seed=0).tolist()
    assert got[:2] == [len(ROWS_OF_EACH), (ROWS_OF_EACH**2).sum()]
    assert got == wanted
    assert calls["block_of"] > 1
    return calls


def rows_are_read_once_and_releases_charged(table, folder, repeats):
    ledger = Ledger.create(folder / "budget", epsilon=10**6)
    with strained():
        counts = PROGRAM.rows(table, [0, 7], size=(repeats, 2), budget=ledger)
    assert (counts == [[1] * ROWS + [0], [0] * 7 + [1] * (ROWS - 7) + [0]]).all()
    assert ledger.statement().spent["epsilon"] == 40 * 2 * repeats


@pytest.mark.parametrize("source", SOURCES, indirect=True)
def test_a_person_is_in_one_block_and_a_sum_is_that_of_each_alone(source):
    people_are_whole_and_apart(source())


@pytest.mark.parametrize("source", SOURCES, indirect=True)
def test_one_record_is_one_row_and_each_entry_of_a_batch_is_charged(source, tmp_path):
    rows_are_read_once_and_releases_charged(source(), tmp_path, 3)


@pytest.mark.parametrize("source", ["lists", "parquet", "pandas csv", "dask"], indirect=True)
def test_an_owned_row_is_in_its_owners_block(source):
    with strained():
        got = PROGRAM.owned({"heads": source(), "parts": source()}, seed=0)
    assert got.tolist() == [len(ROWS_OF_EACH), (ROWS_OF_EACH**2).sum()]


@pytest.mark.parametrize("source", ["parquet"], indirect=True)
def test_people_do_spill(source):
    assert people_are_whole_and_apart(source())["put"] > 1


@pytest.mark.parametrize(
    ("source", "level"),
    [("lists", 0), ("parquet", 1), ("dask", shuffle._LEVEL)],
    indirect=["source"],
)
def test_rows_that_are_bucketed_by_position_are_caught(source, level, monkeypatch):
    """The fault lies in the first partitioning, in that of a large bucket, or in the shuffle."""
    sum_of_each_alone()
    by_id = partitioning.buckets_of

    def by_position(rows, by, at, count, spare=None):
        buckets = by_id(rows, by, at, count, spare)
        return (np.arange(rows.count) % count).astype(buckets.dtype) if at == level else buckets

    monkeypatch.setattr(partitioning, "buckets_of", by_position)
    with pytest.raises(AssertionError, match=r"assert \[\d+, \d+\] =="):
        people_are_whole_and_apart(source())


def test_a_thousand_releases_that_are_charged_as_one_are_caught(tmp_path, monkeypatch):
    def once(self):
        return [Cost(name, bounds, 1) for name, bounds in self.spec.guarantee.items()]

    monkeypatch.setattr(call.Call, "costs", once)
    with pytest.raises(AssertionError, match=r"Fraction\(40, 1\) =="):
        rows_are_read_once_and_releases_charged(DATA, tmp_path, 500)
