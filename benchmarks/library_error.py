"""The library's error beside OpenDP's and diffprivlib's: `python -m benchmarks.library_error`.

Needs opendp, statsmodels, diffprivlib and scikit-learn 1.6.1. See docs/measurements.md.
"""

import argparse
import itertools
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import diffprivlib.tools
import numpy as np
import opendp.prelude as dp

import fuzzc
from benchmarks.measure import row, table
from benchmarks.rand import BOUNDS, rand_frame

dp.enable_features("contrib")

SIZES = (100, 1000, 20190)
EPSILONS = (0.1, 1, 10)
SUBSETS = 20

_FLOATS = dp.vector_domain(dp.atom_domain(T=float, nan=False)), dp.symmetric_distance()


@dataclass(frozen=True)
class Case:
    column: str
    size: int
    epsilon: float

    @property
    def hi(self):
        return float(BOUNDS[self.column])

    def tables(self):
        """Several subsets, so that no library gains from where one happens to lie on its grid."""
        values = rand_frame()[self.column].to_numpy(float).clip(0, self.hi)
        if self.size == len(values):
            return [values]
        rng = np.random.default_rng(0)
        return [rng.choice(values, self.size, replace=False) for _ in range(SUBSETS)]


@cache
def _program(epsilon, hi):
    return fuzzc.load(Path(__file__).with_suffix(".fz"), {"e": epsilon, "hi": hi})


def ours(export, case, values, draws):
    return getattr(_program(case.epsilon, case.hi), export)(values, size=draws)


@cache
def _opendp_total(lo, hi, epsilon):
    total = _FLOATS >> dp.t.then_clamp((lo, hi)) >> dp.t.then_sum()
    return total, total.map(1) / epsilon


def _opendp_totals(values, lo, hi, epsilon, draws):
    total, scale = _opendp_total(lo, hi, epsilon)
    noise = dp.m.make_laplace(_FLOATS[0], dp.l1_distance(T=float), scale)
    return np.array(noise([total(values)] * draws))


def _opendp_averages(case, columns, draws):
    """The mean of each column of values from 0 to 1. Centring them first halves the noise."""
    epsilon = case.epsilon / (len(columns) + 1)
    n = _opendp_totals(np.ones(case.size), 0.0, 1.0, epsilon, draws).clip(1)
    totals = [_opendp_totals(column - 0.5, -0.5, 0.5, epsilon, draws) for column in columns]
    return [(0.5 + total / n).clip(0, 1) for total in totals]


def opendp_sum(case, values, draws):
    return _opendp_totals(values, 0.0, case.hi, case.epsilon, draws).clip(0)


def opendp_mean(case, values, draws):
    return case.hi * _opendp_averages(case, [values / case.hi], draws)[0]


def opendp_variance(case, values, draws):
    t = values / case.hi
    first, second = _opendp_averages(case, [t, (2 * t - 1) ** 2], draws)
    return case.hi**2 / 4 * (second - (2 * first - 1) ** 2).clip(0, 1)


def opendp_quantile(q, points, case, values, draws):
    """The two halves of `make_private_quantile`, so that the rows are scored only once."""
    candidates = np.linspace(0, case.hi, points)
    score = dp.t.make_quantile_score_candidates(*_FLOATS, candidates.tolist(), q)
    choose = partial(dp.m.make_noisy_max, *score.output_space, dp.max_divergence(), negate=True)
    chosen, scores = choose(choose(1.0).map(score.map(1)) / case.epsilon), score(values)
    return candidates[[chosen(scores) for _ in range(draws)]]


def diffprivlib_tool(tool, case, values, draws, stretch=1):
    options = {"epsilon": case.epsilon * stretch, "bounds": (0, case.hi)}
    # The default accountant adds up its whole history on each call.
    fresh = diffprivlib.BudgetAccountant
    try:
        return [tool(values, accountant=fresh(), **options) for _ in range(draws)]
    except RuntimeError:  # with many ties and a large ε, all of its quantile's weights underflow
        return [np.inf] * draws


def _moment(truth, export, opendp, tool):
    return truth, export, {"OpenDP": opendp, "diffprivlib": partial(diffprivlib_tool, tool)}


def _quantile(q):
    tool = partial(diffprivlib_tool, partial(diffprivlib.tools.quantile, quant=q))
    rivals = {
        "OpenDP, 101 candidates": partial(opendp_quantile, q, 101),
        "OpenDP, 1,001 candidates": partial(opendp_quantile, q, 1001),
        "diffprivlib": tool,
        # It allows for a score that moves by 1. Adding a row moves it by only max(q, 1 - q).
        "diffprivlib, recalibrated": partial(tool, stretch=1 / max(q, 1 - q)),
    }
    return partial(np.quantile, q=q), f"p{100 * q:.0f}", rivals


STATISTICS = {
    "sum": _moment(np.sum, "total", opendp_sum, diffprivlib.tools.sum),
    "mean": _moment(np.mean, "average", opendp_mean, diffprivlib.tools.mean),
    "variance": _moment(np.var, "spread", opendp_variance, diffprivlib.tools.var),
    "median": _quantile(0.5),
    "p90": _quantile(0.9),
}
CASES = [Case(*parts) for parts in itertools.product(BOUNDS, SIZES, EPSILONS)]


def error(release, truth, case, draws):
    """The mean absolute error, and its standard error given the tables."""
    tables = case.tables()
    errors = np.abs([release(case, t, draws // len(tables)) - truth(t) for t in tables])
    if np.isinf(errors).any():
        return np.inf, 0
    return errors.mean(), np.sqrt(errors.var(axis=1, ddof=1).mean() / errors.size)


def compare(name, draws):
    """Print each case, and return a line of summary for each rival."""
    truth, export, rivals = STATISTICS[name]
    table(name, "rows", "ε", "ours", *rivals)
    ratios, verdicts = [], []
    for case in CASES:
        mine, my_spread = error(partial(ours, export), truth, case, 4 * draws)
        theirs, spreads = np.transpose([error(r, truth, case, draws) for r in rivals.values()])
        floor = case.hi * 1e-6  # errors this small count as equal
        margins = 2 * np.hypot(my_spread, spreads) + floor
        verdicts.append(np.sign(mine - theirs) * (abs(mine - theirs) > margins))
        ratios.append(max(mine, floor) / np.maximum(theirs, floor))
        cells = (f"{x:.3g}{' *' * int(v > 0)}" for x, v in zip(theirs, verdicts[-1], strict=True))
        row(case.column, case.size, case.epsilon, f"{mine:.3g}", *cells)
    return [
        (name, rival, f"{np.median(ratio):.2f}", *(np.sum(verdict == v) for v in (-1, 0, 1)))
        for rival, ratio, verdict in zip(
            rivals, np.transpose(ratios), np.transpose(verdicts), strict=True
        )
    ]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.library_error")
    parser.add_argument("--only", action="append", choices=STATISTICS)
    parser.add_argument("--draws", type=int, default=300, help="of each rival in each case")
    options = parser.parse_args()
    if options.draws < 2 * SUBSETS:
        parser.error(f"--draws must be at least {2 * SUBSETS}")
    print("Mean absolute errors. A * marks one below ours by over two standard errors.")
    print("An error of inf means that the library raised an exception.")
    lines = [line for name in options.only or STATISTICS for line in compare(name, options.draws)]
    table("statistic", "rival", "our error over theirs, median", "better", "level", "worse")
    for line in lines:
        row(*line)


if __name__ == "__main__":
    main()
