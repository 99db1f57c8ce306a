"""An evaluator that keeps track of the origin of what it makes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from fuzzc.diagnostics import Span
from fuzzc.lowering.evaluate import Evaluator
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.origins import Origin
from fuzzc.lowering.values import Distribution, Value
from fuzzc.typing.core import terms


class Tracing(Evaluator):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._bound_to: dict[terms.Term, str] = {}
        self._traced: dict[Distribution, Distribution] = {}
        """Branches that are the same distribution draw once, so equal ones must stay the same."""

    def _value(self, term: terms.Term, scope: Any) -> Value:
        if isinstance(term, terms.Literal | terms.Variable | terms.Lambda):
            return super()._value(term, scope)
        origins = self._graph.origins
        outer, origins.now = origins.now, self._entering(term, origins.now)
        value = super()._value(term, scope)
        if isinstance(value, Distribution) and value not in self._traced:
            self._traced[value] = traced = replace(value, draw=origins.kept(value.draw))
            self._traced[traced] = traced
        origins.now = outer
        return self._traced[value] if isinstance(value, Distribution) else value

    def _entering(self, term: terms.Term, origin: Origin) -> Origin:
        if term in self._bound_to:
            origin = origin.binding(self._bound_to[term])
        match term:
            case terms.Do(steps):
                for step in steps:
                    bound = step.value if isinstance(step, terms.Let) else step.distribution
                    self._bound_to[bound] = step.binder.name
            case terms.Record(fields):
                self._bound_to |= {value: name for name, value in fields}
            case terms.Apply(_, terms.Project(_, str(field))):
                origin = origin.binding(field)
            case terms.Apply(_, terms.Variable(binder)):
                origin = origin.calling(binder.name)
        span = _span_of(term)
        return origin.at(span) if span else origin


def _span_of(term: terms.Term) -> Span | None:
    """In a pipe, a call starts far before the name of its function."""
    match term:
        case terms.Primitive():
            return term.head or term.span
        case terms.Apply(terms.Reference(use=use)) if use:
            return use.head
        case terms.Apply(terms.Apply() as inner):
            return _span_of(inner)
        case terms.Apply():
            return term.span
        case terms.If(subject) | terms.Case(subject):
            return _span_of(subject)
    return None
