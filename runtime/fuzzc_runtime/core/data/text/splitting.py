"""The pieces of strings between their separators."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import to_numpy
from fuzzc_runtime.core.data.text.arrays import Text
from fuzzc_runtime.core.data.text.strings import Strings, utf8


def split(strings: Text, separator: Text) -> tuple[Array, Array, Text]:
    """How many pieces each entry has, where those start among all the pieces, and all of them.

    The arguments broadcast, and the results are flat. Equal entries may share their pieces. Arrow
    takes one separator a call, so each distinct one gets a call.
    """
    shape = np.broadcast_shapes(strings.shape, separator.shape)

    def flat(array: Array) -> Array:
        return np.broadcast_to(array, shape).reshape(-1)

    strings, (which, separators) = strings.rearranged(flat), separator.factorize()
    counts, starts = np.zeros((2, strings.size), np.int64)
    lists, taken = [], 0
    users = _rows_by(flat(which), separators.size)
    for between, rows in zip(separators.strings(), users, strict=True):
        some = strings[rows].trimmed()
        ends, pieces = _pieces(some._dictionary, between)
        counts[rows], starts[rows] = np.diff(ends).take(some._codes), ends.take(some._codes) + taken
        lists.append(pieces)
        taken += len(pieces)
    first, *others = lists or [Strings.of([])]
    return counts, starts, Text(*first.followed_by(others).factorize())


def _rows_by(codes: Array, count: int) -> Sequence[Array | slice]:
    if count < 2:
        return [slice(None)] * count
    order = np.argsort(codes, kind="stable")
    return np.split(order, codes.take(order).searchsorted(np.arange(1, count)))


def _pieces(strings: Strings, separator: str) -> tuple[Array, Strings]:
    """The ends of each string's pieces, and all the pieces. An empty separator cuts nothing."""
    if not separator or not len(strings):
        return np.arange(len(strings) + 1), strings
    lists = pc.split_pattern(strings.arrow.view(pa.large_binary()), utf8(separator))
    return to_numpy(lists.offsets).astype(np.int64), Strings(lists.values.view(pa.large_string()))
