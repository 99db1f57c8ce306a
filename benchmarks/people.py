"""Work on people from Parquet: its time beside Polars, and its memory as the table grows."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import fuzzc
from benchmarks import events
from benchmarks.measure import alone, median_times, milliseconds, row, table

_PROGRAM = Path(__file__).with_suffix(".fz")

_BESIDE_POLARS = {
    "by_key": ("Count and sum by 100 keys", None),
    "number_ids": ("The same, 5 rows a person, whole-number ids", "id"),
    "text_ids": ("The same, text ids", "user"),
    "unused_columns": ("Whole-number ids, and two declared columns that are not used", "id"),
}


def _with_polars(path, person):
    """No noise, and each person's first rows."""
    import polars as pl

    rows = pl.scan_parquet(path)
    if person:
        rows = rows.filter(pl.int_range(pl.len()).over(person) < 5)
    totals = rows.group_by("key").agg(n=pl.len(), total=pl.col("cost").clip(0, 500).sum())
    return totals.sort("key").collect()


def people(options):
    """Our time over that of Polars, on 5·10⁶ events of 5·10⁵ people."""
    program = fuzzc.load(_PROGRAM)
    table("Work", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder))
        for name, (title, person) in _BESIDE_POLARS.items():
            if options.only and name not in options.only:
                continue
            calls = [partial(getattr(program, name), path), partial(_with_polars, path, person)]
            ours, theirs = (call() for call in calls)
            # The sides keep different rows, but equally many.
            if abs(ours["n"].sum() - theirs["n"].sum()) > 200:
                sys.exit(f"{name}: the two sides' results differ")
            ours, theirs = median_times(calls, options.rounds)
            row(title, milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}")


def _sessions_with_polars(path):
    import polars as pl

    gap = pl.col("at").diff() > pl.duration(minutes=30)
    starts = (gap | (pl.col("id") != pl.col("id").shift())).fill_null(True)
    each = pl.scan_parquet(path).sort("id", "at").filter(starts).group_by("id").len()
    return each.select(pl.col("len").clip(0, 20).sum()).collect().item()


def sessions(options):
    """Sessions by 30-minute gaps over Polars, on the same events."""
    table("Work", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder), columns=["id", "at"])
        calls = [partial(fuzzc.load(_PROGRAM).sessions, path), partial(_sessions_with_polars, path)]
        ours, theirs = (call() for call in calls)
        if abs(ours - theirs) > 400:
            sys.exit("sessions: the two sides' results differ")
        ours, theirs = median_times(calls, options.rounds)
        title = "Sessions by 30-minute gaps"
        row(title, milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}")


def _medians_with_polars(path):
    import polars as pl

    return (
        pl.scan_parquet(path).group_by("shop").agg(pl.col("cost").median()).sort("shop").collect()
    )


def medians(options):
    """A median for each of 20,000 keys over Polars, and the memory for 300,000 (Linux only)."""
    table("Work", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder), columns=["shop", "cost"])
        calls = [partial(fuzzc.load(_PROGRAM).medians, path), partial(_medians_with_polars, path)]
        ours, theirs = (call() for call in calls)
        if np.median(abs(ours - theirs["cost"].to_numpy())) > 3:
            sys.exit("medians: the two sides' results differ")
        ours, theirs = median_times(calls, options.rounds)
        row("20,000 keys", milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}")

        program, rows = Path(folder, "many.fz"), pq.read_table(path)
        program.write_text(_PROGRAM.read_text("utf-8").replace("20000", "300000"), "utf-8")
        shops = np.random.default_rng(0).integers(0, 300_000, len(rows))
        pq.write_table(rows.set_column(0, "shop", pa.array(shops)), path)
        seconds, megabytes = alone(program, "medians", path)
        row(f"300,000 keys, in {megabytes:,.0f} MB", milliseconds(seconds), "", "")


def _sessions(folder, count):
    """Three sessions a person, on average."""
    person = np.random.default_rng(1).integers(0, count // 3, count)
    pq.write_table(pa.table({"number": np.arange(count), "person": person}), folder / "sessions")
    return folder / "sessions"


def spill(options):
    """Time and peak memory of work on many people, each in a process of its own (Linux only)."""
    table("Work", "Rows", "Ids", "Time", "Peak memory of the process")
    for rows, ids in [(5 * 10**6, 5 * 10**5), (5 * 10**7, 5 * 10**6), (5 * 10**7, 5 * 10**7)]:
        with tempfile.TemporaryDirectory() as folder:
            path = events.write(Path(folder), rows, ids, columns=["id", "user", "key", "cost"])
            sessions = _sessions(Path(folder), ids)
            for name in options.only or ("number_ids", "text_ids", "owned_rows"):
                paths = {"sessions": sessions, "events": path} if name == "owned_rows" else path
                seconds, megabytes = alone(_PROGRAM, name, paths)
                timed_beside_polars = rows == 5 * 10**6 and name in _BESIDE_POLARS
                time = "" if timed_beside_polars else milliseconds(seconds)
                row(f"`{name}`", f"{rows:,}", f"{ids:,}", time, f"{megabytes:,.0f} MB")
