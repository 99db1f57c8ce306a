"""Medians of the events in Parquet, beside Polars, and quartiles in a million groups."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import fuzzc
from benchmarks import events
from benchmarks.measure import alone, beside, milliseconds, row, table

PROGRAM = Path(__file__).with_suffix(".fz")


def _with_polars(path, by_shop):
    import polars as pl

    rows, median = pl.scan_parquet(path), pl.col("cost").median()
    medians = rows.group_by("shop").agg(median).sort("shop") if by_shop else rows.select(median)
    return medians.collect()["cost"].to_numpy()


def medians(options):
    """One median, and one for each of 20,000 keys, over Polars."""
    program = fuzzc.load(PROGRAM)
    table("Work", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder))
        for title, export, by_shop in [
            ("One median", program.one, False),
            ("A median for each of 20,000 keys", program.by_shop, True),
        ]:
            calls = [partial(export, path), partial(_with_polars, path, by_shop)]
            beside(title, calls, lambda a, b: np.median(abs(a - b)) < 3, options.rounds)


def quartiles(_):
    """`quantiles` for each of 10⁶ keys, in a process of its own (Linux only)."""
    table("Work", "Time", "Peak memory of the process")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder), people=10**6, columns=["id", "cost"])
        seconds, megabytes = alone(PROGRAM, "quartiles", path)
    row("Quartiles for each of 10⁶ keys", milliseconds(seconds), f"{megabytes:,.0f} MB")
