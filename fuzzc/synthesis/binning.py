"""Bins for a range, and coarser groups of a column's codes, from noisy counts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fuzzc.synthesis.domain import Attribute
from fuzzc_runtime.core.data.array_types import Array

_MOST_SINGLE_VALUES = 128
_EVEN_BINS, _OCTAVES = 24, 20
_EVIDENCE = 3.5
"""The standard deviations of noise above which a bin is taken to hold rows."""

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
    cuts = [np.linspace(low, stop, _EVEN_BINS + 1)]
    if attribute.kind in ("int", "real"):
        origin = np.clip(0, low, stop)
        octaves = (stop - low) / _EVEN_BINS / 2.0 ** np.arange(1, _OCTAVES + 1)
        points = np.array([low, origin])
        if attribute.kind == "real":
            cuts += [np.nextafter(points, np.inf), np.nextafter([stop], -np.inf)]
        else:
            cuts += [points + 1, np.array([stop - 1])]
        cuts += [points, origin + octaves, origin - octaves]
    return _cut_at(attribute, np.concatenate(cuts).clip(low, stop))


def refined(attribute: Attribute, counts: Array, sigma: float, bins: int) -> Attribute:
    """About so many bins with equal counts. The range ends one bin past the evidence of rows."""
    assert attribute.edges is not None
    edges, counts = attribute.edges, counts[: attribute.missing_code]
    held = np.flatnonzero(counts > _EVIDENCE * sigma)
    if not len(held):
        return _cut_at(attribute, np.linspace(edges[0], edges[-1], bins + 1))
    first, last = max(held[0] - 1, 0), min(held[-1] + 1, len(counts) - 1)
    cuts = [edges[[first, last + 1]]]
    for at in held:
        pieces = max(1, round(bins * counts[at] / counts[held].sum()))
        cuts.append(np.linspace(edges[at], edges[at + 1], pieces + 1))
    return _cut_at(attribute, np.concatenate(cuts))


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
