"""Bounds on how far each entry of an array moves when one step is taken in one input.

A bound is a formula over the array's axes. It also depends on facts that are not known, such as
whether the row that was added passes a filter, and it holds whatever they turn out to be. Every
formula is convex in the amounts at its leaves, so a step of k rows is no worse than one row with
k times the weight.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, KEPT_BITS, Amount
from fuzzc.ir.nodes import Axis

Factor = int | Amount

_LONGEST_BITS = 1 << 15


def times(a: Factor, b: Factor) -> Factor:
    """Exact, unless that would grow too long. Here 0 · ∞ = 0: what does not move adds nothing."""
    if not (a and b):
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return INFINITY
    return _shortened(a * b)


def _shortened(a: int | Fraction) -> Factor:
    above, below = a.numerator.bit_length(), a.denominator.bit_length()
    if above + below <= _LONGEST_BITS:
        return a.numerator if a.denominator == 1 else a
    unit = Fraction(2) ** (max(above - below, -_LONGEST_BITS // 2) - KEPT_BITS)
    return INFINITY if above - below > _LONGEST_BITS // 2 else math.ceil(a / unit) * unit


class Unknown(NamedTuple):
    """Something that is not known, and may differ along `axes`."""

    identity: int
    axes: tuple[Axis, ...]


class When(NamedTuple):
    """The part counts only if this fact is as `holds` says. A `branch` is the side of an `if`."""

    fact: Unknown
    holds: bool
    branch: bool = False


class Along(NamedTuple):
    """The part is multiplied by weights along `axis`: each at most 1, and with these norms."""

    axis: Axis
    weights: Unknown
    l1: Factor
    l2: Factor


class Except(NamedTuple):
    """The part counts everywhere but at one position of `axis`."""

    axis: Axis
    position: int


class Join(Enum):
    SUM = "sum"
    LARGEST = "largest"
    LEAST = "least"
    """Of several bounds on one thing."""


Guard = When | Along | Except


@dataclass(frozen=True, eq=False)
class Bound:
    """An amount, a guard on one part, or a join of several; all but an amount times `factor`.

    Its unknowns differ along `varied`, which are among its `axes`. `true` and `false` have a bit
    for each fact that is asked for below. `serial` is higher than that of any part.
    """

    rule: Guard | Join | None
    parts: tuple[Bound, ...]
    factor: Factor
    axes: frozenset[Axis]
    varied: frozenset[Axis]
    true: int
    false: int
    serial: int


class Hidden(NamedTuple):
    """An index that is not known, and may differ along `axes`. Equal marks mean equal indices."""

    mark: Hashable
    axes: tuple[Axis, ...]


class Bounds:
    """Makes bounds, so that equal ones are the same object."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Bound] = {}
        self._identities: dict[Hashable, int] = {}
        self._bits: dict[Unknown, int] = {}
        self._anywhere: dict[frozenset[Axis], dict[Bound, Bound]] = {}
        """Bounds at hidden indices along some axes, where it is of no account which they are."""
        self.zero = self.amount(0)

    def __len__(self) -> int:
        return len(self._made)

    def unknown(self, identity: Hashable, axes: Sequence[Axis]) -> Unknown:
        number = self._identities.setdefault(identity, len(self._identities))
        return Unknown(number, tuple(axes))

    def bit(self, fact: Unknown) -> int:
        return 1 << self._bits.setdefault(fact, len(self._bits))

    def amount(self, value: Factor) -> Bound:
        return self._make(None, (), value)

    def scaled(self, bound: Bound, factor: Factor) -> Bound:
        if not factor or bound is self.zero:
            return self.zero
        return self._make(bound.rule, bound.parts, times(bound.factor, factor))

    def guarded(self, guard: Guard, bound: Bound) -> Bound:
        if bound is self.zero:
            return bound
        return self._make(guard, (self._unscaled(bound),), bound.factor)

    def under(self, guards: Sequence[Guard], bound: Bound) -> Bound:
        """The first guard is outermost."""
        for guard in reversed(guards):
            bound = self.guarded(guard, bound)
        return bound

    def joined(self, join: Join, parts: Sequence[Bound]) -> Bound:
        """Parts that differ only in their factor become one, and a shared guard moves outward."""
        if join is Join.LEAST and self.zero in parts:
            return self.zero
        factors: dict[Bound, Factor] = {}
        for part in parts:
            if part is not self.zero:
                core = self._unscaled(part)
                known = [factors[core]] if core in factors else []
                factors[core] = combine(join, [part.factor, *known])
        parts = [self.scaled(core, factor) for core, factor in factors.items()]
        if len(parts) < 2:
            return parts[0] if parts else self.zero
        guard = parts[0].rule
        if isinstance(guard, Guard) and all(part.rule == guard for part in parts):
            inner = [self.scaled(part.parts[0], part.factor) for part in parts]
            return self.guarded(guard, self.joined(join, inner))
        return self._make(join, tuple(parts), 1)

    def rebuilt(self, bound: Bound, rule: Guard | Join | None, parts: Sequence[Bound]) -> Bound:
        """`bound` with another rule and other parts. With no rule, it is just the part."""
        if isinstance(rule, Join):
            return self.scaled(self.joined(rule, parts), bound.factor)
        return self.scaled(parts[0] if rule is None else self.guarded(rule, parts[0]), bound.factor)

    def reindexed(self, bound: Bound, indices: Mapping[Axis, Axis | Hidden]) -> Bound:
        """The bound of the array in which each of these axes is read at another index."""
        here: dict[Bound, Bound] = {}
        hidden = all(isinstance(index, Hidden) for index in indices.values())
        anywhere = self._anywhere.setdefault(frozenset(indices), {}) if hidden else here

        def visit(bound: Bound) -> Bound:
            if bound.axes.isdisjoint(indices):
                return bound
            done = anywhere if bound.varied.isdisjoint(indices) else here
            if bound not in done:
                rule = bound.rule
                rule = self._guard_at(rule, indices) if isinstance(rule, Guard) else rule
                done[bound] = self.rebuilt(bound, rule, [visit(part) for part in bound.parts])
            return done[bound]

        return visit(bound)

    def _guard_at(self, guard: Guard, indices: Mapping[Axis, Axis | Hidden]) -> Guard | None:
        if isinstance(guard, When):
            return guard._replace(fact=self._unknown_at(guard.fact, indices))
        axis = indices.get(guard.axis, guard.axis)
        if isinstance(axis, Hidden):
            return None
        if isinstance(guard, Except):
            return Except(axis, guard.position)
        weights = self._unknown_at(guard.weights, indices)
        return None if axis in weights.axes else guard._replace(axis=axis, weights=weights)

    def _unknown_at(self, unknown: Unknown, indices: Mapping[Axis, Axis | Hidden]) -> Unknown:
        places = tuple(indices.get(axis, axis) for axis in unknown.axes)
        axes = [a for at in places for a in (at.axes if isinstance(at, Hidden) else (at,))]
        if not any(isinstance(at, Hidden) for at in places):
            return Unknown(unknown.identity, tuple(axes))
        return self.unknown((unknown.identity, places), list(dict.fromkeys(axes)))

    def _unscaled(self, bound: Bound) -> Bound:
        return self._make(bound.rule, bound.parts, 1)

    def _make(self, rule: Guard | Join | None, parts: tuple[Bound, ...], factor: Factor) -> Bound:
        key: Hashable = (type(rule).__name__, rule, parts, factor)
        if key not in self._made:
            axes, varied, true, false = set[Axis](), set[Axis](), 0, 0
            for part in parts:
                axes, varied = axes | part.axes, varied | part.varied
                true, false = true | part.true, false | part.false
            match rule:
                case When(fact, holds):
                    varied.update(fact.axes)
                    true |= self.bit(fact) * holds
                    false |= self.bit(fact) * (not holds)
                case Along(axis, weights):
                    axes.add(axis)
                    varied.update(weights.axes)
                case Except(axis):
                    axes.add(axis)
            along = frozenset(axes | varied), frozenset(varied)
            self._made[key] = Bound(rule, parts, factor, *along, true, false, len(self))
        return self._made[key]


def combine(join: Join, amounts: Sequence[Factor]) -> Factor:
    if join is Join.SUM:
        finite = [x for x in amounts if not isinstance(x, float)]
        return _shortened(sum(finite)) if len(finite) == len(amounts) else INFINITY
    return max(amounts) if join is Join.LARGEST else min(amounts)
