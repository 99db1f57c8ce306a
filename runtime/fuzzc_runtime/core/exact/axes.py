"""Operations along the axes of an array of numbers, exact numbers or strings."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.entrywise import where
from fuzzc_runtime.core.exact.rationals import Exact

_LONG_SLICE = 128
"""Slices with at least this many entries are worth a NumPy call each."""

_FEW_KEYS = 64

_NOTHING = {"f": -0.0, "i": 0}
"""Adding -0.0 changes no float, not even the sign of a zero."""


def rearranged(x: Any, move: Callable[[Array], Array]) -> Any:
    """`x` after a function that only moves or copies entries."""
    return x.rearranged(move) if isinstance(x, Exact | Text) else move(np.asarray(x))


def transpose(x: Any, order: Sequence[int]) -> Any:
    return rearranged(x, lambda array: array.transpose(order))


def spread(x: Any, shape: Sequence[int | None]) -> Any:
    """`x`, repeated to this shape. An axis given as None keeps the length that it has, or 1."""
    if x is True and len(shape) == 1 and shape[0] is not None:
        return np.ones(shape[0], bool)  # NumPy is ten times slower on a mask that is broadcast.

    def repeated(array: Array) -> Array:
        own = (1,) * (len(shape) - array.ndim) + array.shape
        return np.broadcast_to(
            array, [a if b is None else b for a, b in zip(own, shape, strict=True)]
        )

    return rearranged(x, repeated)


def flat(x: Any, shape: Shape) -> Any:
    """`x`, repeated to this shape, on one axis."""
    if isinstance(x, Text):
        return x.rearranged(lambda codes: flat(codes, shape))
    return (x if getattr(x, "shape", None) == shape else np.broadcast_to(x, shape)).reshape(-1)


def shape_of(count: int, *arrays: Any) -> Shape:
    """The lanes that the arrays have together, and then `count` rows."""
    shapes = {getattr(x, "shape", ()) for x in arrays} - {(), (count,)}
    return np.broadcast_shapes((count,), *shapes) if shapes else (count,)


def stack(parts: Sequence[Any], axis: int) -> Any:
    if isinstance(parts[0], Exact):
        return Exact.stack(parts, axis)
    if isinstance(parts[0], Text):
        return Text.combined(parts, lambda codes: stack(codes, axis))
    return np.stack(np.broadcast_arrays(*parts), axis)


def take(x: Any, positions: Any) -> Any:
    """The entries at these positions of the last axis. A position past its end reads a zero."""
    *lanes, length = x.shape
    if 0 in x.shape:
        first = -len(lanes) - np.ndim(positions)
        return gather(x, *(Along(first + at) for at in range(len(lanes))), positions)
    if math.prod(lanes) >= _LONG_SLICE // 4 and (span := _as_slice(positions, length)):
        return x[..., span]
    if isinstance(x, np.ndarray) and 8 * length <= np.size(positions):
        padded = np.concatenate([x, np.zeros((*lanes, 1), x.dtype)], axis=-1)
        return padded.take(positions, axis=-1, mode="clip")
    taken = rearranged(x, lambda array: array.take(positions, axis=-1, mode="clip"))
    return _zero_past_the_end(taken, positions, length)


def _zero_past_the_end(taken: Any, positions: Any, length: int) -> Any:
    """Only a masked-out row reads there, and what lies nearest may be another person's."""
    if np.max(positions, initial=-1) < length:
        return taken
    if isinstance(taken, Exact | Text):
        zero: Any = Exact.of(0) if isinstance(taken, Exact) else Text.blank(())
    else:
        zero = np.zeros((), taken.dtype)
    return where(np.less(positions, length), taken, zero)


def _as_slice(positions: Any, length: int) -> slice | None:
    """Positions that count up by one, as in `[v[k + 1] - v[k] for k in n]`, need no copy."""
    if np.ndim(positions) != 1 or not 0 < len(positions) <= length:
        return None
    start, stop = int(positions[0]), int(positions[0]) + len(positions)
    inside = start >= 0 and stop <= length
    return slice(start, stop) if inside and (positions == np.arange(start, stop)).all() else None


