"""How a release's budget is shared out, and which noise has the less error for it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from statistics import NormalDist

from fuzzc.accounting.calibration import zcdp_epsilon_up
from fuzzc.sql.measurements import Measurement
from fuzzc.sql.plan import Privacy
from fuzzc.sql.spelling import number
from fuzzc.typing.metrics.theorems import gaussian_sigma_up

_MISSED = 0.05
_NORMAL_ERROR = math.sqrt(2 / math.pi)
"""The mean absolute error at σ = 1. That of Laplace noise is its scale."""


@dataclass(frozen=True)
class Noise:
    """Each draw has the strength `e`: Laplace noise of scale 1/e, or normal noise with σ = 1/e."""

    is_normal: bool
    strength: float
    definition: str
    """Of `e`, in Fuzz."""
    epsilon: str = ""
    delta: str = ""
    """What the draws cost together, if they are normal."""

    def draw(self, value: str, is_whole: bool) -> str:
        """Scaled to the value's sensitivity."""
        if self.is_normal:
            return f"gaussian_zcdp[e * e / 2, auto]({value})"
        return f"{'geometric' if is_whole else 'laplace'}[e, auto]({value})"

    @property
    def factor(self) -> float:
        """The 95% margin of a draw, in units of 1/e."""
        exact = NormalDist().inv_cdf(1 - _MISSED / 2) if self.is_normal else -math.log(_MISSED)
        return math.ceil(exact * 1000) / 1000

    def margin(self, sensitivity: float, is_whole: bool) -> float:
        scale = sensitivity / self.strength
        if not is_whole or not scale:
            return self.factor * scale
        if self.is_normal:
            return float(round(self.factor * scale))
        # The least whole m with P(|k| > m) = 2 p^(m + 1) / (1 + p) at most 5%.
        return float(
            max(0, math.ceil(scale * math.log(2 / _MISSED / (1 + math.exp(-1 / scale)))) - 1)
        )


@dataclass(frozen=True)
class Selection:
    """Partition selection, with its ε and δ in Fuzz. It may give each key's count as well."""

    epsilon: str
    delta: str
    counts_are_normal: bool
    counts_margin: float


def shared_out(
    drawn: list[Measurement], privacy: Privacy, reach: int, by_rows: bool, selects: bool
) -> tuple[Noise, Selection]:
    """Every draw gets an equal share, and so does partition selection.

    `reach` is how many groups one person counts in, or `by_rows` how many rows they have.
    """
    shares = sum(each.shares for each in drawn)
    parts, (epsilon, delta) = shares + selects, (privacy.epsilon, privacy.delta)
    noise = pure = Noise(False, float(epsilon / parts / reach), _over("epsilon", parts * reach))
    is_linear = all(x.kind in ("count", "sum", "moments") and x.rows_each is None for x in drawn)
    # Normal noise wins only by adding up in squares, over several draws.
    may_be_normal = delta > 0 and epsilon < 1000 and not (by_rows and reach > 1)
    if may_be_normal and is_linear and shares * reach > 1:
        rho = _largest_rho(epsilon * shares / parts, delta / (1 + selects))
        strength = float(f"{math.sqrt(2 * rho / shares / reach) * (1 - 1e-5):.6g}")
        if _NORMAL_ERROR * pure.strength < strength:
            own = f"epsilon * {shares} / {parts}" if selects else "epsilon"
            noise = Noise(True, strength, number(strength), own, _over("delta", 1 + selects))
    counts, halves = pure, 1 + noise.is_normal
    if selects and may_be_normal and reach > 1:
        sigma = gaussian_sigma_up(epsilon / parts, delta / halves / 2)
        if sigma and _NORMAL_ERROR * pure.strength < (strength := 1 / (sigma * math.sqrt(reach))):
            counts = Noise(True, strength, "")
    margin = counts.margin(1, True)
    return noise, Selection(
        _over("epsilon", parts), _over("delta", halves), counts.is_normal, margin
    )


def _over(name: str, parts: int) -> str:
    return name if parts == 1 else f"{name} / {parts}"


def _largest_rho(epsilon: Fraction, delta: Fraction) -> float:
    low, high = 0.0, float(epsilon)
    for _ in range(30):
        middle = (low + high) / 2
        fits = zcdp_epsilon_up(Fraction(middle), delta) <= epsilon
        low, high = (middle, high) if fits else (low, middle)
    return low
