"""One pair of neighbouring inputs on trial: events are picked on some draws, tested on others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzc.accuracy.noiseless import Noiseless
from fuzzc.accuracy.result_matrix import DrawChunk, Entries, MatrixReader, entries_in
from fuzzc.accuracy.subject import Subject
from fuzzc.audit.binomial import greatest_chance, least_chance
from fuzzc.audit.divergence_bounds import Claim
from fuzzc.audit.events import Events, best_events
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.noise import Noise

Runtime = Callable[[int | None], Noise]
"""Makes the samplers under audit from a seed."""

_FEWEST_OUTPUTS, _MOST_OUTPUTS = 8, 256
_KEPT_NUMBERS = 2_000_000


@dataclass(frozen=True)
class Evidence:
    """What a test showed. `counts` are those of the events on each input, of `draws` each."""

    bound: float
    events: Events
    counts: Sequence[Array]
    draws: int


class Trial:
    """While events are picked, both inputs get the same seed, so that only their difference shows.

    No bound rests on those draws.
    """

    def __init__(self, pair: Sequence[Subject], claim: Claim, runtime: Runtime, seed: int) -> None:
        self._pair, self._claim, self._runtime, self._seed = pair, claim, runtime, seed
        self._reader, self._rows, self._labels = self._followed()

    @property
    def has_outputs(self) -> bool:
        return bool(self._labels)

    def pick(self, draws: int, deviations: float) -> Events:
        draws = min(draws, _KEPT_NUMBERS // len(self._labels))
        samples = [
            side.matrix(self._runtime(self._seed), draws, self._reader)[self._rows]
            for side in self._pair
        ]
        return best_events(self._claim, samples, self._labels, deviations)

    def test(self, events: Events, noises: Sequence[Noise], draws: int, risk: float) -> Evidence:
        """A bound that is too high with chance at most `risk`, shared among all its estimates."""
        sides = zip(self._pair, noises, strict=True)
        counts = [self._counts(events, side, noise, draws) for side, noise in sides]
        each = risk / (2 * len(events.cuts))
        least = [least_chance(count, draws, each) for count in counts[events.favoured].tolist()]
        most = [greatest_chance(n, draws, each) for n in counts[1 - events.favoured].tolist()]
        bound = float(self._claim.at_least(np.array(least), np.array(most)))
        return Evidence(bound, events, counts, draws)

    def _counts(self, events: Events, side: Subject, noise: Noise, draws: int) -> Array:
        counts = np.zeros(len(events.cuts), np.int64)

        def count(chunk: DrawChunk) -> None:
            counts[:] += events.counts(self._reader.read(chunk)[self._rows])

        side.stream(noise, draws, count)
        return counts

    def _followed(self) -> tuple[MatrixReader, Array, list[str]]:
        """A reader of the outputs that differ most, its rows from the most down, and their names.

        A few that do not differ come too, since they may share noise with one that does.
        """
        draws = min(side.pilot_draws for side in self._pair)
        pilots = [
            side.chunks(self._runtime(self._seed), draws) + side.chunks(Noiseless(self._seed), 1)
            for side in self._pair
        ]
        every = MatrixReader(entries_in(chunk for pilot in pilots for chunk in pilot))
        gaps = _gaps(*(np.hstack([every.read(chunk) for chunk in pilot]) for pilot in pilots))
        count = np.clip(np.count_nonzero(gaps), _FEWEST_OUTPUTS, _MOST_OUTPUTS)
        best = np.argsort(-gaps, kind="stable")[:count]
        kept: list[Entries] = []
        for entries, span in zip(every.entries, every.spans, strict=True):
            own = np.sort(best[(span.start <= best) & (best < span.stop)]) - span.start
            kept += [entries.only(own)] if len(own) else []
        labels = [entries.label(at) for entries in kept for at in range(len(entries))]
        rows = np.searchsorted(np.sort(best), best)
        return MatrixReader(kept), rows, [labels[row] for row in rows]


def _gaps(first: Array, second: Array) -> Array:
    """How far each output moves between draws that share their noise, beside its own spread."""
    present = (np.isnan(first) != np.isnan(second)).mean(axis=1)
    first, second = (np.clip(np.nan_to_num(x), -1e150, 1e150) for x in (first, second))
    moved = np.abs(first - second).mean(axis=1)
    spread = first.std(axis=1) + second.std(axis=1)
    return np.asarray(present + np.where(moved > 0, moved / (moved + spread), 0))
