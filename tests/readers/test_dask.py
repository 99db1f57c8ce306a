"""Dask frames, on threads and on a cluster of processes."""

import contextlib
import operator
import os
import pickle
import resource
import threading
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations_with_replacement, product

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.calls.table_arguments import open_anywhere
from fuzzc_runtime.core.cluster import shuffle
from fuzzc_runtime.core.cluster.dask_people import DaskPeople
from fuzzc_runtime.core.cluster.row_digests import Digest
from fuzzc_runtime.core.cluster.tasks import Scheduler
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Column, Partitioned
from fuzzc_runtime.core.data.people_tables import PeopleTable
from fuzzc_runtime.core.data.text import Text
from tests.readers.cluster import killer, local_cluster
from tests.readers.reading import declare
from tests.runtime.shops import FAULTS, answer, choices, shop
from tests.support import module

COLUMNS = declare(id="int", name="str?", x="real")
FRAME = pd.DataFrame(
    {
        "id": np.arange(200) % 23,
        "name": [f"p{at % 11}" if at % 7 else None for at in range(200)],
        "x": np.arange(200.0),
        "unused": 1j,
    }
)

WIDENING = module("""
    export def f(db: bag {id: int, name: str?, x: real}) =
      bind a <- laplace[1](count(db));
      bind b <- laplace[1](count(filter(db, fun r => r.x > a / 2)));
      bind c <- laplace[1](count(filter(db, fun r => r.id > b / 9)));
      return (a, b, c)""").f


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as client:
        yield client


@pytest.fixture(params=["threads", "cluster"])
def scheduler(request):
    chosen = request.getfixturevalue("client") if request.param == "cluster" else "threads"
    method = "p2p" if request.param == "cluster" else "disk"
    with dask.config.set({"scheduler": chosen, "dataframe.shuffle.method": method}):
        yield request.param


def opened(frame, columns=COLUMNS, person=None):
    table = open_anywhere(frame, "db", columns)
    return (
        DaskPeople("db", [(PeopleTable("db", None, columns, person), table)]) if person else table
    )


def gather(table, column, numbered=False, hook=lambda: None, wanted=None):
    """For each call of `work`, the pairs of row number and value that it saw."""

    def work(source):
        hook()
        seen, source = [], source[0][1] if isinstance(table, DaskPeople) else source
        for load in source.batches([column]):
            batch = load()
            values = batch.values[column.path]
            values = values.strings() if isinstance(values, Text) else values
            seen.extend(enumerate(values.tolist(), batch.start))
        return [seen]

    return table.reduce(work, operator.add, numbered=numbered, wanted=wanted)


def values_in(calls):
    return sorted(value for seen in calls for _, value in seen)


def split_between_calls(calls):
    counts = Counter(value for seen in calls for value in {value for _, value in seen})
    return [value for value, count in counts.items() if count > 1]


def from_parts(parts, get=lambda part: part):
    """Without a label of its own, Dask would give an earlier frame that had equal parts."""
    options = {"meta": parts[0][:0], "enforce_metadata": False, "label": uuid.uuid4().hex}
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(lambda at: get(parts[at]), range(len(parts)), **options)


def test_every_row_is_seen_once_under_one_number(scheduler):
    table = opened(dd.from_pandas(FRAME, npartitions=5))
    assert isinstance(table, Partitioned)
    calls = gather(table, COLUMNS[2], numbered=True)
    assert values_in(calls) == FRAME["x"].tolist()
    assert sorted(number for seen in calls for number, _ in seen) == list(range(200))
    assert gather(table, COLUMNS[2], numbered=True) == calls


@pytest.mark.parametrize("column", COLUMNS[:2])
def test_a_persons_rows_meet_on_one_worker(scheduler, column):
    table = opened(dd.from_pandas(FRAME, npartitions=5), person=column.path)
    assert values_in(gather(table, COLUMNS[2])) == FRAME["x"].tolist()
    calls = gather(table, column)
    assert len(calls) > 1
    assert set(split_between_calls(calls)) <= {""}  # A missing name is nobody's.


