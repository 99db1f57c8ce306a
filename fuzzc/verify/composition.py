"""The cost of a certificate, for one step of the input.

A cost stays a formula in what is not known of the step, such as which side of a `split` its row
takes, and only the whole is taken at its worst. That is sound for these measures, although the
unknowns may depend on earlier draws: a bound on the sum along every path bounds the whole (Rogers,
Roth, Ullman and Vadhan 2016; Feldman and Zrnic 2021).
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial, reduce
from itertools import islice, permutations
from typing import NamedTuple

from fuzzc.accounting import composing, costs, thresholds
from fuzzc.accounting.amounts import INFINITY, ZERO, Amount
from fuzzc.accounting.calibration import is_gaussian_private, zcdp_epsilon_up
from fuzzc.ir import certificate as terms
from fuzzc.ir.certificate import Claim, Groups, Sample, Table, Term, subterms
from fuzzc.ir.nodes import Apply, Axis, Draw, KeyAt, Node, Position
from fuzzc.ir.shapes import Sort
from fuzzc.verify import norms
from fuzzc.verify.bounds import Bound, Factor, Join, times
from fuzzc.verify.certificate import Certificate
from fuzzc.verify.measures import DP, RHO, Cost, Measure, amount, group_privacy, rate_of
from fuzzc.verify.monotone import is_monotone
from fuzzc.verify.sensitivity import COUNTED, Step, StepOfOneValue, UnitStep

Formula = tuple[Bound, ...]


class _Reading(NamedTuple):
    """Only a `sharp` one bins large samples, halves monotone selections and decides branches."""

    samples: tuple[Sample, ...]
    sharp: bool
    decided: tuple[tuple[Node, bool], ...] = ()


class Composition:
    def __init__(self, certificate: Certificate, step: Step) -> None:
        self._certificate, self._step, self._bounds = certificate, step, step.bounds
        self._worst = certificate.analysis.worst
        self._inner: dict[Table, Composition] = {}
        self._proved: dict[Claim, bool] = {}
        self._losses, self._one_way = cache(self._new_losses), cache(self._moves_one_way)

    def cost(self, term: Term, measure: Measure) -> Cost:
        return tuple(map(self._worst, self._formula(term, measure)))

    def distance(self, term: Node | Groups | Sample) -> Factor:
        """How far a draw's argument moves, or by how many units a body's tables differ in all."""
        if not isinstance(term, Node):
            return self._worst(self._units(term)[1])
        assert isinstance(term.op, Draw)
        return self._worst(self._distance(term, 2 if "gaussian" in term.op.name else 1))

    def chance(self, term: Sample) -> Fraction:
        return self._certificate.chances[term]

    def _formula(self, term: Term, measure: Measure) -> Formula:
        bounds, inner = self._bounds, partial(self._formula, measure=measure)
        match term:
            case Node():
                return self._of_draw(term, measure)
            case terms.InTurn(parts) | terms.Branch(_, parts):
                join = Join.SUM if isinstance(term, terms.InTurn) else Join.LARGEST
                each = list(map(inner, parts))
                return tuple(
                    bounds.joined(join, [x[i] for x in each]) for i in range(measure.parts)
                )
            case terms.Repeated(loop, body):
                return tuple(bounds.scaled(x, loop.steps) for x in inner(body))
            case terms.ForEach(axis, body):
                return tuple(
                    bounds.scaled(self._at_worst(x, [axis]), _size(axis)) for x in inner(body)
                )
            case Groups() | Sample():
                return self._chains(self._of_unit(term, measure), *self._units(term), measure)
            case Claim() if measure is DP:
                return tuple(map(bounds.amount, self._of_claim(term)))
        return inner(term.body)

    def _at_worst(self, bound: Bound, axes: Sequence[Axis]) -> Bound:
        return reduce(partial(norms.largest, self._bounds), axes, bound)

    def _summed(self, bound: Bound, axes: Sequence[Axis], power: int = 1) -> Bound:
        return reduce(lambda x, axis: norms.norm(self._bounds, x, axis, power), axes, bound)

    def _entries(self, draw: Node) -> Bound:
        """How far each entry of a draw's argument moves. A threshold or a mask may not move."""
        if draw not in self._certificate.vectors:
            return self._bounds.zero
        assert isinstance(op := draw.op, Draw)
        parts = list(map(self._step.moves, draw.arguments))
        if not op.discovers and any(x is not self._bounds.zero for x in parts[1:]):
            return self._bounds.amount(INFINITY)
        entries = self._step.seen(self._bounds.joined(Join.SUM, parts))
        return self._at_worst(entries, [op.among] if op.among else [])

    def _distance(self, draw: Node, power: int = 1) -> Bound:
        """How far its whole argument moves, in the mechanism's own norm."""
        assert isinstance(op := draw.op, Draw)
        axes = self._certificate.vectors.get(draw, ())
        axes = (COUNTED, *axes) if op.discovers else axes
        entries, power = self._entries(draw), 2 if op.name == "gaussian" else power
        orders = islice(permutations(axes), 24)  # Each gives a bound, and some a tighter one.
        return self._bounds.joined(Join.LEAST, [self._summed(entries, x, power) for x in orders])

    def _counts(self, draw: Node, k: int = 1) -> tuple[int, int, Amount] | None:
        """How far k steps move one count by key, all of them together, and all of them in L2."""
        moves = self._entries(draw), self._distance(draw), self._distance(draw, 2)
        most, total, l2 = (amount(times(k, self._worst(x))) for x in moves)
        return None if total == INFINITY else (math.ceil(most), math.ceil(total), l2)

    def _of_draw(self, draw: Node, measure: Measure) -> Formula:
        assert isinstance(op := draw.op, Draw)
        bounds, distance = self._bounds, self._distance(draw)
        if not (most := self._worst(distance)):
            return (bounds.zero,) * measure.parts
        if op.name == "discover":
            unit = measure.of_draw(op, 1).cost
            return self._chains(unit, self._worst(self._entries(draw)), distance, measure)
        if op.name == "discover_counts" and measure is DP and (moves := self._counts(draw)):
            delta = thresholds.new_keys_delta_up(op.statics, *moves[:2])
            return bounds.amount(Fraction(op.statics[0]) * moves[1]), bounds.amount(delta)
        cost, convex = measure.of_draw(op, most)
        if isinstance(most, float) or not convex:
            return tuple(bounds.amount(INFINITY if isinstance(most, float) else x) for x in cost)
        return tuple(bounds.scaled(distance, times(x, 1 / Fraction(most))) for x in cost)

    def _chains(self, unit: Cost, most: Factor, total: Bound, measure: Measure) -> Formula:
        """Some groups differ by `total` units, and each by at most `most`. One costs `unit`."""
        if INFINITY in (most, *unit):
            return (self._bounds.amount(INFINITY),) * measure.parts
        k = max(1, math.ceil(most))
        chain = measure.of_chain(unit, k)
        return tuple(self._bounds.scaled(total, times(x, Fraction(1, k))) for x in chain)

    def _units(self, term: Groups | Sample) -> tuple[Factor, Bound]:
        """The most units by which the table of one body differs, and their sum over the bodies."""
        each = self._step.seen(self._step.units(term.table))
        return self._worst(each), self._summed(
            each, [term.axis] if isinstance(term, Groups) else []
        )

    def inside(self, term: Groups | Sample) -> Composition:
        if term.table not in self._inner:
            step = UnitStep(self._step, term.table)
            self._inner[term.table] = Composition(self._certificate, step)
        return self._inner[term.table]

    def _of_unit(self, term: Groups | Sample, measure: Measure) -> Cost:
        cost = self.inside(term).cost(term.body, measure)
        if isinstance(term, Groups) or INFINITY in cost or not any(cost):
            return cost
        return measure.of_sample(cost, self._certificate.chances[term])

    # Claims. Every method is sound, so any one of them will do.

    def _of_claim(self, claim: Claim) -> Cost:
        epsilon, delta = claimed = claim.bounds.get(self._step.name, (ZERO, ZERO))
        if claim not in self._proved:
            self._proved[claim] = (
                INFINITY in claimed
                or claim.assumed is not None
                or self._holds(claim.body, Fraction(epsilon), Fraction(delta))
            )
        return claimed if self._proved[claim] else (INFINITY, INFINITY)

    def _holds(self, term: Term, epsilon: Fraction, delta: Fraction) -> bool:
        if isinstance(term, Node) and isinstance(term.op, Draw) and "gaussian" in term.op.name:
            if not (most := self._worst(self._distance(term, 2))) or isinstance(most, float):
                return not most
            if term.op.discovers:
                moves = self._counts(term)
                delta -= Fraction(
                    thresholds.new_keys_delta_up(term.op.statics, *moves[:2]) if moves else 1
                )
            return is_gaussian_private(Fraction(term.op.statics[0]) / most, epsilon, delta)
        spent, lost = self.cost(term, DP)
        if (spent <= epsilon and lost <= delta) or delta >= 1:
            return True
        if _follows(self.cost(term, RHO)[0], epsilon, delta):
            return True
        if isinstance(term, terms.Repeated):
            # Advanced composition: each step is ε²/2-concentrated, but for a chance of δ.
            n, (each, own) = term.loop.steps, self.cost(term.body, DP)
            rho = times(times(each, each), Fraction(n, 2))
            if own < 1 and _follows(rho, epsilon, delta - n * Fraction(own)):
                return True
        return delta > 0 and any(
            _follows(costs.rho_up(x), epsilon, delta) or composing.proves(x, epsilon, delta)
            for x in filter(None, (self.losses(term, sharp) for sharp in (False, True)))
        )

    # Privacy-loss distributions. A worst case is taken where its choice is made, and not over whole
    # paths, since an earlier draw may steer that choice.

    def losses(self, term: Term, sharp: bool = False) -> costs.Cost | None:
        """The term for the accountant, or None if some draw has no known curve."""
        samples = tuple(x for x in subterms(term) if isinstance(x, Sample))
        return self._losses(term, 1, _Reading(samples, sharp))

    def _new_losses(self, term: Term, k: int, reading: _Reading) -> costs.Cost | None:
        """For a chain of k steps."""
        inner = partial(self._losses, k=k, reading=reading)
        match term:
            case Node():
                return self._losses_of_draw(term, k, reading.sharp)
            case terms.InTurn(parts):
                return costs.in_turn((inner(part), 1) for part in parts)
            case terms.Branch(guards, parts):
                holds = dict(reading.decided).get(_condition(guards))
                return costs.one_of(map(inner, parts)) if holds is None else inner(parts[not holds])
            case terms.Repeated(loop, body):
                return costs.in_turn([(inner(body), loop.steps)])
            case terms.ForEach(axis, body):
                each = _readings(term, reading).items() if isinstance(axis.size, int) else ()
                return costs.in_turn((inner(body, reading=x), n) for x, n in each) if each else None
            case Groups() | Sample():
                found = self._losses_of_parts(term, k, reading)
                return found or _any_step(self.cost(term, DP), k)
            case terms.Cases(values, body) if k == 1 and (cases := self._cases(values)):
                return costs.one_of(case._losses(body, 1, reading) for case in cases)
            case Claim(_, body):
                return inner(body) or _any_step(self._of_claim(term), k)
        return inner(term.body)

    def _losses_of_draw(self, draw: Node, k: int, sharp: bool) -> costs.Cost | None:
        """Along a vector, Laplace noise costs no more than for one shift by the sum."""
        assert isinstance(op := draw.op, Draw)
        distance = times(k, self._worst(self._distance(draw)))
        if not distance or isinstance(distance, float):
            return None if distance else costs.NOTHING
        if op.name == "gaussian":
            return costs.Gauss(amount((distance / Fraction(op.statics[0])) ** 2))
        if op.name == "discover":
            most = math.ceil(times(k, self._worst(self._entries(draw))))
            group = partial(_any_step, op.statics)
            return costs.of_groups(most, math.ceil(distance), INFINITY, group)
        if op.discovers and (moves := self._counts(draw, k)):
            return thresholds.losses(op.statics, *moves)
        if (rate := rate_of(op)) is None:
            return None
        epsilon = amount(rate * distance)
        if op.name == "select":
            one_way = sharp and is_monotone(self._step, draw.arguments[0])
            return costs.Range(epsilon / 2 if one_way else epsilon)
        return costs.Laplace(epsilon) if op.name == "laplace" else costs.Pure(epsilon)

    def _losses_of_parts(
        self, term: Groups | Sample, k: int, reading: _Reading
    ) -> costs.Cost | None:
        each, summed = self._units(term)
        most, total = times(k, each), times(k, self._worst(summed))
        body = partial(self.inside(term)._losses, term.body, reading=reading)
        if isinstance(most, float) or isinstance(total, float) or not most:
            return body(1) if not most else None
        if isinstance(term, Groups):
            return costs.of_groups(math.ceil(most), math.ceil(total), _size(term.axis), body)
        chance, one_way = self._certificate.chances[term], self._one_way(reading.samples)
        return costs.of_sample(chance, math.ceil(most), one_way, body, reading.sharp)

    def _moves_one_way(self, samples: Sequence[Sample]) -> bool:
        """A step of one table only adds rows to all that is made of it, or only removes them."""
        counts = (count for sample in samples for count in sample.table.counts)
        return len({table for count in counts for table in self._step.tables_behind(count)}) < 2

    def _cases(self, values: Sequence[Sequence[Table | Node]]) -> list[Composition]:
        """Distances that are whole numbers, and add up to at most 1, are all 0 but for one."""
        bounds, step, moving = self._bounds, self._step, {}
        for at, value in enumerate(values):
            parts = []
            for x in value:
                moves = step.seen(step.units(x) if isinstance(x, Table) else step.moves(x))
                if moves is not bounds.zero and isinstance(x, Node) and x.sort is not Sort.INT:
                    return []
                parts.append(moves if isinstance(x, Table) else self._at_worst(moves, x.axes[1:]))
            if (moves := bounds.joined(Join.LARGEST, parts)) is not bounds.zero:
                moving[at] = moves
        if len(moving) < 2 or self._worst(bounds.joined(Join.SUM, [*moving.values()])) > 1:
            return []
        fixed = ([x for other in moving if other != at for x in values[other]] for at in moving)
        return [Composition(self._certificate, StepOfOneValue(step, others)) for others in fixed]


