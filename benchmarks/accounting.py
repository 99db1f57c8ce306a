"""`account` beside Google's dp_accounting, which is told the same steps by hand."""

from functools import partial

from benchmarks.measure import median_times, milliseconds, row, table
from fuzzc.accounting import composing
from fuzzc.frontend.source_files import source_from_text
from fuzzc.pipeline import compile_source

DESCENT = """
def descent[q, sigma, steps](db: bag vec[4] real) = loop[steps]([0.0 for i in 4], fun w =>
  subsample[q](db, fun batch =>
    bind g <- gaussian_zcdp[1 / (2 * sigma * sigma)](sum_l2[1](batch));
    return w - g))
"""

WORKLOADS = {
    "MNIST: 14,063 steps, q = 256/60,000, σ = 1.1": [(256 / 60000, 1.1, 14063)],
    "10,000 steps, q = 0.01, σ = 4": [(0.01, 4, 10000)],
    "10⁶ steps, q = 0.0001, σ = 0.6": [(0.0001, 0.6, 10**6)],
    "Ten stages, σ from 2 down to 1.1": [(0.01, 2 - i / 10, 100 + i) for i in range(10)],
}
DELTA = 1e-5


def _ours(stages):
    """The whole of `fuzzc check`, from the text on. The accountant forgets its earlier results."""
    composing.test_of.cache_clear()
    binds = "".join(f"bind w <- descent[{q}, {sigma}, {n}](db); " for q, sigma, n in stages)
    text = f"{DESCENT}export def f(db: bag vec[4] real) = account[{DELTA}]({binds} return w)"
    (export,) = compile_source(source_from_text(text, "descent.fz"), {}, None).checked.exports
    return float(export.parameters[0].guarantee["epsilon"])


def _theirs(stages):
    import dp_accounting as dp

    accountant = dp.pld.PLDAccountant()
    for q, sigma, n in stages:
        accountant.compose(dp.PoissonSampledDpEvent(q, dp.GaussianDpEvent(sigma)), n)
    return accountant.get_epsilon(DELTA)


def account(options):
    """The ε and the time of `account`, over those of dp_accounting's PLD accountant."""
    table("Work", "Our ε", "Their ε", "Our time", "Their time", "Ratio")
    for title, stages in WORKLOADS.items():
        calls = [partial(accountant, stages) for accountant in (_ours, _theirs)]
        ours, theirs = (call() for call in calls)
        times = median_times(calls, min(3, options.rounds))
        row(title, ours, f"{theirs:.5g}", *map(milliseconds, times), f"{times[0] / times[1]:.2f}")
