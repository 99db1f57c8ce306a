"""Codes are dense and in order, whether they are found by marking or by sorting."""

import numpy as np
import pytest

from fuzzc_runtime.core.data.factorization import factorize, factorize_together
from fuzzc_runtime.core.passes import repeated_queries


@pytest.mark.parametrize("shape", [(), (0,), (200,), (3, 50)])
@pytest.mark.parametrize("scale", [1, 7, 10**9, 2**60])
@pytest.mark.parametrize("groups", [None, 1, 5])
def test_codes_are_places_among_the_sorted_distinct_pairs(shape, scale, groups):
    rng = np.random.default_rng(0)
    key = np.asarray(rng.integers(-8, 8, shape) * scale)
    within = np.asarray(rng.integers(0, groups or 1, shape))
    pairs = list(zip(within.flat, key.flat, strict=True))
    distinct = sorted(set(pairs))
    found = factorize(key, within if groups else None)
    assert (found.codes.shape, found.count) == (shape, len(distinct))
    assert found.codes.ravel().tolist() == list(map(distinct.index, pairs))
    assert [pairs[at] for at in found.representatives] == distinct


def test_a_later_key_parts_only_the_entries_that_are_still_alike():
    assert factorize_together([[5, 3, 5], [2, 9, 1]]).codes.tolist() == [2, 0, 1]
    assert factorize_together([[5, 3, 4], [1, 9, 2]]).codes.tolist() == [2, 0, 1]
    assert factorize_together([[5, 3], [[1], [0]]]).codes.tolist() == [[3, 1], [2, 0]]


def test_draws_share_an_answer_only_if_their_bits_are_equal(monkeypatch):
    values = [np.tile([[0.0, 1.0], [-0.0, 1.0], [1.0, 0.0]], (9, 1)), np.ones(27, bool)]
    (kept, _), places = repeated_queries.distinct_draws(values)
    assert len(kept) == 3
    assert kept[places].tobytes() == values[0].tobytes()
    monkeypatch.setattr(repeated_queries, "mixed", np.zeros_like)
    assert repeated_queries.distinct_draws(values)[1] is None
