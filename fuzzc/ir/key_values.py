"""Listings of static keys."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Cross(Sequence[Any]):
    """Every tuple of one key from each factor, the last varying fastest. None is ever stored."""

    factors: tuple[Listing, ...]

    def __len__(self) -> int:
        return math.prod(map(len, self.factors))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return itertools.product(*self.factors)

    def __getitem__(self, at: int | slice) -> Any:
        position = range(len(self))[at]
        if isinstance(position, range):
            return tuple(map(self.__getitem__, position))
        parts = []
        for factor in reversed(self.factors):
            position, place = divmod(position, len(factor))
            parts.append(factor[place])
        return tuple(reversed(parts))


Listing = range | tuple[Any, ...] | Cross
"""Keys in order."""
