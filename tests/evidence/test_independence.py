"""Draws are fresh wherever the language says so, which scripted noise cannot show."""

import numpy as np
import pytest

from fuzzc_runtime.core.calls import call
from tests.support import module

SIZE = 4000
ROWS = np.repeat([0, 1], 40)

MECHANISMS = {
    "laplace": "laplace[0.001]({})",
    "gaussian": "gaussian[0.01, 1e-9]({})",
    "geometric": "geometric[0.001]({})",
    "select": "select[0.001]([{} for key in 50])",
    "above_threshold": "(bind at <- above_threshold[0.01]([{} for key in 9], 0); return at ?? 9)",
    "subsample": "subsample[0.5]({table}, fun part => laplace[9](count(part)))",
}

PLACES = {
    "one distribution, bound twice": "let m = DRAW in bind a <- m; bind b <- m; return [a, b]",
    "one text, written twice": "bind a <- DRAW; bind b <- DRAW; return [a, b]",
    "one function, called twice": """
        let f = fun (u: unit) => DRAW in bind a <- f(()); bind b <- f(()); return [a, b]""",
    "for, around a named distribution": "let m = DRAW in for k in 2 do m",
    "for in for": "bind v <- for i in 2 do for j in 2 do DRAW; return [v[0][0], v[0][1], v[1][0]]",
    "groups": "group_by[2](db, fun r => r, fun db => DRAW)",
    "loop steps": """
        let m = DRAW in loop[3]([0, 0, 0], fun s => bind y <- m; return [s[1], s[2], y])""",
    "loops in groups": """
        group_by[2](db, fun r => r, fun db => loop[2](0, fun s => bind y <- DRAW; return s - y))""",
    "a vector of one distribution": """
        let ms = [DRAW for k in 2] in bind a <- ms[0]; bind b <- ms[1]; return [a, b]""",
}


def assert_uncorrelated(columns):
    """Each column against the others, the next batch entry, and its place in the next chunk."""
    shifted = [np.roll(columns, lag, axis=0) for lag in (0, 1, SIZE // 2)]
    correlations = np.corrcoef(np.hstack(shifted), rowvar=False)
    np.fill_diagonal(correlations, 0)
    assert np.abs(correlations).max() < 7 / np.sqrt(SIZE)


@pytest.fixture(autouse=True)
def two_chunks(monkeypatch):
    monkeypatch.setattr(call, "_MOST_DRAWS_AT_ONCE", SIZE // 2)


def released(body):
    return module(f"export def main(db: bag int) = {body}").main(ROWS, size=SIZE, seed=5)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_each_draw_is_fresh(place, mechanism):
    draw = MECHANISMS[mechanism].format("count(db)", table="db")
    assert_uncorrelated(released(PLACES[place].replace("DRAW", draw)))


def test_a_repeated_entry_gets_its_own_noise():
    assert_uncorrelated(released("laplace[1]([count(db) for k in 3])"))


def test_each_key_is_selected_by_its_own_coin():
    found = released("for k in 2 do discover[1e-6, 0.0125](db, fun r => r, fun g => return ())")
    assert_uncorrelated([[key in each["key"] for each in both for key in (0, 1)] for both in found])


def test_the_two_sides_of_a_union_are_sampled_separately():
    """With one coin for both copies of a row, every count would be even."""
    counts = released("subsample[0.5](union(db, db), fun part => geometric[30](count(part)))")
    assert 0.45 < np.mean(counts % 2) < 0.55


def test_a_sample_is_the_same_in_every_pass():
    first, second = released("""subsample[0.5](db, fun part =>
        bind a <- geometric[30](count(part));
        bind b <- geometric[30](count(filter(part, fun r => r <= a + 1)));
        return (a, b))""")
    assert first.std() > 3
    assert np.array_equal(first, second)
