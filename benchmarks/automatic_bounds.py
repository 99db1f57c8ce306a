"""`auto_sum` and `auto_mean` beside python-dp: `python -m benchmarks.automatic_bounds`.

Needs python-dp and statsmodels. See docs/measurements.md.
"""

import argparse
import itertools
from functools import cache, partial
from pathlib import Path

import numpy as np
from pydp.algorithms.laplacian import BoundedMean, BoundedSum

import fuzzc
from benchmarks.measure import row, table
from benchmarks.rand import sample

DATA = {
    **{name: partial(sample, name) for name in ("meddol", "income", "mdvis", "xage", "mhi")},
    "Weibull": lambda rng, n: 3e-4 * rng.weibull(0.5, n),
    "Fréchet": lambda rng, n: 7e5 * rng.exponential(1, n) ** (-1 / 1.8),
    "negative gamma": lambda rng, n: -40 * rng.gamma(0.7, 1, n),
    "negative logistic": lambda rng, n: rng.logistic(-1500, 60, n),
    "Gumbel": lambda rng, n: rng.gumbel(0, 250, n),
}
"""Five RAND columns, then synthetic data. The library's thresholds were tuned on none of them."""
SIZES = (60, 400, 3000)
EPSILONS = (0.2, 1, 5)
TABLES = 10
STATISTICS = {"auto_sum": (np.sum, BoundedSum), "auto_mean": (np.mean, BoundedMean)}


@cache
def _program(epsilon):
    return fuzzc.load(Path(__file__).with_suffix(".fz"), {"e": epsilon})


def ours(name, epsilon, values, draws, seed):
    return getattr(_program(epsilon), f"with_{name}")(values, size=draws, seed=seed)


def theirs(algorithm, epsilon, values):
    """One release, or NaN if python-dp finds no bounds."""
    try:
        return algorithm(epsilon=epsilon, dtype="float").quick_result(values.tolist())
    except RuntimeError as error:
        if "approximate bounds" not in str(error):
            raise
        return np.nan


def compare(name, data, size, epsilon, draws):
    """Both median relative errors, a failure being an answer of 0, and the share of failures."""
    statistic, algorithm = STATISTICS[name]
    rng = np.random.default_rng(size)
    tables = [DATA[data](rng, size) for _ in range(TABLES)]
    truths = np.array([[statistic(values)] for values in tables])
    each = draws // TABLES
    mine = [ours(name, epsilon, values, 10 * each, seed) for seed, values in enumerate(tables)]
    rival = [[theirs(algorithm, epsilon, values) for _ in range(each)] for values in tables]
    errors = (np.median(abs(np.nan_to_num(released) / truths - 1)) for released in (mine, rival))
    return *errors, np.isnan(rival).mean()


def verdict(mine, rival):
    """-1 if our error is the lower, 1 if it is the higher, and 0 if they are within 1%."""
    return np.sign(mine - rival) * (abs(mine - rival) > 0.01 * rival)


def summary(results):
    mine, rival, _ = np.reshape(results, (-1, 3)).T
    ratio = f"{np.median(mine / rival):.2f}" if results else ""
    return len(results), ratio, *(np.sum(verdict(mine, rival) == v) for v in (-1, 0, 1))


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.automatic_bounds")
    parser.add_argument("--only", action="append", choices=DATA)
    parser.add_argument("--draws", type=int, default=30, help="of python-dp in each case")
    options = parser.parse_args()
    if options.draws < TABLES:
        parser.error(f"--draws must be at least {TABLES}")
    print("Median relative errors. A * marks a case in which ours is the higher.")
    results = {name: [] for name in STATISTICS}
    table("function", "data", "rows", "ε", "ours", "python-dp", "its failures")
    for *case, name in itertools.product(options.only or DATA, SIZES, EPSILONS, STATISTICS):
        mine, rival, failed = result = compare(name, *case, options.draws)
        results[name].append(result)
        mark = " *" if verdict(mine, rival) > 0 else ""
        row(name, *case, f"{mine:.3g}", f"{rival:.3g}{mark}", f"{failed:.0%}")
    table("function", "python-dp", "cases", "median ratio", "lower", "level", "higher")
    for name, found in results.items():
        row(name, "mostly answers", *summary([result for result in found if result[2] < 0.5]))
        row(name, "mostly fails", *summary([result for result in found if result[2] >= 0.5]))


if __name__ == "__main__":
    main()
