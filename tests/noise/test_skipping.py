"""A sample found by skipping has independent coins of exactly its chance."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from fuzzc_runtime.core.noise import skipping
from fuzzc_runtime.core.noise.skipping import sampled_places

KEY = bytes(range(16))


@pytest.mark.parametrize(
    ("chance", "bits", "rows"),
    [(Fraction(1, 100), 64, 3 * 10**6), (Fraction(1, 3000), 64, 10**8), (Fraction(1, 5), 3, 8000)],
    ids=["plain", "skips past the table of powers", "nearly every word in doubt"],
)
def test_the_gaps_are_geometric(chance, bits, rows, monkeypatch):
    monkeypatch.setattr(skipping, "_WORD_BITS", bits)
    monkeypatch.setattr(skipping, "_LONGEST_SKIP", 2048 if bits == 64 else 8)
    places = sampled_places(chance, KEY, 0, rows)
    assert stats.binomtest(len(places), rows, float(chance)).pvalue > 1e-3
    law = stats.geom(float(chance))
    edges = np.unique([0, *law.ppf(np.linspace(0.1, 0.9, 9)), np.inf])
    seen = np.histogram(np.diff(places), edges + 0.5)[0]
    assert stats.chisquare(seen, np.diff(law.cdf(edges)) * seen.sum()).pvalue > 1e-3


def test_each_place_has_the_same_chance_under_fresh_keys():
    tried = 3000
    keys = (n.to_bytes(16, "little") for n in range(tried))
    found = np.concatenate([sampled_places(Fraction(1, 4), key, 2**17, 6) for key in keys])
    assert abs(np.bincount(found, minlength=6) - tried / 4).max() < 4 * (tried * 3 / 16) ** 0.5


def test_blocks_may_begin_anywhere():
    chance, edges = Fraction(3, 100), [0, 1, 70_000, 2**17, 2**17 + 5, 400_000]
    parts = [
        sampled_places(chance, KEY, a, b - a) + a for a, b in zip(edges, edges[1:], strict=False)
    ]
    assert np.array_equal(np.concatenate(parts), sampled_places(chance, KEY, 0, edges[-1]))
