"""Exact arithmetic on static values, and making lists and keys of them."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from fractions import Fraction

from fuzzc.accounting.amounts import ONE, ZERO, Amount, float_up, sqrt_up
from fuzzc.accounting.certified import bound_up
from fuzzc.diagnostics import Span, refusal
from fuzzc.frontend.literals import out_of_range, within_limits
from fuzzc.ir.key_values import Cross
from fuzzc.ir.shapes import Keys, Sort, TupleShape
from fuzzc.limits import MAX_KEYS, MAX_STATIC_BITS
from fuzzc.typing.checking import calendar_folds
from fuzzc.typing.core.static_keys import Key, as_datetime
from fuzzc.typing.metrics.statics import INT64, Atom, StaticList, Value, as_sort, shape_of
from fuzzc.typing.metrics.subtyping import common_key
from fuzzc.typing.wording.printing import show_value


def list_of(keys: Sequence[Key], span: Span) -> StaticList:
    sorts = list(dict.fromkeys(map(shape_of, keys)))
    if not sorts:
        raise refusal("bad-keys", "this list is empty", span, "give it at least one entry")
    if len(sorts) == 1 and sorts[0] is not Sort.REAL and isinstance(sorts[0], Sort):
        return StaticList(sorts[0], tuple(keys))
    if (sort := common_key(sorts[0], sorts[1:])) is None:
        title = "a list holds only numbers, or only values of one type"
        raise refusal("type-mismatch", title, span, "use a tuple or a record to mix types")
    return StaticList(sort, tuple(as_sort(key, sort) for key in keys))


def cross_of(factors: Sequence[Keys], span: Span) -> StaticList:
    if math.prod(map(len, factors)) > MAX_KEYS:
        title = f"a `cross` holds at most {MAX_KEYS:,} keys"
        raise refusal("too-large", title, span, "use `discover` to find the keys that occur")
    sort = TupleShape(tuple(keys.sort for keys in factors))
    return StaticList(sort, Cross(tuple(keys.values for keys in factors)))


def _require_keys(values: range, span: Span) -> None:
    if not values:
        hint = "give at least one key: a range stops before its end"
        raise refusal("bad-keys", "there are no keys here", span, hint)


def range_of_dates(first: date, end: date, days: int, span: Span) -> StaticList:
    _require_keys(ordinals := range(first.toordinal(), end.toordinal(), days), span)
    return StaticList(Sort.DATE, tuple(map(date.fromordinal, ordinals)))


def range_of(values: range, span: Span) -> StaticList:
    _require_keys(values, span)
    if values[MAX_KEYS:] or values[0] not in INT64 or values[-1] not in INT64:
        title = f"a range holds at most {MAX_KEYS:,} keys, each within 64 bits"
        raise refusal("too-large", title, span, "use `discover` to find the keys that occur")
    return StaticList(Sort.INT, values if len(values) > 1 else range(values[0], values[0] + 1))


def keys_of(value: Value, span: Span) -> Keys:
    """Keys from a count, a range or a list."""
    if isinstance(value, int) and not isinstance(value, bool):
        value = range_of(range(value), span)
    if not isinstance(value, StaticList):
        hint = "write a whole number n for 0 to n - 1, a `range(a, b)`, a `cross`, or a list"
        if isinstance(value, str):
            hint = (
                'list the keys themselves, as in `group_by[["a", "b"]](db, fun r => r.site, count)`'
            )
        raise refusal("bad-keys", f"{show_value(value)} is not a set of keys", span, hint)
    if value.keys is None:
        title = "keys must be distinct and finite"
        raise refusal("bad-keys", title, span, "remove the repeated or infinite key")
    return value.keys


def fold(primitive: str, operands: Sequence[Atom], span: Span) -> Atom:
    """An entry-by-entry primitive on static operands of the right types."""
    if any(isinstance(operand, datetime) for operand in operands):
        operands = [as_datetime(x) if isinstance(x, date) else x for x in operands]
    try:
        result = FOLDS[primitive](*operands)
    except (ArithmeticError, ValueError):
        result = math.nan
    if isinstance(result, bool | str | date):
        return result
    if not isinstance(result, float):
        return within_limits(result, span)
    if math.isnan(result):
        shown = " and ".join(map(show_value, operands))
        title = f"`{primitive}` has no value at {shown}"
        raise refusal(
            "bad-static",
            title,
            span,
            "give it numbers at which it has one: a logarithm needs one above 0, a root at least 0",
        )
    if math.isfinite(result):
        return Fraction(result)
    if not any(isinstance(operand, float) for operand in operands):
        raise out_of_range(span)
    return result


def _irrational(bound: Amount) -> Amount:
    return bound if isinstance(bound, float) else float_up(bound)


def _sqrt(x: Amount) -> Amount:
    if isinstance(x, float) or x < 0:
        return math.sqrt(x) if x > 0 else math.nan
    root = sqrt_up(Fraction(x))
    return root if root * root == x else _irrational(root)


def _exp(x: Amount) -> Amount:
    if isinstance(x, float):
        return math.exp(x)
    return ONE if x == 0 else _irrational(bound_up(lambda ball: ball.exp(), x))


def _log(x: Amount) -> Amount:
    if x <= 0:
        return math.nan
    return ZERO if x == 1 else _irrational(bound_up(lambda ball: ball.log(), x))


def _remainder(a: Amount, b: Amount) -> Amount:
    return math.nan if isinstance(a, float) or isinstance(b, float) else a % b


def _power(a: Amount | int, b: Amount | int) -> Amount | int:
    """Exact if the result is rational, and not too long to hold."""
    if isinstance(a, float) or isinstance(b, float):
        return math.pow(a, b)
    if a < 0:
        return _power(-a, b) * (1 - b.numerator % 2 * 2) if b.denominator == 1 else math.nan
    top, bottom = (_whole_root(x, b.denominator) for x in a.as_integer_ratio())
    bits = (max(top or 1, bottom or 1).bit_length() - 1) * abs(b.numerator)
    if top is None or bottom is None or bits > MAX_STATIC_BITS // 2:
        return _irrational(bound_up(lambda x, y: x**y, a, b))
    exact = Fraction(top, bottom) ** b.numerator
    return int(exact) if isinstance(a, int) and exact.denominator == 1 else exact


def _whole_root(x: int, n: int) -> int | None:
    """The whole number whose nth power is x, if there is one."""
    if n == 1 or x < 2:
        return x
    root = 0
    for bit in reversed(range(-(-x.bit_length() // n) if n < x.bit_length() else 0)):
        root += (1 << bit) * ((root + (1 << bit)) ** n <= x)
    return root if root and root**n == x else None


FOLDS: Mapping[str, Callable[..., Atom]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: as_sort(a, Sort.REAL) / b,
    "remainder": _remainder,
    "floor_divide": lambda a, b: a // b if b else 0,
    "power": _power,
    "negate": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "clip": lambda x, lo, hi: min(max(x, lo), hi),
    "floor": math.floor,
    "ceil": math.ceil,
    "round": round,
    "sqrt": _sqrt,
    "exp": _exp,
    "log": _log,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    **{name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    **calendar_folds.FOLDS,
}
