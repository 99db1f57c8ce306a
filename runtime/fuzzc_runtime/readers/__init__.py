"""Every kind of table that this process reads itself, behind one function."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from fuzzc_runtime.core.data.columns import Column, Source
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.memory import MemoryTable, piece_of
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.options import CsvFile
from fuzzc_runtime.readers.formats.streams import is_stream, stream_pieces

__all__ = ["CsvFile", "open_table"]


def open_table(value: object, name: str, columns: Sequence[Column]) -> Source:
    """Open the argument of the parameter `name` as a table whose rows have `columns`.

    Raises `InputError` for what is wrong with the table as a whole. Values are checked later, as
    they are loaded.
    """
    try:
        return _open(value, name, columns)
    except ValidationError as error:
        raise InputError(f"{name}: {error}") from None


def _open(value: Any, name: str, columns: Sequence[Column]) -> Source:
    if isinstance(value, str | os.PathLike):
        value = CsvFile(value)
    if isinstance(value, CsvFile):
        from fuzzc_runtime.readers.formats.paths import open_path

        return open_path(value, name, columns)
    if is_stream(value):
        from fuzzc_runtime.readers.formats.spilled import SpilledTable

        return SpilledTable(name, stream_pieces(value, columns), columns)
    return MemoryTable(name, [piece_of(value, columns)])
