"""Dates, ids and extension types mean the same in every source."""

import datetime as dt
import json
import subprocess
import sys
import uuid
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from tests.readers.reading import declare, read
from tests.readers.saving import save_parquet, save_sheet
from tests.support import module

MOMENTS = [dt.datetime(2024, 1, 31, 23, 30, 1, 250000), None, dt.datetime(1969, 12, 31, 0, 0, 5)]
IN_AUCKLAND = [m and m.replace(tzinfo=ZoneInfo("Pacific/Auckland")) for m in MOMENTS]
DAYS = [m and m.date() for m in MOMENTS]
ISO = [m and m.isoformat() for m in MOMENTS]


def counts(moments, unit):
    return [m and int(np.datetime64(m, unit).astype(np.int64)) for m in moments]


def zoned(zone, unit="us"):
    return pa.array(pd.Series(pd.to_datetime(MOMENTS)).dt.tz_localize(zone).dt.as_unit(unit))


@pytest.mark.parametrize(
    "build",
    [
        lambda: MOMENTS,
        lambda: IN_AUCKLAND,
        lambda: ISO,
        lambda: [ISO[0], pd.NaT, np.datetime64(MOMENTS[2])],
        lambda: np.array(MOMENTS, "M8[ms]"),
        lambda: np.array(MOMENTS, ">M8[ns]"),
        lambda: np.ma.array([ISO[0], "never", ISO[2]], mask=[False, True, False]),
        lambda: pd.Series(MOMENTS),
        lambda: pd.Series(IN_AUCKLAND),
        lambda: pd.Series(IN_AUCKLAND).astype("category"),
        lambda: pd.Series(ISO),
        lambda: pl.Series(MOMENTS).dt.replace_time_zone("Pacific/Auckland"),
        lambda: pa.array(MOMENTS, pa.timestamp("ns")),
        lambda: pa.array(ISO).dictionary_encode(),
        lambda: zoned("Pacific/Auckland", "ms"),
        lambda: zoned("-03:30"),
        lambda: zoned("UTC"),
    ],
)
def test_a_moment_is_read_on_its_own_clock(build):
    assert read({"t": build()}, declare(t="datetime?")) == {"t": counts(MOMENTS, "us")}
    assert read({"t": build()}, declare(t="date?")) == {"t": counts(MOMENTS, "D")}


@pytest.mark.parametrize(
    "cells", [DAYS, np.array(DAYS, "M8[D]"), pa.array(DAYS), pa.array(DAYS, pa.date64())]
)
def test_a_date_is_its_midnight(cells):
    assert read({"t": cells}, declare(t="date?")) == {"t": counts(DAYS, "D")}
    assert read({"t": cells}, declare(t="datetime?")) == {"t": counts(DAYS, "us")}


def test_moments_in_files_and_queries(tmp_path):
    save_parquet(tmp_path / "t.parquet", t=zoned("Pacific/Auckland"), n=[1, 2, 3])
    save_sheet(tmp_path / "t.xlsx", [["t", "n"], [MOMENTS[0], 1], [None, 2], [ISO[2], 3]])
    (tmp_path / "t.jsonl").write_text("".join(json.dumps({"t": t}) + "\n" for t in ISO))
    queries = pl.scan_parquet(tmp_path / "t.parquet"), duckdb.from_arrow(pa.table({"t": MOMENTS}))
    for table in (*tmp_path.iterdir(), *queries):
        assert read(table, declare(t="datetime?")) == {"t": counts(MOMENTS, "us")}
        assert read(table, declare(t="date?")) == {"t": counts(MOMENTS, "D")}


