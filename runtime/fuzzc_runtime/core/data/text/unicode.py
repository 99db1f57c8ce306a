"""One spelling for text that Unicode calls equal: its composed form, NFC.

Arrow has a kernel for this, but in version 18 it only decomposes.
"""

import unicodedata
from itertools import groupby

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

FIRST_UNSTABLE_BYTE = 0xCC
"""UTF-8 with no byte this large is below U+0300, where all text is composed already."""

LONG_TEXT = 1024
"""Python puts accents in order in quadratic time, so longer text has them sorted beforehand."""


def composed(text: str) -> str:
    """One string in its composed form."""
    if len(text) > LONG_TEXT and not unicodedata.is_normalized("NFC", text):
        pieces = (text[at : at + LONG_TEXT] for at in range(0, len(text), LONG_TEXT))
        apart = "".join(unicodedata.normalize("NFD", piece) for piece in pieces)
        runs = groupby(apart, lambda letter: unicodedata.combining(letter) > 0)
        text = "".join("".join(sorted(run, key=unicodedata.combining)) for _, run in runs)
    return unicodedata.normalize("NFC", text)


def all_composed(octets: Array, offsets: Array) -> tuple[Array, Array] | None:
    """Strings of UTF-8 that lie end to end, composed. None if that changes nothing.

    They are composed as one text, with a NUL after each. No accent joins or crosses a NUL, so the
    result has the same NULs, and the ones that end the strings are found by counting.
    """
    if octets.max(initial=0) < FIRST_UNSTABLE_BYTE:
        return None
    steps = np.arange(len(offsets) - 1)
    before = np.insert(octets, offsets[1:], 0)
    text = str(before.data, "utf-8", "surrogatepass")
    if unicodedata.is_normalized("NFC", text):
        return None
    if np.diff(offsets).max() > LONG_TEXT:
        text = "\0".join(map(composed, text.split("\0")))
    else:
        text = unicodedata.normalize("NFC", text)
    after = np.frombuffer(text.encode("utf-8", "surrogatepass"), np.uint8)
    counted = np.searchsorted(np.flatnonzero(before == 0), offsets[1:] + steps)
    ends = np.flatnonzero(after == 0)[counted]
    return np.delete(after, ends), np.concatenate([[0], ends - steps])
