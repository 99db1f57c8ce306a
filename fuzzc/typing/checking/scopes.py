"""What a name can stand for, and the names of one file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fuzzc.diagnostics import Label, Span, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.checking.static_arguments import Slot
from fuzzc.typing.core import terms
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.statics import Value
from fuzzc.typing.metrics.types import Type
from fuzzc.typing.metrics.usage import UNUSED, Usage


class StaticBinding(NamedTuple):
    """A static value: a `const`, a `[parameter]`, or a `let` of one."""

    value: Value


class ValueBinding(NamedTuple):
    """A variable or a definition, with the rule that concludes each use of it."""

    rule: str
    type: Type
    term: terms.Term
    usage: Usage = UNUSED
    link: Derivation | None = None


class Template(NamedTuple):
    """A definition with `[parameters]`, and its uses so far. Only the library's have `slots`."""

    definition: syntax.Definition
    scope: Scope
    instances: dict[object, ValueBinding]
    slots: tuple[Slot, ...] = ()
    implied: Callable[[Sequence[Value]], tuple[Value, ...]] | None = None
    """The values of the last parameters, if they follow from those that are written."""


class Alias(NamedTuple):
    type: Type


Meaning = StaticBinding | ValueBinding | Template | Alias


class _Symbol(NamedTuple):
    position: int
    span: Span
    meaning: Meaning
    rival: Span | None = None


class Scope:
    """The top-level names of a file up to some point. Types and values are named apart."""

    def __init__(self) -> None:
        self._history: dict[tuple[bool, str], list[_Symbol]] = {}
        self._position = 0

    def frozen(self) -> Scope:
        """A view that never sees later names, so that no definition can reach itself."""
        view = Scope()
        view._history, view._position = self._history, self._position
        return view

    def find(self, name: syntax.Name, *, is_type: bool = False) -> Meaning | None:
        entry = self._latest((is_type, name.text))
        if entry and entry.rival:
            labels = Label(entry.rival, "one is here"), Label(entry.span, "and one is here")
            title = f"`{name.text}` has two meanings, because of an import"
            raise refusal("duplicate-name", title, name.span, "rename one of them", labels)
        return entry.meaning if entry else None

    def names(self, *, is_type: bool = False) -> Iterator[str]:
        return (key[1] for key in self._history if key[0] == is_type and self._latest(key))

    def define(self, name: syntax.Name, meaning: Meaning) -> None:
        """A file may shadow a name that it imported, but not one of its own."""
        key = isinstance(meaning, Alias), name.text
        for entry in self._history.get(key, ()):
            if entry.span.source is name.span.source:
                title, first = f"`{name.text}` is defined twice", Label(entry.span, "first here")
                raise refusal("duplicate-name", title, name.span, "rename one of them", (first,))
        self._add(key, _Symbol(self._position, name.span, meaning))

    def include(self, other: Scope) -> None:
        """Take in another file's names. A clash is an error only if the name is used."""
        for key, history in other._history.items():
            new, old = history[-1], self._latest(key)
            if old is None or old.meaning is not new.meaning:
                rival = old.span if old else new.rival
                self._add(key, new._replace(position=self._position, rival=rival))

    def _add(self, key: tuple[bool, str], entry: _Symbol) -> None:
        self._history.setdefault(key, []).append(entry)
        self._position += 1

    def _latest(self, key: tuple[bool, str]) -> _Symbol | None:
        history = reversed(self._history.get(key, ()))
        return next((entry for entry in history if entry.position < self._position), None)
