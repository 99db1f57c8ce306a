"""`auto` after a definition's static arguments, as in `mean[1, 0, 100, auto](xs)`.

The definition's budget is shared out over the largest finite sensitivity of its private argument,
so the call costs what it would on an argument that moves by 1. That is no new typing rule: the
definition is checked again with the smaller budget.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, ONE, Amount, multiply
from fuzzc.accounting.calibration import group_delta_up
from fuzzc.diagnostics import refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import DP, ZCDP
from fuzzc.typing.metrics.statics import Value
from fuzzc.typing.metrics.types import Distribution, Function, Type
from fuzzc.typing.wording import public_values

Instance = Callable[[Sequence[Value]], Derivation]

_ROUNDING = 1 + Fraction(1, 10**12)


def up_to_private(instance: Derivation, definition: syntax.Definition) -> list[Function]:
    """The types that take each parameter in turn, as far as the first that is not public."""
    taken, type_ = [], instance.type
    while isinstance(type_, Function):
        taken.append(type_)
        if not type_.public:
            return taken
        type_ = type_.result
    title = f"`{definition.name.text}` has no private parameter for `auto` to measure"
    raise refusal("no-auto", title, instance.span, "drop `auto`")


def rescaled(
    checker: Checker,
    definition: syntax.Definition,
    values: Sequence[Value],
    instance: Instance,
    argument: Derivation,
) -> Derivation:
    *earlier, private = up_to_private(plain := instance(values), definition)
    usage = checker.coerce(argument, private.parameter).usage
    if not (s := max((r for _, r in usage.items() if isinstance(r, Fraction)), default=0)):
        raise public_values.no_auto(argument, checker.progress.origins)
    if s == 1:
        return plain
    divisors, smaller = _divisors(_outcome(private), Fraction(s)), list(values)
    places = _budget(definition, len(earlier), len(divisors))
    for at, divisor in zip(places, divisors, strict=False):
        if isinstance(budget := values[at], int | Fraction) and not isinstance(budget, bool):
            smaller[at] = budget / divisor
    divided = instance(smaller)
    now, before = _cost(up_to_private(divided, definition)[-1], Fraction(s)), _cost(private, ONE)
    if all(x <= most < INFINITY for x, most in zip(now, before, strict=True)):
        return divided
    names = " and ".join(f"`{definition.statics[at].text}`" for at in places)
    title = f"`auto` divides {names}, but the cost of `{definition.name.text}` does not fall as far"
    hint = "declare the budget, as in `(xs: !e bag real)` or `: DP[e, d] real`, or drop `auto`"
    raise refusal("no-auto", title, plain.span, hint)


def _outcome(type_: Type) -> Type:
    return _outcome(type_.result) if isinstance(type_, Function) else type_


def _divisors(result: Type, s: Fraction) -> list[Fraction]:
    """A graded cost is paid for whole steps, by group privacy."""
    if not isinstance(result, Distribution) or result.kind not in (DP, ZCDP):
        return [s]
    k = Fraction(math.ceil(s))
    if result.kind is ZCDP:
        return [k * k]
    epsilon, delta = result.grade
    if not delta or (grown := group_delta_up(epsilon / k, delta, k)) == INFINITY:
        return [k]
    return [k, Fraction(grown) / Fraction(delta) * _ROUNDING]


def _cost(function: Function, s: Fraction) -> Sequence[Amount]:
    distance, result = multiply(function.scale, s), _outcome(function)
    if not isinstance(result, Distribution) or result.kind not in (DP, ZCDP):
        return [distance]
    promised = result.kind.guarantee(result.grade, distance)
    return list(promised.values()) if promised else [INFINITY] * len(result.grade)


def _budget(definition: syntax.Definition, private: int, count: int) -> list[int]:
    """The static parameters that are declared as the grade or as in `!e`; or else the first."""
    names = [name.text for name in definition.statics]
    parameters = [parameter.annotation for parameter in definition.parameters[private:][:1]]
    for written in (definition.result, *parameters):
        if isinstance(written, syntax.Constructed) and written.head in ("DP", "ZCDP", "!"):
            declared = [x.text if isinstance(x, syntax.Name) else "" for x in written.statics]
            if set(declared[:count]) <= set(names):
                return list(map(names.index, declared[:count]))
    return list(range(min(count, len(names))))
