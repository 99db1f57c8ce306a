"""Amounts as they are printed: in a few digits for people, and in JSON."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, LARGEST, Amount, reported_up, show, tidy_up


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


def json_amount(amount: Amount) -> float | str:
    """Rounded up, except that a decimal such as 0.3 is printed as itself."""
    reported = reported_up(amount)
    return "inf" if reported == INFINITY else reported


def json_bounds(bounds: Mapping[str, Fraction | float]) -> dict[str, float | str]:
    return {measure: json_amount(bound) for measure, bound in bounds.items()}
