"""How sensitive an expression is to each private variable in scope."""

from __future__ import annotations

from collections.abc import Callable, ItemsView, Iterable, Mapping
from dataclasses import dataclass
from typing import cast

from fuzzc.accounting import amounts
from fuzzc.accounting.amounts import ZERO, Amount
from fuzzc.diagnostics import Span
from fuzzc.typing.core.terms import Binder, Sensitivities


@dataclass(frozen=True, eq=False)
class Variable(Binder):
    """A parameter, or a name that a pattern binds. `stepped` says that its metric counts steps."""

    span: Span
    stepped: bool


class Usage:
    """The paper's context. A variable that is absent differs from one at 0: ∞ leaves it absent."""

    __slots__ = ("_amounts",)

    def __init__(self, sensitivities: Mapping[Variable, Amount]) -> None:
        self._amounts = sensitivities

    def __len__(self) -> int:
        return len(self._amounts)

    def __contains__(self, variable: Variable) -> bool:
        return variable in self._amounts

    def __getitem__(self, variable: Variable) -> Amount:
        """The sensitivity, which is 0 for a variable that is not used."""
        return self._amounts.get(variable, ZERO)

    def items(self) -> ItemsView[Variable, Amount]:
        return self._amounts.items()

    @property
    def proved(self) -> Sensitivities:
        """The usage as a core term carries it."""
        return cast(Sensitivities, self._amounts)

    def __add__(self, other: Usage) -> Usage:
        return self._merged(other, amounts.add)

    def __or__(self, other: Usage) -> Usage:
        """The pointwise maximum."""
        return self._merged(other, max)

    def scaled(self, factor: Amount) -> Usage:
        if not self._amounts or factor == 1:
            return self
        return Usage({x: amounts.multiply(factor, r) for x, r in self.items()})

    def without(self, variables: Iterable[Variable]) -> Usage:
        rest = dict(self._amounts)
        for variable in variables:
            rest.pop(variable, None)
        return Usage(rest)

    def _merged(self, other: Usage, combine: Callable[[Amount, Amount], Amount]) -> Usage:
        small, large = (other, self) if len(other) <= len(self) else (self, other)
        if not small:
            return large
        merged = dict(large._amounts)
        for x, r in small.items():
            merged[x] = combine(merged[x], r) if x in merged else r
        return Usage(merged)

    def __str__(self) -> str:
        return ", ".join(f"{x.name}: {amounts.show(r)}" for x, r in self.items())


UNUSED = Usage({})
