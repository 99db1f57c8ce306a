"""Coins that every pass, thread and worker can recompute: which rows a subsample keeps."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fuzzc_runtime.arrays import Array
from fuzzc_runtime.noise.lanes import blocks, part, spread

_INITIAL_STATE = np.frombuffer(b"somepseudorandomlygeneratedbytes", ">u8").astype(np.uint64)


def keeps(chance: Fraction, key0: Array, key1: Array, identity: Sequence[Array]) -> Array:
    """A coin with exactly this chance for each identity, under a secret 128-bit key.

    All arguments but the first are 64-bit words that broadcast together. The identities under one
    key must all have the same number of words.
    """
    arrays = [np.asarray(words).astype(np.uint64, copy=False) for words in (key0, key1, *identity)]
    shape = np.broadcast_shapes(*(words.shape for words in arrays))
    kept = np.full(shape, chance >= 1)
    if 0 < chance < 1:
        flat, columns = kept.reshape(-1), [spread(words, shape) for words in arrays]
        for lanes in blocks(flat.size):
            flat[lanes] = _are_below(chance, [part(column, lanes) for column in columns])
    return kept


def _are_below(chance: Fraction, columns: Sequence[Array], depth: int = 0) -> Array:
    """Compare the chance with a uniform number whose words are hashes, one word at a time."""
    digit, rest = divmod(chance * 2**64, 1)
    counter = [np.array([depth], np.uint64)] if depth else []
    hashes = siphash(columns[0], columns[1], [*columns[2:], *counter])
    below: Array = hashes < np.uint64(digit)
    tied = (hashes == np.uint64(digit)).nonzero()[0]
    if rest and tied.size:
        below[tied] = _are_below(rest, [c[tied % c.size] for c in columns], depth + 1)
    return below


def siphash(key0: Array, key1: Array, message: Sequence[Array]) -> Array:
    """SipHash-2-4 (Aumasson and Bernstein) of little-endian words, given as flat uint64 arrays."""
    size = max(words.size for words in (key0, key1, *message))
    *state, scratch = np.empty((5, size), np.uint64)
    for row, key, constant in zip(state, (key0, key1) * 2, _INITIAL_STATE, strict=True):
        np.bitwise_xor(key, constant, row)
    for word in (*message, np.array([8 * len(message) % 256 << 56], np.uint64)):
        state[3] ^= word
        _mix(state, scratch, rounds=2)
        state[0] ^= word
    state[2] ^= np.uint64(0xFF)
    _mix(state, scratch, rounds=4)
    hashes: Array = state[0] ^ state[1] ^ state[2] ^ state[3]
    return hashes


def _mix(state: Sequence[Array], scratch: Array, rounds: int) -> None:
    def rotate(words: Array, places: int) -> None:
        np.right_shift(words, 64 - places, scratch)
        words <<= places
        words |= scratch

    def absorb(total: Array, words: Array, places: int) -> None:
        total += words
        rotate(words, places)
        words ^= total

    v0, v1, v2, v3 = state
    for _ in range(rounds):
        absorb(v0, v1, 13)
        rotate(v0, 32)
        absorb(v2, v3, 16)
        absorb(v0, v3, 21)
        absorb(v2, v1, 17)
        rotate(v2, 32)
