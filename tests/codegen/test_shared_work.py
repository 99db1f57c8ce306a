"""Passes over the same people partition, bound and sum them once. The data is synthetic."""

from collections import Counter
from functools import cache

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from fuzzc_runtime import generated as rt
from fuzzc_runtime.core.calls import table_arguments
from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.passes.people import reader, spilling
from tests.support import module

TEXT = """
export def f(db: users[id] {id: int, x: int, y: int, s: str}) =
  let two = db |> filter(fun r => r.x > 0 and length(r.s) < 3) |> bound[2] in
  bind a <- geometric[1e15, auto](sum[0, 99](map(two, fun r => r.x * length(r.s))));
  bind b <- geometric[1e15, auto](sum[0, 99](map(two, fun r => if a < 0 then 0 else r.y)));
  bind c <- geometric[1e15, auto](
    sum[0, 99](map(two, fun r => if b < 0 then 0 else r.x * length(r.s))));
  return [a, b, c]
"""

_rng = np.random.default_rng(0)
DB = pd.DataFrame({name: _rng.integers(0, 30, 300) for name in ("id", "x", "y")})
DB["s"] = _rng.choice(["a", "bb", "ccc"], 300)

ROUTES = {
    "kept": [],
    "short blocks": [(scanning, "_WORKING_NUMBERS", 100), (spilling, "_PART_ROWS", 40)],
    "no room for all": [(reader, "_PREPARED_BYTES", 3000), (spilling, "_PART_ROWS", 40)],
    "spilled": [(table_arguments, "_PEOPLE_BYTES", 0)],
    "dask": [],
}


@cache
def each_alone():
    f = module(TEXT).f
    return sum(f(own) for _, own in DB.groupby("id")).tolist()


@pytest.mark.parametrize("route", ROUTES)
def test_each_person_adds_what_they_would_alone(route, monkeypatch):
    wanted, shuffled = each_alone(), DB.sample(frac=1, random_state=1)
    for setting in ROUTES[route]:
        monkeypatch.setattr(*setting)
    with dask.config.set(scheduler="synchronous"):
        got = module(TEXT).f(dd.from_pandas(shuffled, 3) if route == "dask" else shuffled)
    assert got.tolist() == wanted
    assert wanted[0] == wanted[2] > 0


def test_the_rows_are_partitioned_and_bounded_once(monkeypatch):
    calls = Counter()

    def counted(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *x, **y: calls.update([name]) or function(*x, **y))

    counted(rt, "bound")
    counted(reader, "partitioned_by_person")
    module(TEXT).f(DB)
    assert calls == {"bound": 1, "partitioned_by_person": 1}
