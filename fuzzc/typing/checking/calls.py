"""Names, static arguments and calls, whether of built-ins, definitions or variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fuzzc.diagnostics import CompileError, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking import (
    auto,
    conversions,
    definitions,
    functions,
    static_arguments,
    vector_forms,
)
from fuzzc.typing.checking.builtin_calls import ANY_MORE, Builtin, Use
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.expected_types import FunctionHint, Hint
from fuzzc.typing.checking.scopes import Meaning, StaticBinding, Template, ValueBinding
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation, known
from fuzzc.typing.wording import misuse, static_hints
from fuzzc.typing.wording.printing import show_static
from fuzzc.typing.wording.spelling import unknown_name

_Argument = tuple[syntax.Expression, Span]
"""An argument, and the call that gives it."""

_Checked = tuple[syntax.Expression | Derivation, Span]


def operation(checker: Checker, expression: syntax.Operation) -> Derivation:
    builtin = checker.language.operators[expression.symbol, len(expression.operands)]
    return builtin.rule(Use(checker, builtin, expression.span, (), expression.operands))


def call(checker: Checker, expression: syntax.Expression, hint: Hint) -> Derivation:
    """`head[statics](a)(b)...`, where any but the head may be missing."""
    head, arguments = _spine(expression)
    name, written = (
        (head.subject, head.arguments) if isinstance(head, syntax.Subscript) else (head, ())
    )
    meaning = _meaning(checker, name) if isinstance(name, syntax.Name) else None
    if isinstance(meaning, Builtin):
        statics = _read(checker, meaning.name, meaning.slots, written, head.span, own=False)
        if len(arguments) < meaning.least_arguments:
            missing, usual = meaning.parameters[len(arguments)]
            if usual is None and not _gives_parameter(hint):
                raise _too_few(meaning, missing, expression.span)
            return _expanded(checker, expression, missing, usual, hint)
        taken = len(arguments if ANY_MORE in dict(meaning.parameters) else meaning.parameters)
        own, arguments = arguments[:taken], arguments[taken:]
        span = own[-1][1] if own else head.span
        now, later = ([given for given, _ in some] for some in (own, arguments))
        found = meaning.rule(Use(checker, meaning, span, statics, now, later, head.span))
        if later and not isinstance(conversions.unbox(found).type, types.Function):
            repair = misuse.for_extra_arguments(meaning.name, meaning.spelling)
            title = f"`{meaning.name}` is given too many arguments"
            raise refusal("type-mismatch", title, later[0].span, repair)
    elif isinstance(meaning, Template):
        slots = meaning.slots or _own_slots(meaning.definition)
        scaled = len(written) == len(slots) + 1 and _is_auto(checker, written[-1])
        given, mine = written[: len(written) - scaled], not meaning.slots
        values = _read(checker, meaning.definition.name.text, slots, given, head.span, own=mine)
        if scaled:
            return _call_with_auto(checker, meaning, values, expression, hint)
        found = _instance(checker, meaning, values, head.span)
    elif isinstance(head, syntax.Subscript):
        found = vector_forms.index(checker, head)
    elif isinstance(meaning, StaticBinding | ValueBinding):
        found = _use(meaning, head.span)
    elif isinstance(head, syntax.Function):
        return _call_in_place(checker, head, arguments)
    else:
        found = checker.infer(head, None if arguments else hint)
    return _applied(checker, found, arguments)


def _applied(checker: Checker, found: Derivation, arguments: Sequence[_Checked]) -> Derivation:
    for argument, span in arguments:
        found = functions.apply(checker, found, argument, span)
    return found


def _spine(expression: syntax.Expression) -> tuple[syntax.Expression, list[_Argument]]:
    arguments: list[_Argument] = []
    while isinstance(expression, syntax.Call):
        arguments += [(argument, expression.span) for argument in reversed(expression.arguments)]
        expression = expression.function
    return expression, arguments[::-1]


def _meaning(checker: Checker, name: syntax.Name) -> Meaning | Builtin:
    found = _find(checker, name)
    if found is not None:
        return found
    if name.text == static_arguments.AUTO:
        builtins = checker.language.builtins.values()
        takers = (
            x.spelling.partition("(")[0] for x in builtins if any(s.takes_auto for s in x.slots)
        )
        hint = (
            f"write a number here: `auto` can be the s of {', '.join(takers)},"
            " or follow all the static arguments of a definition"
        )
        raise refusal("no-auto", "`auto` has no meaning here", name.span, hint)
    provided, own = checker.language.provided, [*checker.locals, *checker.scope.names()]
    variables = {x: y.type for x, y in checker.locals.items() if isinstance(y, ValueBinding)}
    repair = misuse.for_value(name, variables, own, provided)
    raise unknown_name(name, "value", [*own, *provided], repair)


def _find(checker: Checker, name: syntax.Name) -> Meaning | Builtin | None:
    return (
        checker.locals.get(name.text)
        or checker.scope.find(name)
        or checker.language.builtins.get(name.text)
        or checker.language.from_library(checker, name)
    )


def _use(meaning: StaticBinding | ValueBinding, span: Span) -> Derivation:
    if isinstance(meaning, StaticBinding):
        return known(meaning.value, span)
    return Derivation(
        meaning.rule, span, meaning.type, meaning.usage, meaning.term, link=meaning.link
    )


def _own_slots(definition: syntax.Definition) -> list[static_arguments.Slot]:
    return [static_arguments.Slot(x.text, lambda value, _: value) for x in definition.statics]


def _instance(
    checker: Checker, template: Template, values: Sequence[Any], span: Span
) -> Derivation:
    instance = definitions.instantiate(checker, template, values, span)
    if template.slots:
        assert isinstance(instance.term, terms.Reference)
        named = {slot.name: value for slot, value in zip(template.slots, values, strict=True)}
        bounds: tuple[Any, ...] = ((named["lo"], named["hi"]),) if "lo" in named else ()
        if "columns" in named:
            bounds = tuple((lo, hi) for _, lo, hi in named["columns"].values)
        instance = instance._replace(
            term=replace(instance.term, use=terms.LibraryUse(span, bounds))
        )
    return _use(instance, span)


def _is_auto(checker: Checker, argument: syntax.Expression) -> bool:
    named = isinstance(argument, syntax.Name) and argument.text == static_arguments.AUTO
    return named and not _find(checker, syntax.Name(argument.span, static_arguments.AUTO))


def _call_with_auto(
    checker: Checker,
    template: Template,
    values: Sequence[Any],
    expression: syntax.Expression,
    hint: Hint,
) -> Derivation:
    head, arguments = _spine(expression)
    instance = partial(_instance, checker, template, span=head.span)
    *_, private = taken = auto.up_to_private(instance(values), template.definition)
    if len(arguments) < len(taken):
        return _expanded(checker, expression, "x", taken[len(arguments)].parameter, hint)
    argument, span = arguments[at := len(taken) - 1]
    given = checker.infer(argument, private.parameter)
    found = auto.rescaled(checker, template.definition, values, instance, given)
    return _applied(checker, found, [*arguments[:at], (given, span), *arguments[at + 1 :]])


def _read(
    checker: Checker,
    name: str,
    wanted: Sequence[static_arguments.Slot],
    written: Sequence[syntax.Expression],
    span: Span,
    *,
    own: bool,
) -> tuple[Any, ...]:
    """The static arguments, checked, with defaults for those left out."""
    required = [slot.name for slot in wanted if not slot.optional]
    if not len(required) <= len(written) <= len(wanted):
        form = f"{name}[{', '.join(slot.name for slot in wanted)}]" if wanted else name
        title = f"`{name}` is given {len(written)} static argument{'s' * (len(written) != 1)}"
        hint = f"write `{form}`" if own else static_hints.for_arity(name, required, form)
        raise refusal("arity", title, span, hint)
    values = {slot.name: slot.default for slot in wanted}
    for slot, argument in zip(wanted, written, strict=False):
        if slot.takes_auto and _is_auto(checker, argument):
            values[slot.name] = None
        elif slot.written:
            values[slot.name] = slot.written(checker, argument)
        else:
            value = checker.static(argument, "" if own else name, slot.name)
            values[slot.name] = slot.read(value, argument.span)
    ordered = tuple(values.values())
    _require_order(wanted, ordered, span)
    return ordered


def _require_order(
    wanted: Sequence[static_arguments.Slot], values: Sequence[Any], span: Span
) -> None:
    bounds = [value for slot, value in zip(wanted, values, strict=True) if slot.is_bound]
    if bounds and bounds[0] > bounds[1]:
        low, high = map(show_static, bounds)
        title = f"the lower bound {low} is above the upper bound {high}"
        raise refusal("bad-static", title, span, "put the lower bound first")


def _gives_parameter(hint: Hint) -> bool:
    return isinstance(hint, types.Function | FunctionHint) and hint.parameter is not None


def _expanded(
    checker: Checker, expression: syntax.Expression, name: str, usual: types.Type | None, hint: Hint
) -> Derivation:
    """A call that lacks an argument is `fun x => call(..., x)`."""
    span = expression.span
    expected = (
        hint if isinstance(hint, types.Function | FunctionHint) else FunctionHint(None, False)
    )
    if isinstance(expected, FunctionHint) and expected.parameter is None:
        expected = expected._replace(parameter=usual)
    variable = syntax.hidden_name(span, name)
    body = syntax.Call(span, expression, (variable,))
    return functions.function(
        checker, span, [syntax.Parameter(span, variable, None)], body, expected
    )


def _too_few(builtin: Builtin, missing: str, span: Span) -> CompileError:
    title = f"`{builtin.name}` lacks its argument `{missing}`, and nothing here gives its type"
    return refusal("arity", title, span, f"write `{builtin.spelling}`")


def _call_in_place(
    checker: Checker, head: syntax.Function, arguments: list[_Argument]
) -> Derivation:
    """In `(fun x => ...)(a)`, the argument gives the parameter its type."""
    given: list[syntax.Expression | Derivation] = [argument for argument, _ in arguments]
    for i, (parameter, (argument, _)) in enumerate(zip(head.parameters, arguments, strict=False)):
        if parameter.annotation is None:
            given[i] = checker.value(argument)
    hint = None
    for value in reversed(given[: len(head.parameters)]):
        hint = FunctionHint(value.type if isinstance(value, Derivation) else None, False, hint)
    found = checker.infer(head, hint)
    for value, (_, span) in zip(given, arguments, strict=True):
        found = functions.apply(checker, found, value, span)
    return found
