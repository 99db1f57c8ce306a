"""Biased coins: true when a uniform number falls below the chance."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.balls import Ball, ball, decide_positive
from fuzzc_runtime.core.noise.bits import Source
from fuzzc_runtime.core.noise.lanes import exact_at, fill, per_block

CHANCE_ERROR = 8 * estimates.RELATIVE_ERROR


def flip(
    source: Source,
    shape: Shape,
    estimate: Callable[[slice], Array | float],
    enclose: Callable[[int], Ball],
) -> Array:
    """A coin for each lane, where a chance outside [0, 1] acts as the nearer end.

    `estimate(lanes)` gives a block's chances, right to `CHANCE_ERROR` once both are clipped to
    [0, 1]. `enclose(lane)` gives a ball around one, at the working precision.
    """

    def draw(stream: Source, lanes: slice, out: Array) -> None:
        def lead(lane: int, bits: int) -> Ball:
            return enclose(lanes.start + lane) - uniforms.uniform(lane, bits)

        uniforms = stream.uniforms(out.size)
        leads = estimate(lanes) - estimates.uniforms(uniforms.words)
        np.greater(leads, 0.0, out)
        for lane in estimates.in_doubt(np.abs(leads), CHANCE_ERROR + estimates.UNIFORM_ERROR):
            out[lane] = decide_positive(partial(lead, lane))

    return fill(source, shape, np.bool_, draw)


def bernoulli(source: Source, chance: Exact, shape: Shape) -> Array:
    """Half of `CHANCE_ERROR` may go on simplifying the chance, and 2**-53 on rounding it."""

    def estimate(block: Exact) -> list[Array]:
        return [estimates.simplified(block, CHANCE_ERROR / 2)[0].to_float()]

    chances = per_block(estimate, chance, shape)
    return flip(
        source,
        shape,
        lambda lanes: chances(lanes)[0],
        lambda lane: ball(exact_at(chance, shape, lane)),
    )


def randomized_response(source: Source, x: Exact, epsilon: Rational, shape: Shape) -> Array:
    """The truth is told with chance 1 / (1 + q), where q = exp(-epsilon).

    Rounding epsilon moves q by at most 2**-53 epsilon q < 2**-53, and the chance moves less than q
    does, so the estimate is off by under `RELATIVE_ERROR`.
    """
    chance = 1 / (1 + math.exp(-epsilon))
    truthful = flip(source, shape, lambda _: chance, lambda _: 1 / (1 + ball(-epsilon).exp()))
    truthful ^= x.values == 0
    return truthful
