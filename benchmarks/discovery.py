"""`discover` and `distinct` on long-tailed text beside Polars, and one `discover` in another."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import fuzzc
from benchmarks import events
from benchmarks.measure import alone, beside, milliseconds, row, table

PROGRAM = Path(__file__).with_suffix(".fz")
_CITIES, _STREETS = 10_000, 5


def _pages_with_polars(path, person):
    """No noise, and each person's first four pages."""
    import polars as pl

    pages = pl.scan_parquet(path).group_by(person).agg(pl.col("page").unique().head(4))
    return pages.select(pl.col("page").explode()).group_by("page").len().collect()


def _same_page_leads(ours, theirs):
    """The sides keep different pages of each person."""
    return ours["key"][ours["value"].argmax()] == theirs.sort("len")["page"][-1]


def _count_with_polars(path):
    import polars as pl

    return pl.scan_parquet(path).select(pl.col("page").n_unique()).collect().item()


def pages(options):
    """`discover` of 3·10⁵ pages, 4 a person, and a count of the distinct ones, over Polars."""
    program = fuzzc.load(PROGRAM)
    table("Work", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder))
        for title, export, person in [
            ("`discover` pages, 4 a person, whole-number ids", program.number_ids, "id"),
            ("The same, text ids", program.text_ids, "user"),
        ]:
            calls = [partial(export, path), partial(_pages_with_polars, path, person)]
            beside(title, calls, _same_page_leads, options.rounds)
        calls = [partial(program.page_count, path), partial(_count_with_polars, path)]
        beside("Count of distinct page names", calls, lambda a, b: abs(a - b) < 25, options.rounds)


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
            seconds, megabytes = alone(PROGRAM, "streets", _addresses(Path(folder), rows))
            row(f"{rows:,}", milliseconds(seconds), f"{megabytes:,.0f} MB")
