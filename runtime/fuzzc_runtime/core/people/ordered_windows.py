"""Window functions that follow an order: `row_number` sorts, and the others read its numbers.

As in `windows.py`, arguments broadcast and nothing is shared between partitions or lanes. A row
with the number 0 is in no order: it is nobody's neighbour, and adds to no sum.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.ordering import PACKED_BITS, run_numbers, runs_by
from fuzzc_runtime.core.exact.axes import Along, flat, gather, shape_of, spread, take
from fuzzc_runtime.core.people.row_keys import ordinals
from fuzzc_runtime.core.people.windows import flattened, places_in_runs


def row_number(partition: Array, keep: Any, *keys: Any) -> Array:
    """Each kept row's place in its partition, from 1, by the first key and then by the others.

    NaN comes last, and -0.0 before 0.0. A later key is read only for the rows that are still tied.
    """
    shape = shape_of(partition.shape[-1], partition, keep, *keys)
    _, partitions, keep = flattened(np.broadcast_to(partition, shape), keep)
    rows = np.flatnonzero(keep)
    numbers = np.zeros(partitions.size, np.int64)
    if rows.size:
        rows = _sorted(rows, partitions.take(rows), [spread(key, shape) for key in keys])
        numbers[rows] = places_in_runs(partitions.take(rows)) + 1
    return numbers.reshape(shape)


def _sorted(rows: Array, partitions: Array, keys: Sequence[Any]) -> Array:
    """The first sort takes only as many high bits of the first key as fit in one word."""
    first = _words(keys[0], rows) if keys else np.zeros_like(rows)
    room = PACKED_BITS - rows.size.bit_length() - int(partitions.max()).bit_length()
    excess = max(0, (int(first.max()) - int(first.min())).bit_length() + 1 - max(room, 2))
    order, starts = runs_by(partitions, first >> excess)
    rows, places = rows.take(order), None
    for key in keys[0 if excess else 1 :]:
        tied = ~starts
        tied[:-1] |= tied[1:].copy()
        at = np.flatnonzero(tied)
        if not at.size:
            break
        places, starts = at if places is None else places.take(at), starts.take(at)
        words = _words(key, own := rows.take(places))
        if (~starts[1:] & (words[1:] != words[:-1])).any():
            order, starts = runs_by(run_numbers(starts), words)
            rows[places] = own.take(order)
    return rows


def _words(key: Any, rows: Array) -> Array:
    """int64 in the order of the key at these places, equal only where no program can tell apart."""
    values = key[rows] if len(key.shape) == 1 else key[np.unravel_index(rows, key.shape)]
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return np.asarray(ordinals(values) - (np.signbit(values) & (values <= 0)))
    return ordinals(values)


class _Slots(NamedTuple):
    """A line on which each partition has a spare slot, one for each of its rows, and another spare.

    Whatever number a row is given, its slot lies among those of its own partition.
    """

    shape: Shape
    of_rows: Array
    firsts: Array
    sizes: Array

    @staticmethod
    def of(partition: Array, number: Any) -> _Slots:
        shape, partitions, numbers = flattened(partition, number)
        sizes = np.bincount(partitions)
        firsts = np.cumsum(sizes + 2) - (sizes + 2)
        slots = np.minimum(np.maximum(numbers, 0), sizes.take(partitions))
        slots += firsts.take(partitions)
        return _Slots(shape, slots, firsts, sizes)

    def filled(self, values: Array, blank: int) -> Array:
        line = np.full(values.size + 2 * self.sizes.size, blank, values.dtype)
        line[self.of_rows] = values
        line[self.firsts] = blank
        return line


def lag(partition: Array, number: Array, values: Any) -> Any:
    """The value of the row before each in its partition, or a zero where there is none."""
    return _shifted(partition, number, values, -1)


def lead(partition: Array, number: Array, values: Any) -> Any:
    """The value of the row after each in its partition, or a zero where there is none."""
    return _shifted(partition, number, values, 1)


def _shifted(partition: Array, number: Array, values: Any, offset: int) -> Any:
    count, slots = partition.shape[-1], _Slots.of(partition, number)
    line = slots.filled(flat(np.arange(count), slots.shape), count)
    places = line.take(slots.of_rows + offset).reshape(slots.shape)
    np.putmask(places, flat(np.less_equal(number, 0), slots.shape), count)
    values = spread(values, shape := shape_of(count, places, values))
    if places.ndim == 1:
        return take(values, places)
    return gather(values, *map(Along, range(-len(shape), -1)), places)


def running_sum(partition: Array, number: Array, values: Any) -> Array:
    """The sum of the values up to and with each row's, added one by one in their order.

    Each partition has a sum of its own. One sum of all, less offsets, would round by what came
    before, and carry one person's infinity or NaN to the next.
    """
    shape = shape_of(partition.shape[-1], partition, number, values)
    slots = _Slots.of(np.broadcast_to(partition, shape), number)
    line = slots.filled(flat(values, shape), 0)
    for places, inside in _padded_runs(slots.firsts + 1, slots.sizes):
        terms = np.where(inside, line.take(places, mode="clip"), 0)
        line[places[inside]] = np.cumsum(terms, axis=1)[inside]
    return np.asarray(line.take(slots.of_rows).reshape(shape))


def _padded_runs(starts: Array, sizes: Array) -> Iterator[tuple[Array, Array]]:
    """Runs within twice one another's length, as a matrix of places, and which lie in their run."""
    bits = np.frexp(sizes)[1]
    for length in np.unique(bits[sizes > 1]):
        runs = np.flatnonzero(bits == length)
        steps = np.arange(sizes[runs].max())
        yield starts[runs, None] + steps, steps < sizes[runs, None]
