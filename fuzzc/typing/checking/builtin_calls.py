"""What describes a built-in, and what its rule is given to work with."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from fuzzc.diagnostics import CompileError, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking import conversions
from fuzzc.typing.checking.expected_types import FunctionHint
from fuzzc.typing.checking.static_arguments import Slot
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation, NoiseSpec
from fuzzc.typing.metrics.subtyping import is_subtype
from fuzzc.typing.metrics.types import Distribution, Function, Table, Type, Vector
from fuzzc.typing.metrics.usage import Usage
from fuzzc.typing.wording import misuse
from fuzzc.typing.wording.advice import A_TABLE, NUMBERS, advice
from fuzzc.typing.wording.printing import show_type
from fuzzc.typing.wording.public_values import Origin

if TYPE_CHECKING:
    from fuzzc.typing.checking.checker import Checker

ANY_MORE = "..."
"""As a last parameter, it takes all the arguments that are left."""


class Builtin(NamedTuple):
    name: str
    slots: tuple[Slot, ...]
    parameters: tuple[tuple[str, Type | None], ...]
    """Each with the type that it has when the built-in is passed by name and nothing says."""
    rule: Callable[[Use], Derivation]
    primitives: tuple[str, ...]
    """What it becomes in the core; the first unless the rule says otherwise."""
    least_arguments: int
    other_names: tuple[str, ...]

    @property
    def spelling(self) -> str:
        """Such as `sum[lo, hi](xs)`."""
        statics = ", ".join(slot.name for slot in self.slots)
        parameters = ", ".join(name for name, _ in self.parameters)
        return self.name + (statics and f"[{statics}]") + (parameters and f"({parameters})")


def builtin(
    name: str,
    slots: Sequence[Slot],
    parameters: dict[str, Type | None],
    rule: Callable[[Use], Derivation],
    *,
    primitives: Sequence[str] | None = None,
    optional: int = 0,
    other_names: Sequence[str] = (),
) -> Builtin:
    """A record whose primitive is, by default, named as it is."""
    return Builtin(
        name,
        tuple(slots),
        tuple(parameters.items()),
        rule,
        (name,) if primitives is None else tuple(primitives),
        len(parameters) - optional,
        tuple(other_names),
    )


class Use(NamedTuple):
    """One use of a built-in, with its static arguments read and the others not yet checked."""

    checker: Checker
    builtin: Builtin
    span: Span
    statics: tuple[Any, ...]
    arguments: Sequence[syntax.Expression]
    later: Sequence[syntax.Expression] = ()
    """The arguments that its result is given at once."""
    head: Span | None = None

    def value(self, position: int) -> Derivation:
        match self.arguments[position], self.builtin.parameters[0][0]:
            case syntax.Function(span, (syntax.Parameter(annotation=None), *_)), "db":
                hint = f"put the table first: `{self.builtin.spelling}`"
                raise refusal("needs-type", "this function stands in a table's place", span, hint)
        return conversions.in_steps_of(self.checker.value(self.arguments[position]), 1)

    def table(
        self, position: int, *, users: bool | None = None, people: bool = False
    ) -> tuple[Derivation, Table]:
        """A table: a `users` or a `bag` if `users` says which, and a `people` only if allowed."""
        given = self.value(position)
        if isinstance(given.type, Table) and given.type.members and not people:
            raise self.checker.mismatch(given, "one table", A_TABLE)
        if not isinstance(given.type, Table) or users is (given.type.person is None):
            wanted = {None: "a table", True: "a `users` table", False: "a `bag`"}[users]
            hint = misuse.for_argument(self.builtin.name, given.type, A_TABLE)
            if users and isinstance(given.type, Table):
                hint = "declare the table as `users[id] Row`, and use this before any `bound`"
                hint += " or `per_user`" + "; or count rows with `count`" * (
                    self.builtin.name == "count_users"
                )
            raise self.checker.mismatch(given, wanted, hint)
        return given, given.type

    def numbers(self, given: Derivation) -> Vector:
        """The type of an argument that must be a flat vector of numbers."""
        type_ = types.unrounded(given.type)
        if not isinstance(type_, Vector) or not types.is_number(type_.item):
            raise self.checker.mismatch(given, "a vector of numbers", NUMBERS)
        return type_

    def function(
        self, position: int, parameter: Type, *, public: bool, first: Derivation | None = None
    ) -> tuple[Derivation, Function]:
        """A function that can take `parameter`. A public argument is converted at no cost.

        It is a row, unless it starts as the value `first`.
        """
        expected = FunctionHint(parameter, public, origin=Origin(self.builtin.name, first))
        given = self.checker.value(self.arguments[position], expected)
        if isinstance(given.type, Function):
            fits = conversions.fits_in_public if public else is_subtype
            if fits(parameter, given.type.parameter):
                return given, given.type
        wanted = f"a function that takes `{show_type(parameter, self.checker.aliases)}`"
        hint = misuse.for_function(given.span, given.type, parameter)
        raise self.checker.mismatch(given, wanted, hint)

    def row_function(self, position: int, row: Type) -> tuple[Derivation, Type]:
        """A function of one row, and its result. It may treat the row as public."""
        given, type_ = self.function(position, row, public=True)
        return given, types.opened(type_.result)[1]

    def wrong_result(
        self, function: Derivation, result: Type, wanted: str, hint: str | Type
    ) -> CompileError:
        shown = show_type(result, self.checker.aliases)
        title = f"this function must give {wanted}, but it gives `{shown}`"
        hint = hint if isinstance(hint, str) else advice(result, hint)
        return refusal("type-mismatch", title, function.span, hint)

    def conclude(
        self,
        type_: Type,
        usage: Usage,
        premises: Sequence[Derivation],
        statics: Sequence[terms.Static] = (),
        *,
        primitive: str | None = None,
        notes: Sequence[str] = (),
        noise: NoiseSpec | None = None,
        repeats: int = 1,
        claims: bool = False,
    ) -> Derivation:
        """The judgment for this use, whose term applies a primitive to the premises' terms.

        If it `claims` its (ε, δ), the term carries that for the verifier to check.
        """
        name = primitive or self.builtin.primitives[0]
        arguments = tuple(premise.term for premise in premises)
        proved = (usage if claims else premises[0].usage).proved
        grade = type_.grade if claims and isinstance(type_, Distribution) else None
        term = terms.Primitive(
            name, tuple(statics), arguments, type_.shape, self.span, proved, self.head, grade
        )
        return Derivation(
            self.builtin.name,
            self.span,
            type_,
            usage,
            term,
            tuple(premises),
            tuple(notes),
            noise=noise,
            repeats=repeats,
        )
