"""A run of `let` and `bind`: names are introduced going down, and costs are settled coming up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, ONE, Amount, ratio, show
from fuzzc.frontend import syntax
from fuzzc.typing.checking import conversions
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.expected_types import Hint
from fuzzc.typing.checking.scopes import StaticBinding, ValueBinding
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import CERTAIN, Divergence
from fuzzc.typing.metrics.types import Distribution, Type
from fuzzc.typing.metrics.usage import UNUSED, Usage, Variable
from fuzzc.typing.wording.public_values import Origin


class _OpenStep(NamedTuple):
    """A step whose names are in scope. A pattern's `variables` stand inside a box of `scale`."""

    rule: str
    written: syntax.Step
    value: Derivation
    bindings: list[terms.Let | terms.Bind]
    variables: tuple[Variable, ...] = ()
    scale: Amount = ONE


def block(checker: Checker, expression: syntax.Do, hint: Hint) -> Derivation:
    steps: list[_OpenStep] = []
    last: syntax.Expression = expression
    with checker.nested():
        while isinstance(last, syntax.Do):
            steps += filter(None, [_enter(checker, step) for step in last.steps])
            last = last.result
        result = checker.infer(last, hint)
    if not steps:
        return result
    kind, type_ = CERTAIN, result.type
    if any(step.written.draws for step in steps):
        result = distribution(checker, conversions.unbox(result))
        kind = conversions.common_kind([*(s.value for s in steps if s.written.draws), result])
        steps = [_into_kind(step, kind) for step in steps]
        result = conversions.into_kind(result, kind)
        type_ = _composed([*(step.value for step in steps if step.written.draws), result])
    usage, premises = result.usage, [result]
    for step in reversed(steps):
        premise, usage = _settle(step, usage, kind)
        checker.progress.spend_on(usage, step.written.span)
        premises.append(premise)
    term = terms.Do(tuple(term for step in steps for term in step.bindings), result.term)
    return Derivation("Block", expression.span, type_, usage, term, tuple(reversed(premises)))


def distribution(checker: Checker, found: Derivation) -> Derivation:
    if not isinstance(found.type, Distribution):
        hint = "add noise, or use `let` to name a plain value and `return` to end with one"
        function = isinstance(found.type, types.Function)
        raise checker.mismatch(found, "a distribution", types.REAL if function else hint)
    return found


def _into_kind(step: _OpenStep, kind: Divergence) -> _OpenStep:
    if not step.written.draws:
        return step
    return step._replace(value=conversions.into_kind(step.value, kind))


def _composed(draws: list[Derivation]) -> Distribution:
    found = [draw.type for draw in draws if isinstance(draw.type, Distribution)]
    last = found[-1]
    return replace(last, grade=reduce(last.kind.compose, (each.grade for each in found)))


def _settle(step: _OpenStep, rest: Usage, kind: Divergence) -> tuple[Derivation, Usage]:
    """The step's own judgment, and the usage of the block from this step on."""
    value, notes = step.value, []
    if step.rule == "Let":
        own, usage = UNUSED, rest
    elif step.rule == "Bind":
        own, usage = value.usage, kind.bind(value.usage, rest)
    else:
        r = rules.pattern_scale(rest, step.variables, step.scale)
        own = value.usage.scaled(r)
        usage = own + rest.without(step.variables)
        notes += [f"the use made of the parts scales usage by {show(r)}"] * (bool(own) and r != 1)
    node = Derivation(
        step.rule,
        step.written.span,
        value.type,
        own,
        value.term,
        (value,),
        tuple(notes),
        binds=step.variables,
    )
    return node, usage


def _enter(checker: Checker, step: syntax.Step) -> _OpenStep | None:
    """Bring a step's names into scope. A static `let` leaves nothing behind."""
    value = checker.infer(step.value)
    if step.draws:
        return _bind(checker, step, distribution(checker, conversions.unbox(value)))
    if step.unboxes:
        return _let_box(checker, step, value)
    if step.names[1:]:
        return _let_tuple(checker, step, conversions.unbox(value))
    if value.static is not None:
        checker.define(step.names[0], StaticBinding(value.static))
        return None
    binder = _alias(checker, step.names[0], value.type, value)
    return _OpenStep("Let", step, value, [terms.Let(binder, value.term)])


def _alias(checker: Checker, name: syntax.Name, type_: Type, value: Derivation) -> terms.Binder:
    """Each use of the name will have the value's usage."""
    binder = terms.Binder(name.text)
    checker.define(name, ValueBinding("Let-Var", type_, terms.Variable(binder), value.usage, value))
    return binder


def _bind(checker: Checker, step: syntax.Step, value: Derivation) -> _OpenStep:
    assert isinstance(value.type, Distribution)
    drawn = conversions.retyped("Bind", value, value.type, value.usage)
    item, origin = value.type.item, Origin("Bind", drawn)
    if step.names[1:]:
        parts = _parts(checker, step, replace(value, type=item)).parts
        named = zip(step.names, parts, strict=True)
        whole, lets = _projected(
            [checker.introduce(x, t, public=True, origin=origin) for x, t in named]
        )
        return _OpenStep("Bind", step, value, [terms.Bind(whole, value.term), *lets])
    type_ = types.opened(item)[1] if step.unboxes else item
    binder = checker.introduce(step.names[0], type_, public=True, origin=origin)
    return _OpenStep("Bind", step, value, [terms.Bind(binder, value.term)])


def _let_box(checker: Checker, step: syntax.Step, value: Derivation) -> _OpenStep:
    scale, inner = types.opened(value.type)
    public = not value.usage or scale == INFINITY
    variable = checker.introduce(step.names[0], inner, public=public, origin=Origin("Let", value))
    let = terms.Let(variable, value.term, value.usage.scaled(ratio(ONE, scale)).proved)
    return _OpenStep("Let-Box", step, value, [let], (variable,), scale)


def _let_tuple(checker: Checker, step: syntax.Step, value: Derivation) -> _OpenStep:
    """The parts of a tensor share one cost. Each part of a with-pair pays in full, like `fst`."""
    product = _parts(checker, step, value)
    named = list(zip(step.names, product.parts, strict=True))
    if not product.tensor:
        whole, lets = _projected([_alias(checker, x, part, value) for x, part in named])
        return _OpenStep("Let", step, value, [terms.Let(whole, value.term), *lets])
    public, origin = not value.usage, Origin("Let", value)
    variables = tuple(checker.introduce(x, part, public=public, origin=origin) for x, part in named)
    whole, lets = _projected(variables)
    lets = [replace(let, moves=value.usage.proved, splits=True) for let in lets]
    return _OpenStep("Let-Tensor", step, value, [terms.Let(whole, value.term), *lets], variables)


def _parts(checker: Checker, step: syntax.Step, value: Derivation) -> types.Product:
    if not isinstance(value.type, types.Product) or len(value.type.parts) != len(step.names):
        wanted = f"a tuple of {len(step.names)} parts"
        raise checker.mismatch(value, wanted, "give the pattern one name for each part")
    return value.type


def _projected(binders: Sequence[terms.Binder]) -> tuple[terms.Binder, list[terms.Let]]:
    whole = terms.Binder("_".join(binder.name for binder in binders[:3]))
    lets = [terms.Let(x, terms.Project(terms.Variable(whole), i)) for i, x in enumerate(binders)]
    return whole, lets
