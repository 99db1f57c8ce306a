"""A curve as a grid, by joining points on it (Doroshenko and others 2022).

The true H is convex in a, starts at H(0) = 1 and never rises. So it lies below the chords
between any upper bounds on it, and below the level line after the last. That is all that
soundness needs, and it is in `_masses`. The rest of this file only chooses the knots.
"""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from fuzzc.accounting import grids
from fuzzc.accounting.certified import Ball, ball
from fuzzc.accounting.curves import Curve
from fuzzc.accounting.grids import Grid, Resolution, dyadic, units_up

LOSS_EXPONENTS = range(-40, 31)
"""A grid's last knot is at one of these powers of 2, and its first at minus one of them."""

_TOLERANCE_BITS = 8
_PLENTY_OF_POINTS = 2**14


class _Knot(NamedTuple):
    """`excess` is how far H lies above the curve of a step that has only its δ."""

    a: Ball
    height: Ball
    excess: Ball


def grid_of(curve: Curve, steps: int, resolution: Resolution) -> Grid:
    one, level = ball(1), curve(dyadic(1, LOSS_EXPONENTS[-1]))

    def knot(loss: Ball) -> _Knot:
        a, height = loss.exp(), curve(loss)
        least = level + (one - level) * (one - a) if loss < 0 else level
        return _Knot(a, height, height - least)

    top_tail = dyadic(resolution.top_tail * steps, -resolution.bits - 2)
    bottom_tail = dyadic(resolution.bottom_tail * steps, -resolution.bits - 2)
    bottom_tail = max(top_tail, (bottom_tail * knot(ball(0)).excess).mid())
    top = _reach(lambda power: knot(dyadic(1, power)).excess < top_tail)
    bottom = _reach(lambda power: knot(dyadic(-1, power)).excess < bottom_tail)
    exponent = max(top, bottom) - resolution.points.bit_length() + 1
    ends = -(1 << max(bottom - exponent, 0)), 0, 1 << max(top - exponent, 0)
    knots = _refined(
        lambda j: knot(dyadic(j, exponent)), ends, (bottom_tail, top_tail), resolution.knots
    )
    places = sorted(knots)
    width = places[-1] - places[0]
    stride = gcd(*places, 1 << (width // _PLENTY_OF_POINTS).bit_length())
    masses = [0] * (width // stride + 1)
    for j, mass in zip(places, _masses([knots[j] for j in places]), strict=True):
        masses[(j - places[0]) // stride] = max(units_up(mass, resolution.bits), 0)
    infinite = units_up(knots[places[-1]].height, resolution.bits)
    grid = Grid(exponent + stride.bit_length() - 1, places[0] // stride, masses, infinite, steps)
    return grids.tidied(grid, resolution)


def _masses(knots: list[_Knot]) -> list[Ball]:
    """A mass m at a knot bends the curve there by m/a, so it is a times the change of slope."""
    start = _Knot(ball(0), ball(1), ball(0))
    falls = [(x.height - y.height) / (y.a - x.a) for x, y in pairwise([start, *knots])]
    bends = (before - after for before, after in pairwise([*falls, 0]))
    return [knot.a * bend for knot, bend in zip(knots, bends, strict=True)]


def _reach(is_past: Callable[[int], bool]) -> int:
    return LOSS_EXPONENTS[bisect_left(LOSS_EXPONENTS[:-1], True, key=is_past)]


def _refined(
    knot: Callable[[int], _Knot], ends: tuple[int, ...], tails: tuple[Ball, Ball], most: int
) -> dict[int, _Knot]:
    """Halve the worst chord, until each is close to the curve or there are `most` knots.

    Close is within a small share of the excess, or of a stretch of the losses by that share.
    Either one raises the final ε by about that share, however many steps are composed.
    """
    knots = {j: knot(j) for j in ends}
    waiting = [(-float("inf"), i, j) for i, j in pairwise(ends) if j - i > 1]
    while waiting and len(knots) < most:
        _, i, j = heapq.heappop(waiting)
        at = (i + j) // 2
        left, right = knots[i], knots[j]
        middle = knots[at] = knot(at)
        fall = left.height - right.height
        # The gap under a chord is concave, so this bounds it all along the chord.
        gap = (left.height - middle.height) * (right.a - left.a) / (middle.a - left.a) - fall
        stretch = abs(left.excess - right.excess) * abs(at) / (j - i)
        allowed = (abs(middle.excess) + stretch) / (1 << _TOLERANCE_BITS) + tails[at > 0]
        badness = float((gap if gap < fall else fall) / allowed)
        if badness > 1 and j - i > 2:
            heapq.heappush(waiting, (-badness, i, at))
            heapq.heappush(waiting, (-badness, at, j))
    return knots
