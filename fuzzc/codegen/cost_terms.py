"""For a ledger: each parameter's verified ρ, and its cost term as `budget/divergence.py` reads."""

from dataclasses import astuple
from decimal import ROUND_CEILING, Context

from fuzzc.accounting import costs
from fuzzc.accounting.amounts import Amount
from fuzzc.verify import Verified
from fuzzc.verify.measures import RHO, amount

_MOST_STEPS, _MOST_CHARACTERS = 256, 8_000


def cost_terms(verified: Verified) -> dict[str, dict[str, str]]:
    """Only for guarantees in (ε, δ) or in ρ that are verified whole."""
    found, term = {}, verified.procedure.certificate
    for x in () if verified.assumed else verified.procedure.export.parameters:
        if {"epsilon", "rho"} & {*(x.guarantee or ())}:
            derived = verified.compositions[x.name]
            rho, losses = amount(derived.cost(term, RHO)[0]), derived.losses(term)
            texts = {"rho": _number_up(rho), "steps": _steps(losses) if losses else ""}
            found[x.name] = {key: text for key, text in texts.items() if text and "inf" not in text}
    return found


def _steps(cost: costs.Cost) -> str:
    places, steps = {piece: at for at, piece in enumerate(costs.pieces(cost))}, []
    for piece in places:
        words: list[object] = [type(piece).__name__.lower()]
        if isinstance(piece, costs.Single):
            words += map(_number_up, astuple(piece))
        else:
            words += piece.times if isinstance(piece, costs.All) else ()
            words += [piece.q] if isinstance(piece, costs.Sample) else []  # never binned here
            words += ["of", *(places[part] for part in piece.parts)]
        steps.append(" ".join(map(str, words)))
    text = "; ".join(steps)
    return text if len(steps) <= _MOST_STEPS and len(text) <= _MOST_CHARACTERS else ""


def _number_up(x: Amount) -> str:
    if isinstance(x, float) or max(x.numerator, x.denominator) < 10**9:
        return str(x)
    upward = Context(12, ROUND_CEILING, traps=[])
    return str(upward.normalize(upward.divide(x.numerator, x.denominator)))