def _condition(guards: Sequence[Node]) -> Node:
    """The second guard is its negation, perhaps joined to the guard around them."""
    return (guards[1].arguments[1] if guards[1].op == Apply("and") else guards[1]).arguments[0]


def _readings(term: terms.ForEach, outer: _Reading) -> Counter[_Reading]:
    """How many positions give each combination of values to the conditions that are tables."""
    branches = (x for x in subterms(term) if outer.sharp and isinstance(x, terms.Branch))
    tables = {
        test: test.op.keys.values
        for test in (_condition(branch.guards) for branch in branches)
        if isinstance(test.op, KeyAt) and test.op.keys.sort is Sort.BOOL
        if test.arguments[0].op == Position() and test.axes == (term.axis,)
        if len(test.op.keys.values) == term.axis.size
    }
    truths = (zip(tables, map(bool, x), strict=True) for x in zip(*tables.values(), strict=True))
    readings = Counter(outer._replace(decided=(*outer.decided, *x)) for x in truths)
    return readings or Counter({outer: int(_size(term.axis))})


def _size(axis: Axis) -> Factor:
    return axis.size if isinstance(axis.size, int) else INFINITY


def _follows(rho: Factor, epsilon: Amount, delta: Fraction) -> bool:
    return delta > 0 and rho != INFINITY and zcdp_epsilon_up(amount(rho), delta) <= epsilon


def _any_step(cost: Cost, k: int) -> costs.Cost | None:
    epsilon, delta = map(amount, group_privacy(cost, k))
    return costs.Pure(epsilon, delta) if epsilon != INFINITY and delta < 1 else None
