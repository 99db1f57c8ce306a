"""Working out a list, a tuple or a record while checking, where a static value is required.

Anywhere else a comprehension, a tuple and a record are ordinary values, in machine arithmetic. So
this runs on the finished term, and only when it is asked to.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fuzzc.diagnostics import Span
from fuzzc.frontend.literals import composed
from fuzzc.ir.key_values import Listing
from fuzzc.ir.shapes import Keys, Sort, VectorShape
from fuzzc.typing.checking import folding
from fuzzc.typing.core import terms
from fuzzc.typing.core.static_keys import Fields, as_key, position_in
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.statics import Value, as_sort

if TYPE_CHECKING:
    from fuzzc.typing.checking.checker import Progress

_TERMS_A_STEP = 4

_Scope = Mapping[terms.Binder, Any]


class _NotStaticError(Exception):
    """The term needs something that is known only when the program runs."""


class _StaticVector(NamedTuple):
    keys: Listing
    entries: Sequence[Any]


def value_of(given: Derivation, progress: Progress) -> Value | None:
    """The value of an expression, if it is static or is made of static keys."""
    whole = given.type.shape
    shape = as_key(whole.item if isinstance(whole, VectorShape) else whole)
    if given.static is not None or given.usage or shape is None or isinstance(whole, Sort):
        return given.static
    try:
        value = _ConstantEvaluator(given, progress).value(given.term, {})
    except _NotStaticError:
        return None
    if not isinstance(value, _StaticVector):
        return as_sort(value, shape)
    progress.spend(len(value.entries) // _TERMS_A_STEP, given.span)
    return folding.list_of([as_sort(entry, shape) for entry in value.entries], given.span)


class _ConstantEvaluator:
    def __init__(self, given: Derivation, progress: Progress) -> None:
        self._progress, self._span, self._terms = progress, given.span, 0
        self._lets = {
            node.term.binder: node.link.term
            for node in given.walk()
            if isinstance(node.term, terms.Variable) and node.link and node.link.type is node.type
        }
        """What each name from a `let` outside the expression stands for."""

    def value(self, term: terms.Term, scope: _Scope) -> Any:
        self._terms += 1
        self._progress.spend(self._terms % _TERMS_A_STEP == 0, self._span)
        self._progress.descend(self._span)
        try:
            return self._value(term, scope)
        finally:
            self._progress.depth -= 1

    def _value(self, term: terms.Term, scope: _Scope) -> Any:
        match term:
            case terms.Literal(value) if value is not None:
                return value
            case terms.KeyVector(values):
                return _StaticVector(range(len(values)), values)
            case terms.Variable(binder) if binder in scope:
                return scope[binder]
            case terms.Variable(binder) if binder in self._lets:
                return self.value(self._lets[binder], {})
            case terms.Reference(_, body):
                return self.value(body, {})
            case terms.Lambda(parameter, body):
                return lambda argument: self.value(body, {**scope, parameter: argument})
            case terms.Apply(function, argument):
                return self.value(function, scope)(self.value(argument, scope))
            case terms.Do(steps, result):
                inner = dict(scope)
                for step in steps:
                    if not isinstance(step, terms.Let):
                        raise _NotStaticError
                    inner[step.binder] = self.value(step.value, inner)
                return self.value(result, inner)
            case terms.Tuple(parts):
                return tuple(self.value(part, scope) for part in parts)
            case terms.Record(fields):
                return Fields((name, self.value(part, scope)) for name, part in fields)
            case terms.Project(whole, part):
                return self.value(whole, scope)[part]
            case terms.If(condition, then, otherwise):
                return self.value(then if self.value(condition, scope) else otherwise, scope)
            case terms.Primitive(arguments=arguments):
                return self._primitive(term, [self.value(x, scope) for x in arguments])
        raise _NotStaticError

    def _primitive(self, term: terms.Primitive, given: list[Any]) -> Any:
        size = len(term.shape.keys) if isinstance(term.shape, VectorShape) else 0
        if term.name != "index":
            self._progress.spend(size // _TERMS_A_STEP, self._span)
        match term.name, term.statics, given:
            case "vector", _, _:
                return _StaticVector(range(len(given)), given)
            case "comprehension", [Keys(sort, keys)], [body]:
                return _StaticVector(keys, [body(as_sort(key, sort)) for key in keys])
            case "map_vector", _, [_StaticVector(keys, entries), body]:
                return _StaticVector(keys, list(map(body, entries)))
            case "index", _, [_StaticVector(keys, entries), key]:
                return entries[position_in(keys, key) or 0]
            case "concat", _, [first, second]:
                return composed(first + second, self._span)
            case "to_str", _, [int() | str() as shown] if not isinstance(shown, bool):
                return str(shown)
        if term.name not in folding.FOLDS:
            raise _NotStaticError
        if not isinstance(term.shape, VectorShape):
            return _folded(term, given, self._span)
        columns = [x.entries if isinstance(x, _StaticVector) else [x] * size for x in given]
        entries = [_folded(term, row, self._span) for row in zip(*columns, strict=True)]
        return _StaticVector(term.shape.keys.values, entries)


def _folded(term: terms.Primitive, operands: Sequence[Any], span: Span) -> Any:
    """Only `clip` has static arguments, of which None is no bound."""
    ends = zip(term.statics, (-math.inf, math.inf), strict=False)
    bounds: list[Any] = [end if bound is None else bound for bound, end in ends]
    sort = term.shape.item if isinstance(term.shape, VectorShape) else term.shape
    assert isinstance(sort, Sort)
    return as_sort(folding.fold(term.name, [*operands, *bounds], span), sort)
