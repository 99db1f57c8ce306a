"""Bounds on an expression, carried from those of its columns through arithmetic."""

from __future__ import annotations

import math
from fractions import Fraction

from fuzzc.sql.plan import UNBOUNDED, Bounds, Number, Scalar
from fuzzc.sql.scalars import NUMBERS, is_null_literal

_FIXED = {
    **{"month": (1, 12), "quarter": (1, 4), "day": (1, 31), "weekday": (1, 7)},
    **{"iso_week": (1, 53), "hour": (0, 23), "minute": (0, 59), "second": (0, 59)},
}
_HUGE = 10**300


def bounds_of(scalar: Scalar) -> Bounds:
    if scalar.sort not in NUMBERS:
        return UNBOUNDED
    match scalar.op, scalar.args:
        case "field", _:
            return scalar.traits.bounds
        case "literal", _:
            return (Fraction(scalar.value or 0),) * 2
        case ("if", (_, *sides)) | ("coalesce" | "least" | "greatest", sides):
            return hull([bounds_of(x) for x in sides if not is_null_literal(x)])
        case "count", _:
            return Fraction(0), math.inf
        case "call", args:
            lo, hi = _of_call(scalar.value, [bounds_of(each) for each in args])
            return (lo if -_HUGE < lo < _HUGE else -math.inf), (
                hi if -_HUGE < hi < _HUGE else math.inf
            )
    return UNBOUNDED


def hull(each: list[Bounds]) -> Bounds:
    return (min(lo for lo, _ in each), max(hi for _, hi in each)) if each else UNBOUNDED


def are_finite(bounds: Bounds) -> bool:
    return all(map(math.isfinite, bounds))


def _of_call(function: str, args: list[Bounds]) -> Bounds:
    if function in _FIXED:
        return Fraction(_FIXED[function][0]), Fraction(_FIXED[function][1])
    (a, b), (c, d) = args[0], args[-1]
    match function:
        case "as":
            return a, b
        case "neg":
            return -b, -a
        case "+":
            return a + c, b + d
        case "-":
            return a - d, b - c
        case "*":
            return _product((a, b), (c, d))
        case "/" if c > 0 or d < 0:
            return _product((a, b), (_reciprocal(d), _reciprocal(c)))
        case "**" if c == d == 2:
            lo, hi = _of_call("abs", args[:1])
            return lo * lo, hi * hi
        case "abs":
            return max(a, -b, Fraction(0)), max(-a, b)
        case "min":
            return min(a, c), min(b, d)
        case "max":
            return max(a, c), max(b, d)
        case "floor" | "ceil" | "round":
            return _outward(a, b)
        case "round_to" if c >= 0:
            return _outward(a, b)
        case "quotient" if c > 0 or d < 0:
            return _outward(*_of_call("/", args))
        case "remainder" | "real_remainder":
            size = max(-c, d)
            return (Fraction(0) if a >= 0 else -size), size
        case "sqrt" if a >= 0 and math.isfinite(b):
            return _outward(math.sqrt(a), math.sqrt(b))
        case "log" if a > 0 and math.isfinite(b):
            return _outward(math.log(a), math.log(b))
    return UNBOUNDED


def _product(left: Bounds, right: Bounds) -> Bounds:
    corners = [x * y if x and y else Fraction(0) for x in left for y in right]
    return min(corners), max(corners)


def _reciprocal(x: Number) -> Number:
    return 1 / x if math.isfinite(x) else Fraction(0)


def _outward(lo: Number, hi: Number) -> Bounds:
    return (
        Fraction(math.floor(lo)) if math.isfinite(lo) else lo,
        Fraction(math.ceil(hi)) if math.isfinite(hi) else hi,
    )
