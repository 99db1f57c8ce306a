"""A list of strings in Arrow's buffers. Only a program that has text imports this, and Arrow."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import from_numpy, layout, to_numpy, validity
from fuzzc_runtime.core.data.text.digests import digests, quick_hashes
from fuzzc_runtime.core.data.text.unicode import all_composed

T = TypeVar("T")

_MOST_REMEMBERED = 16
_MANY = 256


@dataclass(frozen=True, eq=False)
class Strings:
    """Composed strings, in a `large_string` array without nulls.

    Half of a surrogate pair, which a Python string may hold, is encoded as any other character.
    `distinct` promises that no string is repeated.
    """

    arrow: Any
    distinct: bool = False
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(strings: Sequence[str]) -> Strings:
        """Python's strings, composed."""
        whole = "".join(strings)
        parts = strings if whole.isascii() else [utf8(string) for string in strings]
        offsets = np.zeros(len(parts) + 1, np.int64)
        np.cumsum(np.fromiter(map(len, parts), np.int64, len(parts)), out=offsets[1:])
        return Strings.composing(from_bytes(np.frombuffer(utf8(whole), np.uint8), offsets))

    @staticmethod
    def composing(strings: Any, distinct: bool = False) -> Strings:
        """An Arrow array of valid strings without nulls, composed."""
        given = Strings(strings.cast(pa.large_string()), distinct)
        changed = all_composed(*given.layout())
        return given if changed is None else Strings(from_bytes(*changed))

    def __len__(self) -> int:
        return len(self.arrow)

    def __reduce__(self) -> tuple[type[Strings], tuple[Any, bool]]:
        return Strings, (self.arrow, self.distinct)

    @property
    def nbytes(self) -> int:
        return int(self.arrow.nbytes)

    @property
    def sizes(self) -> Array:
        """The bytes in each string."""
        return np.diff(self.layout()[1])

    def layout(self) -> tuple[Array, Array]:
        """The bytes of all the strings, and the offsets at which each starts and ends."""
        return layout(self.arrow)

    def tolist(self) -> list[str]:
        try:
            return list(self.arrow.to_pylist())
        except UnicodeDecodeError:
            encoded = self.arrow.view(pa.large_binary()).to_pylist()
            return [string.decode("utf-8", "surrogatepass") for string in encoded]

    def take(self, places: Array, distinct: bool = False) -> Strings:
        """The strings at flat `places`. `distinct` says that no place is repeated."""
        if len(places) < _MANY or (rows := self.remembered("even", self._even)) is None:
            return Strings(self.arrow.take(from_numpy(places)), distinct and self.distinct)
        offsets = np.arange(0, (len(places) + 1) * rows.itemsize, rows.itemsize)
        taken = from_bytes(rows.take(places).view(np.uint8), offsets)
        return Strings(taken, distinct and self.distinct)

    def _even(self) -> Array | None:
        """Strings of one length, as ids often are, in an array that NumPy takes from far sooner."""
        octets, offsets = self.layout()
        length = int(offsets[:2][-1])
        even = length and len(octets) == length * len(self) and (np.diff(offsets) == length).all()
        return octets.view(f"V{length}") if even else None

    def followed_by(self, others: Sequence[Strings]) -> Strings:
        if not others:
            return self
        return Strings(pa.concat_arrays([each.arrow for each in (self, *others)]))

    def with_blank(self) -> tuple[Strings, int]:
        """These, with the empty string added if they lack it, and its place."""
        if len(blanks := self.remembered("blanks", lambda: np.flatnonzero(self.sizes == 0)[:1])):
            return self, int(blanks[0])
        return self.remembered("with blank", self._with_one_more), len(self)

    def _with_one_more(self) -> Strings:
        octets, offsets = self.layout()
        return Strings(from_bytes(octets, np.append(offsets, offsets[-1])), self.distinct)

    def factorize(self) -> tuple[Array, Strings]:
        """Each string's place among the distinct ones, and those."""
        if self.distinct or not len(self):
            return np.arange(len(self)), self
        encoded = self.arrow.dictionary_encode()
        return to_numpy(encoded.indices), Strings(encoded.dictionary, distinct=True)

    def places_in(self, listed: Strings) -> Array:
        """Each string's first place in `listed`, or the length of that if it has none."""
        found = pc.index_in(self.arrow, value_set=listed.arrow)
        places, known = to_numpy(found).astype(np.intp), validity(found)
        return places if known is None else np.where(known, places, len(listed))

    def compared(self, comparison: str, one: Strings) -> Array:
        """Each string against a single one, by Arrow's function of this name."""
        return to_numpy(pc.call_function(comparison, [self.arrow, one.arrow[0]]))

    def equal_to(self, others: Strings) -> Array:
        """Each string against the one in its place."""
        return to_numpy(pc.equal(self.arrow, others.arrow))

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """The blocks of a batch share a dictionary, so work on it is done for the first alone."""
        if key in self._known:
            return cast(T, self._known[key])
        result = work()
        if len(self._known) < _MOST_REMEMBERED:
            self._known[key] = result
        return result

    @property
    def ranks(self) -> Array:
        """Whole numbers that compare as the strings do, by their code points."""
        return self.remembered("ranks", self._ranked)

    def _ranked(self) -> Array:
        places, distinct = self.factorize()
        ranks = np.empty(len(distinct), np.int64)
        ranks[to_numpy(pc.array_sort_indices(distinct.arrow))] = np.arange(len(distinct))
        return np.asarray(ranks[places])

    @property
    def digests(self) -> Array:
        """Two uint64 for each string, on the first axis, that depend on it alone."""
        return self.remembered("digests", lambda: digests(*self.layout()))

    def hashes(self, seed: int) -> Array:
        """A uint64 for each string, far sooner than `digests`. Different strings may share one."""
        return quick_hashes(*self.layout(), seed)


def from_bytes(octets: Array, offsets: Array) -> Any:
    """The Arrow array of strings with this `Strings.layout`."""
    buffers = [None, pa.py_buffer(offsets.astype(np.int64, copy=False)), pa.py_buffer(octets)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def utf8(string: str) -> bytes:
    return string.encode("utf-8", "surrogatepass")
