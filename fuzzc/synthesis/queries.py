"""Scopes and budgets, as the constants and public arguments that `marginals.fz` takes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fuzzc.synthesis.model import Measurement
from fuzzc.synthesis.private_table import PrivateTable
from fuzzc.synthesis.scopes import Levels, Scope, Variable, variables_of
from fuzzc_runtime.core.data.array_types import Array

_NEVER = 1 << 50
"""The penalty of a candidate that only fills a place."""


class Queries:
    """Sizes are padded, so that few versions of each export are compiled."""

    def __init__(self, table: PrivateTable, levels: Levels, rows_per_person: int) -> None:
        self._table, self._levels, self._k = table, levels, rows_per_person
        self._codes = _padded(max(sizes[-1] for sizes in levels.sizes))

    def measure(self, scope: Scope, rho: float) -> Measurement:
        cells = self._levels.cells(scope)
        variables = (variables_of(scope) * 3)[:3]
        constants, by = self._grouping(variables)
        marginal = {name: x[0] for name, x in self._marginals([scope], variables).items()}
        constants |= {"rho": rounded_down(rho), "cells": _padded(cells)}
        counts = self._table.measure(constants, by=by, marginal=marginal)
        return Measurement(scope, counts[:cells], sigma_of(float(constants["rho"]), self._k))

    def choose(
        self,
        scopes: Sequence[Scope],
        answers: Sequence[Array],
        penalties: Array,
        rho: float,
        places: int,
    ) -> int:
        """Which scope to measure. There are at most `places` of them."""
        sizes = self._levels.sizes
        variables = [(c, level) for c, own in enumerate(sizes) for level in range(len(own))]
        constants, by = self._grouping(variables)
        model = np.zeros((places, _padded(max(map(len, answers)))), np.int64)
        for row, counts in zip(model, answers, strict=False):
            row[: len(counts)] = np.rint(counts)
        penalty = np.full(places, _NEVER)
        penalty[: len(scopes)] = penalties
        filled = [*scopes, *[scopes[0]] * (places - len(scopes))]
        eps = epsilon_of(4 * rho)  # the exponential mechanism costs ε²/8
        constants |= {"eps": eps, "candidates": places, "cells": model.shape[1]}
        marginals = self._marginals(filled, variables)
        chosen = self._table.choose(
            constants, by=by, marginals=marginals, model=model, penalty=penalty
        )
        return chosen if chosen < len(scopes) else 0

    def _grouping(self, variables: Sequence[Variable]) -> tuple[dict[str, Any], dict[str, Array]]:
        group = np.zeros((len(variables), self._codes), np.int64)
        for row, (column, level) in zip(group, variables, strict=True):
            groups = self._levels.groups[column][level]
            row[: len(groups)] = groups
        columns = len(self._levels.sizes)
        constants = {"columns": columns, "codes": self._codes, "variables": len(variables)}
        return constants, {"column": np.array([column for column, _ in variables]), "group": group}

    def _marginals(
        self, scopes: Sequence[Scope], variables: Sequence[Variable]
    ) -> dict[str, Array]:
        place = {variable: at for at, variable in enumerate(variables)}
        fields = np.zeros((6, len(scopes)), np.int64)
        for at, scope in enumerate(scopes):
            stride = 1
            for axis, (column, level) in zip((2, 1, 0), variables_of(scope)[::-1], strict=False):
                fields[axis, at], fields[3 + axis, at] = place[column, level], stride
                stride *= self._levels.sizes[column][level]
        return dict(zip(["a", "b", "c", "stride_a", "stride_b"], fields[:5], strict=True))


def sigma_of(rho: float, rows_per_person: int) -> float:
    return rows_per_person / math.sqrt(2 * rho)


def epsilon_of(rho: float) -> Fraction:
    """The ε for which ε²/2 is at most ρ."""
    return rounded_down(math.sqrt(2 * rho))


def rounded_down(amount: float) -> Fraction:
    """To a short decimal that is below it by more than float64's errors."""
    return Fraction(f"{amount * (1 - 1e-5):.5e}")


def _padded(size: int) -> int:
    return int(4 ** max(4, math.ceil(math.log(size, 4) - 1e-9)))
