"""Arrays of strings, held as codes into a dictionary so that row work stays numeric.

The dictionary may repeat a string, and may hold strings that no entry has: other people's, or those
of rows that are masked out. So it is private, and each operation's result depends on the entries'
strings alone.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.factorization import factorize, factorize_together

if TYPE_CHECKING:
    from fuzzc_runtime.core.data.text.strings import Strings

_SPARSE = 16
"""A dictionary of more strings than this to an entry is trimmed before any work on all of it."""

_MANY_MORE = 4
"""Arrow builds its hash table anew for each search, so among more strings we keep our own."""


def _comparison(compare: np.ufunc, mirrored: np.ufunc) -> Callable[[Text, Text], Any]:
    def method(self: Text, other: Text) -> Any:
        equality = compare in (np.equal, np.not_equal)
        if equality and (unequal := self._unequal_in_one_dictionary(other)) is not None:
            return unequal if compare is np.not_equal else ~unequal
        for many, one, test in (self, other, compare), (other, self, mirrored):
            if not one.shape:
                many, string = many.compacted(), one.compacted()._dictionary
                return many._dictionary.compared(test.__name__, string).take(many._codes)
        (first, second), pooled = _pooled([self.compacted(), other.compacted()])
        numbers = pooled.factorize()[0] if equality else pooled.ranks
        return compare(numbers.take(first), numbers.take(second))

    return method


@dataclass(frozen=True, eq=False, repr=False)
class Text:
    """The strings `dictionary[codes]`, for an integer array of any shape."""

    _codes: Array
    _dictionary: Strings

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
        return Text(codes, _strings_of(list(seen)))

    @staticmethod
    def blank(shape: Shape) -> Text:
        """Empty strings."""
        return Text(np.zeros(shape, np.intp), text("")._dictionary)

    @property
    def shape(self) -> Shape:
        return self._codes.shape

    @property
    def size(self) -> int:
        return self._codes.size

    def strings(self) -> Array:
        """Return a new object array of the strings."""
        few = self.compacted()
        return np.asarray(np.array(few._dictionary.tolist(), object)[few._codes], dtype=object)

    def decoded(self) -> Strings:
        """The strings in Arrow's form, with the last axis varying slowest."""
        return self._dictionary.take(self._codes.T.ravel())

    # Moving entries.

    def __getitem__(self, index: Any) -> Text:
        return self.rearranged(lambda codes: codes[index])

    def rearranged(self, move: Callable[[Array], Array]) -> Text:
        """`move` only moves or copies the entries of an array, whatever they are."""
        return Text(np.asarray(move(self._codes)), self._dictionary)

    @staticmethod
    def combined(texts: Sequence[Text], move: Callable[[list[Array]], Array]) -> Text:
        """As `rearranged`, for a `move` that takes from several arrays."""
        codes, dictionary = _pooled(texts)
        return Text(np.asarray(move(codes)), dictionary)

    @staticmethod
    def concatenated(texts: Sequence[Text], join: Callable[[list[Array]], Array]) -> Text:
        """Along the last axis, as `join` does it. Short runs of long dictionaries are decoded."""
        if _share_a_dictionary(texts) or sum(len(x._dictionary) - x.size for x in texts) <= 0:
            return Text.combined(texts, join)
        first, *others = (each.decoded() for each in texts)
        strings = first.followed_by(others)
        return Text(np.arange(len(strings)).reshape(-1, *texts[0].shape[:-1][::-1]).T, strings)

    def blanked(self, keep: Array) -> Text:
        """The empty string wherever `keep` is False."""
        dictionary, blank = self._dictionary.with_blank()
        return Text(np.where(keep, self._codes, np.intp(blank)), dictionary)

    # Functions of each string.

    def map(self, kernel: Callable[..., Any], *fixed: Hashable) -> Any:
        """`kernel(strings, *fixed)` at each entry. It gives strings, an array, or a tuple of them.

        It may be given other strings too. It must treat each on its own, and fail on none.
        """
        few = self._within_reach()
        work = partial(kernel, few._dictionary, *fixed)
        results = few._dictionary.remembered((kernel, *fixed), work)
        return _at(results, few._codes)

    @staticmethod
    def map_together(kernel: Callable[..., Any], *arguments: Any) -> Any:
        """As `map`, of texts and whole numbers that broadcast. The kernel gets them flat."""
        cases = factorize_together(x._codes if isinstance(x, Text) else x for x in arguments)
        flat = (
            x._dictionary.take(cases.uniques(x._codes))
            if isinstance(x, Text)
            else cases.uniques(np.asarray(x))
            for x in arguments
        )
        return _at(kernel(*flat), cases.codes)

    def hashes(self, seed: int) -> Array:
        """Each string's `Strings.hashes`."""
        few = self._within_reach()
        work = partial(few._dictionary.hashes, seed)
        shared = len(few._dictionary) > few.size
        hashes = few._dictionary.remembered(("hashes", seed), work) if shared else work()
        return np.asarray(hashes.take(few._codes))

    def digests(self) -> tuple[Array, Array]:
        """Each string's `Strings.digests`."""
        few = self._within_reach()
        first, second = few._dictionary.digests
        return np.asarray(first.take(few._codes)), np.asarray(second.take(few._codes))

    # Strings beside each other.

    def factorize(self) -> tuple[Array, Text]:
        """Each entry's place among the distinct strings, and those, in no particular order."""
        codes, dictionary = self._codes, self._dictionary
        if not dictionary.distinct:
            few = self.compacted()
            places, dictionary = few._dictionary.factorize()
            codes = np.asarray(places.take(few._codes))
        used = factorize(codes)
        every = used.count == len(dictionary)
        return used.codes, Text(np.arange(used.count) if every else used.uniques(codes), dictionary)

    def ranks(self) -> Array:
        """For each entry, how many of the distinct strings come before its own, by code points."""
        few = self._within_reach()
        return factorize(few._dictionary.ranks.take(few._codes)).codes

    def places_in(self, listed: Text) -> Array:
        """Each string's place among the flat and distinct `listed`, or the number of those."""
        if self._dictionary is listed._dictionary and self._dictionary.distinct:
            return np.asarray(listed._places_of_codes.take(self._codes))
        return np.asarray(self.map(_places_in, listed._entries))

    # Memory. These change no string.

    @property
    def nbytes(self) -> int:
        """Roughly the memory that it takes. Strings beyond one an entry are shared with others."""
        share = min(1, self.size / max(1, len(self._dictionary)))
        return self._codes.nbytes + int(self._dictionary.nbytes * share)

    @property
    def retained_bytes(self) -> int:
        """The memory that it keeps alive, with all that it shares."""
        return self._codes.nbytes + self._dictionary.nbytes

    def compacted(self, beside: Text | None = None) -> Text:
        """With no more strings than entries, unless the text `beside` keeps them alive anyway."""
        shared = beside is not None and beside._dictionary is self._dictionary
        return self if shared or len(self._dictionary) <= self.size else self.trimmed()

    def trimmed(self) -> Text:
        """Without the strings that no entry has."""
        used = factorize(self._codes)
        if used.count == len(self._dictionary):
            return self
        return Text(used.codes, self._dictionary.take(used.uniques(self._codes), distinct=True))

    def _within_reach(self) -> Text:
        """Trimmed only if it shares its dictionary with very many other entries.

        Short of that, work on all the dictionary is done once and remembered for the next block.
        """
        return self.trimmed() if len(self._dictionary) > _SPARSE * self.size else self

    @cached_property
    def _entries(self) -> Strings:
        return self.decoded()

    @cached_property
    def _places_of_codes(self) -> Array:
        places = np.full(len(self._dictionary), self.size)
        places[self._codes] = np.arange(self.size)
        return places

    def _unequal_in_one_dictionary(self, other: Text) -> Array | None:
        """Where the two differ, if that can be told without hashing the dictionary."""
        if self._dictionary is not other._dictionary:
            return None
        unequal = np.asarray(self._codes != other._codes)
        if self._dictionary.distinct:
            return unequal
        if self.shape != other.shape or np.count_nonzero(unequal) > len(self._dictionary):
            return None
        doubtful = unequal.copy()
        unequal[doubtful] = ~self[doubtful].decoded().equal_to(other[doubtful].decoded())
        return unequal


