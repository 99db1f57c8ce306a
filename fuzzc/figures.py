"""Amounts in a few digits, for people to read."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, LARGEST, Amount, show, tidy_up


def show_up(a: Amount, digits: int = 4) -> str:
    """A bound for people to read, in a few digits that are never below it."""
    return _figure(a, digits, ROUND_CEILING)


def show_scale(a: Amount) -> str:
    """The width of some noise for people to read, such as 3.333. It bounds nothing."""
    return _figure(a, 4, ROUND_HALF_EVEN)


def _figure(a: Amount, digits: int, rounding: str) -> str:
    """A whole part that is written out keeps all its digits: 12346, not 12350."""
    if a > LARGEST:
        return show(INFINITY)
    exact = Fraction(a)
    whole = len(str(int(exact))) if exact < 10**15 else 0
    short = Context(max(digits, whole), rounding).divide(exact.numerator, exact.denominator)
    return show(tidy_up(Fraction(short)))
