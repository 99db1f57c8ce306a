"""What is timed: synthetic data, our export on it, and the same work done unsafely."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import fuzzc
from benchmarks import unsafe

NAMES = [f"place {n:03}" for n in range(100)]
PROGRAMS = fuzzc.load(Path(__file__).with_name("programs.fz"), {"names": NAMES})


@dataclass(frozen=True)
class Workload:
    """`arguments(scale)` makes what `ours` and each of `unsafe` take.

    The two sides' results must agree to within `tolerance`, on average, or the run stops.
    """

    name: str
    title: str
    arguments: Callable[[int], tuple]
    ours: Callable
    unsafe: Sequence[Callable]
    tolerance: float


def _draws(size):
    return lambda scale: (size * scale,)


def _batch(export, *arguments):
    return lambda size: export(*arguments, size=size)


def _table(rows, *more, **columns):
    def make(scale):
        rng = np.random.default_rng(0)
        table = {name: column(rng, rows * scale) for name, column in columns.items()}
        return table, *(argument(table) for argument in more)

    return make


def _below(bound):
    return lambda rng, rows: rng.integers(0, bound, rows)


def _costs(rng, rows):
    return rng.exponential(500, rows)


def _labelled(scale):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(10**5 * scale, 20))
    y = rng.random(len(x)) < 1 / (1 + np.exp(-x @ rng.normal(0, 0.3, 20)))
    return {"x": x, "y": y.astype(float)}, 1 / len(x)


def _clusters(scale):
    rng = np.random.default_rng(0)
    centres = np.array([[-0.6, -0.6], [-0.6, 0.6], [0.6, -0.6], [0.6, 0.6], [0, 0]])
    points = centres[rng.integers(0, 5, 10**6 * scale)]
    return {"p": points + rng.normal(0, 0.15, points.shape)}, centres * 0.8


def _named(scale):
    (table,) = _table(10**7, key=_below(100), cost=_costs)(scale)
    return (pd.DataFrame({**table, "key": pd.array(NAMES, "string[pyarrow]").take(table["key"])}),)


_SCORES = np.linspace(0, 10, 100)
_rng = unsafe.rng

MAIN = [
    Workload(
        "laplace_draws",
        "5·10⁶ Laplace draws",
        _draws(5 * 10**6),
        _batch(PROGRAMS.laplace_draws, 0.0),
        [unsafe.laplace_draws],
        tolerance=2,
    ),
    Workload(
        "gaussian_draws",
        "5·10⁶ Gaussian draws",
        _draws(5 * 10**6),
        _batch(PROGRAMS.gaussian_draws, 0.0),
        [unsafe.gaussian_draws],
        tolerance=6,
    ),
    Workload(
        "filtered_mean",
        "Filter, clipped sum and count, 10⁷ rows",
        _table(10**7, age=lambda rng, rows: rng.uniform(0, 65, rows), cost=_costs),
        PROGRAMS.filtered_mean,
        [unsafe.filtered_mean_by_indexing, unsafe.filtered_mean_by_mask],
        tolerance=0.1,
    ),
    Workload(
        "by_key",
        "Count and clipped sum by 100 keys, 10⁷ rows",
        _table(10**7, key=_below(100), cost=_costs),
        PROGRAMS.by_key,
        [unsafe.by_key],
        tolerance=10_000,
    ),
    Workload(
        "histogram",
        "Noisy histogram, 10⁶ bins, 10⁷ rows",
        _table(10**7, key=_below(10**6)),
        PROGRAMS.histogram,
        [unsafe.histogram],
        tolerance=2,
    ),
    Workload(
        "people",
        "5 rows for each of 10⁶ people, 10⁷ rows",
        _table(10**7, id=lambda rng, rows: rng.integers(0, rows // 10, rows), key=_below(100)),
        PROGRAMS.people,
        [unsafe.people],
        tolerance=2000,
    ),
    Workload(
        "logistic",
        "Logistic regression, 50 steps, 10⁵ × 20",
        _labelled,
        PROGRAMS.logistic,
        [unsafe.logistic],
        tolerance=0.01,
    ),
    Workload(
        "minibatch",
        "Minibatch descent, 1,000 steps at q = 0.01, 10⁵ × 20",
        lambda scale: (_labelled(scale)[0], 1e-4 / scale),
        PROGRAMS.minibatch,
        [unsafe.minibatch],
        tolerance=0.05,
    ),
    Workload(
        "kmeans",
        "k-means, 10 steps, 10⁶ rows",
        _clusters,
        PROGRAMS.kmeans,
        [unsafe.kmeans],
        tolerance=0.01,
    ),
]


def _sampler(name, arguments, plain, tolerance, size=10**6):
    ours = _batch(getattr(PROGRAMS, f"{name}_draws"), *arguments)
    return Workload(name, f"{size:,} draws: {name}", _draws(size), ours, [plain], tolerance)


OTHERS = [
    replace(
        MAIN[2],
        name="filtered_mean_as_usual",
        title="Filter, clipped sum and count, beside `x[mask].clip().sum()`",
        unsafe=[unsafe.filtered_mean_by_indexing],
    ),
    replace(
        MAIN[2],
        name="filtered_mean_at_best",
        title="The same, beside its checks and exact sum as bare NumPy calls on two threads",
        unsafe=[unsafe.filtered_mean_by_exact_passes],
    ),
    Workload(
        "by_name",
        "Count and sum by 100 string keys, 10⁷ rows",
        _named,
        PROGRAMS.by_name,
        [unsafe.by_name],
        tolerance=10_000,
    ),
    Workload(
        "private_vector",
        "Laplace on 10⁶ distinct private floats",
        lambda _: (np.random.default_rng(0).normal(0, 1000, 10**6),),
        PROGRAMS.private_vector,
        [lambda v: v + _rng.laplace(0, 1, len(v))],
        tolerance=2,
    ),
    _sampler("geometric", [0], lambda n: np.subtract(*_rng.geometric(0.632, (2, n))), 2),
    _sampler("poisson", [20.0], partial(_rng.poisson, 20.0), 6),
    _sampler("bernoulli", [0.2], lambda n: _rng.random(n) < 0.1, 0.2),
    _sampler("response", [1], lambda n: _rng.random(n) < 0.731, 0.42),
    _sampler("select", [_SCORES], partial(unsafe.select_draws, _SCORES), 22),
    _sampler("threshold", [_SCORES], partial(unsafe.threshold_draws, _SCORES), 20, size=10**5),
]
