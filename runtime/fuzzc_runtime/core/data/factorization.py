"""Numbering the distinct values of an array from 0. Text comes here with numbers of its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.ordering import run_numbers, runs_by


@dataclass(frozen=True)
class Factorization:
    """A code for each entry. Every number below `count` is the code of some entry."""

    codes: Array
    count: int

    def uniques(self, values: Array) -> Array:
        """For each code, the value of one of the entries that have it."""
        result = np.empty(self.count, values.dtype)
        result[self.codes] = values
        return result

    @property
    def representatives(self) -> Array:
        """For each code, the flat place of one of the entries that have it."""
        return self.uniques(np.arange(self.codes.size).reshape(self.codes.shape))


def is_dense(slots: int, entries: int) -> bool:
    """Whether a table with a slot for each possible value is quicker than sorting the entries."""
    return slots <= 8 * entries + 1024


def factorize(key: Any, within: Array | None = None) -> Factorization:
    """Codes that are equal exactly where the whole numbers `key` are, and in their order.

    With `within`, which broadcasts and counts from 0, they are codes of the pairs `(within, key)`.
    """
    key = np.asarray(key, np.int64)
    if within is not None and within.shape != key.shape:
        within, key = np.broadcast_arrays(within, key)
    if not key.size:
        return Factorization(np.zeros(key.shape, np.int64), 0)
    least = int(key.min())
    span = int(key.max()) - least + 1
    slots = span if within is None else span * (int(within.max()) + 1)
    if not is_dense(slots, key.size):
        order, starts = runs_by(None if within is None else within.reshape(-1), key.reshape(-1))
        codes, numbers = np.empty(key.size, np.int64), run_numbers(starts)
        codes[order] = numbers
        return Factorization(codes.reshape(key.shape), int(numbers[-1]) + 1)
    key = key - least if least else key
    key = np.asarray(key if within is None else within * np.int64(span) + key)
    occurs = np.zeros(slots, bool)
    occurs[key] = True
    if len(used := np.flatnonzero(occurs)) == slots:
        return Factorization(key, slots)
    table = np.empty(slots, np.int64)
    table[used] = np.arange(len(used))
    return Factorization(np.asarray(table.take(key)), len(used))


def factorize_together(keys: Iterable[Any]) -> Factorization:
    """The codes of the tuples of one or more keys, which broadcast."""
    first, *others = keys
    tuples = factorize(first)
    for key in others:
        shape = np.broadcast_shapes(tuples.codes.shape, np.shape(key))
        if shape != tuples.codes.shape or tuples.count < tuples.codes.size:
            tuples = factorize(key, tuples.codes)
    return tuples
