"""The curve of each cost, in ball arithmetic.

A curve takes a loss ℓ = ln a, and gives an exact number that is at least H(a). Since H falls and
never passes 1, a loss in doubt is taken at its lowest, and 1 stands for "no bound".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import assert_never

from fuzzc.accounting.amounts import INFINITY
from fuzzc.accounting.certified import Ball, ball
from fuzzc.accounting.costs import Gauss, Laplace, Pure, Range, Single

Curve = Callable[[Ball], Ball]


def largest(formulas: Callable[[Ball], Sequence[Ball]]) -> Curve:
    """The curve that is the largest of some formulas in an exact loss, and of 0."""
    zero, one = ball(0), ball(1)

    def curve(loss: Ball) -> Ball:
        if not loss.is_finite():
            return one
        values = formulas(loss.lower())
        if not all(value.is_finite() for value in values):
            return one
        return min(max(zero, *(value.upper() for value in values)), one)

    return curve


def single(cost: Single) -> Curve:
    """With g = e^ε. Each is the same on both sides."""
    if INFINITY in vars(cost).values():
        return largest(lambda _: [ball(1)])
    match cost:
        case Gauss(square):
            return _gauss(ball(square).sqrt())
        case Laplace(epsilon):
            return _laplace(ball(epsilon))
        case Range(epsilon):
            return _range(ball(epsilon))
        case Pure(epsilon, delta):
            return _pure(ball(epsilon), ball(delta))
    assert_never(cost)


def _gauss(mu: Ball) -> Curve:
    """Φ(μ/2 − ℓ/μ) − a·Φ(−μ/2 − ℓ/μ): Balle and Wang (2018)."""
    root = ball(2).sqrt()
    scale, half = mu * root, mu / (2 * root)

    def formulas(loss: Ball) -> list[Ball]:
        x = loss / scale
        return [((x - half).erfc() - loss.exp() * (x + half).erfc()) / 2]

    return largest(formulas)


def _laplace(epsilon: Ball) -> Curve:
    """1 − √(a/g), or 1 − a where that is larger, which is below 1/g."""
    return largest(lambda loss: [1 - loss.exp(), 1 - ((loss - epsilon) / 2).exp()])


def _range(epsilon: Ball) -> Curve:
    """(√g − √a)²/(g − 1) between 1/g and g; outside, that lies above the true 1 − a and 0.

    A pair whose ratio lies in [t/g, t] is a post-processing of the pair with only those two
    ratios (Dong, Durfee and Rogers 2020). Its H is (t − a)(g − t)/(t(g − 1)), greatest at t² = ag.
    """
    width = -(-epsilon).expm1()

    def formulas(loss: Ball) -> list[Ball]:
        if loss >= epsilon or loss <= -epsilon:
            return [1 - loss.exp()]
        gap = ((loss - epsilon) / 2).expm1()
        return [gap * gap / width]  # Arb's `gap ** 2` is NaN for a ball around 0

    return largest(formulas)


def _pure(epsilon: Ball, delta: Ball) -> Curve:
    """δ + (1 − δ)·max(1 − a, (g − a)/(g + 1), 0): Kairouz, Oh and Viswanath (2015)."""
    rest, spread = 1 - delta, 1 + (-epsilon).exp()

    def formulas(loss: Ball) -> list[Ball]:
        between = (1 - (loss - epsilon).exp()) / spread
        return [delta, delta + rest * (1 - loss.exp()), delta + rest * between]

    return largest(formulas)


def highest(curves: Sequence[Curve]) -> Curve:
    return largest(lambda loss: [curve(loss) for curve in curves])


def sampled(q: Fraction, sizes: Sequence[int], bodies: Sequence[Curve], present: bool) -> Curve:
    """The larger input gives (1 − s)·R + s·M, where R is the law on the smaller one, and s the
    chance that some of its k further rows are kept. M mixes the laws for j = 1, …, k rows, and H is
    convex in the pair, so the pair of M and R lies below the mixture h of the bodies' curves.

    If P has the person, P − aQ = s·(M − R·(a − 1 + s)/s), so H = s·h((a − 1 + s)/s), or 1 − a if
    a ≤ 1 − s. If Q has, P − aQ = t·(R − M·as/t) with t = 1 − a(1 − s), so H = t·h(as/t), or 0.
    """
    k, odds = sizes[-1], ball(q / (1 - q))
    exactly = [none := ball(1 - q) ** k]
    for j in range(sizes[-2] if sizes[1:] else 0):
        exactly.append(exactly[j] * odds * (k - j) / (j + 1))
    chances = [sum(exactly[low + 1 : high + 1]) for low, high in pairwise([0, *sizes[:-1]])]
    rest = ball(q) ** k if len(sizes) == k else 1 - none - sum(chances)
    some = sum(chances := [*chances, rest])

    def mixed(loss: Ball) -> Ball:
        """s·h."""
        return sum(chance * body(loss) for chance, body in zip(chances, bodies, strict=True))

    def with_person(loss: Ball) -> list[Ball]:
        a = loss.exp()
        return [mixed(((a - none) / some).log())] if a > none else [1 - a, some]

    def without_person(loss: Ball) -> list[Ball]:
        t = 1 - loss.exp() * none
        return [t / some * mixed(loss + (some / t).log())] if t > 0 else [t]

    return largest(with_person if present else without_person)
