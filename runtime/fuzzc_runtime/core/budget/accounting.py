"""The price of one call, in the measure that a ledger keeps.

The entries of a batch have independent noise, so their costs add. Within one entry, a person may be
in every private parameter, while each guarantee covers a change to one of them with the others
fixed. So we change the parameters one at a time, and chain the guarantees.
"""

from collections.abc import Collection, Iterator, Sequence
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction
from itertools import combinations
from math import isqrt
from operator import index

from fuzzc_runtime.core.budget.amounts import Amounts, decimal_context
from fuzzc_runtime.core.budget.costs import Cost
from fuzzc_runtime.core.budget.divergence import of_term, up
from fuzzc_runtime.core.budget.renyi import Filter
from fuzzc_runtime.errors import BudgetError

_DIGITS, _CHARGED_DIGITS = 30, 12
_ZERO = Fraction(0)


def price(costs: Sequence[Cost], measure: Collection[str] | Filter) -> Amounts:
    """What a call costs a filter, or a ledger that adds the amounts named; never too little."""
    paying = [cost for cost in map(_checked, costs) if not _is_free(cost)]
    if isinstance(measure, Filter):
        return _in_filter(paying, measure)
    if "rho" in measure:
        return {"rho": _joint_rho([(_as_rho(cost), cost.releases) for cost in paying])}
    return _joint_epsilon_delta(paying)


def _checked(cost: Cost) -> Cost:
    """The cost in unbounded Python numbers. A negative one would be a refund."""
    guarantee = {name: Fraction(amount) for name, amount in cost.guarantee.items()}
    releases = index(cost.releases)
    if releases < 0 or not guarantee or min(guarantee.values()) < 0:
        raise ValueError(f"the cost of `{cost.parameter}` is negative or has no guarantee")
    return Cost(cost.parameter, guarantee, releases, cost.term)


def _is_free(cost: Cost) -> bool:
    """In every measure, a distance of 0 says that neighbours give the same result."""
    return cost.releases == 0 or not any(cost.guarantee.values())


def _as_epsilon_delta(cost: Cost) -> tuple[Fraction, Fraction]:
    match cost.guarantee:
        case {"epsilon": epsilon, "delta": delta}:
            return epsilon, delta
        case {"sd": distance}:  # The two definitions coincide at epsilon = 0.
            return _ZERO, distance
    raise _unconvertible(cost, "an (epsilon, delta)")


def _known_rhos(cost: Cost) -> list[Fraction]:
    known = [Fraction(cost.term["rho"])] if "rho" in cost.term else []
    match cost.guarantee:
        case {"rho": rho}:
            known.append(rho)
        case {"epsilon": epsilon, "delta": 0}:
            known.append(epsilon**2 / 2)
    return known


def _as_rho(cost: Cost) -> Fraction:
    if known := _known_rhos(cost):
        return min(known)
    raise _unconvertible(cost, "a rho")


def _in_filter(costs: Sequence[Cost], kept: Filter) -> Amounts:
    """Of the prices that hold, the one that takes the least share of a bound."""
    short = decimal_context(_CHARGED_DIGITS, ROUND_CEILING)
    prices = [
        {"renyi": Fraction(short.plus(up(r))), "delta": delta}
        for r, delta in _divergences(costs, kept.order)
    ]
    if not prices:
        at_fault = (cost for cost in costs if not {"epsilon", "sd", "rho"} & {*cost.guarantee})
        raise _unconvertible(next(at_fault, costs[0]), "a Rényi")
    return min(prices, key=lambda x: sorted((x[n] / kept.bounds[n] for n in x), reverse=True))


def _divergences(costs: Sequence[Cost], order: int) -> Iterator[tuple[Fraction, Fraction]]:
    """Each r and δ that holds of the whole call. Divergences add over the entries of a batch,
    but not over parameters, which are joined in ρ or in (ε, δ)."""
    if all(map(_known_rhos, costs)):
        yield order * _joint_rho([(_as_rho(cost), cost.releases) for cost in costs]), _ZERO
    terms = [(cost.term["steps"], cost.releases) for cost in costs if "steps" in cost.term]
    terms = terms if len(costs) == 1 else []
    if all({"epsilon", "sd"} & {*cost.guarantee} for cost in costs):
        joint = _joint_epsilon_delta(costs)
        each = [(_as_epsilon_delta(cost)[0], cost.releases) for cost in costs]
        # But for its δ, an entry is pure in the sum of the ε that feed it.
        yield order * _joint_rho([(e * e / 2, m) for e, m in each if e]), joint["delta"]
        epsilon, entries = each[0] if len(each) == 1 else (joint["epsilon"], 1)
        yield entries * of_term(f"pure {up(epsilon)} 0", order)[0], joint["delta"]
    for text, entries in terms:
        r, delta = of_term(text, order)
        yield entries * r, entries * delta


