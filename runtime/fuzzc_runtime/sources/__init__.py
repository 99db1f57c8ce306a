"""Every kind of table that an export accepts, behind one function."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

from fuzzc_runtime.columns import Column, Partitioned, Source
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.sources.cells import Misfit
from fuzzc_runtime.sources.layout import columns_used
from fuzzc_runtime.sources.libraries import is_a
from fuzzc_runtime.sources.memory import MemoryTable, piece_of

__all__ = ["open_table"]


def open_table(value: object, name: str, columns: Sequence[Column]) -> Source | Partitioned:
    """Open the argument of the parameter `name` as a table whose rows have `columns`.

    Raises `InputError` for what is wrong with the table as a whole. Values are checked later, as
    they are loaded.
    """
    try:
        return _open(value, name, columns)
    except Misfit as misfit:
        raise InputError(f"{name}: {misfit}") from None


def _open(value: Any, name: str, columns: Sequence[Column]) -> Source | Partitioned:
    if is_a(value, "polars", "LazyFrame"):
        # A query may give its rows in another order each time, so it is run only once.
        names = value.collect_schema().names()
        used = columns_used(names, columns) or range(len(names))[:1]
        value = value.select(sys.modules["polars"].nth(list(used))).collect()
    return MemoryTable(name, [piece_of(value, columns)])
