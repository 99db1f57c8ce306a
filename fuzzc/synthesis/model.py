"""A graphical model, fitted to noisy marginals. It never sees the table.

The fit minimises n·KL(model ‖ prior) + Σ ‖counts − measured‖² / 2r, where the prior has independent
columns, and each r grows with its measurement's variance. So an interaction that noise could
explain is shrunk. The dual of this problem is smooth and has no constraints, and its variables are
the logarithms of the model's factors. L-BFGS solves it, starting from the last fit.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzc.synthesis.binning import smoothed
from fuzzc.synthesis.junction_tree import JunctionTree, Triangulation
from fuzzc.synthesis.scopes import Levels, Scope, variables_of
from fuzzc_runtime.core.data.array_types import Array

_MEMORY = 8
"""The steps that L-BFGS remembers."""

_COLUMN_SHRINKAGE, _INTERACTION_SHRINKAGE = 2, 30


@dataclass(frozen=True)
class Measurement:
    scope: Scope
    counts: Array
    sigma: float

    def pooled(self, other: Measurement) -> Measurement:
        """Two measurements of one marginal, weighted by their precision."""
        mine, theirs = self.sigma**-2, other.sigma**-2
        counts = (mine * self.counts + theirs * other.counts) / (mine + theirs)
        return Measurement(self.scope, counts, (mine + theirs) ** -0.5)


def noisy_total(measured: Sequence[tuple[Array, float]]) -> float:
    """The number of rows, from the sums of noisy counts, each with its σ."""
    weights = [1 / (len(counts) * sigma**2) for counts, sigma in measured]
    return float(np.average([counts.sum() for counts, _ in measured], weights=weights))


def nearest_counts(noisy: Array, total: float) -> Array:
    """The Euclidean projection on counts that are not negative and have this total."""
    falling = np.sort(noisy)[::-1]
    excess = (falling.cumsum() - total) / np.arange(1, len(noisy) + 1)
    return np.asarray(np.maximum(noisy - excess.max(), 0))


class Model:
    """It starts from a measurement of each whole column, in order."""

    def __init__(self, levels: Levels, columns: Sequence[Measurement]) -> None:
        self.levels = levels
        self.measurements = {x.scope: x for x in columns}
        self._priors = {x.scope: _log_prior(x, self._rows) for x in columns}
        self._logs = {x.scope: np.zeros(len(x.counts)) for x in columns}
        self.graph = Triangulation(levels, list(self._logs))
        self._tree = JunctionTree(levels, list(self._logs), self.graph)

    @property
    def total(self) -> float:
        """The noisy number of rows, which may be negative."""
        return noisy_total([(x.counts, x.sigma) for x in self.measurements.values()])

    @property
    def _rows(self) -> float:
        return max(self.total, 1.0)

    def add(self, measurement: Measurement) -> None:
        scope = measurement.scope
        if scope in self.measurements:
            self.measurements[scope] = self.measurements[scope].pooled(measurement)
            return
        self.measurements[scope] = measurement
        self._logs[scope] = np.zeros(len(measurement.counts))
        scopes = list(self._logs)
        graphs = (Triangulation(self.levels, scopes, x) for x in ((), list(self.graph.cliques)))
        self.graph = min(graphs, key=lambda graph: graph.cells)
        self._tree = JunctionTree(self.levels, scopes, self.graph)

    def counts(self) -> dict[Scope, Array]:
        """What the model expects of each marginal that was measured."""
        marginals = self._tree.marginals(self._factors())[1]
        return {scope: self._rows * x for scope, x in zip(self._logs, marginals, strict=True)}

    def sample(self, rows: int, rng: np.random.Generator) -> list[Array]:
        return self._tree.sample(self._factors(), rows, rng)

    def _factors(self) -> list[Array]:
        return [logs + self._priors.get(scope, 0) for scope, logs in self._logs.items()]

    def fit(self, steps: int) -> None:
        rows, measured = self._rows, list(self.measurements.values())
        sizes = [len(x.counts) for x in measured]
        spans = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
        targets = np.concatenate(
            [_target(x) + (rows - x.counts.sum()) / len(x.counts) for x in measured]
        )
        ridges = np.repeat([_ridge(x, rows) for x in measured], sizes)
        start = np.concatenate(list(self._logs.values()))
        priors = np.concatenate(self._factors()) - start

        def dual(logs: Array) -> tuple[float, Array, Array]:
            factors = logs + priors
            log_sum, marginals = self._tree.marginals([factors[span] for span in spans])
            counts, pull = rows * np.concatenate(marginals), ridges * logs
            value = rows * log_sum + _dot(logs, pull / 2 - targets)
            return (
                value,
                counts - targets + pull,
                (counts + np.maximum(targets, counts)) / 2 + ridges,
            )

        logs = _minimised(dual, start, steps)
        self._logs = {scope: logs[span] for scope, span in zip(self._logs, spans, strict=True)}


def _log_prior(column: Measurement, rows: float) -> Array:
    """No value is ruled out, but those that seem absent share less than a hundredth of the rows."""
    least = min(column.sigma / 30, rows / (100 * len(column.counts)))
    return np.asarray(np.log(nearest_counts(_target(column), rows) + least))


def _target(measurement: Measurement) -> Array:
    alone = len(variables_of(measurement.scope)) == 1
    return smoothed(measurement.counts, measurement.sigma) if alone else measurement.counts


def _ridge(measurement: Measurement, rows: float) -> float:
    """The r of a measurement. The floors keep the dual well conditioned when noise is small."""
    cells, sigma = len(measurement.counts), measurement.sigma
    alone = len(variables_of(measurement.scope)) == 1
    shrinkage = _COLUMN_SHRINKAGE if alone else _INTERACTION_SHRINKAGE
    return max(shrinkage * sigma**2 * math.sqrt(cells) / rows, sigma / 20, 1e-3 * rows / cells)


def _minimised(f: Callable[[Array], tuple[float, Array, Array]], x: Array, steps: int) -> Array:
    """L-BFGS on a convex function, which gives its value, its gradient and a diagonal curvature."""
    value, gradient, curvature = f(x)
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(steps):
        direction, shares = -gradient, []
        for moved, changed, product in reversed(history):
            shares.append(_dot(moved, direction) / product)
            direction -= shares[-1] * changed
        direction /= curvature
        if history:
            _, changed, product = history[-1]
            direction *= product / _dot(changed, changed / curvature)
        for (moved, changed, product), share in zip(history, reversed(shares), strict=True):
            direction += (share - _dot(changed, direction) / product) * moved
        slope = _dot(gradient, direction)
        if not slope < -1e-6:
            break
        for length in 0.3 ** np.arange(12):
            tried = f(x + length * direction)
            if tried[0] <= value + 1e-4 * length * slope:
                break
        else:
            break
        moved, changed = length * direction, tried[1] - gradient
        if (product := _dot(moved, changed)) > 0:
            history.append((moved, changed, product))
        x, (value, gradient, curvature) = x + moved, tried
    return x


def _dot(a: Array, b: Array) -> float:
    """Not by BLAS, whose threads cost more than they save here."""
    return float(np.einsum("i,i", a, b))
