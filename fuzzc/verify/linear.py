"""A looser bound that is a plain sum, with a term for each way in which a row or an input can move.

Trying each fact both ways takes exponential time once terms share many facts. Here a branch costs
the larger of its sides in each term, so that all the facts that are left guard whole terms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from fuzzc.verify.bounds import Bound, Bounds, Factor, Join, Unknown, When, combine, times

Terms = dict[tuple[When, ...], Factor]
"""Amounts that add up, each counting only if all its guards hold."""


class Linear:
    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self._made: dict[Bound, Terms] = {}

    def of(self, bound: Bound) -> Bound:
        """A bound that is at least `bound`, whatever the facts are."""
        bounds, parts = self._bounds, []
        for guards, amount in self._terms(bound).items():
            parts.append(bounds.under(guards, bounds.amount(amount)))
        return bounds.joined(Join.SUM, parts)

    def _terms(self, bound: Bound) -> Terms:
        if bound not in self._made:
            terms = self._unscaled(bound)
            self._made[bound] = {guards: times(x, bound.factor) for guards, x in terms.items()}
        return self._made[bound]

    def _unscaled(self, bound: Bound) -> Terms:
        parts = [self._terms(part) for part in bound.parts]
        match bound.rule:
            case None:
                return {(): 1}
            case When(branch=False) as guard:
                return {(guard, *guards): amount for guards, amount in parts[0].items()}
            case Join.LEAST:
                return min(parts, key=lambda terms: combine(Join.SUM, [*terms.values()]))
            case Join.LARGEST:
                return _merged(Join.LARGEST, parts)
            case Join.SUM:
                return _merged(Join.SUM, self._summands(bound.parts))
        return parts[0]

    def _summands(self, parts: Iterable[Bound]) -> Iterable[Terms]:
        branches: dict[Unknown, tuple[list[Terms], list[Terms]]] = defaultdict(lambda: ([], []))
        for part in parts:
            if isinstance(part.rule, When) and part.rule.branch:
                branches[part.rule.fact][part.rule.holds].append(self._terms(part))
            else:
                yield self._terms(part)
        for sides in branches.values():
            yield _merged(Join.LARGEST, [_merged(Join.SUM, side) for side in sides])


def _merged(join: Join, parts: Iterable[Terms]) -> Terms:
    first, *others = sorted(parts, key=len, reverse=True) or [{}]
    merged = dict(first)
    for terms in others:
        for guards, amount in terms.items():
            merged[guards] = combine(join, [merged.get(guards, 0), amount])
    return merged