def test_an_id_is_one_person_however_it_is_stored(scheduler):
    ids = pd.Series(range(20))
    stored = [ids, ids.astype(float), ids[::-1].astype("category"), pd.Series([2**53 + 1])]
    table = opened(from_parts([part.to_frame("id") for part in stored]), COLUMNS[:1], ("id",))
    calls = gather(table, COLUMNS[0])
    assert values_in(calls) == sorted([*range(20)] * 3 + [2**53 + 1])
    assert not split_between_calls(calls)


@pytest.mark.parametrize("task_bytes", [1500, 300])
def test_a_shuffle_in_several_stages(monkeypatch, task_bytes):
    monkeypatch.setattr(shuffle, "_TASK_BYTES", task_bytes)
    monkeypatch.setattr(shuffle, "_FAN_OUT", 4)
    with dask.config.set(scheduler="sync"):
        table = opened(dd.from_pandas(FRAME, npartitions=40), person=("id",))
        calls = gather(table, COLUMNS[0])
    assert len(calls) >= 200 * shuffle._WORKING_ROW_BYTES / task_bytes > 4
    assert values_in(calls) == sorted(FRAME["id"])
    assert not split_between_calls(calls)
    assert max(map(len, calls)) < 70


def test_the_size_of_the_rows_decides_the_number_of_buckets(monkeypatch):
    monkeypatch.setenv("FUZZC_THREADS", "1")

    def buckets(partitions):
        table = opened(dd.from_pandas(FRAME, npartitions=partitions), person=("id",))
        with dask.config.set(scheduler="sync"):
            return len(gather(table, COLUMNS[0]))

    assert buckets(50) == 2
    monkeypatch.setattr(shuffle, "_TASK_BYTES", 2000)
    assert buckets(1) > 5


def test_only_numbers_come_to_the_client(client, monkeypatch):
    sizes, computed = [], Scheduler.computed

    def measured(self, tasks):
        results = computed(self, tasks)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr(Scheduler, "computed", measured)
    frame = dd.from_pandas(pd.DataFrame({"id": np.arange(50_000)}), npartitions=3)
    for person in (None, ("id",)):
        table = opened(frame, COLUMNS[:1], person)
        assert table.reduce(lambda _: 1, operator.add, numbered=True) > 1
    assert 0 < max(sizes) < 1000


@pytest.mark.parametrize("values", [(0, 1, 2, -1), (0.0, 1.0, -1.0, 2.0), (0.0, -0.0, 0.5, 2.0)])
def test_tables_of_plain_values_have_different_digests(values):
    tables = list(combinations_with_replacement(product(values, repeat=2), 3))
    columns = (dict(zip([("a",), ("b",)], np.array(x).T, strict=True)) for x in tables)
    assert len({Digest.of(Rows(0, 3, x, {})).rows for x in columns}) == len(tables)


def test_a_worker_reuses_the_memory_of_temporaries(client):
    def faults(_):
        for _ in range(20):
            before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
            np.ones(1 << 18)
        return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

    table = opened(dd.from_pandas(FRAME, npartitions=2))
    assert table.reduce(faults, max, numbered=False) < 100


def test_a_frame_that_is_itself_shuffled_and_indexed_by_the_id(scheduler):
    frame = dd.from_pandas(FRAME.drop(columns="unused"), npartitions=3).shuffle("x")
    for person in (None, ("id",)):
        table = opened(frame.set_index("id", sort=False), person=person)
        assert values_in(gather(table, COLUMNS[0], numbered=True)) == sorted(FRAME["id"])


@pytest.mark.parametrize("person", [None, ("id",)])
@pytest.mark.parametrize("partitions", [1, 3])
def test_work_is_called_for_an_empty_frame(scheduler, person, partitions):
    frame = dd.from_pandas(FRAME, npartitions=partitions)
    calls = gather(opened(frame[frame.x < 0], person=person), COLUMNS[0], numbered=True)
    assert calls
    assert not any(calls)


