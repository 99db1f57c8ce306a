"""A section a few rows at a time, so that writing it takes little memory beside the result's."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.frames.sections import Section

BLOCK_CELLS = 1 << 16
_CHARACTERS_A_CELL = 32


def blocks_of(section: Section, width: int = 0, scale: int = 1) -> Iterator[list[Array]]:
    """The columns of each run of rows. A run has about `scale * BLOCK_CELLS` cells, or one row.

    Long text counts as several cells. `width` is that of a wider table which the rows will go in.
    """
    cells = scale * BLOCK_CELLS
    step = max(1, cells // max(1, width, len(section.keys) + len(section.values)))
    for start in range(0, section.rows, step):
        stop = min(start + step, section.rows)
        columns, characters = section.columns(start, stop), np.zeros(stop - start, np.int64)
        for texts in (np.ma.filled(x, "") for x in columns if x.dtype.kind == "O"):
            characters += np.fromiter(map(len, texts), np.int64, len(texts))
        runs = characters.cumsum() // (cells * _CHARACTERS_A_CELL)
        for first, last in pairwise([0, *np.flatnonzero(np.diff(runs)) + 1, stop - start]):
            yield [column[first:last] for column in columns]
