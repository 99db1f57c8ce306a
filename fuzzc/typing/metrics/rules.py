"""What each typing rule does to usage, as on paper.

A usage Γ for `e` claims d(e(γ), e(γ')) ≤ Σ Γ(x) · d(γ(x), γ'(x)), where 0 · ∞ = ∞.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce

from fuzzc.accounting.amounts import INFINITY, ONE, ZERO, Amount, multiply, ratio, sqrt_up, whole_up
from fuzzc.typing.metrics.types import Norm, Type, nesting
from fuzzc.typing.metrics.usage import UNUSED, Usage, Variable


def application(function: Usage, r: Amount, argument: Usage) -> Usage:
    """⊸E, for a function of type `!r T -o U`."""
    return function + argument.scaled(r)


def tensor(parts: Iterable[Usage]) -> Usage:
    """⊗I, and whatever else adds distances."""
    return reduce(Usage.__add__, parts, UNUSED)


def shared(parts: Iterable[Usage]) -> Usage:
    """&I, and whatever else takes the largest distance: records and branches."""
    return reduce(Usage.__or__, parts, UNUSED)


def pattern_scale(body: Usage, variables: Sequence[Variable], box: Amount = ONE) -> Amount:
    """⊗E, +E and !E: the least r for which the body may use each variable r · `box` times."""
    return ratio(max((body[variable] for variable in variables), default=ZERO), box)


def tested(condition: Usage) -> Usage:
    """+E with nothing bound. Booleans at a finite distance are equal, so only ∞ survives."""
    return condition.scaled(ZERO)


def unbounded(usage: Usage) -> Usage:
    """For `return`, for what a built-in's function captures, and for what no factor bounds."""
    return usage.scaled(INFINITY)


def ceil(usage: Usage) -> Usage:
    """⌈Σ r·d⌉ ≤ Σ ⌈r⌉·d holds only where each d is a whole number."""
    return Usage({x: whole_up(r) if x.stepped else INFINITY for x, r in usage.items()})


def pure_into_graded(usage: Usage) -> tuple[Amount, Usage]:
    """The ε of one step of any stepped variable, and the usage that counts those steps."""
    finite = {x: r for x, r in usage.items() if x.stepped and r != INFINITY}
    steps = Usage({x: ONE if x in finite else INFINITY for x, _ in usage.items()})
    return max(finite.values(), default=ZERO), steps


def norm_factor(source: Norm, target: Norm, n: int) -> Amount:
    """The most that a distance over n keys can grow from one norm to another."""
    return (ONE, sqrt_up(Fraction(n)), Fraction(n))[max(source - target, 0)]


def nested_factor(type_: Type, norm: Norm) -> Amount:
    """How much larger distances are if a vector, and each inside it, is measured in `norm`."""
    factors = (norm_factor(x.norm, norm, len(x.keys)) for x in nesting(type_)[0])
    return reduce(multiply, [ONE, *factors])


def extremum(a: Usage, b: Usage, norm: Norm | None) -> Usage:
    """`min` and `max`. Under a summing norm, each side may win at different keys."""
    return a + b if norm in (Norm.L1, Norm.L2) else a | b


def offspring(usage: Usage, most: int | None, people: bool) -> Usage:
    """Each row gives at most `most` rows, or any number. They all stay their person's."""
    return usage if people else usage.scaled(Fraction(most) if most else INFINITY)


def smaller_steps(usage: Usage, step: int, wanted: int) -> Usage:
    """One step of `bag[step]` is so many of `bag[wanted]`."""
    return usage.scaled(Fraction(-(-step // wanted)))