def test_a_series_and_rows_without_columns(scheduler):
    frame = dd.from_pandas(FRAME, npartitions=3)
    column = Column((), "real")
    assert values_in(gather(open_anywhere(frame.x, "db", [column]), column)) == FRAME["x"].tolist()
    rows = open_anywhere(frame, "db", []).reduce(
        lambda source: sum(load().count for load in source.batches([])),
        operator.add,
        numbered=False,
    )
    assert rows == 200


@pytest.mark.parametrize("person", [None, ("id",)])
def test_errors_reach_the_caller(scheduler, person):
    frame = dd.from_pandas(pd.DataFrame({"id": [1, 2, 3, 4.5]}), npartitions=2)
    with pytest.raises(InputError, match="^db: there is no column 'name'"):
        open_anywhere(frame, "db", COLUMNS)
    with pytest.raises(InputError, match="^db: column 'id', row 1 .* of partition 1: 4.5"):
        gather(opened(frame, COLUMNS[:1], person), COLUMNS[0])


def test_a_dask_column_is_not_gathered_on_the_client():
    with pytest.raises(InputError, match="must be the whole table"):
        open_anywhere({"id": dd.from_pandas(FRAME, npartitions=2).id}, "db", COLUMNS[:1])


def test_a_loop_shuffles_once(scheduler, tmp_path):
    def logged(part):
        with (tmp_path / "reads").open("a") as log:
            log.write(".")
        return part

    table = opened(from_parts([FRAME[:100], FRAME[100:]], logged), person=("id",))
    for _ in range(3):
        gather(table, COLUMNS[2])
    assert (tmp_path / "reads").read_text() == ".."


@pytest.mark.parametrize("spoil", [lambda part: part[1:], lambda part: part.assign(id=0)])
def test_rows_that_change_between_passes_are_refused(spoil):
    parts = [FRAME[:50], FRAME[50:]]
    with dask.config.set(scheduler="sync"):
        table = open_anywhere(from_parts(parts), "db", COLUMNS)
        gather(table, COLUMNS[2])
        parts[:] = FRAME[70:][::-1], FRAME[:70]
        assert values_in(gather(table, COLUMNS[2])) == FRAME["x"].tolist()
        parts[0] = spoil(parts[0])
        with pytest.raises(InputError, match="partitions changed"):
            gather(table, COLUMNS[2])


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("changes", ["id", "x", None])
def test_passes_over_different_columns_are_compared(numbered, changes):
    parts = [FRAME[:50], FRAME[50:]]
    with dask.config.set(scheduler="sync"):
        table = open_anywhere(from_parts(parts), "db", COLUMNS)
        table.reduce(lambda _: 0, max, numbered=False, wanted=set())
        gather(table, COLUMNS[0], wanted={("id",)})
        gather(table, COLUMNS[2], wanted={("x",)})
        parts[1] = parts[1].assign(**{changes: 1} if changes else {"name": "new"})
        refused = pytest.raises(InputError, match="partitions changed")
        with refused if changes else contextlib.nullcontext():
            for _ in range(2):
                assert "new" in values_in(gather(table, COLUMNS[1], numbered, wanted={("name",)}))


def test_a_row_that_comes_after_a_count_is_refused():
    parts = [FRAME[:50], FRAME[50:100]]
    with dask.config.set(scheduler="sync"):
        table = open_anywhere(from_parts(parts), "db", COLUMNS)
        table.reduce(lambda _: 0, max, numbered=False, wanted=set())
        parts[1] = FRAME[50:101]
        with pytest.raises(InputError, match="partitions changed"):
            gather(table, COLUMNS[0], wanted={("id",)})


