"""`discover_counts` and `discover_counts_gaussian`: one noisy count picks a key and is released."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial

from fuzzc.accounting.amounts import INFINITY, ONE, float_up, multiply, show, sqrt_up
from fuzzc.accounting.thresholds import new_keys_delta_up
from fuzzc.figures import show_up
from fuzzc.typing.builtins.groups import keyed_table
from fuzzc.typing.builtins.noise import rate_down, scale_up
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.checking.static_arguments import DELTA, EPSILON, KEYS_EACH
from fuzzc.typing.metrics import rules
from fuzzc.typing.metrics.derivation import Derivation, NoiseSpec
from fuzzc.typing.metrics.divergences import DP
from fuzzc.typing.metrics.theorems import gaussian_sigma_up
from fuzzc.typing.metrics.types import INT, REAL, Discovered, Distribution

_FINENESS = 2**40
"""A chance is a multiple of one over this, and so is a real threshold, in units of σ."""


def _discover_counts(use: Use, normal: bool) -> Derivation:
    """One step is up to k rows or people, each in l keys, and the noise is made for that."""
    epsilon, delta, most = use.statics
    db, _, key, shape = keyed_table(use, most)
    finite = (r for _, r in db.usage.items() if r != INFINITY)
    k, keys = max(1, math.ceil(max(finite, default=1))), most or 1
    if normal:
        unit_sigma = gaussian_sigma_up(epsilon, delta / 2) or INFINITY
        sigma = scale_up(use, multiply(unit_sigma, sqrt_up(Fraction(k * k * keys))))
        statics = _normal_threshold(sigma, k, k * keys, delta / 2)
        noise = NoiseSpec("normal", "sigma", sigma)
    else:
        rate = rate_down(use, epsilon / (k * keys))
        statics = _geometric_threshold(rate, k, k * keys, delta)
        noise = NoiseSpec("geometric", "rate", rate)
    note = f"a key is released if its noisy count is over {show_up(statics[1], 6)}"
    if normal:
        note += f"; that takes δ = {show(delta / 2)}, and the noise takes the other half"
    else:
        note += f", and with chance {float(statics[2]):.4g} if it is equal"
    return use.conclude(
        Distribution(DP, (epsilon, delta), Discovered(shape, REAL if normal else INT)),
        rules.ceil(db.usage.scaled(Fraction(1, k))) + rules.unbounded(key.usage),
        [db, key],
        (*statics, most),
        notes=[note],
        noise=noise,
        claims=normal,
    )


@lru_cache(maxsize=256)
def _geometric_threshold(
    rate: Fraction, most: int, total: int, delta: Fraction
) -> tuple[Fraction, ...]:
    """The least threshold from 0 up that δ allows, and at it the largest chance."""

    def at(n: int) -> tuple[Fraction, ...]:
        threshold, hidden = divmod(n, _FINENESS)
        return rate, Fraction(threshold), ONE - Fraction(hidden, _FINENESS)

    return _least(at, most, total, delta)


@lru_cache(maxsize=256)
def _normal_threshold(
    sigma: Fraction, most: int, total: int, delta: Fraction
) -> tuple[Fraction, ...]:
    def at(n: int) -> tuple[Fraction, ...]:
        return sigma, Fraction(float_up(n * sigma / _FINENESS))

    return _least(at, most, total, delta)


def _least(
    at: Callable[[int], tuple[Fraction, ...]], most: int, total: int, delta: Fraction
) -> tuple[Fraction, ...]:
    """The first statics within δ, of a row in which each hides more than the one before."""

    def fits(n: int) -> bool:
        return new_keys_delta_up(at(n), most, total) <= delta

    low, high = -1, _FINENESS
    while not fits(high):
        low, high = high, high << 8
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return at(high)


BUILTINS = tuple(
    builtin(
        name,
        (EPSILON, DELTA, KEYS_EACH),
        {"db": None, "key": None},
        partial(_discover_counts, normal=normal),
    )
    for name, normal in (("discover_counts", False), ("discover_counts_gaussian", True))
)
