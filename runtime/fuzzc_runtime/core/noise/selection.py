"""The exponential mechanism, by inversion: the first key whose cumulative chance passes U."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.exact.rationals import Exact, Rational
from fuzzc_runtime.core.exact.tiles import Tiles
from fuzzc_runtime.core.noise import estimates
from fuzzc_runtime.core.noise.balls import ball, decide, is_positive
from fuzzc_runtime.core.noise.bits import Source, Uniforms
from fuzzc_runtime.core.noise.lanes import BLOCK, blocks, fill, part, row_numbers
from fuzzc_runtime.threads import run_in_parallel

_MOST_DRIFT = 2.0**-24  # over all keys together; more would leave too many lanes in doubt
_PLAIN_SUM_KEYS = 4096


def select(source: Source, scores: Exact, rate: Rational, shape: Shape) -> Array:
    if isinstance(scores, Tiles):
        return _by_tiles(source, scores, rate, shape)
    chooser, rows = _Chooser(scores, rate), row_numbers(scores.shape[:-1], shape)

    def draw(stream: Source, lanes: slice, out: Array) -> None:
        uniforms = stream.uniforms(out.size)
        out[:] = chooser.chosen(part(rows, lanes), uniforms.words, lambda lane: (uniforms, lane))

    return fill(source, shape, np.intp, draw)


def _by_tiles(source: Source, scores: Tiles, rate: Rational, shape: Shape) -> Array:
    """Each lane gets the U that it would get with all the scores at hand, and so the same key."""
    result = np.empty(shape, np.intp)
    spans = enumerate(blocks(result.size))
    uniforms = [source.child(at).uniforms(span.stop - span.start) for at, span in spans]
    words = np.concatenate([each.words for each in uniforms])
    numbers = np.arange(result.size).reshape(shape)

    def draw(span: slice) -> None:
        tile, own = scores.part(span), numbers[scores.within(span)]
        lanes, rows = own.reshape(-1), row_numbers(tile.shape[:-1], own.shape)

        def uniform_of(at: int) -> tuple[Uniforms, int]:
            block, lane = divmod(int(lanes[at]), BLOCK)
            return uniforms[block], lane

        result.flat[lanes] = _Chooser(tile, rate).chosen(rows, words.take(lanes), uniform_of)

    run_in_parallel([partial(draw, span) for span in scores.spans])
    return result


class _Chooser:
    """Turns uniform numbers into keys, for any row of scores."""

    def __init__(self, scores: Exact, rate: Rational) -> None:
        self._keys, self._rate = scores.shape[-1], rate
        self._table = scores.rearranged(lambda values: values.reshape(-1, self._keys))
        with np.errstate(all="ignore"):
            self._edges, self._error = cumulative_chances(self._table, rate)

    def chosen(
        self, rows: Array, words: Array, uniform_of: Callable[[int], tuple[Uniforms, int]]
    ) -> Array:
        edges, points = self._edges, estimates.uniforms(words)
        found = _search(edges, rows, points)
        below = rows * (self._keys + 1) + found
        margins = np.minimum(points - edges.take(below), edges.take(below + 1) - points)
        for lane in estimates.in_doubt(margins, self._error + estimates.UNIFORM_ERROR):
            exponents = self._table[rows[lane % rows.size]] * self._rate
            found[lane] = decide(partial(_position, exponents.in_integers(), *uniform_of(lane)))
        return found


def cumulative_chances(table: Exact, rate: Rational) -> tuple[Array, float]:
    """For each row of scores, the edges from 0 to 1 between the keys' shares; and their error.

    A weight is exp(x), where x <= 0 is measured from the row's best score, so the total is at
    least 1. For x >= -64, x is off by at most 2**-45, and the weight by a relative
    2 `RELATIVE_ERROR`. Lighter keys are given the weight at -64, which is quicker; under 2**-92
    each, they are lost in `SAFETY`. Changing each weight by a relative r moves a share F by at most
    2r F (1 - F) <= r / 2.

    A plain running sum loses 2**-53 for each key, in the share and again in the total. That will do
    for a few thousand. With more, weights are scaled to total about 2**52, and their whole parts
    are added exactly. The n fractional parts lose at most n**2 2**-54 in the share and again in
    the total. Four last roundings follow.

    Simplifying moves each exponent by at most `drift`, and so a share by less than that.
    """
    keys = table.shape[1]
    table, drift = estimates.simplified(table * rate, _MOST_DRIFT / keys)
    best = table.rearranged(lambda values: values.max(1, keepdims=True))
    gaps = estimates.Gaps(table, best, 1)
    weights = gaps.between(gaps.a, gaps.b)
    np.exp(weights.clip(-64.0, 0.0, out=weights), out=weights)
    edges = np.empty((len(weights), keys + 1))
    edges[:, 0] = 0.0
    if keys <= _PLAIN_SUM_KEYS:
        weights.cumsum(1, out=edges[:, 1:])
        lost = keys * 2.0**-52
    else:
        weights *= 2.0**52 / weights.sum(1, keepdims=True)
        wholes = np.rint(weights)
        weights -= wholes
        np.add(wholes.cumsum(1, out=wholes), weights.cumsum(1, out=weights), edges[:, 1:])
        lost = keys**2 * 2.0**-105
    edges *= 1 / edges[:, -1:]
    return edges, drift + estimates.RELATIVE_ERROR + 2.0**-51 + lost


def _search(edges: Array, rows: Array, points: Array) -> Array:
    """For each point, the last key in its row whose lower edge is not above it.

    The caller checks the answer against both edges, so nothing rests on this search.
    """
    keys = edges.shape[1] - 1
    if rows.size == 1:
        return np.searchsorted(edges[rows[0], 1:keys], points, side="right")
    starts = rows * (keys + 1)
    found: Array = starts.copy()
    while keys > 1:
        half = keys // 2
        found += half * (edges.take(found + half) <= points)
        keys -= half
    found -= starts
    return found


def _position(exponents: Exact, uniforms: Uniforms, lane: int, bits: int) -> int | None:
    """The key that U picks, if this many bits tell. Two passes, so as to hold no list of balls."""
    unit, best = ball(exponents.unit), exponents.values.max()
    total = sum((unit * (value - best)).exp() for value in exponents.values)
    lead = -uniforms.uniform(lane, bits) * total
    for position, value in enumerate(exponents.values):
        lead += (unit * (value - best)).exp()
        if not lead < 0:
            return position if is_positive(lead) else None
    return None
