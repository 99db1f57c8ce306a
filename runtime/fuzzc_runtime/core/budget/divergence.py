"""The Rényi divergence of a module's cost term, both ways round, at a whole order α ≥ 2.

A term is steps joined by `; `, and the last is the whole. Parts are earlier steps, by position.

    gauss μ² | laplace ε | range ε | pure ε δ         one draw
    all n… of parts | either of parts | both of part   each n times; the worst one; either side
    sample q of parts                                  part j is the cost if j rows are kept

The arithmetic rounds upward, and each formula rises with all that is rounded in it.
"""

from decimal import ROUND_CEILING, Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache
from math import comb
from typing import NamedTuple

from fuzzc_runtime.core.budget.amounts import decimal_context

UPWARD = decimal_context(40, ROUND_CEILING)

_MOST_WORK, _HIGHEST_NESTED = 20_000, 64
"""A sample sums over all lower orders. It earns nothing where the order times the term's steps
passes the first of these, or inside another sample where the order passes the second."""


class _Step(NamedTuple):
    kind: str
    numbers: tuple[Fraction, ...]
    parts: tuple[int, ...]


@lru_cache(maxsize=64)
def of_term(text: str, order: int) -> tuple[Fraction, Fraction]:
    """An r and a δ: but for a share δ of each, the two laws are within r of one another."""
    steps = list(map(_parsed, text.split("; ")))
    deltas, highest = _deltas(steps), _MOST_WORK // len(steps)

    @cache
    def divergence(at: int, alpha: int, nested: bool) -> Decimal:
        kind, numbers, parts = steps[at]
        if not parts:
            return _of_draw(kind, up(numbers[0]), alpha)
        each = [divergence(part, alpha, nested) for part in parts]
        if kind == "all":
            return sum((up(n) * r for n, r in zip(numbers, each, strict=True)), Decimal(0))
        if kind == "sample" and alpha <= (_HIGHEST_NESTED if nested else highest):
            moments = [moment(at, i) for i in range(2, alpha + 1)]
            return min(max(each), _sampled(_chances(numbers[0], len(parts))[0], moments))
        return max(each)

    @cache
    def moment(at: int, alpha: int) -> Decimal:
        """Of a sample's body, given that it keeps some of the rows.

        Moments are convex. With no δ, the parts share one law, and so their α-th roots are too: by
        Minkowski's inequality one way round, and by Hölder's the other.
        """
        root = 1 if deltas[at] else alpha
        _, (q,), parts = steps[at]
        each = (_exp_up((alpha - 1) * divergence(part, alpha, True) / root) for part in parts)
        mean = sum(map(Decimal.__mul__, _chances(q, len(parts))[1], each), Decimal(0))
        return _exp_up(root * log_up(mean))

    with localcontext(UPWARD):
        return Fraction(divergence(len(steps) - 1, order, False)), deltas[-1]


def _parsed(text: str) -> _Step:
    head, _, parts = text.partition(" of ")
    kind, *numbers = head.split()
    return _Step(kind, tuple(map(Fraction, numbers)), tuple(map(int, parts.split())))


def _deltas(steps: list[_Step]) -> list[Fraction]:
    """A sample that keeps none of the rows has the same law on both inputs, and needs no δ."""
    found: list[Fraction] = []
    for kind, numbers, parts in steps:
        each = [found[part] for part in parts]
        if kind == "all":
            delta = sum((n * x for n, x in zip(numbers, each, strict=True)), Fraction(0))
        elif kind == "sample":
            delta = Fraction(up(_chances(numbers[0], len(parts))[0] * max(each)))
        else:
            delta = numbers[1] if kind == "pure" else max(each, default=Fraction(0))
        found.append(delta)
    return found


def _of_draw(kind: str, x: Decimal, alpha: int) -> Decimal:
    """Mironov (2017). Randomized response is the worst ε-private step, and a bounded range is
    ε²/8-concentrated too (Cesar and Rogers 2021)."""
    if kind == "gauss":
        return alpha * x / 2
    far = _exp_up((1 - 2 * alpha) * x)
    if kind == "laplace":
        ratio = (alpha + (alpha - 1) * far) / (2 * alpha - 1)
    else:
        ratio = (1 + far) / -(-1 - (-x).exp().next_minus())  # the divisor is rounded down
    return min(x + log_up(ratio) / (alpha - 1), x, alpha * x * x / (8 if kind == "range" else 2))


@lru_cache(maxsize=256)
def _chances(q: Fraction, k: int) -> tuple[Fraction, list[Decimal]]:
    """That some of k rows are kept, and then that 1, 2, … k are."""
    some = 1 - (1 - q) ** k
    return some, [up(comb(k, j) * q**j * (1 - q) ** (k - j) / some) for j in range(1, k + 1)]


def _sampled(chance: Fraction, moments: list[Decimal]) -> Decimal:
    """Between R and (1 − s)·R + s·M, from the moments of M and R at orders 2 to α.

    With L = M/R, the binomial theorem expands the mean of (1 − s + sL)^α under R. The other way
    round is no more, since the moments bound both ways (Steinke 2022, on Poisson subsampling).
    """
    alpha, kept, dropped = len(moments) + 1, up(chance), up(1 - chance)
    total = weight = Decimal(1)
    for i, moment in enumerate([Decimal(1), *moments], 1):
        weight = weight * (alpha - i + 1) * kept / i
        total = total * dropped + weight * moment
    return log_up(total) / (alpha - 1)


def up(x: Fraction) -> Decimal:
    return UPWARD.copy().divide(x.numerator, x.denominator)


def _exp_up(x: Decimal) -> Decimal:
    return x.exp().next_plus()  # `exp` and `ln` round to nearest, whatever the context says


def log_up(x: Decimal) -> Decimal:
    """Under `UPWARD`. At 1 the next number up would be too small for a fraction to hold."""
    return Decimal(0) if x == 1 else x.ln().next_plus()
