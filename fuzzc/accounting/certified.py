"""Upper bounds on transcendental numbers, from ball arithmetic. FLINT loads on first use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from fuzzc.accounting.amounts import FINEST_BITS, INFINITY, KEPT_BITS, Amount, shorten_up, tidy_up
from fuzzc_runtime import forks

Ball = Any
"""A `flint.arb`: a midpoint and a radius that enclose the true value."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    from flint import ctx

    with forks.SETTINGS:  # samplers on other threads set it too
        usual, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = usual


def ball(value: Fraction | int | float) -> Ball:
    from flint import arb, fmpq

    return arb(fmpq(*value.as_integer_ratio()))


def bound_up(formula: Callable[..., Ball], *arguments: Amount | int) -> Amount:
    """A rational no less than `formula(*arguments)`; infinite if an argument is."""
    if INFINITY in arguments:
        return INFINITY
    with precision(KEPT_BITS + 160):
        enclosure = formula(*map(ball, arguments))
        if not enclosure.is_finite():
            return INFINITY
        mantissa, exponent = map(int, enclosure.upper().man_exp())
    magnitude = exponent + mantissa.bit_length()
    if magnitude > FINEST_BITS:
        return INFINITY
    if magnitude < -FINEST_BITS:
        mantissa, exponent = 1, -FINEST_BITS
    return tidy_up(shorten_up(mantissa * Fraction(2) ** exponent))
