"""Window functions. A partition is one person's rows in one group.

Arguments broadcast, with rows on the last axis. Along the other axes, the lanes, nothing is shared.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.factorization import factorize
from fuzzc_runtime.core.data.ordering import (
    SCATTER,
    as_high_bits,
    ascending,
    mixed,
    order_by,
    starts_of_runs,
)
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people.row_keys import ordinals


def partition_by(partition: Array, key: Any) -> Array:
    """Each partition split by `key`. Each lane numbers them from 0, by partition and then key."""
    shape, flat, keys = flattened(partition, ordinals(key))
    codes = factorize(keys, flat).codes.reshape(shape)
    return codes - codes.min(axis=-1, keepdims=True) if len(shape) > 1 and codes.size else codes


def partition_count(partition: Array) -> int:
    """How many partitions there are. It is at least 1, so that one can always be indexed."""
    return int(partition.max(initial=0)) + 1


def of_partition(partition: Array, values: Array, count: int) -> Array:
    """For each partition, the value that all its rows share."""
    partition, values = np.broadcast_arrays(partition, values)
    result = np.zeros((*partition.shape[:-1], count), values.dtype)
    np.put_along_axis(result, partition, values, axis=-1)
    return result


def representatives(partition: Array, keep: Any) -> Array:
    """One of the kept rows of each partition."""
    shape, flat, keep = flattened(partition, keep)
    return _marked(shape, _one_of_each(flat, keep))


def bound(partition: Array, keep: Any, row_hash: Array, most: int, salt: int) -> Array:
    """At most `most` of the kept rows of each partition."""
    everywhere = np.all(keep)
    shape, flat, keep, row_hash = flattened(partition, keep, row_hash)
    if everywhere and ascending(flat):
        return _evenly(flat, row_hash, most, salt).reshape(shape)
    rows = np.flatnonzero(keep)
    if not ascending(flat):
        rows = rows.take(order_by(flat.take(rows), None))
    return _marked(shape, rows[_evenly(flat.take(rows), row_hash.take(rows), most, salt)])


def bound_keys(
    partition: Array, part: Array, keep: Any, row_hash: Array, most: int, salt: int
) -> Array:
    """The kept rows of at most `most` of the parts that each partition was split into."""
    shape, flat, keep, row_hash, _ = flattened(partition, keep, row_hash, part)
    parts = flattened(np.broadcast_to(part, shape))[1]
    rows = _one_of_each(parts, keep)
    chosen = np.zeros(partition_count(parts), bool)
    chosen[parts.take(rows)] = _evenly(flat.take(rows), row_hash.take(rows), most, salt)
    return np.asarray(keep & chosen.take(parts)).reshape(shape)


def top_k(partition: Array, keep: Any, key: Any, most: int, descending: bool) -> Array:
    """The `most` kept rows of each partition with the least or greatest key. NaN comes last."""
    if descending:
        floats = not isinstance(key, Text) and np.asarray(key).dtype.kind == "f"
        key = np.negative(key) if floats else ~ordinals(key)
    shape, flat, keep, keys = flattened(partition, keep, ordinals(key))
    rows = np.flatnonzero(keep)
    rows = rows.take(order_by(flat.take(rows), as_high_bits(keys.take(rows))))
    return _marked(shape, rows[places_in_runs(flat.take(rows)) < most])


def ranks(partition: Array, keep: Any) -> Array:
    """Each kept row's place among the kept rows of its partition."""
    shape, flat, keep = flattened(partition, keep)
    rows = np.flatnonzero(keep)
    rows = rows.take(order_by(flat.take(rows), None))
    result = np.zeros(shape, np.int64)
    result.reshape(-1)[rows] = places_in_runs(flat.take(rows))
    return result


def places_in_runs(partition: Array) -> Array:
    places = np.arange(partition.size)
    return np.asarray(places - np.maximum.accumulate(places * starts_of_runs(partition)))


def _evenly(partition: Array, row_hash: Array, most: int, salt: int) -> Array:
    """`most` evenly spaced entries of each run of `partition`, or all of a shorter run.

    Entry i of n is kept if (i * most + u) mod n < most, for a u that is a hash of the person. As u
    ranges over its n values every entry is kept `most` times, so none is favoured, not even where
    a person has equal rows. The `salt` makes successive choices for one person independent.
    """
    most = min(most, partition.size)
    starts = np.flatnonzero(starts_of_runs(partition))
    sizes = np.diff(starts, append=partition.size)
    if not len(long := np.flatnonzero(sizes > most)):
        return np.ones(partition.size, bool)
    kept, starts, sizes = np.repeat(sizes <= most, sizes), starts.take(long), sizes.take(long)
    hashes = mixed(row_hash.take(starts).view(np.uint64) + np.uint64(salt + 1) * SCATTER)
    offsets = (hashes % sizes.view(np.uint64)).view(np.int64)
    # Those are the first i at which i * most + u reaches each of `most` multiples of n.
    multiples = np.arange(most)[:, None] * sizes + (offsets >= most) * sizes
    kept[starts - (offsets - multiples) // most] = True
    return kept


def flattened(partition: Array, *others: Any) -> tuple[Any, ...]:
    """The common shape, and each argument flat, with no two lanes sharing a partition's number."""
    partition, *arrays = np.broadcast_arrays(partition, *others)
    *lanes, _ = shape = partition.shape
    if math.prod(lanes) > 1:
        partition = partition + np.arange(math.prod(lanes)).reshape(*lanes, 1) * partition_count(
            partition
        )
    return shape, partition.reshape(-1), *(array.reshape(-1) for array in arrays)


def _one_of_each(partition: Array, keep: Array) -> Array:
    """A kept row of each partition that has one, in order of partition."""
    rows = np.flatnonzero(keep)
    chosen = np.full(partition_count(partition), -1)
    chosen[partition.take(rows)] = rows
    return chosen[chosen >= 0]


def _marked(shape: Shape, rows: Array) -> Array:
    marks = np.zeros(shape, bool)
    marks.reshape(-1)[rows] = True
    return marks
