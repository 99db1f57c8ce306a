"""Cutting a draw into blocks. A lane is one entry of the result, counted in C order."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise.bits import Pooled, Source, Uniforms
from fuzzc_runtime.threads import run_in_parallel

# Each block has its own stream, so seeded results depend on this number and not on the threads.
BLOCK = 2**15


def blocks(size: int, together: int = 1) -> list[slice]:
    length = together * BLOCK
    return [slice(start, min(start + length, size)) for start in range(0, size, length)]


def fill(
    source: Source, shape: Shape, dtype: DTypeLike, draw: Callable[[Source, slice, Array], None]
) -> Array:
    """A fresh array, each block of which is written by `draw(stream, lanes, out)`."""
    result = np.empty(shape, dtype)
    flat = result.reshape(-1)
    if flat.size > BLOCK:
        run_in_parallel(
            [
                partial(draw, source.child(number), lanes, flat[lanes])
                for number, lanes in enumerate(blocks(flat.size))
            ]
        )
    elif flat.size:
        with np.errstate(all="ignore"):
            draw(source.child(0), slice(0, flat.size), flat)
    return result


def streams_of(source: Source, lanes: slice) -> list[Source]:
    """Those that `fill` would give each of a run of blocks."""
    return [source.child(start // BLOCK) for start in range(lanes.start, lanes.stop, BLOCK)]


def pooled(streams: Sequence[Source], lanes: Array, each: int) -> Uniforms:
    """`each` numbers for some ascending `lanes` of a run of blocks, each from its block's stream.

    All the lanes' first numbers come before their second, as they do within a block.
    """
    counts = np.diff(lanes.searchsorted(np.arange(len(streams) + 1) * BLOCK)).tolist()
    drawn = [(x.uniforms(each * n), n) for x, n in zip(streams, counts, strict=True) if n]
    return Pooled.of([(x, range(at * n, at * n + n)) for at in range(each) for x, n in drawn])


def spread(array: Array, shape: Shape) -> Array:
    """One entry for each lane; or a single entry, if all lanes share it."""
    if array.size == 1 or array.shape == shape:
        return array.ravel()
    return np.broadcast_to(array, shape).ravel()


def part(entries: Array, lanes: slice) -> Array:
    """What of a `spread` array belongs to a block."""
    return entries if entries.size == 1 else entries[lanes]


def row_numbers(rows: Shape, shape: Shape) -> Array:
    """Which entry of an array of shape `rows` each lane sees, as from `spread`."""
    return spread(np.arange(math.prod(rows)).reshape(rows), shape)


def per_block(
    prepare: Callable[[Exact], Sequence[Array]], argument: Exact, shape: Shape
) -> Callable[[slice], Sequence[Array]]:
    """Each block's share of `prepare(argument)`, an entry-by-entry function of flat arrays.

    An argument that lanes share is prepared once; any other block by block, while it is in cache.
    """
    flat = argument.rearranged(lambda values: values.reshape(-1))
    if flat.shape[0] == math.prod(shape):
        return lambda lanes: prepare(flat[lanes])
    with np.errstate(all="ignore"):
        prepared = prepare(flat)
    shared = [p if p.size == 1 else spread(p.reshape(argument.shape), shape) for p in prepared]
    return lambda lanes: [part(entries, lanes) for entries in shared]


def entry_at(values: Array, shape: Shape, lane: int) -> float | int:
    entry: float | int = np.broadcast_to(values, shape).item(lane)
    return entry


def exact_at(argument: Exact, shape: Shape, lane: int) -> Fraction:
    entry = argument.rearranged(lambda values: np.broadcast_to(values, shape).flat[lane : lane + 1])
    return Fraction(entry.values.item()) * entry.unit
