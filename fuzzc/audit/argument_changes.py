"""The ways to move an argument by a distance of at most 1 in its declared type."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from fuzzc.accuracy.loaded_tables import LoadedTable
from fuzzc.accuracy.result_matrix import literal
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.types import Ceil, Norm, Product, Record, Table, Type, Vector
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.readers.cells.layout import dotted

Edit = Array | Callable[[LoadedTable], LoadedTable]
"""What to add to the numbers at some path, with an axis for each vector; or a table's change."""

_PLACES = 8
_SHARE_BITS = 30


@dataclass(frozen=True)
class Change:
    text: str
    edits: Mapping[Path, Edit]

    def applied(self, value: Any, path: Path = ()) -> Any:
        """`value` holds dicts and tuples, with a table or an array at the end of each path."""
        if path in self.edits:
            edit = self.edits[path]
            return edit(value) if callable(edit) else _moved(value, edit)
        if not any(edited[: len(path)] == path for edited in self.edits):
            return value
        if isinstance(value, dict):
            return {name: self.applied(part, (*path, name)) for name, part in value.items()}
        return tuple(self.applied(part, (*path, at)) for at, part in enumerate(value))


def _moved(numbers: Array, step: Array) -> Array:
    """Never by more than `step`: a sum that was rounded outward is taken back by one float."""
    if numbers.dtype.kind == "i":
        moved = numbers + step.astype(np.int64)
        return np.where((moved < numbers) == (step < 0), moved, numbers)
    moved = numbers + step
    taken = moved - numbers
    lost = (numbers - (moved - taken)) + (step - taken)
    return np.where(np.sign(lost) * np.sign(step) < 0, np.nextafter(moved, numbers), moved)


def changes(
    type_: Type, path: Path, of_table: Callable[[Path, int], Iterable[Change]]
) -> Iterator[Change]:
    """Those that move the most come first. `of_table` takes the rows in a step of a bag."""
    match type_:
        case Table(step=rows):
            yield from of_table(path, rows)
        case Ceil(inner):
            yield from changes(inner, path, of_table)
        case Product() | Record():
            parts = type_.fields.items() if isinstance(type_, Record) else enumerate(type_.parts)
            each = [list(changes(part, (*path, name), of_table)) for name, part in parts]
            if not (isinstance(type_, Product) and type_.tensor):
                yield from _together([own for own in each if own])
            for own in each:
                yield from own
        case Vector(item=item):
            for change in islice(changes(item, path, of_table), 4 * _PLACES):
                for where, weights in _patterns(type_):
                    edits = {
                        at: np.multiply.outer(weights, np.asarray(step))
                        for at, step in change.edits.items()
                    }
                    yield Change(f"{change.text} {where}", edits)
        case _ if type_ in (types.REAL, types.INT):
            for step in (1, -1):
                yield Change(f"{dotted(path)} moved by {step:+}", {path: np.array(float(step))})


def _together(parts: Sequence[Sequence[Change]]) -> Iterator[Change]:
    """Where the distance is the largest of the parts', all may move at once."""
    count = len(parts)
    if count < 2:
        return
    picks = [[0] * count, [1] * count, [at % 2 for at in range(count)]]
    picks += [[int(at != one) for at in range(count)] for one in range(min(count, _PLACES))]
    for pick in picks:
        chosen = [own[at % len(own)] for own, at in zip(parts, pick, strict=True)]
        edits = {at: edit for change in chosen for at, edit in change.edits.items()}
        yield Change(" and ".join(change.text for change in chosen), edits)


def _patterns(vector: Vector) -> Iterator[tuple[str, Array]]:
    """Weights for the entries, whose norm is at most 1."""
    size, keys = len(vector.keys), vector.keys
    places = np.unique(np.linspace(0, size - 1, _PLACES).round().astype(int)).tolist()
    names = {at: literal(keys.values[at]) for at in places}
    divisible = not any(
        part == types.INT or isinstance(part, Ceil) for part in types.within(vector.item)
    )
    if size > 1 and (vector.norm is Norm.MAX or divisible):
        share = _share(vector.norm, size)
        scaled = "" if share == 1 else f", times {share:.3g}"
        yield f"at every key{scaled}", np.full(size, share)
        yield (
            f"at every other key, and oppositely between{scaled}",
            np.resize([share, -share], size),
        )
        for at in places:
            against = np.where(np.arange(size) == at, share, -share)
            yield f"at key {names[at]}, and oppositely elsewhere{scaled}", against
    for at in places:
        yield f"at key {names[at]}", (np.arange(size) == at).astype(float)


def _share(norm: Norm, size: int) -> float:
    """What each entry may move if all do. It is rounded down, and short enough to multiply by."""
    if norm is Norm.MAX:
        return 1.0
    whole = 1 << _SHARE_BITS
    steps = whole // size if norm is Norm.L1 else math.isqrt(whole**2 // size)
    spare = max(0, steps.bit_length() - 10)
    return (steps >> spare << spare) / whole
