"""Work on people from Parquet, beside Polars."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import fuzzc
from benchmarks import events
from benchmarks.measure import beside, table

PROGRAM = Path(__file__).with_suffix(".fz")


def _with_polars(path, person):
    """No noise, and each person's first rows."""
    import polars as pl

    rows = pl.scan_parquet(path)
    if person:
        rows = rows.filter(pl.int_range(pl.len()).over(person) < 5)
    totals = rows.group_by("key").agg(n=pl.len(), total=pl.col("cost").clip(0, 500).sum())
    return totals.sort("key").collect()


def _totals_with_polars(path):
    """No noise and no bounds, and any three of each person's groups."""
    import polars as pl

    each = pl.scan_parquet(path).group_by("id", "key").agg(pl.col("cost").sum())
    kept = each.filter(pl.int_range(pl.len()).over("id") < 3)
    return kept.group_by("key").agg(pl.col("cost").sum()).sort("key").collect()


def _sessions_with_polars(path):
    import polars as pl

    gap = pl.col("at").diff() > pl.duration(minutes=30)
    starts = (gap | (pl.col("id") != pl.col("id").shift())).fill_null(True)
    each = pl.scan_parquet(path).sort("id", "at").filter(starts).group_by("id").len()
    return each.select(pl.col("len").clip(0, 20).sum()).collect().item()


def _equally_many(ours, theirs):
    """The sides keep different rows of each person."""
    return abs(ours["n"].sum() - theirs["n"].sum()) < 200


_WORK = {
    "by_key": ("Count and sum by 100 keys", partial(_with_polars, person=None), _equally_many),
    "number_ids": (
        "The same, 5 rows a person, whole-number ids",
        partial(_with_polars, person="id"),
        _equally_many,
    ),
    "text_ids": ("The same, text ids", partial(_with_polars, person="user"), _equally_many),
    "unused_columns": (
        "Whole-number ids, and two declared columns that are not used",
        partial(_with_polars, person="id"),
        _equally_many,
    ),
    "person_totals": (
        "`auto_sum` of each person's total, in 3 of 100 groups",
        _totals_with_polars,
        lambda ours, theirs: np.isclose(ours.sum(), theirs["cost"].sum(), rtol=0.1),
    ),
    "sessions": (
        "Sessions by 30-minute gaps",
        _sessions_with_polars,
        lambda ours, theirs: abs(ours - theirs) < 400,
    ),
}


def people(options):
    """Our time over that of Polars, on 5·10⁶ events of 5·10⁵ people."""
    program = fuzzc.load(PROGRAM)
    table("Work", "Ours", "Polars", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = events.write(Path(folder))
        for name, (title, theirs, agree) in _WORK.items():
            if not options.only or name in options.only:
                calls = [partial(getattr(program, name), path), partial(theirs, path)]
                beside(title, calls, agree, options.rounds)
