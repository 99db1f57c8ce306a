"""Columns stored as codes into a list of categories, which is converted only once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.readers.cells.validation import Cells, ValidationError, all_missing, join

if TYPE_CHECKING:
    from fuzzc_runtime.core.data.text.strings import Strings


class Categories:
    """Checked categories, followed by one that stands for a missing value."""

    def __init__(self, convert: Callable[[], Cells], kind: Reading) -> None:
        self._table: tuple[Array | Strings, Array] | None = None
        try:
            cells = join([convert(), all_missing(kind, (1,))])
        except ValidationError:
            return
        values = cells.values.decoded() if isinstance(cells.values, Text) else cells.values
        self._table = values, cells.mask()
        self._complete = bool(cells.mask()[:-1].all())

    def read(self, codes: Array, present: Array | None) -> Cells | None:
        """Look up `codes`. Text shares one dictionary between all calls.

        Returns None if some category does not fit the type. That is an error only if a row uses
        it, so the caller then has to check the decoded rows.
        """
        if self._table is None:
            return None
        values, known = self._table
        if codes.dtype == np.uint64:  # Arithmetic on these and signed numbers gives floats.
            codes = codes.view(np.int64)
        borrowed = present is None
        if present is not None:
            codes = np.where(present, codes.astype(np.intp), len(known) - 1)
        if not self._complete:
            present = known[codes]
        if isinstance(values, np.ndarray):
            return Cells(values[codes], present)
        return Cells(Text(codes, values), present, borrowed)
