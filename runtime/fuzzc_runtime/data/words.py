"""A list of strings in Arrow's buffers. Only a program that has text imports this, and Arrow."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.arrow_buffers import from_numpy, layout, to_numpy, validity
from fuzzc_runtime.data.digests import digests, quick_hashes
from fuzzc_runtime.data.unicode import all_composed

T = TypeVar("T")

_MOST_REMEMBERED = 16
_MANY = 256


@dataclass(frozen=True, eq=False)
class Words:
    """Composed strings, in a `large_string` array without nulls.

    Half of a surrogate pair, which a Python string may hold, is encoded as any other character.
    `distinct` promises that no word is repeated.
    """

    arrow: Any
    distinct: bool = False
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(strings: Sequence[str]) -> Words:
        """Python's strings, composed."""
        whole = "".join(strings)
        parts = strings if whole.isascii() else [utf8(string) for string in strings]
        offsets = np.zeros(len(parts) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, parts), np.int64, len(parts)), out=offsets[1:])
        return Words.composing(from_bytes(np.frombuffer(utf8(whole), np.uint8), offsets))

    @staticmethod
    def composing(strings: Any, distinct: bool = False) -> Words:
        """An Arrow array of valid strings without nulls, composed."""
        words = Words(strings.cast(pa.large_string()), distinct)
        changed = all_composed(*words.layout())
        return words if changed is None else Words(from_bytes(*changed))

    def __len__(self) -> int:
        return len(self.arrow)

    def __reduce__(self) -> tuple[type[Words], tuple[Any, bool]]:
        return Words, (self.arrow, self.distinct)

    @property
    def nbytes(self) -> int:
        return int(self.arrow.nbytes)

    @property
    def sizes(self) -> Array:
        """The bytes in each word."""
        return np.diff(self.layout()[1])

    def layout(self) -> tuple[Array, Array]:
        """The bytes of all the words, and the offsets among them at which each starts and ends."""
        return layout(self.arrow)

    def tolist(self) -> list[str]:
        try:
            return list(self.arrow.to_pylist())
        except UnicodeDecodeError:
            encoded = self.arrow.view(pa.large_binary()).to_pylist()
            return [word.decode("utf-8", "surrogatepass") for word in encoded]

    def take(self, places: Array, distinct: bool = False) -> Words:
        """The words at flat `places`. `distinct` says that no place is repeated."""
        if len(places) < _MANY or (rows := self.remembered("even", self._even)) is None:
            return Words(self.arrow.take(from_numpy(places)), distinct and self.distinct)
        offsets = np.arange(0, (len(places) + 1) * rows.itemsize, rows.itemsize)
        taken = from_bytes(rows.take(places).view(np.uint8), offsets)
        return Words(taken, distinct and self.distinct)

    def _even(self) -> Array | None:
        """Words of one length, as ids often are, in an array that NumPy takes from far sooner."""
        octets, offsets = self.layout()
        length = int(offsets[:2][-1])
        even = length and len(octets) == length * len(self) and (np.diff(offsets) == length).all()
        return octets.view(f"V{length}") if even else None

    def followed_by(self, others: Sequence[Words]) -> Words:
        if not others:
            return self
        return Words(pa.concat_arrays([words.arrow for words in (self, *others)]))

    def encoded(self, others: Sequence[Words] = ()) -> tuple[Array, Words]:
        """The distinct words of these lists, and before them the place there of each word."""
        if not others and (self.distinct or not len(self)):
            return np.arange(len(self)), self
        lists = pa.chunked_array([words.arrow for words in (self, *others)])
        chunks = lists.dictionary_encode().chunks or [self.arrow.dictionary_encode()]
        places = np.concatenate([to_numpy(chunk.indices) for chunk in chunks])
        return places, Words(chunks[-1].dictionary, distinct=True)

    def places_in(self, listed: Words) -> Array:
        """Each word's first place in `listed`, or the length of that if it has none."""
        found = pc.index_in(self.arrow, value_set=listed.arrow)
        places, known = to_numpy(found).astype(np.intp), validity(found)
        return places if known is None else np.where(known, places, len(listed))

    def compared(self, comparison: str, one: Words) -> Array:
        """Each word against a single one, by Arrow's function of this name."""
        return to_numpy(pc.call_function(comparison, [self.arrow, one.arrow[0]]))

    def equal_to(self, others: Words) -> Array:
        """Each word against the one in its place."""
        return to_numpy(pc.equal(self.arrow, others.arrow))

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """The blocks of a batch share their words, so work on those is done for the first alone."""
        if key in self._known:
            return cast(T, self._known[key])
        result = work()
        if len(self._known) < _MOST_REMEMBERED:
            self._known[key] = result
        return result

    @property
    def ranks(self) -> Array:
        """Whole numbers that compare as the words do, by their code points."""
        return self.remembered("ranks", self._ranked)

    def _ranked(self) -> Array:
        places, distinct = self.encoded()
        ranks = np.empty(len(distinct), np.int64)
        ranks[to_numpy(pc.array_sort_indices(distinct.arrow))] = np.arange(len(distinct))
        return np.asarray(ranks[places])

    @property
    def digests(self) -> Array:
        """Two uint64 for each word, on the first axis, that depend on it alone."""
        return self.remembered("digests", lambda: digests(*self.layout()))

    def hashes(self, seed: int) -> Array:
        """A uint64 for each word, far sooner than `digests`. Different words may share one."""
        return quick_hashes(*self.layout(), seed)


def from_bytes(octets: Array, offsets: Array) -> Any:
    """The Arrow array of strings with this `Words.layout`."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int64, copy=False)), pa.py_buffer(octets)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def utf8(string: str) -> bytes:
    return string.encode("utf-8", "surrogatepass")
