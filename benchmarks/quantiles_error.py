"""`quantiles` beside separate calls of `quantile`: `python -m benchmarks.quantiles_error`.

Needs statsmodels. See docs/measurements.md.
"""

import itertools
import tempfile
from pathlib import Path

import numpy as np

import fuzzc
from benchmarks.measure import row, table
from benchmarks.rand import BOUNDS, sample

LEVELS = ([0.25, 0.75], [0.25, 0.5, 0.75], [0.5, 0.9, 0.99], [k / 10 for k in range(1, 10)])
SIZES = (200, 1000, 10000)
EPSILON = 1
TABLES, DRAWS = 4, 15


def program(levels, hi):
    calls = (f"quantile[{EPSILON} / {len(levels)}, {q}, 0, {hi}](xs)" for q in levels)
    binds = "".join(f"bind q{at} <- {call}; " for at, call in enumerate(calls))
    names = ", ".join(f"q{at}" for at in range(len(levels)))
    text = f"""
        export def together(xs: bag real) = quantiles[{EPSILON}, {levels}, 0, {hi}](xs)
        export def apart(xs: bag real) = {binds} return [{names}]
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "levels.fz")
        path.write_text(text)
        return fuzzc.load(path)


def error(release, levels, tables):
    """The mean absolute error. Sorting is free, and can only help the separate calls."""
    return np.mean(
        [
            abs(np.sort(release(values, size=DRAWS, seed=seed)) - np.quantile(values, levels))
            for seed, values in enumerate(tables)
        ]
    )


def main():
    print("The error of `quantiles` over that of separate calls, for each of", *BOUNDS)
    table("levels", *(f"{size:,} rows" for size in SIZES))
    for levels in LEVELS:
        programs = {hi: program(levels, hi) for hi in set(BOUNDS.values())}
        ratios = {size: [] for size in SIZES}
        for size, (column, hi) in itertools.product(SIZES, BOUNDS.items()):
            rng = np.random.default_rng(size)
            tables = [sample(column, rng, size).clip(0, hi) for _ in range(TABLES)]
            floor = hi * 1e-6  # errors this small count as equal
            together, apart = (
                max(error(release, levels, tables), floor)
                for release in (programs[hi].together, programs[hi].apart)
            )
            ratios[size].append(f"{together / apart:.2f}")
        row(levels, *map(", ".join, ratios.values()))


if __name__ == "__main__":
    main()
