"""Choosing, from samples, the events most likely to show a divergence on fresh ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from fuzzc.audit.binomial import rough_chance
from fuzzc.audit.divergence_bounds import Claim
from fuzzc.audit.scores import Score, scores
from fuzzc_runtime.core.data.array_types import Array

_THRESHOLDS = 200
_LADDERED = 3
_FAINT_HOPE = 1e-12
_FITTING_SHARE = 0.4

_Choices = Callable[[Sequence[Array]], Iterator[Array]]
"""From the sorted scores on each input, arrays that have one choice of cuts on each row."""


@dataclass(frozen=True)
class Events:
    """That `sign * score` is at least each of `cuts`, which rise.

    They are likelier under the input numbered `favoured`, and should show `expected_bound`.
    """

    score: Score
    sign: int
    cuts: Array
    favoured: int
    expected_bound: float

    def counts(self, sample: Array) -> Array:
        return _at_least(np.sort(self.sign * self.score.of(sample)), self.cuts)

    @property
    def text(self) -> str:
        if len(self.cuts) > 1:
            return f"{len(self.cuts)} thresholds on {self.score.text}"
        cut = self.sign * self.cuts[0] + 0.0
        return f"{self.score.text} {'≥' if self.sign > 0 else '≤'} {cut:.8g}"


def best_events(
    claim: Claim, samples: Sequence[Array], labels: Sequence[str], deviations: float
) -> Events:
    """Scores are fitted to some of the draws, and judged on the others.

    Each count is made worse by so many standard `deviations`, so that luck alone is not chosen.
    """
    split = int(samples[0].shape[1] * _FITTING_SHARE)
    first, second = (sample[:, :split] for sample in samples)
    judged = [sample[:, split:] for sample in samples]
    ranked = sorted(
        (
            _best(claim, score, judged, _thresholds, deviations)
            for score in scores(first, second, labels)
        ),
        key=lambda events: -events.expected_bound,
    )
    if not claim.takes_one_event:
        ranked += [
            _best(claim, each.score, judged, _ladders, deviations) for each in ranked[:_LADDERED]
        ]
    return max(ranked, key=lambda events: events.expected_bound)


def _best(
    claim: Claim, score: Score, samples: Sequence[Array], choices: _Choices, deviations: float
) -> Events:
    """Either tail of the score may be the telling one, in favour of either input."""
    rising, found = [np.sort(score.of(sample)) for sample in samples], []
    draws = len(rising[0])
    for sign, ordered in ((1, rising), (-1, [-numbers[::-1] for numbers in rising])):
        for cuts, favoured in product(choices(ordered), (0, 1)):
            ours, theirs = (_at_least(ordered[side], cuts) for side in (favoured, 1 - favoured))
            bounds = claim.at_least(
                rough_chance(ours, draws, -deviations), rough_chance(theirs, draws, deviations)
            )
            # Where nothing shows yet, the widest gap between the counts has the best hope.
            bounds += (ours - theirs).max(axis=-1) / draws * _FAINT_HOPE
            best = bounds.argmax()
            found.append(Events(score, sign, cuts[best], favoured, float(bounds[best])))
    return max(found, key=lambda events: events.expected_bound)


def _thresholds(ordered: Sequence[Array]) -> Iterator[Array]:
    yield _quantiles(ordered, np.log(len(ordered[0])), _THRESHOLDS)[:, None]


def _ladders(ordered: Sequence[Array]) -> Iterator[Array]:
    for rungs, reach in product((4, 8, 16), (1.5, 3, 5)):
        yield _quantiles(ordered, reach, rungs)[None]


def _quantiles(ordered: Sequence[Array], reach: float, count: int) -> Array:
    """Of each sample, in even steps of the log odds up to `reach`, so the tails get their share."""
    levels = 1 / (1 + np.exp(-np.linspace(-reach, reach, count)))
    return np.unique([side[(levels * len(side)).astype(np.intp)] for side in ordered])


def _at_least(ordered: Array, cuts: Array) -> Array:
    return np.asarray(len(ordered) - np.searchsorted(ordered, cuts))