def test_a_date_format_applies_to_json_workbooks_and_folder_names(tmp_path):
    save_parquet(tmp_path / "folder" / "t=01-02-2024" / "a.parquet", n=[1])
    save_sheet(tmp_path / "t.xlsx", [["t"], ["01-02-2024"]])
    (tmp_path / "t.jsonl").write_text('{"t": "01-02-2024"}')
    for name in ("folder", "t.xlsx", "t.jsonl"):
        with pytest.raises(InputError, match="--date-format"):
            read(tmp_path / name, declare(t="date"))
        table = CsvFile(tmp_path / name, date_format="%d-%m-%Y")
        assert read(table, declare(t="date")) == {"t": counts(["2024-02-01"], "D")}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (np.array([0, 2**62], "M8[D]"), "row 1 .* outside the years 1 to 9999"),
        (np.array(["2024", "10000"], "M8[Y]"), "row 1 .* outside the years"),
        (pa.array([0, -(2**62)], pa.timestamp("s")), "row 1 .* outside the years"),
        (pa.array([0, -(2**31)], pa.date32()), "row 1 .* outside the years"),
        ([DAYS[0], "01/02/2024"], "row 1 .* '01/02/2024' is not a date"),
        ([DAYS[0], 20240131], "row 1 .* cannot be read as `date`"),
        (np.arange(2), "dtype int64 cannot be read as `date`"),
        (pa.array([dt.time(1)]), "cannot be read as `date`"),
    ],
)
def test_what_is_no_date(cells, message):
    with pytest.raises(InputError, match=message):
        read({"t": cells}, declare(t="date"))


def test_the_first_and_last_days_and_no_day_at_all():
    ends = ["0001-01-01", "9999-12-31"]
    assert read({"t": np.array(ends, "M8[s]")}, declare(t="date")) == {"t": counts(ends, "D")}
    for nothing in (np.array([np.nan]), np.array(["NaT"], "M8"), pa.nulls(1)):
        assert read({"t": nothing}, declare(t="date?")) == {"t": [None]}


