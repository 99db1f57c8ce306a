"""Finding delimiters and quotes in a block of bytes, and cutting cells out of it, all at once.

A bitmap has a bit for each byte of a block, in words of 64, the lowest bit first.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import from_numpy

_WORD = np.dtype("<u8")


def packed(flags: Array) -> Array:
    """The bitmap of an array of bools. It ends with some bits more, which are not set."""
    bits = np.packbits(flags, bitorder="little")
    bits.resize(8 * _words_for(len(flags)), refcheck=False)
    return bits.view(_WORD)


def bitmap(data: bytes, wanted: bytes) -> Array:
    """Where `data` has any of the bytes `wanted`."""
    octets = np.frombuffer(data, np.uint8)
    each = [packed(octets == octet) for octet in wanted if octet in data]
    return reduce(np.bitwise_or, each) if each else np.zeros(_words_for(len(data)), _WORD)


def _words_for(size: int) -> int:
    return size // 64 + 1


def positions(words: Array, size: int) -> Array:
    """Those of the bits that are set, among the first `size`."""
    flags = np.unpackbits(words.view(np.uint8), count=size, bitorder="little")
    return flags.view(bool).nonzero()[0]


def bit_length(words: Array) -> int:
    """The position after the last bit that is set."""
    last = len(words) - 1 - int((words[::-1] != 0).argmax())
    return 64 * last + int(words[last]).bit_length() if words[last] else 0


def bit_count(words: Array, size: int) -> int:
    """How many bits are set, among the first `size`."""
    whole, rest = divmod(size, 64)
    last = int(words[whole]) & ((1 << rest) - 1)
    return int(np.bitwise_count(words[:whole]).sum()) + last.bit_count()


def before(words: Array) -> Array:
    """Set just before each bit that is."""
    moved = words >> 1
    moved[:-1] |= words[1:] << 63
    return moved


def in_quotes(quotes: Array) -> Array:
    """Set where the quotes so far are odd: at an opening one, and up to its closing one."""
    words = quotes.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << shift
    words[1:] ^= -np.bitwise_xor.accumulate(words[:-1] >> 63)
    return words


def line_ends(feeds: Array, returns: Array) -> Array:
    """The last byte of each line, given the line feeds and the carriage returns."""
    return feeds | returns & ~before(feeds) if returns.any() else feeds


def spans(
    data: bytes | memoryview, starts: Array, stops: Array, present: Array | None = None
) -> Any:
    """A binary array of each `data[start:stop]`, null unless `present`. They lie in order."""
    bounds = np.zeros(2 * len(starts) + 1, np.int32)
    bounds[1::2], bounds[2::2] = starts, stops
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(data)]
    with_gaps = pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers)
    taken = pc.take(
        with_gaps, from_numpy(np.arange(1, len(bounds), 2, dtype=np.int32)), boundscheck=False
    )
    if present is None or present.all():
        return taken
    bits = pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(pa.binary(), len(taken), [bits, *taken.buffers()[1:]])
