"""What part of a program costs one private parameter, and how such costs combine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

from fuzzc.accounting.amounts import INFINITY, ONE, Amount, add, multiply
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.typing.metrics.divergences import Divergence, Grade, Guarantee


@dataclass(frozen=True)
class ParameterCost:
    """`distance` is how far the value moves when the parameter moves by 1.

    That is the whole cost of a plain value (no `kind`) or of an ungraded distribution. For a
    graded one it counts steps, each of which costs the grade.
    """

    kind: Divergence | None
    grade: Grade
    distance: Amount

    @property
    def graded(self) -> bool:
        return bool(self.grade)

    @property
    def bounds(self) -> Guarantee:
        """Under the names that guarantees use. A grade is given for one step."""
        if self.kind is None:
            return {"sensitivity": self.distance}
        bounds = self.kind.guarantee(self.grade, ONE if self.graded else self.distance)
        assert bounds is not None
        if self.distance == INFINITY:
            return {**bounds, next(iter(bounds)): INFINITY}
        return bounds

    def __str__(self) -> str:
        return show_guarantee(self.bounds)

    def then(self, other: "ParameterCost") -> "ParameterCost":
        if self.kind is None or not self.graded:
            return replace(self, distance=add(self.distance, other.distance))
        grade = self.kind.compose(self.grade, other.grade)
        return ParameterCost(self.kind, grade, max(self.distance, other.distance))

    def or_else(self, other: "ParameterCost") -> "ParameterCost":
        grade = tuple(map(max, self.grade, other.grade))
        return ParameterCost(self.kind, grade, max(self.distance, other.distance))

    def repeated(self, n: int) -> "ParameterCost":
        if n == 1:
            return self
        if self.kind is None or not self.graded:
            return replace(self, distance=multiply(Fraction(n), self.distance))
        return replace(self, grade=self.kind.power(self.grade, n))


def combined(costs: Sequence[ParameterCost], *, largest: bool = False) -> ParameterCost:
    """The cost of all in sequence, or of whichever costs most. They are of one kind."""
    return reduce(ParameterCost.or_else if largest else ParameterCost.then, costs)
