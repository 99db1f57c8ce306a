"""Names for a column's codes, and for groups of them."""

from __future__ import annotations

import numpy as np

from fuzzc.synthesis.domain import Attribute
from fuzzc_runtime.core.data.array_types import Array


def printable(text: str) -> str:
    """Control characters as their escapes."""
    return "".join(x if x.isprintable() else ascii(x)[1:-1] for x in text)


def group_labels(attribute: Attribute, groups: Array) -> list[str]:
    """Each group is a run of codes, and is called after its ends."""
    if attribute.edges is None:
        lows = highs = [printable(str(x)) for x in attribute.listed().tolist()]
    else:
        ends = attribute.edges[:-1], attribute.edges[1:] - (attribute.kind != "real")
        lows, highs = (list(map(_point, attribute.typed(end).tolist())) for end in ends)
    extras = ["(missing)"] * attribute.missing + ["(other)"]
    lows, highs = lows + extras, highs + extras
    firsts = np.flatnonzero(np.diff(groups, prepend=-1))
    lasts = np.append(firsts[1:], len(groups)) - 1
    labels = []
    for first, last in zip(firsts, lasts, strict=True):
        if first < last == attribute.outside_code and not attribute.missing:
            last -= 1
        labels.append(
            lows[first] if lows[first] == highs[last] else f"{lows[first]} – {highs[last]}"
        )
    return labels


def _point(value: object) -> str:
    """The bin of 0 ends at the least float64 above it."""
    if not isinstance(value, float):
        return str(value)
    return (
        f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value * (abs(value) > 1e-300) + 0:.4g}"
    )
