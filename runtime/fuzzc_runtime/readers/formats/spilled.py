"""Tables that are read once and spilled, so that every pass sees the same rows in one order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.core.data.scratch import Scratch
from fuzzc_runtime.readers.cells.memory import row_number
from fuzzc_runtime.readers.cells.pieces import (
    TEXT_PARTS,
    Loader,
    Piece,
    Validated,
    loaders,
    part_of,
    validated,
)
from fuzzc_runtime.readers.cells.validation import Cells


class SpilledTable:
    """A `Source` of checked columns, each stored apart so that a pass fetches only its own."""

    def __init__(self, name: str, pieces: Iterable[Piece], columns: Sequence[Column]) -> None:
        self._name = name
        self._pieces = []
        scratch = Scratch()
        for rows, outcomes in validated(name, pieces, columns, TEXT_PARTS):
            readers = {path: partial(_read, scratch.put(each)) for path, each in outcomes.items()}
            self._pieces.append(Piece(rows, readers, row_number, resident=False))

    def batches(self, columns: Sequence[Column]) -> Iterator[Loader]:
        """Yield a loader for each batch of `columns`."""
        return loaders(self._name, self._pieces, columns)


def _read(fetch: Callable[[], Validated], start: int, stop: int) -> Cells:
    return part_of(fetch(), start, stop)
