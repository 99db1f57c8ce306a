"""TPC-H from SQL over the same query written in Fuzz, in CPU time.

Run as `python -m benchmarks.sql_time [--scale S] [--rounds N] [QUERY ...]`.
"""

import argparse
import inspect
import statistics
import subprocess
import sysconfig
import tempfile
import time
from functools import partial
from pathlib import Path

import fuzzc
from benchmarks.measure import milliseconds, row, table

_EXAMPLES = Path(__file__).parent.parent / "examples" / "tpch"


def from_sql(name, files, folder):
    path = Path(folder, f"{name}.sql")
    path.write_text("".join((_EXAMPLES / f"{x}.sql").read_text() for x in ("tables", name)))
    return partial(fuzzc.load(path).query, files)


def by_hand(name, files):
    path = _EXAMPLES / f"{name}.fz"
    export = getattr(
        fuzzc.load(path if path.exists() else Path(__file__).with_name("tpch_by_hand.fz")), name
    )
    public = {x: files[x] for x in inspect.signature(export).parameters if x in files}
    return partial(export, files, **public)


def cpu_time(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("queries", nargs="*", metavar="QUERY", help="such as q01; by default all")
    parser.add_argument("--scale", default="1")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    table("Query", "SQL", "Fuzz", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        generator = Path(sysconfig.get_path("scripts"), "tpchgen-cli")
        subprocess.run(
            [generator, "parquet", "-s", options.scale, "--output-dir", folder], check=True
        )
        files = {path.stem: path for path in Path(folder).glob("*.parquet")}
        for name in options.queries or sorted(path.stem for path in _EXAMPLES.glob("q*.sql")):
            calls = from_sql(name, files, folder), by_hand(name, files)
            rounds = [list(map(cpu_time, calls)) for _ in range(options.rounds)]
            ours, theirs = map(statistics.median, zip(*rounds, strict=True))
            row(int(name[1:]), milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}")


if __name__ == "__main__":
    main()
