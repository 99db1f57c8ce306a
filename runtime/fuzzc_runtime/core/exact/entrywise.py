"""Operations on each entry of an array.

All are total, and an entry's result never depends on its neighbours or its place in the array.
The caller has turned NumPy's floating-point warnings off.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.rationals import Exact

INT_MIN, INT_MAX = -(2**63), 2**63 - 1
_MANY, _SAMPLE = 1 << 14, 1 << 9


def saturated(bound: Any) -> int:
    return max(INT_MIN, min(int(bound), INT_MAX))


def nan_as_zero(x: Array) -> Array:
    return np.where(np.isnan(x), 0.0, x) if x.size and np.isnan(x.max()) else x


def where(condition: Any, then: Any, otherwise: Any) -> Any:
    if isinstance(then, Exact):
        return Exact.where(condition, then, otherwise)
    if isinstance(then, Text):
        return Text.combined([then, otherwise], lambda both: np.where(condition, *both))
    if _changes_often(condition):
        first, second = np.asarray(then), np.asarray(otherwise)
        if first.dtype == second.dtype and first.dtype.kind in "fib":
            return _blended(condition, first, second)
    return np.where(condition, then, otherwise)


def _changes_often(condition: Any) -> bool:
    """NumPy branches on each entry, and a wrong guess costs as much as ten additions."""
    if np.size(condition) < _MANY or condition.dtype != bool or not condition.flags.c_contiguous:
        return False
    sample = condition.reshape(-1)[:_SAMPLE]
    return bool(8 * np.count_nonzero(sample[1:] != sample[:-1]) > _SAMPLE)


def _blended(condition: Array, then: Array, otherwise: Array) -> Array:
    """`np.where`, bit for bit, without a branch."""
    first, second = (x.view(f"i{x.itemsize}") for x in (then, otherwise))
    bits = (first ^ second) * condition
    bits ^= second
    return np.asarray(bits.view(then.dtype))


def to_real(x: Any) -> Array:
    return np.asarray(x, np.float64)


def absolute(x: Any) -> Any:
    return abs(x)


def minimum(a: Any, b: Any) -> Any:
    return a.minimum(b) if isinstance(a, Exact) else _unsigned_zero(np.minimum(a, b))


def maximum(a: Any, b: Any) -> Any:
    return a.maximum(b) if isinstance(a, Exact) else _unsigned_zero(np.maximum(a, b))


def clip(x: Any, lo: Any, hi: Any) -> Any:
    if isinstance(x, Exact):
        return x.clip(lo, hi)
    x = np.asarray(x)
    if x.dtype.kind == "f":
        lo, hi = -np.inf if lo is None else lo, np.inf if hi is None else hi
        return _unsigned_zero(nan_as_zero(x).clip(lo, hi))
    return x.clip(
        INT_MIN if lo is None else saturated(lo), INT_MAX if hi is None else saturated(hi)
    )


def _unsigned_zero(fresh: Any) -> Any:
    """Which of 0.0 and -0.0 is the smaller differs between NumPy's vector and scalar loops."""
    if fresh.dtype.kind == "f":
        fresh += 0.0
    return fresh


def remainder(a: Any, b: Any) -> Any:
    result = np.remainder(a, b)
    return np.where(np.equal(b, 0), 0.0, result) if result.dtype.kind == "f" else result


def floor_divide(a: Any, b: Any) -> Any:
    result = np.floor_divide(a, b)
    return np.where(np.equal(b, 0), 0.0, result) if result.dtype.kind == "f" else result


def power(a: Any, b: Any) -> Any:
    """NumPy has other routines for an exponent that is one number, so it is never given one."""
    a, b = np.broadcast_arrays(a, b)
    return np.power(np.append(a, [1, 1]), np.append(b, [1, 1]))[:-2].reshape(a.shape)


def ceil(x: Any) -> Array:
    return _whole(np.asarray(np.ceil(x)))


def floor(x: Any) -> Array:
    return _whole(np.asarray(np.floor(x)))


def nearest(x: Any) -> Array:
    """Rounds half to even."""
    return _whole(np.asarray(np.rint(x)))


def _whole(x: Array) -> Array:
    """Whole floats as int64, saturating. NumPy leaves the cast of NaN and huge values undefined."""
    if x.size == 0 or (x.min() >= INT_MIN and x.max() < -float(INT_MIN)):
        return x.astype(np.int64)
    inside = nan_as_zero(x).clip(float(INT_MIN), np.nextafter(-float(INT_MIN), 0))
    return np.where(x >= -float(INT_MIN), INT_MAX, np.asarray(inside).astype(np.int64))


def sqrt(x: Any) -> Any:
    return np.sqrt(x)


def exp(x: Any) -> Any:
    return np.exp(_contiguous(x))


def log(x: Any) -> Any:
    return np.log(_contiguous(x))


def sigmoid(x: Any) -> Any:
    return 1.0 / (1.0 + exp(-x))


def _contiguous(x: Any) -> Array:
    """NumPy may use another routine, which rounds differently, for a strided array.

    A single entry counts as contiguous whatever its stride, so it is copied too.
    """
    array = np.asarray(x, order="C")
    return array.copy() if array.size == 1 else array
