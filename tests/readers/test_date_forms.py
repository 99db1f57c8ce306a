"""Random moments in every stored form, against `datetime` and `zoneinfo`.

A value is read rightly or refused, and only a form that cannot hold it may refuse it.
"""

import csv
import json
import random
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.orc as orc
import pyarrow.parquet as pq
import pytest

from fuzzc_runtime import CsvFile, InputError
from tests.readers.reading import declare, read
from tests.readers.saving import save_parquet, save_sheet, save_text

EPOCH, MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
STEPS = {"D": 86_400 * 10**6, "h": 3600 * 10**6, "m": 60 * 10**6, "s": 10**6, "ms": 1000, "us": 1}
NAMES = sorted(available_timezones() - {"Factory", "localtime"})
HARD = [
    *("America/New_York", "Australia/Lord_Howe", "Europe/Dublin", "Africa/Casablanca"),
    *("Asia/Manila", "Pacific/Apia", "America/Nuuk", "Asia/Gaza", "Antarctica/Troll"),
]
ZONES = {
    **{name: ZoneInfo(name) for name in HARD + random.Random(1).sample(NAMES, 4)},
    **dict.fromkeys(["Z", "z", "utc", "UTC", "GMT", "Etc/UTC", "+00", "-00:00"], UTC),
    **dict.fromkeys(["+01", "+1", "+0100", "+01:00", "UTC+01:00"], timezone(timedelta(hours=1))),
    **dict.fromkeys(["-03:30", "-0330", "GMT-3:30", "-03:30:00"], timezone(-timedelta(hours=3.5))),
    **{"Etc/GMT+5": timezone(timedelta(hours=-5)), "america/new_york": ZoneInfo(HARD[0])},
}


def count(moment):
    return (moment - EPOCH) // MICROSECOND


def moments(seed, unit="us", first=1, last=9999, number=80):
    """The ends of the years, and others of which half are of the last two centuries."""
    rng, step = random.Random(seed), STEPS.get(unit, 1)
    first, last = (max(first, 1678), min(last, 2261)) if unit == "ns" else (first, last)
    ends = count(datetime(first, 1, 1)), count(datetime.max.replace(year=last))
    recent = max(ends[0], count(datetime(1880, 1, 1))), count(datetime(2080, 1, 1))
    counts = [*ends, -1, 0, *(rng.randint(*rng.choice([ends, recent])) for _ in range(number))]
    return [EPOCH + MICROSECOND * (n - n % step) for n in counts]


