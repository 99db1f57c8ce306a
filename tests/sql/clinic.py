"""A small synthetic database with NULLs wherever they may be, and DuckDB's answers."""

import datetime as dt
import math
import random
import re
import warnings
from functools import cache

import duckdb
import pyarrow as pa

import fuzzc

SCHEMA = """
CREATE TABLE towns (site TEXT PRIMARY KEY, region TEXT, size BIGINT) OPTIONS(public = true);
CREATE TABLE bands (low BIGINT NOT NULL, high BIGINT NOT NULL, band TEXT) OPTIONS(public = true);
CREATE TABLE members (
  person BIGINT PRIMARY KEY, age BIGINT CHECK (age BETWEEN 0 AND 100),
  plan TEXT CHECK (plan IN ('free', 'gold')), active BOOLEAN
) OPTIONS(privacy_unit_column = 'person');
CREATE TABLE visits (
  number BIGINT PRIMARY KEY, person BIGINT NOT NULL, day DATE, at_time TIMESTAMP, site TEXT,
  score BIGINT CHECK (score BETWEEN -5 AND 5), note TEXT
) OPTIONS(privacy_unit_column = 'person');
CREATE TABLE bills (
  visit BIGINT NOT NULL REFERENCES visits (number), cost DOUBLE CHECK (cost BETWEEN -10 AND 50),
  kind TEXT CHECK (kind IN ('cash', 'card'))
);
CREATE TABLE answers (
  person BIGINT NOT NULL, day DATE, at_time TIMESTAMP, site TEXT, note TEXT,
  score BIGINT CHECK (score BETWEEN -5 AND 5)
) OPTIONS(row_privacy = true);
"""
SITES = ["east", "north", "south", "west"]
NOTES = ["", "Ann", "anna", "b_b", "50%", "12", " 7 ", "it's", 'a"b', "é"]
HUGE = 1e12


@cache
def tables(seed=0):
    chance = random.Random(seed)

    def some(values, count, kind):
        return pa.array(
            [None if chance.random() < 0.2 else chance.choice(values) for _ in range(count)], kind
        )

    days = [dt.date(2023, 12, 31) + dt.timedelta(days) for days in (0, 1, 31, 60, 61, 200, 425)]
    times = [dt.datetime(2024, 3, day, hour, 30) for day in (1, 31) for hour in (0, 13)]
    shared = {
        "day": some(days, 90, pa.date32()),
        "at_time": some(times, 90, pa.timestamp("us")),
        "site": some([*SITES, "moon"], 90, pa.string()),
        "score": some(range(-5, 6), 90, pa.int64()),
        "note": some(NOTES, 90, pa.string()),
    }
    return {
        "towns": pa.table(
            {"site": SITES, "region": ["coast", "hills", "coast", None], "size": [3, None, 1, 2]}
        ),
        "bands": pa.table({"low": [-5, 0, 0], "high": [-1, 2, 5], "band": ["low", "mid", None]}),
        "members": pa.table(
            {
                "person": range(3, 33),
                "age": some(range(0, 101, 10), 30, pa.int64()),
                "plan": some(["free", "gold"], 30, pa.string()),
                "active": some([True, False], 30, pa.bool_()),
            }
        ),
        "visits": pa.table(
            {"number": range(90), "person": [chance.randrange(28) for _ in range(90)], **shared}
        ),
        "bills": pa.table(
            {
                "visit": [chance.randrange(90) for _ in range(120)],
                "cost": some([-2.5, 0.0, 0.25, 1.5, 7.0, 49.75], 120, pa.float64()),
                "kind": some(["cash", "card"], 120, pa.string()),
            }
        ),
        "answers": pa.table({"person": range(90), **shared}),
    }


@cache
def _database(seed):
    connection = duckdb.connect(config={"threads": 1})
    for name, table in tables(seed).items():
        connection.from_arrow(table).create(name)
    return connection


def plain(query, seed=0):
    """DuckDB's rows, for the query without its bounds."""
    query = re.sub(
        r", contribution_bounds_per_\w+ => \([^)]*\)", "", query.replace("SELECT!", "SELECT")
    )
    return _database(seed).sql(query).fetchall()


def private(query, seed=0, options="max_groups_contributed = 100"):
    """Our rows, with next to no noise. `SELECT!` stands for a SELECT with the privacy clause."""
    clause = f"SELECT WITH DIFFERENTIAL_PRIVACY OPTIONS(epsilon = {HUGE}, delta = 1e-9, {options})"
    text = SCHEMA + query.replace("SELECT!", clause)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", r"(?s).*not-verified")
        table = fuzzc.query(text, tables(seed), epsilon=HUGE, delta=1e-9, seed=1)
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def _comparable(cell):
    if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
        return dt.datetime.combine(cell, dt.time())
    return cell if cell is None or isinstance(cell, str | dt.datetime) else float(cell)


def assert_same(ours, theirs, ordered=False, why=""):
    ours, theirs = ([tuple(map(_comparable, row)) for row in rows] for rows in (ours, theirs))
    if not ordered:
        for rows in (ours, theirs):
            rows.sort(
                key=lambda row: [str(round(x, 3) + 0 if isinstance(x, float) else x) for x in row]
            )
    report = f"{why}\n{ours}\n{theirs}"
    assert len(ours) == len(theirs), report
    for row, other in zip(ours, theirs, strict=True):
        for a, b in zip(row, other, strict=True):
            are_numbers = isinstance(a, float) and isinstance(b, float)
            assert math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-3) if are_numbers else a == b, report
