"""Exact inference and sampling for a product of factors over scopes.

A column is eliminated a level at a time, finest first, so a clique holds it only in the detail
that its own factors need. Arrays are flat: `take` broadcasts one, and `bincount` sums one out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzc.synthesis.scopes import Levels, Scope, variables_of
from fuzzc_runtime.core.data.array_types import Array

_TINY = 1e-300
_GOLDEN = (5**0.5 - 1) / 2


class Triangulation:
    """An order of elimination, with the clique that each bit of a scope leaves."""

    def __init__(self, levels: Levels, scopes: Sequence[Scope], order: Sequence[int] = ()) -> None:
        """Without an order, the bit with the smallest clique goes next."""
        self._levels = levels
        around: dict[int, Scope] = {}
        for scope in scopes:
            for bit in _bits(scope):
                around[bit] = around.get(bit, 0) | scope
        self.cliques: dict[int, Scope] = {}
        while around:
            if order:
                bit = order[len(self.cliques)]
            else:
                finest = (bit for bit in around if bit << 1 not in around)
                bit = min(finest, key=lambda bit: levels.cells(around[bit]))
            self.cliques[bit] = clique = around.pop(bit)
            for other in _bits(clique ^ bit):
                around[other] = (around[other] | clique) ^ bit
        self.cells = sum(map(levels.cells, self.cliques.values()))

    def cells_with(self, scope: Scope) -> int:
        """The size in this same order, with one more factor."""
        cells = self.cells
        for bit, clique in self.cliques.items():
            if scope & bit:
                if scope | clique == clique:
                    break
                cells += self._levels.cells(scope | clique) - self._levels.cells(clique)
                scope = (scope | clique) ^ bit
        return cells


@dataclass
class _Node:
    """A clique. `up` and `down` give the separator's cell for its own cells and its parent's."""

    scope: Scope
    separator: Scope
    parent: int | None
    up: Array
    down: Array


class JunctionTree:
    """The tree for factors over `scopes`. Parents come before their children."""

    def __init__(self, levels: Levels, scopes: Sequence[Scope], graph: Triangulation) -> None:
        self._levels = levels
        cliques: list[Scope] = []
        links: list[tuple[Scope, int | None]] = []
        for bit, clique in reversed(graph.cliques.items()):
            separator = clique ^ bit
            parent = self._smallest(cliques, separator) if separator else None
            if parent is not None and cliques[parent] == separator:
                cliques[parent] = clique
            else:
                cliques.append(clique)
                links.append((separator, parent))
        self._nodes = [
            _Node(
                clique,
                separator,
                parent,
                levels.projection(clique, separator),
                levels.projection(0 if parent is None else cliques[parent], separator),
            )
            for clique, (separator, parent) in zip(cliques, links, strict=True)
        ]
        self._homes = [self._smallest(cliques, scope) for scope in scopes]
        self._places = [
            levels.projection(cliques[home], scope)
            for home, scope in zip(self._homes, scopes, strict=True)
        ]

    def _smallest(self, cliques: Sequence[Scope], part: Scope) -> int:
        holding = (at for at, clique in enumerate(cliques) if clique | part == clique)
        return min(holding, key=lambda at: self._levels.cells(cliques[at]))

    def marginals(self, factors: Sequence[Array]) -> tuple[float, list[Array]]:
        """From each factor's logarithm, that of the normalising sum, and each scope's marginal."""
        log_sum, beliefs = self._conditionals(factors)
        for node, belief in zip(self._nodes, beliefs, strict=True):
            if node.parent is not None:
                belief *= np.bincount(node.down, beliefs[node.parent]).take(node.up)
        pairs = zip(self._homes, self._places, strict=True)
        return log_sum, [np.bincount(places, beliefs[home]) for home, places in pairs]

    def _conditionals(self, factors: Sequence[Array]) -> tuple[float, list[Array]]:
        """The upward pass, which leaves each clique's law given its separator."""
        beliefs = [np.zeros(len(node.up)) for node in self._nodes]
        for home, places, factor in zip(self._homes, self._places, factors, strict=True):
            beliefs[home] += factor.take(places)
        log_sum = 0.0
        for node, belief in zip(self._nodes[::-1], beliefs[::-1], strict=True):
            top = belief.max()
            belief -= top
            np.exp(belief, out=belief)
            belief += _TINY
            message = np.bincount(node.up, belief)
            belief /= message.take(node.up)
            log_sum += top
            if node.parent is None:
                log_sum += np.log(message[0])
            else:
                beliefs[node.parent] += np.log(message).take(node.down)
        return log_sum, beliefs

    def sample(self, factors: Sequence[Array], rows: int, rng: np.random.Generator) -> list[Array]:
        """The codes of each column. Each row has the model's law.

        Rows that agree on a separator take a run of a low-discrepancy sequence in place of
        independent draws, so their counts are within a few of what the model expects.
        """
        drawn: list[Array] = []
        codes: dict[int, Array] = {}
        steps = np.arange(rows) * _GOLDEN
        for node, law in zip(self._nodes, self._conditionals(factors)[1], strict=True):
            given = np.zeros(rows, np.intp)
            if node.parent is not None:
                given = node.down.take(drawn[node.parent])
            order = rng.permutation(rows)
            narrow = given.astype(np.min_scalar_type(node.up.max()))  # for a radix sort
            order = order[np.argsort(narrow[order], kind="stable")]
            given, by_separator = given[order], np.argsort(node.up, kind="stable")
            ends = np.bincount(node.up).cumsum()
            points = given + (steps + rng.random()) % 1
            found = np.searchsorted(law[by_separator].cumsum(), points, side="right")
            cells = np.empty(rows, np.int32)
            cells[order] = by_separator[found.clip(np.append(0, ends)[given], ends[given] - 1)]
            drawn.append(cells)
            for column, _ in variables_of(node.scope & ~node.separator):
                if (finest := self._levels.finest(column)) | node.scope == node.scope:
                    own = self._levels.projection(node.scope, finest).astype(np.int16)
                    codes[column] = own.take(cells)
        return [codes[column] for column in sorted(codes)]


def _bits(scope: Scope) -> Iterator[int]:
    while scope:
        yield (bit := scope & -scope)
        scope ^= bit
