"""A batch of results of any type as one matrix, with a row for each scalar that is followed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.dates import LIMITS, as_shown
from fuzzc_runtime.core.data.key_labels import flattened
from fuzzc_runtime.core.data.result_tree import VALUE, Part
from fuzzc_runtime.core.data.schema import Sort
from fuzzc_runtime.core.data.static_keys import KeySet
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import flat, rearranged, shape_of
from fuzzc_runtime.core.keys.compound import KeyRows
from fuzzc_runtime.core.keys.dynamic import sorted_keys


class _FoundKeys(KeySet):
    """The keys in one triple of a `discover`, on one axis.

    If each group around it numbers its own, `slots` has the slot of every key in each, or -1.
    """

    def __init__(self, key: Part, triple: Any) -> None:
        scalars = list(key.leaves())
        parts = [scalar.in_returned(triple) for scalar in scalars]
        self._rows, self.slots = KeyRows(parts), None
        if len(parts[0].shape) > 1:
            shape = shape_of(1, triple[1], *parts)
            kept = np.flatnonzero(flat(triple[1], shape))
            self._rows, places = sorted_keys([flat(part, shape) for part in parts], kept)
            self.slots = np.full((*shape[:-1], self._rows.size), -1)
            *lanes, slots = np.unravel_index(kept, shape)
            self.slots[(*lanes, places)] = slots
        self.calendars = tuple(x.sort.value if x.sort.value in LIMITS else None for x in scalars)

    def __len__(self) -> int:
        return self._rows.size

    def at(self, positions: Any, scalar: int = 0) -> Any:
        return self._rows.parts[scalar][positions]

    def shown(self, positions: Array) -> tuple[Array, ...]:
        each = ((self.at(positions, at), kind) for at, kind in enumerate(self.calendars))
        return tuple(x.strings() if isinstance(x, Text) else as_shown(x, kind) for x, kind in each)

    def position(self, *sought: Any) -> Array:
        return self._rows.position(*sought)

    def aligned(self, leaf: ResultLeaf) -> ResultLeaf:
        """A leaf that lies along the slots, along the keys instead."""
        if self.slots is None:
            return leaf
        after = len(leaf.axes) - 1 - leaf.axes.index(self)
        slots = self.slots[(..., *[None] * after)]

        def moved(array: Array) -> Array:
            rank = max(array.ndim, slots.ndim)
            array, at = (x[(None,) * (rank - x.ndim)] for x in (array, slots))
            return np.take_along_axis(array, at.clip(0, array.shape[-1 - after] - 1), -1 - after)

        values, present = rearranged(leaf.values, moved), moved(leaf.present) & (slots >= 0)
        return replace(leaf, values=values, present=present)


@dataclass(frozen=True)
class ResultLeaf:
    """One scalar part of a result. Its arrays broadcast to the draws, then each of `axes`."""

    path: Path
    sort: Sort
    axes: tuple[KeySet, ...]
    values: Any
    present: Array
    discovered: bool


@dataclass(frozen=True)
class DrawChunk:
    """Some draws, as generated code returns them: arrays, even for a `discover`."""

    whole: Part
    returned: Any
    draws: int

    def leaves(self) -> Iterator[ResultLeaf]:
        return _leaves(
            self.whole, ResultLeaf((), Sort.UNIT, (), self.returned, np.array(True), False)
        )


def _leaves(whole: Part, outer: ResultLeaf) -> Iterator[ResultLeaf]:
    """`outer` holds what was returned: all of it, or one triple of a `discover`."""
    for part in whole.leaves():
        path, axes = (*outer.path, *part.path), (*outer.axes, *part.axes)
        values = part.in_returned(outer.values)
        present = outer.present[(..., *[None] * len(part.axes))] & part.presence(outer.values)
        if not part.is_discovered:
            yield ResultLeaf(path, part.sort, axes, values, present, outer.discovered)
            continue
        # An added output, which also shows keys that nobody thought to follow.
        count = sum(np.sum(kept, axis=-1) for _, kept, _ in values)
        counted = (*path, f"(number of {'inner ' * len(axes)}keys)")
        yield ResultLeaf(counted, Sort.INT, axes, count, present, outer.discovered)
        for triple in values:
            listed, kept = _FoundKeys(part.inside[0], triple), triple[1]
            inside = ResultLeaf(
                path, Sort.BOOL, (*axes, listed), triple, present[..., None] & kept, True
            )
            found = list(_leaves(part.inside[-1], inside)) or [replace(inside, values=True)]
            yield from map(listed.aligned, found)


@dataclass(frozen=True)
class Entries:
    """Scalars of one part of a result. `keys` has an array for each scalar of their keys."""

    path: Path
    sort: Sort
    keys: tuple[Array, ...]
    discovered: bool

    def __len__(self) -> int:
        return len(self.keys[0]) if self.keys else 1

    @property
    def name(self) -> str:
        steps = (str(step) if str(step).isprintable() else repr(step) for step in self.path)
        return ".".join(steps) or VALUE

    @property
    def numeric(self) -> bool:
        return self.sort in (Sort.REAL, Sort.INT)

    def key(self, at: int) -> str:
        return ", ".join(literal(keys.item(at)) for keys in self.keys)

    def label(self, at: int) -> str:
        return f"{self.name}[{self.key(at)}]" if self.keys else self.name

    def only(self, chosen: Array) -> Entries:
        return replace(self, keys=tuple(keys[chosen] for keys in self.keys))


def literal(value: object) -> str:
    """A key on one line. A string is quoted, so that it cannot pass for anything else."""
    if isinstance(value, tuple | dict):
        return ", ".join(literal(part) for _, part in flattened(value))
    if value is None or isinstance(value, bool):
        return "missing" if value is None else str(value).lower()
    if isinstance(value, date):
        return str(value)
    return f"{float(value):.10g}" if isinstance(value, float | Fraction) else repr(value)


def entries_in(chunks: Iterable[DrawChunk]) -> list[Entries]:
    """Every scalar of these results. Discovered keys are in the order in which they are met."""
    found: dict[Path, Entries] = {}
    met: dict[Path, dict[tuple[Any, ...], None]] = {}
    for chunk in chunks:
        for leaf in chunk.leaves():
            if leaf.path in found and not leaf.discovered:
                continue
            shape = tuple(map(len, leaf.axes))
            wanted: Any = np.ones(shape, bool)
            if leaf.discovered:
                wanted = np.broadcast_to(leaf.present, (chunk.draws, *shape)).any(axis=0)
            places = np.argwhere(wanted).T
            shown = tuple(axis.shown(at) for axis, at in zip(leaf.axes, places, strict=True))
            keys = tuple(column for _, column in flattened(shown))
            if leaf.discovered and wanted.any():
                known = met.setdefault(leaf.path, {})
                known.update(dict.fromkeys(zip(*map(_hashable, keys), strict=True)))
                columns = zip(zip(*known, strict=True), keys, strict=True)
                keys = tuple(np.array(column, like.dtype) for column, like in columns)
            if wanted.any():
                found[leaf.path] = Entries(leaf.path, leaf.sort, keys, leaf.discovered)
    return list(found.values())


def _hashable(column: Array) -> list[Any]:
    """A dict finds a NaN again only if it is the same object."""
    return [x if x == x else math.nan for x in column.tolist()]


class MatrixReader:
    """Follows some entries through any number of chunks.

    A bool is read as 0 or 1, a string as a number of its own, and what is missing as NaN.
    """

    def __init__(self, entries: Sequence[Entries]) -> None:
        self.entries = entries
        ends = np.cumsum([0, *map(len, entries)]).tolist()
        self.spans = [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]
        self.rows: int = ends[-1]
        self._dictionary: dict[str, int] = {}
        self._sought = {
            each.path: (span, [Text.of(k) if k.dtype == object else k for k in each.keys])
            for each, span in zip(entries, self.spans, strict=True)
        }

    def read(self, chunk: DrawChunk) -> Array:
        """A row for each entry, and a column for each draw."""
        matrix = np.full((self.rows, chunk.draws), np.nan)
        for leaf in chunk.leaves():
            if leaf.path in self._sought and leaf.present.any():
                span, keys = self._sought[leaf.path]
                values, present = _at_keys(leaf, keys, chunk.draws)
                np.copyto(matrix[span], self._numbers(values), where=present)
        return matrix

    def values(self, sort: Sort, numbers: Array) -> list[object]:
        """What numbers of the matrix stand for."""
        dictionary = list(self._dictionary)

        def value(number: float) -> object:
            if sort is Sort.STR:
                return dictionary[int(number)]
            if sort.value in LIMITS:  # As a float, the very last moment is rounded up.
                whole = min(int(number), LIMITS[sort.value][1])
                return as_shown(np.array(whole, np.int64), sort.value).item()
            return number if sort is Sort.REAL else (bool if sort is Sort.BOOL else int)(number)

        return [value(number) if number == number else None for number in numbers.tolist()]

    def _numbers(self, values: Array | Text) -> Array:
        if not isinstance(values, Text):
            return values
        (codes, uniques), dictionary = values.factorize(), self._dictionary
        return np.array(
            [dictionary.setdefault(word, len(dictionary)) for word in uniques.strings()]
        )[codes]


def _at_keys(leaf: ResultLeaf, keys: Sequence[Array | Text], draws: int) -> tuple[Any, Array]:
    """The leaf's values under each key, and whether they are there, with the draws last."""
    shape = (draws, *map(len, leaf.axes))
    scalars = iter(keys)
    positions = [axis.position(*islice(scalars, axis.width)) for axis in leaf.axes]
    listed = np.all([at < n for at, n in zip(positions, shape[1:], strict=True)], axis=0)
    index = tuple(np.where(listed, at, 0) for at in positions)

    def picked(array: Array) -> Array:
        return np.moveaxis(np.broadcast_to(array, shape), 0, -1)[index]

    values = leaf.values if isinstance(leaf.values, Text) else np.asarray(leaf.values)
    return rearranged(values, picked), picked(leaf.present) & listed[..., None]