def test_a_uuid_is_its_usual_spelling(tmp_path):
    one = uuid.UUID(int=0x41 * (2**128 // 255))  # Its bytes are valid text too.
    array = pa.ExtensionArray.from_storage(pa.uuid(), pa.array([one.bytes, None], pa.binary(16)))
    query = duckdb.sql(f"select unnest(['{one}'::uuid, null]) as id")
    query.write_parquet(str(tmp_path / "duck.parquet"))
    ours = save_parquet(tmp_path / "t.parquet", id=array)
    for table in ({"id": [one, None]}, {"id": array}, query, ours, tmp_path / "duck.parquet"):
        assert read(table, declare(id="str?")) == {"id": [str(one), None]}


BIG = [2**60, 2**60 + 1]
ID = [Column(("id",), "real", identifies=True)]


@pytest.mark.parametrize(
    "ids",
    [
        BIG,
        [0.5, 2**53 + 1],
        [1, 10**400],
        [0.5, Fraction(1, 3)],
        [Decimal("0.1"), Decimal("0.1000000000000000000001")],
        np.array(BIG),
        np.array([1, 2**63 - 1]),
        np.array([1, 2**64 - 1], np.uint64),
        pd.array(BIG),
        pd.Categorical(BIG),
        pa.array([Decimal(n) for n in BIG]),
        pl.Series(BIG, dtype=pl.Int128),
    ],
)
def test_an_id_is_not_rounded(ids):
    with pytest.raises(InputError, match="'id', row 1 .* two ids could become one"):
        read({"id": ids}, ID)


def test_ids_that_a_real_holds_are_read(tmp_path):
    (tmp_path / "t.csv").write_text(f"id\n0.10\n7.0\n{2**60}\n1e22\n")
    for table in (tmp_path / "t.csv", {"id": [Decimal("0.10"), 7, 2**60, 1e22]}):
        assert read(table, ID) == {"id": [0.1, 7, 2**60, 1e22]}


def test_two_people_are_never_counted_as_one(tmp_path):
    people = module(
        "export def n(db: !1000 users[id] {id: real}) = laplace[1000](count_users(db))"
    ).n
    (tmp_path / "t.csv").write_text("id\n{}\n{}\n".format(*BIG))
    (tmp_path / "near.csv").write_text("id\n0.1\n0.10000000000000000001\n")
    (tmp_path / "t.jsonl").write_text("".join(f'{{"id": {n}.0}}\n' for n in BIG))
    save_parquet(tmp_path / "t.parquet", id=BIG)
    save_sheet(tmp_path / "t.xlsx", [["id"], *([n] for n in BIG)])
    for n in BIG:
        save_parquet(tmp_path / "folder" / f"id={n}" / "a.parquet", x=[1])
    frame = pd.DataFrame({"id": BIG})
    for table in (*tmp_path.iterdir(), frame, dd.from_pandas(frame, 2), duckdb.from_df(frame)):
        with pytest.raises(InputError, match="could become one"):
            people(table, seed=1)
    assert round(people({"id": [2**60, 2**61]}, seed=1)) == 2


PERIODS = pd.period_range("2020-01", periods=2, freq="M")


@pytest.mark.parametrize("kind", ["str", "int", "real", "date"])
def test_a_period_is_not_its_count(kind):
    frame = pd.DataFrame({"m": PERIODS})
    for table in (frame, frame.astype("category"), pa.table(frame), {"m": list(PERIODS)}):
        with pytest.raises(InputError, match="(?i)period"):
            read(table, declare(m=kind))


def test_a_period_in_a_file_is_refused_without_pandas(tmp_path):
    frame = pd.DataFrame({"m": PERIODS})
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_feather(tmp_path / "t.feather")
    coded = pa.table({"m": pa.DictionaryArray.from_arrays([0, 1], pa.table(frame)["m"].chunk(0))})
    with pa.ipc.new_file(tmp_path / "categories.feather", coded.schema) as writer:
        writer.write_table(coded)
    script = """
import os, sys
from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
columns = [Column(("m",), "str")]
for path in os.listdir():
    try:
        print([load().values for load in open_table(path, "db", columns).batches(columns)])
    except InputError as error:
        print(error)
assert "pandas" not in sys.modules
"""
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert ["pandas.period" in line for line in lines.splitlines()] == [True] * 3, lines


def test_an_unknown_extension_is_refused_at_any_depth(tmp_path):
    cents = pa.field("m", pa.int64(), metadata={"ARROW:extension:name": "shop.cents"})
    fields = [cents, ("s", pa.struct([cents])), ("v", pa.list_(cents)), ("n", pa.int64())]
    table = pa.table({"m": [5], "s": [{"m": 5}], "v": [[5]], "n": [1]}, pa.schema(fields))
    pq.write_table(table, tmp_path / "t.parquet")
    for source in (table, tmp_path / "t.parquet", CsvFile(tmp_path / "t.parquet", missing="9")):
        for column in (
            Column(("m",), "int"),
            Column(("s", "m"), "int"),
            Column(("v",), "int", shape=(1,)),
        ):
            with pytest.raises(InputError, match="shop.cents is not read"):
                read(source, [column])
        assert read(source, declare(n="int")) == {"n": [1]}


def test_extensions_that_are_what_they_store():
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(np.array([[1.0, 2.0]]))
    assert read(tensors, [Column((), "real", shape=(2,))]) == {"": [[1.0, 2.0]]}
    truths = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 5], pa.int8()))
    assert read(truths, [Column((), "bool")]) == {"": [False, True]}


@pytest.mark.parametrize("index", [pa.uint64(), pa.uint8(), pa.int8()])
def test_dictionaries_in_chunks_with_any_index(index):
    chunks = [
        pa.DictionaryArray.from_arrays(pa.array(codes, index), words)
        for codes, words in (([1, 0, 1], ["a", "b"]), ([0, 0, 0], ["c"]), ([None, 0], ["d"]))
    ]
    rows = read({"s": pa.chunked_array(chunks)}, declare(s="str?"))
    assert rows == {"s": ["b", "a", "b", "c", "c", "c", None, "d"]}


def test_a_float32_is_read_exactly():
    assert read({"x": np.float32([0.7])}, declare(x="real"))["x"][0] == 11744051 / 2**24 < 0.7
