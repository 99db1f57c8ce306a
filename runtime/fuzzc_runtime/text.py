"""Arrays of strings, held as codes into a list of words so that row work stays numeric."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fuzzc_runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Text:
    """The strings `words[codes]`.

    `codes` is an integer array of any shape. `words` is a flat object array of `str`; it may
    repeat a word, and may hold words that no code names.
    """

    codes: Array
    words: Array

    @staticmethod
    def of(strings: Iterable[str]) -> Text:
        """Encode a flat run of strings."""
        seen: dict[str, int] = {}
        codes = np.fromiter((seen.setdefault(word, len(seen)) for word in strings), np.intp)
        return Text(codes, np.array(list(seen), dtype=object))

    def strings(self) -> Array:
        """Return a new object array of the strings."""
        return np.asarray(self.words[self.codes], dtype=object)
