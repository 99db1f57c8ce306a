"""What a computation can reveal of one person, as a term.

Let P and Q be the laws of its result on two neighbouring inputs. A cost stands for a curve that
lies above H(a) = sup_S P(S) − a·Q(S) at every a ≥ 0, whatever the public values are. It has two
sides: the person is in the input of P, or in that of Q. Only `Sample` tells them apart.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

from fuzzc.accounting.amounts import INFINITY, ZERO, Amount, add, multiply


@dataclass(frozen=True)
class Gauss:
    """Normal noise, on values μ deviations apart. `square` is μ²."""

    square: Amount


@dataclass(frozen=True)
class Laplace:
    """Laplace noise, on values ε scales apart."""

    epsilon: Amount


@dataclass(frozen=True)
class Range:
    """Any pair of laws whose log ratio stays inside an interval of length ε."""

    epsilon: Amount


@dataclass(frozen=True)
class Pure:
    """Any (ε, δ)-private step."""

    epsilon: Amount
    delta: Amount = ZERO


@dataclass(frozen=True, eq=False)
class All:
    """Each part so many `times`, in any order, each step chosen in view of the earlier results."""

    parts: tuple[Cost, ...]
    times: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Either:
    """One of the parts, the same one on both inputs."""

    parts: tuple[Cost, ...]


@dataclass(frozen=True, eq=False)
class Both:
    """The worse side of the one part, for when it is not known which input has the person."""

    parts: tuple[Cost]


@dataclass(frozen=True, eq=False)
class Sample:
    """One input has k more rows, each kept with chance q < 1. The `sizes` rise to k, and each part
    is the cost if at most that many are kept."""

    parts: tuple[Cost, ...]
    q: Fraction
    sizes: tuple[int, ...]


Single = Gauss | Laplace | Range | Pure
Cost = Single | All | Either | Both | Sample

Body = Callable[[int], Cost | None]
"""The cost of a function of a table, where that differs by so many units: rows, or people."""

NOTHING = Pure(ZERO)

MOST_UNITS = 64

_MADE: WeakValueDictionary[tuple[Any, ...], Cost] = WeakValueDictionary()


def _shared(kind: Callable[..., Cost], *fields: object) -> Cost:
    """Equal costs are one object, so they compare at once, however large they are unfolded."""
    return _MADE.setdefault((kind, *fields), kind(*fields))


def all_of(steps: Iterable[tuple[Cost, int]]) -> Cost:
    """Normal steps make one, whose μ² is the sum of theirs (Dong, Roth and Su 2022)."""
    counts = Counter[Cost]()
    total: Amount = ZERO
    for step, n in steps:
        inner = zip(step.parts, step.times, strict=True) if isinstance(step, All) else [(step, 1)]
        for part, times in inner:
            if isinstance(part, Gauss):
                total = add(total, multiply(Fraction(n * times), part.square))
            elif part != NOTHING:
                counts[part] += n * times
    if total:
        counts[Gauss(total)] = 1
    if counts.total() <= 1:
        return next(iter(counts), NOTHING)
    return _shared(All, tuple(counts), tuple(counts.values()))


def either(choices: Iterable[Cost]) -> Cost:
    """Every curve lies above that of `NOTHING`, and a normal one above any of a smaller μ."""
    flat = [x for each in choices for x in (each.parts if isinstance(each, Either) else [each])]
    widest = max((x.square for x in flat if isinstance(x, Gauss)), default=ZERO)
    parts = tuple(
        x
        for x in dict.fromkeys(flat)
        if x != NOTHING and not (isinstance(x, Gauss) and x.square < widest)
    )
    return _shared(Either, parts) if parts[1:] else next(iter(parts), NOTHING)


def both(cost: Cost) -> Cost:
    return cost if isinstance(cost, Single) else _shared(Both, (cost,))


def sample(q: Fraction, parts: Sequence[Cost], sizes: Sequence[int] = ()) -> Cost:
    if q == 1 or all(part == NOTHING for part in parts):
        return parts[-1]
    return _shared(Sample, tuple(parts), q, tuple(sizes or range(1, len(parts) + 1)))


def in_turn(steps: Iterable[tuple[Cost | None, int]]) -> Cost | None:
    """Valid for steps chosen adaptively: Zhu, Dong and Wang (2022). None is no known bound."""
    listed = list(steps)
    known = [(cost, times) for cost, times in listed if cost is not None]
    return all_of(known) if len(known) == len(listed) else None


def one_of(choices: Iterable[Cost | None]) -> Cost | None:
    known = _all_known(choices)
    return either(known) if known else None


def _all_known(found: Iterable[Cost | None]) -> list[Cost] | None:
    listed = list(found)
    known = [cost for cost in listed if cost is not None]
    return known if len(known) == len(listed) else None


def of_groups(most: int, total: int, keys: Amount | int, group: Body) -> Cost | None:
    """Of `keys` groups, each differs by at most `most` units, and all by `total` together.

    At most total/j groups differ by j or more. If all the units could be in one group, that is the
    worst case for the steps of `_adds_up`.
    """
    if total <= most and (together := group(most)) and _adds_up(together):
        return together
    if most > MOST_UNITS:
        return None
    at_least = [int(min(total // j, keys)) for j in range(1, most + 1)] + [0]
    exactly = {j: at_least[j - 1] - at_least[j] for j in range(1, most + 1)}
    return in_turn((group(j), n) for j, n in exactly.items() if n)


def _adds_up(cost: Cost) -> bool:
    """Whether j of the k units cost each step at most j/k of its μ, ε and δ, and such shares, side
    by side, cost no more than the whole. With an `Either`, groups could take different branches."""
    parts = cost.parts if isinstance(cost, All) else [cost]
    return all(isinstance(part, Gauss | Laplace | Pure) for part in parts)


def of_sample(q: Fraction, k: int, one_way: bool, body: Body, binned: bool) -> Cost | None:
    """Fix the coins of the units that both inputs have. Those of the other k are independent.

    Two or more might be some added and some removed, unless all tables move `one_way`. Unless it
    may be `binned`, a sample has a part for each number of units.
    """
    if k > 1 and not (one_way and (binned or k <= MOST_UNITS)):
        return None
    sizes = _likely(q, k) if k > MOST_UNITS else range(1, k + 1)
    if not (bodies := _all_known(map(body, sizes))):
        return None
    return sample(q, bodies, sizes) if one_way else both(sample(q, bodies, sizes))


def _likely(q: Fraction, k: int) -> list[int]:
    """Sizes that cover the binomial's bulk, and then k for its far tail. Any would be sound."""
    mean, bins = math.ceil(k * q), MOST_UNITS - 1
    spread = 11 * math.isqrt(mean) + 25
    low, high = max(mean - spread, 0), min(mean + spread, k) * (mean < 10_000)
    edges = (low + (high - low) * i // bins for i in range(1, bins + 1) if high)
    return sorted({*edges, k} - {0})


def rho_up(cost: Cost) -> Amount:
    """A ρ for which the cost is zero-concentrated private; ∞ if a step has a δ.

    An ε-private step has ε²/2 (Bun and Steinke 2016), and a bounded range ε²/8 (Cesar and Rogers
    2021). A mixture's Rényi divergence is at most its parts' largest, so a sample earns nothing.
    """
    found: dict[Cost, Amount] = {}
    for x in pieces(cost):
        if isinstance(x, All):
            each = map(multiply, map(Fraction, x.times), (found[part] for part in x.parts))
            found[x] = reduce(add, each)
        elif isinstance(x, Single):
            square = x.square if isinstance(x, Gauss) else multiply(x.epsilon, x.epsilon)
            rho = multiply(square, Fraction(1, 8 if isinstance(x, Range) else 2))
            found[x] = INFINITY if isinstance(x, Pure) and x.delta else rho
        else:
            found[x] = max(found[part] for part in x.parts)
    return found[cost]


def pieces(cost: Cost) -> list[Cost]:
    """The cost and everything in it, once each, and each after its own parts."""
    found: dict[Cost, None] = {}

    def visit(piece: Cost) -> None:
        if piece not in found:
            for part in () if isinstance(piece, Single) else piece.parts:
                visit(part)
            found[piece] = None

    visit(cost)
    return list(found)
