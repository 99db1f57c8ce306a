"""The keyed coins behind `subsample`."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from fuzzc_runtime.core.noise.coins import keeps, siphash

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


def uniform(*identity):
    """The first 136 bits of the number behind a coin, hash by hash."""

    def hashed(*message):
        return int(siphash(*KEY, [np.array([word], np.uint64) for word in message])[0])

    *others, last = identity
    first = hashed(*others, last // 8) >> 8 * (last % 8) & 255
    return Fraction(first << 128 | hashed(*identity, 0) << 64 | hashed(*identity, 1), 2**136)


@pytest.mark.parametrize("others", [(), (5, 2**64 - 1)])
@pytest.mark.parametrize("row", [0, 7, 8, 21])
def test_ties_are_decided_by_further_hashes(others, row):
    number = uniform(*others, row)
    for bits in (8, 72, 136):
        below = Fraction(int(number * 2**bits), 2**bits)
        for rows in (ROWS[:30], ROWS[[*range(30), 0]]):
            identity = [*map(np.uint64, others), rows]
            assert not keeps(below, *KEY, identity)[row]
            assert keeps(below + Fraction(1, 2**bits), *KEY, identity)[row]


@pytest.mark.parametrize("start", [0, 3, 2**63 - 50, 2**64 - 300, 2**64 - 50])
def test_coins_do_not_depend_on_how_rows_are_cut(start):
    chance, keys = Fraction(1, 3), np.arange(6, dtype=np.uint64).reshape(2, 3, 1)
    rows = ROWS[:300] + np.uint64(start)
    whole = keeps(chance, keys, KEY[1], [rows])
    pieces = [keeps(chance, keys, KEY[1], [piece]) for piece in np.split(rows, [1, 2, 13, 16, 99])]
    assert np.array_equal(np.concatenate(pieces, -1), whole)
    for order in (np.random.default_rng(0).permutation(300), [0, 2, 1, 3], [0, 0, 2]):
        assert np.array_equal(keeps(chance, keys, KEY[1], [rows[order]]), whole[..., order])


def test_rows_that_share_a_hash_are_independent():
    kept = keeps(Fraction(1, 2), *KEY, [ROWS])
    assert stats.chisquare(np.bincount(np.packbits(kept), minlength=256)).pvalue > 1e-4


def test_rows_that_share_a_hash_break_ties_independently():
    chance = Fraction(255, 2**16)  # every kept row was a tie
    kept = keeps(chance, *KEY, [np.arange(2**21)]).reshape(-1, 8).sum(1)
    expected = np.diff([0, *stats.binom.cdf([0, 1, 8], 8, float(chance))]) * kept.size
    assert stats.chisquare(np.bincount(kept.clip(0, 2)), expected).pvalue > 1e-4
