"""The most that a bound can be, whatever its facts turn out to be."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict

from fuzzc.verify.bounds import Bound, Bounds, Factor, Join, When, combine, times


class WorstCase:
    """Terms that need a fact to go both ways cannot both count, so each way is tried in turn."""

    def __init__(self, bounds: Bounds, most_cases: int) -> None:
        """Past `most_cases`, each term of a sum is taken at its own worst, which is only looser."""
        self._bounds, self._cases_left = bounds, most_cases
        self._worst: dict[Bound, Factor] = {}
        self._assumed: dict[tuple[Bound, int, bool], Bound] = {}

    def of(self, bound: Bound) -> Factor:
        if bound not in self._worst:
            self._worst[bound] = times(self._unscaled(bound), bound.factor)
        return self._worst[bound]

    def _unscaled(self, bound: Bound) -> Factor:
        match bound.rule:
            case None:
                return 1
            case When(fact, holds):
                return self.of(self.assuming(bound.parts[0], self._bounds.bit(fact), holds))
            case Join.SUM if bound.true & bound.false:
                groups = _linked(self._terms(bound))
                return combine(Join.SUM, [self._of_sum(*group) for group in groups])
            case Join() as join:
                return combine(join, [self.of(part) for part in bound.parts])
        return self.of(bound.parts[0])

    def _terms(self, total: Bound) -> list[Bound]:
        """The terms of a sum of sums, each once."""
        weights: dict[Bound, Factor] = defaultdict(int, {total: 1})
        waiting, terms = [(-total.serial, total)], []
        while waiting:
            _, bound = heapq.heappop(waiting)
            if bound.rule is not Join.SUM:
                terms.append(self._bounds.scaled(bound, weights[bound]))
                continue
            for part in bound.parts:
                if part not in weights:
                    heapq.heappush(waiting, (-part.serial, part))
                share = 1 if bound is total else times(weights[bound], bound.factor)
                weights[part] = combine(Join.SUM, [weights[part], share])
        return terms

    def _of_sum(self, contested: int, terms: list[Bound]) -> Factor:
        if not contested or not self._cases_left:
            return combine(Join.SUM, [self.of(term) for term in terms])
        self._cases_left -= 1
        bit = self._outermost(contested, terms)
        cases = [[self.assuming(term, bit, holds) for term in terms] for holds in (True, False)]
        return max([self.of(self._bounds.joined(Join.SUM, case)) for case in cases])

    def _outermost(self, contested: int, terms: list[Bound]) -> int:
        """The fact that guards the most terms as a whole, since it settles the most."""
        guards: Counter[int] = Counter()
        for term in terms:
            while len(term.parts) == 1:
                if isinstance(term.rule, When):
                    guards[self._bounds.bit(term.rule.fact) & contested] += 1
                (term,) = term.parts
        del guards[0]
        return max(guards, key=guards.__getitem__, default=1 << contested.bit_length() - 1)

    def assuming(self, bound: Bound, bit: int, holds: bool) -> Bound:
        if not (bound.true | bound.false) & bit:
            return bound
        if (bound, bit, holds) not in self._assumed:
            bounds, rule = self._bounds, bound.rule
            parts = [self.assuming(part, bit, holds) for part in bound.parts]
            if isinstance(rule, When) and bounds.bit(rule.fact) == bit:
                parts, rule = parts if rule.holds == holds else [bounds.zero], None
            self._assumed[bound, bit, holds] = bounds.rebuilt(bound, rule, parts)
        return self._assumed[bound, bit, holds]


def _linked(terms: list[Bound]) -> list[tuple[int, list[Bound]]]:
    """The terms in groups that no fact links, each with the facts on which its terms disagree."""
    true = false = contested = 0
    for term in terms:
        contested |= term.true & false | term.false & true
        true, false = true | term.true, false | term.false
    groups: list[tuple[int, list[Bound]]] = []
    alone = [term for term in terms if not (term.true | term.false) & contested]
    for term in terms:
        if facts := (term.true | term.false) & contested:
            linked = [term]
            for group in [group for group in groups if group[0] & facts]:
                groups.remove(group)
                facts, linked = facts | group[0], group[1] + linked
            groups.append((facts, linked))
    return [(0, alone), *groups]
