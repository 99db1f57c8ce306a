"""The quick ways to number, choose and match rows agree with the plain ones."""

import numpy as np
import pytest

from fuzzc_runtime.privacy.people import cells
from fuzzc_runtime.privacy.people.ordering import SCATTER, mixed
from fuzzc_runtime.privacy.rows.matching import KeyIndex, pairs

rng = np.random.default_rng(0)


@pytest.mark.parametrize("step", [1, 1000, 2**61])
def test_cells_are_numbered_in_order_in_each_lane(step):
    cell, key = rng.integers(1, 30, 200), rng.integers(-3, 3, (2, 200)) * step
    for got, own in zip(cells.cells(cell, key), key, strict=True):
        wanted = np.unique(np.stack([cell, own]), axis=1, return_inverse=True)[1]
        assert got.tolist() == wanted.ravel().tolist()


@pytest.mark.parametrize("most", [1, 2, 5, 39])
def test_bound_keeps_the_rows_that_its_rule_names(most):
    sizes, tags = rng.integers(1, 41, 300), rng.integers(0, 2**64, 300, np.uint64)
    offsets = (mixed(tags + SCATTER) % sizes.astype(np.uint64)).tolist()
    wanted = [
        (i * most + u) % n < most for n, u in zip(sizes, offsets, strict=True) for i in range(n)
    ]
    person = np.arange(300).repeat(sizes)
    assert cells.bound(person, True, tags[person], most, 0).tolist() == wanted


@pytest.mark.parametrize("step", [1, 10**6, 2**60])
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_keys_of_several_parts_match_only_their_equals(step, share):
    left, right = rng.integers(-4, 5, (2, 150)) * step, rng.integers(-2, 3, (2, 30)) * step
    keep = rng.random(150) < share
    made = pairs(150, keep, KeyIndex(30, True, *right), *left, unmatched=True)
    equal = (left[:, :, None] == right[:, None, :]).all(axis=0)
    wanted = [(i, j) for i in np.flatnonzero(keep) for j in [*np.flatnonzero(equal[i])] or [-1]]
    assert list(zip(made.owner, made.item, strict=True)) == wanted
