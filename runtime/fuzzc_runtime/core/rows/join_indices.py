"""A new axis of rows, each of which comes from one row of an old axis."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape


@dataclass(frozen=True)
class JoinIndices:
    """`size` new rows in each lane, in the order of their `left` rows. `item` is what each holds.

    A lane that has fewer is filled up with rows that are not `valid`. Each of those repeats a whole
    row, left row and item together, so no row holds the values of two people.
    """

    size: int
    left: Array
    item: Any
    valid: Any


class Concatenated(NamedTuple):
    """The rows of one table and then of another. On the other side each is past the end."""

    size: int
    is_left: Array
    left: Array
    right: Array


def concatenated(count: int, other_count: int) -> Concatenated:
    places = np.arange(count + other_count)
    is_left = places < count
    right = np.where(is_left, other_count, places - count)
    return Concatenated(len(places), is_left, np.minimum(places, count), right)


def repeated_rows(
    shape: Shape, rows: Array, counts: Array, starts: Array, items: Callable[[Array], Any]
) -> JoinIndices:
    """For each of the old `rows`, `counts` new ones, with the items from its start on.

    `shape` has the lanes, and then the old rows. `rows` count through all the lanes, in order.
    """
    if not (counts == 1).all():
        each = np.repeat(np.arange(len(counts)), counts)
        rows = rows.take(each)
        starts = np.arange(len(each)) + (starts - np.cumsum(counts) + counts).take(each)
    return in_lanes(shape, rows, starts, items)


def in_lanes(
    shape: Shape, left: Array, places: Array, items: Callable[[Array], Any]
) -> JoinIndices:
    """`left` counts through all the lanes."""
    *lanes, rows = shape
    if math.prod(lanes) == 1:
        own = (*lanes, len(left))
        return JoinIndices(
            own[-1], left.reshape(own), items(places.reshape(own)), np.ones(own, bool)
        )
    ends = np.searchsorted(left, np.arange(math.prod(lanes) + 1) * rows)
    totals = np.diff(ends).reshape(*lanes, 1)
    valid = np.arange(totals.max(initial=0)) < totals
    taken = np.maximum(np.cumsum(valid).reshape(valid.shape) - 1, 0)
    return JoinIndices(valid.shape[-1], left[taken] % max(1, rows), items(places[taken]), valid)
