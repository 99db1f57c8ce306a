"""A checker that notes the type of everything, and goes on past errors.

An expression that is refused stands in as `never`. What is found after that may rest on the
stand-in, so it is noted as not `sure`: its fields are right, but its sensitivities may not be.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from fuzzc.diagnostics import CompileError, Span
from fuzzc.editor.trees import children
from fuzzc.frontend import syntax
from fuzzc.typing.checking.checker import Checker, Progress
from fuzzc.typing.checking.expected_types import FunctionHint, Hint
from fuzzc.typing.checking.scopes import Meaning, Scope, ValueBinding
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import CERTAIN
from fuzzc.typing.metrics.statics import Value
from fuzzc.typing.metrics.usage import UNUSED

_NO_DRAW = types.Distribution(CERTAIN, (), types.NEVER)
_MOST_OCCURRENCES = 16


class Occurrence(NamedTuple):
    """An expression's derivation, or what a name was given to mean. It keeps its node alive."""

    node: object
    found: Derivation | Meaning
    sure: bool


@dataclass
class TypeTable:
    """Nodes go by identity, since those that the checker makes up share others' spans."""

    _occurrences: dict[int, list[Occurrence]] = field(default_factory=dict)
    erroneous: set[int] = field(default_factory=set)
    """The identities of the meanings of definitions that have errors."""

    def add(self, node: object, found: Derivation | Meaning, sure: bool) -> None:
        seen = self._occurrences.setdefault(id(node), [])
        if len(seen) < _MOST_OCCURRENCES:
            seen.append(Occurrence(node, found, sure))

    def of(self, node: object) -> list[Occurrence]:
        """One for each time that it was checked; only the sure ones, if there are any."""
        seen = self._occurrences.get(id(node), [])
        return [each for each in seen if each.sure] or seen

    def derivation(self, expression: object) -> Derivation | None:
        found = (each.found for each in reversed(self.of(expression)))
        return next((each for each in found if isinstance(each, Derivation)), None)


class RecordingChecker(Checker):
    """Checks as usual. `first_error` is the offset in the item from which findings are not sure."""

    def __init__(self, progress: Progress, scope: Scope, table: TypeTable) -> None:
        super().__init__(progress, scope)
        self.table = table
        self.first_error: int | None = None

    def note_error(self, offset: int) -> None:
        self.first_error = offset if self.first_error is None else min(self.first_error, offset)

    def infer(self, expression: syntax.Expression, hint: Hint = None) -> Derivation:
        if id(self._called(expression)) in self.table.erroneous:
            self.note_error(expression.span.start)
        found = super().infer(expression, hint)
        self.table.add(expression, found, self._is_sure(expression.span))
        return found

    def define(self, name: syntax.Name, meaning: Meaning) -> None:
        super().define(name, meaning)
        self.table.add(name, meaning, self._is_settled(name, meaning))

    def for_item(self, scope: Scope, statics: dict[str, Value]) -> Checker:
        """An error in a use of a definition with `[parameters]` is one of the caller's."""
        checker = RecordingChecker(self.progress, scope, self.table)
        checker.locals = super().for_item(scope, statics).locals
        checker.first_error = 0 if self.first_error == 0 else None
        return checker

    def _is_sure(self, span: Span) -> bool:
        return self.first_error is None or span.end < self.first_error

    def _is_settled(self, name: syntax.Name, meaning: Meaning) -> bool:
        """A `let`'s name stands before its value, which is where an error would be."""
        link = meaning.link if isinstance(meaning, ValueBinding) else None
        return self._is_sure(link.span if link else name.span)

    def _called(self, expression: syntax.Expression) -> Meaning | None:
        """The top-level meaning of the name that a call or a subscript starts with."""
        name = _head(expression)
        if not isinstance(name, syntax.Name) or name.text in self.locals:
            return None
        return self.scope.find(name)


class TolerantChecker(RecordingChecker):
    def __init__(self, progress: Progress, scope: Scope, table: TypeTable) -> None:
        super().__init__(progress, scope, table)
        self._draws: set[int] = set()
        self._tried: dict[int, syntax.Expression] = {}

    def infer(self, expression: syntax.Expression, hint: Hint = None) -> Derivation:
        self._tried[id(expression)] = expression
        if isinstance(expression, syntax.Do):
            self._expect_draws(expression)
        draws, depth = id(expression) in self._draws, self.progress.depth
        try:
            found = super().infer(expression, hint)
            if not draws or isinstance(types.opened(found.type)[1], types.Distribution):
                return found
        except Exception as error:
            if _is_fatal(error) or not self.expects(error):
                raise
            self.progress.depth = depth
        self.note_error(expression.span.end)
        self._salvage(expression)
        type_ = _NO_DRAW if draws else types.NEVER
        return Derivation("Unit", expression.span, type_, UNUSED, terms.Literal(None))

    def expects(self, error: Exception) -> bool:
        """A rule may fail in any way on a stand-in, or on syntax that was made up."""
        return isinstance(error, CompileError) or self.first_error is not None

    def _expect_draws(self, block: syntax.Do) -> None:
        values, last = [], block
        while True:
            values += [step.value for step in last.steps if step.draws]
            if not isinstance(last.result, syntax.Do):
                break
            last = last.result
        self._draws.update(map(id, [*values, last.result] if values else []))

    def _salvage(self, expression: syntax.Expression) -> None:
        """Look into the parts that the refusal left unseen, unless they need a name from it."""
        if isinstance(expression, syntax.Call):
            self._salvage_call(expression)
        elif not isinstance(expression, syntax.Do | syntax.Function | syntax.Case | syntax.Each):
            for part in children(expression):
                if isinstance(part, syntax.Expression) and not isinstance(part, syntax.Name):
                    self._once(part, None)

    def _salvage_call(self, call: syntax.Call) -> None:
        """Beside a table, a function most likely takes its rows; a `body` takes the table."""
        head = _head(call)
        builtin = self.language.builtins.get(head.text) if isinstance(head, syntax.Name) else None
        bodies = [name == "body" for name, _ in builtin.parameters] if builtin else []
        table = None
        for i, argument in enumerate(call.arguments):
            taken = table and (table if any(bodies[i : i + 1]) else table.row)
            self._once(argument, FunctionHint(taken, True) if taken else None)
            found = self.table.derivation(argument)
            if found and isinstance(type_ := types.opened(found.type)[1], types.Table):
                table = table or type_

    def _once(self, expression: syntax.Expression, hint: Hint) -> None:
        if id(expression) not in self._tried:
            self.infer(expression, hint)


def _head(expression: syntax.Expression) -> syntax.Expression:
    while isinstance(expression, syntax.Call):
        expression = expression.function
    return expression.subject if isinstance(expression, syntax.Subscript) else expression


def _is_fatal(error: Exception) -> bool:
    return isinstance(error, CompileError) and error.diagnostic.code == "too-large"
