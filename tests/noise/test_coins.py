"""The keyed coins behind `subsample`."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from fuzzc_runtime.noise.coins import keeps, siphash

KEY = np.frombuffer(bytes(range(16)), "<u8").reshape(2, 1)
ROWS = np.arange(100_000, dtype=np.uint64)


@pytest.mark.parametrize(
    ("length", "expected"),
    [(0, "310e0edd47db6f72"), (8, "6224939a79f5f593"), (16, "db9bc2577fcc2a3f")],
)
def test_siphash_matches_its_reference_vectors(length, expected):
    message = np.frombuffer(bytes(range(length)), "<u8").reshape(-1, 1)
    assert siphash(*KEY, list(message)).astype("<u8").tobytes().hex() == expected


@pytest.mark.parametrize("chance", [0, Fraction(1, 1000), Fraction(1, 3), Fraction(1, 2), 1])
def test_the_chance(chance):
    kept = keeps(Fraction(chance), *KEY, [ROWS])
    assert stats.binomtest(int(kept.sum()), ROWS.size, float(chance)).pvalue > 1e-4


def test_a_coin_depends_on_its_key_and_identity_alone():
    half, keys = Fraction(1, 2), np.arange(3, dtype=np.uint64)[:, None]
    kept = keeps(half, keys, KEY[1], [ROWS % 7, ROWS])
    assert np.array_equal(keeps(half, keys[2], KEY[1], [ROWS[::-3] % 7, ROWS[::-3]]), kept[2, ::-3])
    assert keeps(half, keys[1, 0], KEY[1, 0], [ROWS[2], ROWS[9]]) == kept[1, 9]
    assert (kept[0] == kept[1]).mean() == pytest.approx(0.5, abs=0.01)
    assert keeps(half, keys, keys, [ROWS[:0]]).shape == (3, 0)


def test_a_tie_on_the_first_word_is_decided_by_further_words():
    def tied(row, rest):
        word = int(siphash(*KEY, [ROWS[row : row + 1]])[0])
        return keeps((word + rest) / Fraction(2**64), *KEY, [ROWS[:200]])[row]

    assert np.mean([tied(row, Fraction(1, 3)) for row in range(200)]) == pytest.approx(1 / 3, 0.3)
    assert not any(tied(row, 0) for row in range(20))
