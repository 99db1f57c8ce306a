"""The same work in OpenDP, each in its fastest form that we know of.

Each function does its preparation, and returns the part that is timed. Tables go through the
Polars API on a Parquet file. That API cannot clip a vector's norm or take a sigmoid, so the two
iterative workloads use NumPy for the rows and OpenDP's NumPy extras for clipping, sums and noise.
"""

import tempfile
from pathlib import Path

import numpy as np
import opendp.prelude as dp
import polars as pl
from opendp.extras.numpy._make_np_sum import then_np_sum

dp.enable_features("contrib", "idealized-numerics")

SAMPLES = 50_000
"""Draws that are timed. The time is scaled up to the workload's number."""

_folder = tempfile.TemporaryDirectory()
_FLOATS = dp.vector_domain(dp.atom_domain(T=float, nan=False), size=SAMPLES)


def laplace_draws():
    noise = dp.m.make_laplace(_FLOATS, dp.l1_distance(T=float), 1.0, k=-40)
    zeros = np.zeros(SAMPLES)
    return lambda: noise(zeros)


def gaussian_draws():
    noise = dp.m.make_gaussian(_FLOATS, dp.l2_distance(T=float), 4.2247, k=-40)
    zeros = np.zeros(SAMPLES)
    return lambda: noise(zeros)


def parquet(db):
    path = Path(_folder.name, "table.parquet")
    pl.DataFrame(db).write_parquet(path)
    return path


def _release(path, query, unit=None, bounds=()):
    """The measurement is built beforehand, as our module is. Only running it is timed."""
    context = dp.Context.compositor(
        data=pl.scan_parquet(path),
        privacy_unit=unit or dp.unit_of(contributions=1),
        privacy_loss=dp.loss_of(epsilon=1.0),
        split_evenly_over=1,
        margins=[dp.polars.Margin(max_length=10**7), *bounds],
    )
    measurement = query(context.query()).resolve()
    return lambda: measurement(pl.scan_parquet(path)).collect()


def _count_and_sum():
    return dp.len(signed=True), pl.col("cost").fill_nan(0).fill_null(0).dp.sum((0, 2000))


def _public_keys():
    return [dp.polars.Margin(by=["key"], invariant="keys")]


def filtered_mean(path):
    return _release(path, lambda q: q.filter(pl.col("age") >= 18).select(*_count_and_sum()))


def by_key(path):
    bounds = [dp.polars.Margin(by=["key"], invariant="keys", max_groups=100)]
    return _release(path, lambda q: q.group_by("key").agg(*_count_and_sum()), bounds=bounds)


def histogram(path):
    return _release(
        path, lambda q: q.group_by("key").agg(dp.len(signed=True)), bounds=_public_keys()
    )


def people(path):
    return _release(
        path,
        lambda q: (
            q.truncate_per_group(5, keep="first")
            .group_by("key")
            .agg(dp.len(signed=True))
            .with_keys(pl.LazyFrame({"key": range(100)}))
        ),
        unit=dp.unit_of(contributions=1, identifier="id"),
    )


def _vector_sum(columns, norm, power, noise):
    space = dp.numpy.array2_domain(num_columns=columns, T=float), dp.symmetric_distance()
    return space >> dp.numpy.then_np_clamp(norm, power) >> then_np_sum() >> noise


def logistic(db, rate):
    gradient = _vector_sum(20, 3, 2, dp.m.then_gaussian(21.2))

    def run():
        x, w = db["x"], np.zeros(20)
        for _ in range(50):
            w = w - rate * np.array(gradient(x * (1 / (1 + np.exp(-(x @ w))) - db["y"])[:, None]))
        return w

    return run


def kmeans(db, start):
    total = _vector_sum(2, 2, 1, dp.m.then_laplace(40.0))
    count = dp.m.make_laplace(dp.atom_domain(T=int), dp.absolute_distance(T=int), 20.0)

    def run():
        points, centres = db["p"], start
        for _ in range(10):
            group = (points @ (-2 * centres.T) + (centres**2).sum(axis=1)).argmin(axis=1)
            parts = [points[group == k] for k in range(5)]
            centres = np.array([np.divide(total(p), max(count(len(p)), 1)) for p in parts])
        return centres

    return run
