"""One call of an export: checked arguments, then draws in chunks of bounded size."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from fuzzc_runtime.core.budget.costs import Cost
from fuzzc_runtime.core.calls import results
from fuzzc_runtime.core.calls.arguments import Values, read
from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.result_tree import Part
from fuzzc_runtime.core.data.schema import Schema
from fuzzc_runtime.core.noise import Noise
from fuzzc_runtime.errors import InputError

MAX_RESULT_ENTRIES = 500_000_000
"""Numbers in the result of one call."""

_MAX_BATCH_AXES = 8
_OBJECT_ENTRIES = 8
"""The numbers that a string or a `discover` result counts as."""

_CHUNK_NUMBERS = 1 << 22
_MOST_DRAWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Spec:
    """What a generated module states about an export.

    `setup` takes the tables, and returns a function of the noise, the number of draws, and the
    other arguments' arrays. One draw keeps about `width` numbers in memory. `checks` takes the
    tables, the number of draws and the arrays, and reads only those that are public.
    """

    name: str
    parameters: Mapping[str, Schema]
    result: Schema
    guarantee: Mapping[str, Mapping[str, Fraction]]
    width: int
    setup: Callable[..., Callable[..., Any]]
    checks: Callable[..., None] | None = None
    cost_terms: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @cached_property
    def tree(self) -> Part:
        return Part(self.result)

    @cached_property
    def layout(self) -> list[Part]:
        return results.layout(self.tree)

    @cached_property
    def entries(self) -> int:
        """About how many numbers one result holds."""
        sizes = (
            math.prod(leaf.shape) * (_OBJECT_ENTRIES if results.dtype_of(leaf) is object else 1)
            for leaf in self.layout
        )
        return max(1, sum(sizes))


class Call:
    def __init__(self, spec: Spec, arguments: Mapping[str, Any], size: Any) -> None:
        self.spec = spec
        with np.errstate(all="ignore"):
            self._parts = {
                name: list(read(arguments[name], schema, name, name in spec.guarantee))
                for name, schema in spec.parameters.items()
            }
        parts = [part for parts in self._parts.values() for part in parts]
        self._tables = [part for part in parts if not isinstance(part, Values)]
        self._values = [part for part in parts if isinstance(part, Values)]
        self.batch = _broadcast(_shape_of(size), self._values)
        self._draws = math.prod(self.batch)
        self._check_size()
        with np.errstate(all="ignore"):
            if spec.checks is not None:
                for _, draws, inputs in self._chunks():
                    spec.checks(*self._tables, draws, *inputs)

    def costs(self) -> list[Cost]:
        """A private input is released once for each entry of the batch that it feeds.

        Parts of one parameter that have different shapes may feed different entries.
        """

        def releases(name: str) -> int:
            shapes = {x.batch if isinstance(x, Values) else () for x in self._parts[name]}
            fed = (self._draws // max(1, math.prod(shape)) for shape in shapes)
            return min(self._draws, sum(fed))

        return [
            Cost(name, bounds, releases(name), self.spec.cost_terms.get(name, {}))
            for name, bounds in self.spec.guarantee.items()
        ]

    def arrays(self, noise: Noise) -> list[Array]:
        """The arrays of the result's layout, each with the batch's axes first."""
        spec, total = self.spec, self._draws
        arrays = [np.empty((*self.batch, *x.shape), results.dtype_of(x)) for x in spec.layout]
        flat = [(x, a.reshape(total, *x.shape)) for x, a in zip(spec.layout, arrays, strict=True)]
        with np.errstate(all="ignore"):
            release = spec.setup(*self._tables)
            for span, draws, inputs in self._chunks():
                returned = release(noise, draws, *inputs)
                for leaf, array in flat:
                    array[span] = results.array_of(leaf, returned, (draws,))
            for table in self._tables:
                table.check_rest()
        return arrays

    def result(self, noise: Noise) -> Any:
        return results.presented(self.spec.tree, iter(self.arrays(noise)))

    def _chunks(self) -> Iterator[tuple[slice, int, list[Any]]]:
        """Each chunk's place in the batch, its number of draws, and its part of each argument."""
        inputs = [values.flat(self.batch) for values in self._values]
        chunk = max(1, min(_MOST_DRAWS_AT_ONCE, _CHUNK_NUMBERS // self.spec.width))
        for start in range(0, self._draws, chunk):
            span, draws = slice(start, start + chunk), min(chunk, self._draws - start)
            yield span, draws, [x[span] if x.shape[0] > 1 else x for x in inputs]

    def _check_size(self) -> None:
        draws = math.prod(max(1, length) for length in self.batch)
        if draws * self.spec.entries > MAX_RESULT_ENTRIES:
            raise InputError(
                f"a batch of shape {self.batch} would hold more than {MAX_RESULT_ENTRIES:,} "
                "numbers: ask for a smaller size, in several calls if need be"
            )


def _shape_of(size: Any) -> Shape:
    if size is None:
        return ()
    try:
        lengths = tuple(size) if isinstance(size, tuple | list) else (size,)
        shape = tuple(operator.index(length) for length in lengths)
        if all(length >= 0 for length in shape) and not any(isinstance(n, bool) for n in lengths):
            return shape
    except TypeError:
        pass
    raise InputError(f"size must be a whole number from 0 up, or a tuple of them, not {size!r}")


def _broadcast(size: Shape, values: list[Values]) -> Shape:
    """As NumPy does, but for lengths of any size."""
    shapes = [size, *(part.batch for part in values)]
    rank = max(map(len, shapes))
    if rank > _MAX_BATCH_AXES:
        raise InputError(f"a batch may have {_MAX_BATCH_AXES} axes, and this one has {rank}")
    lengths = [{s[axis] for s in shapes if len(s) >= -axis} - {1} for axis in range(-rank, 0)]
    if any(len(options) > 1 for options in lengths):
        named = [f"{part.name} has {part.batch}" for part in values if part.batch]
        described = ", ".join([*named, *([f"size is {size}"] if size else [])])
        raise InputError(f"the batch shapes do not broadcast together: {described}")
    return tuple(max(options, default=1) for options in lengths)
