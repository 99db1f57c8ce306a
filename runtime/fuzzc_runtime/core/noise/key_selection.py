"""Optimal key selection (Desfontaines, Voss, Gipson and Mandayam, 2022).

A key that n people hold is kept with the largest chance that (epsilon, delta) allows. With
q = exp(-epsilon), that is p(0) = 0 and

    p(n + 1) = min(p(n) / q + delta,  1 - q (1 - p(n) - delta),  1).

The first term is the least while p(n) <= (1 - delta) q / (1 + q), which makes it the rule up to a
count t, the turn. Summing the two geometric series gives

    p(n)     = rise q**(t - n) (1 - q**n)                  rise = delta q**(1 - t) / (1 - q)
    p(t + m) = 1 - rest q**m + fall (1 - q**m), up to 1    rest = 1 - p(t), fall = delta q / (1 - q)

The coin has exactly this chance, so the inequalities that the accounting relies on hold as written.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Rational
from fuzzc_runtime.core.noise.balls import Ball, ball, decide, decide_floor
from fuzzc_runtime.core.noise.bits import Source
from fuzzc_runtime.core.noise.flips import flip
from fuzzc_runtime.core.noise.lanes import part, spread

_LARGEST_COUNT = 2**63 - 1


def keep_keys(
    source: Source, counts: Array, epsilon: Rational, delta: Rational, shape: Shape
) -> Array:
    curve = curve_for(epsilon, delta)
    people = spread(np.asarray(np.maximum(counts, 0), np.int64), shape)
    return flip(
        source,
        shape,
        lambda lanes: curve.estimate(part(people, lanes)),
        lambda lane: curve.enclose(part(people, slice(lane, lane + 1)).item()),
    )


@dataclass(frozen=True)
class Curve:
    """The chance p(n), not yet capped at 1. `constants` estimates rise, rest and fall."""

    epsilon: Rational
    delta: Rational
    turn: int
    constants: tuple[float, ...]

    def estimate(self, counts: Array) -> Array:
        """Each p(n), to within 4 `RELATIVE_ERROR` wherever it is at most 1.

        Distances from the turn are exact integers. An exponent x is then right to a relative
        2**-51, which moves 1 - exp(-x) by as much relatively, and exp(-x) by x exp(-x) 2**-51.
        The factors beside exp(-x) come to at most 1, and so does each term. A term makes at most
        two library calls, and a formula three.
        """
        rise, rest, fall = self.constants
        epsilon = float(self.epsilon)
        exponents = np.abs(counts - self.turn) * -epsilon
        early = counts <= self.turn
        decay = np.exp(exponents)
        growth = -np.expm1(np.where(early, counts * -epsilon, exponents))
        chances: Array = np.where(early, rise * decay * growth, 1 - rest * decay + fall * growth)
        return chances

    def enclose(self, count: int) -> Ball:
        rise, rest, fall = _constants(self.epsilon, self.delta, self.turn)
        exponent = ball(-abs(count - self.turn) * self.epsilon)
        if count <= self.turn:
            return -rise * exponent.exp() * ball(-count * self.epsilon).expm1()
        return 1 - rest * exponent.exp() - fall * exponent.expm1()


@lru_cache(maxsize=256)
def curve_for(epsilon: Rational, delta: Rational) -> Curve:
    def last_step(_: int) -> Ball:
        """The real n at which p(n) = (1 - delta) q / (1 + q) on the first formula."""
        return (ball(1 - delta) / ball(delta) * (ball(epsilon) / 2).tanh()).log1p() / ball(epsilon)

    def rounded(_: int) -> tuple[float, ...] | None:
        constants = _constants(epsilon, delta, turn)
        if all(constant.rad() * 2**60 < 1 for constant in constants):
            return tuple(float(constant.mid()) for constant in constants)
        return None

    # The first formula holds for any earlier turn too, and no count goes past this one.
    turn = min(decide_floor(last_step) + 1, _LARGEST_COUNT)
    return Curve(epsilon, delta, turn, decide(rounded))


def _constants(epsilon: Rational, delta: Rational, turn: int) -> tuple[Ball, Ball, Ball]:
    series = ball(delta) / -ball(-epsilon).expm1()
    rise = series * ball((turn - 1) * epsilon).exp()
    return rise, 1 + rise * ball(-turn * epsilon).expm1(), series * ball(-epsilon).exp()
