"""A derivation as tactics. Each of its judgments is stated, so Coq checks the checker's own."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, ONE, ratio
from fuzzc.explain.coq import builtin_rules, core_terms, notation
from fuzzc.explain.coq.notation import UncoveredError, amount, space
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.subtyping import is_subtype
from fuzzc.typing.metrics.types import Box, Distribution, Function, Product, Type
from fuzzc.typing.metrics.usage import Usage

MAX_CHARACTERS = 2_000_000
"""Each use of a `let` repeats its derivation, so a short program can have a very long proof."""


class _Entry(NamedTuple):
    binder: terms.Binder
    public: bool


_Scope = tuple[_Entry, ...]
"""The nearest first. The name of a `let` is not among them."""


class _Step(NamedTuple):
    """A step of a block, the binder of its value, and those of its pattern's parts."""

    node: Derivation
    binder: terms.Binder
    parts: Sequence[terms.Binder]


class Replay:
    """`reference` names the theorem that types a definition."""

    def __init__(
        self,
        reference: Callable[[Derivation], str],
        pick: Callable[[terms.Primitive, Sequence[Type]], str],
    ) -> None:
        self.tactics: list[str] = []
        self.irrational = False
        self._reference, self._pick = reference, pick
        self._aliases: dict[terms.Binder, Callable[[_Scope], None]] = {}
        self._length = 0

    def replay(self, node: Derivation, scope: _Scope = ()) -> None:
        try:
            start = len(self.tactics)
            self._say("")
            self._rule(node, scope)
            self.tactics[start] = f"judge {_usage(node.usage, scope)} {space(node.type)}"
            self._count(self.tactics[start])
        except UncoveredError as error:
            error.span = error.span or node.span
            raise

    def _say(self, *tactics: str) -> None:
        self.tactics += tactics
        self._count("".join(tactics))

    def _count(self, text: str) -> None:
        self._length += len(text)
        if self._length > MAX_CHARACTERS:
            raise UncoveredError(f"a proof of more than {MAX_CHARACTERS:,} characters")

    def _at_most(self, usage: Usage, scope: _Scope, *bound: str) -> None:
        """The nearest variables are given the sensitivities `bound`."""
        self._say(f"using_at_most {_usage(usage, scope, bound)}")

    def _rule(self, node: Derivation, scope: _Scope) -> None:
        premises, term, type_ = node.premises, node.term, node.type
        match node.rule:
            case "Var" | "Public-Var" | "Let-Var":
                assert isinstance(term, terms.Variable)
                self._variable(term.binder, scope)
            case "Static" | "Unit":
                self._say(f"builtin (literal {space(type_)} {core_terms.static(term)})")
            case "Def":
                assert node.link
                self._say(f"builtin {self._reference(node.link)}")
            case "Fun":
                self._function(node, scope)
            case "Block":
                self._block(node, scope)
            case "Case":
                self._case(node, scope)
            case "If":
                self._if(node, premises[1:], scope)
            case "and":
                self._if(node, (premises[1], False), scope)
            case "or":
                self._if(node, (True, premises[1]), scope)
            case "not":
                self._if(node, (False, True), scope)
            case "Field" | "fst" | "snd":
                assert isinstance(term, terms.Project)
                self._part(premises[0].type, term.part, partial(self.replay, premises[0]), scope)
            case _:
                self.irrational |= node.rule in builtin_rules.IRRATIONAL
                for step in _script(node) or builtin_rules.script(node, self._pick):
                    self._say(step) if isinstance(step, str) else self.replay(step, scope)

    def _variable(self, binder: terms.Binder, scope: _Scope) -> None:
        if binder in self._aliases:
            self._aliases[binder](scope)
        else:
            index = [entry.binder for entry in scope].index(binder)
            self._say(f"variable {core_terms.variable(index)}")

    def _part(
        self, type_: Type, part: int | str, whole: Callable[[_Scope], None], scope: _Scope
    ) -> None:
        tensor = isinstance(type_, Product) and type_.tensor
        halves = ("T_second", "T_first") if tensor else ("T_snd", "T_fst")
        self._say(*(f"rule {halves[first]}" for first in core_terms.projections(type_, part)))
        whole(scope)

    def _function(self, node: Derivation, scope: _Scope) -> None:
        assert isinstance(node.term, terms.Lambda) and isinstance(node.type, Function)
        (body,), inner = node.premises, (_Entry(node.term.parameter, not node.binds), *scope)
        self._say(f"rule (T_lam _ {amount(node.type.scale)} _ _ _ {space(node.type.parameter)})")
        self._at_most(body.usage, inner, amount(node.type.scale))
        self.replay(body, inner)

    def _if(self, node: Derivation, branches: Sequence[Derivation | bool], scope: _Scope) -> None:
        either = rules.shared(x.usage for x in branches if isinstance(x, Derivation))
        self._say("rule T_if")
        self.replay(node.premises[0], scope)
        for branch in branches:
            self._at_most(either, scope)
            if isinstance(branch, bool):
                self._say(f"builtin (literal Bool {notation.literal(branch)[1]})")
            else:
                self._say(f"rule (T_as _ {space(node.type)})")
                self.replay(branch, scope)

    def _case(self, node: Derivation, scope: _Scope) -> None:
        subject, *branches = node.premises
        either, public = rules.shared(branch.usage for branch in branches), not subject.usage
        r = INFINITY if public else rules.pattern_scale(either, node.binds)
        self._say(f"rule (T_case _ {amount(r)})")
        self.replay(subject, scope)
        for variable, branch in zip(node.binds, branches, strict=True):
            inner = (_Entry(variable, public), *scope)
            self._at_most(either, inner, amount(r))
            self._say(f"rule (T_as _ {space(node.type)})")
            self.replay(branch, inner)

    def _block(self, node: Derivation, scope: _Scope) -> None:
        steps, result = list(_steps(node)), node.premises[-1]
        rests = [result.usage]
        for step in reversed(steps):
            own, drawn = step.node.usage, step.node.type
            if step.node.rule == "Bind" and isinstance(drawn, Distribution):
                rests.append(drawn.kind.bind(own, rests[-1]))
            else:
                rests.append(own + rests[-1].without(step.node.binds))
        for step, rest in zip(steps, reversed(rests[:-1]), strict=True):
            (value,) = step.node.premises
            if step.node.rule == "Let":
                self._alias(step, value.type, partial(self.replay, value))
            elif step.node.rule == "Bind":
                scope = self._bind(step, rest, scope)
            else:
                scope = self._pattern(step, rest, scope)
        self.replay(result, scope)

    def _alias(self, step: _Step, type_: Type, whole: Callable[[_Scope], None]) -> None:
        for i, part in enumerate(step.parts):
            self._aliases[part] = partial(self._part, type_, i, whole)
        if step.node.rule == "Let":
            self._aliases[step.binder] = whole

    def _bind(self, step: _Step, rest: Usage, scope: _Scope) -> _Scope:
        (value,), inner = step.node.premises, (_Entry(step.binder, True), *scope)
        assert isinstance(value.type, Distribution)
        if isinstance(value.type.item, Box):
            raise UncoveredError("a draw of a box")
        self._say("rule T_graded_bind" if value.type.kind.graded else "rule T_bind")
        self.replay(value, scope)
        self._at_most(rest, inner)
        self._alias(step, value.type.item, partial(self._variable, step.binder))
        return inner

    def _pattern(self, step: _Step, rest: Usage, scope: _Scope) -> _Scope:
        (value,), (q, inside) = step.node.premises, types.opened(step.node.type)
        public = not value.usage or q == INFINITY
        r = INFINITY if not value.usage else rules.pattern_scale(rest, step.node.binds, q)
        if not step.parts:
            self._say(f"rule (T_let_box _ {amount(r)})", f"rule (T_as _ {space(Box(q, inside))})")
            self.replay(value, scope)
            scope = (_Entry(step.binder, public), *scope)
            self._at_most(rest, scope, f"(times {amount(r)} {amount(q)})")
            return scope
        whole: Callable[[_Scope], None] = partial(self.replay, value)
        for i, part in enumerate(step.parts[:-1]):
            self._say(f"rule (T_let_pair _ {amount(r)})")
            whole(scope)
            others = step.parts[-1] if i == len(step.parts) - 2 else terms.Binder("others")
            scope = (_Entry(others, public), _Entry(part, public), *scope)
            self._at_most(rest, scope, amount(r), amount(r))
            whole = partial(self._variable, others)
        return scope