def check(table, expected):
    counts = [None if moment is None else count(moment) for moment in expected]
    assert read(table, declare(t="datetime?"))["t"] == counts
    assert read(table, declare(t="date?"))["t"] == [n and n // STEPS["D"] for n in counts]


def stamps(times, unit, zone=None):
    counts = [count(t) * 1000 if unit == "ns" else count(t) // STEPS[unit] for t in times]
    return pa.array([*counts, None], pa.int64()).view(pa.timestamp(unit, zone))


def shown(times, zone):
    return [t.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None) for t in times]


def spelled(moment, form):
    """`strftime` does not give every year four digits."""
    return moment.strftime(form.replace("%Y", f"{moment.year:04}"))


def text_tables(folder, cells, form):
    with open(folder / "t.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["n", "t"], *enumerate(cells)])
    save_text(folder / "t.jsonl", "\n".join(json.dumps({"t": cell}) for cell in cells))
    save_parquet(folder / "t.parquet", t=cells)
    save_sheet(folder / "t.xlsx", [["t"], *([cell] for cell in cells)])
    return [CsvFile(path, date_format=form) for path in sorted(folder.iterdir())]


@pytest.mark.parametrize(
    ("written", "unit", "needs_format"),
    [
        *(("%Y-%m-%d", "D", False), ("%Y-%m-%dT%H:%M:%S.%f", "us", False)),
        *(("%Y-%m-%d %H:%M:%SZ", "s", False), ("%Y%m%dT%H%M%S-0800", "s", False)),
        *(("%A, %B %d, %Y %I:%M %p", "m", False), ("%a %b %d %H:%M:%S PDT %Y", "s", False)),
        *(("%d/%m/%Y %H:%M", "m", True), ("%m/%d/%Y %I:%M:%S %p", "s", True)),
    ],
)
def test_text(tmp_path, written, unit, needs_format):
    times = moments(written, unit)
    cells = [spelled(moment, written) for moment in times]
    for table in text_tables(tmp_path, cells, written if needs_format else None):
        check(table, times)
    if not needs_format:
        for column in cells, np.array(cells), pa.array(cells), pl.Series(cells), pd.Series(cells):
            check({"t": column}, times)


@pytest.mark.parametrize("clock", ["%H:%M", "%I:%M %p", "%I:%M%p"])
@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%Y-%m-%d {}", "%Y-%m-%d {} %Z"])
def test_every_name_and_abbreviation_of_a_zone_is_dropped(tmp_path, clock, form):
    seasons = [datetime(year, month, 1) for year in (1900, 1944, 1990, 2024) for month in (1, 7)]
    short = {ZoneInfo(name).tzname(moment) for name in NAMES for moment in seasons}
    others = ["AMT", "AMST", "PMST", "PMDT", "pst", "aest", "Pacific Standard Time", "(PST)"]
    words = [*NAMES, *sorted(short), *others, "Atlantic Time", "GMT-0800 (Pacific Standard Time)"]
    hours = (0, 10, 12, 15)
    cells = [f"2024-01-31 {datetime(1, 1, 1, h, 5):{clock}} {w}" for w in words for h in hours]
    table = CsvFile(
        save_text(tmp_path / "t.csv", "\n".join(["t", *cells])),
        date_format=form and form.format(clock),
    )
    check(table, [datetime(2024, 1, 31, hour, 5) for _ in words for hour in hours])


@pytest.mark.parametrize(("form", "unit"), [("%s", "s"), ("%Q", "ms"), ("%Y%m%d", "D")])
@pytest.mark.parametrize("stored", [int, float, str])
def test_numbers(tmp_path, form, unit, stored):
    times = moments(form, unit, first=1000 if unit == "D" else 1)
    numbers = [f"{t:%Y%m%d}" if unit == "D" else count(t) // STEPS[unit] for t in times]
    for table in text_tables(tmp_path, [*map(stored, numbers)], form):
        check(table, times)


def test_counts_with_fractions_and_exponents(save):
    times = moments("fractions")
    for form, places in ("%s", 6), ("%Q", 3):
        exact = [Decimal(count(t)).scaleb(-places) + Decimal("4e-10") for t in times]
        for style in "fe":
            cells = [format(number, style) for number in exact]
            check(save("\n".join(["t", *cells]), date_format=form), times)


@pytest.mark.parametrize("name", ZONES)
def test_arrow_zones(name):
    for unit in "s", "ms", "us", "ns":
        times = moments(name + unit, unit, first=2, last=9998)
        check({"t": stamps(times, unit, name)}, [*shown(times, ZONES[name]), None])


@pytest.mark.parametrize("name", HARD)
def test_the_seconds_around_each_change_of_the_clocks(name):
    starts = [datetime(year, 1, 1) for year in (2011, 2040, 2100, 2500)]
    times = [
        start + timedelta(minutes=minutes, seconds=seconds)
        for start in starts
        for day in range(365)
        if len({t.time() for t in shown([start + timedelta(day + n) for n in (0, 1)], ZONES[name])})
        > 1
        for minutes in range(day * 1440, day * 1440 + 1441, 30)
        for seconds in (-1, 0)
    ]
    check({"t": stamps(times, "s", name)}, [*shown(times, ZONES[name]), None])


@pytest.mark.parametrize("name", [*HARD[:3], "UTC", None])
@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_files_and_frames(tmp_path, name, unit):
    times = moments(f"{name}{unit}", unit, *((2, 9998) if name else ()))
    table = pa.table({"t": stamps(times, unit, name)})
    pq.write_table(table, tmp_path / "t.parquet")
    with pa.ipc.new_file(tmp_path / "t.feather", table.schema) as writer:
        writer.write_table(table)
    plain = pd.Series(table["t"].cast(pa.timestamp(unit)).to_numpy())
    frames = [
        pl.from_arrow(table),
        {"t": plain.dt.tz_localize("UTC").dt.tz_convert(ZoneInfo(name)) if name else plain},
        table.to_pandas(types_mapper=pd.ArrowDtype),
        {"t": table["t"].dictionary_encode()},
    ]
    for source in (*tmp_path.iterdir(), *frames):
        check(source, [*shown(times, ZONES.get(name, UTC)), None])


@pytest.mark.parametrize("datatype", [pa.date32(), pa.date64()])
def test_arrow_dates(tmp_path, datatype):
    times = moments("dates", "D")
    table = pa.table({"t": pa.array([*(t.date() for t in times), None], datatype)})
    pq.write_table(table, tmp_path / "t.parquet")
    orc.write_table(table.cast(pa.schema({"t": pa.date32()})), tmp_path / "t.orc")
    for source in (table, pl.from_arrow(table), *tmp_path.iterdir()):
        check(source, [*times, None])


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
@pytest.mark.parametrize("dictionary", [False, True])
def test_int96(tmp_path, unit, dictionary):
    times, path = moments("int96", unit), tmp_path / "t.parquet"
    options = {"use_deprecated_int96_timestamps": True, "use_dictionary": dictionary}
    pq.write_table(pa.table({"t": stamps(times, unit)}), path, row_group_size=50, **options)
    check(path, [*times, None])


def test_orc(tmp_path):
    path = tmp_path / "t.orc"
    times = [t for t in moments("orc", "ns") if t != EPOCH - MICROSECOND]  # ORC cannot hold that.
    orc.write_table(pa.table({"t": stamps(times, "us")}), path)
    check(path, [*times, None])
    for moment in [*moments("far", number=20), datetime(2262, 4, 12), datetime(1677, 9, 21)]:
        if not 1678 <= moment.year <= 2261:
            orc.write_table(pa.table({"t": stamps([EPOCH, moment], "us")}), path)
            with pytest.raises(InputError, match="outside the years 1677 to 2262"):
                read(path, declare(t="datetime?"))


def test_workbooks(tmp_path):
    times = moments("xlsx", "s", first=1901)
    check(save_sheet(tmp_path / "t.xlsx", [["t"], *([t] for t in times)]), times)
    for moment in [*moments("old", "s", last=1900, number=15), datetime(1900, 2, 28)]:
        with suppress(InputError):
            check(save_sheet(tmp_path / "t.xlsx", [["t"], [moment]]), [moment])


@pytest.mark.parametrize("unit", ["Y", "M", "W", *STEPS, "ns", "15m", "100ns", "ps", "fs", "as"])
@pytest.mark.parametrize("order", "<>")
def test_numpy_units(unit, order):
    if unit in ("ps", "fs", "as"):
        times = [EPOCH + MICROSECOND * n for n in range(-9 * 10**6, 9 * 10**6, 999_983)]
        column = np.array([count(t) * 1000 ** (2 + "pfa".index(unit[0])) for t in times])
    elif unit == "100ns":
        times = moments(unit)
        column = np.array([count(t) * 10 for t in times])
    else:
        column = np.array(moments(unit, unit, first=2), "M8[us]").astype(f"M8[{unit}]")
        times = column.astype("M8[us]").tolist()
    column = column.view(f"M8[{unit}]")
    check({"t": column.astype(f"{order}M8[{unit}]")}, times)
    check({"t": list(column)}, times)


def test_python_objects():
    times, rng = moments("objects"), random.Random(2)
    aware = [t.replace(tzinfo=rng.choice(list(ZONES.values()))) for t in times]
    for column in times, aware, pd.Series(aware, dtype=object), [*map(pd.Timestamp, times)]:
        check({"t": column}, times)
    check({"t": [t.date() for t in times]}, [datetime(*t.timetuple()[:3]) for t in times])


@pytest.mark.parametrize("zone", [None, "+14", "-12", "Pacific/Kiritimati"])
@pytest.mark.parametrize("unit", ["s", "ms", "us"])
def test_what_lies_outside_the_calendar_is_refused(unit, zone):
    days = (date.min - EPOCH.date()).days - 2, (date.max - EPOCH.date()).days + 2
    for stored in (*(day * STEPS["D"] // STEPS[unit] for day in days), 2**63 - 1, 1 - 2**63):
        with pytest.raises(InputError, match="row 1 .* outside the years 1 to 9999"):
            read({"t": pa.array([0, stored]).view(pa.timestamp(unit, zone))}, declare(t="date"))
