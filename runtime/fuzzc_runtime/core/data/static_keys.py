"""The static keys of a vector or a `group_by`, and finding a key's position among them."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES, as_shown
from fuzzc_runtime.core.data.text import Text

_DENSE_SPAN = 1 << 16
"""Listed whole numbers get a table if they span at most this, or a few times their number."""


class KeySet(ABC):
    """Keys in order. One that is a tuple or a record is given and taken as its scalars."""

    calendars: tuple[str | None, ...]
    """For each scalar of a key, "date" or "datetime" if it is one."""

    @property
    def width(self) -> int:
        return len(self.calendars)

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def at(self, positions: Any, scalar: int = 0) -> Array | Text:
        """One scalar of the key at each position."""

    @abstractmethod
    def shown(self, positions: Array) -> Any:
        """The keys at these positions as a caller knows them, with a new array for each scalar."""

    @abstractmethod
    def position(self, *sought: Any) -> Array:
        """Each key's position, or the number of keys where it is not among them."""

    def position_or_first(self, *sought: Any) -> Array:
        positions = self.position(*sought)
        return np.where(positions == len(self), 0, positions)

    def all_shown(self) -> Any:
        return self.shown(np.arange(len(self)))


class Keys(KeySet):
    """Scalars. With `real`, a `range` stands for the same numbers as floats.

    With `calendar`, which is "date" or "datetime", the keys are such values, as numbers or text.
    """

    def __init__(
        self, keys: range | Sequence[Any], real: bool = False, calendar: str | None = None
    ) -> None:
        if calendar is not None:
            keys = np.array(keys, CALENDAR_DTYPES[calendar]).view(np.int64).tolist()
        self.listed = keys
        self._real = real
        self.calendar, self.calendars = calendar, (calendar,)

    @staticmethod
    def from_json(listing: str, calendar: str | None = None) -> Keys:
        return Keys(json.loads(listing), calendar=calendar)

    def __len__(self) -> int:
        return len(self.listed)

    def __reduce__(self) -> tuple[type[Keys], tuple[object, ...]]:
        """Only the keys travel to a worker: what is cached may have been worked out from data."""
        return Keys, (self.listed, self._real, self.calendar)

    @cached_property
    def array(self) -> Array:
        """The keys, shared between calls: copy it before handing it out."""
        keys, dtype = self.listed, np.float64 if self._real else None
        if isinstance(keys, range) and max(abs(keys.start), abs(keys.stop)) < 2**52:
            return np.arange(keys.start, keys.stop, keys.step, dtype=np.int64).astype(
                dtype or np.int64
            )
        return np.array(keys, dtype=object if isinstance(keys[0], str) else dtype)

    @property
    def labels(self) -> Array:
        """The keys as a caller knows them, in an array that is shared too."""
        return as_shown(self.array, self.calendar)

    def shown(self, positions: Array) -> Array:
        return np.asarray(self.labels.take(positions))

    def at(self, positions: Any, scalar: int = 0) -> Array | Text:
        clamped = np.asarray(np.minimum(positions, len(self) - 1))
        if isinstance(self.listed[0], str):
            return self._text[clamped]
        return np.asarray(self.array[clamped])

    def position(self, *sought: Any) -> Array:
        (keys,) = sought
        if isinstance(keys, Text):
            return self._of_text(keys)
        keys = np.asarray(keys)
        if keys.dtype.kind == "f":
            return self._searched(keys)
        keys = keys.astype(np.int64, copy=False)
        if isinstance(self.listed, range) and self.listed.step == 1:
            return offsets_from(keys, self.listed.start, len(self))
        if self._table is None:
            return self._searched(keys)
        least, table = self._table
        return np.asarray(table.take(offsets_from(keys, least, len(table) - 1)))

    @cached_property
    def _table(self) -> tuple[int, Array] | None:
        """The least key, and the position of each number from there on."""
        keys = self.array.astype(np.int64)
        least, span = int(keys.min()), int(keys.max()) - int(keys.min()) + 1
        if span > max(_DENSE_SPAN, 8 * len(self)):
            return None
        table = np.full(span + 1, len(self), np.intp)
        table[keys - least] = np.arange(len(self))
        return least, table

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        order = np.argsort(self.array, kind="stable")
        return self.array[order], order

    def _searched(self, keys: Array) -> Array:
        ranked, order = self._sorted
        near = np.minimum(np.searchsorted(ranked, keys), len(self) - 1)
        return np.where(ranked[near] == keys, order[near], len(self))

    @cached_property
    def _text(self) -> Text:
        return Text.of(self.array.tolist())

    @cached_property
    def _distinct(self) -> tuple[Text, Array | None]:
        """The distinct strings, and the first position of each if that is not its own place."""
        codes, uniques = self._text.factorize()
        if np.array_equal(codes, np.arange(len(self))):
            return uniques, None
        return uniques, np.append(np.unique(codes, return_index=True)[1], len(self))

    def _of_text(self, keys: Text) -> Array:
        uniques, positions = self._distinct
        places = keys.places_in(uniques)
        return places if positions is None else np.asarray(positions.take(places))


def offsets_from(keys: Array, least: int, span: int) -> Array:
    """`keys - least`, or `span` if that is out of range. Unsigned, one test covers both ends."""
    shifted = np.asarray(keys - least if least else keys)
    if shifted.view(np.uint64).max(initial=0) <= span:
        return shifted
    return np.asarray(np.minimum(shifted.view(np.uint64), np.uint64(span))).view(np.int64)
