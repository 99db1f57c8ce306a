"""A budget for steps whose costs are chosen as they go.

Steps that are δᵢ-approximately ρᵢ-zCDP, and that stop before Σρᵢ passes ρ or Σδᵢ passes δ, are
together δ-approximately ρ-zCDP, however each cost was chosen (Whitehouse, Ramdas, Rogers and Wu,
2023). An (ε, δ)-private step is δ-approximately ε²/2-zCDP (Bun and Steinke, 2016), and the verifier
may derive less for a pure one, as it does for the exponential mechanism. The whole is
then (ε, δ + δ′)-private, for the ε that ρ gives at δ′.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction

from fuzzc.accounting.calibration import zcdp_epsilon_up
from fuzzc_runtime import BudgetError


class PrivacyFilter:
    """Admits steps that are (ε, δ)-private in all. They may spend `steps_delta` of δ themselves."""

    def __init__(self, epsilon: Fraction, delta: Fraction, steps_delta: Fraction) -> None:
        self.rho = _largest_rho(epsilon, delta - steps_delta)
        self.rho_left, self.delta_left = self.rho, steps_delta

    def charge(self, guarantee: Mapping[str, Fraction], term: Mapping[str, str]) -> None:
        """Spend an export's proved cost, or refuse and spend nothing."""
        if "rho" in guarantee:
            rho, delta = guarantee["rho"], Fraction(0)
        else:
            rho, delta = guarantee["epsilon"] ** 2 / 2, guarantee["delta"]
            if not delta and "rho" in term:
                rho = min(rho, Fraction(term["rho"]))
        if rho > self.rho_left or delta > self.delta_left:
            raise BudgetError("a step of the synthesis would overspend its budget, and was not run")
        self.rho_left -= rho
        self.delta_left -= delta


def _largest_rho(epsilon: Fraction, delta: Fraction) -> Fraction:
    """The search only proposes: what it returns is 0, or was proved to fit."""
    fits, low, high = Fraction(0), 1e-40, 1e40
    while high > low * (1 + 1e-6):
        middle = math.sqrt(low * high)
        if zcdp_epsilon_up(Fraction(middle), delta) <= epsilon:
            fits, low = Fraction(middle), middle
        else:
            high = middle
    return fits
