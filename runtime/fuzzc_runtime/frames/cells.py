"""Reading the parts of a presented result, which a caller may have changed or mixed up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.key_labels import flattened
from fuzzc_runtime.core.data.result_tree import KEY, Part, column_name
from fuzzc_runtime.core.data.schema import DTYPES

_KINDS = {"i": "iuf", "f": "iuf", "O": "OU"}
"""What may stand for each kind of dtype, so that a result can be rounded before it is labelled."""


class ForeignResultError(Exception):
    """A value is not a result of this type. The text says what differs."""


def batch_of(whole: Part, result: Any) -> Shape:
    """The leading axes. An array tells them best, since an empty list hides those after it."""
    leaf = min(whole.leaves(), key=lambda leaf: leaf.is_discovered, default=None)
    if leaf is None:
        return ()
    value = leaf.in_presented(result)
    shape = [] if leaf.is_discovered else list(np.shape(value))
    while leaf.is_discovered and isinstance(value, list):
        shape.append(len(value))
        if not value:
            return tuple(shape)
        value = value[0]
    return tuple(shape[: max(0, len(shape) - len(leaf.axes))])


def check_keys(whole: Part, result: Any) -> None:
    """Where a result lists its keys, they must be the program's, in its order."""
    vectors = {x: None for leaf in whole.leaves() for x in leaf.vectors if x.fields is not None}
    for vector in vectors:
        if (keyed := vector.in_presented(result)) is None:
            continue
        listed = keyed[KEY] if isinstance(keyed[KEY], tuple) else (keyed[KEY],)
        for labels, keys in zip(listed[::-1], vector.inside[0].axes[::-1], strict=False):
            for path, own in flattened(keys.all_shown()):
                if not np.array_equal(np.asarray(scalars_at(labels, path), own.dtype), own):
                    name = column_name((*vector.path, KEY))
                    raise ForeignResultError(f"`{name}` has other keys, or another order")


def column(leaf: Part, found: Sequence[tuple[Any, Shape]], path: Path) -> Array:
    """A flat array of these values, each of which must have its shape. One alone is not copied."""
    dtype = CALENDAR_DTYPES.get(leaf.sort.value) or np.dtype(DTYPES[leaf.sort])
    flat = [np.empty(0, dtype)]
    for value, shape in found:
        if value is None and leaf.sides:
            flat.append(np.ma.MaskedArray(np.zeros(math.prod(shape), dtype), True))
        elif math.prod(shape):
            flat.append(_checked(value, shape, dtype, column_name(path)).ravel())
    alone = len(flat) == 2 and flat[1].dtype == dtype
    joined = np.asarray(flat[1]) if alone else np.concatenate(list(map(np.asarray, flat)))
    if leaf.sides or any(map(np.ma.isMaskedArray, flat)):
        return np.ma.MaskedArray(joined, np.concatenate(list(map(np.ma.getmaskarray, flat))))
    return joined


def _checked(value: Any, shape: Shape, dtype: np.dtype[Any], name: str) -> Array:
    if value is None:
        raise ForeignResultError(f"`{name}` is missing")
    inferred = isinstance(value, np.ndarray | int | float) or dtype.kind not in "OM"
    array = np.asanyarray(value, None if inferred else dtype)
    if array.dtype.kind not in _KINDS.get(dtype.kind, dtype.kind):
        raise ForeignResultError(f"`{name}` holds values of another type")
    if array.shape != shape:
        raise ForeignResultError(f"`{name}` has the shape {array.shape}, not {shape}")
    return array


def tables(part: Part, nested: Any, shape: Shape, path: Path) -> list[Any]:
    """The dicts of a `discover`, out of their lists. None is one that is missing."""
    flat = [nested]
    for length in shape:
        if any(x is not None and not (isinstance(x, list) and len(x) == length) for x in flat):
            raise ForeignResultError(f"`{column_name(path)}` is not a list of {length}")
        flat = [table for listed in flat for table in listed or [None] * length]
    if not part.sides and any(table is None for table in flat):
        raise ForeignResultError(f"`{column_name(path)}` is missing")
    return flat


def scalars_at(labels: Any, path: Path) -> Any:
    """One scalar of every key."""
    for step in path:
        labels = labels[step] if isinstance(labels, dict) else [key[step] for key in labels]
    return labels
