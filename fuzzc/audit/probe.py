"""A quick guess at how well a neighbour can be told apart, from one run with no noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzc.accuracy.noiseless import Noiseless
from fuzzc.accuracy.result_matrix import DrawChunk, MatrixReader, entries_in
from fuzzc.accuracy.subject import Subject
from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise.key_selection import curve_for

Norm = Callable[[Array], float]

_NEW_KEY = 0.01
"""A key that one person alone holds is seldom released, so it counts for little."""


def _sum(change: Array) -> float:
    return float(np.abs(change).sum())


def _squares(change: Array) -> float:
    return float(np.square(change).sum())


def _range(change: Array) -> float:
    return float(np.ptp(change, axis=-1).sum())


def _reach(change: Array) -> float:
    return _range(change) + _sum(np.abs(change).max(axis=-1))


@dataclass(frozen=True)
class _MechanismCall:
    """What reached a mechanism, in units of its noise; how to measure a change; its answer."""

    argument: Array
    norm: Norm
    answer: Array


class _Recorder(Noiseless):
    """Gives the answers of an `earlier` run, so that an adaptive program asks the same things."""

    def __init__(self, earlier: Sequence[_MechanismCall]) -> None:
        super().__init__(0)
        self._earlier = iter(earlier)
        self.steps: list[_MechanismCall] = []

    def laplace(self, center: Exact, scale: Rational, shape: Shape) -> Array:
        return self._noted(center / scale, _sum, super().laplace(center, scale, shape))

    def gaussian(self, center: Exact, sigma: Rational, shape: Shape) -> Array:
        return self._noted(center / sigma, _squares, super().gaussian(center, sigma, shape))

    def geometric(self, center: Exact, rate: Rational, shape: Shape) -> Array:
        return self._noted(center * rate, _sum, super().geometric(center, rate, shape))

    def poisson(self, rate: Exact, shape: Shape) -> Array:
        root = np.sqrt(rate.clip(0, None).to_float())
        return self._noted(Exact.of(2 * root), _squares, super().poisson(rate, shape))

    def bernoulli(self, chance: Exact, shape: Shape) -> Array:
        return self._noted(chance.clip(0, 1), _sum, super().bernoulli(chance, shape))

    def randomized_response(self, x: Exact, epsilon: Rational, shape: Shape) -> Array:
        answer = super().randomized_response(x, epsilon, shape)
        return self._noted(Exact.of(answer) * epsilon, _sum, answer)

    def select(self, scores: Exact, rate: Rational, shape: Shape) -> Array:
        return self._noted(scores * rate, _range, super().select(scores, rate, shape))

    def above_threshold(
        self, scores: Exact, threshold: Exact, scale: Rational, shape: Shape
    ) -> Array:
        answer = super().above_threshold(scores, threshold, scale, shape)
        return self._noted(scores / (4 * scale), _reach, answer)

    def keep_keys(self, counts: Array, epsilon: Rational, delta: Rational, shape: Shape) -> Array:
        answer = super().keep_keys(counts, epsilon, delta, shape)
        # On this scale a step stands out most where a key is about as likely kept as dropped.
        chances = np.clip(curve_for(epsilon, delta).estimate(counts), 0, 1)
        return self._noted(Exact.of(2 * np.arcsin(np.sqrt(chances))), _sum, answer)

    def _noted(self, argument: Exact, norm: Norm, answer: Array) -> Array:
        self.steps.append(_MechanismCall(argument.to_float(), norm, answer))
        earlier = next(self._earlier, None)
        return earlier.answer if earlier and earlier.answer.shape == answer.shape else answer


class Probe:
    """Measures neighbours of one input. It only guides the search: no bound rests on it."""

    def __init__(self, base: Subject) -> None:
        self._draws = base.pilot_draws if base.subsamples else 1
        recorder = _Recorder([])
        chunks = base.chunks(recorder, self._draws)
        self._steps, self._reader = recorder.steps, MatrixReader(entries_in(chunks))
        self._result = self._read(chunks)

    def shift(self, neighbour: Subject) -> float:
        """How far the mechanisms' arguments move, or infinity if the result moves around them."""
        recorder = _Recorder(self._steps)
        chunks = neighbour.chunks(recorder, self._draws)
        total, same_keys = 0.0, len(recorder.steps) == len(self._steps)
        for ours, theirs in zip(self._steps, recorder.steps, strict=False):
            if ours.argument.shape == theirs.argument.shape:
                total += ours.norm(theirs.argument - ours.argument)
            else:
                total += _NEW_KEY * abs(_sum(theirs.argument) - _sum(ours.argument))
                same_keys = False
        if same_keys and not np.array_equal(self._read(chunks), self._result, equal_nan=True):
            return math.inf
        return float(f"{total:.6g}") if total == total else 0.0

    def _read(self, chunks: Sequence[DrawChunk]) -> Array:
        return np.hstack([self._reader.read(chunk) for chunk in chunks])
