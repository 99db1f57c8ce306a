"""Mean absolute errors of SQL queries at ε = 1 and δ = 1e-6, beside SmartNoise SQL's.

Run as `python -m benchmarks.sql_error PUMS.csv [--smartnoise PYTHON] [--draws N]`. The file is the
census sample of 1,000 rows that SmartNoise's own examples use.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import fuzzc
from benchmarks.measure import row, table

_TABLE = """CREATE TABLE pums (
  age BIGINT NOT NULL CHECK (age BETWEEN 0 AND 100), educ BIGINT NOT NULL, married BIGINT NOT NULL,
  income DOUBLE NOT NULL CHECK (income BETWEEN 0 AND 500000)
) OPTIONS(row_privacy = true);
"""
_QUERIES = [
    "SELECT COUNT(*) AS n FROM pums WHERE age > 40",
    "SELECT AVG(income) AS income FROM pums",
    "SELECT educ, COUNT(*) AS n FROM pums GROUP BY educ",
    "SELECT married, COUNT(*) AS n, AVG(age) AS age, AVG(income) AS income "
    "FROM pums GROUP BY married",
]


def ours(query, frame, draws):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "query.sql").write_text(_TABLE + query)
        export = fuzzc.load(Path(folder, "query.sql"), {"epsilon": 1, "delta": 1e-6}).query
    results = (export(pums=frame, seed=seed) for seed in range(draws))
    return [list(zip(*result.values(), strict=True)) for result in results]


def errors(releases, exact, is_grouped):
    """For each aggregate. A group that is withheld counts as 0."""
    found = []
    for rows in releases:
        by_key = {tuple(each[:is_grouped]): each[is_grouped:] for each in rows}
        for each in exact:
            found.append(np.subtract(by_key.get(each[:is_grouped], 0), each[is_grouped:]))
    return np.abs(found).mean(axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pums")
    parser.add_argument("--smartnoise", metavar="PYTHON", help="a Python with smartnoise-sql")
    parser.add_argument("--draws", type=int, default=1000)
    options = parser.parse_args()
    frame, theirs = pd.read_csv(options.pums), [None] * len(_QUERIES)
    if options.smartnoise:
        script = Path(__file__).with_name("with_smartnoise.py")
        command = [options.smartnoise, script, options.pums, str(options.draws), *_QUERIES]
        theirs = map(json.loads, subprocess.check_output(command, text=True).splitlines())
    table("Query", "Column", "Ours", "SmartNoise")
    for query, other in zip(_QUERIES, theirs, strict=True):
        exact, is_grouped = duckdb.from_df(frame).query("pums", query), "GROUP BY" in query
        both = filter(None, (ours(query, frame, options.draws), other))
        each = [errors(releases, exact.fetchall(), is_grouped) for releases in both]
        for name, *figures in zip(exact.columns[is_grouped:], *each, strict=True):
            row(query.partition("pums")[2].strip() or "all", name, *(f"{x:,.2f}" for x in figures))


if __name__ == "__main__":
    main()
