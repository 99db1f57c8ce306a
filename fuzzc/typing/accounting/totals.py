"""What a cost adds up to along its costliest path."""

from fractions import Fraction
from functools import reduce

from fuzzc.accounting.amounts import ONE, ZERO, Amount, add, multiply
from fuzzc.accounting.costs import All, Cost, Pure, Sample, Single, pieces


def own_delta_up(cost: Cost) -> Amount:
    """The δ that no ε makes up for."""
    found: dict[Cost, Amount] = {}
    for piece in pieces(cost):
        if isinstance(piece, Single):
            found[piece] = piece.delta if isinstance(piece, Pure) else ZERO
            continue
        amounts = [found[part] for part in piece.parts]
        if isinstance(piece, All):
            found[piece] = reduce(add, map(multiply, map(Fraction, piece.times), amounts))
        else:
            share = min(piece.sizes[-1] * piece.q, ONE) if isinstance(piece, Sample) else ONE
            found[piece] = multiply(share, max(amounts))
    return found[cost]
