"""Float64 operations that know whether they have rounded."""

from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.data.array_types import Array


def all_true(conditions: Array) -> bool:
    """As `conditions.all()`, which takes several times as long on a single entry."""
    return bool(np.count_nonzero(conditions) == conditions.size)


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """Knuth's rounded sum and its exact error. After an overflow the error is not finite."""
    with np.errstate(all="ignore"):
        total = a + b
        from_b = total - a
        return total, (a - (total - from_b)) + (b - from_b)


def exact_product(values: Array, factor: int) -> Array | None:
    """`values * factor` for a positive integer, or None unless that is surely exact in float64."""
    if factor == 1:
        return values
    if not _is_float(factor):
        return None
    # The odd part of the factor lengthens a significand; there must be zeros to make room.
    growth = (factor // (factor & -factor) - 1).bit_length()
    if growth and np.count_nonzero(values.view(np.uint64) & np.uint64(2**growth - 1)):
        return None
    with np.errstate(all="ignore"):
        product = np.asarray(values * float(factor))
    return product if all_true(np.isfinite(product)) else None


def _is_float(number: int) -> bool:
    return number.bit_length() < 1024 and float(number) == number


def rounded_once(values: Array, unit: Fraction) -> Array | None:
    """`values * unit` by a single float64 rounding, or None if it would take two."""
    above, below = unit.as_integer_ratio()
    if above == below:
        return values
    if not (_is_float(above) and _is_float(below)):
        return None
    with np.errstate(all="ignore"):
        if below.bit_count() == 1:
            return values * (above / below)
        product = exact_product(values, above)
        return None if product is None else product / float(below)
