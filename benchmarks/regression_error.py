"""`linear_regression` beside diffprivlib's and OpenDP's: `python -m benchmarks.regression_error`.

Needs opendp, statsmodels, diffprivlib and scikit-learn 1.6.1. See docs/measurements.md.
"""

import argparse
import itertools
import tempfile
import warnings
from functools import cache
from pathlib import Path

import diffprivlib.models
import numpy as np
import opendp.prelude as dp

import fuzzc
from benchmarks.measure import row, table
from benchmarks.rand import BOUNDS, rand_frame

dp.enable_features("contrib", "honest-but-curious", "idealized-numerics")

SIZES = (100, 1000, 10_000)
EPSILONS = (0.1, 1, 10)


def _rand(*names):
    """The target is the least-squares fit of all the rows."""

    def draw(rng, size):
        rows = np.column_stack([(rand_frame()[x] / BOUNDS[x]).clip(0, 1) for x in names])
        target = np.linalg.lstsq(_design(rows), rows[:, -1])[0]
        return rng.choice(rows, size, replace=False), target

    return draw


def _synthetic(slopes, spread, error):
    """The target is the line that made the rows. Its errors are symmetric, as Theil-Sen needs."""

    def draw(rng, size):
        xs = spread * rng.uniform(-0.5, 0.5, (size, len(slopes)))
        y = xs @ slopes + error * (rng.random(size) - rng.random(size))
        return np.column_stack([xs, y]) + 0.5, np.array([0.5 - sum(slopes) / 2, *slopes])

    return draw


DATA = {
    "`mhi` on `xage`": _rand("xage", "mhi"),
    "`income` on `xage`": _rand("xage", "income"),
    "`meddol` on `mdvis`": _rand("mdvis", "meddol"),
    "`meddol` on four": _rand("xage", "mhi", "mdvis", "income", "meddol"),
    "synthetic, loose": _synthetic([0.4], 1, 0.3),
    "synthetic, tight": _synthetic([0.8], 1, 0.03),
    "synthetic, narrow": _synthetic([1.5], 0.2, 0.1),
    "synthetic, on five": _synthetic([0.25, -0.2, 0.1, 0.05, 0], 1, 0.2),
}
"""Every column is scaled to lie from 0 to 1, and every library is given those bounds."""


def _design(rows):
    return np.column_stack([np.ones(len(rows)), rows[:, :-1]])


@cache
def _program(width):
    entries = ", ".join(f"r.c{at}" for at in range(width))
    fields = ", ".join(f"c{at}: real" for at in range(width))
    text = "".join(
        f"""export def at_{at}(db: !{e} bag {{{fields}}}) =
          linear_regression[{e}, [(k, 0, 1) for k in {width}]](map(db, fun r => [{entries}]))
        """
        for at, e in enumerate(EPSILONS)
    )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "regression.fz")).write_text(text)
        return fuzzc.load(path)


def ours(rows, epsilon):
    export = getattr(_program(rows.shape[1]), f"at_{EPSILONS.index(epsilon)}")
    fit = export({f"c{at}": column for at, column in enumerate(rows.T)}, size=10)
    return np.column_stack([fit["intercept"]["estimate"], fit["slopes"]["estimate"]])


def with_diffprivlib(rows, epsilon):
    model = diffprivlib.models.LinearRegression(epsilon=epsilon, bounds_X=(0, 1), bounds_y=(0, 1))
    with warnings.catch_warnings(action="ignore"):
        model.fit(rows[:, :-1], rows[:, -1])
    return [[model.intercept_, *model.coef_]]


@cache
def _theil_sen(epsilon):
    def model(scale):
        return dp.sklearn.linear_model.LinearRegression(
            dp.max_divergence(), [(0.0, 1.0)], (0.0, 1.0), scale
        )

    return model(model(1.0).measurement.map(1) / epsilon)


def with_opendp(rows, epsilon):
    with np.errstate(all="ignore"):
        model = _theil_sen(epsilon).fit(rows[:, :1], rows[:, 1])
    return [[model.intercept_, *model.coef_]]


def error(fit, tables, epsilon):
    """The median, over releases, of the root mean square distance from the target's predictions."""
    gaps = [(fit(rows, epsilon) - target) @ _design(rows).T for rows, target in tables]
    return np.median(np.sqrt(np.mean(np.concatenate(gaps) ** 2, axis=1)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=200, help="how many in each case")
    count = parser.parse_args().tables
    print("Our error over theirs, at ε =", *EPSILONS)
    table("data", "rival", *(f"{size:,} rows" for size in SIZES))
    for name, draw in DATA.items():
        rng = np.random.default_rng(0)
        tables = {size: [draw(rng, size) for _ in range(count)] for size in SIZES}
        cases = list(itertools.product(SIZES, EPSILONS))
        own = np.array([error(ours, tables[size], e) for size, e in cases])
        rivals = {"diffprivlib": with_diffprivlib, "OpenDP": with_opendp}
        if tables[SIZES[0]][0][0].shape[1] > 2:
            del rivals["OpenDP"]  # It takes one predictor only.
        for rival, fit in rivals.items():
            ratios = own / [error(fit, tables[size], e) for size, e in cases]
            shown = [f"{x:.2f}" if x < 1 else f"**{x:.2f}**" for x in ratios]
            row(name, rival, *map(", ".join, np.reshape(shown, (len(SIZES), -1))))


if __name__ == "__main__":
    main()
