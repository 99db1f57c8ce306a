"""Where the page draws an account's ε against δ."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, Amount
from fuzzc.explain.accounts import METHODS, Accounting

WIDTH, HEIGHT = 480, 200

_HEADROOM = 3
_MOST_TICKS = 6


class PlotLine(NamedTuple):
    """`points` is empty if the method proves nothing that is low enough to be seen."""

    method: str
    title: str
    points: str


class Plot(NamedTuple):
    """In the units of the picture, from its top left. A tick is a place and its label."""

    lines: Sequence[PlotLine]
    across: Sequence[tuple[float, str]]
    up: Sequence[tuple[float, str]]
    proved: tuple[float, float]


def plot(accounting: Accounting) -> Plot:
    """The scale is set by the least bound, since the others may be thousands of times larger."""
    profile, account = accounting.profile, accounting.account
    left, right = _log(min(profile)), _log(max(profile))
    least = max(e for bounds in profile.values() if (e := min(bounds.values())) != INFINITY)
    near = [e for bounds in profile.values() for e in bounds.values() if e <= _HEADROOM * least]
    highest = min(max(float(max(near)) or 1, 1e-300), 1e300)
    step = _round_step(highest / _MOST_TICKS)
    steps = math.floor(highest / step) + 1

    def x(log: float) -> float:
        return round(WIDTH * (log - left) / (right - left), 1)

    def y(epsilon: Amount) -> float:
        return round(HEIGHT * (1 - min(float(epsilon) / (steps * step), 10)), 1)

    def line(method: str) -> PlotLine:
        places = [(x(_log(d)), y(b[method])) for d, b in profile.items() if b[method] != INFINITY]
        seen = any(down >= 0 for _, down in places)
        return PlotLine(method, METHODS[method], " ".join(f"{a},{b}" for a, b in places) * seen)

    decades = range(math.ceil(left - 1e-9), math.floor(right + 1e-9) + 1)
    return Plot(
        [line(method) for method in METHODS],
        [(x(n), f"1e{n}") for n in decades],
        [(y(n * step), f"{n * step:.3g}") for n in range(steps + 1)],
        (x(_log(account.delta)), y(account.epsilon)),
    )


def _log(delta: Fraction) -> float:
    """A δ may be too small for a float."""
    return math.log10(delta.numerator) - math.log10(delta.denominator)


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(n * decade for n in (1, 2, 5, 10, 20) if n * decade >= least)
