"""The state of checking, and the one door through which every expression is checked."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from fuzzc import limits
from fuzzc.accounting.amounts import ONE
from fuzzc.diagnostics import CompileError, Diagnostic, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking import conversions, static_lists
from fuzzc.typing.checking.builtin_calls import Builtin
from fuzzc.typing.checking.expected_types import Hint
from fuzzc.typing.checking.scopes import Meaning, Scope, StaticBinding, Template, ValueBinding
from fuzzc.typing.checking.static_arguments import Slot
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.statics import Value
from fuzzc.typing.metrics.types import Type
from fuzzc.typing.metrics.usage import Usage, Variable
from fuzzc.typing.wording import accounts, static_hints
from fuzzc.typing.wording.public_values import Origin

_VARIABLES_A_STEP = 32


class Language(NamedTuple):
    """What the checker knows. It is handed in, since every rule calls the checker in its turn."""

    infer: Callable[[Checker, syntax.Expression, Hint], Derivation]
    builtins: Mapping[str, Builtin]
    operators: Mapping[tuple[str, int], Builtin]
    library_names: Mapping[str, Sequence[Slot]]
    from_library: Callable[[Checker, syntax.Name], Template | None]

    @property
    def provided(self) -> Mapping[str, str]:
        """How each built-in and each function of the library is called."""
        library = {
            name: f"{name}[{', '.join(slot.name for slot in slots)}](xs)"
            for name, slots in self.library_names.items()
        }
        return library | {name: builtin.spelling for name, builtin in self.builtins.items()}


class Progress:
    """What all the files and definitions of one program share."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.aliases: dict[int, tuple[str, Type]] = {}
        self.warnings: dict[Span, Diagnostic] = {}
        self.origins: dict[terms.Binder, Origin] = {}
        self.library: Scope | None = None
        self.instances = 0
        self.depth = 0
        self._steps = 0

    def spend(self, steps: int, span: Span) -> None:
        self._steps += steps
        if self._steps > limits.MAX_CHECKING_STEPS:
            title = f"checking this program takes more than {limits.MAX_CHECKING_STEPS:,} steps"
            raise refusal("too-large", title, span, "use `loop`, `for` or a vector for repeats")

    def spend_on(self, usage: Usage, span: Span) -> None:
        self.spend(1 + len(usage) // _VARIABLES_A_STEP, span)

    def descend(self, span: Span) -> None:
        """Go one level down. The caller lowers `depth` again, unless an error ends all checking."""
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            title = f"this is nested more than {limits.MAX_NESTING:,} deep"
            raise refusal("too-large", title, span, "name some of its parts with `let`")

    def measured(self, type_: Type, span: Span) -> Type:
        size, depth, entries = type_.extent
        if size > limits.MAX_TYPE_SIZE or depth > limits.MAX_TYPE_DEPTH:
            title = (
                f"this type has more than {limits.MAX_TYPE_SIZE:,} parts,"
                f" or is more than {limits.MAX_TYPE_DEPTH} deep"
            )
            raise refusal("too-large", title, span, "use a vector for many values of one type")
        if entries > limits.MAX_KEYS:
            title = f"this vector has more than {limits.MAX_KEYS:,} entries"
            raise refusal("too-large", title, span, "use fewer keys")
        return type_


class Checker:
    """Checks the expressions of one top-level item."""

    def __init__(self, progress: Progress, scope: Scope) -> None:
        self.progress = progress
        self.scope = scope
        self.language = progress.language
        self.aliases = progress.aliases
        self.locals: dict[str, Meaning] = {}
        self.loop_states: dict[Span, Type] = {}
        """Where each loop's state last settled, or n nested loops would be checked 2ⁿ times."""
        self._shadowed: list[tuple[str, Meaning | None]] = []

    def infer(self, expression: syntax.Expression, hint: Hint = None) -> Derivation:
        """The expression's type and least usage."""
        self.progress.descend(expression.span)
        found = self.language.infer(self, expression, hint)
        self.progress.depth -= 1
        self.progress.spend_on(found.usage, expression.span)
        self.progress.measured(found.type, expression.span)
        return found

    def check(self, expression: syntax.Expression, wanted: Type) -> Derivation:
        return self.coerce(self.infer(expression, wanted), wanted)

    def fit(self, expression: syntax.Expression, wanted: Type | None) -> Derivation:
        """Check against a type if the context has one, and otherwise infer."""
        return self.infer(expression) if wanted is None else self.check(expression, wanted)

    def coerce(self, given: Derivation, wanted: Type) -> Derivation:
        try:
            return conversions.coerce(given, wanted, self.aliases)
        except CompileError as error:
            accounts.offer_for_grade(error, given, wanted)
            raise

    def value(self, expression: syntax.Expression, hint: Hint = None) -> Derivation:
        """An expression that is about to be taken apart or computed with, out of any box."""
        return conversions.unbox(self.infer(expression, hint))

    def static(self, expression: syntax.Expression, name: str = "", slot: str = "") -> Value:
        """The value of what must be static: maybe the argument `slot` of a provided `name`."""
        found = self.infer(expression)
        value = static_lists.value_of(found, self.progress)
        if value is None:
            hint = static_hints.for_unknown(found, name, slot)
            raise refusal("not-static", "this must be known before running", expression.span, hint)
        return value

    def mismatch(self, given: Derivation, wanted: str, hint: str | Type) -> CompileError:
        return conversions.mismatch(given, wanted, self.aliases, hint)

    def for_item(self, scope: Scope, statics: dict[str, Value]) -> Checker:
        """A checker for another top-level item, which sees none of this one's variables."""
        checker = Checker(self.progress, scope)
        checker.locals.update((name, StaticBinding(value)) for name, value in statics.items())
        return checker

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Names given a meaning inside last until the end, even if an error brings it."""
        mark = len(self._shadowed)
        try:
            yield
        finally:
            while len(self._shadowed) > mark:
                name, earlier = self._shadowed.pop()
                if earlier is None:
                    del self.locals[name]
                else:
                    self.locals[name] = earlier

    def define(self, name: syntax.Name, meaning: Meaning) -> None:
        self._shadowed.append((name.text, self.locals.get(name.text)))
        self.locals[name.text] = meaning

    def introduce(
        self, name: syntax.Name, type_: Type, *, public: bool, origin: Origin | None = None
    ) -> Variable:
        """Bring a variable into scope. A public one appears in no usage."""
        variable = Variable(syntax.shown_name(name), name.span, type_.stepped)
        term = terms.Variable(variable)
        if public and origin:
            self.progress.origins[variable] = origin
        if public:
            self.define(name, ValueBinding("Public-Var", type_, term))
        else:
            self.define(name, ValueBinding("Var", type_, term, Usage({variable: ONE})))
        return variable
