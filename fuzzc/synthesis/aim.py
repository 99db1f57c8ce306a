"""AIM (McKenna, Mullins, Sheldon and Miklau, 2022): choose a marginal, measure it, fit, repeat.

It differs from the paper in three ways. A marginal may take a column in coarser groups, so that
columns with many values can be measured in pairs and triples. Each round chooses among a random
part of the candidates. And the model's answers to those are counted on a sample of it.

Nothing here is trusted: it sees released values, and the filter refuses a step that costs too much.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuzzc.synthesis import binning
from fuzzc.synthesis.candidates import candidates, most_candidates
from fuzzc.synthesis.domain import MAX_VALUES, Attribute
from fuzzc.synthesis.model import Measurement, Model, nearest_counts, noisy_total
from fuzzc.synthesis.privacy_filter import PrivacyFilter
from fuzzc.synthesis.private_table import PrivateTable
from fuzzc.synthesis.queries import Queries, epsilon_of, sigma_of
from fuzzc.synthesis.scopes import CodedRows, Levels, Scope, variables_of
from fuzzc_runtime.core.data.array_types import Array

_KEYS_SHARE, _BINS_SHARE = 0.3, 0.12
"""Of the budget: the most for finding keys, and for one look at where to place bins."""

_MOST_LOOKS = 3

_COLUMNS_SHARE, _CHOICE_SHARE = 0.3, 0.15
"""Of what is then left, for measuring each column; and of a round, for choosing."""

_MODEL_CELLS = 300_000
"""In all the cliques. The model may grow toward this as the budget is spent."""

_FIT_STEPS, _LAST_FIT_STEPS = 20, 150
_SAMPLE_ROWS = 20_000
_NOISE_PENALTY = 0.6
"""The share of a measurement's noise that is expected to stay in the model, which shrinks it."""

_MEAN_ABSOLUTE = math.sqrt(2 / math.pi)
"""Of normal noise with σ = 1."""


