"""How often the library's 95% intervals hold the truth: `python -m benchmarks.coverage`.

All the data is synthetic. One call releases many tables, as groups. See docs/measurements.md.
"""

import argparse
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

import fuzzc
from benchmarks.measure import row, table

SIZES = (100, 1000, 10_000, 100_000)
EPSILONS = (0.1, 1, 10)
ROWS_A_CALL = 2_000_000

MEANS = {
    "symmetric": (lambda rng, shape: rng.beta(8, 8, shape), 0.5),
    "uniform": (lambda rng, shape: rng.random(shape), 0.5),
    "skewed": (lambda rng, shape: rng.random(shape) ** 4, 0.2),
    "rare ones": (lambda rng, shape: 1.0 * (rng.random(shape) < 0.02), 0.02),
    "near a bound": (lambda rng, shape: rng.random(shape) ** (1 / 39), 39 / 40),
}
"""Each draws rows from 0 to 1, and has this mean."""


def _correlated(rng, shape):
    shared = rng.random(shape)
    return [0.7 * shared + 0.3 * rng.random(shape) for _ in range(3)]


def _even(rng, shape):
    return (rng.random(shape) - rng.random(shape)) / 5


def _skewed(rng, shape):
    return (rng.random(shape) ** 4 - 0.2) / 3


def _one(name):
    return lambda rng, shape: [MEANS[name][0](rng, shape)]


FITS = {
    "symmetric": (_one("uniform"), _even, [0.25, 0.5]),
    "skewed": (_one("skewed"), _skewed, [0.1, 0.6]),
    "rare ones": (_one("rare ones"), _even, [0.7, -0.4]),
    "near a bound": (_one("near a bound"), _even, [0.3, 0.45]),
    "three correlated": (_correlated, _even, [0.4, 0.3, 0, -0.2]),
    "five": (
        lambda rng, shape: list(rng.random((5, *shape))),
        _even,
        [0.4, 0.2, 0.1, 0, -0.1, -0.1],
    ),
}
"""Each has its predictors, its errors, and its intercept and slopes. All keep y from 0 to 1."""


@cache
def _program(predictors, tables):
    names = [*(f"x{at}" for at in range(predictors)), "y"]
    columns = ", ".join(f'("{name}", 0, 1)' for name in names)
    entries = ", ".join(f"r.{name}" for name in names)
    call = f"linear_regression[EPSILON, [{columns}]](map(g, fun r => [{entries}]))"
    call = call if predictors else "mean_interval[EPSILON, 0, 1](map(g, fun r => r.y))"
    binds = (f"bind a{at} <- {call.replace('EPSILON', str(e))};" for at, e in enumerate(EPSILONS))
    text = f"""export def f(db: bag {{table: int, {", ".join(f"{x}: real" for x in names)}}}) =
      group_by[{tables}](db, fun r => r.table, fun g =>
        {" ".join(binds)} return ({", ".join(f"a{at}" for at in range(len(EPSILONS)))}))"""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "coverage.fz")).write_text(text)
        return fuzzc.load(path).f


def _ends(released):
    """The lower and the upper ends, by table and coefficient."""
    parts = [released] if "mean" in released else [released["intercept"], released["slopes"]]
    return [np.column_stack([part[end] for part in parts]) for end in ("low", "high")]


def _classical(xs, y):
    """Student's intervals from least squares, which with no predictor are those of the mean."""
    design = np.stack([np.ones(y.shape), *xs], axis=1)
    inverse = np.linalg.pinv(design @ design.swapaxes(1, 2), hermitian=True)
    fit = inverse @ (design @ y[..., None])
    freedom = y.shape[1] - len(xs) - 1
    variance = ((y - (fit.swapaxes(1, 2) @ design)[:, 0]) ** 2).sum(1, keepdims=True) / freedom
    half = stats.t.ppf(0.975, freedom) * np.sqrt(variance * inverse.diagonal(0, 1, 2))
    return [fit[..., 0] - half, fit[..., 0] + half]


def intervals(draw, size, tables, rng):
    """By method (classical, then each ε), end, table and coefficient."""
    each, found = min(tables, ROWS_A_CALL // size), []
    for _ in range(tables // each):
        *xs, y = draw(rng, (each, size))
        db = {f"x{at}": x.ravel() for at, x in enumerate(xs)}
        db |= {"y": y.ravel(), "table": np.repeat(np.arange(each), size)}
        released = _program(len(xs), each)(db, seed=int(rng.integers(2**32)))
        found.append([_classical(xs, y), *map(_ends, released)])
    return np.concatenate(found, axis=2)


def cases():
    """The name of each case, how to draw its columns, and its true coefficients."""
    for name, (_, mean) in MEANS.items():
        yield f"mean, {name}", _one(name), [mean]
    for name, (predictors, errors, truth) in FITS.items():

        def draw(rng, shape, predictors=predictors, errors=errors, truth=truth):
            xs = predictors(rng, shape)
            return [*xs, truth[0] + np.tensordot(truth[1:], xs, 1) + errors(rng, shape)]

        yield f"regression, {name}", draw, truth


def summary(ends, truth):
    """By method and coefficient, the share covered, and the median width over the classical one."""
    low, high = ends.swapaxes(0, 1)
    widths = np.median(high - low, axis=1)
    with np.errstate(divide="ignore"):
        return ((low <= truth) & (truth <= high)).mean(1), widths / widths[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=10_000, help="the most in one case")
    parser.add_argument("--rows", type=float, default=2e8, help="the most in one case, in all")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="rows in a table")
    options = parser.parse_args()
    print(
        "The least coverage of any coefficient in percent, and the most width over the classical."
    )
    table("case", "rows", "tables", "classical", *(f"ε = {e}" for e in EPSILONS))
    for name, draw, truth in cases():
        for size in options.sizes:
            tables = min(options.tables, max(1, int(options.rows / size)))
            ends = intervals(draw, size, tables, np.random.default_rng(size))
            covered, widths = summary(ends, truth)
            ours = zip(covered[1:].min(1), widths[1:].max(1), strict=True)
            cells = (f"{100 * share:.1f}, {width:.2f}×" for share, width in ours)
            row(name, f"{size:,}", ends.shape[2], f"{100 * covered[0].min():.1f}", *cells)


if __name__ == "__main__":
    main()
