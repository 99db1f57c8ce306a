"""The kinds of distribution. A new divergence is one more entry here.

An ungraded kind is a metric on distributions. A graded kind relates two distributions whose
divergence, both ways round, is within the grade; its metric counts the steps in a chain of those.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from fuzzc.accounting.amounts import ZERO, Amount, add, multiply, sqrt_up, whole_up
from fuzzc.accounting.calibration import group_delta_up
from fuzzc.typing.metrics.theorems import compounded_up
from fuzzc.typing.metrics.usage import Usage

Grade = tuple[Amount, ...]
Guarantee = Mapping[str, Amount]


def _added(a: Grade, b: Grade) -> Grade:
    return tuple(map(add, a, b))


def _multiplied(grade: Grade, n: int) -> Grade:
    return tuple(multiply(Fraction(n), part) for part in grade)


def _same(grade: Grade) -> Grade:
    return grade


@dataclass(frozen=True, eq=False, repr=False)
class Divergence:
    """One kind of distribution. Grades are ordered part by part, and the least is all zeros."""

    name: str
    grade_names: tuple[str, ...]
    guarantee: Callable[[Grade, Amount], Guarantee | None]
    """What a grade and a sensitivity promise for inputs at distance 1, under its JSON keys."""
    compose: Callable[[Grade, Grade], Grade] = _added
    power: Callable[[Grade, int], Grade] = _multiplied
    from_pure: Callable[[Amount], Grade] | None = None
    """The grade of an ε-private step, for the kinds that a `Dist` may stand for."""
    stored: Callable[[Grade], Grade] = _same
    written: Callable[[Grade], Grade] = _same
    """With `stored`, moves between a grade as programs write it and as the checker holds it."""

    @property
    def graded(self) -> bool:
        return bool(self.grade_names)

    @property
    def least(self) -> Grade:
        return (ZERO,) * len(self.grade_names)

    def bind(self, first: Usage, rest: Usage) -> Usage:
        """A graded bind shares its context, since the grade pays; an ungraded one adds."""
        return first | rest if self.graded else first + rest

    def repeat(self, usage: Usage, n: int) -> Usage:
        """The usage of n binds of one step."""
        return usage if self.graded else usage.scaled(Fraction(n))


def within(grade: Grade, allowed: Grade) -> bool:
    return all(part <= limit for part, limit in zip(grade, allowed, strict=True))


def _dp_guarantee(grade: Grade, r: Amount) -> Guarantee:
    (epsilon, delta), k = grade, whole_up(r)
    return {"epsilon": multiply(k, epsilon), "delta": group_delta_up(epsilon, delta, k)}


def _square(a: Amount) -> Amount:
    return multiply(a, a)


PURE = Divergence("Dist", (), lambda _, r: {"epsilon": r, "delta": ZERO})
SD = Divergence("SD", (), lambda _, r: {"sd": r})
DP = Divergence("DP", ("e", "d"), _dp_guarantee, from_pure=lambda e: (e, ZERO))
KL = Divergence("KL", ("a",), lambda grade, r: {"kl": grade[0]} if r <= 1 else None)
CHI2 = Divergence(
    "Chi2",
    ("a",),
    lambda grade, r: {"chi2": grade[0]} if r <= 1 else None,
    compose=lambda a, b: (add(add(a[0], b[0]), multiply(a[0], b[0])),),
    power=lambda grade, n: (compounded_up(grade[0], n),),
)
HD = Divergence(  # held as its square, which adds, so that composition takes no roots
    "HD",
    ("a",),
    lambda grade, r: {"hellinger": multiply(whole_up(r), sqrt_up(grade[0]))},
    stored=lambda grade: (_square(grade[0]),),
    written=lambda grade: (sqrt_up(grade[0]),),
)
ZCDP = Divergence(
    "ZCDP",
    ("rho",),
    lambda grade, r: {"rho": multiply(_square(whole_up(r)), grade[0])},
    from_pure=lambda e: (multiply(_square(e), Fraction(1, 2)),),
)

CERTAIN = Divergence("Dist", (), PURE.guarantee)
"""The kind of a bare `return`, which fits every other kind."""

DIVERGENCES: Mapping[str, Divergence] = {
    kind.name: kind for kind in (PURE, SD, DP, KL, CHI2, HD, ZCDP)
}
