"""Dates that are easily misread, and the repairs that their refusals name."""

import json
import re
from datetime import date, datetime

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.orc as orc
import pyarrow.parquet as pq
import pytest

import fuzzc
from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from tests.readers.reading import count as rows_of
from tests.readers.reading import declare, read
from tests.readers.saving import save_parquet, save_text
from tests.readers.test_date_forms import check, count, stamps, text_tables
from tests.readers.test_date_text import dates

FAR = [datetime(9999, 12, 31), datetime(1, 1, 1), datetime(1960, 1, 1, 8), datetime.max]
EVENING = datetime(2024, 1, 31, 22, 5, 9)


def save_int96(path, table):
    path.parent.mkdir(exist_ok=True)
    pq.write_table(table, path, use_deprecated_int96_timestamps=True)
    return path


@pytest.mark.parametrize(
    ("time", "hour"),
    {
        **{"10:05 PST": 10, "12:05 AEST": 12, "15:05 PST": 15, "10:05PDT": 10, "12:05 AMT": 12},
        **{"10:05 PM PST": 22, "10:05PMEST": 22, "10:05pmZ": 22, "10:05p": 22, "10:05 (PM)": 22},
        **{"10:05 p.m. ET": 22, "12:05 America/Lima": 12, "10:05 PM Pacific Standard Time": 22},
    }.items(),
)
def test_a_zone_is_not_am_or_pm(tmp_path, time, hour):
    cells = [f"2024-01-31 {time}"]
    for table in (*text_tables(tmp_path, cells, None), {"t": cells}):
        check(table, [datetime(2024, 1, 31, hour, 5)])


def test_a_zone_does_not_stand_for_the_am_or_pm_of_a_format():
    for form in "%I:%M %p", "%I:%M %p%Z":
        assert dates(["10:05 PST", "10:05 PMST", "12:05 Asia/Baku"], form, only=True) == [None] * 3
    assert dates(["PM10:05"], "%p%I:%M") == [datetime(1900, 1, 1, 22, 5)]


@pytest.mark.parametrize(
    ("form", "text", "moment"),
    [
        ("%F %H:%M %Z", "2024-01-31 10:05 PST", "2024-01-31 10:05"),
        ("%d/%m/%Y", "31/01/2024 12:05 AEST", "2024-01-31 12:05"),
        ("%d/%m/%1900y", "01/02/55", "1955-02-01 00:00"),
        ("%s", "-60", "1969-12-31 23:59"),
    ],
)
def test_parse_datetime(tmp_path, form, text, moment):
    same = (
        f'fun s => (parse_datetime["{form}"](s) ?? datetime("2000-01-01")) == datetime("{moment}")'
    )
    source = f"export def f(db: bag str) = geometric[1000](count(filter(db, {same})))"
    assert fuzzc.load(save_text(tmp_path / "p.fz", source)).f([text, "never"]) == 1


def test_the_century_of_two_digits():
    texts = ["01/02/55", "01/02/68", "01/02/69", "01/02/29", "01/02/30", "29/02/00"]
    for form, years in {
        "%d/%m/%y": [2055, 2068, 1969, 2029, 2030, 2000],
        "%d/%m/%1930y": [1955, 1968, 1969, 2029, 1930, 2000],
        "%d/%m/%1900y": [1955, 1968, 1969, 1929, 1930, None],
    }.items():
        assert [moment and moment.year for moment in dates(texts, form)] == years


