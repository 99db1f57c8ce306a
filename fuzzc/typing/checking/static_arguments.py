"""The static arguments that built-ins take, and the values that each allows."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from fuzzc.accounting.amounts import INFINITY, ONE
from fuzzc.diagnostics import Span, refusal
from fuzzc.limits import MAX_REPEATS
from fuzzc.typing.checking.folding import keys_of
from fuzzc.typing.metrics.statics import Value
from fuzzc.typing.wording.printing import show_static
from fuzzc.typing.wording.static_hints import for_range

AUTO = "auto"


class Slot(NamedTuple):
    """`read` checks a value and gives it the form that the rule works with."""

    name: str
    read: Callable[[Value, Span], Any]
    optional: bool = False
    default: Fraction | None = None
    takes_auto: bool = False
    """The rule gets None for `auto`."""
    is_bound: bool = False
    """Bounds come in pairs, the lower first."""
    written: Callable[[Any, Any], Any] | None = None
    """Reads the argument from the checker and its syntax, in place of `read`."""


def number(
    name: str, wording: str, allows: Callable[[Any], bool], form: Callable[[Any], Any] = Fraction
) -> Slot:
    def read(value: Value, span: Span) -> Any:
        if isinstance(value, bool) or not isinstance(value, int | Fraction | float):
            raise refusal(
                "bad-static", f"`{name}` must be a number", span, for_range(name, wording)
            )
        if not allows(value):
            title = f"`{name}` must be {wording}, but it is {show_static(value)}"
            raise refusal("bad-static", title, span, for_range(name, wording))
        return form(value)

    return Slot(name, read)


def positive(name: str) -> Slot:
    return number(name, "positive and finite", lambda x: 0 < x < INFINITY)


def chance(name: str) -> Slot:
    return number(name, "above 0 and below 1", lambda x: 0 < x < 1)


def whole(name: str) -> Slot:
    wording = f"a whole number from 1 to {MAX_REPEATS:,}"
    return number(name, wording, lambda x: 1 <= x <= MAX_REPEATS and x % 1 == 0, int)


def bound(name: str, allowed_infinity: float | None = None) -> Slot:
    """A bound keeps its sort, since whole bounds keep a result whole."""
    wording = "finite" if allowed_infinity is None else f"finite or {allowed_infinity}"
    slot = number(name, wording, lambda x: abs(x) < INFINITY or x == allowed_infinity, lambda x: x)
    return slot._replace(is_bound=True)


EPSILON, DELTA = positive("e"), chance("d")
LOW, HIGH = bound("lo"), bound("hi")
KEYS = Slot("K", keys_of)
KEYS_EACH = whole("l")._replace(optional=True)
WIDTH = positive("s")._replace(optional=True, default=ONE)
SENSITIVITY = WIDTH._replace(takes_auto=True)
