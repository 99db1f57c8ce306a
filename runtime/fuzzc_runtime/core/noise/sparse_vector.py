"""The first key whose noisy score is over a noisy threshold.

Only the position is released, so the noise stays continuous and needs no grid. In units of the
scores' noise scale, key k is over when gap(k) + L(k) - L / 2 > 0, for standard Laplace L(k) and L.
"""

from fractions import Fraction
from functools import partial
from itertools import count

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.balls import Ball, ball, decide_positive
from fuzzc_runtime.core.noise.bits import Source, Uniforms
from fuzzc_runtime.core.noise.lanes import BLOCK, entry_at, fill, part, row_numbers, spread

# A gap past 2**8 outweighs any noise with a finite bound, however it was rounded. A smaller one is
# off by 2**-43, and the two additions round by 2**-44 each.
_GAP_ERROR = 2.0**-42


def above_threshold(
    source: Source, scores: Exact, threshold: Exact, scale: Rational, shape: Shape
) -> Array:
    """Keys are tried a strip at a time, and a lane drops out at its first key that is over."""
    keys = scores.shape[-1]
    gaps = estimates.Gaps(scores, threshold, Fraction(1, 4) / scale)
    table = gaps.a.reshape(-1, keys)
    all_rows, all_bars = row_numbers(scores.shape[:-1], shape), spread(gaps.b, shape)

    def draw(stream: Source, lanes: slice, out: Array) -> None:
        rows, bars = part(all_rows, lanes), part(all_bars, lanes)
        bar_noise = stream.uniforms(out.size)
        out[:] = keys
        active, start, strips = np.arange(out.size), 0, count()
        while active.size and start < keys:
            stop = min(start + BLOCK // active.size, keys)
            strip = table[rows if rows.size == 1 else rows[active], start:stop]
            bar = (bars if bars.size == 1 else bars[active])[:, None]
            noise = stream.child(next(strips)).uniforms(active.size * (stop - start))
            over = _are_over(gaps, strip, bar, noise, bar_noise, active)
            done = over.any(1)
            out[active[done]] = start + over[done].argmax(1)
            active, start = active[~done], stop

    return fill(source, shape, np.intp, draw)


def _are_over(
    gaps: estimates.Gaps,
    strip: Array,
    bar: Array,
    noise: Uniforms,
    bar_noise: Uniforms,
    active: Array,
) -> Array:
    """For each active lane and each key of the strip, whether the key is over."""
    shape = (active.size, strip.shape[1])

    def lead(entry: int, bits: int) -> Ball:
        score, level = (Fraction(entry_at(values, shape, entry)) for values in (strip, bar))
        lift = bar_noise.laplace(int(active[entry // shape[1]]), bits) / 2
        return ball((score - level) * gaps.unit) + noise.laplace(entry, bits) - lift

    draws, error = estimates.laplaces(noise.words, 1.0)
    lifts, lift_error = estimates.laplaces(bar_noise.words[active], 0.5)
    leads = draws.reshape(shape)
    leads -= lifts[:, None]
    leads += gaps.between(strip, bar)
    over = leads > 0
    for entry in estimates.in_doubt(np.abs(leads).ravel(), error + lift_error + _GAP_ERROR):
        over.flat[entry] = decide_positive(partial(lead, entry))
    return over
