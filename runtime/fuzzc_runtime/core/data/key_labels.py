"""Keys as a caller is given them: an array, an array of tuples, or a dict for records."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.columns import Path


def labels_of(parts: Any) -> Any:
    """The labels of keys that are given as tuples and dicts of flat arrays."""
    if isinstance(parts, dict):
        return {name: labels_of(part) for name, part in parts.items()}
    if isinstance(parts, tuple):
        tuples = one_by_one(parts)
        return np.fromiter(tuples, object, len(tuples))
    return parts


def one_by_one(parts: Any) -> list[Any]:
    """Each key as Python's own values, from its labels or from their parts."""
    if isinstance(parts, dict):
        return [dict(zip(parts, key, strict=True)) for key in one_by_one((*parts.values(),))]
    if isinstance(parts, tuple):
        return list(zip(*map(one_by_one, parts), strict=True))
    return list(parts.tolist())


def flattened(parts: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Whatever lies inside tuples and dicts, each with the path that leads to it."""
    if isinstance(parts, dict | tuple):
        for step, part in parts.items() if isinstance(parts, dict) else enumerate(parts):
            yield from flattened(part, (*path, step))
    else:
        yield path, parts
