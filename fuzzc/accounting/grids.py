"""Privacy-loss distributions in integers, and the operations that keep them upper bounds.

Masses m at losses ℓ, and at ∞, have the curve H(a) = m(∞) + Σ m(ℓ)·max(1 − a·e^−ℓ, 0). The one
invariant is that this lies above the true curve, at every a ≥ 0. Adding mass keeps it, and so
does moving mass to a higher loss. The masses are never normalized, and may sum to more than 1.
"""

from __future__ import annotations

from bisect import bisect_right
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from math import isqrt
from operator import add, mul

from fuzzc.accounting.certified import Ball, ball, precision
from fuzzc.accounting.curves import Curve, largest

_ENOUGH_POINTS, _ENOUGH_DEVIATION = 2048, 128
_GUARD_BITS, _SPARE_BITS = 64, 80


@dataclass(frozen=True)
class Grid:
    """`masses[i]` lies at the loss (first + i)·2^exponent. `steps` counts the draws behind it."""

    exponent: int
    first: int
    masses: list[int]
    infinite: int
    steps: int


@dataclass(frozen=True)
class Resolution:
    """Masses are in units of 2^−bits. No choice of these numbers makes a bound wrong."""

    bits: int
    points: int
    knots: int
    top_tail: int
    bottom_tail: int
    """The mass that may be moved at each end, for each step behind a grid."""

    def precision(self) -> AbstractContextManager[None]:
        """Other threads wait for this, so it is held for one piece of work at a time."""
        return precision(self.bits + _SPARE_BITS)


def product(a: Grid, b: Grid, resolution: Resolution) -> Grid:
    """Losses add, so masses convolve: exactly, and then rounded up.

    The result's curve is Σ m(ℓ)·H(a·e^−ℓ), over the masses of either grid and with the curve of
    the other. So it can only rise when one curve is replaced by a higher one.
    """
    from flint import fmpz_poly

    bits = resolution.bits
    while a.exponent != b.exponent:
        a, b = sorted((a, b), key=lambda grid: grid.exponent)
        a = _coarser(a, resolution)
    left = fmpz_poly(a.masses)
    exact = left * (left if a is b else fmpz_poly(b.masses))
    masses = [-(-mass >> bits) for mass in map(int, exact.coeffs())] or [0]
    infinite = a.infinite * (sum(b.masses) + b.infinite) + sum(a.masses) * b.infinite
    grid = Grid(a.exponent, a.first + b.first, masses, -(-infinite >> bits), a.steps + b.steps)
    return tidied(grid, resolution)


def tidied(grid: Grid, resolution: Resolution) -> Grid:
    """Without its tails, and no finer than is useful."""
    one = 1 << resolution.bits
    if sum(grid.masses) + grid.infinite > 2 * one:  # H = 1 is always true, and cannot grow
        return replace(grid, masses=[0], infinite=one)
    grid = _trimmed(grid, resolution)
    deviation = _deviation(grid.masses) if len(grid.masses) > _ENOUGH_POINTS else 0
    while len(grid.masses) > resolution.points or (
        len(grid.masses) > _ENOUGH_POINTS and deviation > _ENOUGH_DEVIATION
    ):
        grid, deviation = _coarser(grid, resolution), deviation // 2
    return grid


def _trimmed(grid: Grid, resolution: Resolution) -> Grid:
    """The top tail goes to ∞, and the bottom tail up to the first point that is kept."""

    def tail(masses: list[int], most: int) -> tuple[int, int]:
        totals = list(accumulate(masses, initial=0))
        length = bisect_right(totals, most * grid.steps) - 1
        return length, totals[length]

    dropped, top = tail(grid.masses[:0:-1], resolution.top_tail)
    masses = grid.masses[: len(grid.masses) - dropped]
    dropped, bottom = tail(masses[:-1], resolution.bottom_tail)
    masses = [masses[dropped] + bottom, *masses[dropped + 1 :]]
    return replace(grid, first=grid.first + dropped, masses=masses, infinite=grid.infinite + top)


def _deviation(masses: list[int]) -> int:
    """The standard deviation, in points."""

    places, total = range(len(masses)), sum(masses) or 1
    moments = list(map(mul, masses, places))
    return isqrt(sum(map(mul, moments, places)) * total - sum(moments) ** 2) // total


def _coarser(grid: Grid, resolution: Resolution) -> Grid:
    """Twice the spacing h. An odd point gives 1/(1 + e^−h) of its mass upward, and the rest down.

    That keeps Σ m and Σ m·e^−ℓ, so it replaces a corner of the curve by a chord, which is above
    it. The upward share is rounded up.
    """
    bits = resolution.bits
    with resolution.precision():
        share = min(units_up(1 / (1 + (-dyadic(1, grid.exponent)).exp()), bits), 1 << bits)
    masses = [0] * (grid.first % 2) + grid.masses
    masses += [0] * (1 - len(masses) % 2)
    even, odd = masses[::2], masses[1::2]
    up = [-(-mass * share >> bits) for mass in odd]
    down = [mass - raised for mass, raised in zip(odd, up, strict=True)]
    merged = list(map(add, even, map(add, [0, *up], [*down, 0])))
    return replace(grid, exponent=grid.exponent + 1, first=grid.first // 2, masses=merged)


def curve_of(grid: Grid, resolution: Resolution) -> Curve:
    """H(a) = Σ m − a·Σ m·e^−ℓ over the losses above ln a. The second sum is rounded down."""
    bits, fine = resolution.bits, resolution.bits + _GUARD_BITS
    with resolution.precision():
        decay = max(-units_up(-(-dyadic(1, grid.exponent)).exp(), fine), 0)
    falling = grid.masses[::-1]
    above = list(accumulate(falling, initial=grid.infinite))
    discounted = list(
        accumulate(falling, lambda q, m: (q * decay >> fine) + (m << _GUARD_BITS), initial=0)
    )
    end = grid.first + len(falling)

    def formulas(loss: Ball) -> list[Ball]:
        start = min(max(units_up(loss, -grid.exponent), grid.first), end)
        p, q = dyadic(above[end - start], -bits), dyadic(discounted[end - start], -fine)
        return [p - q * (loss - dyadic(start, grid.exponent)).exp() if start < end else p]

    return largest(formulas)


def dyadic(n: int, exponent: int) -> Ball:
    """n·2^exponent."""
    return ball(n << exponent if exponent >= 0 else Fraction(n, 1 << -exponent))


def units_up(x: Ball, bits: int) -> int:
    """A whole number that is at least x·2^bits, and the least such if x is exact."""
    mantissa, exponent = map(int, (x if x.is_exact() else x.upper()).man_exp())
    shift = exponent + bits
    return mantissa << shift if shift >= 0 else -(-mantissa >> -shift)
