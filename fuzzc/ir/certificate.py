"""The certificate: a cost term that says how an export's draws compose. Its leaves are the draws.

    term ::= draw | InTurn | Branch | Repeated | ForEach     composition
           | Groups | Sample                                 a body on a part of a table
           | Claim | Cases                                   hints, where one (ε, δ) is wanted

Nothing in it is believed. The verifier holds each node against the IR, and derives each cost.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from fuzzc.accounting.amounts import Amount
from fuzzc.ir.nodes import Axis, Loop, Node

UNIT = ""
"""Inside `Groups` or a `Sample`, what moves is no parameter, but one unit of its table."""


@dataclass(frozen=True, eq=False)
class InTurn:
    parts: tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Branch:
    """Only one of the two `parts` is seen. Each has its guard on all its draws."""

    guards: tuple[Node, Node]
    parts: tuple[Term, Term]


@dataclass(frozen=True, eq=False)
class Repeated:
    loop: Loop
    body: Term


@dataclass(frozen=True, eq=False)
class ForEach:
    axis: Axis
    body: Term


@dataclass(frozen=True, eq=False)
class Table:
    """A private table, as the count of its rows from each source. No such count need be run.

    Its *unit* is one of those rows or, if it is a table of `people`, one person.
    """

    counts: tuple[Node, ...]
    people: bool


@dataclass(frozen=True, eq=False)
class Groups:
    """At each position of `axis`, the body sees only the units that the table counts there."""

    axis: Axis
    table: Table
    body: Term


@dataclass(frozen=True, eq=False)
class Sample:
    """The body sees only the table's units, each of which has won a coin under the `secrets`."""

    secrets: tuple[Node, ...]
    table: Table
    body: Term


@dataclass(frozen=True, eq=False)
class Claim:
    """The (ε, δ) of the body, for each parameter that it depends on, or for the `UNIT`.

    If the body uses a construct that is not covered yet, `assumed` names it.
    """

    bounds: Mapping[str, tuple[Amount, Amount]]
    body: Term
    assumed: str | None = None


@dataclass(frozen=True, eq=False)
class Cases:
    """One step may move only one of these values, each given as its tables and whole numbers."""

    values: tuple[tuple[Table | Node, ...], ...]
    body: Term


Term = Node | InTurn | Branch | Repeated | ForEach | Groups | Sample | Claim | Cases


def parts_of(term: Term) -> tuple[Term, ...]:
    if isinstance(term, Node):
        return ()
    return term.parts if isinstance(term, InTurn | Branch) else (term.body,)


def subterms(term: Term) -> Iterator[Term]:
    waiting = [term]
    while waiting:
        yield (term := waiting.pop())
        waiting += reversed(parts_of(term))
