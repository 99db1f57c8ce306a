"""Auditing a few lines of Fuzz, on the real runtime or on one that is broken on purpose."""

from fractions import Fraction

import numpy as np

from fuzzc.accuracy.loaded_tables import TableCache
from fuzzc.accuracy.subject import Subject
from fuzzc.audit.auditor import audit
from fuzzc.cli.chosen_export import loaded
from fuzzc_runtime.core.calls.export import spec_of
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise import Noise
from tests.support import compiled


def subject_of(program, arguments, name=None):
    procedure = next(p for p in program.procedures if name in (None, p.export.name))
    spec = spec_of(loaded(program, procedure))
    definition = next(d for d in program.checked.definitions if d.name == procedure.export.name)
    return Subject(procedure, spec, TableCache().held(spec.parameters, arguments)), definition


def audited(text, size=20_000, runtime=Noise, seed=1, **arguments):
    """The verdict on the only private parameter."""
    (verdict,) = audit(*subject_of(compiled(text), arguments), size, seed, runtime)
    return verdict


class HalfNoise(Noise):
    """Every mechanism is twice as sharp as it should be."""

    def laplace(self, center, scale, shape):
        return super().laplace(center, Fraction(scale) / 2, shape)

    def gaussian(self, center, sigma, shape):
        return super().gaussian(center, Fraction(sigma) / 2, shape)

    def geometric(self, center, rate, shape):
        return super().geometric(center, 2 * rate, shape)

    def poisson(self, rate, shape):
        return super().poisson(rate * 2, shape)

    def bernoulli(self, chance, shape):
        return super().bernoulli(chance * 2, shape)

    def randomized_response(self, x, epsilon, shape):
        return super().randomized_response(x, 2 * epsilon, shape)

    def select(self, scores, rate, shape):
        return super().select(scores, 2 * rate, shape)

    def above_threshold(self, scores, threshold, scale, shape):
        return super().above_threshold(scores, threshold, Fraction(scale) / 2, shape)

    def keep_keys(self, counts, epsilon, delta, shape):
        return super().keep_keys(counts, 2 * epsilon, delta, shape)


class FloatLaplace(Noise):
    """The textbook sampler: the right scale, in plain floating point."""

    def __init__(self, seed):
        super().__init__(seed)
        self._random = np.random.default_rng(seed)

    def laplace(self, center, scale, shape):
        return Exact.of(center).to_float() + self._random.laplace(0, float(scale), shape)


class EveryKey(Noise):
    def keep_keys(self, counts, epsilon, delta, shape):
        return np.broadcast_to(counts > 0, shape)
