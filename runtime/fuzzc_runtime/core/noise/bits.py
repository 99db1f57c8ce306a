"""Where random bits come from, and real uniform numbers made of them."""

from __future__ import annotations

import hashlib
import os
import ssl
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.noise.balls import Ball, ball

_KEY_BYTES = 32
_FEW_WORDS = 512  # up to here, starting a fast generator costs more than it saves
_WORD = np.dtype("<i8")


@dataclass(frozen=True, slots=True)
class Uniforms:
    """Independent real numbers U, uniform on (0, 1), whose bits are read only as far as needed.

    The signed form S = 2U - 1 lies between `word / 2**63` and `(word + 1) / 2**63`. Later bits are
    a function of `key` and the number's index. So it has one value, however often and however far
    it is read, and no result depends on which lanes a machine found to be in doubt.
    """

    words: Array
    key: bytes

    def signed(self, index: int, bits: int) -> Ball:
        """A ball around S from its first `bits` bits, a multiple of 8."""
        tail = hashlib.shake_256(self.key + b"tail %d" % index).digest(bits // 8 - 8)
        prefix = (int(self.words[index]) << (bits - 64)) + int.from_bytes(tail, "big")
        return ball(2 * prefix + 1, radius=1) / 2**bits

    def uniform(self, index: int, bits: int) -> Ball:
        return (self.signed(index, bits) + 1) / 2

    def sign(self, index: int) -> int:
        """The sign of S: a fair coin, independent of |S|."""
        return -1 if self.words[index] < 0 else 1

    def exponential(self, index: int, bits: int) -> Ball:
        """A ball around E = -ln |S|, which is a standard exponential."""
        return -abs(self.signed(index, bits)).log()

    def laplace(self, index: int, bits: int) -> Ball:
        """A ball around sign(S) E, which is a standard Laplace."""
        return self.sign(index) * self.exponential(index, bits)


@dataclass(frozen=True, slots=True)
class Pooled(Uniforms):
    """The numbers at some places of other `Uniforms`, end to end."""

    parts: Sequence[tuple[Uniforms, range]]

    @staticmethod
    def of(parts: Sequence[tuple[Uniforms, range]]) -> Pooled:
        words = [uniforms.words[span.start : span.stop] for uniforms, span in parts]
        return Pooled(np.concatenate(words), b"", parts)

    def signed(self, index: int, bits: int) -> Ball:
        for uniforms, span in self.parts:
            if index < len(span):
                return uniforms.signed(span[index], bits)
            index -= len(span)
        raise IndexError(index)


@dataclass(frozen=True, slots=True)
class Source:
    """A place in a tree of independent streams. Each place is asked for uniforms at most once.

    `path` spells out the seed and the way down from it. Without a seed it is None, and every
    request gets fresh cryptographic bits.
    """

    path: bytes | None

    @staticmethod
    def of(seed: int | None) -> Source:
        return Source(None if seed is None else b"%x" % seed)

    def child(self, number: int) -> Source:
        return self if self.path is None else Source(b"%b/%d" % (self.path, number))

    def uniforms(self, count: int) -> Uniforms:
        if self.path is None:
            return Uniforms(_secret_words(count), os.urandom(_KEY_BYTES))
        key = hashlib.sha256(self.path).digest()
        return Uniforms(_seeded_words(key, count), key)


def _secret_words(count: int) -> Array:
    if count <= _FEW_WORDS:
        return np.frombuffer(os.urandom(8 * count), _WORD)
    # OpenSSL is far faster than the kernel, but its state lives in this process, and it notices a
    # fork only by a change of process id. Stirring in kernel entropy makes any copy diverge.
    ssl.RAND_add(os.urandom(_KEY_BYTES), _KEY_BYTES)
    return np.frombuffer(ssl.RAND_bytes(8 * count), _WORD)


def _seeded_words(key: bytes, count: int) -> Array:
    if count <= _FEW_WORDS:
        return np.frombuffer(hashlib.shake_256(key + b"words").digest(8 * count), _WORD)
    return np.random.PCG64DXSM(int.from_bytes(key, "big")).random_raw(count).view(np.int64)
