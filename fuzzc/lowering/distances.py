"""The checker's sensitivities, carried through calls and patterns to an export's parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from fuzzc.verify.bounds import Factor, Join, combine, times


@dataclass(frozen=True, eq=False)
class Tensor:
    """A value that a pattern took apart. Its parts' distances add up to its own."""

    distances: Distances
    serial: int


Source = str | tuple[Tensor, int | str]
Distances = Mapping[Source, Factor]
"""A value moves at most this many times as far as each private parameter, or part of a tensor."""


def combined(parts: Iterable[tuple[Factor, Distances]]) -> dict[Source, Factor]:
    """A sum of multiples."""
    found: dict[Source, Factor] = {}
    for factor, distances in parts:
        for source, distance in distances.items() if factor else ():
            found[source] = combine(Join.SUM, [times(factor, distance), found.get(source, 0)])
    return found


def by_parameter(distances: Distances) -> dict[str, Factor]:
    """How far the value moves when a parameter moves by 1: a tensor's dearest part moves alone."""
    while tensors := [source[0] for source in distances if isinstance(source, tuple)]:
        last = max(tensors, key=lambda tensor: tensor.serial)
        parts = {x: r for x, r in distances.items() if isinstance(x, tuple) and x[0] is last}
        rest = {x: r for x, r in distances.items() if x not in parts}
        distances = combined([(Fraction(1), rest), (max(parts.values()), last.distances)])
    return {str(name): distance for name, distance in distances.items()}
