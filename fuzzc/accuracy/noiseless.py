"""Every mechanism with its noise taken away."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.exact.tiles import Tiles
from fuzzc_runtime.core.noise import Noise

_LARGEST_RATE = 1e15


class Noiseless(Noise):
    """Only `subsample` stays random: no sample of a table is the true one."""

    def laplace(self, center: Exact, scale: Rational, shape: Shape) -> Array:
        return _filled(center.to_float(), shape)

    def gaussian(self, center: Exact, sigma: Rational, shape: Shape) -> Array:
        return _filled(center.to_float(), shape)

    def geometric(self, center: Exact, rate: Rational, shape: Shape) -> Array:
        return _filled(center.to_int(), shape)

    def poisson(self, rate: Exact, shape: Shape) -> Array:
        return _filled(np.rint(np.clip(rate.to_float(), 0, _LARGEST_RATE)).astype(np.int64), shape)

    def bernoulli(self, chance: Exact, shape: Shape) -> Array:
        return _filled((chance - Fraction(1, 2)).to_float() >= 0, shape)

    def randomized_response(self, x: Exact, epsilon: Rational, shape: Shape) -> Array:
        return _filled(x.to_float() != 0, shape)

    def select(self, scores: Exact, rate: Rational, shape: Shape) -> Array:
        if not isinstance(scores, Tiles):
            return _filled(scores.to_float().argmax(axis=-1), shape)
        best = [scores.part(span).to_float().argmax(axis=-1) for span in scores.spans]
        return _filled(np.concatenate(best, scores.axis + 1), shape)

    def above_threshold(
        self, scores: Exact, threshold: Exact, scale: Rational, shape: Shape
    ) -> Array:
        over = scores.to_float() > threshold.to_float()[..., None]
        return _filled(np.where(over.any(axis=-1), over.argmax(axis=-1), over.shape[-1]), shape)

    def keep_keys(self, counts: Array, epsilon: Rational, delta: Rational, shape: Shape) -> Array:
        return _filled(counts > 0, shape)

    def over_threshold(self, noisy: Array, threshold: Rational, chance: Rational) -> Array:
        return np.ones(noisy.shape, bool)


def _filled(values: Array, shape: Shape) -> Array:
    return np.broadcast_to(values, shape).copy()
