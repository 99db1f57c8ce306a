"""The quick ways to number, choose and match rows agree with the plain ones."""

from itertools import product

import numpy as np
import pytest

from fuzzc_runtime.core.data.ordering import SCATTER, mixed
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.people import windows
from fuzzc_runtime.core.rows.matching import KeyIndex, pairs
from tests.support import module

rng = np.random.default_rng(0)


@pytest.mark.parametrize("step", [1, 1000, 2**61])
def test_partitions_are_numbered_in_order_in_each_lane(step):
    partition, key = rng.integers(1, 30, 200), rng.integers(-3, 3, (2, 200)) * step
    for got, own in zip(windows.partition_by(partition, key), key, strict=True):
        wanted = np.unique(np.stack([partition, own]), axis=1, return_inverse=True)[1]
        assert got.tolist() == wanted.ravel().tolist()


@pytest.mark.parametrize("most", [1, 2, 5, 39])
def test_bound_keeps_the_rows_that_its_rule_names(most):
    sizes, tags = rng.integers(1, 41, 300), rng.integers(0, 2**64, 300, np.uint64)
    offsets = (mixed(tags + SCATTER) % sizes.astype(np.uint64)).tolist()
    wanted = [
        (i * most + u) % n < most for n, u in zip(sizes, offsets, strict=True) for i in range(n)
    ]
    person = np.arange(300).repeat(sizes)
    assert windows.bound(person, True, tags[person], most, 0).tolist() == wanted


KEYS = {
    "near": lambda n: n,
    "scattered": lambda n: n * 10**6,
    "vast": lambda n: n * 2**59,
    "real": lambda n: n / 4,
    "text": lambda n: Text.of(map(str, n)),
    "shared dictionary": lambda n: Text(n + 9, SHARED),
    "repeats in the dictionary": lambda n: Text(
        np.arange(len(n)), Strings.of([*map(str, n), "spare", "0"])
    ),
}
SHARED = Strings.of([*map(str, range(20))]).factorize()[1]


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize("parts", [1, 2])
def test_a_row_matches_only_the_kept_rows_with_its_key(kind, parts):
    for share, unmatched in product([0.2, 0.9], [False, True]):
        left, right = rng.integers(-9, 9, (parts, 150)), rng.integers(-5, 5, (parts, 30))
        keep, theirs = rng.random(150) < share, rng.random(30) < 1 - share
        index = KeyIndex(30, theirs, *map(KEYS[kind], right))
        made = pairs(150, keep, index, *map(KEYS[kind], left), unmatched=unmatched)
        equal = (left[:, :, None] == right[:, None, :]).all(axis=0) & theirs
        found = ((i, [*np.flatnonzero(equal[i])] or [30] * unmatched) for i in np.flatnonzero(keep))
        assert [*zip(made.left, made.item, strict=True)] == [(i, j) for i, js in found for j in js]


def test_a_word_of_a_hidden_row_matches_nobody_elses_row():
    f = module("""
      export def f(db: users[id] {id: int, s: str, ok: bool}, pub: public bag {s: str}) =
      geometric[1e12](sum[0, 1](per_user(db, fun p =>
        count(join["s"](pub, filter(p, fun r => r.ok))))))""").f
    db = {"id": [9, 1, 9, 2], "s": ["a", "y", "b", "z"], "ok": [False, True, False, True]}
    assert f(db, {"s": ["a", "b"]}) == 0
    assert f(db, {"s": ["a", "z"]}) == 1
