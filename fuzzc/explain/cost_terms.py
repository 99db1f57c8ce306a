"""The cost term that the verifier accepted, with what it derived at each node."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from fuzzc.accounting.amounts import INFINITY, Amount
from fuzzc.diagnostics import Source, Span
from fuzzc.explain.quoting import Quote, Quoter, counted, printable, shortened
from fuzzc.figures import show_scale, show_up
from fuzzc.ir import certificate as terms
from fuzzc.ir.certificate import Term
from fuzzc.ir.nodes import Axis, Draw, Node
from fuzzc.typing.metrics.divergences import Guarantee
from fuzzc.verify import Verified
from fuzzc.verify.composition import Composition
from fuzzc.verify.measures import DP, MEASURES, RHO, Measure, amount

_LINES_A_TERM, _LINES_IN_ALL, _MOST_PARTS, _MOST_LEVELS = 60, 600, 20, 9


class Noise(NamedTuple):
    """`distance` is how far the argument moves, in the mechanism's own norm."""

    mechanism: str
    scale: Amount | None
    distance: Amount


class TermLine(NamedTuple):
    """A node. Those after it at the next level are its parts. A line for the rest has no cost."""

    level: int
    kind: str
    text: str
    cost: Guarantee | None = None
    quote: Quote | None = None
    noise: Noise | None = None


@dataclass(frozen=True)
class CostTerm:
    """That of one private parameter. `assumed` names the constructs that were not verified."""

    parameter: str
    unit: str
    assumed: tuple[str, ...]
    lines: list[TermLine]

    @property
    def name(self) -> str:
        return printable(shortened(self.parameter, 80))

    @property
    def verdict(self) -> str:
        unit = f"privacy unit is {printable(shortened(self.unit, 200))}."
        if not self.assumed:
            return f"Verified. The {unit}"
        return f"Not verified: the verifier does not cover {'; '.join(self.assumed)}. The {unit}"


def cost_terms(verified: Verified, home: Source, quote: Quoter, exports: int) -> Iterator[CostTerm]:
    """The more `exports` are explained, the fewer lines each gets."""
    shared = _LINES_IN_ALL // max(exports * len(verified.compositions), 1)
    most = max(1, min(_LINES_A_TERM, shared))
    for parameter in verified.procedure.export.parameters:
        if parameter.guarantee is None:
            continue
        name, lines = parameter.name, []
        if measure := MEASURES.get(frozenset(parameter.guarantee)):
            walk = _Walk(verified, home, quote, measure)
            every = walk.lines(verified.compositions[name], verified.procedure.certificate, 0)
            lines = list(islice(every, most + 1))
        if len(lines) > most:
            lines[-1] = TermLine(0, "more", "and more, which are left out here")
        yield CostTerm(name, verified.units[name], verified.assumed, lines)


@dataclass(frozen=True)
class _Walk:
    verified: Verified
    home: Source
    quote: Quoter
    measure: Measure

    def lines(self, derived: Composition, term: Term, level: int) -> Iterator[TermLine]:
        """Parts that cost nothing are left out, and a node that adds nothing shares a line."""
        cost = self._cost(derived, term)
        if not any(cost.values()):
            yield TermLine(level, "nothing", "no draw depends on it", cost)
            return
        while True:
            inner = derived.inside(term) if isinstance(term, terms.Groups | terms.Sample) else None
            paying = (x for x in _parts(term) if any(self._cost(inner or derived, x).values()))
            parts = list(islice(paying, _MOST_PARTS + 1))
            if len(parts) != 1 or not self._adds_nothing(term):
                break
            (term,) = parts
        if isinstance(term, Node):
            yield self._draw(derived, term, level, cost)
            return
        kind, text = _described(derived, term)
        yield TermLine(level, kind, text, cost)
        shown = parts[:_MOST_PARTS] if level + 1 < _MOST_LEVELS else []
        for part in shown:
            yield from self.lines(inner or derived, part, level + 1)
        if len(shown) < len(parts):
            yield TermLine(level + 1, "more", "more parts, which are left out here")

    def _adds_nothing(self, term: Term) -> bool:
        if isinstance(term, terms.Claim):
            return not term.assumed and (self.measure is not DP or isinstance(term.body, Node))
        return isinstance(term, terms.InTurn | terms.Cases)

    def _cost(self, derived: Composition, term: Term) -> Guarantee:
        """Normal noise has no one (ε, δ) of its own, so inside a claim it is given in ρ."""
        cost = derived.cost(term, self.measure)
        if self.measure is DP and INFINITY in cost and INFINITY not in derived.cost(term, RHO):
            return dict(RHO.promise(derived.cost(term, RHO)))
        return dict(self.measure.promise(cost))

    def _draw(self, derived: Composition, draw: Node, level: int, cost: Guarantee) -> TermLine:
        assert isinstance(op := draw.op, Draw)
        noise = Noise(op.name, _scale(op), amount(derived.distance(draw)))
        scale = "" if noise.scale is None else f" of scale {show_scale(noise.scale)}"
        text = f"`{op.name}`{scale}, on an argument that moves by {show_up(noise.distance, 6)}"
        quote = self.quote(Span(self.home, *self.verified.procedure.hints.places[draw]))
        return TermLine(level, "draw", text, cost, quote, noise)


def _parts(term: Term) -> Iterator[Term]:
    """Sequences inside a sequence are one."""
    waiting = list(reversed(terms.parts_of(term)))
    while waiting:
        part = waiting.pop()
        if isinstance(part, terms.InTurn) and not isinstance(term, terms.Branch):
            waiting += reversed(part.parts)
        else:
            yield part


def _scale(draw: Draw) -> Amount | None:
    """For normal noise that is σ, and for a selection the temperature."""
    if draw.name in ("laplace", "gaussian", "above_threshold", "discover_counts_gaussian"):
        return Fraction(draw.statics[0])
    if draw.name in ("geometric", "select", "discover_counts") and draw.statics[0]:
        return 1 / Fraction(draw.statics[0])
    return None


def _described(derived: Composition, term: Term) -> tuple[str, str]:
    match term:
        case terms.Branch():
            return "branch", "the costlier side of a test:"
        case terms.Repeated(loop):
            return "loop", f"{counted(loop.steps, 'step')}, each of:"
        case terms.ForEach(axis):
            return "for", f"for each of {_keys(axis)}:"
        case terms.Groups(axis):
            differ = _differing(derived, term)
            return "groups", f"groups for {_keys(axis)}, which differ by {differ} in all; for one:"
        case terms.Sample():
            sample = f"a sample at q = {show_up(derived.chance(term), 6)}"
            return (
                "sample",
                f"{sample} of a table that differs by {_differing(derived, term)}; for one:",
            )
        case terms.Claim(assumed=assumed):
            how = "taken from the type checker for" if assumed else "claimed, and proved of"
            return "claim", f"{how} these together:"
    return "sequence", "in turn:"


def _keys(axis: Axis) -> str:
    return counted(axis.size, "key") if isinstance(axis.size, int) else "the keys that are found"


def _differing(derived: Composition, term: terms.Groups | terms.Sample) -> str:
    n = amount(derived.distance(term))
    one, several = ("person", "people") if term.table.people else ("row", "rows")
    return f"{show_up(n, 6)} {one if n == 1 else several}"
