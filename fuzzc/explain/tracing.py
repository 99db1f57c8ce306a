"""Following one private parameter down a derivation, through names, patterns and calls.

A judgment speaks of the variables in its own scope. To read it as a cost to an export's
parameter, each variable is weighted by how far it moves when that parameter moves by 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fuzzc.accounting.amounts import ONE, ZERO, Amount, add, multiply, ratio
from fuzzc.explain.costs import ParameterCost
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Box, Distribution, Function, Type, opened, unboxed
from fuzzc.typing.metrics.usage import Usage, Variable

_RESTATEMENTS = ("Sub", "Ascribe", "Box", "Unbox")
_PATTERNS = ("Let-Tensor", "Let-Box")


class Reach(NamedTuple):
    """How far a value moves. Of the parts of a split, only the costliest is `counted`."""

    counted: Amount = ZERO
    alone: Amount = ZERO
    """What would be counted if the value's own part were the costliest."""

    def plus(self, other: Reach) -> Reach:
        return Reach(*map(add, self, other))

    def scaled(self, factor: Amount) -> Reach:
        """What does not move at all stays still under any factor."""
        return Reach(*(distance and multiply(factor, distance) for distance in self))

    def one_step(self) -> Reach:
        """A grade is for one step, and counts whichever part of a split it is spent on."""
        return MOVED if self.alone else self


MOVED = Reach(ONE, ONE)


class Argument(NamedTuple):
    """A function's argument, and where it is written if it is."""

    reach: Reach = Reach()
    value: Visit | None = None


@dataclass(frozen=True, eq=False)
class Environment:
    """The weight of each private variable, and the argument that each parameter was given."""

    weights: Mapping[Variable, Reach] = field(default_factory=dict)
    values: Mapping[terms.Binder, Visit] = field(default_factory=dict)

    def reach(self, usage: Usage) -> Reach:
        total = Reach()
        for variable, sensitivity in usage.items():
            if variable in self.weights:
                total = total.plus(self.weights[variable].scaled(sensitivity))
        return total

    def weighing(self, variables: tuple[Variable, ...], reach: Reach) -> Environment:
        return replace(self, weights={**self.weights, **dict.fromkeys(variables, reach)})


@dataclass(frozen=True, eq=False)
class Visit:
    """A node in one context. If it is a function, `arguments` are what it is about to be given."""

    node: Derivation
    env: Environment
    arguments: tuple[Argument, ...] = ()

    def at(self, node: Derivation, *first: Argument) -> Visit:
        return Visit(node, self.env, (*first, *self.arguments))

    def outcome(self) -> tuple[Reach, Type]:
        """The reach and the type of the value, once it has been given its arguments."""
        reach, type_ = self.env.reach(self.node.usage), unboxed(self.node.type)
        for argument in self.arguments:
            assert isinstance(type_, Function)
            reach, type_ = reach.plus(argument.reach.scaled(type_.scale)), unboxed(type_.result)
        return reach, type_

    def cost(self) -> ParameterCost:
        reach, type_ = self.outcome()
        if isinstance(type_, Distribution):
            return ParameterCost(type_.kind, type_.grade, reach.counted)
        return ParameterCost(None, (), reach.counted)


def settled(visit: Visit) -> Visit:
    """Past what spends nothing itself: restated types, parameters, and runs of `let`."""
    while True:
        node = visit.node
        if node.rule in _RESTATEMENTS:
            visit = visit.at(node.premises[0])
        elif node.rule == "Fun" and visit.arguments:
            visit = _body(visit)
        elif node.rule == "Block" and not any(step.rule == "Bind" for step in node.premises):
            visit = Visit(node.premises[-1], block_env(visit), visit.arguments)
        else:
            return visit


def called(visit: Visit) -> Visit:
    """A call as its callee, with the arguments pending."""
    while visit.node.rule == "App":
        callee, given = visit.node.premises
        reach = visit.env.reach(given.usage)
        argument = Argument(reach, Visit(given, visit.env))
        assert isinstance(callee.type, Function)
        if isinstance(given.type, Box) and not isinstance(callee.type.parameter, Box):
            argument = Argument(reach.scaled(ratio(ONE, given.type.scale)))
        visit = visit.at(callee, argument)
    return visit


def meaning(visit: Visit) -> Visit | None:
    """What a name stands for, where that is written in the program."""
    node = visit.node
    if node.rule == "Def" and node.link:
        return Visit(node.link, Environment(), visit.arguments)
    if node.link:
        return visit.at(node.link) if node.link.type is node.type else None
    if node.rule in ("Var", "Public-Var") and isinstance(node.term, terms.Variable):
        value = visit.env.values.get(node.term.binder)
        return value and replace(value, arguments=visit.arguments)
    return None


def block_env(visit: Visit) -> Environment:
    """The environment inside a block, where a pattern's cost is that of its costliest part."""
    patterns = [step for step in visit.node.premises[:-1] if step.rule in _PATTERNS]
    if not patterns:
        return visit.env
    weights = dict(visit.env.weights)
    env, used = replace(visit.env, weights=weights), _uses(visit.node)
    for step in patterns:
        reach = env.reach(step.premises[0].usage).scaled(ratio(ONE, opened(step.type)[0]))
        weights.update(_shares(step.binds, reach, used))
    return env


def _shares(
    parts: tuple[Variable, ...], reach: Reach, used: Mapping[Variable, Amount]
) -> Iterator[tuple[Variable, Reach]]:
    costliest = max(parts, key=lambda part: used.get(part, ZERO))
    return ((x, reach if x is costliest else reach._replace(counted=ZERO)) for x in parts)


def _uses(block: Derivation) -> dict[Variable, Amount]:
    """The sensitivity of the whole block in each variable, those of its own patterns too."""
    graded = isinstance(block.type, Distribution) and block.type.kind.graded
    used: dict[Variable, Amount] = {}
    for step in reversed(block.premises):
        combine = max if graded and step.rule == "Bind" else add
        for variable, sensitivity in step.usage.items():
            used[variable] = combine(used.get(variable, ZERO), sensitivity)
    return used


def _body(visit: Visit) -> Visit:
    node, (reach, value) = visit.node, visit.arguments[0]
    env = visit.env.weighing(node.binds, reach)
    if value and isinstance(node.term, terms.Lambda):
        env = replace(env, values={**env.values, node.term.parameter: value})
    return Visit(node.premises[0], env, visit.arguments[1:])
