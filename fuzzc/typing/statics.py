"""Values known while checking, and exact arithmetic on them."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from fuzzc.diagnostics import Span, refusal
from fuzzc.frontend.literals import out_of_range, within_limits
from fuzzc.limits import MAX_KEYS
from fuzzc.typing import core
from fuzzc.typing.amounts import ONE, ZERO, Amount, float_up, sqrt_up
from fuzzc.typing.certified import bound_up
from fuzzc.typing.printing import show_keys, show_value
from fuzzc.typing.shapes import Keys, Sort
from fuzzc.typing.types import Norm, Scalar, Type, Vector

Atom = int | Fraction | float | bool | str
"""As in `core.Literal`: the only floats are the infinities."""

_INT64 = range(-(2**63), 2**63)


@dataclass(frozen=True)
class StaticList:
    """A list or a `range` that is not empty."""

    sort: Sort
    values: range | tuple[Any, ...]

    @cached_property
    def keys(self) -> Keys | None:
        """The list as a vector's keys, unless two would be equal in float64 or one is infinite."""
        values = self.values
        if isinstance(values, range):
            return Keys(self.sort, values)
        held = set(map(float, values)) if self.sort is Sort.REAL else set(values)
        if len(held) < len(values) or math.inf in held or -math.inf in held:
            return None
        return Keys(self.sort, _as_range(values) or values)


Value = Atom | StaticList


def sort_of(atom: Atom) -> Sort:
    """A whole number that int64 cannot hold is a `real`."""
    if isinstance(atom, bool):
        return Sort.BOOL
    if isinstance(atom, str):
        return Sort.STR
    return Sort.INT if isinstance(atom, int) and atom in _INT64 else Sort.REAL


def as_sort(atom: Atom, sort: Sort) -> Atom:
    return Fraction(atom) if sort is Sort.REAL and isinstance(atom, int) else atom


def type_of(value: Value) -> Type:
    if isinstance(value, StaticList):
        return Vector(Norm.L1, positions(len(value.values)), Scalar(value.sort))
    return Scalar(sort_of(value))


def term_of(value: Value) -> core.Term:
    if isinstance(value, StaticList):
        return core.KeyVector(value.values)
    return core.Literal(as_sort(value, sort_of(value)))


def show_static(value: Value) -> str:
    if isinstance(value, StaticList):
        whole = isinstance(value.values, range) and value.values == range(len(value.values))
        shown = show_keys(Keys(value.sort, value.values))
        return f"range({shown})" if whole and shown.isdigit() else shown
    return show_value(value)


def positions(n: int) -> Keys:
    return Keys(Sort.INT, range(n))


def list_of(atoms: Sequence[Atom], span: Span) -> StaticList:
    sorts = set(map(sort_of, atoms))
    if not sorts:
        raise refusal("bad-keys", "this list is empty", span, "give it at least one entry")
    if Sort.REAL in sorts and sorts <= {Sort.INT, Sort.REAL}:
        return StaticList(Sort.REAL, tuple(as_sort(atom, Sort.REAL) for atom in atoms))
    if len(sorts) > 1:
        title = "a list holds only numbers, only strings or only booleans"
        raise refusal("type-mismatch", title, span, "use a tuple or a record to mix types")
    return StaticList(sorts.pop(), tuple(atoms))


def range_of(values: range, span: Span) -> StaticList:
    if not values:
        raise refusal("bad-keys", "there are no keys here", span, "give at least one key")
    if values[MAX_KEYS:] or values[0] not in _INT64 or values[-1] not in _INT64:
        title = f"a range holds at most {MAX_KEYS:,} keys, each within 64 bits"
        raise refusal("too-large", title, span, "use `discover` to find the keys that occur")
    return StaticList(Sort.INT, values if len(values) > 1 else range(values[0], values[0] + 1))


def keys_of(value: Value, span: Span) -> Keys:
    """Keys from a count, a range or a list."""
    if isinstance(value, int) and not isinstance(value, bool):
        value = range_of(range(value), span)
    if not isinstance(value, StaticList):
        hint = "write a whole number n for 0 to n - 1, a `range(a, b)`, or a list"
        raise refusal("bad-keys", f"{show_value(value)} is not a set of keys", span, hint)
    if value.keys is None:
        title = "keys must be distinct and finite"
        raise refusal("bad-keys", title, span, "remove the repeated or infinite key")
    return value.keys


def _as_range(values: tuple[Any, ...]) -> range | None:
    ends = values[0], values[min(1, len(values) - 1)], values[-1]
    if any(isinstance(end, bool | str) or end % 1 or int(end) not in _INT64 for end in ends):
        return None
    step = int(ends[1] - ends[0]) or 1
    even = range(int(ends[0]), int(ends[0]) + step * len(values), step)
    return even if all(map(operator.eq, values, even)) else None


def fold(primitive: str, operands: Sequence[Atom], span: Span) -> Atom:
    """An entry-by-entry primitive on static operands of the right types."""
    try:
        result = FOLDS[primitive](*operands)
    except (ArithmeticError, ValueError):
        result = math.nan
    if isinstance(result, bool | str):
        return result
    if not isinstance(result, float):
        return within_limits(result, span)
    if math.isnan(result):
        shown = " and ".join(map(show_value, operands))
        title = f"`{primitive}` has no value at {shown}"
        raise refusal("bad-static", title, span, "change the constant")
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


FOLDS: Mapping[str, Callable[..., Atom]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: as_sort(a, Sort.REAL) / b,
    "remainder": _remainder,
    "negate": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "clip": lambda x, lo, hi: min(max(x, lo), hi),
    "floor": math.floor,
    "round": round,
    "sqrt": _sqrt,
    "exp": _exp,
    "log": _log,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    **{name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
}
