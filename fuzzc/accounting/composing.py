"""The curve of a whole cost, at a resolution that is fixed beforehand by counting the work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import count
from typing import NamedTuple

from fuzzc.accounting import chords, costs, curves, grids
from fuzzc.accounting.certified import ball
from fuzzc.accounting.costs import All, Both, Cost, Either, Gauss, Sample, Single
from fuzzc.accounting.curves import Curve
from fuzzc.accounting.grids import Grid, Resolution
from fuzzc.accounting.powers import product_of_powers

_MOST_POINTS, _FEWEST_POINTS = 2**16, 2**6
_MOST_KNOTS, _FEWEST_KNOTS = 2**10, 2**5
_MOST_BITS = 1024
_TAIL_BITS, _ROUNDING_BITS = 14, 26
_POINTS_A_FORMULA = 4
_LAST_LOOKS = 512


class _Size(NamedTuple):
    """The most draws in a piece, the formulas in one point of its curve, and its distinct sides."""

    steps: int
    formulas: int
    sides: int


MOST_WORK = 2**23
"""For one cost, in points of a grid multiplied."""

Test = Callable[[Fraction, Fraction], bool]
"""Whether an ε and a δ are proved."""


def proves(cost: Cost, epsilon: Fraction, delta: Fraction) -> bool:
    """The checker has often just tried the same cost. Where it had a looser one, another grid may
    round this one up a little further, so a finer grid is tried too."""
    tests = (
        test_of(cost, aim, work) for aim, work in ((delta, MOST_WORK), (delta / 64, 8 * MOST_WORK))
    )
    return any(test is not None and test(epsilon, delta) for test in tests)


@lru_cache(maxsize=128)
def test_of(cost: Cost, aim: Fraction, most_work: int) -> Test | None:
    """A test that is tightest where δ is near the `aim`."""
    if (resolution := planned(cost, aim, most_work)) is None:
        return None
    curve = curve_of(cost, resolution)

    @cache
    def holds(epsilon: Fraction, delta: Fraction) -> bool:
        """This comparison is the proof: H(e^ε) ≤ δ, for every point of both balls."""
        with resolution.precision():
            return bool(curve(ball(epsilon)) <= ball(delta))

    return holds


def planned(cost: Cost, delta: Fraction, most_work: int) -> Resolution | None:
    """The finest resolution that the work allows even at the worst, if there is one.

    Work is counted in points of a grid multiplied. Rounding adds about δ·2⁻²⁶ in all, and each
    level of products sends δ·2⁻¹⁴ to ∞.
    """
    sizes = _sizes(cost)
    steps = sizes[cost].steps
    bits = int(steps * _MOST_POINTS / delta).bit_length() + _ROUNDING_BITS
    if bits > _MOST_BITS:
        return None
    runs = [piece for piece in sizes if isinstance(piece, All)]
    products = sum(sizes[run].sides * _products(run) for run in runs)
    leaves = {part: sizes[part] for run in runs for part in run.parts}.values()
    formulas = _POINTS_A_FORMULA * sum(leaf.sides * leaf.formulas for leaf in leaves)
    last = _POINTS_A_FORMULA * _LAST_LOOKS * sizes[cost].formulas
    half = (most_work // (1 + bits * bits // 128**2) - last) // 2
    points, knots = min(half // (products or 1), _MOST_POINTS), half // (formulas or 1)
    if points < _FEWEST_POINTS or knots < _FEWEST_KNOTS:
        return None
    points, knots = 1 << points.bit_length() - 1, min(knots, _MOST_KNOTS)
    tail = int(delta * (1 << bits - _TAIL_BITS) / steps)
    return Resolution(bits, points, knots, tail, tail)


def curve_of(cost: Cost, resolution: Resolution) -> Curve:
    """Each side is composed on its own, since the person is on the same side at every step."""
    composer = _Composer(cost, resolution)
    steps, _, sides = composer.sizes[cost]
    # No sample turns the outermost losses around, so their lowest hardly matter.
    outermost = replace(resolution, bottom_tail=(1 << resolution.bits - _TAIL_BITS) // steps)
    found = [
        composer.composed(cost, side, outermost)
        if isinstance(cost, All)
        else composer.curve(cost, side)
        for side in (True, False)[:sides]
    ]
    return curves.highest(found)


class _Composer:
    """Makes each piece once for each side. `present` says that P has the person."""

    def __init__(self, cost: Cost, resolution: Resolution) -> None:
        self.sizes, self._resolution = _sizes(cost), resolution
        self._curves: dict[tuple[Cost, bool], Curve] = {}
        self._grids: dict[tuple[Cost, bool, Resolution], Grid] = {}

    def curve(self, cost: Cost, present: bool) -> Curve:
        key = cost, present or self.sizes[cost].sides == 1
        if key not in self._curves:
            self._curves[key] = self._new_curve(*key)
        return self._curves[key]

    def _new_curve(self, cost: Cost, present: bool) -> Curve:
        match cost:
            case All():
                return self.composed(cost, present, self._resolution)
            case Either(parts):
                return curves.highest([self.curve(part, present) for part in parts])
            case Both((part,)):
                return curves.highest([self.curve(part, side) for side in (True, False)])
            case Sample(parts, q, sizes):
                bodies = [self.curve(part, present) for part in parts]
                with self._resolution.precision():
                    return curves.sampled(q, sizes, bodies, present)
        assert isinstance(cost, Single)
        with self._resolution.precision():
            return curves.single(cost)

    def composed(self, run: All, present: bool, resolution: Resolution) -> Curve:
        multiply = partial(grids.product, resolution=resolution)
        factors = [self._grid(part, present, resolution) for part in run.parts]
        ordered = sorted(zip(factors, run.times, strict=True), key=lambda x: x[0].exponent)
        return grids.curve_of(product_of_powers(ordered, multiply), resolution)

    def _grid(self, cost: Cost, present: bool, resolution: Resolution) -> Grid:
        size = self.sizes[cost]
        key = cost, present or size.sides == 1, resolution
        if key not in self._grids:
            curve = self.curve(cost, present)
            with resolution.precision():
                self._grids[key] = chords.grid_of(curve, size.steps, resolution)
        return self._grids[key]


def _products(run: All) -> int:
    """Making a part's grid counts as one."""
    made = count(len(run.parts))
    product_of_powers([(0, n) for n in run.times], lambda _, __: next(made))
    return next(made)


def _sizes(cost: Cost) -> dict[Cost, _Size]:
    sizes: dict[Cost, _Size] = {}
    for piece in costs.pieces(cost):
        if isinstance(piece, Single):
            sizes[piece] = _Size(1, 4 if isinstance(piece, Gauss) else 2, 1)
            continue
        steps, formulas, sides = zip(*(sizes[part] for part in piece.parts), strict=True)
        if isinstance(piece, All):
            total = sum(n * each for n, each in zip(piece.times, steps, strict=True))
            sizes[piece] = _Size(total, 2, max(sides))
        elif isinstance(piece, Both):
            sizes[piece] = _Size(steps[0], 2 * formulas[0], 1)
        else:
            sided = 2 if isinstance(piece, Sample) else max(sides)
            sizes[piece] = _Size(max(steps), 1 + sum(formulas), sided)
    return sizes
