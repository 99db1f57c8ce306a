"""What each `account` composed, and the bounds that it chose among."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice
from typing import NamedTuple, assert_never

from fuzzc.accounting.amounts import Amount, sqrt_up
from fuzzc.accounting.costs import (
    NOTHING,
    All,
    Both,
    Cost,
    Either,
    Gauss,
    Laplace,
    Pure,
    Range,
    Sample,
    Single,
)
from fuzzc.explain.quoting import Quote, Quoter, printable, shortened
from fuzzc.figures import show_up
from fuzzc.typing.accounting.bounds import Account, Accounted
from fuzzc.typing.metrics.derivation import Derivation

METHODS = {
    "losses": "by composing privacy-loss distributions",
    "zcdp": "by adding up each step's ρ",
    "types": "by the type alone",
}

_MOST_ACCOUNTS, _MOST_PIECES, _MOST_LEVELS = 12, 40, 8
_DECADES_BELOW, _DECADES_ABOVE = 2, 7


class CostLine(NamedTuple):
    """A line of a cost. Those after it at the next level are its parts."""

    level: int
    times: int
    kind: str
    text: str


@dataclass(frozen=True)
class Accounting:
    """One variable of one `account`."""

    quote: Quote
    account: Account

    @property
    def variable(self) -> str:
        return printable(shortened(self.account.variable.name, 80))

    @cached_property
    def pieces(self) -> list[CostLine]:
        cost = self.account.cost
        if cost is None:
            return [CostLine(0, 1, "unknown", "a ZCDP whose steps are not known here")]
        found = list(islice(_pieces(cost, 0, 1), _MOST_PIECES + 1))
        if len(found) > _MOST_PIECES:
            found[-1] = CostLine(0, 1, "more", "and more, which are left out here")
        return found

    @cached_property
    def profile(self) -> Mapping[Fraction, Mapping[str, Amount]]:
        """Each method's ε at a range of δ, in order. Every one of these is proved too."""
        delta = self.account.delta
        decades = (Fraction(10) ** n for n in range(-_DECADES_BELOW, _DECADES_ABOVE))
        deltas = [delta * decade * step for decade in decades for step in (1, 3)]
        return {d: self.account.bounds_at(d) for d in deltas if d <= max(delta, Fraction(1, 10))}


def accountings(root: Derivation, quote: Quoter) -> list[Accounting]:
    """An `account` inside another is left out, since the outer one sees through it."""
    found: list[Accounting] = []
    waiting, seen = [root], set[Derivation]()
    while waiting and len(found) < _MOST_ACCOUNTS:
        node = waiting.pop()
        if node in seen:
            continue
        seen.add(node)
        if isinstance(node, Accounted):
            found += [Accounting(quote(node.span), account) for account in node.accounts]
        else:
            waiting += reversed(node.supports)
    return found[:_MOST_ACCOUNTS]


def _pieces(cost: Cost, level: int, times: int) -> Iterator[CostLine]:
    """The steps of a sequence stand side by side, unless that would read as a choice among them."""
    if isinstance(cost, All) and level == 0:
        for part, n in zip(cost.parts, cost.times, strict=True):
            yield from _pieces(part, level, n)
        return
    yield CostLine(level, times, type(cost).__name__.lower(), _text(cost))
    if isinstance(cost, Single):
        return
    if level == _MOST_LEVELS:
        yield CostLine(level + 1, 1, "more", "parts that are left out here")
        return
    repeats = cost.times if isinstance(cost, All) else [1] * len(cost.parts)
    for part, n in zip(cost.parts, repeats, strict=True):
        yield from _pieces(part, level + 1, n)


def _text(cost: Cost) -> str:
    match cost:
        case Gauss(square):
            return f"normal noise, on values {_figure(sqrt_up(square))} σ apart in all"
        case Laplace(epsilon):
            return f"Laplace noise with ε = {_figure(epsilon)}"
        case Range(epsilon):
            return f"a selection with ε = {_figure(epsilon)}, whose losses span only that range"
        case Pure() if cost == NOTHING:
            return "nothing that depends on it"
        case Pure(epsilon, delta):
            slack = f", δ = {_figure(delta)}" * bool(delta)
            return f"the worst step with ε = {_figure(epsilon)}{slack}"
        case All():
            return "all of these in turn:"
        case Either():
            return "whichever of these reveals more:"
        case Both():
            return "with a row added or removed, whichever reveals more:"
        case Sample(parts, q, sizes):
            rows = f", for 1 to {sizes[-1]} of the person's rows kept" * (len(parts) > 1)
            return f"on a sample at q = {_figure(q)}{rows}:"
    assert_never(cost)


def _figure(amount: Amount) -> str:
    return show_up(amount, 6)
