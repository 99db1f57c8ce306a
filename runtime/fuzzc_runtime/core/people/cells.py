"""Operations across the rows of each *cell*: one person's rows in one group.

Arguments broadcast, with rows on the last axis. Along the other axes, the lanes, nothing is shared.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.factorization import factorize
from fuzzc_runtime.core.data.ordering import SCATTER, as_high_bits, mixed, order_by, starts_of_runs
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people.row_keys import ordinals


def cells(cell: Array, key: Any) -> Array:
    """Each cell split by `key`. In each lane they are numbered from 0, in order of cell and key."""
    shape, flat, keys = _flattened(cell, ordinals(key))
    codes = factorize(keys, flat).codes.reshape(shape)
    return codes - codes.min(axis=-1, keepdims=True) if len(shape) > 1 and codes.size else codes


def cell_count(cell: Array) -> int:
    """How many cells there are. It is at least 1, so that a cell can always be indexed."""
    return int(cell.max(initial=0)) + 1


def of_cell(cell: Array, values: Array, count: int) -> Array:
    """For each cell, the value that all its rows share."""
    cell, values = np.broadcast_arrays(cell, values)
    result = np.zeros((*cell.shape[:-1], count), values.dtype)
    np.put_along_axis(result, cell, values, axis=-1)
    return result


def leaders(cell: Array, keep: Any) -> Array:
    """One of the kept rows of each cell."""
    shape, flat, keep = _flattened(cell, keep)
    return _marked(shape, _one_of_each(flat, keep))


def bound(cell: Array, keep: Any, tag: Array, most: int, salt: int) -> Array:
    """At most `most` of the kept rows of each cell."""
    everywhere = np.all(keep)
    shape, flat, keep, tag = _flattened(cell, keep, tag)
    if everywhere and _ascending(flat):
        return _evenly(flat, tag, most, salt).reshape(shape)
    rows = np.flatnonzero(keep)
    if not _ascending(flat):
        rows = rows.take(order_by(flat.take(rows), None))
    return _marked(shape, rows[_evenly(flat.take(rows), tag.take(rows), most, salt)])


def bound_keys(cell: Array, part: Array, keep: Any, tag: Array, most: int, salt: int) -> Array:
    """The kept rows of at most `most` of the parts that `cells` split each cell into."""
    shape, flat, keep, tag, _ = _flattened(cell, keep, tag, part)
    parts = _flattened(np.broadcast_to(part, shape))[1]
    rows = _one_of_each(parts, keep)
    chosen = np.zeros(cell_count(parts), bool)
    chosen[parts.take(rows)] = _evenly(flat.take(rows), tag.take(rows), most, salt)
    return np.asarray(keep & chosen.take(parts)).reshape(shape)


def firsts(cell: Array, keep: Any, key: Any, most: int, descending: bool) -> Array:
    """The `most` kept rows of each cell with the least key, or the greatest. NaN comes last."""
    if descending:
        floats = not isinstance(key, Text) and np.asarray(key).dtype.kind == "f"
        key = np.negative(key) if floats else ~ordinals(key)
    shape, flat, keep, keys = _flattened(cell, keep, ordinals(key))
    rows = np.flatnonzero(keep)
    rows = rows.take(order_by(flat.take(rows), as_high_bits(keys.take(rows))))
    return _marked(shape, rows[_places_in_runs(flat.take(rows)) < most])


def ranks(cell: Array, keep: Any) -> Array:
    """Each kept row's place among the kept rows of its cell."""
    shape, flat, keep = _flattened(cell, keep)
    rows = np.flatnonzero(keep)
    rows = rows.take(order_by(flat.take(rows), None))
    result = np.zeros(shape, np.int64)
    result.reshape(-1)[rows] = _places_in_runs(flat.take(rows))
    return result


def _places_in_runs(cell: Array) -> Array:
    places = np.arange(cell.size)
    return np.asarray(places - np.maximum.accumulate(places * starts_of_runs(cell)))


def _evenly(cell: Array, tag: Array, most: int, salt: int) -> Array:
    """`most` evenly spaced entries of each run of `cell`, or all of a shorter run.

    Entry i of n is kept if (i * most + u) mod n < most, for a u that is a hash of the person. As u
    ranges over its n values every entry is kept `most` times, so none is favoured, not even where
    a person has equal rows. The `salt` makes successive choices for one person independent.
    """
    most = min(most, cell.size)
    starts = np.flatnonzero(starts_of_runs(cell))
    sizes = np.diff(starts, append=cell.size)
    if not len(long := np.flatnonzero(sizes > most)):
        return np.ones(cell.size, bool)
    kept, starts, sizes = np.repeat(sizes <= most, sizes), starts.take(long), sizes.take(long)
    hashes = mixed(tag.take(starts).view(np.uint64) + np.uint64(salt + 1) * SCATTER)
    offsets = (hashes % sizes.view(np.uint64)).view(np.int64)
    # Those are the first i at which i * most + u reaches each of `most` multiples of n.
    multiples = np.arange(most)[:, None] * sizes + (offsets >= most) * sizes
    kept[starts - (offsets - multiples) // most] = True
    return kept


def _flattened(cell: Array, *others: Any) -> tuple[Any, ...]:
    """The common shape, and each argument flat, with no two lanes sharing a cell's number."""
    cell, *arrays = np.broadcast_arrays(cell, *others)
    *lanes, _ = shape = cell.shape
    if math.prod(lanes) > 1:
        cell = cell + np.arange(math.prod(lanes)).reshape(*lanes, 1) * cell_count(cell)
    return shape, cell.reshape(-1), *(array.reshape(-1) for array in arrays)


def _one_of_each(cell: Array, keep: Array) -> Array:
    """A kept row of each cell that has one, in order of cell."""
    rows = np.flatnonzero(keep)
    chosen = np.full(cell_count(cell), -1)
    chosen[cell.take(rows)] = rows
    return chosen[chosen >= 0]


def _marked(shape: Shape, rows: Array) -> Array:
    marks = np.zeros(shape, bool)
    marks.reshape(-1)[rows] = True
    return marks


def _ascending(numbers: Array) -> bool:
    return bool((numbers[1:] >= numbers[:-1]).all())
