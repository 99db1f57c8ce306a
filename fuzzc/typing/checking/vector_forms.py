"""The forms that build or read a vector: literals, comprehensions, `for` and `v[k]`."""

from __future__ import annotations

from fuzzc.diagnostics import Diagnostic, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.ir.shapes import Keys, KeyShape, Shape, Sort, key_parts_of
from fuzzc.typing.checking import blocks, conversions, folding, static_lists
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.checking.expected_types import Hint
from fuzzc.typing.core import terms
from fuzzc.typing.core.static_keys import Key, as_key, position_in
from fuzzc.typing.metrics import rules, statics, types
from fuzzc.typing.metrics.derivation import Derivation, known
from fuzzc.typing.metrics.statics import StaticList
from fuzzc.typing.metrics.subtyping import common_key
from fuzzc.typing.metrics.types import Distribution, Norm, Type, Vector
from fuzzc.typing.wording import misuse, printing
from fuzzc.typing.wording.printing import show_keys, show_type

PRIMITIVES = frozenset({"vector", "comprehension", "for", "index"})


def literal(checker: Checker, expression: syntax.Vector, hint: Hint) -> Derivation:
    span, written = expression
    constants = [entry.value for entry in written if isinstance(entry, syntax.Constant)]
    atoms: list[Key] = [value for value in constants if value is not None]
    wanted = _item(hint)
    converts = not isinstance(wanted, types.Scalar | None)
    if converts or len(atoms) < len(written):  # a long list of literals needs no derivations
        found = [checker.infer(entry, wanted) for entry in written]
        atoms = [x.static for x in found if not isinstance(x.static, StaticList | None)]
        if converts or len(atoms) < len(written):
            fitted = [checker.coerce(entry, wanted) for entry in found] if wanted else found
            return _vector(checker, fitted, span)
    return known(folding.list_of(atoms, span), span)


def _vector(checker: Checker, found: list[Derivation], span: Span) -> Derivation:
    entries = conversions.unify(found, "the entries", checker.aliases)
    type_ = Vector(Norm.L1, statics.positions(len(entries)), entries[0].type)
    term = terms.Primitive("vector", (), tuple(x.term for x in entries), type_.shape, span)
    usage = rules.tensor(entry.usage for entry in entries)
    return Derivation("Vector", span, type_, usage, term, tuple(entries))


def _item(hint: Hint) -> Type | None:
    return hint.item if isinstance(hint, Vector) else None


def each(checker: Checker, expression: syntax.Each, hint: Hint) -> Derivation:
    span = expression.span
    keys = folding.keys_of(checker.static(expression.keys), expression.keys.span)
    with checker.nested():
        binder = checker.introduce(expression.name, types.key_type(keys.sort), public=True)
        if expression.draws:
            body = blocks.distribution(checker, checker.value(expression.body))
        else:
            body = checker.fit(expression.body, _item(hint))
    function = (terms.Lambda(binder, body.term),)
    if not expression.draws:
        vector = Vector(Norm.MAX, keys, body.type)
        term = terms.Primitive("comprehension", (keys,), function, vector.shape, span)
        return Derivation("Comprehension", span, vector, body.usage, term, (body,))
    assert isinstance(body.type, Distribution)
    kind, n = body.type.kind, len(keys)
    item = plain_data(checker, body.type.item, "the result of `for`", body.span)
    type_ = Distribution(kind, kind.power(body.type.grade, n), Vector(Norm.L1, keys, item))
    term = terms.Primitive("for", (keys,), function, type_.shape, span)
    return Derivation("For", span, type_, kind.repeat(body.usage, n), term, (body,), repeats=n)


def plain_data(checker: Checker, type_: Type, what: str, span: Span, *also_barred: type) -> Type:
    """What is drawn many times over must fit in arrays."""
    part = types.find(type_, types.Function, types.Table, Distribution, *also_barred)
    if part is not None:
        title = f"{what} cannot hold a `{show_type(part, checker.aliases)}`"
        hint = "keep to numbers, strings, booleans, and records, tuples, sums or vectors of them"
        raise refusal("unsupported-value", title, span, hint)
    return type_


def index(checker: Checker, expression: syntax.Subscript) -> Derivation:
    span = expression.span
    vector = checker.value(expression.subject)
    type_ = types.unrounded(vector.type)
    if not isinstance(type_, Vector):
        hint = misuse.for_subscript(type_, expression, checker.language.provided)
        raise checker.mismatch(vector, "a vector", hint)
    written, *more = expression.arguments
    if more and not isinstance(types.key_type(type_.keys.sort), types.Product):
        raise refusal("arity", "a vector takes one key", span, "for a nested one, write v[i][j]")
    key = checker.value(syntax.Tuple(span, True, expression.arguments) if more else written)
    if not is_key(key.type.shape, type_.keys.sort):
        raise checker.mismatch(key, a_key(type_.keys.sort), types.key_type(type_.keys.sort))
    static = static_lists.value_of(key, checker.progress)
    if isinstance(static, StaticList | None):
        warn_of_times(checker, key.type.shape, type_.keys.sort, key.span)
    else:
        position = _position(static, type_.keys, key.span)
        if isinstance(vector.static, StaticList):
            return known(statics.as_sort(vector.static.values[position], vector.static.sort), span)
    term = terms.Primitive("index", (), (vector.term, key.term), type_.item.shape, span)
    usage = vector.usage + rules.unbounded(key.usage)
    return Derivation("Index", span, type_.item, usage, term, (vector, key))


def is_key(given: Shape, wanted: KeyShape) -> bool:
    """A scalar may be looked for among those that it compares with. Fields come in any order."""
    if isinstance(wanted, Sort):
        return given is Sort.NEVER or (
            isinstance(given, Sort) and common_key(given, [wanted]) is not None
        )
    key = as_key(given)
    if key is None or isinstance(key, Sort):
        return False
    mine, theirs = dict(key_parts_of(key)), dict(key_parts_of(wanted))
    return mine.keys() == theirs.keys() and all(is_key(mine[at], theirs[at]) for at in mine)


def warn_of_times(checker: Checker, given: Shape, wanted: KeyShape, span: Span) -> None:
    """For a key that `is_key`: times among dates are rarely meant to match at midnight alone."""
    if (given, wanted) == (Sort.DATETIME, Sort.DATE):
        title = "a `datetime` matches a `date` only at midnight"
        hint = "drop its time of day with `to_date`, or make both of type `datetime`"
        checker.progress.warnings[span] = Diagnostic("time-of-day", title, span, hint)
    elif key := as_key(given):
        for at, part in key_parts_of(key):
            warn_of_times(checker, part, dict(key_parts_of(wanted))[at], span)


def a_key(shape: KeyShape) -> str:
    return f"a key of type `{show_type(types.key_type(shape))}`"


def _position(key: Key, keys: Keys, span: Span) -> int:
    if (position := position_in(keys.values, key)) is not None:
        return position
    title = f"this vector has no key {printing.show_static(key)}"
    raise refusal("bad-keys", title, span, f"use one of its keys: {show_keys(keys)}")
