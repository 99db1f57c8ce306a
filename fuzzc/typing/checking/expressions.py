"""Which rule checks which expression, and the rules for plain data and for branches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import assert_never

from fuzzc.accounting.amounts import ONE
from fuzzc.diagnostics import Diagnostic, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking import blocks, calls, conversions, functions, vector_forms
from fuzzc.typing.checking.annotations import resolve
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.expected_types import FunctionHint, Hint
from fuzzc.typing.checking.people_types import member
from fuzzc.typing.core import terms
from fuzzc.typing.core.static_keys import Fields
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation, known
from fuzzc.typing.metrics.divergences import CERTAIN
from fuzzc.typing.metrics.statics import StaticList, as_sort
from fuzzc.typing.metrics.types import BOOL, NEVER, UNIT, Type
from fuzzc.typing.metrics.usage import UNUSED
from fuzzc.typing.wording import misuse
from fuzzc.typing.wording.public_values import Origin


def infer(checker: Checker, expression: syntax.Expression, hint: Hint) -> Derivation:
    if not isinstance(expression, syntax.Box | syntax.If | syntax.Case):
        while isinstance(hint, types.Box):
            hint = hint.inner
    match expression:
        case syntax.Constant(span, None):
            return Derivation("Unit", span, UNIT, UNUSED, terms.Literal(None))
        case syntax.Constant(span, value):
            assert value is not None
            return known(value, span)
        case syntax.Name() | syntax.Call() | syntax.Subscript():
            return calls.call(checker, expression, hint)
        case syntax.Operation():
            return calls.operation(checker, expression)
        case syntax.Function(span, parameters, body):
            return functions.function(checker, span, parameters, body, hint)
        case syntax.Do():
            return blocks.block(checker, expression, hint)
        case syntax.Return():
            return _return(checker, expression, hint)
        case syntax.If():
            return _if(checker, expression, hint)
        case syntax.Case():
            return _case(checker, expression, checker.value(expression.subject), hint)
        case syntax.Fallback():
            return _fallback(checker, expression)
        case syntax.Each():
            return vector_forms.each(checker, expression, hint)
        case syntax.Box():
            return _box(checker, expression, hint)
        case syntax.Field():
            return _field(checker, expression)
        case syntax.Ascription():
            return _ascription(checker, expression)
        case syntax.Tuple():
            return _tuple(checker, expression, hint)
        case syntax.Record():
            return _record(checker, expression, hint)
        case syntax.Vector():
            return vector_forms.literal(checker, expression, hint)
        case syntax.Inject():
            return _inject(checker, expression, hint)
    assert_never(expression)


def _return(checker: Checker, expression: syntax.Return, hint: Hint) -> Derivation:
    value = checker.fit(
        expression.value, hint.item if isinstance(hint, types.Distribution) else None
    )
    certain = types.Distribution(CERTAIN, (), value.type)
    usage = rules.unbounded(value.usage)
    return Derivation("Return", expression.span, certain, usage, terms.Return(value.term), (value,))


def _box(checker: Checker, expression: syntax.Box, hint: Hint) -> Derivation:
    if isinstance(hint, types.Box):
        boxed = conversions.box(checker.check(expression.value, hint.inner), hint.scale)
    else:
        value = checker.infer(expression.value, hint)
        boxed = conversions.box(value, ONE)
        if value.type == BOOL:
            title = "`!` makes a box, and leaves this condition as it is"
            repair = "write `not` to negate it, or drop the `!`"
            warning = Diagnostic("boxed-condition", title, expression.span, repair)
            checker.progress.warnings[expression.span] = warning
    return replace(boxed, span=expression.span)


def _ascription(checker: Checker, expression: syntax.Ascription) -> Derivation:
    declared = resolve(checker, expression.annotation)
    found = checker.infer(expression.value, declared)
    value = checker.coerce(found, declared)
    static = found.static
    if isinstance(declared, types.Scalar) and not isinstance(static, StaticList | None):
        return known(as_sort(static, declared.sort), expression.span)
    named = functions.with_names(declared, found.type)
    return Derivation("Ascribe", expression.span, named, value.usage, value.term, (value,))


def _tuple(checker: Checker, expression: syntax.Tuple, hint: Hint) -> Derivation:
    span, tensor, written = expression
    wanted: Sequence[Type | None] = [None] * len(written)
    if isinstance(hint, types.Product) and len(hint.parts) == len(written):
        wanted = hint.parts
    parts = [checker.fit(part, type_) for part, type_ in zip(written, wanted, strict=True)]
    return Derivation(
        "Tensor" if tensor else "With",
        span,
        types.Product(tensor, tuple(part.type for part in parts)),
        (rules.tensor if tensor else rules.shared)(part.usage for part in parts),
        terms.Tuple(tuple(part.term for part in parts)),
        tuple(parts),
    )


def _record(checker: Checker, expression: syntax.Record, hint: Hint) -> Derivation:
    wanted = hint.fields if isinstance(hint, types.Record) else {}
    parts = {x.text: checker.fit(part, wanted.get(x.text)) for x, part in expression.fields}
    if expression.base is not None:
        return _extended(checker, checker.value(expression.base), parts, expression.span)
    return Derivation(
        "Record",
        expression.span,
        types.Record({name: part.type for name, part in parts.items()}),
        rules.shared(part.usage for part in parts.values()),
        terms.Record(tuple((name, part.term) for name, part in parts.items())),
        tuple(parts.values()),
    )


def _extended(
    checker: Checker, base: Derivation, parts: dict[str, Derivation], span: Span
) -> Derivation:
    """`{...r, x = e}` is `let r = r in {a = r.a, b = r.b, x = e}`."""
    if not isinstance(base.type, types.Record):
        raise checker.mismatch(base, "a record", "put a record after `...`, such as the row")
    whole, premises = terms.Binder("record"), (base, *parts.values())
    kept = {name: terms.Project(terms.Variable(whole), name) for name in base.type.fields}
    fields = {**kept, **{name: part.term for name, part in parts.items()}}
    return Derivation(
        "Record",
        span,
        types.Record({**base.type.fields, **{name: part.type for name, part in parts.items()}}),
        rules.shared(premise.usage for premise in premises),
        terms.Do((terms.Let(whole, base.term),), terms.Record(tuple(fields.items()))),
        premises,
    )


def _field(checker: Checker, expression: syntax.Field) -> Derivation:
    record, label = checker.value(expression.subject), expression.label
    if isinstance(record.type, types.Table) and record.type.members:
        return member(record, record.type, expression)
    if not isinstance(record.type, types.Record):
        hint = misuse.for_field(record.type, expression, checker.language.provided)
        raise checker.mismatch(record, "a record", hint)
    fields = record.type.fields
    if label.text not in fields:
        hint = misuse.for_field(record.type, expression, checker.language.provided)
        raise refusal("unknown-name", f"this record has no field `{label.text}`", label.span, hint)
    if isinstance(record.static, Fields):
        return known(record.static[label.text], expression.span)
    term = terms.Project(record.term, label.text)
    return Derivation("Field", expression.span, fields[label.text], record.usage, term, (record,))


def _inject(checker: Checker, expression: syntax.Inject, hint: Hint) -> Derivation:
    span, left, written = expression
    sides: list[Type] = [hint.left, hint.right] if isinstance(hint, types.Sum) else [NEVER, NEVER]
    value = checker.fit(written, sides[not left] if isinstance(hint, types.Sum) else None)
    sides[not left] = value.type
    term = terms.Inject(left, value.term)
    return Derivation(
        "Inl" if left else "Inr", span, types.Sum(*sides), value.usage, term, (value,)
    )


def _branch(checker: Checker, expression: syntax.Expression, hint: Hint) -> Derivation:
    """Rounding and grading wait for the whole conditional, where they cost least."""
    if isinstance(hint, types.Ceil | types.Distribution | FunctionHint | None):
        return checker.infer(expression, hint)
    return checker.check(expression, hint)


def _if(checker: Checker, expression: syntax.If, hint: Hint) -> Derivation:
    span = expression.span
    condition = checker.value(expression.condition)
    if condition.type not in (BOOL, NEVER):
        raise checker.mismatch(condition, "`bool`", BOOL)
    branches = [_branch(checker, branch, hint) for branch in expression[2:]]
    then, otherwise = conversions.unify(branches, "the branches", checker.aliases)
    if isinstance(then.type, types.Scalar) and isinstance(condition.static, bool):
        chosen, other = (branches[side].static for side in (not condition.static, condition.static))
        if not isinstance(chosen, StaticList | None) and other is not None:
            return known(as_sort(chosen, then.type.sort), span)
    usage = rules.tested(condition.usage) + rules.shared((then.usage, otherwise.usage))
    term = terms.If(condition.term, then.term, otherwise.term)
    return Derivation("If", span, then.type, usage, term, (condition, then, otherwise))


def _case(checker: Checker, expression: syntax.Case, subject: Derivation, hint: Hint) -> Derivation:
    if not isinstance(subject.type, types.Sum):
        raise checker.mismatch(
            subject, "a sum or an optional value", "use `if` to choose by a condition"
        )
    variables, branches, origin = [], [], Origin("Case", subject)
    for name, payload, body in (
        (expression.left_name, subject.type.left, expression.left),
        (expression.right_name, subject.type.right, expression.right),
    ):
        with checker.nested():
            variable = checker.introduce(name, payload, public=not subject.usage, origin=origin)
            branches.append(_branch(checker, body, hint))
        variables.append(variable)
    left, right = conversions.unify(branches, "the branches", checker.aliases)
    either = rules.shared((left.usage, right.usage))
    usage = subject.usage.scaled(rules.pattern_scale(either, variables)) + either.without(variables)
    sides = terms.Lambda(variables[0], left.term), terms.Lambda(variables[1], right.term)
    term = terms.Case(subject.term, *sides, subject.usage.proved)
    premises = subject, left, right
    return Derivation(
        "Case", expression.span, left.type, usage, term, premises, binds=tuple(variables)
    )


def _fallback(checker: Checker, expression: syntax.Fallback) -> Derivation:
    """`a ?? b` is `case a of inl x => x | inr y => b`."""
    span, written, default = expression
    value = checker.value(written)
    if not isinstance(value.type, types.Sum) or value.type.right not in (UNIT, NEVER):
        raise checker.mismatch(value, "an optional value", "it is never missing, so drop the `??`")
    given, missing = syntax.hidden_name(written.span, "value"), syntax.hidden_name(span, "missing")
    return _case(checker, syntax.Case(span, written, given, given, missing, default), value, None)
