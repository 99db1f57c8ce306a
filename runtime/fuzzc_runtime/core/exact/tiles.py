"""An exact array too large to hold, that is worked out a tile at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.rationals import Exact


class Tiles(Exact):
    """`part(span)` gives the entries in that span of `axis`, which counts from the end.

    It has this `length`, and `step` of it make one tile. Reading `values` makes the whole array.
    """

    top = math.inf

    def __init__(self, part: Callable[[slice], Exact], axis: int, length: int, step: int) -> None:
        self.part = part
        self.axis = axis
        self.spans = [slice(at, min(at + step, length)) for at in range(0, length, step)]

    @cached_property
    def _whole(self) -> Exact:
        return self.part(slice(0, self.spans[-1].stop))

    @property
    def values(self) -> Array:  # type: ignore[override]
        return self._whole.values

    @property
    def unit(self) -> Fraction:  # type: ignore[override]
        return self._whole.unit

    def within(self, span: slice) -> Any:
        """The index of a tile in an array that has all its axes but the last."""
        return (..., span, *[slice(None)] * (-self.axis - 2))
