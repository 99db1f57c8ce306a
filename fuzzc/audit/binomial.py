"""Confidence bounds on a chance, from the number of successes in independent trials."""

from __future__ import annotations

import math

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

_HALVINGS = 60


def least_chance(successes: int, trials: int, risk: float) -> float:
    """Clopper and Pearson's exact bound: it lies above the true chance with at most `risk`."""
    low, high = 0.0, successes / trials
    for _ in range(_HALVINGS if successes else 0):
        middle = (low + high) / 2
        if middle < 1 and _tail(successes, trials, middle) <= risk:
            low = middle
        else:
            high = middle
    return low


def greatest_chance(successes: int, trials: int, risk: float) -> float:
    return 1 - least_chance(trials - successes, trials, risk)


def _tail(k: int, n: int, p: float) -> float:
    """P(X >= k) for p <= k / n, where the terms only fall. Those left out are under e**-200."""
    ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    first = math.exp(ways + k * math.log(p) + (n - k) * math.log1p(-p))
    counts = np.arange(k, min(n, k + 10 * math.isqrt(n) + 100))
    return first * (1 + float(np.cumprod((n - counts) / (counts + 1) * (p / (1 - p))).sum()))


def rough_chance(successes: Array, trials: int, deviations: float) -> Array:
    """Wilson's quick bound, below for negative `deviations`. It guides choices, and proves none."""
    square = deviations**2
    spread = np.sqrt(successes * (1 - successes / trials) + square / 4)
    return np.asarray(
        np.clip((successes + square / 2 + deviations * spread) / (trials + square), 0, 1)
    )
