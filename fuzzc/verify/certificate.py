"""The certificate describes this graph: every draw is in it, inside all that repeats or hides it.

The costs of its parts may then be composed in any order of the draws, since composition holds for
interleaved interactive mechanisms too (Lyu 2022; Vadhan and Zhang 2023).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from fuzzc.ir import certificate as terms
from fuzzc.ir.certificate import Sample, Table, Term, parts_of, subterms
from fuzzc.ir.nodes import Aggregate, Apply, Axis, AxisKind, Draw, Loop, Node, State
from fuzzc.ir.procedure import Procedure, returned
from fuzzc.verify.samples import verify_sample
from fuzzc.verify.secrecy import ends_a_pass
from fuzzc.verify.sensitivity import Analysis
from fuzzc.verify.structure import MalformedError, require, verify_nodes


class _Place(NamedTuple):
    axes: frozenset[Axis]
    loops: tuple[Loop, ...]
    guard: Node | None


class Certificate:
    """A term that has been held against the graph. A draw that is never made costs nothing."""

    def __init__(
        self,
        procedure: Procedure,
        draws: Mapping[Node, tuple[Loop, ...]],
        analysis: Analysis,
    ) -> None:
        self.term = term = procedure.certificate
        self.analysis, batch = analysis, procedure.batch
        roots = [leaf.node for leaf in returned(procedure.result)]
        self.vectors: dict[Node, tuple[Axis, ...]] = {}
        """For each draw that is made, the axes along which its one argument is a vector."""
        self.chances: dict[Sample, Fraction] = {}
        self.tosses: set[Node] = set()
        self._draws, self._unused = draws, set(draws)
        self._latest: dict[Node, int] = {}
        self._readers: dict[Node, list[Node | None]] = defaultdict(list, {x: [None] for x in roots})
        for node in dict.fromkeys(procedure.nodes()):
            for need in node.needs:
                self._readers[need].append(node)
        self._walk(term, _Place(frozenset([batch]), (), None))
        for draw in draws:
            harmless = _op(draw).name == "secret" and not draw.arguments
            require(draw in self.vectors or harmless, draw, "is not in the certificate")
            require(batch in _op(draw).frame, draw, "is shared by the entries of a batch")

    def _walk(self, term: Term, place: _Place) -> None:
        match term:
            case Node():
                self._draw(term, place)
            case terms.Branch(guards, parts):
                _verify_guards(guards, place)
                for guard, part in zip(guards, parts, strict=True):
                    self._walk(part, place._replace(guard=guard))
                return
            case terms.Claim(bounds) if not all(x >= 0 for pair in bounds.values() for x in pair):
                raise MalformedError("the certificate claims a cost below zero")
            case terms.Repeated(loop):
                place = place._replace(loops=(*place.loops, loop))
            case terms.ForEach(axis) | terms.Groups(axis):
                if axis in place.axes or axis.kind is not AxisKind.KEYS:
                    raise MalformedError("the certificate runs twice along one axis")
                place = place._replace(axes=place.axes | {axis})
        if isinstance(term, terms.Groups | Sample):
            self._verify_given([term.table], term, place)
        if isinstance(term, terms.Cases):
            self._verify_given([x for value in term.values for x in value], term, place)
        if isinstance(term, Sample):
            self._sample(term, place)
        for part in parts_of(term):
            self._walk(part, place)

    def _draw(self, draw: Node, place: _Place) -> None:
        if draw in self._draws:
            op = _op(draw)
            require(draw not in self.vectors, draw, "is twice in the certificate")
            require(op.guard is place.guard, draw, "is seen on both sides of a branch")
            counted = self._draws[draw] == place.loops and all(x.steps >= 0 for x in place.loops)
            require(counted and place.axes <= {*op.frame}, draw, "is not repeated as is counted")
            self.vectors[draw] = tuple(axis for axis in op.frame if axis not in place.axes)

    def _sample(self, term: Sample, place: _Place) -> None:
        for secret in filter(self._draws.__contains__, term.secrets):
            op, loops = _op(secret), self._draws[secret]
            fresh = op.name == "secret" and op.guard is None and place.axes <= {*op.frame}
            fresh = fresh and loops == place.loops and secret in self._unused
            require(fresh, secret, "is not drawn afresh for each sample")
            self._unused.remove(secret)
        tosses = verify_sample(term, self._readers, self.analysis)
        self.chances[term] = max(tosses.values(), default=Fraction(0))
        self.tosses.update(tosses)

    def _verify_given(self, values: Sequence[Table | Node], term: Term, place: _Place) -> None:
        """The values that a body is given are settled before it makes its first draw."""
        own = (x.serial for x in subterms(term) if isinstance(x, Node))
        inner = {x.loop for x in subterms(term) if isinstance(x, terms.Repeated)}
        first = min(own, default=None)
        for value in values:
            for node in value.counts if isinstance(value, Table) else [value]:
                if isinstance(value, Table):
                    verify_nodes([node])
                    counts = isinstance(node.op, Aggregate) and node.op.name == "count"
                    fits = counts and ends_a_pass(node) and place.axes.issuperset(node.axes)
                    require(fits, node, "does not count a table's rows")
                early = first is None or self._latest_draw(node) < first
                require(early and inner.isdisjoint(node.scopes), node, "depends on a later draw")

    def _latest_draw(self, node: Node) -> int:
        if node not in self._latest:
            drawn = isinstance(node.op, Draw | State)
            latest = node.serial if drawn else max(map(self._latest_draw, node.needs), default=-1)
            self._latest[node] = latest
        return self._latest[node]


def _op(draw: Node) -> Draw:
    assert isinstance(draw.op, Draw)
    return draw.op


def _verify_guards(guards: Sequence[Node], place: _Place) -> None:
    """They are a condition and its negation, each joined to the guard around them."""
    conditions = list(guards)
    for at, guard in enumerate(guards if place.guard else ()):
        require(
            guard.op == Apply("and") and guard.arguments[0] is place.guard, guard, "is no guard"
        )
        conditions[at] = guard.arguments[1]
    holds, fails = conditions
    opposed = fails.op == Apply("not") and fails.arguments == (holds,)
    require(opposed and place.axes.issuperset(holds.axes), holds, "does not choose one side")
