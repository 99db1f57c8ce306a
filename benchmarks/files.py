"""Tables that are not in memory: CSV and Parquet files, and Parquet on a Dask cluster."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.measure import alone, median_times, milliseconds, row, table
from benchmarks.workloads import PROGRAMS

_PART_ROWS = 10**6


def _parts(rows):
    rng = np.random.default_rng(0)
    for _ in range(rows // _PART_ROWS):
        yield pa.table(
            {
                "id": rng.integers(0, rows // 10, _PART_ROWS),
                "key": rng.integers(0, 100, _PART_ROWS),
                "age": rng.uniform(0, 65, _PART_ROWS).round(1),
                "cost": rng.exponential(500, _PART_ROWS).round(2),
            }
        )


def _csv(folder, rows):
    path = folder / "table.csv"
    with path.open("wb") as file:
        for at, part in enumerate(_parts(rows)):
            pyarrow.csv.write_csv(part, file, pyarrow.csv.WriteOptions(include_header=at == 0))
    return path


def _parquet(folder, rows):
    for at, part in enumerate(_parts(rows)):
        pyarrow.parquet.write_table(part, folder / f"part-{at:03}.parquet")
    return folder


def files(options):
    """The filtered mean straight from files, each in a process of its own (Linux only)."""
    table("File", "Rows", "Time", "Peak memory of the process")
    for kind, write, sizes in [("CSV", _csv, (6, 7)), ("Parquet", _parquet, (7, 8))]:
        for digits in sizes:
            with tempfile.TemporaryDirectory() as folder:
                program, path = (
                    Path(__file__).with_name("programs.fz"),
                    write(Path(folder), 10**digits),
                )
                seconds, megabytes = alone(program, "filtered_mean", path)
            row(kind, f"{10**digits:,}", milliseconds(seconds), f"{megabytes:.0f} MB")


def dask(options):
    """10⁸ rows of Parquet, on two worker processes."""
    import dask.dataframe as dd
    from distributed import Client

    table("Work on 10⁸ rows", "Dask", "Over the time without Dask")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with tempfile.TemporaryDirectory() as folder, Client(n_workers=2, **local):
        path = _parquet(Path(folder), 10**8)
        for name in ("filtered_mean", "by_key", "people"):
            export = getattr(PROGRAMS, name)
            calls = [partial(export, source, seed=1) for source in (dd.read_parquet(path), path)]
            np.testing.assert_equal(*(call() for call in calls))
            on_dask, without = median_times(calls, 3)
            row(f"`{name}`", milliseconds(on_dask), f"{on_dask / without:.1f}")
