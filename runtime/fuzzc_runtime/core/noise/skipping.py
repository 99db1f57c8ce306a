"""A sample of a table's rows, found by skipping from each kept row to the next.

With a coin of chance q for each row, the rows skipped before the next kept one number at least g
with chance (1 - q)**g, whatever came before. So that number is the last g for which a uniform U is
below (1 - q)**g. Each range of rows has a stream of its own, SHAKE-128 of a secret key and the
range's number, so every pass and worker finds the same sample wherever its blocks begin.
"""

from __future__ import annotations

import hashlib
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

_RANGE_ROWS = 1 << 17
_LONGEST_SKIP = 2048
"""A skip that reaches this length keeps no row. The next word goes on from there."""

_WORD_BITS = 64


def sampled_places(chance: Fraction, key: bytes, start: int, count: int) -> Array:
    """The places, from 0, of the kept rows among the `count` that begin with row `start`."""
    found = [np.zeros(0, np.int64)]
    for number in range(start // _RANGE_ROWS, -(-(start + count) // _RANGE_ROWS)):
        first = number * _RANGE_ROWS - start
        kept = _kept(chance, key + number.to_bytes(8, "little"), min(_RANGE_ROWS, count - first))
        found.append(kept[kept.searchsorted(-first) :] + first)
    return np.concatenate(found)


def _kept(chance: Fraction, seed: bytes, rows: int) -> Array:
    """Among a range's first `rows`. A longer stream starts as a shorter one does."""
    expected = rows * (float(chance) + 1 / _LONGEST_SKIP)
    words = int(expected + 4 * math.sqrt(expected)) + 8
    while True:
        skips = _skips(chance, seed, words)
        keeps = skips < _LONGEST_SKIP
        ends = np.cumsum(skips + keeps)
        if ends[-1] >= rows:
            return np.asarray(ends[keeps & (ends <= rows)] - 1)
        words *= 2


def _skips(chance: Fraction, seed: bytes, count: int) -> Array:
    """A word is the first bits of U. Where they do not settle a skip, U gets more."""
    words = np.frombuffer(hashlib.shake_128(seed + b"\0").digest(8 * count), "<u8")
    words = words >> np.uint64(64 - _WORD_BITS)
    lows, highs = _powers(chance, _WORD_BITS)
    skips = _LONGEST_SKIP - lows.searchsorted(words, "right")
    unsettled = words <= highs.take(_LONGEST_SKIP - 1 - skips, mode="clip")
    for at in np.flatnonzero(unsettled & (skips < _LONGEST_SKIP)).tolist():
        more = hashlib.shake_128(seed + b"\1" + at.to_bytes(8, "little"))
        skip, bits, drawn = int(skips[at]), int(words[at]), 0
        while skip < _LONGEST_SKIP:
            power = (1 - chance) ** (skip + 1) * 2 ** (_WORD_BITS + 8 * drawn)
            if bits >= power:
                break
            if bits + 1 <= power:
                skip += 1
            else:
                drawn += 1
                bits = bits << 8 | more.digest(drawn)[-1]
        skips[at] = skip
    return np.asarray(skips)


@lru_cache(maxsize=64)
def _powers(chance: Fraction, bits: int) -> tuple[Array, Array]:
    """For g from the longest skip down to 1: a word below the first array's entry means that
    U < (1 - q)**g, and a word above the second's that it is not."""
    spare, (a, b) = 32, (1 - chance).as_integer_ratio()
    low = high = 1 << bits + spare
    bounds = []
    for _ in range(_LONGEST_SKIP):
        low, high = low * a // b, -(-high * a // b)
        bounds.append((low >> spare, min(high >> spare, 2**bits - 1)))
    lows, highs = np.array(bounds[::-1], np.uint64).T.copy()
    return lows, highs
