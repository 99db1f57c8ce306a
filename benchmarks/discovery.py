"""`discover` on long-tailed text beside Polars, and inside another `discover`."""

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
_CITIES, _STREETS = 10_000, 5


def _pages_with_polars(path, person):
    """No noise, and each person's first four pages."""
    import polars as pl

    pages = pl.scan_parquet(path).group_by(person).agg(pl.col("page").unique().head(4))
    return pages.select(pl.col("page").explode()).group_by("page").len().collect()


def pages(options):
    """`discover` of 3·10⁵ pages, 4 a person, over Polars, on 5·10⁶ events of 5·10⁵ people."""
    program = fuzzc.load(_PROGRAM)
    table("Ids", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder), columns=["id", "user", "page"])
        for name, person in (("number_ids", "id"), ("text_ids", "user")):
            calls = [
                partial(getattr(program, name), path),
                partial(_pages_with_polars, path, person),
            ]
            ours, theirs = (call() for call in calls)
            # The sides keep different pages of each person, but the same page leads.
            if ours["key"][ours["value"].argmax()] != theirs.sort("len")["page"][-1]:
                sys.exit(f"{name}: the two sides' results differ")
            ours, theirs = median_times(calls, options.rounds)
            row(f"`{name}`", milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}")


def _addresses(folder, rows):
    """Synthetic rows. No two cities share a street's name."""
    rng, path = np.random.default_rng(0), folder / "addresses.parquet"
    cities = pa.array([f"city {n}" for n in range(_CITIES)])
    names = pa.array([f"street {n}" for n in range(_CITIES * _STREETS)])
    with pq.ParquetWriter(path, pa.schema({"city": pa.string(), "street": pa.string()})) as writer:
        for _ in range(rows // 10**6):
            street = rng.integers(0, len(names), 10**6)
            columns = {"city": cities.take(street // _STREETS), "street": names.take(street)}
            writer.write_table(pa.table(columns))
    return path


def streets(_):
    """`discover` inside `discover`, of 10,000 cities with 5 streets each (Linux only)."""
    table("Rows", "Time", "Peak memory of the process")
    for rows in (2 * 10**6, 2 * 10**7):
        with tempfile.TemporaryDirectory() as folder:
            seconds, megabytes = alone(_PROGRAM, "streets", _addresses(Path(folder), rows))
            row(f"{rows:,}", milliseconds(seconds), f"{megabytes:,.0f} MB")
