"""Work on single rows that is done as they are read, so that less is partitioned by person."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.block import Rows, as_path, computed_path
from fuzzc_runtime.core.data.columns import Path
from fuzzc_runtime.core.data.people_tables import PeopleTable


class PushedFilter(NamedTuple):
    """`work` reads `columns` of `table`, as a kernel would but in any order of rows.

    It returns which rows to keep, and further columns for the kernel to read as `Rows.computed`.
    If it `hides` another table, it instead says which rows keep the rows that they own there.
    """

    work: Callable[[Rows], tuple[Any, Sequence[Array]]]
    columns: Sequence[str | int | Path]
    table: str | None = None
    hides: str | None = None

    @property
    def paths(self) -> set[Path]:
        return set(map(as_path, self.columns))

    def applied(self, table: PeopleTable, rows: Rows) -> tuple[Any, dict[Path, Array]]:
        keep, columns = self.work(table.as_seen(rows))
        return keep, {computed_path(at): np.asarray(column) for at, column in enumerate(columns)}


NO_FILTER = PushedFilter(lambda _: (True, ()), ())
