"""Arrays of strings, held as codes into a list of words so that row work stays numeric."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzc_runtime.data.array_types import Array, Shape

if TYPE_CHECKING:
    from fuzzc_runtime.data.words import Words

_SPARSE = 16
"""With this many words to an entry, it is quicker to sort the entries than to visit each word."""


def _comparison(compare: np.ufunc, mirrored: np.ufunc) -> Callable[[Text, Text], Any]:
    def method(self: Text, other: Text) -> Any:
        left, right = self.compacted(), other.compacted()
        if right.codes.ndim == 0:
            return left.words.compared(compare.__name__, right.words).take(left.codes)
        if left.codes.ndim == 0:
            return right.words.compared(mirrored.__name__, left.words).take(right.codes)
        (first, second), words = Text.sharing_words([left, right])
        if compare in (np.equal, np.not_equal):
            return compare(first, second)
        return compare(words.ranks[first], words.ranks[second])

    return method


@dataclass(frozen=True, eq=False)
class Text:
    """The strings `words[codes]`.

    `codes` is an integer array of any shape. `words` may repeat a word, and may hold words that no
    code names.
    """

    codes: Array
    words: Words

    __eq__ = _comparison(np.equal, np.equal)  # type: ignore[assignment]
    __ne__ = _comparison(np.not_equal, np.not_equal)  # type: ignore[assignment]
    __lt__ = _comparison(np.less, np.greater)
    __le__ = _comparison(np.less_equal, np.greater_equal)
    __gt__ = _comparison(np.greater, np.less)
    __ge__ = _comparison(np.greater_equal, np.less_equal)

    @staticmethod
    def of(strings: Iterable[str]) -> Text:
        """Encode a flat run of strings, without running a line of Python for each."""
        seen: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(seen.__getitem__, strings), np.intp)
        return Text(codes, words_of(list(seen)))

    @staticmethod
    def blank(shape: Shape) -> Text:
        """Empty strings."""
        return Text(np.zeros(shape, np.intp), text("").words)

    @staticmethod
    def pooling_words(texts: Sequence[Text]) -> tuple[list[Array], Words]:
        """The codes of each text in one list of words, and that list. Nothing is hashed."""
        if all(each.words is texts[0].words for each in texts):
            return [each.codes for each in texts], texts[0].words
        first, *others = parts = [each.compacted() for each in texts]
        starts = np.cumsum([0, *(len(part.words) for part in parts[:-1])])
        codes = [np.asarray(part.codes + at) for part, at in zip(parts, starts, strict=True)]
        return codes, first.words.followed_by([part.words for part in others])

    @staticmethod
    def sharing_words(texts: Sequence[Text]) -> tuple[list[Array], Words]:
        """The codes of each text in one list of distinct words, and that list."""
        first, *others = lists = list(dict.fromkeys(each.words for each in texts))
        if first.distinct and not others:
            return [each.codes for each in texts], first
        places, words = first.encoded(others)
        ends = np.cumsum([len(listed) for listed in lists])
        recoded = dict(zip(lists, np.split(places, ends[:-1]), strict=True))
        return [np.asarray(recoded[each.words].take(each.codes)) for each in texts], words

    @property
    def shape(self) -> Shape:
        return self.codes.shape

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes. Words beyond one an entry are shared with others."""
        share = min(1, self.codes.size / max(1, len(self.words)))
        return self.codes.nbytes + int(self.words.nbytes * share)

    def __getitem__(self, index: Any) -> Text:
        return self.rearranged(lambda codes: codes[index])

    def rearranged(self, move: Callable[[Array], Array]) -> Text:
        return Text(np.asarray(move(self.codes)), self.words)

    def strings(self) -> Array:
        """Return a new object array of the strings."""
        few = self.compacted()
        return np.asarray(np.array(few.words.tolist(), object)[few.codes], dtype=object)

    def compacted(self) -> Text:
        """The same strings, with no more words than entries, so that work on each word is cheap."""
        return self if len(self.words) <= self.codes.size else self.trimmed()

    def trimmed(self) -> Text:
        """The same strings, without the words that no code names."""
        used, codes = renumbered(self.codes, len(self.words))
        return Text(codes, self.words.take(used, distinct=True))

    def within_reach(self) -> Text:
        """The same strings, trimmed only if they share their words with very many others.

        Short of that, work on all the words is done once and remembered for the next block.
        """
        return self.trimmed() if len(self.words) > _SPARSE * self.codes.size else self

    def spelled_out(self) -> Words:
        """A word for each entry, with the last axis varying slowest."""
        return self.words.take(self.codes.T.ravel())

    def hashes(self, seed: int) -> Array:
        """Each string's `Words.hashes`."""
        few = self.within_reach()
        work = partial(few.words.hashes, seed)
        shared = len(few.words) > few.codes.size
        hashes = few.words.remembered(("hashes", seed), work) if shared else work()
        return np.asarray(hashes.take(few.codes))

    def ranks(self) -> Array:
        """Whole numbers that compare as the strings do."""
        few = self.within_reach()
        return np.asarray(few.words.ranks.take(few.codes))


def renumbered(codes: Array, count: int) -> tuple[Array, Array]:
    """Those of `count` codes that occur, in order, and the place there of each of `codes`."""
    if count > _SPARSE * codes.size:
        used, places = np.unique(codes, return_inverse=True)
        return used, places.reshape(codes.shape)
    named = np.zeros(count, bool)
    named[codes] = True
    used, places = np.flatnonzero(named), np.empty(count, np.intp)
    places[used] = np.arange(len(used))
    return used, np.asarray(places.take(codes))


def words_of(strings: Sequence[str]) -> Words:
    """`Words.of`, for those that must not import Arrow until there is text."""
    from fuzzc_runtime.data.words import Words

    return Words.of(strings)


@lru_cache(maxsize=1024)
def text(word: str) -> Text:
    """One string."""
    return Text(np.zeros((), np.intp), words_of([word]))
