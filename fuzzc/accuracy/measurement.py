"""Drawing a batch, and summing up how each output differs from its noise-free value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from fuzzc.accuracy.noiseless import Noiseless
from fuzzc.accuracy.result_matrix import Entries, MatrixReader, entries_in
from fuzzc.accuracy.selected_keys import selected_paths
from fuzzc.accuracy.subject import LEAST_DRAWS, Subject, check_size
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.schema import Sort
from fuzzc_runtime.core.noise import Noise

USUAL_DRAWS = 100_000

_SECONDS = 5
_KEPT_NUMBERS = 10_000_000
_MISSED = 0.05
_STANDARD_ERRORS = 3
_OUTCOMES = 12
_TAIL = 0.025
"""The chance that the true error lies beyond each end of its confidence interval."""

_RARE, _RARE_LISTED = 0.001, 3
_ENOUGH = 40
"""An entry that was released fewer times than this gets no interval."""


@dataclass(frozen=True)
class Output:
    """One part of the result. Each array has a number for each of `entries`, or NaN for none.

    `total` also counts the entries that were not followed. `bias` is 0 where the draws cannot
    tell it from 0. 95% of releases lie from `low` to `high`, and 95% within `error` of `truth`.
    These are estimates: with 95% confidence, the true error is from `error_low` to `error_high`.
    `same` and `present` are shares of the draws. A lone scalar also has `draws`, in order, and
    its commonest `outcomes` with their shares.
    """

    entries: Entries
    total: int
    selected: bool
    truth: Array
    truths: Sequence[object]
    bias: Array
    low: Array
    high: Array
    error: Array
    error_low: Array
    error_high: Array
    same: Array
    present: Array
    draws: Array
    outcomes: Sequence[tuple[object, float]]

    @property
    def loss(self) -> Array:
        """One figure for each entry: a number's error, or how often anything else is wrong."""
        return self.error if self.has_errors else 1 - self.same

    @property
    def has_errors(self) -> bool:
        return self.entries.numeric and not self.selected and not np.isnan(self.error).all()

    def order(self) -> Array:
        """The entries to list. Discovered ones go by chance, ending with a few that have none."""
        if self.entries.discovered:
            order = np.lexsort((-np.nan_to_num(self.truth), -self.present))
            return order[: np.count_nonzero(self.present >= _RARE) + _RARE_LISTED]
        return np.arange(len(self.entries))


@dataclass(frozen=True)
class Accuracy:
    draws: int
    outputs: Sequence[Output]


