"""The result of `distinct`, as a table that further passes can read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

from fuzzc_runtime.core.data.block import HeldRows, Rows
from fuzzc_runtime.core.data.columns import Column, Kind, Path
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.passes.block_cache import BagReader
from fuzzc_runtime.core.passes.scanning import OpenTable
from fuzzc_runtime.core.rows.distinct import Held, once_each

_KINDS = {"f": "real", "i": "int", "b": "bool"}


def distinct_rows(lanes: int, *parts: tuple[Held, Sequence[int]]) -> OpenTable:
    """Its column `"keep"` is the mask; the others are numbered.

    Each part comes with the place of each of its lanes among all the `lanes`.
    """
    aligned = []
    for held, places in parts:
        index = tuple(slice(None) if lane in places else None for lane in range(lanes))
        aligned.append(Held(held.keep[index], [column[index] for column in held.columns]))
    keep, distinct = aligned[0] if len(aligned) == 1 else once_each(aligned)
    values: dict[Path, Any] = {(at,): x for at, x in enumerate(distinct)}
    values["keep",] = keep
    columns = [Column(path, _kind_of(x), shape=x.shape[:-1]) for path, x in values.items()]
    return OpenTable(BagReader(columns, HeldRows(Rows(0, keep.shape[-1], values, {}))))


def _kind_of(column: Any) -> Kind:
    return cast(Kind, "str" if isinstance(column, Text) else _KINDS[column.dtype.kind])
