"""What a module tells a ledger of each private parameter, beside its guarantee.

That is the verifier's ρ, and its cost term in the text that `budget/divergence.py` reads.
"""

from __future__ import annotations

from dataclasses import astuple
from decimal import ROUND_CEILING, Context

from fuzzc.accounting import costs
from fuzzc.accounting.amounts import INFINITY, Amount
from fuzzc.verify import Verified
from fuzzc.verify.measures import RHO, amount

_MOST_STEPS, _MOST_CHARACTERS = 256, 8_000


def cost_terms(verified: Verified) -> dict[str, dict[str, str]]:
    """Only for guarantees in (ε, δ) or in ρ that are verified whole."""
    found: dict[str, dict[str, str]] = {}
    term = verified.procedure.certificate
    for x in () if verified.assumed else verified.procedure.export.parameters:
        if {"epsilon", "rho"} & {*(x.guarantee or ())}:
            derived, known = verified.compositions[x.name], found.setdefault(x.name, {})
            if (rho := amount(derived.cost(term, RHO)[0])) != INFINITY:
                known["rho"] = _number_up(rho)
            text = "; ".join(steps := _steps(losses) if (losses := derived.losses(term)) else [])
            if (
                0 < len(steps) <= _MOST_STEPS
                and len(text) <= _MOST_CHARACTERS
                and "inf" not in text
            ):
                known["steps"] = text
    return found


def _steps(cost: costs.Cost) -> list[str]:
    places, steps = {piece: at for at, piece in enumerate(costs.pieces(cost))}, []
    for piece in places:
        words: list[object] = [type(piece).__name__.lower()]
        if isinstance(piece, costs.Single):
            words += map(_number_up, astuple(piece))
        else:
            words += piece.times if isinstance(piece, costs.All) else ()
            words += [piece.q] if isinstance(piece, costs.Sample) else []
            words += ["of", *(places[part] for part in piece.parts)]
        steps.append(" ".join(map(str, words)))
    return steps


def _number_up(x: Amount) -> str:
    """Exact where that is short, and otherwise to 12 digits."""
    if isinstance(x, float) or max(x.numerator, x.denominator) < 10**9:
        return str(x)
    upward = Context(12, ROUND_CEILING, traps=[])
    return str(upward.normalize(upward.divide(x.numerator, x.denominator)))
