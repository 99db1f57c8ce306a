"""CSV and JSON Lines beside Polars. Both sides read the file, which holds synthetic events."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq

import fuzzc
from benchmarks import events
from benchmarks.measure import beside, table


def _with_polars(scan, path):
    import polars as pl

    totals = scan(path).group_by("key").agg(n=pl.len(), total=pl.col("cost").clip(0, 500).sum())
    return totals.sort("key").collect()


def _agree(ours, theirs):
    """Within 25 times the scale of the noise."""
    return all(
        np.allclose(ours[name], theirs[name].to_numpy(), rtol=0, atol=25 * scale)
        for name, scale in (("n", 1), ("total", 500))
    )


def text(options):
    """A count and a sum by 100 keys, from CSV and from JSON Lines, over Polars."""
    import polars as pl

    def write_json_lines(rows, path):
        pl.from_arrow(rows).write_ndjson(path)

    by_key = fuzzc.load(Path(__file__).with_name("people.fz")).by_key
    table("File", "Ours", "Polars", "Ratio")
    for title, name, rows, write, scan in [
        ("CSV", "events.csv", 5 * 10**6, pyarrow.csv.write_csv, pl.scan_csv),
        ("JSON Lines", "events.jsonl", 10**6, write_json_lines, pl.scan_ndjson),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            stored = events.write(Path(folder), rows)
            write(pq.read_table(stored), path := Path(folder, name))
            calls = [partial(by_key, path), partial(_with_polars, scan, path)]
            beside(f"{title}, {rows:,} rows", calls, _agree, options.rounds)
