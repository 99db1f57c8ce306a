"""Noise that is scripted, and the adapter that feeds a script to a generated module.

A script takes a mechanism's name, its static parameters and its exact arguments. Generated code
draws on both sides of a branch, for all groups at once, and not at all where nothing reads the
draw, so a script that must serve the interpreter too cannot depend on the order of its calls.
"""

import math
import zlib
from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.noise import Noise
from tests.evidence.reference.values import to_float, to_int64

KEEPING = "keep_keys", "over_threshold"
"""The mechanisms that decide whether a key is released."""

_GRID = 1024
_OFF_CENTRE = Fraction(3711, 10007)
"""No short fraction lies where an argument's cell changes, so a sum's rounding changes none."""


def _hashed(*parts):
    return zlib.crc32(repr(parts).encode()) >> 4


def _outcome(mechanism, arguments, centre, luck):
    match mechanism:
        case "laplace" | "gaussian":
            return to_float(centre + Fraction(luck % 17 - 8, 4))
        case "geometric" | "poisson":
            return to_int64(math.floor(centre) + luck % 5 - 2)
        case "select" | "above_threshold":
            return luck % len(arguments)
        case "keep_keys" | "over_threshold":
            return luck % 4 > 0
    return luck % 2 == 0


def scripted(mechanism, parameters, arguments):
    """An outcome that any change in the mechanism, a parameter or an argument is likely to move."""
    cells = [math.floor(x * _GRID + _OFF_CENTRE) for x in arguments]
    luck = _hashed(mechanism, [Fraction(x) for x in parameters], cells)
    return _outcome(mechanism, arguments, Fraction(cells[0], _GRID), luck)


class Held:
    """Outcomes that ignore the arguments, which are written down instead. Every key is kept."""

    def __init__(self):
        self.draws = []

    def __call__(self, mechanism, parameters, arguments):
        luck = _hashed(mechanism, len(self.draws))
        self.draws.append((mechanism, parameters, arguments))
        return mechanism in KEEPING or _outcome(mechanism, arguments, 1, luck)


class ScriptedNoise:
    """Stands for the runtime's `Noise`, and asks a script for each lane in turn."""

    def __init__(self, script):
        self._script = script
        self.secret = Noise(0).secret

    def laplace(self, center, scale, shape):
        return self._each("laplace", (scale,), [_lanes(center, shape)], np.float64)

    def gaussian(self, center, sigma, shape):
        return self._each("gaussian", (sigma,), [_lanes(center, shape)], np.float64)

    def geometric(self, center, rate, shape):
        return self._each("geometric", (rate,), [_lanes(center, shape)], np.int64)

    def poisson(self, rate, shape):
        return self._each("poisson", (), [_lanes(rate, shape)], np.int64)

    def bernoulli(self, chance, shape):
        return self._each("bernoulli", (), [_lanes(chance, shape)], bool)

    def randomized_response(self, x, epsilon, shape):
        return self._each("randomized_response", (epsilon,), [_lanes(x, shape)], bool)

    def select(self, scores, rate, shape):
        return self._each("select", (rate,), _by_key(scores, shape), np.int64)

    def above_threshold(self, scores, threshold, scale, shape):
        arguments = [*_by_key(scores, shape), _lanes(threshold, shape)]
        return self._each("above_threshold", (scale,), arguments, np.int64)

    def keep_keys(self, counts, epsilon, delta, shape):
        holders = np.broadcast_to(counts.astype(object), shape)
        return self._each("keep_keys", (epsilon, delta), [holders], bool)

    def over_threshold(self, noisy, threshold, chance):
        counts = np.frompyfunc(Fraction, 1, 1)(noisy.astype(object))
        return self._each("over_threshold", (threshold, chance), [counts], bool)

    def _each(self, mechanism, parameters, arguments, dtype):
        outcomes = np.empty(arguments[0].shape, dtype)
        for lane in np.ndindex(outcomes.shape):
            outcomes[lane] = self._script(mechanism, parameters, tuple(x[lane] for x in arguments))
        return outcomes


def _lanes(argument, shape):
    return np.broadcast_to(argument.fractions(), shape)


def _by_key(scores, shape):
    return [_lanes(scores[..., at], shape) for at in range(scores.shape[-1])]