def _share_a_dictionary(texts: Sequence[Text]) -> bool:
    return all(each._dictionary is texts[0]._dictionary for each in texts)


def _pooled(texts: Sequence[Text]) -> tuple[list[Array], Strings]:
    """The codes of each text in one dictionary, and that. Nothing is hashed."""
    if _share_a_dictionary(texts):
        return [each._codes for each in texts], texts[0]._dictionary
    first, *others = parts = [each.compacted() for each in texts]
    starts = np.cumsum([0, *(len(part._dictionary) for part in parts[:-1])])
    codes = [np.asarray(part._codes + at) for part, at in zip(parts, starts, strict=True)]
    return codes, first._dictionary.followed_by([part._dictionary for part in others])


def _at(results: Any, places: Array) -> Any:
    """Flat results, moved to the entries that they are for."""
    if isinstance(results, tuple):
        return tuple(_at(part, places) for part in results)
    if isinstance(results, np.ndarray):
        return np.asarray(results.take(places))
    return Text(places, results)


def _places_in(sought: Strings, listed: Strings) -> Array:
    from fuzzc_runtime.core.data.text.global_dictionary import finder

    if len(listed) <= _MANY_MORE * len(sought) + 1024:
        return sought.places_in(listed)
    return listed.remembered("finder", partial(finder, listed))(sought)


def _strings_of(strings: Sequence[str]) -> Strings:
    """Only a program that has text imports Arrow."""
    from fuzzc_runtime.core.data.text.strings import Strings

    return Strings.of(strings)


@lru_cache(maxsize=1024)
def text(string: str) -> Text:
    """One string."""
    return Text(np.zeros((), np.intp), _strings_of([string]))
