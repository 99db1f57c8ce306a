"""A short way to write costs."""

from fractions import Fraction

from fuzzc_runtime.core.budget.costs import Cost


def cost(releases=1, **guarantee):
    """A cost to `db`. An epsilon on its own is pure."""
    if "epsilon" in guarantee:
        guarantee.setdefault("delta", 0)
    return Cost("db", {name: Fraction(amount) for name, amount in guarantee.items()}, releases)
