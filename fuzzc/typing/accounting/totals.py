"""What a cost adds up to along its costliest path."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from fuzzc.accounting.amounts import INFINITY, ONE, ZERO, Amount, add, multiply
from fuzzc.accounting.costs import All, Cost, Gauss, Pure, Range, Sample, Single, pieces


def rho_up(cost: Cost) -> Amount:
    """A ρ for which the cost is zero-concentrated private; ∞ if a step has a δ.

    An ε-private step has ε²/2 (Bun and Steinke 2016), and a bounded range ε²/8 (Cesar and Rogers
    2021). A mixture's Rényi divergence is at most its parts' largest, so a sample earns nothing.
    """

    def rho(step: Single) -> Amount:
        if isinstance(step, Pure) and step.delta:
            return INFINITY
        square = step.square if isinstance(step, Gauss) else multiply(step.epsilon, step.epsilon)
        return multiply(square, Fraction(1, 8 if isinstance(step, Range) else 2))

    return _summed(cost, rho, lambda _: ONE)


def own_delta_up(cost: Cost) -> Amount:
    """The δ that no ε makes up for."""
    return _summed(
        cost,
        lambda step: step.delta if isinstance(step, Pure) else ZERO,
        lambda sampled: min(len(sampled.parts) * sampled.q, ONE),
    )


def _summed(
    cost: Cost, of_step: Callable[[Single], Amount], credit: Callable[[Sample], Amount]
) -> Amount:
    """Add an amount up along the costliest path."""
    found: dict[Cost, Amount] = {}
    for piece in pieces(cost):
        if isinstance(piece, Single):
            found[piece] = of_step(piece)
            continue
        amounts = [found[part] for part in piece.parts]
        if isinstance(piece, All):
            found[piece] = reduce(add, map(multiply, map(Fraction, piece.times), amounts))
        else:
            share = credit(piece) if isinstance(piece, Sample) else ONE
            found[piece] = multiply(share, max(amounts))
    return found[cost]