def test_int96_at_any_depth_and_in_a_folder(tmp_path):
    table = pa.table(
        {
            "t": [*FAR, None],
            "r": [*({"id": b"x" * 12, "t": t} for t in FAR), None],
            "v": [*([t, None] for t in FAR), None],
            "w": pa.array([[t, t] for t in [*FAR, None]], pa.list_(pa.timestamp("us"), 2)),
        }
    )
    save_int96(tmp_path / "y=1" / "a.parquet", table)
    save_int96(tmp_path / "y=2" / "a.parquet", table)
    counts = [*map(count, FAR), None] * 2
    paths = ("t",), ("r", "t"), ("w", 0), ("w", 1)
    columns = [Column(path, "datetime", True) for path in paths]
    assert read(tmp_path, [*columns, Column(("v",), "datetime", True, (2,))]) == {
        **dict.fromkeys(["t", "r.t", "w.0", "w.1"], counts),
        "v": [[n, None] for n in counts],
    }
    check(CsvFile(tmp_path, missing="9999-12-31"), [None, *FAR[1:], None] * 2)


@pytest.mark.parametrize(
    "moment", [*FAR[:2], FAR[3], datetime(2500, 1, 1), datetime(3000, 1, 1, 8)]
)
def test_int96_that_another_reader_has_overflowed(tmp_path, moment):
    path = save_int96(tmp_path / "t.parquet", pa.table({"t": [EVENING, moment]}))
    source = "export def f(db: bag {t: date}) = geometric[1](sum[0, 1](map(db, fun r => day(r.t))))"
    release = fuzzc.load(save_text(tmp_path / "p.fz", source)).f
    for table in pd.read_parquet(path), ds.dataset(path), dd.read_parquet(path):
        with pytest.raises(InputError, match="row 1 .* overflow .* pass the path"):
            release(table)
    check(path, [EVENING, moment])


