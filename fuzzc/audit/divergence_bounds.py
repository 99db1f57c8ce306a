"""The least divergence that two laws can have, given bounds on the chances of some events.

The events are nested, the largest first, along the last axis. The first law P gives each at least
`least`, and the second law Q at most `most`.

Beyond epsilon and statistical distance, the bounds come from Rényi's divergence of order a. For
any positive function r, Hölder's inequality gives

    D_a(P, Q) >= a / (a - 1) ln E_P[r**(a - 1)] - ln E_Q[r**a],

which at a = 1 reads KL >= E_P[ln r] - ln E_Q[r]. If r is constant between events and rises from
each to the next, the right side only grows with P's chances and falls with Q's, so the bounds may
stand in for them. As any such r will do, it is taken near the ratio of the laws, which is the best.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

_ZCDP_ORDERS = (1, 1.5, 2, 4, 8)
_FAINTEST = 1e-12


@dataclass(frozen=True)
class Claim:
    """A proved bound on one `measure`. An epsilon holds at its `delta`."""

    measure: str
    bound: float
    delta: float

    @staticmethod
    def of(guarantee: Mapping[str, Fraction]) -> Claim:
        (measure,) = guarantee.keys() - {"delta"}
        bound = min(guarantee[measure], Fraction(10**300))
        return Claim(measure, float(bound), float(guarantee.get("delta", 0)))

    @property
    def takes_one_event(self) -> bool:
        """Whether the divergence is a maximum over events, so that more of them add nothing."""
        return self.measure in ("epsilon", "sd")

    def at_least(self, least: Array, most: Array) -> Array:
        match self.measure:
            case "epsilon":
                found = np.log(np.maximum((least - self.delta) / most, 1)).max(axis=-1)
            case "sd":
                found = (least - most).max(axis=-1)
            case "kl":
                found = _renyi(1, _bins(least), _bins(most))
            case "chi2":
                found = np.expm1(_renyi(2, _bins(least), _bins(most)))
            case "hellinger":
                found = np.sqrt(-np.expm1(-_renyi(0.5, _bins(least), _bins(most)) / 2))
            case "rho":
                p, q = _bins(least), _bins(most)
                found = np.max([_renyi(a, p, q) / a for a in _ZCDP_ORDERS], axis=0)
            case _:
                raise ValueError(f"no audit is known for {self.measure}")
        return np.asarray(np.maximum(found, 0))


def _renyi(order: float, p: Array, q: Array) -> Array:
    ratio = np.maximum.accumulate(np.maximum(p, _FAINTEST) / np.maximum(q, _FAINTEST), axis=-1)
    if order == 1:
        gain = (p * np.log(ratio)).sum(axis=-1)
    else:
        gain = order / (order - 1) * np.log((p * ratio ** (order - 1)).sum(axis=-1))
    found = gain - np.log((q * ratio**order).sum(axis=-1))
    return np.asarray(np.maximum(found - _FAINTEST, 0))  # rounding must not pass for evidence


def _bins(chances: Array) -> Array:
    """The chance of lying in no event, in the first alone, in the first two alone, and so on."""
    bins = np.zeros((*chances.shape[:-1], chances.shape[-1] + 1))
    bins[..., 0], bins[..., 1:] = 1, chances
    bins[..., :-1] -= chances
    return bins
