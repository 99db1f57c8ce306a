"""The Coq file: each definition that is used, with its type, and then each promise of an export."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from fuzzc.accounting.amounts import reported_up
from fuzzc.explain.coq import notation
from fuzzc.explain.coq.core_terms import TermWriter
from fuzzc.explain.coq.notation import UncoveredError, real, shape, space
from fuzzc.explain.coq.replay import Replay
from fuzzc.typing.core import terms
from fuzzc.typing.exports.signatures import Parameter
from fuzzc.typing.exports.summary import Definition
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import DP, HD, PURE, SD, ZCDP
from fuzzc.typing.metrics.types import Distribution, Type

_HEADER = """\
(* Written by fuzzc. Check it with: coqc -R proofs Fuzz FILE.v
   Definitions.v gives the meaning of each term and theorem. The proofs need not be read. *)

From Fuzz Require Import Programs{numerics}.

Section Program.
"""
_CLOSE = "  Unshelve. all: conditions.\nQed.\n"


def render(definitions: Sequence[Definition]) -> str:
    """Raises `UncoveredError` at the first construct that the proofs do not cover."""
    writer = _Writer()
    for definition in definitions:
        try:
            writer.promise(definition)
        except UncoveredError as error:
            error.span = error.span or definition.span
            raise
    header = _HEADER.format(numerics=" Numerics" * writer.irrational)
    return "\n".join([header, *writer.items, "End Program.\n"])


def _identifier(number: int, name: str) -> str:
    """The number keeps names apart, whatever is dropped from them."""
    return f"{number}_{re.sub('[^A-Za-z0-9_]', '', name)}"


def _printed(bound: Fraction) -> str:
    """The number that `fuzzc check --json` prints, as a decimal unless that is below the bound."""
    reported = reported_up(bound)
    written = Fraction(repr(reported))
    return real(written if written >= bound else reported)


class _Writer:
    def __init__(self) -> None:
        self.items: list[str] = []
        self.irrational = False
        self._names: dict[terms.Term, str] = {}
        self._picks: dict[terms.Primitive, str] = {}

    def promise(self, definition: Definition) -> None:
        name = self._define(definition.derivation, definition.name)
        for at, x in enumerate(definition.parameters):
            if x.guarantee is not None:
                self.items.append(self._guarantee(definition, name, at))

    def _define(self, root: Derivation, written: str) -> str:
        if root.term in self._names:
            return self._names[root.term]
        name = self._names[root.term] = _identifier(len(self._names) + 1, written)
        used = _definitions_used(root)
        replay = Replay(lambda link: f"typing_{self._define(link, used[link])}", self._pick)
        replay.replay(root)
        writer = TermWriter(
            root, lambda link: f"value_{self._define(link, used[link])}", self._pick
        )
        term, tactics = writer.write(root.term), "".join(f"  {x}.\n" for x in replay.tactics)
        self.irrational |= replay.irrational
        self.items.append(
            f"Definition term_{name} : term [] {shape(root.type)} :=\n  {term}.\n"
            f"Definition value_{name} := run term_{name}.\n"
            f"Theorem typing_{name} : value_{name} ∈ {space(root.type)}.\n"
            f"Proof.\n  rule (by_derivation term_{name}).\n{tactics}{_CLOSE}"
        )
        return name

    def _pick(self, term: terms.Primitive, given: Sequence[Type]) -> str:
        """Which keys a person counts in is not promised, so the theorems hold for any choice."""
        if term not in self._picks:
            name = self._picks[term] = f"pick_{len(self._picks) + 1}"
            row = shape(types.parts_of(types.unboxed(given[0]))[0])
            key = shape(types.parts_of(types.unboxed(given[1]))[1])
            self.items.append(
                f"Variable {name} :\n"
                f"  (value {row} -> value {key}) -> R * list (value {row}) -> list (value {key}).\n"
            )
        return self._picks[term]

    def _guarantee(self, definition: Definition, name: str, at: int) -> str:
        """For two inputs at distance 1 in the parameter `at`, and equal in the others."""
        parameters, moved = definition.parameters, definition.parameters[at]
        assert moved.guarantee is not None
        premises, results = [], f"typing_{name}"
        for i, x in enumerate(parameters):
            near = f"near ⟦{space(x.type)}⟧ 1 x{i} y"
            premises.append(near if i == at else f"x{i} ∈ {space(x.type)}")
            passed = "same" if i < at else "moved" if i == at else "later"
            results = f"({passed}_argument {results} H{i})"
        one = [f"x{i}" for i in range(len(parameters))]
        other = [*one[:at], "y", *one[at + 1 :]]
        claim, proof = self._claim(definition.result, moved, moved.guarantee, results)
        return (
            f"Theorem guarantee_{name}_{_identifier(at + 1, moved.name)} :"
            f" forall {' '.join(one)} y,\n"
            + "".join(f"  {premise} ->\n" for premise in premises)
            + f"  {claim} (value_{name} {' '.join(one)}) (value_{name} {' '.join(other)}).\n"
            f"Proof.\n  intros {' '.join(one)} y {' '.join(f'H{i}' for i in range(len(one)))}.\n"
            f"  rule {proof}.\n{_CLOSE}"
        )

    def _claim(
        self, result: Type, x: Parameter, bounds: Mapping[str, Fraction], results: str
    ) -> tuple[str, str]:
        """A relation between the two results, and the theorem that gives it."""
        grade = f"({', '.join(map(_printed, bounds.values()))})"
        if not isinstance(result, Distribution):
            return f"near ⟦{space(result)}⟧ {grade}", f"(promise_plain _ _ _ _ _ _ {results})"
        start = f"{space(result.item)} _ _ _"
        if result.kind is PURE:
            return f"close DP {grade}", f"(promise_pure {start} _ {results})"
        if result.kind is SD:
            return f"close SD {grade}", f"(promise_sd {start} _ {results})"
        k = notation.natural(math.ceil(x.sensitivity), "steps of group privacy")
        self.irrational |= result.kind is DP and k > 1
        theorem = {DP: f"dp {start} {k} _ _", ZCDP: f"zcdp {start} {k} _", HD: f"hd {start} {k} _"}
        found = f"(promise_{theorem.get(result.kind, f'one {start} _ _')} {results} _ _"
        found += ")" if result.kind in theorem else " _)"
        claim = f"close {notation.divergence(result.kind)} "
        return claim + (
            f"({grade} ^ 2)" if result.kind is HD else grade
        ), f"(promise_less _ _ _ _ _ {found})"


def _definitions_used(root: Derivation) -> dict[Derivation, str]:
    """Even in a `let` that is never used, since that stays in the term."""
    found, waiting = {}, [root]
    while waiting:
        node = waiting.pop()
        waiting.extend(node.premises)
        if node.link and isinstance(node.term, terms.Reference):
            found[node.link] = node.term.name
    return found
