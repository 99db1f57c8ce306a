"""Two-sided geometric noise, as the difference of two one-sided geometric draws.

A one-sided draw G has P(G = k) proportional to exp(-rate k), and is floor(E / rate). Float64 cannot
find that floor once 1 / rate is large. But exp(-rate k) is a product over the digits of k, so the
digits of G are independent, and a wide G is drawn digit by digit.
"""

import math
from functools import partial

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.balls import Ball, ball, decide_floor
from fuzzc_runtime.core.noise.bits import Source, Uniforms
from fuzzc_runtime.core.noise.lanes import fill, part, spread

_BASE = 2**20


def geometric(source: Source, center: Exact, rate: Rational, shape: Shape) -> Array:
    centers = spread(center.values, shape)

    def draw(stream: Source, lanes: slice, out: Array) -> None:
        noise = _two_sided(stream, rate, out.size)
        out[:] = (Exact(part(centers, lanes), center.unit) + noise).to_int()

    return fill(source, shape, np.int64, draw)


def _two_sided(stream: Source, rate: Rational, count: int) -> Exact:
    uniforms = stream.uniforms(2 * count)
    is_wide = rate.numerator * _BASE < rate.denominator
    digits = _low_digits(uniforms, rate) if is_wide else _one_sided(uniforms, rate)
    noise = Exact.of(digits[:count] - digits[count:])
    return noise + _two_sided(stream.child(0), rate * _BASE, count) * _BASE if is_wide else noise


def _one_sided(uniforms: Uniforms, rate: Rational) -> Array:
    """floor(E / rate), whose error bound is that of `exponentials`."""

    def enclose(lane: int, bits: int) -> Ball:
        return uniforms.exponential(lane, bits) / ball(rate)

    scale = rate.denominator / rate.numerator
    draws, doubtful = estimates.round_down(*estimates.exponentials(uniforms.words, scale))
    for lane in doubtful:
        draws[lane] = decide_floor(partial(enclose, lane))
    return draws


def _low_digits(uniforms: Uniforms, rate: Rational) -> Array:
    """G modulo the base B, by inversion: floor(-ln(1 - cU) / rate), with c = 1 - exp(-rate B).

    As rate B < 1, we have c <= rate B and 1 / (1 - cU) < 3. The error in cU is at most
    c (`RELATIVE_ERROR` + `UNIFORM_ERROR`), so it moves the result by under 3B `RELATIVE_ERROR`.
    The result is below B, so the logarithm and the division add B `RELATIVE_ERROR`.
    """

    def enclose(lane: int, bits: int) -> Ball:
        return -(uniforms.uniform(lane, bits) * ball(-rate * _BASE).expm1()).log1p() / ball(rate)

    logs = np.log1p(estimates.uniforms(uniforms.words) * math.expm1(-rate * _BASE))
    digits, doubtful = estimates.round_down(
        logs / -float(rate), 4 * _BASE * estimates.RELATIVE_ERROR
    )
    for lane in doubtful:
        digits[lane] = decide_floor(partial(enclose, lane))
    return digits
