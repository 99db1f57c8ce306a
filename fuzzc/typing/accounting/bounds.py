"""The ε that `account` proves: the least of three bounds, for the costliest variable."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from fuzzc.accounting import composing, costs
from fuzzc.accounting.amounts import INFINITY, ZERO, Amount
from fuzzc.accounting.calibration import zcdp_epsilon_up
from fuzzc.accounting.composing import MOST_WORK, Test
from fuzzc.accounting.costs import Cost
from fuzzc.typing.accounting import reading
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import CERTAIN, DP, PURE, ZCDP, Guarantee
from fuzzc.typing.metrics.types import Distribution
from fuzzc.typing.metrics.usage import Variable

KINDS = (PURE, DP, ZCDP, CERTAIN)

_MOST_VISITS = 200_000

_DECADE = 90_000
_LEAST, _LARGEST_COMPOSED, _LARGEST = -30 * _DECADE, 12 * _DECADE, 308 * _DECADE


@dataclass(frozen=True, eq=False)
class Account:
    """What one step of one variable costs. `typed` is what the type alone promises."""

    variable: Variable
    delta: Fraction
    typed: Guarantee
    cost: Cost | None
    composed: Test | None

    def bounds_at(self, delta: Fraction) -> Mapping[str, Amount]:
        """The ε that each method proves, which may be ∞."""
        typed, rho = self.typed, INFINITY if self.cost is None else costs.rho_up(self.cost)
        if "rho" in typed:
            by_type = zcdp_epsilon_up(typed["rho"], delta)
        else:
            by_type = typed["epsilon"] if typed["delta"] <= delta else INFINITY
        return {
            "types": by_type,
            "losses": _least_epsilon(self.composed, delta) if self.composed else INFINITY,
            "zcdp": _rounded_up(zcdp_epsilon_up(rho, delta)),
        }

    @cached_property
    def bounds(self) -> Mapping[str, Amount]:
        return self.bounds_at(self.delta)

    @property
    def method(self) -> str:
        return min(self.bounds, key=self.bounds.__getitem__)

    @property
    def epsilon(self) -> Amount:
        return self.bounds[self.method]


@dataclass(frozen=True, eq=False, repr=False)
class Accounted(Derivation):
    """The judgment of an `account`, with how its ε was found."""

    accounts: tuple[Account, ...] = ()


def accounts_of(m: Derivation, delta: Fraction) -> tuple[Account, ...]:
    """One for each stepped variable of finite usage. Longer moves are chains of such steps."""
    moving = [x for x, r in m.usage.items() if x.stepped and r != INFINITY]
    return tuple(_account(m, x, delta) for x in moving)


def _account(m: Derivation, x: Variable, delta: Fraction) -> Account:
    """Each has the whole allowance of work, so that its ε depends on no other."""
    assert isinstance(m.type, Distribution)
    typed = m.type.kind.guarantee(m.type.grade, m.usage[x])
    assert typed is not None

    # A sharp reading may still cost more: it can run out of visits, have too many different steps
    # for a fine grid, or bin a sample of pure steps whose type says less.
    found = dict.fromkeys(reading.cost_of(m, x, _MOST_VISITS, sharp) for sharp in (True, False))
    accounts = (
        Account(x, delta, typed, cost, composing.test_of(cost, delta, MOST_WORK) if cost else None)
        for cost in found
    )
    return min(accounts, key=lambda account: account.epsilon)


def epsilon_of(accounts: tuple[Account, ...]) -> Amount:
    return max((account.epsilon for account in accounts), default=ZERO)


def _least_epsilon(holds: Test, delta: Fraction) -> Amount:
    """The search only proposes: what it returns has passed the test."""
    found = _first(lambda epsilon: holds(epsilon, delta), _LARGEST_COMPOSED)
    return next((epsilon for epsilon in (ZERO, found) if holds(epsilon, delta)), INFINITY)


def _rounded_up(epsilon: Amount) -> Amount:
    return epsilon and max(epsilon, _first(lambda short: short >= epsilon, _LARGEST))


def _first(is_enough: Callable[[Fraction], bool], last: int) -> Fraction:
    """Search the numbers of five significant digits, which are numbered with 1 at 0."""

    def decimal(index: int) -> Fraction:
        decade, digits = divmod(index, _DECADE)
        return (10_000 + digits) * Fraction(10) ** (decade - 4)

    tried = range(_LEAST, last)
    return decimal(_LEAST + bisect_left(tried, True, key=lambda i: is_enough(decimal(i))))
