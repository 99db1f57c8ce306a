"""A short way to write costs."""

from fractions import Fraction

from fuzzc_runtime import Ledger
from fuzzc_runtime.core.budget.costs import Cost


def cost(releases=1, **guarantee):
    """A cost to `db`. An epsilon on its own is pure."""
    if "epsilon" in guarantee:
        guarantee.setdefault("delta", 0)
    return Cost("db", {name: Fraction(amount) for name, amount in guarantee.items()}, releases)


def admitting(path, n, kind):
    """A new ledger, and the costs of a call of which it admits exactly n."""
    if kind == "epsilon":
        return Ledger.create(path, epsilon=1), [cost(epsilon=Fraction(1, n))]
    if kind == "rho":
        return Ledger.create(path, rho=n), [cost(rho=1)]
    ledger = Ledger.create(path, epsilon=2, delta=1e-5, composition=kind)
    kept = ledger.statement().filter
    return ledger, [cost(rho=kept.bounds["renyi"] / kept.order / (n + Fraction(1, 2)))]
