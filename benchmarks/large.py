"""Time and memory at ten times the rows. Each work has a process of its own (Linux only)."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import discovery, events, medians, people, tpch
from benchmarks.measure import alone, milliseconds, row, table
from fuzzc_runtime.threads import MOST_THREADS

_HEADER = "Work", "Time at 10×", "Over the time at 1×", "Memory at 1×", "At 10×", "On 8 threads"

_ON_EVENTS = [
    ("5 rows a person, whole-number ids", people.PROGRAM, "number_ids"),
    ("The same, text ids", people.PROGRAM, "text_ids"),
    ("The same, of an `owned` table", people.PROGRAM, "owned_rows"),
    ("`auto_sum` of each person's total", people.PROGRAM, "person_totals"),
    ("`discover` pages, whole-number ids", discovery.PROGRAM, "number_ids"),
    ("Count of distinct page names", discovery.PROGRAM, "page_count"),
    ("One median", medians.PROGRAM, "one"),
    ("A median for each of 20,000 keys", medians.PROGRAM, "by_shop"),
]


def _compare(title, program, name, small, large):
    (quick, little), (slow, much) = (alone(program, name, *given) for given in (small, large))
    most = alone(program, name, *large, threads=MOST_THREADS)[1]
    memory = (f"{megabytes:,.0f} MB" for megabytes in (little, much, most))
    row(title, milliseconds(slow), f"{slow / quick:.1f}", *memory)


def _written(folder, rows, ids):
    """Events, and the sessions that their ids can stand for: three a person, on average."""
    folder.mkdir()
    person = np.random.default_rng(1).integers(0, ids // 3, ids)
    pq.write_table(pa.table({"number": np.arange(ids), "person": person}), folder / "sessions")
    return {"sessions": folder / "sessions", "events": events.write(folder, rows, ids)}


def large(options):
    """5·10⁶ and 5·10⁷ events, with ten for each id, and then with one."""
    table(*_HEADER)
    for each, works in [(10, _ON_EVENTS), (1, _ON_EVENTS[:3])]:
        with tempfile.TemporaryDirectory() as folder:
            sizes = events.ROWS, 10 * events.ROWS
            both = [_written(Path(folder, str(rows)), rows, rows // each) for rows in sizes]
            for title, program, name in works:
                if not options.only or name in options.only:
                    given = ([paths if name == "owned_rows" else paths["events"]] for paths in both)
                    _compare(title + ", as many ids as rows" * (each == 1), program, name, *given)


def large_tpch(_):
    """TPC-H at scales 1 and 10."""
    table(*_HEADER)
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        both = tpch.written(small), tpch.written(large, scale=10)
        for query in tpch.QUERIES:
            given = (tpch.arguments(query, files) for files in both)
            _compare(f"TPC-H {int(query[1:])}", tpch.EXAMPLES / f"{query}.fz", query, *given)
