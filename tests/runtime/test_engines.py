"""The same synthetic rows give the same seeded release from every kind of table."""

import gzip
import pickle
import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from fuzzc_runtime import InputError
from tests.readers.cluster import killer, local_cluster
from tests.support import module

PROGRAM = module("""
type Row = {id: str, x: real, k: int, s: str, m: real?}
def spent(db: bag Row) = db |> map(fun r => r.m ?? r.x) |> sum[-5, 5]

export def rows(db: bag Row) =
  bind t <- loop[2](0.0, fun t => laplace[1](spent(filter(db, fun r => r.x > t / 1000))));
  bind by_key <- group_by[4](db, fun r => r.k, fun g =>
    bind m <- laplace[1](count(g));
    gaussian[1, 1e-6, auto](spent(filter(g, fun r => r.x < m / 1000))));
  bind words <- discover[1, 1e-6](db, fun r => r.s, fun g => laplace[1](count(g)));
  bind sampled <- subsample[0.3](db, fun s => gaussian[1, 1e-6](count(s)));
  bind gradient <- gaussian[1, 1e-6](db |> map(fun r => [r.x, 1]) |> sum_l2[1]);
  return (t, by_key, words, sampled, gradient)

export def people(db: users[id] Row) =
  bind kept <- laplace[1, auto](spent(bound[2](db)));
  bind each <- group_by[4, 2](db, fun r => r.k, fun g =>
    laplace[1](per_user(g, spent) |> sum[0, 1]));
  bind words <- discover[1, 1e-6, 2](db, fun r => r.s, fun g => laplace[1](count_users(g)));
  bind sampled <- subsample[0.3](bound[1](db), fun s => gaussian[1, 1e-6](count(s)));
  return (kept, each, words, sampled)
""")


def synthetic(count=3000):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": [f"p{n}" for n in rng.integers(0, count // 4, count)],
            "x": rng.normal(size=count),
            "k": rng.integers(0, 5, count),
            "s": [f"é{n}" for n in rng.zipf(1.5, count)],
            "m": np.where(rng.random(count) < 0.3, np.nan, rng.normal(size=count)),
        }
    )


FRAME = synthetic()


def plain(result):
    if isinstance(result, dict):
        return {name: plain(part) for name, part in result.items()}
    if isinstance(result, tuple | list):
        return [plain(part) for part in result]
    return result.tolist()


def releases(table):
    return [plain(export(table, size=2, seed=7)) for export in (PROGRAM.rows, PROGRAM.people)]


@pytest.fixture(scope="module")
def wanted():
    found = releases(FRAME)
    assert found[0][2][0]["key"]
    return found


def as_csv(folder):
    (folder / "t.csv.gz").write_bytes(gzip.compress(FRAME.to_csv(index=False).encode()))
    return folder / "t.csv.gz"


def as_parquet_folder(folder):
    for part, start in enumerate(range(0, len(FRAME), 700)):
        FRAME[start : start + 700].to_parquet(folder / f"part-{part}.parquet")
    return str(folder)


