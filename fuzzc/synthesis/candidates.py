"""The marginals that a round may choose among. They follow from the model and from chance alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product

import numpy as np

from fuzzc.synthesis.model import Model
from fuzzc.synthesis.scopes import Scope, scope_of, variables_of

MAX_CELLS = 4096
"""Of a candidate."""

_MOST_VERSIONS = 4
"""Of one pair or triple of columns, at different levels."""


def most_candidates(columns: int) -> int:
    """A round's pass over the rows takes time in proportion to this."""
    return columns + sum(_pairs_and_triples(columns))


def _pairs_and_triples(columns: int) -> tuple[int, int]:
    pairs = columns * (columns - 1) // 2
    return min(_MOST_VERSIONS * pairs, max(180, 8 * columns)), min(2 * pairs * (columns - 2), 90)


def candidates(
    model: Model, cells: float, model_cells: float, rng: np.random.Generator
) -> list[Scope]:
    """Each column, some pairs, and some triples around the pairs that were measured.

    Pairs and triples have at most `cells`, and keep the model within `model_cells`.
    """
    levels, columns = model.levels, range(len(model.levels.sizes))
    cells, model_cells = min(cells, MAX_CELLS), max(model_cells, model.graph.cells)
    options = [
        [scope_of((column, level)) for level, size in enumerate(sizes) if 1 < size <= MAX_CELLS]
        for column, sizes in enumerate(levels.sizes)
    ]
    singles = [own[-1] for own in options if own]
    # The codes themselves differ from their finest groups only where rows are too few to measure.
    options = [[x for x in own if x != levels.finest(at)] for at, own in enumerate(options)]

    def versions(chosen: Sequence[int]) -> Iterator[Scope]:
        scopes = [sum(parts) for parts in product(*(options[column] for column in chosen))]
        for at in rng.permutation(len(scopes)):
            scope = scopes[at]
            if levels.cells(scope) <= cells and model.graph.cells_with(scope) <= model_cells:
                yield scope

    def in_turn(sets: Sequence[Sequence[int]]) -> Iterator[Scope]:
        each = [versions(sets[at]) for at in rng.permutation(len(sets))]
        return (x for _ in range(_MOST_VERSIONS) for own in each for x in islice(own, 1))

    measured = ([column for column, _ in variables_of(scope)] for scope in model.measurements)
    linked = {pair for own in measured for pair in combinations(own, 2)}
    triples = {tuple(sorted((*pair, c))) for pair in linked for c in columns if c not in pair}
    most_pairs, most_triples = _pairs_and_triples(len(columns))
    return [
        *singles,
        *islice(in_turn(list(combinations(columns, 2))), most_pairs),
        *islice(in_turn(sorted(triples)), most_triples),
    ]