def test_true_nanoseconds_are_not_taken_for_overflow():
    counts = np.random.default_rng(1).integers(1 - 2**63, 2**63, 200_000)
    counts[:2] = 1 - 2**63, 2**63 - 1
    table = {"t": counts.view("M8[ns]")}
    assert read(table, declare(t="datetime"))["t"] == (counts // 1000).tolist()


@pytest.mark.parametrize(
    ("notes", "julian"),
    [
        ({"version": "2.4.8"}, True),
        ({"version": "3.5.1", "legacyDateTime": "", "legacyINT96": ""}, True),
        ({"version": "3.5.1"}, False),
    ],
)
@pytest.mark.parametrize("save", [save_int96, lambda path, table: pq.write_table(table, path)])
def test_the_calendar_that_spark_names(tmp_path, save, notes, julian):
    named = [
        datetime(1, 1, 1),
        datetime(1000, 2, 28),
        datetime(1582, 10, 4),
        datetime(1582, 10, 15),
    ]
    days = np.array(named, "M8[D]") + np.array([-2, 5, 10, 0]) * julian
    for column in days, days.astype("M8[us]"):
        metadata = {f"org.apache.spark.{key}": value for key, value in notes.items()}
        save(tmp_path / "t", pa.table({"t": column}, metadata=metadata))
        check(tmp_path / "t", named)


def test_orc_refuses_only_the_columns_that_overflow(tmp_path):
    table = pa.table({"r": [{"a": 1, "v": [FAR[0]]}], "t": [EVENING], "u": [FAR[1]]})
    orc.write_table(table, path := tmp_path / "t.orc", compression="zlib")
    check(path, [EVENING])
    assert rows_of(path) == 1
    for column in Column(("r", "v"), "date", shape=(1,)), Column(("u",), "date"):
        with pytest.raises(InputError, match=f"'{column.path[0]}' has a timestamp outside"):
            read(path, [column])


def test_summer_time_after_2037(tmp_path):
    column = stamps([datetime(2040, 7, 1, 4)], "us", "America/New_York")
    path = save_parquet(tmp_path / "t.parquet", t=column)
    for table in path, pd.read_parquet(path):
        check(table, [datetime(2040, 7, 1), None])
    check(CsvFile(path, missing="2040-07-01"), [None, None])


def test_a_zone_in_a_tuple_and_beside_a_marker(tmp_path):
    column = stamps([datetime(2024, 1, 31, 21, 5, 9)], "us", "+01")
    check(CsvFile(save_parquet(tmp_path / "t", t=column), missing="1900-01-01"), [EVENING, None])
    pairs = {"p": pa.FixedSizeListArray.from_arrays(column, 2)}
    columns = [Column(("p", at), "datetime", True) for at in (0, 1)]
    assert read(pairs, columns) == {"p.0": [count(EVENING)], "p.1": [None]}
    with pytest.raises(InputError, match="'Mars/Tharsis' is not known"):
        read({"t": stamps([EVENING], "s", "Mars/Tharsis")}, declare(t="date?"))


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize(("unit", "form"), [("s", "%s"), ("ms", "%Q")])
def test_what_pandas_writes_as_json(tmp_path, unit, form):
    times, path = [EVENING, datetime(1955, 2, 1), None], tmp_path / "t.jsonl"
    options = {"orient": "records", "lines": True, "date_format": "epoch", "date_unit": unit}
    pd.DataFrame({"t": times}).to_json(path, **options)
    with pytest.raises(InputError, match="(?=.*%s)(?=.*%Q)"):
        read(path, declare(t="date?"))
    check(CsvFile(path, date_format=form), times)


@pytest.mark.parametrize(
    ("cell", "form", "moment"),
    [
        *((cell, None, EVENING) for cell in (1706738709, 1706738709000, 20240131220509)),
        *((cell, None, EVENING) for cell in ("31.01.24 22:05:09", "/Date(1706738709000)/")),
        *((cell, None, datetime(2024, 1, 31)) for cell in ("1/31/2024", "31-Jan-24", 31012024)),
        ("01/02/55", None, datetime(1955, 2, 1)),
        (-86400, None, datetime(1969, 12, 31)),
        (1706738709000, "%s", EVENING),
    ],
)
def test_each_format_that_a_hint_names_reads_the_cell(tmp_path, cell, form, moment):
    for table in text_tables(tmp_path, [cell], form):
        with pytest.raises(InputError) as refusal:
            read(table, declare(t="datetime"))
        forms = set(re.findall("--date-format '(.*?)'", str(refusal.value))) - {form}
        if century := re.search(r"%\d{4}y", str(refusal.value)):
            forms |= {each.replace("%y", century[0]) for each in forms}
        results = [read(CsvFile(table.path, date_format=x), declare(t="datetime")) for x in forms]
        assert {"t": [count(moment)]} in results


def test_a_number_is_a_date_only_by_a_format(tmp_path):
    for table in text_tables(tmp_path, [20240131], None)[1:]:
        with pytest.raises(InputError, match="20240131 is a number.* --date-format '%Y%m%d'"):
            read(table, declare(t="date"))
        check(CsvFile(table.path, date_format="%Y%m%d"), [datetime(2024, 1, 31)])
    for cell in True, 1e300, float("inf"), 10**40, 253402300800:
        path = save_text(tmp_path / "t.jsonl", json.dumps({"t": cell}))
        with pytest.raises(InputError, match="line 1"):
            read(CsvFile(path, date_format="%s"), declare(t="date"))


def test_numbers_in_memory_are_converted_as_the_hint_says():
    for column in [1706738709], np.array([1706738709]), pa.array([1706738709]):
        with pytest.raises(InputError, match=r"pandas.to_datetime\(column, unit='s'\)"):
            read({"t": column}, declare(t="date"))
        check({"t": pd.to_datetime(column, unit="s")}, [EVENING])


def test_a_format_reaches_nested_and_encoded_columns(tmp_path):
    columns = {"r": [{"t": 20240131}], "d": pa.array(["20240131"]).dictionary_encode()}
    path = save_parquet(tmp_path / "t", v=[[20240131]], own=[date(2024, 1, 31)], **columns)
    declared = [Column(("r", "t"), "date"), Column(("v",), "date", shape=(1,))]
    found = read(CsvFile(path, date_format="%Y%m%d"), [*declared, *declare(d="date", own="date")])
    assert found == {"r.t": [19753], "v": [[19753]], "d": [19753], "own": [19753]}
