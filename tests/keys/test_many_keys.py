"""What keeps `discover` quick and small changes no result."""

from collections import Counter

import numpy as np
import pytest

from fuzzc.ir.steps import Scan
from fuzzc_runtime.core.keys import dynamic
from tests.keys.test_found_keys import HEAD, as_dict
from tests.support import compiled, module

NESTED = """
def streets(g: bag Visit) = discover[1e9, 1e-9](g, fun r => r.s, exact)
export def nested(db: bag Visit) = discover[1e9, 1e-9](db, fun r => r.n, streets)
export def thrice(db: users[id] Visit) = group_by[3, 3](db, fun r => r.n, fun g =>
  discover[1e9, 1e-9, 9](g, fun r => r.s, fun h =>
    bind seen <- discover[1e9, 1e-9, 9](h, fun r => (r.x, r.n), people);
    bind again <- group_on[9](h, keys_of(seen), fun r => (r.x, r.n), fun k => exact(bound[99](k)));
    return (seen, again)))
export def picked(db: bag Visit, n: public int) =
  bind all <- group_by[3](db, fun r => r.n, streets);
  return (all[n], count(keys_of(all[n])))
"""
RNG = np.random.default_rng(2)
CITY = RNG.integers(0, 3, 300)
ROWS = {
    "id": RNG.integers(0, 40, 300),
    "n": CITY,
    "s": [f"street {n + RNG.integers(1 + n)}" for n in CITY],
    "x": RNG.choice([0.5, 1.0], 300),
}


@pytest.fixture(scope="module")
def program():
    return module(HEAD + NESTED)


def test_groups_that_number_their_own_keys_give_the_same(program, monkeypatch):
    def results():
        return program.thrice(ROWS, size=2, seed=1), program.picked(ROWS, [2, 0, 1], seed=1)

    shared = results()
    monkeypatch.setattr(dynamic, "_MOST_SHARED_SLOTS", 0)
    assert repr(results()) == repr(shared)
    truth = Counter(zip(ROWS["n"].tolist(), ROWS["s"], strict=True))
    tables, sizes = shared[1]
    for n, table, size in zip((2, 0, 1), tables, sizes, strict=True):
        assert as_dict(table) == {s: count for (city, s), count in truth.items() if city == n}
        assert size == n + 1


def test_cities_do_not_have_a_slot_for_every_street(program, monkeypatch):
    slots, made = [], dynamic.DynamicKeys.__init__

    def watched(self, *arguments):
        made(self, *arguments)
        slots.append(self.kept.size)

    monkeypatch.setattr(dynamic.DynamicKeys, "__init__", watched)
    street = np.arange(5000).repeat(2)
    rows = {"id": street, "n": street // 5, "s": street.astype(str), "x": street}
    cities = program.nested(rows, seed=1)
    assert slots == [1000, 5000]
    assert as_dict(cities["value"][7]) == {str(street): 2 for street in range(35, 40)}


@pytest.mark.parametrize(
    ("table", "most", "body", "passes"),
    [
        ("bag", "", "exact(g)", 1),
        ("users[id]", ", 2", "people(g)", 1),
        ("bag", "", "laplace[1](max(count(g), count(filter(g, fun r => r.x > 0))))", 2),
        ("users[id]", ", 2", "laplace[1](max(count_users(g), count(bound[1](g))))", 2),
    ],
)
def test_the_counts_that_chose_the_keys_are_not_made_again(table, most, body, passes):
    text = f"export def f(db: {table} Visit) = discover[1, 0.1{most}](db, pair, fun g => {body})"
    (procedure,) = compiled(HEAD + text).procedures
    steps = (*procedure.setup.steps, *procedure.release.steps)
    assert sum(isinstance(step, Scan) for step in steps) == passes
