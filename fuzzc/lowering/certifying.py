"""Writing the certificate as the draws are made. The verifier believes none of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from fuzzc.ir.certificate import InTurn, Term
from fuzzc.ir.nodes import Node

T = TypeVar("T")


class Recorder:
    def __init__(self) -> None:
        self._terms: list[Term] = []
        self.guard: Node | None = None
        """Where the draws that are made now will be seen."""
        self.cases: int | None = None
        """Inside `account`, how many `Cases` lie around the draws that are made now."""
        self.assumed: str | None = None
        """A construct inside the present `account` that the verifier does not cover."""

    @property
    def term(self) -> Term:
        return self._terms[0] if len(self._terms) == 1 else InTurn(tuple(self._terms))

    def add(self, term: Term) -> None:
        self._terms.append(term)

    def apart(self, draw: Callable[[], T]) -> tuple[T, Term]:
        """What a function gives, and the term of its draws, which is not added."""
        outer, self._terms = self._terms, []
        try:
            return draw(), self.term
        finally:
            self._terms = outer

    def inside(self, around: Callable[[Term], Term], draw: Callable[[], T]) -> T:
        value, term = self.apart(draw)
        self.add(around(term))
        return value
