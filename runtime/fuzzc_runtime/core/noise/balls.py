"""Certified arithmetic, for the few lanes that float64 leaves in doubt.

A ball contains the true value at whatever precision it was computed, so precision decides only how
soon a question is answered, never the answer.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from fuzzc_runtime import forks
from fuzzc_runtime.core.exact.rationals import Rational

T = TypeVar("T")
Ball = Any  # flint.arb, which is imported only when a lane needs it


def ball(number: Rational, radius: int = 0) -> Ball:
    """A ball that contains everything within `radius` of `number`."""
    import flint

    return flint.arb(number.numerator) / number.denominator + flint.arb(0, radius)


def decide(attempt: Callable[[int], T | None]) -> T:
    """Call `attempt(bits)` at doubling precision until it has an answer."""
    import flint

    bits = 128
    while True:
        with forks.SETTINGS:  # FLINT has one precision for the whole process
            before = flint.ctx.prec
            try:
                flint.ctx.prec = bits
                answer = attempt(bits)
            finally:
                flint.ctx.prec = before
        if answer is not None:
            return answer
        bits *= 2


def decide_floor(value: Callable[[int], Ball]) -> int:
    """The floor of a number that is enclosed ever more tightly by `value(bits)`."""
    return int(decide(lambda bits: value(bits).floor().unique_fmpz()))


def decide_positive(value: Callable[[int], Ball]) -> bool:
    """Whether a number that is almost surely not 0 is above it."""
    return decide(lambda bits: is_positive(value(bits)))


def is_positive(value: Ball) -> bool | None:
    """Whether all of a ball is above 0 or all below; None if neither."""
    if value > 0:
        return True
    return False if value < 0 else None
