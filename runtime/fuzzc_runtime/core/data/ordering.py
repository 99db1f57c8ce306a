"""Sorting and hashing 64-bit words."""

from __future__ import annotations

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

SCATTER = np.uint64(0x9E3779B97F4A7C15)
"""Odd, so multiplying by it is one-to-one; it spreads near numbers over the high bits."""

_STIR = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)
_UNSCATTER = np.uint64(pow(int(SCATTER), -1, 2**64))
PACKED_BITS = 61

_WINDOW = 256
"""NumPy sorts up to this many numbers in vector registers."""


def mixed(words: Array) -> Array:
    """A one-to-one hash, in which every bit of the result depends on every bit of a word."""
    for _ in range(2):
        words = (words ^ (words >> _HALF)) * _STIR
    return np.asarray(words ^ (words >> _HALF))


def folded(digest: Array | None, words: Array) -> Array:
    """A running hash with one more word, good in its high bits."""
    if digest is None:
        return np.asarray(words * SCATTER)
    stirred = digest >> _HALF
    stirred ^= digest
    words = stirred + words
    words *= SCATTER
    return np.asarray(words)


def bits_of(numbers: Array) -> Array:
    return numbers.view(np.uint64) if numbers.itemsize == 8 else numbers.astype(np.uint64)


def id_bits(ids: Array) -> Array:
    """Words that are equal exactly where the ids are, so 0.0 and -0.0 have the same."""
    return bits_of(ids + 0.0 if ids.dtype.kind == "f" else ids)


def scattered(ids: Array) -> Array:
    """The `id_bits`, spread one-to-one over the high bits."""
    return np.asarray(id_bits(ids) * SCATTER)


def unscattered(words: Array) -> Array:
    """The bits of the ids again."""
    return np.asarray(words * _UNSCATTER)


def sorted_words(words: Array) -> Array:
    """`np.sort` of uint64, which may overwrite them.

    On some processors, such as AMD's Zen 4, NumPy's quicksort takes over five times as long. So
    a radix sort by the leading 16 bits comes first. Sorting windows that overlap by half then
    settles each short run with the same leading bits, and only the other runs are left for it.
    """
    if words.size <= 2 * _WINDOW:
        words.sort()
        return words
    least, most = words.min(), words.max()
    leading = words - least
    leading >>= np.uint64(max(0, int(most - least).bit_length() - 16))
    leading = leading.astype(np.uint16)
    if not ascending(leading):
        order = leading.argsort(kind="stable")
        words, leading = words.take(order, mode="clip"), leading.take(order, mode="clip")
    for start in (0, _WINDOW // 2):
        stop = words.size - (words.size - start) % _WINDOW
        words[start:stop].reshape(-1, _WINDOW).sort()
        words[stop:].sort()
    if len(unsettled := leading.take(np.flatnonzero(words[1:] < words[:-1]))):
        unsettled = unsettled[starts_of_runs(unsettled)]
        some = _places_between(leading, unsettled, unsettled)
        words[some] = np.sort(words.take(some))
    return words


def _places_between(ranked: Array, least: Array, most: Array) -> Array:
    """The places of the values in each of some ranges, which are in order and apart."""
    starts = ranked.searchsorted(least)
    sizes = ranked.searchsorted(most, "right") - starts
    return np.asarray(np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum()))


def _sorted_with_places(keys: Array) -> tuple[Array, Array]:
    """The stable order of `keys`, which this overwrites, and they with their places in that order.

    They have enough low bits clear to hold a place. Sorting values is far faster than `argsort`.
    """
    keys |= np.arange(keys.size, dtype=np.uint64)
    keys = sorted_words(keys)
    return (keys & np.uint64(2 ** keys.size.bit_length() - 1)).view(np.int64), keys


