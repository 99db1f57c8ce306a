"""Exact amounts of privacy, as people type them and read them."""

import re
from collections.abc import Mapping
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Rational

Amounts = Mapping[str, Fraction]
"""Either `epsilon` and `delta`, or `rho`, or `renyi` and `delta`."""

Number = str | int | float | Fraction

_MOST_CHARACTERS = 1000
_SHOWN_DIGITS = 15
# The exponent has three digits at most: building 10**999999999 exactly would exhaust memory.
_NUMBER = re.compile(r"[+-]?(\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)([eE][+-]?0*\d{1,3})?)", re.ASCII)


def parse_limit(epsilon: Number | None, delta: Number | None, rho: Number | None) -> Amounts:
    """The limit of a new ledger, or a ValueError that says what is wrong with it."""
    if epsilon is not None and rho is None:
        limit = {
            "epsilon": _parse("epsilon", epsilon),
            "delta": _parse("delta", 0 if delta is None else delta),
        }
        if limit["delta"] >= 1:
            raise ValueError("delta must be below 1, or it promises nothing; 1e-6 is typical")
    elif rho is not None and epsilon is None and delta is None:
        limit = {"rho": _parse("rho", rho)}
    else:
        raise ValueError("a ledger needs either epsilon, with an optional delta, or rho alone")
    if not any(limit.values()):
        raise ValueError(f"{next(iter(limit))} must be above 0, or nothing could be released")
    return limit


def _parse(name: str, value: Number) -> Fraction:
    """A float counts as its shortest decimal, so that 0.1 is the tenth that its author meant."""
    if isinstance(value, Rational) and not isinstance(value, bool):
        amount = Fraction(int(value.numerator), int(value.denominator))
    else:
        text = str(value).strip()
        if len(text) > _MOST_CHARACTERS or not _NUMBER.fullmatch(text):
            raise ValueError(
                f"{name} must be a finite number such as 0.5, 1e-6 or 1/3, of at most "
                f"{_MOST_CHARACTERS} characters and with an exponent within ±999, not {text[:40]!r}"
            )
        amount = Fraction(text)
    if amount < 0:
        raise ValueError(f"{name} must not be negative")
    return amount


def decimal_context(digits: int, rounding: str) -> Context:
    """Decimal arithmetic that owes nothing to the settings of the calling program."""
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX, clamp=0, flags=[], traps=[])


def format_amount(amount: Fraction, *, round_up: bool) -> str:
    """The exact amount where that is short, and otherwise `about` 15 digits of it.

    Round what is spent up and what is left down: then a refused request never reads as if it fit.
    """
    context = decimal_context(_SHOWN_DIGITS, ROUND_CEILING if round_up else ROUND_FLOOR)
    near = context.normalize(context.divide(Decimal(amount.numerator), Decimal(amount.denominator)))
    text = format(near, "f" if -5 < near.adjusted() < _SHOWN_DIGITS else "e")
    if Fraction(near) == amount:
        return text
    if max(amount.numerator, amount.denominator) < 10**6:
        return str(amount)
    return f"about {text}"


def format_amounts(amounts: Amounts, *, round_up: bool) -> str:
    """For example `epsilon = 0.5, delta = 1e-6`."""
    return ", ".join(
        f"{name} = {format_amount(amount, round_up=round_up)}" for name, amount in amounts.items()
    )