def test_an_unused_column_is_read_in_the_first_partition_only(scheduler):
    total = module("""
        export def f(db: bag {id: int, x: real}) =
          laplace[1, auto](sum[0, 9](map(db, fun r => r.x)))""").f
    bad = FRAME.assign(id=0.5)
    late = from_parts([FRAME[:50], bad[50:]])
    assert total(late, seed=1) == total(FRAME, seed=1)
    with pytest.raises(InputError, match="column 'id', row 0 .* of partition 0: 0.5"):
        total(from_parts([bad[:50], FRAME[50:]]))


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: x.persist(),
        lambda x: x[x.id > 3].assign(x=x.x * 2),
        lambda x: x.assign(x=x.x - x.x.max() + 100),
        lambda x: x.sample(frac=0.5, random_state=1),
        lambda x: x.repartition(npartitions=2),
        lambda x: x.set_index("id"),
        lambda x: x.sort_values("x", ascending=False),
        lambda x: x.groupby("id").agg({"x": "max", "name": "first"}).reset_index(),
        lambda x: dd.concat([x, x]),
        lambda x: x.partitions[1:3],
    ],
)
def test_a_loop_that_wants_more_columns_gives_the_local_release(scheduler, change, tmp_path):
    dd.from_pandas(FRAME.drop(columns="unused"), npartitions=4).to_parquet(tmp_path)
    frame = change(dd.read_parquet(tmp_path))
    assert WIDENING(frame, seed=1) == WIDENING(frame.compute(), seed=1)


def test_rows_without_names_keep_their_places(scheduler):
    total = module("""
        export def f(db: bag (int * real)) =
          laplace[1, auto](sum[0, 99](map(db, fun r => let (i, x) = r in x)))""").f
    frame = FRAME[["id", "x"]]
    assert total(dd.from_pandas(frame, npartitions=3), seed=1) == total(frame, seed=1)


def test_rows_keep_their_numbers_when_the_frame_is_ordered_anew(scheduler):
    frame = from_parts([FRAME[:50], FRAME[50:]], lambda part: part.sample(frac=1))
    table = open_anywhere(frame, "db", COLUMNS)
    assert gather(table, COLUMNS[2], numbered=True) == gather(table, COLUMNS[2], numbered=True)


def merged(rows=400):
    left = pd.DataFrame({"id": np.arange(rows) % 50, "x": np.arange(rows)})
    right = pd.DataFrame({"id": np.arange(50), "y": 1})
    return dd.from_pandas(left, 6).merge(dd.from_pandas(right, 4), on="id", broadcast=False)


def test_two_passes_over_a_merge_see_one_sample(scheduler):
    twice = module(
        """
        export def twice(db: bag {x: int}) = subsample[0.5](db, fun some =>
          bind a <- laplace[100000, auto](sum[0, 400](map(some, fun r => r.x)));
          let again = filter(some, fun r => a > 0) in
          bind b <- laplace[100000, auto](sum[0, 400](map(again, fun r => r.x)));
          return (a, b))
        """
    ).twice
    first, second = twice(merged(), seed=1)
    assert first == pytest.approx(second, abs=0.5)
    assert 20_000 < first < 60_000


def test_a_shuffled_frame_is_computed_once(scheduler, tmp_path):
    def logged(part):
        with (tmp_path / "reads").open("a") as log:
            log.write(".")
        return part

    frame = merged().drop_duplicates("id")
    table = open_anywhere(frame.map_partitions(logged, meta=frame._meta), "db", declare(x="int"))
    assert gather(table, declare(x="int")[0]) == gather(table, declare(x="int")[0])
    assert len((tmp_path / "reads").read_text()) == frame.npartitions


def test_rows_made_again_in_another_order_are_refused(monkeypatch):
    frame = from_parts([FRAME[:50], FRAME[50:]], lambda part: part.sample(frac=1))
    table = open_anywhere(frame, "db", COLUMNS)
    monkeypatch.setattr(Scheduler, "held", lambda _, tasks: tasks)  # As if a worker had died.
    with dask.config.set(scheduler="sync"):
        gather(table, COLUMNS[2], numbered=True)
        with pytest.raises(InputError, match="partitions changed"):
            gather(table, COLUMNS[2], numbered=True)