SOURCES = {
    "lists": lambda _: FRAME.to_dict("list"),
    "structured": lambda _: FRAME.to_records(index=False),
    "nullable": lambda _: FRAME.convert_dtypes(),
    "categorical": lambda _: FRAME.astype({"id": "category", "s": "category", "k": "category"}),
    "arrow-backed": lambda _: FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "arrow": lambda _: pa.Table.from_pandas(FRAME),
    "polars": lambda _: pl.from_pandas(FRAME),
    "csv": as_csv,
    "parquet": as_parquet_folder,
    "dask": lambda _: dd.from_pandas(FRAME, npartitions=3),
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_source_gives_the_same_release(source, tmp_path, wanted):
    assert releases(SOURCES[source](tmp_path)) == wanted


def test_a_cluster_gives_the_same_release_though_a_worker_is_killed(tmp_path, wanted):
    def dying_once(name):
        kill = killer(tmp_path / name)

        def fragile(part, partition_info=None):
            if partition_info["number"] == 3:
                kill()
            return part

        frame = dd.from_pandas(FRAME, npartitions=5)
        return frame.map_partitions(fragile, meta=frame._meta)

    with local_cluster(tmp_path):
        for export, result in zip((PROGRAM.rows, PROGRAM.people), wanted, strict=True):
            assert plain(export(dying_once(export.__name__), size=2, seed=7)) == result
            assert (tmp_path / export.__name__).exists()
        with pytest.raises(InputError, match="'x'"):
            PROGRAM.rows(dd.from_pandas(FRAME.assign(x=FRAME.m), npartitions=2))


def test_a_row_function_on_a_dask_frame_reads_a_public_table():
    f = module(
        "export def f(db: bag int, known: public bag int) =\n"
        "  geometric[99](db |> filter(fun x => count(filter(known, fun k => k == x)) > 0) |> count)"
    ).f
    db, known = (dd.from_pandas(pd.Series(x), npartitions=2) for x in ([1, 2, 2, 5], [2, 5, 7]))
    assert f(db, [2, 5, 7]) == f(db, known) == f([1, 2, 2, 5], known) == 3


def test_an_export_keeps_nothing_of_a_table():
    f = module('export def f(db: bag str) = laplace[1](group_by[["a"]](db, fun s => s, count))')
    f.f(["a", "secret"])
    assert b"secret" not in pickle.dumps((f.f, f.KEYS))


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_wide_arrays_are_let_go_after_their_last_use():
    steps = "".join(f"let v{i + 1} = v{i} * v{i} + t in " for i in range(30))
    f = module(f"export def f(t: public real) = let v0 = [t * k for k in 200000] in {steps} v30").f
    assert peak_megabytes(lambda: f(0.0)) < 8 * 1.6


def test_a_vector_sum_for_each_key_keeps_to_small_blocks():
    f = module(
        "export def f(db: bag vec[20] real) =\n"
        "  for i in 20 do gaussian_zcdp[1, auto](sum_l2[9](map(db, fun x => x[i] * x)))"
    ).f
    rows = np.ones((40_000, 20))
    assert peak_megabytes(lambda: f(rows)) < 64


def test_draws_that_ask_the_same_share_their_row_work(monkeypatch):
    f = module(
        "export def f(db: bag real, t: public real, s: public str) =\n"
        '  let kept = filter(db, fun x => sqrt(x + t) > 2 and s == "a") in\n'
        "  bind n <- geometric[99](count(kept));\n"
        "  bind v <- laplace[1e9](sum_l1[99](map(kept, fun x => [x, 1]))); return (n, round(v))"
    ).f
    shapes = []
    sqrt = lambda x: shapes.append(x.shape) or np.sqrt(x)  # noqa: E731
    monkeypatch.setattr("fuzzc_runtime.generated.sqrt", sqrt)
    n, v = f([1, 3, 5], [0, 2, 0] * 100, ["a", "a", "b"] * 100)
    assert (n.tolist(), v.tolist()) == ([1, 2, 0] * 100, [[5, 1], [8, 2], [0, 0]] * 100)
    assert shapes == [(3, 3)]


def test_no_row_decides_whether_draws_share_a_nested_pass():
    f = module(
        "export def f(db: bag int, ref: public bag int, k: public int) = geometric[99](\n"
        "  count(filter(db, fun r => count(filter(ref, fun q => q < r * k)) > 1)))"
    ).f
    db = np.append(np.zeros(400_000, int), 1)
    assert f(db, np.arange(5), [1, 2, 3, 4]).tolist() == [0, 1, 1, 1]


def test_a_batch_of_queries_that_depend_on_draws_never_holds_draws_by_rows():
    f = module(
        "export def f(db: bag real) =\n"
        "  bind t <- laplace[1](0); laplace[1](db |> map(fun x => x * t) |> sum[0, 1])"
    ).f
    rows = np.linspace(0, 1, 20_000)
    assert peak_megabytes(lambda: f(rows, size=2000)) < 64 < 2000 * rows.nbytes / 2**20
