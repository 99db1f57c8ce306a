"""Where in the program each node comes from, for the names and comments of generated code."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar

from fuzzc.diagnostics import Span
from fuzzc.ir.nodes import Node

_MOST_LABELS = 16

P = ParamSpec("P")
T = TypeVar("T")


class Origin(NamedTuple):
    """`span` may lie in the library or an import. `own` is the last place in the export's file.

    `bindings` are the variables and fields whose values are being worked out, outermost first.
    `calls` are those, with the functions that were called on the way, and their last arguments.
    """

    own: Span
    span: Span
    bindings: tuple[str, ...] = ()
    calls: tuple[str, ...] = ()

    def at(self, span: Span) -> Origin:
        own = span if span.source is self.own.source else self.own
        return Origin(own, span, self.bindings, self.calls)

    def binding(self, name: str) -> Origin:
        return self.calling(name)._replace(bindings=(*self.bindings, name)[:_MOST_LABELS])

    def calling(self, name: str) -> Origin:
        return self._replace(calls=(*self.calls, name)[: 2 * _MOST_LABELS])


class Origins(dict[Node, Origin]):
    """A node that is shared has the origin at which it was first made."""

    def __init__(self, export: Span) -> None:
        self.home = export.source
        self.now = Origin(export, export)

    def kept(self, function: Callable[P, T]) -> Callable[P, T]:
        """`function`, which runs later, but as if it ran here."""
        origin = self.now

        def later(*arguments: P.args, **keywords: P.kwargs) -> T:
            outer, self.now = self.now, origin
            try:
                return function(*arguments, **keywords)
            finally:
                self.now = outer

        return later