@dataclass(frozen=True)
class Aim:
    table: PrivateTable
    budget: PrivacyFilter
    rows_per_person: int
    rng: np.random.Generator
    progress: Callable[[float, str], None]

    def run(self, domain: Sequence[Attribute]) -> tuple[list[Attribute], Model]:
        """The domain with its keys and bins, and a model over its codes."""
        domain = self._with_bins(self._with_keys(domain))
        model = self._independent_columns(domain)
        self._rounds(domain, model)
        model.fit(_LAST_FIT_STEPS)
        return domain, model

    def _with_keys(self, domain: Sequence[Attribute]) -> list[Attribute]:
        wanted = sum(x.discover for x in domain)
        if not wanted:
            return list(domain)
        rho = float(self.budget.rho) * min(_KEYS_SHARE / wanted, 1 / len(domain))
        constants = {"eps": epsilon_of(rho), "delta": self.budget.delta_left / wanted}

        def found(attribute: Attribute) -> Attribute:
            keys = np.array(self.table.keys(attribute.name, constants), object)
            if len(keys) > MAX_VALUES:
                keys = np.sort(self.rng.choice(keys, MAX_VALUES, replace=False))
            self._tell(f"found {len(keys):,} values of {attribute.name}")
            return replace(attribute, values=keys)

        return [found(x) if x.discover else x for x in domain]

    def _with_bins(self, domain: Sequence[Attribute]) -> list[Attribute]:
        """A range whose rows crowd into a bin or two gets another look, in finer bins."""
        wide = [at for at, x in enumerate(domain) if binning.is_wide(x)]
        domain = [binning.with_first_bins(x) for x in domain]
        rho = float(self.budget.rho) * _BINS_SHARE / len(domain)
        for looks_left in reversed(range(_MOST_LOOKS)):
            if not wide:
                break
            measured = dict(
                zip(wide, self._histograms(domain, dict.fromkeys(wide, rho)), strict=True)
            )
            rows = noisy_total([(x.counts, x.sigma) for x in measured.values()])
            for at, x in measured.items():
                if looks_left and binning.is_crowded(domain[at], x.counts, x.sigma):
                    bins = binning.EVEN_BINS
                else:
                    bins = int(np.clip(rows / (8 * x.sigma), 8, 100))
                    wide.remove(at)
                domain[at] = binning.refined(domain[at], x.counts, x.sigma, bins)
        return domain

    def _independent_columns(self, domain: Sequence[Attribute]) -> Model:
        """Shares of ρ that grow as size^(2/3) give the least total error."""
        rho = float(self.budget.rho_left) * (_COLUMNS_SHARE if len(domain) > 1 else 1)
        weights = np.array([2.0 ** round(math.log2(x.size) * 2 / 3) for x in domain])
        measured = self._histograms(domain, dict(enumerate(rho * weights / weights.sum())))
        rows = max(1.0, noisy_total([(x.counts, x.sigma) for x in measured]))
        least = 3 * sigma_of(float(self.budget.rho) / (4 * len(domain)), self.rows_per_person)
        levels = Levels(
            [
                binning.hierarchy(
                    attribute,
                    nearest_counts(binning.smoothed(x.counts, x.sigma), rows),
                    min(least, rows / 10),
                )
                for attribute, x in zip(domain, measured, strict=True)
            ]
        )
        model = Model(
            levels, [replace(x, scope=levels.finest(at)) for at, x in enumerate(measured)]
        )
        model.fit(_FIT_STEPS)
        return model

    def _histograms(self, domain: Sequence[Attribute], rhos: dict[int, float]) -> list[Measurement]:
        self.table.code(domain)
        levels = Levels([[np.arange(x.size)] for x in domain])
        queries, measured = Queries(self.table, levels, self.rows_per_person), []
        for at, rho in rhos.items():
            measured.append(queries.measure(levels.finest(at), rho))
            self._tell(f"measured {domain[at].name}")
        return measured

    def _rounds(self, domain: Sequence[Attribute], model: Model) -> None:
        """A round that teaches the model less than its noise makes the next ones cost more."""
        if len(domain) == 1:
            return
        queries = Queries(self.table, model.levels, self.rows_per_person)
        left = min(3 * len(domain), 40 + len(domain))
        rho = float(self.budget.rho_left) / left
        while left:
            sigma = sigma_of(rho * (1 - _CHOICE_SHARE), self.rows_per_person)
            rows, spent = max(model.total, 1.0), self._spent
            scopes = candidates(model, max(9, 0.5 * rows / sigma), _MODEL_CELLS * spent, self.rng)
            if not scopes:
                return
            answers, penalties = self._answers(model, scopes, sigma)
            places = most_candidates(len(domain))
            at = queries.choose(scopes, answers, penalties, rho * _CHOICE_SHARE, places)
            model.add(queries.measure(scopes[at], rho * (1 - _CHOICE_SHARE)))
            model.fit(_FIT_STEPS)
            self._tell(
                f"measured {' × '.join(domain[c].name for c, _ in variables_of(scopes[at]))}"
            )
            left -= 1
            moved = np.abs(model.counts()[scopes[at]] - answers[at]).sum()
            if left > 1 and moved <= _MEAN_ABSOLUTE * sigma * len(answers[at]):
                left = math.ceil(left / 2)
                rho = float(self.budget.rho_left) / left

    def _answers(
        self, model: Model, scopes: Sequence[Scope], sigma: float
    ) -> tuple[list[Array], Array]:
        """The model's counts, and the error in each that noise and sampling alone would explain."""
        sample = CodedRows(model.levels, model.sample(_SAMPLE_ROWS, self.rng))
        scale = max(model.total, 1.0) / _SAMPLE_ROWS
        answers = [scale * sample.counts(scope) for scope in scopes]
        errors = [
            np.sqrt((_NOISE_PENALTY * sigma) ** 2 + scale * counts / 2).sum() for counts in answers
        ]
        return answers, _MEAN_ABSOLUTE * np.array(errors)

    @property
    def _spent(self) -> float:
        return float(1 - self.budget.rho_left / self.budget.rho)

    def _tell(self, step: str) -> None:
        self.progress(self._spent, step)
