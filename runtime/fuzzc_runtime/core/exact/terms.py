"""Short sums of float arrays that are left unevaluated, because float64 would round them.

Every function here is exact, or states its error. `exact.py` decides when to use them.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.floats import two_sum

MOST_TERMS = 32
_MOST_PIECES = 7  # what one array may be cut into, before integers are the better form


class Term(NamedTuple):
    """The numbers `values * unit`, for finite float64 values and a positive unit."""

    values: Array
    unit: Fraction


Terms = Sequence[Term]


def mapped(terms: Terms, change: Callable[[Array], Array]) -> list[Term]:
    return [Term(np.asarray(change(values)), unit) for values, unit in terms]


def is_moderate(ratio: Fraction) -> bool:
    """Whether a positive ratio is far from both overflow and underflow as a float."""
    return abs(ratio.numerator.bit_length() - ratio.denominator.bit_length()) < 500


def estimate(terms: Terms) -> tuple[Array, Array]:
    """The sum of n terms of one shape, and a bound on each entry's error.

    Rounding a unit and multiplying by it cost a relative 2**-53 each, and n - 1 additions at most
    2**-53 of the sum of the products' sizes each. The bound is twice those n + 1 parts. A product
    that underflows loses at most 2**-1075 more. Overflow makes the bound infinite.
    """
    total, sizes = np.zeros(terms[0].values.shape), np.zeros(terms[0].values.shape)
    if not all(is_moderate(unit) for _, unit in terms):
        return total, sizes + math.inf
    product = np.empty_like(total)
    with np.errstate(all="ignore"):
        for values, unit in terms:
            total += np.multiply(values, float(unit), product)
            sizes += np.abs(product, product)
        sizes *= (len(terms) + 1) * 2.0**-52
        sizes += 2.0**-1000
    return total, sizes


def is_short(terms: Terms) -> bool:
    """Whether there are few terms, and few of them repeat a unit."""
    if len(terms) <= _MOST_PIECES:
        return True
    return len(terms) <= MOST_TERMS and len(terms) - len(_by_unit(terms)) < _MOST_PIECES


def compacted(terms: Terms) -> list[Term]:
    """The same sum, in as few terms for each unit as carrying rounding errors along leaves."""
    return [Term(v, unit) for unit, arrays in _by_unit(terms).items() for v in _carried(arrays)]


def _carried(arrays: Sequence[Array]) -> Sequence[Array]:
    kept = [arrays[0]]
    for carry in arrays[1:]:
        for place, held in enumerate(kept):
            kept[place], carry = two_sum(held, carry)
        if not np.isfinite(carry).all():
            return arrays
        if carry.any():
            kept.append(carry)
    return kept


def _by_unit(terms: Terms) -> dict[Fraction, list[Array]]:
    groups: dict[Fraction, list[Array]] = {}
    for values, unit in terms:
        groups.setdefault(unit, []).append(values)
    return groups


def joined(sums: Sequence[Terms], join: Callable[[list[Array]], Array]) -> list[Term] | None:
    """Apply a function that picks entries from several sums; None if it takes too many terms."""
    slots: dict[tuple[Fraction, int], dict[int, Array]] = {}
    for number, terms in enumerate(sums):
        for unit, arrays in _by_unit(terms).items():
            for place, values in enumerate(arrays):
                slots.setdefault((unit, place), {})[number] = values
    if len(slots) > MOST_TERMS:
        return None
    zeros = [np.broadcast_to(0.0, terms[0].values.shape) for terms in sums]
    return [
        Term(join([filled.get(number, zero) for number, zero in enumerate(zeros)]), unit)
        for (unit, _), filled in slots.items()
    ]


def limbs(integers: Array, unit: Fraction) -> list[Term] | None:
    """Python integers as terms of 53 bits each; None if that takes too many."""
    flat = integers.reshape(-1)
    sizes: Array = abs(flat)
    signs = np.where(flat < 0, -1.0, 1.0)
    bits = int(sizes.max(initial=1)).bit_length()
    if bits > 53 * _MOST_PIECES:
        return None
    terms = [
        Term(((sizes >> shift) & (2**53 - 1)).astype(np.float64) * signs, unit * 2**shift)
        for shift in range(0, bits, 53)
    ]
    return mapped(terms, lambda values: values.reshape(integers.shape))


def summable(terms: Terms, axis: int, may_cut: bool) -> list[Term] | None:
    """The same sum, cut so that partial sums of each term along `axis` are exact in any order.

    Each cut takes the nearest multiples of a power of two, which leaves an exact remainder.
    Returns None if that takes too many cuts, or if a sum might overflow.
    """
    pieces: list[Term] = []
    for rest, unit in terms:
        for _ in range(_MOST_PIECES if may_cut else 1):
            largest = float(abs(rest).max(initial=0.0))
            top = math.frexp(largest)[1] + rest.shape[axis].bit_length()
            if top >= 1024:
                return None
            # Sums stay below 2**top, where every multiple of `step` is a float.
            step = math.ldexp(1.0, max(top - 53, -1074))
            with np.errstate(all="ignore"):
                piece = np.rint(rest / step) * step
                rest = rest - piece
            pieces.append(Term(piece, unit))
            if not np.count_nonzero(rest):
                break
        else:
            return None
    return pieces
