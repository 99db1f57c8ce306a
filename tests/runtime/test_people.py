"""Which of a person's rows are kept, and what is made of them. The data is synthetic."""

import numpy as np
import pandas as pd
import pytest

from fuzzc_runtime.core.data.ordering import folded, order_by, order_by_hashes, sorted_words
from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.passes.people import spilling
from fuzzc_runtime.core.people import sorting
from tests.support import module


def exact(body, id_type="int"):
    """The whole numbers that `body` gives on a table of people, with no noise to speak of."""
    return module(
        f"export def f(db: users[id] {{id: {id_type}, x: int, k: int}}) =\n"
        f"  geometric[1e12, auto]({body})"
    ).f


def people(count, seed=0):
    rng = np.random.default_rng(seed)
    ids = rng.integers(0, count, 6 * count)
    return pd.DataFrame(
        {"id": ids, "x": rng.integers(0, 8, len(ids)), "k": rng.integers(0, 4, len(ids))}
    )


KEPT = "group_by[8](bound[2](db), fun r => r.x, count)"
IN_GROUPS = (
    "group_by[4, 2](db, fun r => r.k, fun g => g |> bound[1] |> map(fun r => r.x) |> sum[0, 8])"
)


@pytest.mark.parametrize("body", [KEPT, IN_GROUPS])
@pytest.mark.parametrize("id_type", ["int", "str"])
def test_the_rows_kept_depend_on_that_persons_rows_alone(body, id_type, monkeypatch):
    db, f = people(60), exact(body, id_type)
    apart = sum(f(rows) for _, rows in db.groupby("id"))
    assert f(db).tolist() == apart.tolist()
    monkeypatch.setattr(spilling, "_PART_ROWS", 16)
    monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 100)
    assert f(db.sample(frac=1, random_state=1)).tolist() == apart.tolist()


def test_rows_that_are_made_to_collide_are_ordered_by_their_values():
    zero, one = np.zeros(1, np.uint64), np.ones(1, np.uint64)
    mixed_in = folded(None, one) ^ folded(None, one) >> np.uint64(32)
    assert folded(folded(None, one), -mixed_in) == folded(folded(None, zero), zero)
    db = {"id": [7, 7], "k": [0, 1], "x": [0, (-mixed_in).view(np.int64).item()]}
    f = exact("db |> bound[1] |> filter(fun r => r.k == 1 and r.x != 0) |> count")
    assert f(db) == f({name: column[::-1] for name, column in db.items()})


def test_no_pass_rests_on_hashes_to_tell_rows_apart(monkeypatch):
    monkeypatch.setattr(sorting, "_contents", lambda rows: np.zeros(rows.count, np.uint64))
    f = module("""
        export def f(db: users[id] {id: int, x: str, k: str}) =
          let kept = bound[2](db) in
          bind xs <- geometric[1e12, auto](group_by[["0", "1", "2"]](kept, fun r => r.x, count));
          let later = filter(kept, fun r => xs["0"] >= 0) in
          bind ks <- geometric[1e12, auto](group_by[["0", "1"]](later, fun r => r.k, count));
          return (xs, ks)""").f
    db = people(12)
    apart = sum(np.concatenate(f(rows)) for _, rows in db[::-1].groupby("id"))
    assert np.concatenate(f(db)).tolist() == apart.tolist()


def test_bound_keeps_as_many_rows_as_it_may():
    db = people(20_000)
    passing = db[db.x > 2].groupby("id").size()
    got = exact("db |> filter(fun r => r.x > 2) |> bound[3] |> count")(db)
    assert got == passing.clip(upper=3).sum()


def test_a_person_counts_in_as_many_listed_keys_as_they_may():
    db = people(500)
    listed = db[db.k < 3].groupby("id").k.nunique()
    got = exact("group_by[3, 2](db, fun r => r.k, count_users)")(db)
    assert got.sum() == listed.clip(upper=2).sum()


@pytest.mark.parametrize("values", [[0, 1, 2, 3, 4, 5, 6, 7], [0, 0, 0, 0, 0, 0, 0, 7]])
def test_bound_favours_no_value_even_among_equal_rows(values):
    count = 4000
    db = {"id": np.repeat(np.arange(count), 8), "x": np.tile(values, count)}
    kept = exact(KEPT)({**db, "k": db["x"] * 0})
    assert kept / (2 * count) == pytest.approx(np.bincount(values) / 8, abs=0.02)


def test_the_choice_of_keys_and_the_choice_of_rows_are_independent():
    count = 4000
    db = {"id": np.repeat(np.arange(count), 4), "k": [0, 0, 1, 1] * count, "x": [0, 1] * 2 * count}
    body = (
        "group_by[2, 1](db, fun r => r.k, fun g => g |> bound[1] |> map(fun r => r.x) |> sum[0, 1])"
    )
    assert exact(body)(db) / count == pytest.approx([0.25, 0.25], abs=0.03)


def test_per_user_sees_all_of_a_persons_rows_in_each_group():
    db = people(300)
    totals = db.groupby(["k", "id"]).x.sum().clip(upper=12)
    body = "fun g => g |> per_user(fun rs => rs |> map(fun r => r.x) |> sum[0, 8]) |> sum[0, 12]"
    got = exact(f"group_by[4, 4](db, fun r => r.k, {body})")(db)
    assert got.tolist() == totals.groupby("k").sum().tolist()


def test_a_function_of_a_persons_rows_may_read_those_rows():
    db = people(300)
    at_their_best = (db.x == db.groupby("id").x.transform("max")).sum()
    best = "rs |> filter(fun r => count(filter(rs, fun q => q.x > r.x)) == 0) |> count"
    assert exact(f"db |> per_user(fun rs => {best}) |> sum[0, 100]")(db) == at_their_best


def test_one_person_may_have_more_rows_than_a_block():
    rows = 150_000
    db = {"id": np.zeros(rows, int), "x": np.ones(rows, int), "k": np.zeros(rows, int)}
    assert exact("db |> per_user(count) |> sum[0, 1000000]")(db) == rows


@pytest.mark.parametrize("count", [0, 512, 513, 700, 5000])
def test_words_are_sorted_however_they_crowd_together(count):
    rng = np.random.default_rng(count)
    spread = rng.integers(0, 2**64, count, np.uint64)
    few = rng.integers(0, 2**64, 40, np.uint64)[rng.geometric(0.2, count) % 40] >> 1
    for words in (
        spread,
        spread >> 55,
        spread >> rng.integers(0, 64, count, np.uint64),
        few + (spread >> 30),
        np.sort(few) + (spread >> 30),
        spread * 0,
    ):
        assert sorted_words(words.copy()).tolist() == sorted(words.tolist())


def test_packed_sorting_is_the_full_stable_order():
    rng = np.random.default_rng(0)
    major = rng.integers(0, 5, 1000)
    for minor in (rng.integers(0, 2**64, 1000, np.uint64), rng.integers(0, 9, 1000, np.uint64)):
        wanted = np.lexsort((minor, major)).tolist()
        assert order_by(major, minor).tolist() == wanted
        for shift in (0, 61):
            order, first, ties = order_by_hashes(major.view(np.uint64) << shift, minor)
            assert (order.tolist(), (first >> shift).tolist()) == (wanted, major[wanted].tolist())
            pairs = list(zip(major[wanted], minor[wanted], strict=True))
            assert ties.tolist() == [at for at in range(1, 1000) if pairs[at] == pairs[at - 1]]
