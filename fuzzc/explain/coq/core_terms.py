"""A core term as a `term` of proofs/Definitions.v. The derivation gives only its shapes."""

from collections.abc import Callable, Sequence

from fuzzc.diagnostics import Span
from fuzzc.explain.coq import notation, primitives
from fuzzc.explain.coq.notation import UncoveredError, nested, shape
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.types import Type

Binders = tuple[terms.Binder, ...]
"""The nearest first."""


def variable(index: int) -> str:
    return "(Next " * index + "Here" + ")" * index


def projections(whole: Type, part: int | str) -> list[bool]:
    """The way to a part through nested pairs, from the inside out: true for a first half."""
    if isinstance(whole, types.Record):
        return [True] + [False] * sorted(whole.fields).index(str(part))
    assert isinstance(part, int)
    return [True] * (part < len(types.parts_of(whole)) - 1) + [False] * part


def static(term: terms.Term) -> str:
    """The value of a static term."""
    match term:
        case terms.Literal(value):
            return notation.literal(value)[1]
        case terms.Tuple(parts):
            return nested("pair", list(map(static, parts)))
        case terms.Record(fields):
            return nested("pair", [*(static(x) for _, x in sorted(fields)), "tt"])
    raise UncoveredError("a list as a value")


class TermWriter:
    """`reference` names the value of a definition, and `pick` the choice of a person's keys."""

    def __init__(
        self,
        root: Derivation,
        reference: Callable[[Derivation], str],
        pick: Callable[[terms.Primitive, Sequence[Type]], str],
    ) -> None:
        self._reference, self._pick = reference, pick
        self._types: dict[terms.Term | terms.Binder, Type] = {}
        self._definitions: dict[terms.Term, Derivation] = {}
        self._states: dict[Span, Type] = {}
        waiting = [root]
        while waiting:
            node = waiting.pop()
            waiting.extend(node.premises)
            self._types[node.term] = types.unboxed(node.type)
            if node.rule == "Def" and node.link:
                self._definitions[node.term] = node.link
            elif node.rule == "advanced":
                self._states[node.span] = types.parts_of(node.type)[0]

    def write(self, term: terms.Term, scope: Binders = ()) -> str:
        def each(*parts: terms.Term) -> list[str]:
            return [self.write(part, scope) for part in parts]

        def under(function: terms.Lambda) -> str:
            return self.write(function.body, (function.parameter, *scope))

        match term:
            case terms.Literal(value):
                return "(Const {} {})".format(*notation.literal(value))
            case terms.Variable(binder):
                return f"(Var {variable(scope.index(binder))})"
            case terms.Reference():
                return (
                    f"(Const {shape(self._type(term))} {self._reference(self._definitions[term])})"
                )
            case terms.Lambda():
                known = self._types.get(term)
                return f"(Lam {shape(types.parts_of(known)[0]) if known else '_'} {under(term)})"
            case terms.Apply(function, argument):
                return nested("App", each(function, argument))
            case terms.Do():
                return self._block(term, scope)
            case terms.Return(returned):
                return f"(Return {self.write(returned, scope)})"
            case terms.Tuple(parts):
                return nested("Pair", each(*parts))
            case terms.Record(fields):
                return nested("Pair", [*each(*(x for _, x in sorted(fields))), "(Const Unit tt)"])
            case terms.Project(whole, part):
                steps = ["(Fst " if x else "(Snd " for x in projections(self._type(whole), part)]
                return "".join(steps) + self.write(whole, scope) + ")" * len(steps)
            case terms.Inject(left, payload):
                other = shape(types.parts_of(self._type(term))[left])
                return f"({'Inl' if left else 'Inr'} {other} {self.write(payload, scope)})"
            case terms.Case(subject, on_left, on_right):
                return f"(Case {self.write(subject, scope)} {under(on_left)} {under(on_right)})"
            case terms.If(condition, then, otherwise):
                return f"(If {' '.join(each(condition, then, otherwise))})"
            case terms.Primitive():
                written = self._constant(term)
                for given in each(*term.arguments):
                    written = f"(App {written} {given})"
                return written
        raise UncoveredError("a list as a value")

    def _type(self, term: terms.Term) -> Type:
        if term in self._types:
            return self._types[term]
        if isinstance(term, terms.Variable) and term.binder in self._types:
            return self._types[term.binder]
        raise UncoveredError("a tuple or record inside a static value")

    def _block(self, block: terms.Do, scope: Binders) -> str:
        lines = []
        for step in block.steps:
            drawn = isinstance(step, terms.Bind)
            value = step.distribution if isinstance(step, terms.Bind) else step.value
            if known := self._types.get(value):
                self._types[step.binder] = (
                    types.unboxed(types.parts_of(known)[0]) if drawn else known
                )
            lines.append(f"\n  ({'Bind' if drawn else 'Let'} {self.write(value, scope)}")
            scope = (step.binder, *scope)
        return f"{''.join(lines)}\n  {self.write(block.result, scope)}{')' * len(lines)}"

    def _constant(self, term: terms.Primitive) -> str:
        if term.name == "loop":
            state = self._states.get(term.span) or types.parts_of(self._type(term))[0]
            given, law = [state], f"(Law {shape(state)})"
            shapes = [shape(state), f"(Arrow {shape(state)} {law})", law]
        elif term in self._types:
            given = list(map(self._type, term.arguments))
            shapes = [shape(type_) for type_ in (*given, self._type(term))]
        else:
            raise UncoveredError(f"`{term.name}`")
        meaning = primitives.meaning(term, given, lambda: self._pick(term, given))
        return f"(Const {nested('Arrow', shapes)} {meaning})"
