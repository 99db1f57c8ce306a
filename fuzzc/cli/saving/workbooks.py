"""An Excel workbook, with a sheet for each table. What a number cell would change is text."""

from __future__ import annotations

import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import chain, islice
from typing import Any, BinaryIO

from fuzzc.cli.errors import RefusedError
from fuzzc_runtime.core.data.key_labels import flattened
from fuzzc_runtime.core.data.result_tree import Part
from fuzzc_runtime.frames.blocks import blocks_of
from fuzzc_runtime.frames.libraries import arrow_table
from fuzzc_runtime.frames.naming import NamedTable, deduplicated, named_tables
from fuzzc_runtime.frames.sections import Section

MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_575, 16_384, 32_767
"""Of a sheet below its header, and of a cell."""

_LARGEST_WHOLE = 10**15 - 1
_FIRST_DAY = date(1900, 3, 1).toordinal()
"""Spreadsheets disagree about the days before this."""

_NOT_IN_A_TITLE = re.compile(r"[\[\]:*?/\\'\x00-\x1f\ufffe-\U0010ffff]")
_TITLE_LENGTH = 26
"""This leaves room for a number within Excel's 31."""

_TAKEN_FOR_MARKUP = re.compile(r"^<r>.*</r>$|_x[0-9a-fA-F]{4}_x[0-9a-fA-F]{4}_", re.S)
"""XlsxWriter takes the first for its own XML, and protects only one escape of the second."""

_STYLES = {str: "@", date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss"}
_LEAST_WIDTH, _MOST_WIDTH, _ROWS_MEASURED = 12, 60, 1000


def check_keys(whole: Part, draws: int) -> None:
    """What can be told without a result: all but how many keys are found, and which."""
    for leaf in whole.leaves():
        if leaf.is_discovered:
            check_keys(leaf.inside[-1], 0)
        else:
            _within(draws * math.prod(leaf.shape), MAX_ROWS, "rows in a sheet")
    for keys in {keys for leaf in whole.leaves() for keys in leaf.axes}:
        for _, labels in flattened(keys.all_shown()):
            for label in labels if labels.dtype.kind == "O" else ():
                _check_text(label)


def check_cells(rows: int, texts: Iterable[Iterable[str]]) -> None:
    _within(rows, MAX_ROWS, "rows in a sheet")
    for text in chain.from_iterable(texts):
        _check_text(text)


def write_workbook(sections: Sequence[Section], file: BinaryIO) -> None:
    for section in sections:
        _within(section.rows, MAX_ROWS, "rows in a sheet")
        _within(len(section.keys) + len(section.values), MAX_COLUMNS, "columns in a sheet")
    with tempfile.TemporaryDirectory() as scratch:
        made = os.path.join(scratch, "book")
        try:
            with open(made, "wb") as archive:
                _assemble(named_tables(sections), archive, scratch)
        except OSError as error:
            place = f"in {os.path.dirname(scratch)}, where a workbook is put together"
            raise OSError(
                error.errno, f"{error.strerror}, {place}: set TMPDIR to another folder"
            ) from None
        with open(made, "rb") as whole:
            shutil.copyfileobj(whole, file)


class _Detachable:
    """A file, until it is let go. Then what is written goes nowhere.

    XlsxWriter drops its zip archive on an error, and that writes its index when it is collected.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.file: BinaryIO | None = file
        self._position = 0

    def write(self, data: bytes) -> int:
        self._position += len(data)
        return self.file.write(data) if self.file else len(data)

    def seek(self, position: int) -> int:
        self._position = position
        return self.file.seek(position) if self.file else position

    def tell(self) -> int:
        return self._position

    def flush(self) -> None:
        """The file's owner closes it."""


def _assemble(tables: Mapping[str, NamedTable], file: BinaryIO, scratch: str) -> None:
    import xlsxwriter

    titles, archive = ["result"] if len(tables) == 1 else _titles(tables), _Detachable(file)
    settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
    book = xlsxwriter.Workbook(archive, settings)
    try:
        styles = {kind: book.add_format({"num_format": x}) for kind, x in _STYLES.items()}
        bold = book.add_format({"bold": True, "num_format": _STYLES[str]})
        for title, table in zip(titles, tables.values(), strict=True):
            _fill(book.add_worksheet(title), table, bold, styles)
        book.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
    finally:
        archive.file = None
        for sheet in book.worksheets():
            with suppress(OSError):
                sheet.row_data_fh.close()


def _titles(names: Iterable[str]) -> list[str]:
    """Excel ignores their case, and keeps `History` for itself."""
    allowed = (_NOT_IN_A_TITLE.sub("_", name)[:_TITLE_LENGTH] for name in names)
    return deduplicated(["history", *allowed], str.casefold)[1:]


def _rows(table: NamedTable) -> Iterator[tuple[object, ...]]:
    for block in blocks_of(table.section):
        columns = arrow_table(dict(zip(table.header, block, strict=True))).to_pydict()
        yield from zip(*columns.values(), strict=True)


def _fill(sheet: Any, table: NamedTable, bold: Any, styles: dict[type, Any]) -> None:
    sheet.freeze_panes(1, 0)
    widths = [max(_LEAST_WIDTH, len(name)) for name in table.header]
    for cells in islice(_rows(table), _ROWS_MEASURED):
        lengths = (0 if type(x) is float else len(str(x)) for x in cells)
        widths = list(map(max, widths, lengths))
    for at, name in enumerate(table.header):
        sheet.set_column(at, at, min(widths[at] + 1, _MOST_WIDTH))
        _write_text(sheet, 0, at, name, bold)
    for row, cells in enumerate(_rows(table), 1):
        for at, cell in enumerate(cells):
            if cell is None:
                continue
            if _needs_text(cell):
                _write_text(sheet, row, at, str(cell), styles[str])
            else:
                sheet.write(row, at, cell, styles.get(type(cell)))


def _needs_text(cell: object) -> bool:
    match cell:
        case float():
            return not math.isfinite(cell)
        case int():
            return abs(cell) > _LARGEST_WHOLE
        case date():
            return cell.toordinal() < _FIRST_DAY or getattr(cell, "microsecond", 0) % 1000 != 0
    return True


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Never a formula, a number or a link. A control character is stored as its escape."""
    _check_text(text)
    if _TAKEN_FOR_MARKUP.search(text):
        runs = filter(None, re.split("(?<=[<_])", text))
        sheet.write_rich_string(row, column, *runs, style)
    else:
        sheet.write_string(row, column, text, style)


def _check_text(text: str) -> None:
    _within(
        len(text.encode("utf-16-le", "surrogatepass")) // 2, MAX_CHARACTERS, "characters in a cell"
    )


def _within(needed: int, most: int, what: str) -> None:
    if needed > most:
        raise RefusedError(
            f"a workbook holds {most:,} {what}, and this needs {needed:,}: write .csv or .parquet"
        )
