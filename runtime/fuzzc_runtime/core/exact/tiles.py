"""Arrays that are made a tile at a time, as they or their terms are too large to hold."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.threads import run_in_parallel


class Tiles(Exact):
    """`part(span)` gives the entries in that span of `axis`, which counts from the end.

    It has this `length`, and `step` of it make one tile. Reading `values` makes the whole array.
    """

    top = math.inf

    def __init__(self, part: Callable[[slice], Exact], axis: int, length: int, step: int) -> None:
        self.part = part
        self.axis = axis
        self.spans = _spans(length, step)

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


def from_tiles(part: Callable[[slice], Array], axis: int, length: int, step: int) -> Array:
    """The whole array of machine numbers or truths, from the same arguments as `Tiles`."""
    first, *others = _spans(length, step)
    tile = part(first)
    whole = np.empty((*tile.shape[:axis], length, *tile.shape[axis:][1:]), tile.dtype)
    along = np.moveaxis(whole, axis, 0)
    along[first] = np.moveaxis(tile, axis, 0)

    def fill(span: slice) -> None:
        along[span] = np.moveaxis(part(span), axis, 0)

    run_in_parallel(partial(fill, span) for span in others)
    return whole


def _spans(length: int, step: int) -> list[slice]:
    return [slice(at, min(at + step, length)) for at in range(0, length, step)]
