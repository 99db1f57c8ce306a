"""Checking a `def`: once if it is plain, and at each distinct use if it has `[parameters]`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from fuzzc.diagnostics import CompileError, Label, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.limits import MAX_INSTANCES
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.scopes import Template, ValueBinding
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import CERTAIN, PURE
from fuzzc.typing.metrics.statics import Value, type_of
from fuzzc.typing.metrics.types import Distribution, Function, Type
from fuzzc.typing.wording.printing import show_static

_MOST_LABELS = 10


def check_definition(checker: Checker, definition: syntax.Definition) -> Derivation:
    body = definition.body
    if definition.result is not None:
        body = syntax.Ascription(body.span, body, definition.result)
    found = checker.infer(syntax.Function(definition.span, definition.parameters, body))
    return replace(found, type=_settled(found.type), static=None)


def meaning_of(name: str, derivation: Derivation) -> ValueBinding:
    return ValueBinding(
        "Def", derivation.type, terms.Reference(name, derivation.term), link=derivation
    )


def _settled(type_: Type) -> Type:
    """A definition that only returns is a `Dist`."""
    if isinstance(type_, Function):
        return replace(type_, result=_settled(type_.result))
    if isinstance(type_, Distribution) and type_.kind is CERTAIN:
        return replace(type_, kind=PURE)
    return type_


def instantiate(
    checker: Checker, template: Template, values: Sequence[Value], span: Span
) -> ValueBinding:
    key = tuple((type(value), type_of(value).shape, value) for value in values)
    if key in template.instances:
        return template.instances[key]
    checker.progress.instances += 1
    if checker.progress.instances > MAX_INSTANCES:
        title = f"definitions with [parameters] are used in more than {MAX_INSTANCES:,} ways"
        raise refusal("too-large", title, span, "pass what varies as a `public` parameter")
    definition = template.definition
    given = (*values, *template.implied(values)) if template.implied else values
    statics = {name.text: value for name, value in zip(definition.statics, given, strict=True)}
    try:
        derivation = check_definition(checker.for_item(template.scope, statics), definition)
    except CompileError as error:
        _point_at_use(error, template, values, span)
        raise
    template.instances[key] = meaning_of(definition.name.text, derivation)
    return template.instances[key]


def _point_at_use(
    error: CompileError, template: Template, values: Sequence[Value], span: Span
) -> None:
    """The library's text is not the user's to mend, so an error in it moves to the call."""
    found = error.diagnostic
    use = f"{template.definition.name.text}[{', '.join(map(show_static, values))}]"
    if template.slots:
        error.diagnostic = replace(found, title=f"in `{use}`, {found.title}", span=span, labels=())
    elif len(found.labels) < _MOST_LABELS:
        error.diagnostic = replace(found, labels=(*found.labels, Label(span, f"used as {use}")))
    error.args = (error.diagnostic,)
