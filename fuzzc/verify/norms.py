"""From a bound on each entry of an array to a bound on a norm along one of its axes."""

from __future__ import annotations

from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, sqrt_up
from fuzzc.ir.nodes import Axis
from fuzzc.verify.bounds import Along, Bound, Bounds, Except, Hidden, Join, When, times


def largest(bounds: Bounds, bound: Bound, axis: Axis) -> Bound:
    """The bound at the worst position, which may be another for each entry of the other axes."""
    others = sorted(bound.axes - {axis}, key=lambda other: other.serial)
    return bounds.reindexed(bound, {axis: Hidden(object(), tuple(others))})


def norm(bounds: Bounds, bound: Bound, axis: Axis, power: int) -> Bound:
    """The L1 or L2 norm."""
    return _Norm(bounds, axis, power).of(bound, frozenset())


class _Norm:
    """Three arguments each give a bound, and the least counts.

    No entry exceeds the largest. The norm of a join is at most the sum of its parts' norms. And
    the leaves under one set of weights move in proportion to those weights, however they are
    joined, so they can be measured together.
    """

    def __init__(self, bounds: Bounds, axis: Axis, power: int) -> None:
        self._bounds = bounds
        self._axis = axis
        self._power = power
        self._norms: dict[tuple[Bound, frozenset[int]], Bound] = {}
        self._weights: dict[Bound, dict[Along | None, None]] = {}
        self._shares: dict[tuple[Bound, Along | None], Bound] = {}

    def of(self, bound: Bound, left_out: frozenset[int]) -> Bound:
        if (bound, left_out) not in self._norms:
            self._norms[bound, left_out] = self._measured(bound, left_out)
        return self._norms[bound, left_out]

    def _measured(self, bound: Bound, left_out: frozenset[int]) -> Bound:
        bounds, axis, rule = self._bounds, self._axis, bound.rule
        if axis not in bound.axes:
            return self._weighed(bound, None, left_out)
        if isinstance(rule, Along) and rule.axis is axis:
            return self._weighed(bound, rule, left_out)
        if isinstance(rule, Except) and rule.axis is axis:
            return bounds.rebuilt(
                bound, None, [self.of(bound.parts[0], left_out | {rule.position})]
            )
        parts = [self.of(part, left_out) for part in bound.parts]
        if rule is Join.LEAST:
            return bounds.rebuilt(bound, rule, parts)
        if not isinstance(rule, Join):
            unknown = rule.fact if isinstance(rule, When) else getattr(rule, "weights", None)
            return bounds.rebuilt(bound, None if unknown and axis in unknown.axes else rule, parts)
        together = [
            self._weighed(self._share(bound, weights), weights, left_out)
            for weights in self._weights_in(bound)
        ]
        options = [
            self._weighed(bound, None, left_out),
            bounds.rebuilt(bound, Join.SUM, parts),
            bounds.joined(Join.SUM, together),
        ]
        return bounds.joined(Join.LEAST, options)

    def _weighed(self, bound: Bound, weights: Along | None, left_out: frozenset[int]) -> Bound:
        size = self._axis.size
        count = Fraction(size - len(left_out)) if isinstance(size, int) else INFINITY
        factor = count if self._power == 1 else sqrt_up(count)
        if weights is not None:
            by_l1 = min(weights.l1, times(weights.l2, sqrt_up(count)))
            factor = min(factor, by_l1 if self._power == 1 else weights.l2)
        return self._bounds.scaled(largest(self._bounds, bound, self._axis), factor)

    def _weights_in(self, bound: Bound) -> dict[Along | None, None]:
        """The outermost weights along the axis above each leaf, or None for a leaf with none."""
        if bound not in self._weights:
            rule = bound.rule
            if isinstance(rule, Along) and rule.axis is self._axis:
                self._weights[bound] = {rule: None}
            elif self._axis not in bound.axes:
                self._weights[bound] = {None: None}
            else:
                each = [self._weights_in(part) for part in bound.parts]
                self._weights[bound] = {weights: None for found in each for weights in found}
        return self._weights[bound]

    def _share(self, bound: Bound, weights: Along | None) -> Bound:
        """The bound, as if only the leaves under these weights moved."""
        found = self._weights_in(bound)
        if weights not in found or len(found) == 1:
            return bound if weights in found else self._bounds.zero
        if (bound, weights) not in self._shares:
            parts = [
                self._share(part, weights) for part in bound.parts if weights in self._weights[part]
            ]
            self._shares[bound, weights] = self._bounds.rebuilt(bound, bound.rule, parts)
        return self._shares[bound, weights]
