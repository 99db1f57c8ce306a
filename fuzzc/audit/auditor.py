"""An audit from end to end: find neighbours, screen them, and test the best on fresh draws.

Only the last test gives a bound. Its draws are independent of every choice made before it, so the
search may be as greedy as it likes, and the risk is shared only among those last tests.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzc.accuracy.subject import LEAST_DRAWS, Subject, check_size
from fuzzc.audit.argument_changes import Change
from fuzzc.audit.divergence_bounds import Claim
from fuzzc.audit.neighbours import Start, best_changes, starts, tries_for
from fuzzc.audit.probe import Probe
from fuzzc.audit.result_distances import distance
from fuzzc.audit.trial import Evidence, Runtime, Trial
from fuzzc.typing.exports.signatures import Parameter
from fuzzc.typing.exports.summary import Definition
from fuzzc_runtime.core.noise import Noise

RISK = 1e-4
"""The chance, at most, that any bound in a whole audit is above the truth."""

USUAL_DRAWS = 1_000_000

_MOST_DRAWS = 100_000_000
_DRAWING_SECONDS, _SEARCHING_SECONDS = 4, 2
_SCREENED_SHARE = 25
_PICKING_DEVIATIONS, _SCREENING_DEVIATIONS = 5.0, 2.0
"""Picking is a little warier than the test. Screening is bolder, since the test has more draws."""


@dataclass(frozen=True)
class Finding:
    """A lower `bound` from one pair of inputs, which was the best of `tried`.

    There is no `evidence` for a result without noise, whose distance is simply measured.
    """

    start: str
    change: str
    tried: int
    bound: float
    evidence: Evidence | None = None


@dataclass(frozen=True)
class Verdict:
    parameter: str
    claim: Claim
    findings: Sequence[Finding]

    @property
    def bound(self) -> float:
        return max((finding.bound for finding in self.findings), default=0.0)

    @property
    def violated(self) -> bool:
        return self.bound > self.claim.bound


def audit(
    subject: Subject,
    definition: Definition,
    size: int | None,
    seed: int | None,
    runtime: Runtime = Noise,
) -> Iterator[Verdict]:
    """A verdict on each private parameter, from `size` draws on each input of a pair."""
    check_size(size, _MOST_DRAWS)
    subject.check()
    private = [x for x in definition.parameters if x.guarantee is not None]
    origins = {x: starts(subject, x.name) for x in private}
    risk = RISK / max(1, sum(map(len, origins.values())))
    random = np.random.default_rng(seed)
    for parameter in private:
        given = origins[parameter][0].subject
        auditor = _Auditor(given, definition, size, runtime, random, seed is not None, risk)
        claim = Claim.of(subject.spec.guarantee[parameter.name])
        with np.errstate(all="ignore"):
            found = [auditor.finding(parameter, claim, start) for start in origins[parameter]]
        yield Verdict(parameter.name, claim, [finding for finding in found if finding])


@dataclass(frozen=True)
class _Auditor:
    given: Subject
    definition: Definition
    size: int | None
    runtime: Runtime
    random: np.random.Generator
    seeded: bool
    risk: float

    def finding(self, parameter: Parameter, claim: Claim, start: Start) -> Finding | None:
        """None if the parameter has no neighbours, or the result has nothing in it."""
        if claim.measure == "sensitivity":
            return self._measured(parameter, start)
        draws = self.size or start.subject.time_estimate.draws(
            _DRAWING_SECONDS, LEAST_DRAWS, USUAL_DRAWS
        )
        # A small audit is a quick one in its search too.
        tries = tries_for(
            start, _SEARCHING_SECONDS * min(1, (self.size or USUAL_DRAWS) / USUAL_DRAWS)
        )
        rate = Probe(start.subject).shift
        rated, tried = best_changes(start, self.given, parameter, rate, tries, self.random)
        screened = self._screened(claim, start, rated, draws // _SCREENED_SHARE)
        if screened is None:
            return None
        change, trial = screened
        noises = [self.runtime(self._seed() if self.seeded else None) for _ in range(2)]
        evidence = trial.test(
            trial.pick(draws // 2, _PICKING_DEVIATIONS), noises, draws - draws // 2, self.risk
        )
        return Finding(start.text, change.text, tried, evidence.bound, evidence)

    def _screened(
        self, claim: Claim, start: Start, rated: Sequence[tuple[float, Change]], draws: int
    ) -> tuple[Change, Trial] | None:
        """The neighbour that shows most in a small batch or, if none can show, the best rated."""
        found, seed = [], self._seed()
        for shift, change in sorted(rated, key=lambda each: -each[0]):
            trial = Trial((start.subject, start.neighbour(change)), claim, self.runtime, seed)
            if trial.has_outputs and draws < LEAST_DRAWS:
                return change, trial
            if trial.has_outputs:
                found.append(
                    (
                        round(trial.pick(draws, _SCREENING_DEVIATIONS).expected_bound, 9),
                        shift,
                        change,
                        trial,
                    )
                )
        return max(found, key=lambda each: each[:2])[2:] if found else None

    def _measured(self, parameter: Parameter, start: Start) -> Finding | None:
        def result(subject: Subject) -> object:
            return subject.chunks(self.runtime(None), 1)[0].returned

        def moved(neighbour: Subject) -> float:
            return distance(self.definition.result, ours, result(neighbour))

        ours, tries = result(start.subject), tries_for(start, _SEARCHING_SECONDS)
        rated, tried = best_changes(start, self.given, parameter, moved, tries, self.random)
        return Finding(start.text, rated[0][1].text, tried, rated[0][0]) if rated else None

    def _seed(self) -> int:
        return int(self.random.integers(2**63))
