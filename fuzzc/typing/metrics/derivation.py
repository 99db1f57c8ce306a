"""The proof that the checker builds: one node for each use of a rule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from fuzzc.diagnostics import CompileError, Diagnostic, Span
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.statics import Value, term_of, type_of
from fuzzc.typing.metrics.types import Aliases, Function, Type, find
from fuzzc.typing.metrics.usage import UNUSED, Usage, Variable


class NoiseSpec(NamedTuple):
    """What a mechanism draws. `auto` is the sensitivity that the checker chose, if it did."""

    law: str
    parameter: str
    value: Fraction | None
    auto: Fraction | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Derivation:
    """The judgment `usage ⊢ span : type`, the rule that concludes it, and the core term.

    The language's rules have capitalized names; a built-in's rule has the built-in's name. A run
    of `let` and `bind` is one `Block`, whose premises are its steps and then its result.
    Through `link` the tree is a graph that may be exponentially larger unfolded.
    """

    rule: str
    span: Span
    type: Type
    usage: Usage
    term: terms.Term
    premises: tuple[Derivation, ...] = ()
    notes: tuple[str, ...] = ()
    link: Derivation | None = None
    """For `Def` and `Let-Var`, the derivation of what the name stands for."""
    binds: tuple[Variable, ...] = ()
    """The private variables that this rule introduces."""
    noise: NoiseSpec | None = None
    repeats: int = 1
    """How many times the last premise's cost is composed, in a loop or over a person's keys."""
    static: Value | None = None

    def walk(self) -> Iterator[Derivation]:
        """Each node that the conclusion rests on, once, through links, in the order written.

        The value of a `let` is reached through its uses, so an unused one is left out.
        """
        seen, waiting = {self}, [self]
        while waiting:
            yield (node := waiting.pop())
            fresh = [child for child in node.supports if child not in seen]
            seen.update(fresh)
            waiting.extend(reversed(fresh))

    @property
    def is_fixed(self) -> bool:
        """Whether nothing moves by way of it. A function in it passes on its argument's move."""
        return not self.usage and find(self.type, Function) is None

    @property
    def supports(self) -> tuple[Derivation, ...]:
        """The nodes whose usage flows into this one's."""
        if self.rule == "Let":
            return ()
        return (self.link,) if self.link else self.premises


def known(value: Value, span: Span) -> Derivation:
    """A static value, however it was computed."""
    return Derivation("Static", span, type_of(value), UNUSED, term_of(value), static=value)


class PrivacyError(CompileError):
    """A program refused for what it costs. `derivation` reaches as far as the culprit."""

    def __init__(self, diagnostic: Diagnostic, derivation: Derivation) -> None:
        super().__init__(diagnostic)
        self.derivation = derivation
        self.aliases: Aliases = {}
        """The program's names for types, filled in as the error leaves the checker."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the message crosses to another process: a derivation is too deep to pickle."""
        return CompileError, (self.diagnostic,)
