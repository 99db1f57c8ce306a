"""Which noisy counts are released.

One over the threshold always is, one under it never, and one equal to it with exactly the given
chance. `fuzzc.accounting.thresholds` prices this inequality.
"""

import math

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise.bits import Source
from fuzzc_runtime.core.noise.flips import bernoulli


def over_threshold(source: Source, noisy: Array, threshold: Rational, chance: Rational) -> Array:
    """Whole counts have a whole threshold. For reals, one that is no float64 is rounded up."""
    bar: float = int(threshold) if noisy.dtype.kind == "i" else float(threshold)
    if bar < threshold:
        bar = math.nextafter(bar, math.inf)
    over: Array = noisy > bar
    if chance and (tied := np.flatnonzero(noisy == bar)).size:
        over.flat[tied] = bernoulli(source, Exact.of(chance), tied.shape)
    return over