def accuracy(subject: Subject, size: int | None, seed: int | None) -> Accuracy:
    subject.check()
    pilot = subject.chunks(Noise(seed), subject.pilot_draws)
    pilot += subject.chunks(Noiseless(seed), subject.pilot_draws if subject.subsamples else 1)
    every = entries_in(pilot)
    most = max(LEAST_DRAWS, _KEPT_NUMBERS // max(1, len(every)))
    check_size(size, most)
    draws = size or _usual_draws(subject, sum(map(len, every)), most)

    reader = MatrixReader(_thinned(every, _KEPT_NUMBERS // draws))
    noisy = subject.matrix(Noise(seed), draws, reader)
    clean = subject.matrix(Noiseless(seed), draws if subject.subsamples else 1, reader)
    parts = zip(reader.entries, every, reader.spans, strict=True)
    selected = selected_paths(subject.procedure, subject.spec.tree)
    with np.errstate(all="ignore"):
        outputs = [
            _output(reader, some, len(of), of.path in selected, noisy[at], clean[at])
            for some, of, at in parts
        ]
    return Accuracy(draws, outputs)


def _usual_draws(subject: Subject, entries: int, most: int) -> int:
    """Draws are given up to follow every entry, but only down to 2,000."""
    roomy = max(2000, _KEPT_NUMBERS // max(1, entries) // 1000 * 1000)
    return subject.time_estimate.draws(_SECONDS, LEAST_DRAWS, min(USUAL_DRAWS, roomy, most))


def _thinned(every: Sequence[Entries], budget: int) -> list[Entries]:
    """Long parts share what the short ones leave: evenly spaced keys, or the likeliest."""
    thinned = list(every)
    for done, at in enumerate(sorted(range(len(every)), key=lambda at: len(every[at]))):
        entries = every[at]
        count = min(len(entries), max(1, budget // (len(every) - done)))
        last = (count if entries.discovered else len(entries)) - 1
        thinned[at] = entries.only(np.linspace(0, last, count).round().astype(np.intp))
        budget -= count
    return thinned


def _output(
    reader: MatrixReader, entries: Entries, total: int, selected: bool, noisy: Array, clean: Array
) -> Output:
    noisy.sort(axis=1)
    truth, lone = _typical(entries.sort, clean), not entries.keys
    counts = _counts(noisy)
    known = np.where(counts >= _ENOUGH, 1, np.nan)
    errors = noisy - truth[:, None]
    errors[noisy == truth[:, None]] = 0  # equal infinities
    bias, standard_error = _mean(errors)
    standard_error = np.hypot(standard_error, np.nan_to_num(_mean(clean)[1]))
    bias[np.abs(bias) < _STANDARD_ERRORS * standard_error] = 0
    sizes = np.sort(np.abs(errors, out=errors), axis=1)
    beyond = _outside(counts, _MISSED / 2)
    least, most = _confidence_interval(sizes, counts)
    matching = np.where(np.isnan(truth), noisy.shape[1] - counts, (sizes == 0).sum(axis=1))
    return Output(
        entries,
        total,
        selected,
        truth,
        reader.values(entries.sort, truth),
        known * bias,
        known * _ranked(noisy, beyond),
        known * _ranked(noisy, counts - 1 - beyond),
        known * _ranked(sizes, counts - 1 - _outside(counts, _MISSED)),
        known * least,
        known * most,
        matching / noisy.shape[1],
        counts / noisy.shape[1],
        noisy[0, : counts[0] if lone else 0].copy(),
        _outcomes(reader, entries.sort, noisy[0]) if lone else [],
    )


def _typical(sort: Sort, clean: Array) -> Array:
    """The noise-free value. Over subsamples: a real's mean, an int's median, or the commonest."""
    if clean.shape[1] == 1:
        return clean[:, 0]
    counts = _counts(clean)
    if sort is Sort.REAL:
        typical = _mean(clean)[0]
    elif sort is Sort.INT:
        typical = _ranked(np.sort(clean, axis=1), counts // 2)
    else:
        typical = np.array([_commonest(row)[0][0] for row in clean])
    return np.where(2 * counts >= clean.shape[1], typical, np.nan)


def _counts(matrix: Array) -> Array:
    return np.asarray((matrix == matrix).sum(axis=1))


def _mean(matrix: Array) -> tuple[Array, Array]:
    """Each row's mean and its standard error, leaving out what is missing."""
    there, counts = matrix == matrix, _counts(matrix)
    mean = matrix.sum(axis=1, where=there) / counts
    return mean, np.sqrt(np.square(matrix - mean[:, None]).sum(axis=1, where=there)) / counts


def _outside(counts: Array, share: float) -> Array:
    """How many draws lie beyond the one that has about this share of the law beyond it."""
    return np.asarray(np.maximum(0, np.rint((counts + 1) * share) - 1), np.intp)


def _confidence_interval(sizes: Array, counts: Array) -> tuple[Array, Array]:
    """Two order statistics. Whatever the law, the draws beyond its quantile are binomial.

    The worst entries are picked out to be shown, so the lower ends hold for all entries together.
    Of very few draws, even the largest may well lie below the quantile.
    """

    def binomial_quantile(chance: float) -> Array:
        """By the Cornish-Fisher expansion."""
        z, spread = NormalDist().inv_cdf(chance), np.sqrt(counts * _MISSED * (1 - _MISSED))
        return np.asarray(counts * _MISSED + z * spread + (z * z - 1) * (1 - 2 * _MISSED) / 6)

    most = np.ceil(binomial_quantile(1 - _TAIL / max(1, len(counts))))
    fewest = np.floor(binomial_quantile(_TAIL)) - 1
    low, high = (
        _ranked(sizes, np.maximum(0, counts - 1 - np.maximum(0, beyond)).astype(np.intp))
        for beyond in (most, fewest)
    )
    return low, np.where((1 - _MISSED) ** counts > _TAIL, np.inf, high)


def _ranked(ordered: Array, ranks: Array) -> Array:
    return np.asarray(ordered[np.arange(len(ordered)), ranks])


def _commonest(row: Array) -> tuple[Array, Array]:
    values, counts = np.unique(row, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:_OUTCOMES]
    return values[order], counts[order] / len(row)


def _outcomes(reader: MatrixReader, sort: Sort, row: Array) -> list[tuple[object, float]]:
    values, shares = _commonest(row)
    return list(zip(reader.values(sort, values), shares.tolist(), strict=True))


def typical_and_worst(output: Output) -> Array:
    """The entries with the median and the largest loss, among those that have one, if any do."""
    known = np.count_nonzero(~np.isnan(output.loss))
    return np.argsort(output.loss, kind="stable")[[known // 2, known - 1] if known else []]
