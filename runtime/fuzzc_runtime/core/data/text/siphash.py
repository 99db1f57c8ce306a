"""SipHash-2-4 (Aumasson and Bernstein) of many messages at once.

Keys and messages are little-endian words, each given as a flat uint64 array.
"""

from collections.abc import Sequence

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

_INITIAL_STATE = np.frombuffer(b"somepseudorandomlygeneratedbytes", ">u8").astype(np.uint64)


def siphash(key0: Array, key1: Array, message: Sequence[Array]) -> Array:
    """64 bits for each message of whole words."""
    last = np.array([8 * len(message) % 256 << 56], np.uint64)
    state = _absorbed(key0, key1, [*message, last], 0)
    return _squeezed(state, 2, 0xFF)


def wide_siphash(key0: Array, key1: Array, padded: Sequence[Array]) -> tuple[Array, Array]:
    """128 bits for each message, whose last word already has its length in the top byte."""
    state = _absorbed(key0, key1, padded, 0xEE)
    return _squeezed(state, 2, 0xEE), _squeezed(state, 1, 0xDD)


def _absorbed(key0: Array, key1: Array, padded: Sequence[Array], variant: int) -> Array:
    """The four words of the state, and one of scratch space."""
    state = np.empty((5, max(words.size for words in (key0, key1, *padded))), np.uint64)
    for row, key, constant in zip(state[:4], (key0, key1) * 2, _INITIAL_STATE, strict=True):
        np.bitwise_xor(key, constant, row)
    if variant:
        state[1] ^= np.uint64(variant)
    for word in padded:
        state[3] ^= word
        _mix(state, rounds=2)
        state[0] ^= word
    return state


def _squeezed(state: Array, row: int, mark: int) -> Array:
    state[row] ^= np.uint64(mark)
    _mix(state, rounds=4)
    hashes: Array = state[0] ^ state[1] ^ state[2] ^ state[3]
    return hashes


def _mix(state: Array, rounds: int) -> None:
    v0, v1, v2, v3, scratch = state

    def rotate(words: Array, places: int) -> None:
        np.right_shift(words, 64 - places, scratch)
        words <<= places
        words |= scratch

    def absorb(total: Array, words: Array, places: int) -> None:
        total += words
        rotate(words, places)
        words ^= total

    for _ in range(rounds):
        absorb(v0, v1, 13)
        rotate(v0, 32)
        absorb(v2, v3, 16)
        absorb(v0, v3, 21)
        absorb(v2, v1, 17)
        rotate(v2, 32)
