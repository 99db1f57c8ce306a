"""Hashes of many byte strings at once, the same in every process."""

import hashlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.text.siphash import wide_siphash

_KEY = np.frombuffer(bytes(range(16)), "<u8").astype(np.uint64).reshape(2, 1)
_STIR = np.uint64(0xD6E8FEB86659FD93)
_AT_ONCE = 1 << 15
_LONG = 32
"""A string of this many 8-byte words is worth a call of its own."""


def digests(octets: Array, offsets: Array) -> Array:
    """Two uint64 for each `octets[offsets[i]:offsets[i + 1]]`, on the first axis.

    They are its SipHash under a fixed key, or if it is long its BLAKE2b.
    """
    return _hashed(octets, offsets, 2, lambda message: wide_siphash(_KEY[0], _KEY[1], message))


def quick_hashes(octets: Array, offsets: Array, seed: int) -> Array:
    """One uint64 for each string, which spreads them well but tells none apart for sure."""

    def hashed(message: Sequence[Array]) -> Sequence[Array]:
        state = np.full(max(map(len, message)), seed, np.uint64)
        for words in message:
            state ^= words
            state *= _STIR
            state ^= state >> np.uint64(32)
        return [state * _STIR]

    return np.asarray(_hashed(octets, offsets, 1, hashed, seed.to_bytes(8, "little"))[0])


def _hashed(
    octets: Array,
    offsets: Array,
    width: int,
    hashed: Callable[[Sequence[Array]], Sequence[Array]],
    salt: bytes = b"",
) -> Array:
    result = np.empty((width, len(offsets) - 1), np.uint64)
    lengths = np.diff(offsets)
    for some, message in _messages(octets, offsets[:-1], lengths):
        for row, words in zip(result, hashed(message), strict=True):
            row[some] = words
    for at in np.flatnonzero(lengths >= 8 * _LONG).tolist():
        string = octets[offsets[at] : offsets[at + 1]].data
        digest = hashlib.blake2b(string, digest_size=8 * width, salt=salt)
        result[:, at] = np.frombuffer(digest.digest(), "<u8")
    return result


def _messages(
    octets: Array, starts: Array, lengths: Array
) -> Iterator[tuple[Array | slice, list[Array]]]:
    """The places of a few short strings with equally many words, and those words."""
    if not len(starts):
        return
    length = int(lengths[0])
    if 8 <= length < 8 * _LONG and (lengths == length).all():
        rows = octets[starts[0] :][: len(starts) * length].reshape(-1, length)
        for first in range(0, len(starts), _AT_ONCE):
            yield (span := slice(first, first + _AT_ONCE)), _even_message(rows[span])
        return
    padded = np.concatenate([octets, np.zeros(8, np.uint8)])
    sizes = np.minimum(lengths >> 3, _LONG)
    for size in np.flatnonzero(np.bincount(sizes)[:_LONG]).tolist():
        alike = np.flatnonzero(sizes == size)
        for first in range(0, len(alike), _AT_ONCE):
            some = alike[first : first + _AT_ONCE]
            yield some, _message(padded, starts[some], lengths[some].astype(np.uint64), size)


def _even_message(rows: Array) -> list[Array]:
    """As `_message`, of strings of one length, which are read where they lie."""
    size, rest = divmod(rows.shape[1], 8)
    last = np.array([rows.shape[1] << 56], np.uint64)
    if rest:
        last = last | rows[:, -8:].view("<u8")[:, 0] >> np.uint64(64 - 8 * rest)
    return [*rows[:, : 8 * size].view("<u8").T, last]


def _message(padded: Array, starts: Array, lengths: Array, size: int) -> list[Array]:
    """Strings of `size` whole words and up to 7 more bytes, padded as SipHash pads them."""
    width = 8 * (size + 1)
    from_each: Array = np.ndarray(len(padded) - width + 1, f"V{width}", padded, strides=(1,))
    *whole, rest = from_each[starts].view("<u8").reshape(-1, size + 1).T
    own = (np.uint64(1) << ((lengths & 7) << 3)) - 1
    return [*whole, (rest & own) | (lengths << 56)]