def _indexable(x: Any) -> Any:
    """An axis with no rows gets one of zeros."""
    if 0 not in x.shape or isinstance(x, Exact):
        return x
    shape = tuple(max(1, size) for size in x.shape)
    return Text.blank(shape) if isinstance(x, Text) else np.zeros(shape, x.dtype)


@dataclass(frozen=True)
class Along:
    """In `gather`, an axis that is kept, and where it goes in the result, counting from the end."""

    axis: int


def gather(x: Any, *indices: Any) -> Any:
    """`x[indices]`, with one index for each of its axes. A position past an end reads a zero."""
    gathered = _clamped(x, indices)
    for size, index in zip(x.shape, indices, strict=True):
        if not isinstance(index, Along):
            gathered = _zero_past_the_end(gathered, index, size)
    return gathered


def _clamped(x: Any, indices: Sequence[Any]) -> Any:
    arrays = tuple(
        np.arange(size).reshape(size, *[1] * (-index.axis - 1))
        if isinstance(index, Along)
        else np.minimum(index, max(0, size - 1))
        for size, index in zip(x.shape, indices, strict=True)
    )
    moved = [at for at, index in enumerate(indices) if not isinstance(index, Along)]
    if len(moved) == 1 < len(indices) and 0 not in x.shape:
        [at], shapes = moved, [np.shape(array) for array in arrays]
        # `take` copies whole slices, many times faster, but may first copy all of `x`.
        plain = isinstance(x, np.ndarray) and x.flags.c_contiguous
        if (plain or np.size(arrays[at]) >= x.shape[at]) and _in_order(shapes):
            shape = np.broadcast_shapes(*shapes)
            return rearranged(x, lambda array: array.take(arrays[at], at).reshape(shape))
    return _indexable(x)[arrays]


def _in_order(shapes: Sequence[Sequence[int]]) -> bool:
    """Whether, when they are broadcast, each shape varies only along later axes than the last."""
    axes = [at - len(shape) for shape in shapes for at, size in enumerate(shape) if size != 1]
    return axes == sorted(set(axes))


def total(x: Any, axis: int) -> Any:
    """A sum from first to last, however many rows lie beside it.

    NumPy adds in that order unless the axis is the fastest in memory, where it adds pairwise.
    """
    if isinstance(x, Exact):
        return x.total(axis)
    if math.prod(x.shape[axis + 1 :]) > 1:
        return np.add.reduce(np.ascontiguousarray(x), axis, initial=_NOTHING[x.dtype.kind])
    slices = np.moveaxis(x, axis, 0)
    if len(slices) == 1 or slices[0].size < _LONG_SLICE:
        return np.add.accumulate(slices, axis=0)[-1].copy()
    result = slices[0] + slices[1]
    for entry in slices[2:]:
        result += entry
    return result


def cumsum(x: Any, axis: int) -> Any:
    return x.cumsum(axis)


def argmin(x: Array, axis: int) -> Array:
    """The first position of the least entry. NaN counts as infinity."""
    if x.dtype.kind == "f" and x.size and np.isnan(x.max()):
        x = np.where(np.isnan(x), np.inf, x)
    slices = np.moveaxis(x, axis, 0)
    if len(slices) > _FEW_KEYS or slices[0].size < _LONG_SLICE:
        return np.asarray(x.argmin(axis))
    # Counting the entries before the least has no branches, and is several times faster.
    least = slices.min(axis=0)
    before = slices[0] != least
    positions = before.astype(np.uint8)
    for entry in slices[1:-1]:
        before &= entry != least
        positions += before.view(np.uint8)
    return np.asarray(positions, np.int64)


def argmax(x: Array, axis: int) -> Array:
    """The first position of the greatest entry. NaN counts as minus infinity."""
    return argmin(-x if x.dtype.kind == "f" else ~x, axis)
