"""Poisson draws with a rate for each lane: inversion for small rates, rejection for the rest.

Which method a lane takes, and its proposal, come from the correctly rounded rate by IEEE operations
alone, so they are the same on every machine. The law is that of the exact rate.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.balls import (
    Ball,
    ball,
    decide,
    decide_floor,
    decide_positive,
    is_positive,
)
from fuzzc_runtime.core.noise.bits import Source, Uniforms
from fuzzc_runtime.core.noise.lanes import blocks, exact_at, per_block, pooled, streams_of
from fuzzc_runtime.threads import run_in_parallel

RATE_CAP = 10**15
_SMALL_RATE = 16
_TOGETHER = 4
"""So many blocks share their rounds of rejection, the last of which have only a few lanes."""

# A term of the distribution function makes one library call, is moved a relative 2**-49 by the
# rounded rate, and takes two roundings for each of at most 128 steps; the sum takes one more each.
_CUMULATIVE_ERROR = 4 * estimates.RELATIVE_ERROR

ExactRate = Callable[[int], Fraction]


def poisson(source: Source, rate: Exact, shape: Shape) -> Array:
    rounded = per_block(lambda block: [block.to_float().clip(0.0, RATE_CAP)], rate, shape)
    result = np.empty(shape, np.int64)

    def draw(lanes: slice) -> None:
        out, streams = result.reshape(-1)[lanes], streams_of(source, lanes)

        def exact_rate(among: Array, index: int) -> Fraction:
            exact = exact_at(rate, shape, lanes.start + int(among[index]))
            return min(max(exact, Fraction(0)), Fraction(RATE_CAP))

        (rates,) = rounded(lanes)
        is_small = np.broadcast_to(rates < _SMALL_RATE, out.shape)
        small, waiting = is_small.nonzero()[0], (~is_small).nonzero()[0]
        if small.size:
            uniforms = pooled(streams, small, 1)
            own = rates if rates.size == 1 else rates.take(small)
            out[small] = _invert(uniforms, own, partial(exact_rate, small))
        rounds = count()
        shared = _Rejection(rates, waiting.size) if rates.size == 1 and waiting.size else None
        while waiting.size:
            number = next(rounds)
            uniforms = pooled([stream.child(number) for stream in streams], waiting, 2)
            method = shared or _Rejection(rates.take(waiting), 0)
            out[waiting], kept = method.attempt(uniforms, partial(exact_rate, waiting))
            waiting = waiting.take((~kept).nonzero()[0])

    run_in_parallel(partial(draw, lanes) for lanes in blocks(result.size, _TOGETHER))
    return result


def _invert(uniforms: Uniforms, rates: Array, exact_rate: ExactRate) -> Array:
    """The number of values of the distribution function that are below U."""
    leads = estimates.uniforms(uniforms.words)
    terms = np.exp(-rates)
    draws, margins = np.zeros(leads.size, np.uint8), np.ones(leads.size)
    for k in range(1, 129):
        leads -= terms
        np.minimum(margins, np.abs(leads), out=margins)
        beyond = leads > 0
        if not np.count_nonzero(beyond):
            break
        draws += beyond
        terms *= rates
        terms /= k
    # Less than 2**-100 of the law lies past the last step, so a lane still going is in doubt.
    result = draws.astype(np.int64)
    for lane in estimates.in_doubt(margins, _CUMULATIVE_ERROR + estimates.UNIFORM_ERROR):
        result[lane] = decide(partial(_invert_exactly, uniforms, lane, exact_rate(lane)))
    return result


def _invert_exactly(uniforms: Uniforms, lane: int, rate: Fraction, bits: int) -> int | None:
    term = ball(-rate).exp()
    lead, k = uniforms.uniform(lane, bits) - term, 0
    while beyond := is_positive(lead):
        k += 1
        term *= ball(rate / k)
        lead -= term
    return None if beyond is None else k


def envelope(rates: Array) -> tuple[Array, Array, Array]:
    """A mode m, width s and height h with p(k) sqrt(2 pi m) <= exp(h - d / s) for every k.

    Here d is k's distance from the pair m, m + 1. By Stirling, p(m) <= 1 / sqrt(2 pi m) at any
    rate. With M = m + 1, the ratios of successive terms give, on both sides,
    ln(p(k) / p(m)) <= -sum(ln(1 + i / M) for i < d). So h must cover the sum of the positive
    values of 1 / s - ln(1 + i / M), those with i < I = M (exp(1 / s) - 1). By concavity they add
    up to at most (I / 2 + 1) / s, and for s = sqrt(M) that is below 0.5 + 1.36 / s.
    The spare 0.01 covers the rounding of s, and an exact rate a relative 2**-53 below m.
    """
    modes = np.floor(rates)
    widths = np.sqrt(modes + 1)
    return modes, widths, 0.51 + 1.36 / widths


class _Rejection:
    """Attempts at a rate for each lane, or one for all.

    The first half of the uniforms give a side and a distance d = floor(s E), whose chance is
    proportional to the envelope. The second half keep k if |S| is below p(k) over the envelope.
    """

    def __init__(self, rates: Array, lanes: int) -> None:
        self._rates = rates
        self._modes, self._widths, self._heights = envelope(rates)
        self._middles = self._modes + 0.5
        self._table: tuple[Array, float] | None = None
        # An exponential with a finite bound on its error is below ln 2**60, and so below 42.
        if rates.size == 1 and (reach := math.ceil(42 * self._widths[0])) <= lanes:
            shares, errors = self._shares(self._modes + np.arange(-reach, reach + 2))
            self._least, self._table = self._modes - reach, (shares, errors.max())

    def attempt(self, uniforms: Uniforms, exact_rate: ExactRate) -> tuple[Array, Array]:
        """A proposal for each lane, and whether it is kept."""
        size, widths = uniforms.words.size // 2, self._widths
        sides, trials = uniforms.words[:size], uniforms.words[size:]

        def own(entries: Array, lane: int) -> Fraction:
            return Fraction(entries[lane % entries.size])

        def distance(lane: int, bits: int) -> Ball:
            return uniforms.exponential(lane, bits) * ball(own(widths, lane))

        def lead(lane: int, bits: int) -> Ball:
            rate, k = ball(exact_rate(lane)), int(proposals[lane])
            log_chance = k * rate.log() - rate - ball(k + 1).lgamma()
            log_peak = -(2 * int(own(self._modes, lane)) * rate.pi()).log() / 2
            log_envelope = own(self._heights, lane) - int(distances[lane]) / own(widths, lane)
            log_share = log_chance - log_peak - ball(log_envelope)
            return uniforms.exponential(size + lane, bits) + log_share

        draws, error = estimates.exponentials(sides)
        distances, doubtful = estimates.round_down(
            np.multiply(draws, widths, draws), error * widths
        )
        for lane in doubtful:
            distances[lane] = decide_floor(partial(distance, lane))
        proposals = np.copysign(distances + 0.5, sides)
        proposals += self._middles
        if self._table is None or error == math.inf:
            leads, errors = self._shares(proposals)
        else:
            leads = self._table[0].take((proposals - self._least).astype(np.intp))
            errors = self._table[1]
        leads -= np.abs(trials * 2.0**-63)
        kept = leads > 0
        for lane in estimates.in_doubt(np.abs(leads, leads), errors + estimates.UNIFORM_ERROR):
            kept[lane] = proposals[lane] >= 0 and decide_positive(partial(lead, lane))
        return proposals, kept

    def _shares(self, ks: Array) -> tuple[Array, Any]:
        """Each p(k) over the envelope, and a bound on its error.

        A share is at most 1, so it is off by no more than its logarithm is, and one call of `exp`.
        """
        logs, errors = log_chances(np.maximum(ks, 0.0), self._rates, self._modes)
        logs += (np.abs(ks - self._middles) - 0.5) / self._widths - self._heights
        return np.exp(logs) * (ks >= 0), errors + estimates.RELATIVE_ERROR


def log_chances(ks: Array, rates: Array, modes: Array) -> tuple[Array, Array]:
    """Each ln(p(k) sqrt(2 pi m)), and a bound on its error.

    With n = k + 1 and x = n - rate, Stirling's formula turns this into
    x - k ln(1 + x / rate) - ln(n / m) / 2 - remainder(n), whose terms are of the size of x and
    not of the rate. Rounding the rate, x and the quotient each move it by at most 2**-52 (|x| + 1).
    The two large terms are otherwise right to `RELATIVE_ERROR`, and the two small ones to 2**-38.
    """
    ns = ks + 1
    excess = ns - rates
    bulk = ks * np.log1p(excess / rates)
    logs = excess - bulk - 0.5 * np.log(ns / modes) - _stirling_remainder(ns)
    return logs, estimates.RELATIVE_ERROR * (np.abs(bulk) + np.abs(excess)) + 2.0**-37


# The remainders for n = 1 to 19: each from two logarithms, in terms below 64, so right to 2**-39.
_FIRST_REMAINDERS = np.array(
    [
        math.log(math.factorial(n - 1) / math.sqrt(math.tau)) - (n - 0.5) * math.log(n) + n
        for n in range(1, 20)
    ]
)


def _stirling_remainder(ns: Array) -> Array:
    """ln Gamma(n) - (n - 1/2) ln n + n - ln sqrt(2 pi).

    The series is off by less than its next term, 1 / (1680 n**7), which is under 2**-40 from 20 on.
    """
    inverse_squares = 1 / (ns * ns)
    remainders: Array = (1 / 12 - (1 / 360 - inverse_squares / 1260) * inverse_squares) / ns
    early = (ns <= _FIRST_REMAINDERS.size).nonzero()[0]
    remainders[early] = _FIRST_REMAINDERS[ns[early].astype(np.intp) - 1]
    return remainders
