"""Sets of columns, each at some level of detail, and the cells of a marginal over one.

A scope is a bit mask with a byte for each column. A column at level l has its lowest l + 1 bits
set, so that `|` gives the scope that is as fine as both, and a finer scope includes a coarser one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

Scope = int
Variable = tuple[int, int]
"""A column and a level, where 0 is the coarsest."""


def scope_of(*variables: Variable) -> Scope:
    return sum(((2 << level) - 1) << 8 * column for column, level in variables)


@lru_cache(maxsize=1 << 16)
def variables_of(scope: Scope) -> tuple[Variable, ...]:
    masks = scope.to_bytes((scope.bit_length() + 7) // 8, "little")
    return tuple((column, mask.bit_length() - 1) for column, mask in enumerate(masks) if mask)


class Levels:
    """For each column and level, the group of each code. Cells are numbered in C order."""

    def __init__(self, groups: Sequence[Sequence[Array]]) -> None:
        self.groups = groups
        self.sizes = [[int(level[-1]) + 1 for level in column] for column in groups]
        self.cells = lru_cache(maxsize=1 << 16)(self._cells)

    def finest(self, column: int) -> Scope:
        return scope_of((column, len(self.groups[column]) - 1))

    def shape(self, scope: Scope) -> tuple[int, ...]:
        return tuple(self.sizes[column][level] for column, level in variables_of(scope))

    def _cells(self, scope: Scope) -> int:
        return math.prod(self.shape(scope))

    def projection(self, scope: Scope, part: Scope) -> Array:
        """For each cell of a scope, the cell of a part of it that this lies in."""
        cells, wanted = np.zeros(1, np.intp), dict(variables_of(part))
        for column, level in variables_of(scope):
            size = self.sizes[column][level]
            if column in wanted:
                coarser = np.empty(size, np.intp)
                coarser[self.groups[column][level]] = self.groups[column][wanted[column]]
                cells = (cells[:, None] * self.sizes[column][wanted[column]] + coarser).ravel()
            else:
                cells = cells.repeat(size)
        return cells


class CodedRows:
    """Synthetic rows, as an array of codes for each column."""

    def __init__(self, levels: Levels, codes: Sequence[Array]) -> None:
        self._levels = levels
        self._grouped = [
            [level.astype(np.int32)[column] for level in groups]
            for groups, column in zip(levels.groups, codes, strict=True)
        ]

    def counts(self, scope: Scope) -> Array:
        (column, level), *others = variables_of(scope)
        cells = self._grouped[column][level]
        for column, level in others:
            cells = cells * self._levels.sizes[column][level] + self._grouped[column][level]
        return np.bincount(cells, minlength=self._levels.cells(scope))
