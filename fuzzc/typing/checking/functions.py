"""Making and applying functions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fuzzc.accounting.amounts import INFINITY, ONE, Amount, ratio, show
from fuzzc.diagnostics import CompileError, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.limits import MAX_TYPE_DEPTH
from fuzzc.typing.checking import conversions
from fuzzc.typing.checking.annotations import resolve
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.expected_types import FunctionHint, Hint
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.subtyping import is_subtype
from fuzzc.typing.metrics.types import Function, Type
from fuzzc.typing.metrics.usage import Variable
from fuzzc.typing.wording import accounts, blame, graded_steps
from fuzzc.typing.wording.public_values import Origin


def function(
    checker: Checker,
    span: Span,
    parameters: Sequence[syntax.Parameter],
    body: syntax.Expression,
    hint: Hint,
) -> Derivation:
    """⊸I, for each parameter in turn. With none, a function is its body."""
    if not parameters:
        return checker.infer(body, hint)
    if len(parameters) > MAX_TYPE_DEPTH:
        title = f"a function has at most {MAX_TYPE_DEPTH} parameters"
        raise refusal("too-large", title, span, "pass a record or a vector")
    parameter = parameters[0]
    expected = hint if isinstance(hint, Function | FunctionHint) else None
    declared, type_ = _parameter_type(checker, parameter, expected)
    public = declared == INFINITY or (expected is not None and expected.public)
    rest = syntax.Function(span, tuple(parameters[1:]), body) if parameters[1:] else body
    origin = hint.origin if isinstance(hint, FunctionHint) and hint.public else None
    origin = origin or (Origin("Fun") if declared == INFINITY else None)
    with checker.nested():
        variable = checker.introduce(parameter.name, type_, public=public, origin=origin)
        inner = checker.infer(rest, expected.result if expected else None)
        if isinstance(expected, Function):
            inner = _fitted(checker, inner, expected.result)
    used = inner.usage[variable]
    allowed = declared if declared is not None or not isinstance(hint, Function) else hint.scale
    if allowed is not None and used > allowed:
        raise _over_budget(parameter, variable, inner, allowed)
    scale = INFINITY if public else used if declared is None else declared
    return Derivation(
        "Fun",
        span,
        Function(scale, type_, inner.type, public, variable, declared is not None),
        inner.usage.without((variable,)),
        terms.Lambda(variable, inner.term),
        (inner,),
        binds=() if public else (variable,),
    )


def _fitted(checker: Checker, body: Derivation, wanted: Type) -> Derivation:
    fitted = checker.coerce(body, wanted)
    return replace(fitted, type=with_names(fitted.type, body.type))


def _parameter_type(
    checker: Checker, parameter: syntax.Parameter, expected: Function | FunctionHint | None
) -> tuple[Amount | None, Type]:
    """The declared sensitivity, if there is one, and the type that the body sees."""
    if parameter.annotation is not None:
        written = resolve(checker, parameter.annotation)
        declared, type_ = (
            types.opened(written) if isinstance(written, types.Box) else (None, written)
        )
    elif expected is not None and expected.parameter is not None:
        declared, type_ = None, expected.parameter
    else:
        name = parameter.name.text
        title = f"nothing here says what type `{name}` has"
        hint = (
            f"write its type, as in `({name}: real)`, or `({name}: bag {{age: int}})` for a table"
        )
        raise refusal("needs-type", title, parameter.span, hint)
    if types.find(type_, types.Discovered):
        title = "the result of `discover` cannot be a parameter"
        hint = "use it where it is bound, or pass its keys, as the bag `keys_of(found)`"
        raise refusal("unsupported-value", title, parameter.span, hint)
    return declared, type_


def _over_budget(
    parameter: syntax.Parameter, variable: Variable, body: Derivation, allowed: Amount
) -> CompileError:
    used = body.usage[variable]
    extent = "has no bound on its sensitivity" if used == INFINITY else f"is {show(used)}-sensitive"
    title = f"the result {extent} in `{variable.name}`, but its type allows {show(allowed)}"
    hint = f"spend less in the marked places, or declare `!{show(used)}`"
    hint = graded_steps.for_budget(body, used) or hint
    error = blame.too_sensitive("over-budget", title, parameter.span, hint, body, variable)
    accounts.offer_for_budget(error, body, variable, allowed)
    return error


def with_names(declared: Type, found: Type) -> Type:
    """A declared type, which names no parameters, with those of the function that it describes."""
    if isinstance(declared, Function) and isinstance(found, Function):
        result = with_names(declared.result, found.result)
        return replace(declared, result=result, variable=found.variable)
    return declared


def apply(
    checker: Checker, callee: Derivation, argument: syntax.Expression | Derivation, span: Span
) -> Derivation:
    """⊸E. The argument is boxed at the function's scale, whether or not it says `!`."""
    callee = conversions.unbox(callee)
    type_ = callee.type
    if not isinstance(type_, Function):
        raise checker.mismatch(callee, "a function", "drop the last argument: this takes no more")
    given = (
        argument if isinstance(argument, Derivation) else checker.infer(argument, type_.parameter)
    )
    scale, inner = types.opened(given.type)
    if (
        isinstance(given.type, types.Box)
        and scale == type_.scale
        and is_subtype(inner, type_.parameter)
    ):
        factor: Amount = ONE
        moves = given.usage.scaled(ratio(ONE, scale))
    else:
        factor, given = type_.scale, checker.coerce(given, type_.parameter)
        moves = given.usage
    usage = rules.application(callee.usage, factor, given.usage)
    term = terms.Apply(callee.term, given.term, span, moves.proved)
    return Derivation("App", span, type_.result, usage, term, (callee, given))
