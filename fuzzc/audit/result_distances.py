"""The distance between two results with no noise, in the metric of their type."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np

from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.types import Ceil, Discovered, Norm, Product, Record, Sum, Type, Vector
from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.text import Text

_ORDERS = {Norm.L1: 1, Norm.L2: 2, Norm.MAX: np.inf}
_ROUNDING = 1 - 1e-9


def distance(type_: Type, first: Any, second: Any) -> float:
    """The least that it can be, for one draw as generated code returns it.

    The guarantee is about exact values, and these have been rounded to floats.
    """
    return float(_apart(type_, first, second, (1,))[0]) * _ROUNDING


def _apart(type_: Type, a: Any, b: Any, shape: Shape) -> Array:
    return np.broadcast_to(_unspread(type_, a, b, shape), shape)


def _unspread(type_: Type, a: Any, b: Any, shape: Shape) -> Any:
    match type_:
        case Ceil(inner):
            return np.ceil(_apart(inner, a, b, shape) * _ROUNDING)
        case Product(tensor, parts):
            each = [_apart(*part, shape) for part in zip(parts, a, b, strict=True)]
            return reduce(np.add if tensor else np.maximum, each)
        case Record(fields):
            each = [_apart(part, a[name], b[name], shape) for name, part in fields.items()]
            return reduce(np.maximum, each, np.zeros(()))
        case Sum(left, right):
            same_side = np.where(
                a[0], _apart(left, a[1], b[1], shape), _apart(right, a[2], b[2], shape)
            )
            return np.where(a[0] == b[0], same_side, np.inf)
        case Vector(norm, keys, item):
            return np.linalg.norm(_apart(item, a, b, (*shape, len(keys))), _ORDERS[norm], axis=-1)
        case Discovered(_, item):
            apart = np.zeros(shape)
            for (_, kept, first), (_, _, second) in zip(a, b, strict=True):
                entries = _apart(item, first, second, (*shape, np.shape(kept)[-1]))
                apart = apart + np.where(kept, entries, 0).sum(axis=-1)
            return apart
        case types.REAL:
            doubt = np.spacing(np.abs(a)) + np.spacing(np.abs(b))
            return np.fmax(np.abs(np.subtract(a, b)) - doubt, 0)
        case types.INT:
            return np.abs(np.asarray(np.asarray(a, object) - np.asarray(b, object), float))
    a, b = (x.strings() if isinstance(x, Text) else x for x in (a, b))
    return np.where(a == b, 0, np.inf)
