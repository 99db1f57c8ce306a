"""Arithmetic, comparison and logic: on scalars, and entry by entry on flat vectors."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, ONE, ratio, show
from fuzzc.diagnostics import Label, refusal
from fuzzc.ir.shapes import Sort
from fuzzc.limits import MAX_FOLDED_ENTRIES
from fuzzc.typing.checking import conversions, folding, static_arguments
from fuzzc.typing.checking.builtin_calls import Builtin, Use, builtin
from fuzzc.typing.metrics import rules, statics, types
from fuzzc.typing.metrics.derivation import Derivation, known
from fuzzc.typing.metrics.statics import StaticList
from fuzzc.typing.metrics.types import (
    BOOL,
    CEIL_REAL,
    DATE,
    DATETIME,
    INT,
    NEVER,
    REAL,
    STR,
    Norm,
    Scalar,
    Type,
    Vector,
)
from fuzzc.typing.metrics.usage import Usage
from fuzzc.typing.wording import misuse
from fuzzc.typing.wording.advice import advice
from fuzzc.typing.wording.printing import show_keys


class _Operands(NamedTuple):
    """The operands, the types of their entries, and the vector that they make, if they do."""

    given: list[Derivation]
    items: list[Type]
    vector: Vector | None

    @property
    def usages(self) -> list[Usage]:
        return [operand.usage for operand in self.given]


_Rule = Callable[[Use, _Operands], tuple[Type, Usage]]
"""The type of an entry of the result, and the result's usage."""


