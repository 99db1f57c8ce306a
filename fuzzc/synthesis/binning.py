"""Bins for a range, and coarser groups of a column's codes, from noisy counts."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fuzzc.synthesis.domain import Attribute
from fuzzc_runtime.core.data.array_types import Array

_MOST_SINGLE_VALUES = 128
EVEN_BINS, _OCTAVES = 24, 20
_EVIDENCE, _CONTRAST = 3.5, 3
"""The standard deviations of noise above which bins are taken to hold rows, and to differ."""

_GROUP_COUNTS = 64, 24, 8, 3


def is_wide(attribute: Attribute) -> bool:
    """Whether it is a range with too many values for each to have a code."""
    if attribute.edges is None:
        return False
    width = attribute.edges[-1] - attribute.edges[0]
    return attribute.kind == "real" or bool(width > _MOST_SINGLE_VALUES)


def with_first_bins(attribute: Attribute) -> Attribute:
    """Even bins, cut for numbers at octaves around 0. The ends and 0 have bins to themselves."""
    if attribute.edges is None:
        return attribute
    low, stop = attribute.edges
    if not is_wide(attribute):
        return replace(attribute, edges=np.arange(low, stop + 1))
    cuts = [np.linspace(low, stop, EVEN_BINS + 1)]
    if attribute.kind in ("int", "real"):
        origin = np.clip(0, low, stop)
        octaves = (stop - low) / EVEN_BINS / 2.0 ** np.arange(1, _OCTAVES + 1)
        points = np.array([low, origin])
        if attribute.kind == "real":
            cuts += [np.nextafter(points, np.inf), np.nextafter([stop], -np.inf)]
        else:
            cuts += [points + 1, np.array([stop - 1])]
        cuts += [points, origin + octaves, origin - octaves]
    return _cut_at(attribute, np.concatenate(cuts).clip(low, stop))


def is_crowded(attribute: Attribute, counts: Array, sigma: float) -> bool:
    """Whether a bin that can be divided has nearly half of the values."""
    assert attribute.edges is not None
    lows, highs = attribute.edges[:-1], attribute.edges[1:]
    counts = counts[: len(lows)]
    single = highs <= (np.nextafter(lows, np.inf) if attribute.kind == "real" else lows + 1)
    return bool(counts[~single].max(initial=0) > max(0.45 * counts.sum(), 5 * _EVIDENCE * sigma))


def refined(attribute: Attribute, counts: Array, sigma: float, bins: int) -> Attribute:
    """About so many bins with equal counts. The range ends one bin past the evidence of rows."""
    assert attribute.edges is not None
    edges, counts = attribute.edges, counts[: attribute.missing_code]
    runs = [(a, b, counts[a:b].sum()) for a, b in _runs(counts, sigma)]
    held = [(a, b, rows) for a, b, rows in runs if rows > _EVIDENCE * sigma * math.sqrt(b - a)]
    if not held:
        return _cut_at(attribute, np.linspace(edges[0], edges[-1], bins + 1))
    cuts = [edges[[max(held[0][0] - 1, 0), min(held[-1][1] + 1, len(counts))]]]
    total = sum(rows for _, _, rows in held)
    for a, b, rows in held:
        places = np.linspace(a, b, max(1, round(bins * rows / total)) + 1)
        cuts += [edges[a:b], np.interp(places[1:], np.arange(len(edges)), edges)]
    return _cut_at(attribute, np.concatenate(cuts))


def smoothed(counts: Array, sigma: float) -> Array:
    """Small counts that noise alone could make differ are replaced by their mean.

    Otherwise a long empty tail would keep the positive half of its noise.
    """
    return np.concatenate([np.full(b - a, counts[a:b].mean()) for a, b in _runs(counts, sigma)])


def _runs(counts: Array, sigma: float) -> list[tuple[int, int]]:
    """Each count that shows rows is alone. Binary segmentation divides the runs between those."""
    large = np.flatnonzero(counts > _EVIDENCE * sigma)
    waiting = list(pairwise(sorted({0, len(counts), *large.tolist(), *(large + 1).tolist()})))
    runs = []
    while waiting:
        a, b = waiting.pop()
        left = np.arange(1, b - a)
        ahead = (counts[a:b] - counts[a:b].mean()).cumsum()[:-1]
        contrast = np.abs(ahead) / np.sqrt(left * (b - a - left) / (b - a))
        if contrast.max(initial=0) > _CONTRAST * sigma:
            middle = a + 1 + int(contrast.argmax())
            waiting += [(a, middle), (middle, b)]
        else:
            runs.append((a, b))
    return sorted(runs)


def _cut_at(attribute: Attribute, cuts: Array) -> Attribute:
    return replace(attribute, edges=np.unique(cuts if attribute.kind == "real" else np.round(cuts)))


def hierarchy(attribute: Attribute, counts: Array, least: float) -> list[Array]:
    """Nested groupings of neighbouring codes, coarsest first, each as the group of every code.

    The last is the codes themselves. In the others, no group's count is below `least`.
    """
    starts, counts = np.arange(attribute.size), counts.astype(float)
    levels = [starts]
    while len(starts) > 1:
        light = counts < least
        cost = counts[:-1] + counts[1:]
        if light.any():
            cost[~(light[:-1] | light[1:])] = np.inf
        else:
            if len(levels) == 1 or (
                len(starts) in _GROUP_COUNTS and len(starts) <= 0.6 * len(levels[-1])
            ):
                levels.append(starts)
            cost[starts[1:] == attribute.missing_code] = np.inf  # missing is near no value
        at = int(cost.argmin())
        counts[at] += counts[at + 1]
        starts, counts = np.delete(starts, at + 1), np.delete(counts, at + 1)
    if len(levels) == 1:
        levels.append(starts)
    codes = np.arange(attribute.size)
    return [np.searchsorted(level, codes, side="right") - 1 for level in reversed(levels)]
