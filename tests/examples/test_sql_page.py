"""Each row of the manual's page on SQL gives what DuckDB gives, on synthetic tables."""

import inspect
import re
from functools import cache

import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, module

PAGE = (ROOT / "docs" / "how-to" / "sql-in-fuzz.md").read_text("utf-8")
QUERIES, CONDITIONS = (
    re.findall(r"^\| `(.*)` \| `(.*)` \|$", section, re.M) for section in PAGE.split("\n## ")[1:]
)
PAIRS = QUERIES + [
    (
        f"SELECT count(*) FROM visits WHERE {sql}",
        f"laplace[e](count(filter(visits, fun r => {fuzz})))",
    )
    for sql, fuzz in CONDITIONS
]


@cache
def tables():
    random, n = np.random.default_rng(1), 601
    visits = pd.DataFrame(
        {
            "person": random.integers(0, 120, n),
            "age": random.integers(1, 10, n) * 10,
            "site": random.choice(["east", "north", "south"], n, p=[0.2, 0.5, 0.3]),
            "name": random.choice(["Anna", "Berta", "Dan", "Ivo"], n),
            "day": np.datetime64("2024-01-01") + random.integers(0, 366, n),
            "cost": random.uniform(0, 100, n),
            "tip": np.where(random.random(n) < 0.3, np.nan, random.uniform(0, 10, n)),
        }
    )
    return {
        "visits": visits,
        "calls": visits,
        "towns": pd.DataFrame(
            {"site": ["east", "north", "west"], "region": ["coast", "hill", "coast"]}
        ),
        "members": pd.DataFrame({"person": range(100), "plan": ["gold", "plain"] * 50}),
        "loans": pd.DataFrame({"person": visits.person, "days": random.integers(1, 30, n)}),
    }


@cache
def program():
    """An export for each row, with those parameters of the page's own that the row names."""
    start, parameters = re.search(r"```fuzz\n(.*)export def query\((.*?)\) =", PAGE, re.S).groups()
    for at, (_, fuzz) in enumerate(PAIRS):
        named = [x for x in parameters.split(", ") if x.partition(":")[0] in fuzz]
        start += f"export def q{at}({', '.join(named)}) = {fuzz}\n"
    return module(start, e=10**7)


@cache
def database():
    connection = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
    for name, frame in tables().items():
        connection.register(name, frame)
    return connection


@pytest.mark.parametrize("at", range(len(PAIRS)), ids=[sql for sql, _ in PAIRS])
def test_the_fuzz_gives_what_the_sql_does(at):
    export, given = getattr(program(), f"q{at}"), tables()
    given = given | {"club": {name: given[name] for name in ("members", "loans")}}
    names = [name for name in inspect.signature(export).parameters if name in given]
    result = export(**{name: given[name] for name in names}, seed=1)
    found = list(result.values()) if isinstance(result, dict) else [np.atleast_1d(result)]
    wanted = list(zip(*sorted(database().sql(PAIRS[at][0]).fetchall()), strict=True))
    assert any(wanted[-1])
    for ours, theirs in zip(found, wanted[-len(found) :], strict=True):
        assert list(ours) == pytest.approx(list(theirs), abs=0.01)


def test_every_row_of_the_page_is_run():
    assert len(PAIRS) == len(re.findall(r"^\| `", PAGE, re.M)) > 30
