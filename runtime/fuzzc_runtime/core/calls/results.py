"""From what generated code returns to what the caller gets.

Every entry is copied into a new array, whose dtype and shape come from the schema. Nothing that
was computed but not released comes along: not a dropped key, nor the value under a mask.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.dates import as_shown
from fuzzc_runtime.core.data.key_labels import labels_of
from fuzzc_runtime.core.data.result_tree import IS_LEFT, LEFT, RIGHT, Part
from fuzzc_runtime.core.data.schema import (
    DTYPES,
    ZEROS,
    Discovered,
    Record,
    Sort,
    Sum,
    Tuple,
    Vector,
)
from fuzzc_runtime.core.data.text import Text


def layout(*parts: Part) -> list[Part]:
    """What has an array of its own, in the order in which `presented` takes them."""
    return [leaf for part in parts for leaf in part.leaves(masks=True)]


def dtype_of(leaf: Part) -> Any:
    """A `discover` is one object."""
    return object if leaf.is_discovered else DTYPES[leaf.sort]


def array_of(leaf: Part, returned: Any, shape: Shape) -> Any:
    """A leaf of generated code's result. It broadcasts to `shape`, and then its keys."""
    value = leaf.in_returned(returned)
    if leaf.is_discovered:
        return _discovered(leaf, value, (*shape, *leaf.shape))
    return value.strings() if isinstance(value, Text) else value


def _discovered(part: Part, triples: Sequence[Any], shape: Shape) -> Array:
    """A dict for each lane, of the keys that it kept."""
    key, keeps, item = part.inside
    leaves = layout(key, item)

    def table(columns: Iterator[Array]) -> dict[str, Any]:
        return part.keyed(labels_of(presented(key, columns)), presented(item, columns))

    tables = np.full(shape, None, object)
    for triple in triples:
        wide = (*shape, leaves[0].in_returned(triple).shape[-1])
        columns = [
            np.broadcast_to(np.asarray(array_of(x, triple, wide), dtype_of(x)), wide + x.shape)
            for x in leaves
        ]
        kept = np.broadcast_to(keeps.in_returned(triple), wide)
        for lane in map(tuple, np.argwhere(kept.any(axis=-1))):
            tables[lane] = table(column[lane][kept[lane]].copy() for column in columns)
    for lane in np.ndindex(shape):
        if tables[lane] is None:
            tables[lane] = table(np.empty((0, *x.shape), dtype_of(x)) for x in leaves)
    return tables


def presented(part: Part, arrays: Iterator[Array], missing: Array | None = None) -> Any:
    """The arrays of `layout`, which this takes over, as tuples, dicts, scalars and arrays."""
    match part.schema:
        case Sort() as sort if sort in DTYPES:
            shown = as_shown(array := next(arrays), sort.value)
            if array.ndim == 0:
                return shown.item()
            if missing is None:
                return shown
            return np.ma.MaskedArray(shown, _blanked(array, missing, ZEROS[sort]))
        case Tuple():
            return tuple(presented(inner, arrays, missing) for inner in part.inside)
        case Record():
            return {inner.path[-1]: presented(inner, arrays, missing) for inner in part.inside}
        case Sum():
            return _either(part, arrays, missing)
        case Vector():
            return _vector(part, arrays, missing)
        case Discovered():
            array = next(arrays)
            if missing is not None:
                _blanked(array, missing, None)
            return array.tolist()
    return None


def _blanked(array: Array, missing: Array, blank: object) -> Array:
    """Overwrite the missing entries, and return where they are."""
    mask = np.broadcast_to(missing[(..., *[None] * (array.ndim - missing.ndim))], array.shape)
    array[mask] = blank
    return mask.copy()


def _either(part: Part, arrays: Iterator[Array], missing: Array | None) -> Any:
    is_left, (_, first, second) = next(arrays), part.inside
    if is_left.ndim == 0:
        left, right = presented(first, arrays), presented(second, arrays)
        if part.is_optional:
            return left if is_left else None
        return {LEFT: left} if is_left else {RIGHT: right}
    outside = False if missing is None else _blanked(is_left, missing, False)
    left = presented(first, arrays, ~is_left)
    right = presented(second, arrays, is_left | outside)
    if part.is_optional:
        return left
    tags = is_left if missing is None else np.ma.MaskedArray(is_left, outside)
    return {IS_LEFT: tags, LEFT: left, RIGHT: right}


def _vector(part: Part, arrays: Iterator[Array], missing: Array | None) -> Any:
    """Vectors directly inside one another share one dict, with the keys of each."""
    innermost = part
    while isinstance((item := innermost.inside[0]).schema, Vector):
        innermost = item
    entries = presented(item, arrays, missing)
    if innermost.fields is None:
        return entries
    labels = tuple(labels_of(keys.all_shown()) for keys in item.axes[len(part.axes) :])
    return innermost.keyed(labels if len(labels) > 1 else labels[0], entries)
