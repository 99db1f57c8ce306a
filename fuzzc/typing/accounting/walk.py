"""Walking a derivation, for one step of one variable.

There is no second analysis of sensitivity. A node's distance is Σ usage × distance over the
variables that move, which is what its judgment claims. Where that is finite, the typing rule has
already shown that the node's conditions, keys, states and captured values are equal on both inputs.

A rule gives None where it knows no bound. Its node then pays by its type, or if that promises no
ε and δ, the node around it does.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, ZERO, Amount, add, multiply
from fuzzc.accounting.costs import NOTHING, All, Cost, Either, Pure
from fuzzc.typing.accounting.known_branches import Sides
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import Guarantee
from fuzzc.typing.metrics.types import Distribution, Function, Table
from fuzzc.typing.metrics.usage import Usage, Variable

_FEW_PARTS = 8

Distance = Amount | None
"""None is a value that does not move. That is more than a distance of 0, since 0 · ∞ = ∞."""


class Argument(NamedTuple):
    """What a function is given. `value` is its text, if it is a function or a distribution."""

    distance: Distance = None
    value: Visit | None = None


@dataclass(frozen=True, eq=False)
class Visit:
    """A node, how far the variables in its scope move, and the arguments that it will be given."""

    node: Derivation
    moved: Mapping[Variable, Amount]
    values: tuple[tuple[terms.Binder, Visit], ...] = ()
    arguments: tuple[Argument, ...] = ()
    decided: Sides = frozenset()

    def at(self, node: Derivation, *first: Argument) -> Visit:
        return replace(self, node=node, arguments=(*first, *self.arguments))

    def moving(self, variables: Iterable[Variable], distance: Distance) -> Visit:
        if distance is None:
            return self
        return replace(self, moved={**self.moved, **dict.fromkeys(variables, distance)})

    def distance(self, usage: Usage) -> Distance:
        shares = [multiply(r, self.moved[x]) for x, r in usage.items() if x in self.moved]
        return reduce(add, shares) if shares else None

    def outcome(self) -> tuple[Amount, Distribution] | None:
        """The distance and the type of the distribution, once the node has its arguments."""
        distance, type_ = self.distance(self.node.usage) or ZERO, self.node.type
        for argument in self.arguments:
            if not isinstance(type_, Function):
                return None
            if argument.distance is not None:
                distance = add(distance, multiply(type_.scale, argument.distance))
            type_ = type_.result
        return (distance, type_) if isinstance(type_, Distribution) else None


Rule = Callable[["Reader", Visit], Cost | None]


class Reader:
    """One walk. After `most_visits`, every node that is left pays by its type.

    Only a `sharp` one bins large samples, halves monotone selections and decides branches.
    """

    def __init__(self, rules: Mapping[str, Rule], most_visits: int, sharp: bool) -> None:
        self.visits, self._rules, self._most_visits, self.sharp = 0, rules, most_visits, sharp
        self.rising: dict[Derivation, bool] = {}
        self.one_way = False
        """Whether every table is larger on the same one of the two inputs."""
        self._known: dict[object, Cost | None] = {}

    def is_table(self, m: Derivation, x: Variable) -> bool:
        """A step of a table only adds rows, or only removes them, and every built-in that makes
        tables is monotone. A step of anything else may add to one table and take from another."""
        node = m
        while node.rule != "Var":
            self.visits += 1
            below = next((each for each in node.supports if x in each.usage), None)
            if below is None:
                return False
            node = below
        return isinstance(node.type, Table)

    def cost(self, visit: Visit) -> Cost | None:
        outcome = visit.outcome()
        if outcome is None or outcome[0] == INFINITY:
            return None
        distance, type_ = outcome
        if distance == 0:
            return NOTHING
        moved = {x: visit.moved[x] for x, _ in visit.node.usage.items() if x in visit.moved}
        visit, rule = replace(visit, moved=moved), self._rules.get(visit.node.rule)
        found = self.once(visit, None, lambda: rule(self, visit)) if rule else None
        return found or promised_cost(type_.kind.guarantee(type_.grade, distance))

    def once(self, visit: Visit, step: int | None, read: Callable[[], Cost | None]) -> Cost | None:
        scope_of = frozenset(visit.moved.items()), visit.values, visit.decided
        key = visit.node, step, scope_of, visit.arguments
        if key not in self._known:
            if self.visits >= self._most_visits:
                return None
            scope = len(visit.moved) + len(visit.values)
            self.visits += 1 + len(visit.node.premises) - (step or 0) + scope
            self._known[key] = read()
        return self._handed_on(self._known[key])

    def _handed_on(self, cost: Cost | None) -> Cost | None:
        """Each node around may copy the parts into a cost of its own, so they count as visits too.

        That is done on the way back, and may go on to twice the cap, to keep what has been read.
        """
        parts = len(cost.parts) if isinstance(cost, All | Either) else 0
        if parts > _FEW_PARTS and self.visits >= 2 * self._most_visits:
            return None
        self.visits += parts
        return cost


def promised_cost(promised: Guarantee | None) -> Cost | None:
    """A ρ gives nothing here: a `ZCDP` need not be normal noise, and its curve may lie above."""
    if promised is None or promised.get("epsilon", INFINITY) == INFINITY or promised["delta"] >= 1:
        return None
    return Pure(promised["epsilon"], promised["delta"])