def _steps(block: Derivation) -> Iterator[_Step]:
    """In the core, a pattern is a binding of the whole and then one of each part."""
    assert isinstance(block.term, terms.Do)
    nodes, bindings = block.premises[:-1], list(block.term.steps)
    values = {node.term for node in nodes}
    for node in nodes:
        binder, parts = bindings.pop(0).binder, []
        while bindings and isinstance(bindings[0], terms.Let) and bindings[0].value not in values:
            parts.append(bindings.pop(0).binder)
        yield _Step(node, binder, parts)


def _usage(usage: Usage, scope: _Scope, bound: Sequence[str] = ()) -> str:
    """A public variable is at ∞ wherever it is in scope."""
    written = [f"Some {r}" for r in bound]
    for x, public in scope[len(bound) :]:
        r = INFINITY if public else usage.proved.get(x)
        written.append("None" if r is None else f"Some {amount(r)}")
    return f"[{'; '.join(written)}]"


def _script(node: Derivation) -> builtin_rules.Script:
    """For a rule of the language that binds no variable. It is empty for any other."""
    premises, type_ = node.premises, node.type
    match node.rule:
        case "Sub" | "Ascribe":
            return premises
        case "Return":
            return ["rule T_return", *premises]
        case "Box":
            return [f"rule (T_box _ {amount(types.opened(type_)[0])})", *premises]
        case "Unbox":
            factor = ratio(ONE, types.opened(premises[0].type)[0])
            return [f"rule (T_rescale _ {amount(factor)})", *premises]
        case "Ceil":
            return ["rule (T_ceil _ 1 1 1)", "rule T_as", *premises]
        case "Pure-Into-Graded":
            assert isinstance(type_, Distribution)
            n, d = rules.pure_into_graded(premises[0].usage)[0].as_integer_ratio()
            graded = f"{notation.divergence(type_.kind)} {notation.grade(type_.grade)}"
            return [f"rule (T_pure_into_graded _ {n} {d} {graded})", *premises]
        case "App":
            callee, given = premises
            assert isinstance(callee.type, Function)
            (scale, inner), wanted = types.opened(given.type), callee.type
            boxed = isinstance(given.type, Box) and scale == wanted.scale
            ready = boxed and is_subtype(inner, wanted.parameter)
            return ["rule T_app", callee, *["rule T_box"] * (not ready), "rule T_as", given]
        case "Inl" | "Inr":
            sides = " ".join(map(space, types.parts_of(type_)))
            return [f"rule (T_{node.rule.lower()} _ _ _ _ {sides})", "rule T_as", *premises]
        case "Tensor" | "With":
            pair = f"rule T_{node.rule.lower()}"
            return [*(x for part in premises[:-1] for x in (pair, part)), premises[-1]]
        case "Record" if isinstance(node.term, terms.Record):
            parts = dict(zip((name for name, _ in node.term.fields), premises, strict=True))
            pairs = (x for name in sorted(parts) for x in ("rule T_with", parts[name]))
            return [*pairs, "builtin (literal One tt)"]
        case "Record":
            raise UncoveredError("`{...r}`")
    return ()
