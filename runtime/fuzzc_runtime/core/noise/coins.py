"""Coins that every pass, thread and worker can recompute: which rows a subsample keeps."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.text.siphash import siphash
from fuzzc_runtime.core.noise.lanes import blocks, part, spread


def keeps(chance: Fraction, key0: Array, key1: Array, identity: Sequence[Array]) -> Array:
    """A coin with exactly this chance for each identity, under a secret 128-bit key.

    All arguments but the first are 64-bit words that broadcast together. The identities under one
    key must all have the same number of words.

    A coin is whether a uniform number falls below the chance. The number's first 8 bits are one
    byte of a hash that eight identities share; the rest are hashes of the identity and a counter.
    Those messages are a word longer than the shared ones, so no bit serves two coins.
    """
    arrays = [np.asarray(words).astype(np.uint64, copy=False) for words in (key0, key1, *identity)]
    shape = np.broadcast_shapes(*(words.shape for words in arrays))
    if not 0 < chance < 1 or 0 in shape:
        return np.full(shape, chance >= 1)
    digit, rest = divmod(chance * 2**8, 1)
    first = _first_bytes(arrays[:-1], arrays[-1]).reshape(-1)
    kept = first < digit
    if rest:
        tied = (first == digit).nonzero()[0]
        columns = [np.broadcast_to(words, shape).flat[tied] for words in arrays]
        kept[tied] = _are_below(rest, columns)
    return kept.reshape(shape)


def _first_bytes(others: Sequence[Array], last: Array) -> Array:
    """Byte `last % 8` of the hash of the other words and `last // 8`."""
    if _is_run(last) and all(words.shape[-1:] in ((), (1,)) for words in others):
        start, skipped = divmod(last.item(0), 8)
        groups = np.arange(start, last.item(-1) // 8 + 1, dtype=np.uint64)
        shared = _hashes([*others, groups]).astype("<u8", copy=False)
        return shared.view(np.uint8)[..., skipped : skipped + last.size]
    return np.asarray(_hashes([*others, last >> 3]) >> ((last & 7) << 3)).astype(np.uint8)


def _is_run(words: Array) -> bool:
    """Whether these are consecutive numbers along the last axis, and vary along no other."""
    return (
        words.shape[-1:] == (words.size,)
        and words.item(-1) - words.item(0) == words.size - 1
        and bool((np.diff(words) == 1).all())
    )


def _are_below(chance: Fraction, columns: Sequence[Array], depth: int = 0) -> Array:
    """Compare the chance with a uniform number whose words are hashes, one word at a time."""
    digit, rest = divmod(chance * 2**64, 1)
    hashes = _hashes([*columns, np.array([depth], np.uint64)])
    below: Array = hashes < np.uint64(digit)
    tied = (hashes == np.uint64(digit)).nonzero()[0]
    if rest and tied.size:
        below[tied] = _are_below(rest, [column[tied] for column in columns], depth + 1)
    return below


def _hashes(arrays: Sequence[Array]) -> Array:
    """`siphash` of two key words and a message that broadcast together, a block at a time."""
    shape = np.broadcast_shapes(*(words.shape for words in arrays))
    hashes = np.empty(shape, np.uint64)
    flat, columns = hashes.reshape(-1), [spread(words, shape) for words in arrays]
    for lanes in blocks(flat.size):
        key0, key1, *message = (part(column, lanes) for column in columns)
        flat[lanes] = siphash(key0, key1, message)
    return hashes