@pytest.mark.parametrize(
    ("id_type", "on_workers"),
    [("int", ["customers", "orders", "items"]), ("str", ["orders"])],
)
def test_people_give_the_local_release(scheduler, id_type, on_workers):
    db = shop(40, id_type, gaps=True)
    spread = {**db, **{name: dd.from_pandas(db[name], npartitions=2) for name in on_workers}}
    release = choices(id_type)
    assert release(spread, seed=1) == release(db, seed=1)


@pytest.mark.parametrize("fault", ["a repeated key", "a row that matches nothing"])
def test_faults_of_ownership_reach_the_caller(scheduler, fault):
    spoil, message = FAULTS[fault]
    db = {name: dd.from_pandas(x, npartitions=2) for name, x in spoil(shop(9)).items()}
    with pytest.raises(InputError, match=message):
        answer("count_users(db)")(db)


def test_the_cluster_listens_on_loopback_only(client):
    pids = [os.getpid(), *client.run(os.getpid).values()]
    sockets = [socket for pid in pids for socket in psutil.Process(pid).net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}


def test_a_killed_worker_changes_nothing(client, tmp_path):
    table = opened(dd.from_pandas(FRAME, npartitions=4), person=("id",))
    before = gather(table, COLUMNS[2])
    after = gather(table, COLUMNS[2], hook=killer(tmp_path / "killed"))
    assert (tmp_path / "killed").exists()
    assert after == before


def test_a_worker_that_is_killed_before_the_shuffle_changes_nothing(client, tmp_path):
    kill = killer(tmp_path / "killed")
    parts = [FRAME[at : at + 25] for at in range(0, 200, 25)]
    frame = from_parts(parts, lambda part: (kill() if part.index[0] == 100 else None, part)[1])
    calls = gather(opened(frame, person=("id",)), COLUMNS[0])
    assert (tmp_path / "killed").exists()
    assert values_in(calls) == sorted(FRAME["id"])
    assert not split_between_calls(calls)


def test_keys_of_several_parts_and_keys_found_on_the_way(scheduler):
    program = module("""
        type Row = {id: int, name: str?, x: real}
        def key(r: public Row) = {name = r.name ?? "", odd = r.id % 2 == 1}
        def people(g: users[id] Row) = laplace[1](count_users(g))
        export def f(db: users[id] Row) =
          bind seen <- discover[9, 0.1, 3](db, key, people);
          bind whole <- discover_counts[9, 0.1, 3](db, key);
          bind normal <- discover_counts_gaussian[9, 0.1, 3](db, key);
          bind again <- group_on[2](db, keys_of(seen), key, people);
          bind best <- select[1](group_on[2](db, keys_of(whole), key, count_users));
          bind crossed <- group_by[cross(["p1", "p2"], 23), 2](
            db, fun r => (key(r).name, r.id), people);
          return (seen, again, crossed, whole, normal, best)""")
    here = program.f(FRAME, size=2, seed=1)
    assert len(here[1][0]["value"]) > 5
    assert repr(program.f(dd.from_pandas(FRAME, npartitions=3), size=2, seed=1)) == repr(here)


@pytest.mark.parametrize("person", [None, ("id",)])
def test_no_pass_waits_for_a_lock_that_another_holds_while_its_tasks_run(person, monkeypatch):
    """A kernel on a worker may pass over a public frame. While it waits for Dask it gives up its
    thread, but one that waited for a lock would not, and the worker would stand still."""
    both, computed = threading.Barrier(2, timeout=10), Scheduler.computed

    def together(scheduler, tasks):
        both.wait()
        return computed(scheduler, tasks)

    def parts(table):
        return table.reduce(lambda _: 1, operator.add, numbered=True)

    tables = [opened(dd.from_pandas(FRAME, npartitions=1), person=person) for _ in range(2)]
    monkeypatch.setattr(Scheduler, "computed", together)
    with dask.config.set(scheduler="synchronous"), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(parts, tables)) == [1, 1]
