"""Functions from a release to one number that may tell two inputs apart.

A sample has a row for each followed output, the most promising first, and a column for each draw.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

Feature = Callable[[Array], Array]

_ALONE, _JOINT = 3, 3
"""How many outputs are looked at on their own, and how many in one grid."""

_DRAWS_IN_A_BIN = 400
_PRIOR = 2.0
_LARGEST = 1e150


@dataclass(frozen=True)
class Score:
    """`of` never gives NaN: what is missing counts as minus infinity."""

    text: str
    of: Feature


def scores(first: Array, second: Array, labels: Sequence[str]) -> Iterator[Score]:
    """Candidates, fitted to a sample from each input."""
    values = [partial(_value, row) for row in range(len(labels))]
    fit = partial(_ratio, first, second)
    ratios = [fit([value]) for value in values]
    for label, value, ratio in zip(labels[:_ALONE], values, ratios, strict=False):
        yield Score(label, value)
        yield Score(f"the likelihood ratio of {label}", ratio)
        yield Score(f"the place of the lowest set bit of {label}", partial(_finest_bit, value))
        bits = [partial(_finest_bit, value), partial(_last_bits, value)]
        yield Score(f"the likelihood ratio of the low-order bits of {label}", fit(bits))
    if len(labels) > 1:
        names = ", ".join(labels) if len(labels) <= _JOINT else f"{len(labels)} outputs"
        yield Score(f"a weighted sum of {names}", _discriminant(first, second))
    for count in sorted({min(len(labels), 2**power) for power in range(1, 9)} - {1}):
        names = ", ".join(labels[:count]) if count <= _JOINT else f"{count} outputs"
        yield Score(f"the summed likelihood ratios of {names}", partial(_sum, ratios[:count]))
        yield Score(f"a vote of {names}", partial(_sum, _votes(first, second, values[:count])))
    for count in range(2, min(len(labels), _JOINT) + 1):
        names = ", ".join(labels[:count])
        yield Score(f"the joint likelihood ratio of {names}", fit(values[:count]))


def _value(row: int, sample: Array) -> Array:
    return np.asarray(np.fmax(sample[row], -np.inf))


def _digits(numbers: Array) -> tuple[Array, Array]:
    mantissas, exponents = np.frexp(np.where(np.isfinite(numbers), numbers, 0))
    return (np.abs(mantissas) * 2.0**53).astype(np.int64), exponents


def _finest_bit(value: Feature, sample: Array) -> Array:
    """The power of two of the lowest bit that is set. Adding floats leaves its mark here."""
    digits, exponents = _digits(value(sample))
    return np.asarray(exponents - 53.0 + np.bitwise_count((digits & -digits) - 1))


def _last_bits(value: Feature, sample: Array) -> Array:
    """The lowest bits of a whole number, or else of a float's significand."""
    numbers = np.clip(value(sample), -(2.0**62), 2.0**62)
    whole = numbers.astype(np.int64)
    return np.asarray(np.where(whole == numbers, whole & 3, 4 + (_digits(numbers)[0] & 3)))


def _sum(features: Sequence[Feature], sample: Array) -> Array:
    return np.asarray(sum(feature(sample) for feature in features))


def _ratio(first: Array, second: Array, features: Sequence[Feature]) -> Feature:
    """The log likelihood ratio of the bin that a draw falls in, on a grid of the features."""
    pooled = [np.concatenate([feature(first), feature(second)]) for feature in features]
    draws = len(pooled[0])
    each = int(np.clip((draws / _DRAWS_IN_A_BIN) ** (1 / len(features)), 4, 64))
    edges = [_edges(numbers, each) for numbers in pooled]
    shape = [len(cuts) + 1 for cuts in edges]

    def bins(columns: Sequence[Array]) -> Array:
        places = [np.searchsorted(cuts, x) for cuts, x in zip(edges, columns, strict=True)]
        return np.asarray(np.ravel_multi_index(places, shape))

    halves = np.split(bins(pooled), 2)
    ours, theirs = (np.bincount(half, minlength=np.prod(shape)) + _PRIOR for half in halves)
    ratios = np.log(ours / theirs)
    return lambda sample: ratios[bins([feature(sample) for feature in features])]


def _edges(numbers: Array, bins: int) -> Array:
    """Quantiles. Each of a few distinct values gets a bin to itself, as does a common one."""
    ordered = np.sort(numbers)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    if len(distinct) <= 4 * bins:
        return np.asarray(distinct)
    cuts, counts = np.unique(ordered[:: max(1, len(ordered) // bins)], return_counts=True)
    return np.union1d(cuts, np.nextafter(cuts[counts > 1], -np.inf))


def _votes(first: Array, second: Array, values: Sequence[Feature]) -> list[Feature]:
    """Each output's ratio as Laplace noise would make it: a ramp between the two medians.

    With two numbers to fit and not a whole curve, these add up with little error.
    """

    def vote(value: Feature) -> Feature:
        ours, theirs = (np.clip(value(x), -_LARGEST, _LARGEST) for x in (first, second))
        high, low = np.median(ours), np.median(theirs)
        weight = np.sign(high - low) / (np.abs(ours - high).mean() + np.abs(high - low) / 100 or 1)
        return lambda sample: weight * (np.clip(value(sample), *sorted([low, high])) - low)

    return list(map(vote, values))


def _discriminant(first: Array, second: Array) -> Feature:
    """Fisher's direction, which is the best one for normal noise, and cancels shared noise."""
    low, high = np.quantile(_finite(first[:, :10_000]), [0.001, 0.999], axis=1)[..., None]
    span = np.where(high > low, high - low, 1)

    def scaled(sample: Array) -> Array:
        return np.asarray(np.clip((_finite(sample) - low) / span, -1, 2))

    ours, theirs = scaled(first), scaled(second)
    spread = np.cov(ours) + np.cov(theirs) + 1e-9 * np.eye(len(ours))
    weights = np.linalg.solve(spread, ours.mean(axis=1) - theirs.mean(axis=1))
    # Not a matrix product, whose rounding would tie one draw's score to the size of its chunk.
    return lambda sample: (weights[:, None] * scaled(sample)).sum(axis=0)


def _finite(sample: Array) -> Array:
    return np.asarray(np.clip(np.nan_to_num(sample), -_LARGEST, _LARGEST))
