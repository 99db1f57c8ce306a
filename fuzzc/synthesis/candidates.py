"""The marginals that a round may choose among. They follow from the model and from chance alone."""

from __future__ import annotations

from itertools import combinations, product

import numpy as np

from fuzzc.synthesis.model import Model
from fuzzc.synthesis.scopes import Scope, scope_of, variables_of

MAX_CELLS = 4096
"""Of a candidate."""

_PAIRS, _TRIPLES = 300, 150


def most_candidates(columns: int) -> int:
    pairs = columns * (columns - 1) // 2
    return columns + min(4 * pairs, max(_PAIRS, pairs)) + min(_TRIPLES, 2 * pairs * (columns - 2))


def candidates(
    model: Model, cells: float, model_cells: float, rng: np.random.Generator
) -> list[Scope]:
    """Each column, each pair at some levels of detail, and some triples around measured pairs.

    Pairs and triples have at most `cells`, and keep the model within `model_cells`.
    """
    levels, columns = model.levels, range(len(model.levels.sizes))
    cells, model_cells = min(cells, MAX_CELLS), max(model_cells, model.graph.cells)
    options = [
        [scope_of((column, level)) for level, size in enumerate(levels.sizes[column]) if size > 1]
        for column in columns
    ]
    singles = [x for own in options for x in [x for x in own if levels.cells(x) <= MAX_CELLS][-1:]]
    options = [own[:-1] for own in options]  # the last level has codes too rare to measure

    def some(scopes: list[Scope], most: int) -> list[Scope]:
        found: list[Scope] = []
        for at in rng.permutation(len(scopes)):
            if len(found) == most:
                break
            if (
                levels.cells(scopes[at]) <= cells
                and model.graph.cells_with(scopes[at]) <= model_cells
            ):
                found.append(scopes[at])
        return found

    pairs = list(combinations(options, 2))
    each = min(4, max(1, _PAIRS // max(1, len(pairs))))
    found = singles + [x for a, b in pairs for x in some([p | q for p, q in product(a, b)], each)]
    linked = sorted(
        {
            (a, b)
            for scope in model.measurements
            for (a, _), (b, _) in combinations(variables_of(scope), 2)
        }
    )
    triples = sorted(
        {tuple(sorted({*pair, c})) for pair in linked for c in columns if c not in pair}
    )
    room = min(_TRIPLES, most_candidates(len(columns)) - len(found))
    each = min(4, max(1, room // max(1, len(triples))))
    for at in rng.permutation(len(triples))[:room]:
        found += some([sum(x) for x in product(*(options[c] for c in triples[at]))], each)
    return found