def _additive(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    return _widest(_numbers(use, operands)), rules.tensor(operands.usages)


def _extremum(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    a, b = operands.usages
    norm = operands.vector.norm if operands.vector else None
    if _leading(operands) in (DATE, DATETIME):
        _all_of([DATE, DATETIME], use, operands)
        return DATETIME if DATETIME in operands.items else DATE, _unbounded(operands)
    return _widest(_numbers(use, operands)), rules.extremum(a, b, norm)


def _clip(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    (item,) = _numbers(use, operands)
    bounds = [statics.type_of(bound) for bound in use.statics if abs(bound) != INFINITY]
    return item if item == CEIL_REAL else _widest([item, *bounds]), operands.usages[0]


def _multiply(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    """A whole factor keeps distances whole: ⌈c·d⌉ ≤ c·⌈d⌉."""
    items = _numbers(use, operands)
    for mine, other in ((0, 1), (1, 0)):
        if (factor := _size(operands.given[mine])) is not None:
            item = _widest(items) if items[mine] == INT else REAL
            return item, operands.usages[other].scaled(factor)
    return _whole_or_real(items), _unbounded(operands)


def _divide(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    """Dividing by infinity is not bounded by 0, as it runs as dividing by the largest float."""
    divisor = _divisor(use, operands)
    if divisor is None or divisor == INFINITY:
        return REAL, _unbounded(operands)
    return REAL, operands.usages[0].scaled(ratio(ONE, divisor))


def _remainder(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    _divisor(use, operands)
    return _whole_or_real(operands.items), _unbounded(operands)


def _floor_divide(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    return _whole_or_real(_numbers(use, operands)), _unbounded(operands)


def _power(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    """Only an exponent that is known not to be negative keeps a number whole."""
    items, exponent = _numbers(use, operands), operands.given[1].static
    whole = isinstance(exponent, int) and exponent >= 0
    return _whole_or_real(items) if whole else REAL, _unbounded(operands)


def _steep(result: Type) -> _Rule:
    def rule(use: Use, operands: _Operands) -> tuple[Type, Usage]:
        _numbers(use, operands)
        return result, _unbounded(operands)

    return rule


def _compare(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    equality = use.builtin.name in ("==", "!=")
    first = _leading(operands)
    if first in (DATE, DATETIME):
        _all_of([DATE, DATETIME], use, operands)
    elif first == STR or (equality and first == BOOL):
        _all_of([first], use, operands)
    else:
        _numbers(use, operands)
    return BOOL, _unbounded(operands)


def _logic(use: Use, operands: _Operands) -> tuple[Type, Usage]:
    """`a and b` is `if a then b else false`, and so on."""
    _all_of([BOOL], use, operands)
    first, *rest = operands.usages
    return BOOL, rules.tensor([rules.tested(first), *rest])


def _leading(operands: _Operands) -> Type:
    """The type that the operands should share. Beside a date, it is the other that is wrong."""
    dates = [item for item in operands.items if item in (DATE, DATETIME)]
    return next((item for item in (*dates, *operands.items) if item != NEVER), NEVER)


def _unbounded(operands: _Operands) -> Usage:
    return rules.unbounded(rules.tensor(operands.usages))


def _widest(items: Sequence[Type]) -> Type:
    return REAL if REAL in items else CEIL_REAL if CEIL_REAL in items else INT


def _whole_or_real(items: Sequence[Type]) -> Type:
    return types.unrounded(_widest(items))


def _size(operand: Derivation) -> Fraction | float | None:
    """The size of a static number."""
    value = operand.static
    if isinstance(value, float):
        return INFINITY
    return abs(Fraction(value)) if isinstance(value, int | Fraction) else None


def _divisor(use: Use, operands: _Operands) -> Fraction | float | None:
    _numbers(use, operands)
    divisor = operands.given[1]
    if _is_nan(use, operands):
        return None
    if 0 in (divisor.static.values if isinstance(divisor.static, StaticList) else [divisor.static]):
        raise refusal("bad-static", "this divisor is 0", divisor.span, "use a divisor other than 0")
    return _size(divisor)


def _is_nan(use: Use, operands: _Operands) -> bool:
    """`0.0 / 0.0` is how a program writes NaN, which is no static value."""
    zeros = all(operand.type == REAL and operand.static == 0 for operand in operands.given)
    return zeros and use.builtin.name == "/"


def _numbers(use: Use, operands: _Operands) -> list[Type]:
    for operand, item in zip(operands.given, operands.items, strict=True):
        if not types.is_number(item):
            hint = misuse.for_argument(use.builtin.name, item, REAL)
            raise use.checker.mismatch(operand, "a number", hint)
    return operands.items


def _all_of(allowed: Sequence[Type], use: Use, operands: _Operands) -> None:
    for operand, item in zip(operands.given, operands.items, strict=True):
        if item not in (*allowed, NEVER):
            raise use.checker.mismatch(operand, _CALLED[allowed[0]], advice(item, allowed[0]))


def _aligned(use: Use) -> _Operands:
    """Check the operands, join their norms, and repeat any scalar that stands beside a vector."""
    given = [use.value(position) for position in range(len(use.arguments))]
    found = [types.unrounded(operand.type) for operand in given]
    vectors = [type_ for type_ in found if isinstance(type_, Vector)]
    items = [v.item if isinstance(v, Vector) else x.type for x, v in zip(given, found, strict=True)]
    if not vectors:
        return _Operands(given, items, None)
    if vectors[0].keys != vectors[-1].keys:
        keys = [f"keys {show_keys(vector.keys)}" for vector in vectors]
        labels = tuple(map(Label, [operand.span for operand in given], keys))
        hint = "build one from the other's keys, with `[... for k in K]`"
        raise refusal("type-mismatch", "these vectors have different keys", use.span, hint, labels)
    widest = max(vectors, key=lambda vector: vector.norm)
    repeated = [
        operand if isinstance(type_, Vector) or not operand.usage else _repeated(operand, widest)
        for operand, type_ in zip(given, found, strict=True)
    ]
    return _Operands(repeated, items, widest)


def _repeated(scalar: Derivation, like: Vector) -> Derivation:
    factor = rules.norm_factor(Norm.MAX, like.norm, len(like.keys))
    note = f"repeating the number for each key scales usage by {show(factor)}"
    vector = Vector(like.norm, like.keys, scalar.type)
    return conversions.retyped("Repeat", scalar, vector, scalar.usage.scaled(factor), note)


def _folded(use: Use, operands: _Operands, sort: Sort) -> statics.Value | None:
    """The result, if every operand is static."""
    name, n = use.builtin.primitives[0], len(operands.vector.keys) if operands.vector else 1
    values = [operand.static for operand in operands.given if operand.static is not None]
    if name not in folding.FOLDS or len(values) < len(operands.given) or n > MAX_FOLDED_ENTRIES:
        return None
    if _is_nan(use, operands):
        return None
    use.checker.progress.spend(n // 4, use.span)
    columns = [x.values if isinstance(x, StaticList) else [x] * n for x in values]
    results = [
        statics.as_sort(folding.fold(name, (*row, *use.statics), use.span), sort)
        for row in zip(*columns, strict=True)
    ]
    return folding.list_of(results, use.span) if operands.vector else results[0]


def _entrywise(rule: _Rule) -> Callable[[Use], Derivation]:
    def conclude(use: Use) -> Derivation:
        operands = _aligned(use)
        item, usage = rule(use, operands)
        folded = _folded(use, operands, item.sort if isinstance(item, Scalar) else Sort.REAL)
        if folded is not None:
            return known(folded, use.span)
        like = operands.vector
        bounds = [None if abs(bound) == INFINITY else bound for bound in use.statics]
        type_ = Vector(like.norm, like.keys, item) if like else item
        return use.conclude(type_, usage, operands.given, bounds)

    return conclude


def _unary(name: str, rule: _Rule, primitive: str = "") -> Builtin:
    return builtin(name, (), {"a": REAL}, _entrywise(rule), primitives=[primitive or name])


def _binary(name: str, rule: _Rule, primitive: str = "") -> Builtin:
    operands: dict[str, Type | None] = {"a": REAL, "b": REAL}
    return builtin(name, (), operands, _entrywise(rule), primitives=[primitive or name])


def _constant(name: str, value: statics.Atom) -> Builtin:
    return builtin(name, (), {}, lambda use: known(value, use.span), primitives=())


_CALLED: dict[Type, str] = {
    BOOL: "a boolean",
    STR: "a string",
    DATE: "a date",
}
_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_OPEN_BOUNDS = static_arguments.bound("lo", -INFINITY), static_arguments.bound("hi", INFINITY)

OPERATORS = (
    _binary("+", _additive, "add"),
    _binary("-", _additive, "subtract"),
    _unary("-", _additive, "negate"),
    _binary("*", _multiply, "multiply"),
    _binary("/", _divide, "divide"),
    _binary("//", _floor_divide, "floor_divide"),
    _binary("**", _power, "power"),
    _binary("%", _remainder, "remainder"),
    *(_binary(symbol, _compare, primitive) for symbol, primitive in _COMPARISONS.items()),
    _binary("and", _logic),
    _binary("or", _logic),
    _unary("not", _logic),
)

BUILTINS = (
    _constant("true", True),
    _constant("false", False),
    _constant("inf", math.inf),
    _unary("abs", _additive),
    _binary("min", _extremum),
    _binary("max", _extremum),
    builtin("clip", _OPEN_BOUNDS, {"a": REAL}, _entrywise(_clip)),
    *(_unary(name, _steep(REAL)) for name in ("exp", "log", "sqrt", "sigmoid")),
    *(_unary(name, _steep(INT)) for name in ("floor", "ceil", "round")),
)
