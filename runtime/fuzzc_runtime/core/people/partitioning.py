"""Hash-partitioning rows by one column, in memory, on disk and between Dask's workers.

A row's bucket depends on the value in that column alone. So rows with one id or key meet in one
bucket, whichever batch or table they came from, and however their text is encoded.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.ordering import SCATTER
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.people.row_keys import value_words

_HALF = np.uint64(32)
_SHORT = 1 << 13


class PartitionedBatch(NamedTuple):
    """A batch in order of bucket. Bucket `b` runs from `edges[b]` to `edges[b + 1]`."""

    rows: Rows
    edges: list[int]

    def buckets(self, span: range) -> Rows:
        return self.rows.between(self.edges[span.start], self.edges[span.stop])


def buckets_of(
    rows: Rows, by: Path, level: int, count: int, spare: Sequence[int] | None = None
) -> Array:
    """Which of `count` buckets each row goes to. Each `level` has a hash of its own.

    The first is the order of `scattered` ids, so sorting several buckets moves rows little. Missing
    values match nothing, so they are spread over the `spare` buckets, by default all.
    """
    hashes = value_words(rows[by], level) * np.uint64(pow(int(SCATTER), level + 1, 2**64))
    if count > 1 and count.bit_count() == 1:
        hashes >>= np.uint64(65 - count.bit_length())
    else:
        hashes = (hashes >> _HALF) * np.uint64(count) >> _HALF
    buckets = hashes.astype(np.min_scalar_type(count - 1))
    if (known := rows.presence.get(by)) is not None and not known.all():
        missing, among = np.flatnonzero(~known), np.array(spare or range(count))
        buckets[missing] = among.take(np.arange(len(missing)) % len(among))
    return buckets


def partitioned(
    rows: Rows, buckets: Array, count: int, places: Array | None = None
) -> PartitionedBatch:
    """With `places`, only those rows, and `buckets` has an entry for each of them."""
    order = np.argsort(buckets, kind="stable")
    edges = buckets.searchsorted(np.arange(count, dtype=buckets.dtype), sorter=order)
    rows = packed(rows).take(order if places is None else places.take(order))
    return PartitionedBatch(
        rows if places is None else rows.compacted(), [*edges.tolist(), rows.count]
    )


def packed(rows: Rows) -> Rows:
    """Whole numbers and codes in as few bytes as hold them, until they are `unpacked`."""

    def narrowed(numbers: Array) -> Array:
        if numbers.dtype.kind not in "iu" or not numbers.size:
            return numbers
        largest = max(int(numbers.max()), ~int(numbers.min()))
        return numbers.astype(np.min_scalar_type(~largest), copy=False)

    return rows.map(narrowed)


def unpacked(rows: Rows) -> Rows:
    return rows.map(lambda x: x.astype(np.int64, copy=False) if x.dtype.kind in "iu" else x)


def gathered(parts: Sequence[Rows]) -> Rows:
    """Runs of rows as one."""
    first = parts[0]
    values = {path: _joined([part[path] for part in parts]) for path in first.values}
    presence = {path: _numbers([part.present(path) for part in parts]) for path in first.presence}
    return Rows(0, sum(part.count for part in parts), values, presence)


def _joined(parts: Sequence[Array | Text]) -> Array | Text:
    texts = [part for part in parts if isinstance(part, Text)]
    return Text.concatenated(texts, _numbers) if texts else _numbers(list(map(np.asarray, parts)))


def _numbers(parts: Sequence[Array]) -> Array:
    """NumPy gives up Python's lock for each part, and then waits longer than a short copy took."""
    first = parts[0]
    if all(
        x.dtype == first.dtype and x.strides == (x.itemsize,) and x.size < _SHORT for x in parts
    ):
        return np.frombuffer(bytearray().join(x.data for x in parts), first.dtype)
    return np.concatenate(parts, axis=-1)
