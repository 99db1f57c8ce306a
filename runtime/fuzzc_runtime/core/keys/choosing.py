"""`select` where each lane has its own candidates."""

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise import Noise


def select_kept(noise: Noise, scores: Exact, kept: Exact, rate: Rational, shape: Shape) -> Array:
    """A position on the last axis at which `kept` is not 0, with weight exp(rate * score).

    No other score reaches the sampler. A lane that keeps nothing gets 0.
    """
    mask = kept.to_float() != 0
    if mask.size == mask.shape[-1] and (shared := np.flatnonzero(mask)).size:
        return shared.take(noise.select(scores[..., shared], rate, shape))
    mask = np.broadcast_to(mask, (*shape, mask.shape[-1]))
    sizes, chosen = mask.sum(-1), np.zeros(shape, np.intp)
    for size in np.unique(sizes[sizes > 0]).tolist():
        lanes = sizes == size
        places = mask[lanes].nonzero()[1].reshape(-1, size)
        index = (*(at[:, None] for at in lanes.nonzero()), places)
        picked = noise.select(_gathered(scores, mask.shape, index), rate, (len(places),))
        chosen[lanes] = places[np.arange(len(places)), picked]
    return chosen


def _gathered(scores: Exact, shape: Shape, index: tuple[Array, ...]) -> Exact:
    return scores.rearranged(lambda values: np.broadcast_to(values, shape)[index])
