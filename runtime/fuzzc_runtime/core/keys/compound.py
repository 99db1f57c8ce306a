"""Keys that are tuples or records. They are held, and looked for, as one array for each scalar."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.static_keys import KeySet
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.rows.matching import KeyIndex


class KeyRows:
    """Distinct keys, as the rows of flat arrays. NaN is a key like any other."""

    def __init__(self, parts: Sequence[Any]) -> None:
        self.parts = parts
        self.size: int = parts[0].shape[0]

    def __reduce__(self) -> tuple[type[KeyRows], tuple[object, ...]]:
        return KeyRows, (self.parts,)

    def position(self, *sought: Any) -> Array:
        """Each key's row, or the number of rows where it has none."""
        index, rows = self._index
        parts, possible = list(sought), np.True_
        for at, (own, part) in enumerate(zip(self.parts, sought, strict=True)):
            if _is_real(part) and not _is_real(own):
                parts[at] = np.asarray(part).astype(np.int64)
                possible = possible & (parts[at] == part) & (part < 2.0**63)
        found = np.asarray(rows.take(index.codes_of(parts)))
        return found if possible is np.True_ else np.where(possible, found, self.size)

    @cached_property
    def _index(self) -> tuple[KeyIndex, Array]:
        """The index, and the row that has each of its codes."""
        index = KeyIndex(self.size, True, *self.parts)
        return index, np.append(index.entries, self.size)


def _is_real(part: Any) -> bool:
    return not isinstance(part, Text) and np.asarray(part).dtype.kind == "f"


class _Compound(KeySet):
    def __init__(self, parts: Sequence[KeySet] | Mapping[str, KeySet]) -> None:
        self._given = parts
        self._parts = list(parts.values() if isinstance(parts, Mapping) else parts)
        self._locations = [
            (at, x) for at, part in enumerate(self._parts) for x in range(part.width)
        ]
        """For each scalar, the part that it lies in, and its place among that part's scalars."""
        self.calendars = tuple(kind for part in self._parts for kind in part.calendars)

    def __reduce__(self) -> tuple[type[_Compound], tuple[object, ...]]:
        return type(self), (self._given,)

    @abstractmethod
    def _within(self, part: int, positions: Any) -> Any:
        """The positions among the keys of one part."""

    def at(self, positions: Any, scalar: int = 0) -> Array | Text:
        part, inner = self._locations[scalar]
        clamped = np.minimum(positions, len(self) - 1)
        return self._parts[part].at(self._within(part, clamped), inner)

    def shown(self, positions: Array) -> Any:
        each = [part.shown(self._within(at, positions)) for at, part in enumerate(self._parts)]
        named = isinstance(self._given, Mapping)
        return dict(zip(self._given, each, strict=True)) if named else tuple(each)


class Cross(_Compound):
    """Every tuple of one key from each part, the last varying fastest."""

    def __len__(self) -> int:
        return math.prod(map(len, self._parts))

    def _within(self, part: int, positions: Any) -> Any:
        return positions // math.prod(map(len, self._parts[part + 1 :])) % len(self._parts[part])

    def position(self, *sought: Any) -> Array:
        scalars = iter(sought)
        position: Any = 0
        listed: Any = True
        for part in self._parts:
            place = part.position(*(next(scalars) for _ in range(part.width)))
            position, listed = position * len(part) + place, listed & (place < len(part))
        return np.where(listed, position, len(self))


class Zip(_Compound):
    """Tuples or records, from a list for each part. One such list may repeat itself."""

    def __len__(self) -> int:
        return len(self._parts[0])

    def _within(self, part: int, positions: Any) -> Any:
        return positions

    def position(self, *sought: Any) -> Array:
        return self._rows.position(*sought)

    @cached_property
    def _rows(self) -> KeyRows:
        return KeyRows([self.at(np.arange(len(self)), scalar) for scalar in range(self.width)])
