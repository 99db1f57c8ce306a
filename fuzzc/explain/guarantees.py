"""A guarantee in a few symbols."""

from collections.abc import Mapping

from fuzzc.accounting.amounts import Amount, show

_SYMBOLS = {
    "epsilon": "ε",
    "delta": "δ",
    "rho": "ρ",
    "sd": "statistical distance",
    "kl": "KL divergence",
    "chi2": "χ² divergence",
    "hellinger": "Hellinger distance",
}


def show_guarantee(bounds: Mapping[str, Amount]) -> str:
    """Such as `ε = 1, δ = 1e-06`. A δ of 0 goes without saying."""
    stated = ((name, bound) for name, bound in bounds.items() if bound or name != "delta")
    return ", ".join(f"{_SYMBOLS.get(name, name)} = {show(bound)}" for name, bound in stated)
