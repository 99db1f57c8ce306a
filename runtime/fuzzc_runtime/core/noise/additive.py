"""Laplace and Gaussian noise: continuous noise added to an exact centre, rounded to a grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.balls import Ball, ball, decide_floor
from fuzzc_runtime.core.noise.bits import Source, Uniforms
from fuzzc_runtime.core.noise.grid import RESIDUAL_ERROR, grid_for
from fuzzc_runtime.core.noise.lanes import exact_at, fill, per_block


@dataclass(frozen=True)
class Law:
    """A continuous law at scale 1, which turns each `group` uniforms into as many draws.

    `estimate(words, scale)` gives all the scaled draws and a bound on their error;
    `enclose(uniforms, lane, bits)` gives a ball around one draw.
    """

    group: int
    estimate: Callable[[Array, float], tuple[Array, float]]
    enclose: Callable[[Uniforms, int, int], Ball]


def add_noise(law: Law, source: Source, center: Exact, scale: Rational, shape: Shape) -> Array:
    grid = grid_for(scale)
    width = float(grid.width)

    def draw_one(stream: Source, _: slice, out: Array) -> None:
        """For a single lane, Python's integers are quicker than arrays."""
        uniforms = stream.uniforms(law.group)
        noise, error = law.estimate(uniforms.words, width)
        whole, above, below = grid.locate(center.values.item(), center.unit)
        position = noise.item(0) + above / below
        if estimates.is_certain(abs(position % 1 - 0.5), error + RESIDUAL_ERROR):
            out[0] = grid.point(whole + round(position))
        else:
            out[0] = settled(uniforms, 0, exact_at(center, shape, 0))

    def draw(stream: Source, lanes: slice, out: Array) -> None:
        residual, anchor, offset, step = centers(lanes)
        uniforms = stream.uniforms(out.size + -out.size % law.group)
        noise, error = law.estimate(uniforms.words, width)
        noise = noise[: out.size]
        noise += residual
        # A finite error means a draw under 2**6, so these are far below the 2**48 allowed.
        moves, doubtful = estimates.round_to_whole(noise, error + RESIDUAL_ERROR)
        moves += offset
        moves *= step
        np.add(moves, anchor, out)
        for lane in doubtful:
            out[lane] = settled(uniforms, lane, exact_at(center, shape, lanes.start + lane))

    def settled(uniforms: Uniforms, lane: int, value: Fraction) -> float:
        whole, above, below = grid.locate(value.numerator, Fraction(1, value.denominator))
        start = Fraction(above, below) + Fraction(1, 2)
        move = decide_floor(
            lambda bits: ball(start) + ball(grid.width) * law.enclose(uniforms, lane, bits)
        )
        return grid.point(whole + move)

    if math.prod(shape) == 1:
        return fill(source, shape, np.float64, draw_one)
    centers = per_block(grid.split, center, shape)
    return fill(source, shape, np.float64, draw)


def _estimate_normals(words: Array, scale: float) -> tuple[Array, float]:
    """Box and Muller's pairs: a signed radius sqrt(2E), and an angle 2t with t = S pi / 4.

    The first half of the words give radii and the second half angles. The first half of the draws
    use cos 2t = 1 - 2s**2 and the second sin 2t = 2s sqrt(1 - s**2), so s = sin t is the only sine.

    Let e be the bound from `exponentials`, R be `RELATIVE_ERROR`, and r = sqrt(E). By that proof E
    is off by at most 2**-62 / u + 2**-52 + R E, and r by at most that over r. As u < 1/2 makes
    r > 1/2, this is at most e + 2**-51 / r. The sine is off by at most 0.71 * 2**-46 + 2**-51, and
    the slopes of the two formulas are at most 2.83, so with their roundings each is off by under
    2R. That costs 2R r <= R (1 + E) <= e. In all: 2e + 2**-51 / r, times sqrt(2).
    """
    pairs = words.size // 2
    radii, error = estimates.exponentials(words[:pairs])
    np.sqrt(radii, radii)
    least = radii.item(radii.argmin())
    np.copysign(radii, words[:pairs], radii)
    scale *= math.sqrt(2)
    radii *= 2 * scale
    sines = words[pairs:].astype(np.float64)
    sines *= math.pi * 2.0**-65
    np.sin(sines, sines)
    draws = np.empty(words.size)
    first, second = draws[:pairs], draws[pairs:]
    np.square(sines, first)
    np.sqrt(np.subtract(1.0, first, second), second)
    second *= sines
    second *= radii
    np.subtract(0.5, first, first)
    first *= radii
    return draws, scale * (2 * error + 2.0**-51 / least) if least > 0 else math.inf


def _enclose_normal(uniforms: Uniforms, lane: int, bits: int) -> Ball:
    pairs = uniforms.words.size // 2
    half, pair = divmod(lane, pairs)
    radius = uniforms.sign(pair) * (2 * uniforms.exponential(pair, bits)).sqrt()
    half_turns = uniforms.signed(pairs + pair, bits) / 2
    return radius * (half_turns.sin_pi() if half else half_turns.cos_pi())


LAPLACE = Law(1, estimates.laplaces, Uniforms.laplace)
GAUSSIAN = Law(2, _estimate_normals, _enclose_normal)
