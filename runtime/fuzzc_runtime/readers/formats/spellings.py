"""Names that are spelled alike, in a table whose records or files each have names of their own."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.layout import dotted, folded
from fuzzc_runtime.readers.cells.validation import ValidationError


class Spellings:
    """`ID` may stand for `id`, but not in a table that somewhere has the two side by side.

    Such a table is refused. To read `ID` as another field there would let the one record that has
    both change how all the others are read.
    """

    def __init__(self) -> None:
        self._taken: set[Hashable] = set()
        self._beside: dict[Hashable, str] = {}

    def note(
        self, column: Column, names: Sequence[str], indices: Iterable[int], depth: int = 0
    ) -> None:
        """Record that `column` is read from those of `names`, at some `depth` of nesting."""
        for taken in (names[index] for index in indices):
            self._taken.add((column.path, depth, taken))
            for name in (name for name in names if folded(name) == folded(taken)):
                key = column.path, depth, name
                if name != taken:
                    self._beside[key] = taken
                if key in self._taken and key in self._beside:
                    raise ValidationError(
                        f"some rows have both {self._beside[key]!r} and {name!r}, and others only "
                        f"{name!r}, which may or may not stand for {dotted(column.path)!r}; "
                        f"give them all {self._beside[key]!r}, or rename {name!r}"
                    )
