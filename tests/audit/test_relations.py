"""The audit's neighbours of `people` and of `bag[k]`, and its power there."""

import numpy as np
import pandas as pd
import pytest

from fuzzc.audit import neighbours
from fuzzc_runtime import generated
from tests.audit.auditing import HalfNoise, audited, subject_of
from tests.runtime.shops import owned_rows, shop, shop_type
from tests.support import compiled

ITEMS = """export def f(db: Shop) = laplace[1, auto](
  each_user(db, fun p => join[("order", "number")](p.items, p.orders))
  |> filter(fun r => r.day == 2 and r.size > 20) |> bound[4] |> count)"""

PROGRAMS = {
    "a join of a person's tables": (shop_type(gaps=True) + ITEMS, {"db": shop(6, gaps=True)}),
    "two tables at once": (
        shop_type("date")
        + """export def f(db: Shop) =
          laplace[0.5](count_users(db.items) + count_users(db.customers))""",
        {"db": shop(6, "date")},
    ),
    "a key that is an id": (
        """export def f(db: people {a: users[id] {id: int}, b: owned[of, a.id] {of: int}}) =
          laplace[1, auto](count(bound[3](db.b)))""",
        {"db": {"a": {"id": [1_000_001]}, "b": {"of": [1_000_001]}}},
    ),
    "ids and keys that are all taken": (
        """export def f(db: people {a: users[id] {id: bool, k: bool}, b: owned[k, a.k] {k: bool}}) =
          laplace[1](count_users(db.b))""",
        {"db": {"a": {"id": [True, False], "k": [False, True]}, "b": {"k": [True]}}},
    ),
    "many rows a step": (
        "export def f(db: bag[36] real) = laplace[1, auto](sum[0, 5](db))",
        {"db": [1.0, 2.0]},
    ),
    "many different rows": (
        "export def f(db: bag[20] str) = laplace[1, auto](count(distinct(db)))",
        {"db": ["a"]},
    ),
    "a join to a public table": (
        """export def f(db: bag {k: int}, codes: public bag {k: int}) =
          laplace[1, auto](count(join["k", 2](db, codes)))""",
        {"db": {"k": [1]}, "codes": {"k": [4711, 4711]}},
    ),
}


@pytest.mark.parametrize("case", PROGRAMS)
def test_it_finds_most_of_the_cost_from_each_start(case):
    text, arguments = PROGRAMS[case]
    verdict = audited(text, **arguments)
    assert [0.7 < finding.bound <= 1 for finding in verdict.findings] == [True, True]


def test_half_the_noise_on_many_rows_a_step_is_caught():
    text, arguments = PROGRAMS["many rows a step"]
    assert audited(text, runtime=HalfNoise, **arguments).violated


def test_joined_rows_that_are_not_bounded_are_caught(monkeypatch):
    monkeypatch.setattr(generated, "bound", lambda partition, keep, *_, **__: keep)
    assert audited(shop_type() + ITEMS, db=shop(6)).violated


def people_in(db):
    """For each person, their rows of each table."""
    frames = {name: pd.DataFrame({k: x.tolist() for k, x in t.items()}) for name, t in db.items()}
    found = {}
    for name, table in owned_rows(frames).items():
        for row in table.astype(str).itertuples(index=False):
            found.setdefault(row.who, []).append((name, *row))
    return found


def test_a_neighbour_differs_by_one_whole_person_and_a_long_input_is_cut_between_people(
    monkeypatch,
):
    monkeypatch.setattr(neighbours, "_MOST_ROWS", 60)
    program = compiled(shop_type("str", True) + ITEMS)
    given, definition = subject_of(program, {"db": shop(12, "str", True)})
    start, _ = neighbours.starts(given, "db")
    ours, signs = people_in(start.subject.arguments["db"]), set()
    everyone = people_in(given.arguments["db"])
    assert 3 < len(ours) < len(everyone)
    assert all(everyone[who] == ours[who] for who in ours)

    def rate(neighbour):
        neighbour.chunks(HalfNoise(1), 1)
        theirs = people_in(neighbour.arguments["db"])
        assert len(ours.keys() ^ theirs.keys()) == 1
        assert all(ours[who] == theirs[who] for who in ours.keys() & theirs.keys())
        signs.add(len(theirs) - len(ours))
        return float(neighbour.arguments["db"]["orders"].rows)

    random = np.random.default_rng(0)
    neighbours.best_changes(start, start.subject, definition.parameters[0], rate, 12, random)
    assert signs == {-1, 1}
