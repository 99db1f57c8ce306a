"""A call of each sampler, with ordinary and with extreme arguments. All data is synthetic."""

import sys
from fractions import Fraction

import numpy as np

from fuzzc_runtime.core.exact.rationals import Exact

LARGEST = sys.float_info.max
TINY, HUGE = Fraction(1, 10**100), 10**100
THIRD = Fraction(1, 3)

# Each argument has four entries, and broadcasts to a shape that ends in 4.
PLAIN = Exact.of([0.0, -1.5, 3.3, 1e6 + 0.1])
WILD = Exact.of([5e-324, -LARGEST, LARGEST, 2.0**60])
# Midway between two floats, where the least noise decides the result.
MIDWAY = Exact.of(np.array([2**53 + 1, -(2**54) + 1, 2**200 + 2**147, -(2**53) - 3], object))
WHOLE = Exact.of(np.array([0, -7, 2**63 - 1, -(2**63) - 2], object))
RATES = Exact.of([0.0, 0.7, 15.9, -3.0])
LARGE_RATES = Exact.of([16.0, 123.4, 1e9, 1e300])
SCORES = Exact.of([[0, 1, 2], [5, 5, 5], [-LARGEST, LARGEST, LARGEST], [1e-3, 0.3, -2]])
COUNTS = np.array([0, 3, 14, 2**63 - 1])

CENTERS = {
    "plain": PLAIN,
    "thirds": PLAIN * THIRD,
    "large thirds": PLAIN * THIRD * 10**9,
    "tenths": PLAIN + Fraction(1, 10),
    "wild": WILD,
    "past the floats": WILD * 3,
    "midway": MIDWAY,
}
SCALES = {"tiny": TINY, "1e-9": Fraction(1, 10**9), "10/3": Fraction(10, 3), "huge": HUGE}

# name: (method, arguments before the shape, dtype of the result)
CASES = {
    **{
        f"{method} {center} {scale}": (method, (CENTERS[center], SCALES[scale]), np.float64)
        for method in ("laplace", "gaussian")
        for center in CENTERS
        for scale in SCALES
    },
    **{
        f"{method} {name}": (method, (*before, parameter, *after), dtype)
        for method, before, after, dtype in [
            ("geometric", [WHOLE], [], np.int64),
            ("randomized_response", [PLAIN], [], np.bool_),
            ("select", [SCORES], [], np.intp),
            ("above_threshold", [SCORES, PLAIN], [], np.intp),
            ("keep_keys", [COUNTS], [Fraction(1, 10**6)], np.bool_),
        ]
        for name, parameter in {**SCALES, "1": 1}.items()
    },
    "select thirds": ("select", (SCORES * THIRD + Fraction(1, 10), 1), np.intp),
    "select small unit": ("select", (SCORES / 2**1023, 1), np.intp),
    "above_threshold tenth": ("above_threshold", (SCORES, PLAIN / 10, 1), np.intp),
    "poisson small": ("poisson", (RATES,), np.int64),
    "poisson large": ("poisson", (LARGE_RATES,), np.int64),
    "poisson thirds": ("poisson", (LARGE_RATES * THIRD,), np.int64),
    "bernoulli": ("bernoulli", (RATES * THIRD,), np.bool_),
    "bernoulli wild": ("bernoulli", (WILD,), np.bool_),
    "secret": ("secret", (), np.uint64),
}
ONE_OF_EACH = [
    "laplace plain 10/3",
    "gaussian thirds 10/3",
    "geometric 1e-9",
    "randomized_response 1",
    "select 1",
    "above_threshold 1",
    "keep_keys 1",
    "poisson thirds",
    "bernoulli",
    "secret",
]


def draw(noise, name, shape, entries=slice(None)):
    """Run a case, on all four entries of its arguments or on those chosen."""
    method, arguments, _ = CASES[name]
    chosen = [a[entries] if isinstance(a, Exact | np.ndarray) else a for a in arguments]
    return getattr(noise, method)(*chosen, shape)