def _unconvertible(cost: Cost, kind: str) -> BudgetError:
    match cost.guarantee:
        case {"rho": _}:
            has = "a zCDP guarantee"
            remedy = (
                "Convert it with `approx[d]` in the program, "
                "or use a ledger made with --rho or with --composition renyi"
            )
        case {"delta": _}:
            has = "a delta above 0"
            remedy = "Use `gaussian_zcdp` or `laplace`, or a ledger made with --epsilon and --delta"
        case {"sd": _}:
            has = "a bound on statistical distance"
            remedy = "Use a ledger made with --epsilon and --delta"
        case {"sensitivity": _}:
            has = "a sensitivity but no noise"
            remedy = "Add noise with `laplace`, or mark the parameter `public` if it is"
        case _:
            has = f"a guarantee only in {', '.join(cost.guarantee)}"
            remedy = "Draw the noise with `laplace`, or with `gaussian` or `gaussian_zcdp`"
    return BudgetError(
        f"`{cost.parameter}` has {has}, which {kind} ledger cannot charge soundly. {remedy}."
    )


def _joint_epsilon_delta(costs: Sequence[Cost]) -> Amounts:
    """Chaining (e1, d1) and then (e2, d2) gives (e1 + e2, d1 + exp(e1)·d2) for one entry.

    So each release of a parameter pays its delta times exp of the epsilons chained before it, at
    worst. Every order is sound. Pure steps go last, where they inflate nothing, and exchanging
    neighbours shows that rising (exp(e) - 1) / d is the cheapest order for the rest.
    """
    steps = [(*_as_epsilon_delta(cost), cost.releases) for cost in costs]
    leaky = [(epsilon, delta * releases) for epsilon, delta, releases in steps if delta]
    leaky.sort(key=lambda step: (_exp_up(min(step[0], Fraction(1000))) - 1) / step[1])
    before = total_delta = _ZERO
    for epsilon, delta in leaky:
        total_delta += _inflated(delta, before)
        before += epsilon
    total_epsilon = sum((epsilon * releases for epsilon, _, releases in steps), _ZERO)
    return {"epsilon": total_epsilon, "delta": total_delta}


def _inflated(delta: Fraction, epsilon: Fraction) -> Fraction:
    """delta·exp(epsilon), or 1 where that is surely more: a delta of 1 is true of anything."""
    if epsilon > delta.denominator.bit_length():
        return Fraction(1)
    return delta * _exp_up(epsilon)


def _joint_rho(steps: Sequence[tuple[Fraction, int]]) -> Fraction:
    """Square roots of rho obey the triangle inequality, so one entry costs (Σ √rho)².

    Expanded, each cross term is paid by the entries that both parameters feed, and those are no
    more than the fewer of their releases.
    """
    alone = sum((rho * releases for rho, releases in steps), _ZERO)
    return alone + sum(2 * _sqrt_up(a * b) * min(m, n) for (a, m), (b, n) in combinations(steps, 2))


def _exp_up(x: Fraction) -> Fraction:
    if x == 0:
        return Fraction(1)
    context = decimal_context(_DIGITS, ROUND_CEILING)
    nearest = context.exp(context.divide(Decimal(x.numerator), Decimal(x.denominator)))
    return Fraction(context.next_plus(nearest))  # exp rounds to nearest whatever the context says.


def _sqrt_up(x: Fraction) -> Fraction:
    """Exact when the root is rational, as for pure epsilons and for equal rhos."""
    if x == 0:
        return x
    scale = 10**_DIGITS
    return Fraction(isqrt(x.numerator * x.denominator * scale**2 - 1) + 1, x.denominator * scale)
