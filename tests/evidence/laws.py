"""A small program's whole output law, by following every outcome of every draw.

Unbounded noise is gathered into a few fixed cells. That is post-processing, so it can only lower
a divergence, and the cells are fine enough to lower it by a few parts in a hundred.
"""

import math
from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from unittest.mock import patch

import numpy as np
from scipy import special, stats

from fuzzc_runtime import generated
from tests.evidence.differential import interpreted
from tests.evidence.reference.values import World

_WHOLE = range(-2, 7)


def _cells(cdf, edges):
    """The chance between each two edges, and beyond each end, at a point inside."""
    points = [edges[0] - 0.5, *((a + b) / 2 for a, b in pairwise(edges)), edges[-1] + 0.5]
    return dict(zip(points, np.diff([0, *cdf(np.array(edges)), 1]).tolist(), strict=True))


def _counts(cdf, values):
    return dict(zip(values, np.diff([0, *cdf(np.array(values[:-1])), 1]).tolist(), strict=True))


def _coin(p):
    return {True: p, False: 1 - p}


def _above_threshold(scale, *scores_and_threshold):
    *scores, threshold = scores_and_threshold
    edges = threshold + scale * np.linspace(-60, 60, 24001)
    waiting = np.diff(stats.laplace.cdf(edges, threshold, 2 * scale))
    law = {}
    for at, score in enumerate(scores):
        under = stats.laplace.cdf((edges[1:] + edges[:-1]) / 2, score, 4 * scale)
        law[at], waiting = float(waiting @ (1 - under)), waiting * under
    return law | {len(scores): float(waiting.sum())}


def _keep_chance(epsilon, delta, holders):
    """The most that (ε, δ) allows, one holder at a time."""
    p = 0.0
    for _ in range(int(holders)):
        p = min(math.exp(epsilon) * p + delta, 1 - math.exp(-epsilon) * (1 - p - delta), 1)
    return p


_LAWS = {
    "laplace": lambda scale, x: _cells(lambda y: stats.laplace.cdf(y, x, scale), _WHOLE),
    "gaussian": lambda sigma, x: _cells(
        lambda y: special.ndtr((y - x) / sigma), [sigma * i / 3 for i in range(-9, 14)]
    ),
    "geometric": lambda rate, x: _counts(lambda k: stats.dlaplace.cdf(k - x, rate), _WHOLE),
    "poisson": lambda x: _counts(lambda k: special.pdtr(k, max(x, 0)), range(8)),
    "bernoulli": lambda p: _coin(min(max(p, 0), 1)),
    "randomized_response": lambda e, x: _coin(special.expit(e if x else -e)),
    "select": lambda rate, *scores: dict(enumerate(special.softmax(rate * np.array(scores)))),
    "above_threshold": _above_threshold,
    "over_threshold": lambda bar, chance, x: _coin(chance if x == bar else float(x > bar)),
    "keep_keys": lambda *numbers: _coin(_keep_chance(*numbers)),
}


@cache
def _outcomes(mechanism, numbers):
    return [pair for pair in _LAWS[mechanism](*map(float, numbers)).items() if pair[1] > 0]


class _Path(World):
    """Follows the given outcomes, then takes first ones and notes the paths not taken."""

    def __init__(self, prefix, waiting):
        super().__init__(self.follow)
        self._prefix, self._waiting, self._taken = prefix, waiting, ()
        self.chance = 1.0

    def sampled(self, q):
        return self.follow("bernoulli", (), (q,))

    def follow(self, mechanism, parameters, arguments):
        outcomes, at = _outcomes(mechanism, (*parameters, *arguments)), 0
        if len(self._taken) < len(self._prefix):
            at = self._prefix[len(self._taken)]
        else:
            self._waiting.extend((*self._taken, other) for other in range(1, len(outcomes)))
        self._taken += (at,)
        self.chance *= outcomes[at][1]
        return outcomes[at][0]


def law(export, inputs):
    """The chance of each result, by its `repr`."""
    return _law(partial(interpreted, export, inputs))


def law_of_module(result, inputs):
    """The same, where `result(inputs, script)` runs generated code. Each key and identity that it
    tosses a coin for gets an independent one."""

    def run(path):
        toss = cache(lambda chance, *_: path.sampled(chance))

        def coin(chance, key0, key1, identity):
            return np.vectorize(partial(toss, chance), [bool])(key0, key1, *identity)

        def sampled_rows(count, start, key0, key1, chance):
            return generated.kept_rows(count, coin(chance, key0, key1, [start + np.arange(count)]))

        with patch.multiple(generated, coin=coin, sampled_rows=sampled_rows):
            return result(inputs, path.follow)

    return _law(run)


def _law(run):
    chances, waiting = defaultdict(float), [()]
    while waiting:
        path = _Path(waiting.pop(), waiting)
        result = run(path)
        chances[repr(result)] += path.chance
    return chances


def _renyi_over_order(p, q):
    """zCDP asks that the Rényi divergence of each order be at most ρ times the order."""
    orders = (1.0001, 1.1, 1.5, 2, 3, 5, 10, 30)
    logs = [special.logsumexp(a * np.log(p) + (1 - a) * np.log(q)) for a in orders]
    return max(log / (a - 1) / a for log, a in zip(logs, orders, strict=True))


def divergences(first, second, guarantee):
    """Each measure of the guarantee between two laws, the worse way round.

    δ is the least that goes with the promised ε, and ε the least that goes with the promised δ.
    """
    results = list(first.keys() | second.keys())
    one, other = (np.array([chances.get(x, 0.0) for x in results]) for chances in (first, second))
    ways = (one, other), (other, one)
    return {name: max(_measured(name, *way, guarantee) for way in ways) for name in guarantee}


def _measured(measure, p, q, guarantee):
    match measure:
        case "sd":
            return np.abs(p - q).sum() / 2
        case "hellinger":
            return math.sqrt(((np.sqrt(p) - np.sqrt(q)) ** 2).sum() / 2)
        case "delta":
            return np.maximum(p - math.exp(guarantee["epsilon"] + 1e-9) * q, 0).sum()
        case "epsilon":
            return _least_epsilon(p, q, float(guarantee["delta"]))
    if not q.all():
        return math.inf
    match measure:
        case "kl":
            return special.rel_entr(p, q).sum()
        case "chi2":
            return ((p - q) ** 2 / q).sum()
        case "rho":
            return _renyi_over_order(p, q)
    raise NotImplementedError(measure)


def _least_epsilon(p, q, delta):
    """The worst event is some number of the results with the largest p / q."""
    order = np.argsort(np.arctan2(q, p))
    excess, allowed = np.cumsum(p[order]) - delta - 1e-13, np.cumsum(q[order])
    with np.errstate(divide="ignore"):
        return np.log(np.max(excess[excess > 0] / allowed[excess > 0], initial=1))
