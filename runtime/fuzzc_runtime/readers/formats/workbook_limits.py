"""Loading only the sheets that fit in memory.

A sheet is loaded whole, as a rectangle with a copy of each cell's text, so a small file can ask
for any amount of memory, and the library aborts the process if it gets none.
"""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import python_calamine as calamine

from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.sheet_extents import SheetExtent, measured, unpacked_size

MAX_CELLS = 25_000_000
"""In the rectangle from A1 to a sheet's last row and column with anything in them."""
MAX_BYTES = 1_000_000_000
"""Of the unpacked file, and of the text in a sheet's cells."""


class Workbook:
    """A workbook whose sheets are measured before they are loaded."""

    def __init__(self, file: DataFile) -> None:
        _check_bytes(unpacked_size(file))
        self._file = file
        with _loading():
            self._measured = measured(file)
            at_once = [] if self._measured.only is None else [x() for x in self._measured.extents]
        cells, text = sum(x.rows * x.columns for x in at_once), sum(x.text for x in at_once)
        self._apart = cells > MAX_CELLS or text > MAX_BYTES
        self._book = self._opened(())
        self.sheets: list[Any] = self._book.sheets_metadata

    def load(self, name: str) -> Any:
        """The cells of a sheet. Refuses one that is past a limit."""
        extents = self._measured.extents
        own = [at for at, sheet in enumerate(self.sheets) if sheet.name == name]
        if len(extents) != len(self.sheets):  # There is no telling which is which.
            own = list(range(len(extents)))
        with _loading():
            for at in own:
                _check(extents[at]())
            cells = (self._opened(own) if self._apart else self._book).get_sheet_by_name(name)
        if cells.end is not None:
            _check(SheetExtent(cells.end[0] + 1, cells.end[1] + 1))
        return cells

    def _opened(self, kept: Collection[int]) -> calamine.CalamineWorkbook:
        only = self._measured.only if self._apart else None
        with _loading(), self._file.open() if only is None else only(kept) as raw:
            return calamine.CalamineWorkbook.from_filelike(raw)


def _check(extent: SheetExtent) -> None:
    rows, columns, text = extent
    if rows * columns > MAX_CELLS:
        raise ValidationError(
            f"it spans {rows:,} rows and {columns:,} columns, which is over {MAX_CELLS:,} "
            "cells; clear any stray cell far from the table, or save the table as CSV"
        )
    _check_bytes(text)


def _check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ValidationError(f"the workbook holds over {MAX_BYTES:,} bytes; save the table as CSV")


@contextmanager
def _loading() -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError:
        raise ValidationError("the workbook needs a password; save it without one") from None
    except BaseException as error:
        damage = (
            calamine.CalamineError,
            ExpatError,
            ParseError,
            struct.error,
            LookupError,
            ValueError,
        )
        # A panic in the library's own code is no `Exception`, and its class cannot be imported.
        if isinstance(error, damage) or type(error).__name__ == "PanicException":
            raise ValidationError(
                f"this is not a workbook that can be read ({error}); save it again as xlsx or CSV"
            ) from None
        raise
