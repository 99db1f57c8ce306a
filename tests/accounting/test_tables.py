"""What the cost of a sample assumes of tables: that they only grow, and that coins are fresh.

The two sides of `Sample` are sound only if adding a row or a person never takes a row away from a
table that is made from it. So each built-in that gives or hands on a table is classified here.
"""

import numpy as np
import pytest
from scipy import stats

from fuzzc.accounting.amounts import INFINITY
from fuzzc.typing.accounting.reading import RULES
from fuzzc.typing.builtins import BUILTINS
from fuzzc.typing.metrics import types
from tests.evidence.preservation import checked
from tests.evidence.seeds import seeded
from tests.support import module
from tests.typing.test_programs import PROGRAMS, nodes

ROW = "{id: int, k: int}"
BAG, USERS = f"bag {ROW}", f"users[id] {ROW}"
LISTED = "entries([{id = i % 2, k = i} for i in 4])"

MONOTONE = {
    "filter": (USERS, "filter(db, fun r => r.k > 0)"),
    "map": (USERS, "map(db, fun r => {k = r.k % 2})"),
    "present": (BAG, "present(map(db, fun r => if r.k > 0 then inl(r) else inr(())))"),
    "split": (BAG, "snd(split(db, fun r => r.k > 2))"),
    "union": (BAG, "union(db, db)"),
    "per_user": (USERS, "per_user(db, fun own => {k = count(own)})"),
    "bound": (USERS, "bound[2](db)"),
    "bound_by": (USERS, "bound_by[2](db, fun r => -r.k)"),
    "each_user": (USERS, "each_user(db, fun own => entries([{k = count(own)}, {k = 1}]))"),
    "flat_map": (BAG, "flat_map[2](db, fun r => entries([{k = r.k + i} for i in 3]))"),
    "distinct": (BAG, "distinct(map(db, fun r => {k = r.id + r.k}))"),
    "join": (BAG, f'join["id", 2](map(db, fun r => {{id = r.k}}), {LISTED})'),
    "left_join": (USERS, 'left_join["k"](db, entries([{k = i % 2, n = i} for i in 5]))'),
    "group_by": (USERS, "group_by[4, 2](db, fun r => r.k, fun g => g)[1]"),
}
"""Each with a table that it makes from `db`, whose rows have a small `k`."""

UNBOUNDED = {"entries", "split_text", "keys_of", "in_order", "running_sum"}
"""These have no finite sensitivity, so a table from them is equal on both inputs, or unread."""

UNCHANGED = {"fst", "snd"}
"""These pick out a table as it is."""


def _has_table(type_):
    return any(isinstance(part, types.Table) for part in types.within(type_))


def test_every_built_in_that_makes_a_table_is_classified():
    """Each built-in has an example among the typing programs, which shows if it makes one.

    One that hands a part of a table to a noisy body may have a rule in the accountant instead.
    """
    used = [
        x for each in PROGRAMS if each.is_accepted for x in nodes(each.text) if x.rule in BUILTINS
    ]
    assert {"filter", "count"} <= {node.rule for node in used}
    for node in used:
        bodies = [x.type for x in node.premises if isinstance(x.type, types.Function)]
        hands_on = any(not body.public and _has_table(body.parameter) for body in bodies)
        if node.rule in UNBOUNDED:
            assert all(r == INFINITY for _, r in node.usage.items()), node.rule
        elif _has_table(node.type) or hands_on:
            assert node.rule in {*MONOTONE, *UNCHANGED, *RULES}, node.rule


@pytest.mark.parametrize("name", MONOTONE)
def test_a_newcomer_takes_no_row_away(name):
    parameter, body = MONOTONE[name]
    table = checked(f"def f(db: {parameter}) = {body}").definitions[-1].result
    rows = f"bound[99]({body})" if table.person else body
    main = module(f"""export def main(db: {parameter}) =
        group_by[16]({rows}, fun r => r.k, fun g => geometric[40](count(g)))""").main

    def made(rows):
        return main({x: np.array([row[x] for row in rows]) for x in ("id", "k")}, seed=1)

    random, grew = seeded(name), False
    for _ in range(12):
        rows = [{"id": random.randrange(3), "k": random.randrange(4)} for _ in range(6)]
        new = [{"id": 9, "k": random.randrange(4)} for _ in range(1 if parameter == BAG else 3)]
        before, after = made(rows), made(new + rows)
        assert (before <= after).all()
        grew |= (before < after).any()
    assert grew


def _kept(table):
    return f"subsample[0.5]({table}, fun s => geometric[40](count(s)))"


def _in_two_groups(body):
    return f"bind v <- group_by[2, 2](db, fun r => r.k, fun g => {body}); return total(v)"


TWO_COINS = {
    "steps": f"loop[2](0, fun n => bind m <- {_kept('bound[1](db)')}; return n + m)",
    "groups": _in_two_groups(_kept("bound[1](g)")),
    "the halves of a union": _kept("union(bound[1](db), bound[1](db))"),
    "a person's rows": _kept("bound[2](db)"),
    "a person's equal rows": _kept("bound[2](filter(db, fun r => r.k == 0))"),
    "the copies from flat_map": _kept("flat_map[2](bound[1](db), fun r => entries([1, 1]))"),
    "the copies from join": _kept(
        'join["id", 2](bound[1](db), entries([{id = 7, size = 1} for i in 2]))'
    ),
    "a person, in each group": _in_two_groups(
        "subsample[0.5](g, fun s => geometric[40](count_users(s)))"
    ),
}


@pytest.mark.parametrize("name", TWO_COINS)
def test_coins_are_independent(name):
    """One person has two coins, so one of them comes up half the time."""
    main = module(f"export def main(db: {USERS}) = {TWO_COINS[name]}").main
    counts = main({"id": np.full(3, 7), "k": np.array([0, 0, 1])}, size=1000, seed=3)
    assert stats.chisquare(np.bincount(counts, minlength=3), [250, 500, 250]).pvalue > 1e-4


def test_a_person_has_one_coin_for_all_their_rows_in_all_tables():
    """The accountant charges a sample of people as one row, whatever the body makes of them."""
    main = module(f"""
        export def main(db: people {{a: {USERS}, b: {USERS}}}) = subsample[0.5](db, fun s =>
          geometric[40](count(bound[3](s.a)) + count(bound[3](s.b))))""").main
    rows = {"id": np.full(3, 7), "k": np.arange(3)}
    counts = main({"a": rows, "b": rows}, size=1000, seed=3)
    assert set(counts) == {0, 6} and 430 < np.count_nonzero(counts) < 570
