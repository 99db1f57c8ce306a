"""Partial evaluation: running a core term at compile time, so that only array work is left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import count
from typing import assert_never

from fuzzc.ir.nodes import Node
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.lowering import claims, values
from fuzzc.lowering.distances import Distances, Tensor, combined
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.key_names import fields_read
from fuzzc.lowering.keys import key_at
from fuzzc.lowering.primitives import LOWERINGS
from fuzzc.lowering.primitives.calls import Call
from fuzzc.lowering.values import UNIT, Choice, Distribution, Function, Parts, Value, expect
from fuzzc.typing.core import terms


@dataclass(frozen=True)
class _Scope:
    """The variables of one call or block."""

    bound: dict[terms.Binder, Value]
    outer: _Scope | None
    moves: dict[terms.Binder, Distances]
    tensors: dict[terms.Binder, Tensor] = field(default_factory=dict)

    def __getitem__(self, binder: terms.Binder) -> Value:
        return self._of(binder).bound[binder]

    def distances(self, sensitivities: terms.Sensitivities) -> Distances:
        """How far a term with these sensitivities moves."""
        amounts = sensitivities.items()
        return combined((r, self._of(x).moves[x]) for x, r in amounts)

    def _of(self, binder: terms.Binder) -> _Scope:
        scope = self
        while binder not in scope.bound:
            assert scope.outer is not None, f"unbound variable {binder.name}"
            scope = scope.outer
        return scope


class Evaluator:
    """`accuracy` overrides `_definition`, `_primitive` and `_branch`, to watch rows being lost."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._serials = count()
        self._definitions: dict[terms.Term, Value] = {}

    def closed(self, term: terms.Term) -> Value:
        if term not in self._definitions:
            self._definitions[term] = self._value(term, _Scope({}, None, {}))
        return self._definitions[term]

    def _value(self, term: terms.Term, scope: _Scope) -> Value:
        graph = self._graph
        graph.step()
        match term:
            case terms.Literal(value):
                return UNIT if value is None else graph.constant(value)
            case terms.KeyVector():
                return self._listed(term)
            case terms.Variable(binder):
                return scope[binder]
            case terms.Reference():
                return self._definition(term)
            case terms.Lambda(parameter, body):

                def applied(value: Value, moves: Distances) -> Value:
                    self._hint(value, parameter.name)
                    return self._value(body, _Scope({parameter: value}, scope, {parameter: moves}))

                return Function(applied, parameter.name, fields_read(term))
            case terms.Apply(function, argument, moves=proved):
                callee, given = self._value(function, scope), self._value(argument, scope)
                called = values.call(callee, given, scope.distances(proved))
                self._hint(called, _name_of(function))
                return called
            case terms.Do(steps):
                if any(isinstance(step, terms.Bind) for step in steps):
                    return Distribution(lambda: self._block(term, _Scope({}, scope, {}), True))
                return self._block(term, _Scope({}, scope, {}), False)
            case terms.Return(returned):
                result = self._value(returned, scope)
                return Distribution(lambda: result)
            case terms.Tuple(parts):
                return Parts({at: self._value(part, scope) for at, part in enumerate(parts)})
            case terms.Record(fields):
                return Parts({name: self._value(field, scope) for name, field in fields})
            case terms.Project(whole, part):
                return expect(Parts, self._value(whole, scope)).parts[part]
            case terms.Inject(left, injected):
                inside = self._value(injected, scope)
                sides = (inside, None) if left else (None, inside)
                return Choice(graph.constant(left), *sides)
            case terms.Case():
                return self._case(term, scope)
            case terms.If(condition, then, otherwise):
                test = expect(Node, self._value(condition, scope))
                if test.constant is not None:
                    return self._value(then if test.constant else otherwise, scope)
                branches = [
                    self._branch(test, holds, partial(self._value, branch, scope))
                    for holds, branch in ((True, then), (False, otherwise))
                ]
                return values.select(graph, test, *branches)
            case terms.Primitive(name, statics, arguments, shape, span):
                operands = tuple(self._value(argument, scope) for argument in arguments)
                if span.source is graph.span.source:
                    graph.span = span
                moves = partial(scope.distances, term.moves)
                call = Call(graph, name, statics, operands, shape, span, moves)
                return self._with_claim(term, self._primitive(term, call), scope)
            case _:
                assert_never(term)

    def _with_claim(self, term: terms.Primitive, value: Value, scope: _Scope) -> Value:
        moves = partial(scope.distances, term.moves)
        if term.name == "account" and term.grade:
            variables = [scope[variable] for variable in term.moves]
            return claims.accounted(self._graph, value, term.grade, moves, variables)
        return claims.claimed(self._graph, value, term.grade, moves) if term.grade else value

    def _definition(self, term: terms.Reference) -> Value:
        return self.closed(term.body)

    def _primitive(self, term: terms.Primitive, call: Call) -> Value:
        return LOWERINGS[term.name](call)

    def _branch(self, test: Node, holds: bool, evaluate: Callable[[], Value]) -> Value:
        """A value that matters only where `test` is `holds`."""
        return evaluate()

    def _hint(self, value: Value, name: str | None) -> None:
        """An argument may be called after its parameter, and a result after its function."""
        if isinstance(value, Node) and name:
            self._graph.hints.setdefault(value, name)

    def _listed(self, term: terms.KeyVector) -> Value:
        listed = Keys(term.sort, term.values)
        return values.tabulate(
            self._graph,
            Keys(Sort.INT, range(len(listed))),
            lambda at: key_at(self._graph, listed, at),
        )

    def _block(self, block: terms.Do, scope: _Scope, draws: bool, start: int = 0) -> Value:
        """The value of the steps from `start` on or, if the block `draws`, a draw from it."""
        graph, tensors = self._graph, list[list[Value]]()
        for at in range(start, len(block.steps)):
            if isinstance(step := block.steps[at], terms.Let):
                value = self._value(step.value, scope)
                scope.moves[step.binder] = self._moves(step, scope)
            else:
                value = values.draw(self._value(step.distribution, scope))
            scope.bound[step.binder] = values.name(graph, value, step.binder.name)
            if not (parts := _tensor_ending_at(step, scope)):
                continue
            if not draws:
                tensors.append(parts)
            elif graph.recorder.cases is not None:
                rest = partial(self._block, block, scope, draws, at + 1)
                return claims.drawn_in_cases(graph, parts, rest)
        result = self._value(block.result, scope)
        for parts in reversed(tensors):
            result = claims.in_cases(graph, parts, result)
        return values.draw(result) if draws else result

    def _moves(self, let: terms.Let, scope: _Scope) -> Distances:
        if not let.splits:
            return scope.distances(let.moves)
        part = expect(terms.Project, let.value)
        whole = expect(terms.Variable, part.value).binder
        if whole not in scope.tensors:
            scope.tensors[whole] = Tensor(scope.distances(let.moves), next(self._serials))
        return {(scope.tensors[whole], part.part): Fraction(1)}

    def _case(self, case: terms.Case, scope: _Scope) -> Value:
        choice = expect(Choice, self._value(case.subject, scope))
        sides = [(choice.left, case.left, True), (choice.right, case.right, False)]

        def taken(branch: terms.Lambda, side: Value) -> Value:
            return values.call(self._value(branch, scope), side, scope.distances(case.moves))

        results = [
            self._branch(choice.is_left, holds, partial(taken, branch, side))
            for side, branch, holds in sides
            if side is not None and choice.is_left.constant in (None, holds)
        ]
        if len(results) == 1:
            return results[0]
        return values.select(self._graph, choice.is_left, *results)


def _tensor_ending_at(step: terms.Let | terms.Bind, scope: _Scope) -> list[Value]:
    """The parts of a private tensor, if this step names the last of them."""
    if not (isinstance(step, terms.Let) and step.splits and step.moves):
        return []
    part = expect(terms.Project, step.value)
    parts = expect(Parts, scope[expect(terms.Variable, part.value).binder]).parts
    return list(parts.values()) if part.part == len(parts) - 1 else []


def _name_of(function: terms.Term) -> str | None:
    match function:
        case terms.Apply(inner):
            return _name_of(inner)
        case terms.Variable(binder):
            return binder.name
        case terms.Reference(name):
            return name
    return None
