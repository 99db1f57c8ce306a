"""The samplers, as generated code calls them."""

import operator
from itertools import count

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise import (
    additive,
    flips,
    geometric,
    key_selection,
    poisson,
    selection,
    sparse_vector,
    thresholds,
)
from fuzzc_runtime.core.noise.bits import Source
from fuzzc_runtime.core.noise.lanes import fill


class Noise:
    """The randomness of one call of an export.

    Without a seed it is cryptographic and holds no state. With one it is reproducible and not
    private, and each draw takes the next of a family of streams.

    In every method `shape` is the result's shape. Arguments broadcast to it, and each entry gets
    its own noise.
    """

    def __init__(self, seed: int | None) -> None:
        self._root = Source.of(None if seed is None else operator.index(seed))
        self._draws = None if seed is None else count()

    def laplace(self, center: Exact, scale: Rational, shape: Shape) -> Array:
        """`center` plus Laplace noise, rounded to the scale's grid and then to float64."""
        return additive.add_noise(additive.LAPLACE, self._next(), center, scale, shape)

    def gaussian(self, center: Exact, sigma: Rational, shape: Shape) -> Array:
        """`center` plus normal noise, rounded to sigma's grid and then to float64."""
        return additive.add_noise(additive.GAUSSIAN, self._next(), center, sigma, shape)

    def geometric(self, center: Exact, rate: Rational, shape: Shape) -> Array:
        """A whole `center` plus k with weight exp(-rate |k|), then saturated to int64."""
        return geometric.geometric(self._next(), center, rate, shape)

    def poisson(self, rate: Exact, shape: Shape) -> Array:
        """Poisson counts, with the rate clipped to [0, 1e15]."""
        return poisson.poisson(self._next(), rate, shape)

    def bernoulli(self, chance: Exact, shape: Shape) -> Array:
        """True with this chance, clipped to [0, 1]."""
        return flips.bernoulli(self._next(), chance, shape)

    def randomized_response(self, x: Exact, epsilon: Rational, shape: Shape) -> Array:
        """`x != 0`, told truly with chance 1 / (1 + exp(-epsilon))."""
        return flips.randomized_response(self._next(), x, epsilon, shape)

    def select(self, scores: Exact, rate: Rational, shape: Shape) -> Array:
        """A position on the last axis of `scores`, with weight exp(rate * score)."""
        return selection.select(self._next(), scores, rate, shape)

    def above_threshold(
        self, scores: Exact, threshold: Exact, scale: Rational, shape: Shape
    ) -> Array:
        """The first position on the last axis that is over, or that axis's length if none is.

        The threshold gets Laplace noise of scale `2 * scale`, and each score of `4 * scale`.
        """
        return sparse_vector.above_threshold(self._next(), scores, threshold, scale, shape)

    def keep_keys(self, counts: Array, epsilon: Rational, delta: Rational, shape: Shape) -> Array:
        """Whether to release each key, given how many people hold it."""
        return key_selection.keep_keys(self._next(), counts, epsilon, delta, shape)

    def over_threshold(self, noisy: Array, threshold: Rational, chance: Rational) -> Array:
        """Whether each noisy count is over the threshold or, with this chance, equal to it."""
        return thresholds.over_threshold(self._next(), noisy, threshold, chance)

    def secret(self, shape: Shape) -> Array:
        """Fresh uint64 words, to use as keys."""

        def draw(stream: Source, _: slice, out: Array) -> None:
            out[:] = stream.uniforms(out.size).words

        return fill(self._next(), shape, np.uint64, draw)

    def _next(self) -> Source:
        return self._root if self._draws is None else self._root.child(next(self._draws))
