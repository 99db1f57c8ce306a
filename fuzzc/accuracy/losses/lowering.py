"""An export lowered a second time, to a procedure that makes notes and whose result is 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from fuzzc.accuracy.losses.masks import Observer
from fuzzc.accuracy.losses.notes import Notes, Topic
from fuzzc.diagnostics import Span
from fuzzc.ir.nodes import Node
from fuzzc.ir.procedure import Procedure
from fuzzc.ir.shapes import DistShape, Sort, TupleShape
from fuzzc.lowering import scalars, values
from fuzzc.lowering.boundary import Inputs
from fuzzc.lowering.distances import Distances
from fuzzc.lowering.evaluate import Evaluator
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.primitives.calls import Call
from fuzzc.lowering.program import evaluated, scheduled
from fuzzc.lowering.values import Distribution, Function, Parts, Value, expect
from fuzzc.typing.core import terms

_GIVEN_BOUNDS = ("noisy_sum", "noisy_mean")
"""The library's functions of a table and two bounds. Those that find bounds end in these."""


def counting(export: terms.Export) -> tuple[Procedure, Sequence[Topic]]:
    """The procedure, and what its notes are about. It checks no arguments, and is not verified."""
    graph = Graph(export.span)
    inputs, notes = Inputs(graph), Notes(graph)
    evaluated(_Watching(graph, notes), inputs, export)
    graph.checks.clear()
    return scheduled(replace(export, result=Sort.INT), graph, inputs, notes.tied()), notes.topics


class _Context(NamedTuple):
    """The conditions of the branches around a term, and the call of the library that it is in."""

    guards: tuple[Node, ...] = ()
    library: Span | None = None


_Entering = Callable[[_Context], _Context]


class _Watching(Evaluator):
    """Functions and distributions run later than they are made, so each keeps its context."""

    def __init__(self, graph: Graph, notes: Notes) -> None:
        super().__init__(graph)
        self._notes = notes
        self._context = _Context()

    def _branch(self, test: Node, holds: bool, evaluate: Callable[[], Value]) -> Value:
        guard = test if holds else scalars.negation(self._graph, test)
        return self._inside(lambda now: now._replace(guards=(*now.guards, guard)), evaluate)

    def _definition(self, term: terms.Reference) -> Value:
        """The library's own clips are its business. What counts is the bounds that it is given."""
        value, use = super()._definition(term), term.use
        head = use.head if use else self._context.library
        if head is None:
            return value
        if use and use.bounds:
            bounds = [tuple(map(self._graph.constant, pair)) for pair in use.bounds]
            value = _after(value, 1, lambda table: self._observer(head).clipped(table, *bounds))
        elif term.name in _GIVEN_BOUNDS:
            value = _after(value, 3, lambda *given: self._between(head, *given))
        return self._kept(lambda now: now._replace(library=head), value)

    def _between(self, head: Span, table: Value, *given: Value) -> None:
        ends = [expect(Node, end) for end in given]
        bounds = (scalars.arithmetic(self._graph, x, ends, Sort.REAL) for x in ("min", "max"))
        self._observer(head).clipped(table, tuple(bounds))

    def _primitive(self, term: terms.Primitive, call: Call) -> Value:
        context = self._context
        arguments = (
            self._kept(lambda _: context, x) if isinstance(x, Function) else x
            for x in call.arguments
        )
        call = replace(call, arguments=tuple(arguments))
        if call.name == "loop":
            return self._loop(term, call)
        if context.library or term.head is None:
            return super()._primitive(term, call)
        if call.name == "flat_map":
            call = replace(call, arguments=(call.arguments[0], self._once(call.arguments[1])))
        observer = self._observer(term.head)
        result = super()._primitive(term, replace(call, watch=observer))
        observer.after(call, result)
        return result

    def _loop(self, term: terms.Primitive, call: Call) -> Value:
        """Only what the state needs is done at each step, so the state gains a part that does."""
        graph, (first, step) = self._graph, call.arguments

        def noted(state: Value, moves: Distances) -> Value:
            following = values.draw(values.call(step, expect(Parts, state).parts[0], moves))
            both = Parts({0: following, 1: self._notes.tied(graph.loops[-1])})
            return Distribution(lambda: both)

        shape = DistShape(TupleShape((expect(DistShape, call.shape).item, Sort.INT)))
        arguments = Parts({0: first, 1: graph.constant(0)}), Function(noted)
        looped = super()._primitive(term, replace(call, arguments=arguments, shape=shape))

        def draw() -> Value:
            final, notes = expect(Parts, values.draw(looped)).parts.values()
            self._notes.keep(expect(Node, notes))
            return final

        return Distribution(draw)

    def _once(self, function: Value) -> Function:
        """The observer asks again what each row gives, and what is inside must not count twice."""
        given: dict[object, tuple[Value, Value]] = {}

        def call(row: Value, moves: Distances) -> Value:
            place = id(row), *self._graph.open_rows
            if place not in given:
                given[place] = row, values.call(function, row, moves)
            return given[place][1]

        return Function(call)

    def _observer(self, head: Span) -> Observer:
        return Observer(self._graph, self._notes, head, self._context.guards)

    def _inside(self, entering: _Entering, evaluate: Callable[[], Value]) -> Value:
        outer, self._context = self._context, entering(self._context)
        value = evaluate()
        self._context = outer
        return self._kept(entering, value)

    def _kept(self, entering: _Entering, value: Value) -> Value:
        match value:
            case Function(call):
                return replace(value, call=lambda *x: self._inside(entering, lambda: call(*x)))
            case Distribution(draw):
                return Distribution(lambda: self._inside(entering, draw))
        return value


def _after(function: Value, count: int, tell: Callable[..., None], *given: Value) -> Value:
    """The same function, which calls `tell` with its arguments once it has so many."""
    if len(given) == count:
        tell(*given)
        return function
    return Function(
        lambda x, moves: _after(values.call(function, x, moves), count, tell, *given, x)
    )