def order_by_hashes(major: Array, minor: Array) -> tuple[Array, Array, Array]:
    """The stable order by one hash and then another, the first in that order, and the *ties*:
    the places in it at which both are the same as just before.

    As in `order_by`, one sort of their high bits does nearly all the work. The few runs that
    it leaves out of order are sorted again in full.
    """
    place_bits = major.size.bit_length()
    low_bits = place_bits + (PACKED_BITS - place_bits) * 2 // 5
    keys = minor >> np.uint64(64 - low_bits)
    keys &= np.uint64(2**64 - 2**place_bits)
    spread = as_high_bits(major)
    spread >>= np.uint64(64 - PACKED_BITS)
    keys |= np.bitwise_and(spread, high := np.uint64(2**64 - 2**low_bits), spread)
    order, keys = _sorted_with_places(keys)
    first = major.take(order, mode="clip")
    near = (keys[1:] ^ keys[:-1]) < np.uint64(2**place_bits)
    at = np.flatnonzero(near)
    unsettled = at[minor.take(order.take(at)) != minor.take(order.take(at + 1))]
    if len(wrong := np.append(np.flatnonzero(first[1:] < first[:-1]), unsettled)):
        prefixes = np.unique(keys.take(wrong) & high)
        some = _places_between(keys, prefixes, prefixes | ~high)
        again = some.take(np.lexsort((minor.take(order.take(some)), first.take(some))))
        order[some], first[some] = order.take(again), first.take(again)
        near[some[some < len(near)]] = True
        at = np.flatnonzero(near)
    before, after = order.take(at), order.take(at + 1)
    same = (major.take(before) == major.take(after)) & (minor.take(before) == minor.take(after))
    return order, first, at[same] + 1


def order_by(major: Array | None, minor: Array | None) -> Array:
    """The stable order by small whole numbers, and then by uint64 words.

    Each key is packed with its place into one word, leaving out the low bits of `minor`. If those
    turn out to matter, it is sorted again in full: the result never depends on how many bits there
    was room for.
    """
    given = [key for key in (minor, major) if key is not None]
    count = given[0].size
    place_bits = count.bit_length()
    major_bits = int(major.max()).bit_length() if major is not None and count else 0
    if minor is None and major is not None and major_bits <= 16:
        return np.argsort(major.astype(np.uint16), kind="stable")  # NumPy sorts these by radix.
    if count == 0 or (minor_bits := PACKED_BITS - place_bits - major_bits) <= 0:
        return np.lexsort(given)
    keys = np.zeros(count, np.uint64) if minor is None else minor >> np.uint64(64 - minor_bits)
    if major is not None:
        keys |= major.view(np.uint64) << np.uint64(minor_bits)
    keys <<= np.uint64(place_bits)
    order, keys = _sorted_with_places(keys)
    if minor is not None:
        ranked = minor.take(order)
        tied = (keys[1:] ^ keys[:-1]) < np.uint64(1 << place_bits)
        if (tied & (ranked[1:] < ranked[:-1])).any():
            return np.lexsort(given)
    return order


def runs_by(major: Array | None, minor: Array) -> tuple[Array, Array]:
    """The stable order by small whole numbers and then any int64, and where each pair starts in it.

    If a pair and its place fit in one word, nothing needs to be read again in that order.
    """
    count = minor.size
    place_bits = count.bit_length()
    least = int(minor.min()) if count else 0
    minor_bits = (int(minor.max(initial=least)) - least).bit_length()
    major_bits = 0 if major is None else int(major.max(initial=0)).bit_length()
    if major_bits + minor_bits + place_bits > PACKED_BITS:
        order = order_by(major, as_high_bits(minor))
        return order, starts_of_runs(*(x.take(order) for x in (major, minor) if x is not None))
    keys = minor - least
    if major is not None:
        keys |= np.left_shift(major, minor_bits, dtype=np.int64)
    keys <<= place_bits
    order, keys = _sorted_with_places(keys.view(np.uint64))
    return order, starts_of_runs(keys >> np.uint64(place_bits))


def as_high_bits(numbers: Array) -> Array:
    """New uint64 words in the same order as these 64-bit numbers, differing in their high bits."""
    least, most = (int(numbers.min()), int(numbers.max())) if numbers.size else (0, 0)
    words: Array = (numbers - least).view(np.uint64)
    words <<= np.uint64(64 - max(1, (most - least).bit_length()))
    return words


def ascending(numbers: Array) -> bool:
    return bool((numbers[1:] >= numbers[:-1]).all())


def starts_of_runs(*ranked: Array) -> Array:
    """Whether each entry differs from the one before it, in any of the arrays."""
    starts = np.ones(ranked[0].size, bool)
    np.not_equal(ranked[0][1:], ranked[0][:-1], out=starts[1:])
    for other in ranked[1:]:
        starts[1:] |= other[1:] != other[:-1]
    return starts


def run_numbers(starts: Array) -> Array:
    """0 for each entry of the first run, 1 for the next, and so on."""
    numbers = np.cumsum(starts, dtype=np.int64)
    numbers -= 1
    return numbers
