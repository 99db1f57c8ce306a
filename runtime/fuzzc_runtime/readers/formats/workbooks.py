"""A sheet of a workbook. Its header, titles and totals are told as those of a CSV file are."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile
from typing import Any

import python_calamine as calamine

from fuzzc_runtime.core.data.cell_text import PADDING
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.layout import MissingColumnError, by_name, dotted, listed
from fuzzc_runtime.readers.cells.pieces import Piece
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError, spread
from fuzzc_runtime.readers.csv.footers import ENDING_ROWS, ColumnSum, check_ending
from fuzzc_runtime.readers.csv.header_detection import TOP_ROWS, TextRow, find_heading
from fuzzc_runtime.readers.csv.options import CsvFile, option
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.mixed_cells import mixed_reader
from fuzzc_runtime.readers.formats.workbook_limits import Workbook

_PIECE_CELLS = 1 << 17
_EXACT_BELOW = 2.0**53

_Line = tuple[int, list[Any]]
"""A row's number, and its cells from column A on. An empty cell is an empty string."""


def open_sheet(file: DataFile, options: CsvFile, columns: Sequence[Column]) -> Sheet:
    """The sheet that the options name or else, of those on show, the one with the columns."""
    book = Workbook(file)
    fitting: list[Sheet] = []
    failures: dict[str, MissingColumnError] = {}
    for name in (candidates := _candidates(book, options.sheet)):
        try:
            cells = book.load(name)
        except ValidationError as error:
            other = next((each for each in candidates if each != name), None)
            choice = f", or choose another sheet, as in {option('sheet', other)}" if other else ""
            raise ValidationError(f"sheet {name!r}: {error}{choice}") from None
        try:
            if cells.start is not None:
                fitting.append(Sheet(file.path, cells, options, columns))
        except MissingColumnError as absent:
            failures[name] = absent
        except ValidationError as error:
            raise ValidationError(f"sheet {name!r}: {error}") from None
        if len(fitting) > 1:
            raise ValidationError(
                f"the table could be on sheet {fitting[0].title!r} or on sheet {name!r}; "
                f"choose one, as in {option('sheet', fitting[0].title)}"
            )
    if fitting:
        return fitting[0]
    if not failures:
        raise ValidationError("the sheet is empty; even a table without rows needs a header")
    (name, failure), *others = failures.items()
    nor = f" (nor do the sheets {listed([name for name, _ in others])} fit)" if others else ""
    raise ValidationError(f"sheet {name!r}: {failure}{nor}")


def _candidates(book: Workbook, wanted: str | int | None) -> list[str]:
    sheets = [s for s in book.sheets if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        return [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
    if isinstance(wanted, str):
        alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if wanted in names or alike:
            return [wanted] if wanted in names else alike
    if str(wanted) in map(str, range(1, len(names) + 1)):
        return [names[int(wanted) - 1]]
    raise ValidationError(
        f"there is no sheet {wanted!r} among {listed(names)}; give a name, or a number from 1 up"
    )


class Sheet:
    """A loaded sheet. An empty row is never a record, as one at the end would leave no trace."""

    def __init__(self, path: str, cells: Any, options: CsvFile, columns: Sequence[Column]) -> None:
        self.title: str = cells.name
        self._path, self._cells, self._options = path, cells, options
        self._separator = "," if options.decimal == "," or options.thousands == "." else "."
        self._left, self._last = 0, cells.end[0] + 1
        if options.skip_footer:
            self._last = max((line for line, _ in self._lines(0)), default=0) - options.skip_footer
        self._named = by_name(columns) and options.columns is None
        top = list(islice(self._lines(options.skip_lines or 0), TOP_ROWS))
        if top and not by_name(columns) and options.columns is None:
            self._left = next(at for at, cell in enumerate(top[0][1]) if _is_filled(cell))
        rows = [self._row((line, cells[self._left :])) for line, cells in top]
        self._heading = find_heading(rows, options, columns, unit="row")
        self.names = self._heading.names
        self._width = len(options.columns or self.names)

    def pieces(self, columns: Sequence[Column], show: Callable[[float], None]) -> Iterator[Piece]:
        """The rows below the header."""
        records, ending = self._records(), deque[_Line](maxlen=ENDING_ROWS)
        while run := list(islice(records, 1 + _PIECE_CELLS // (self._cells.end[1] + 1))):
            ending.extend(run)
            readers = {column.path: self._reader(run, column) for column in columns}
            place = partial(self._place, [line for line, _ in run])
            yield Piece(len(run), readers, place, resident=False)
            show(run[-1][0] / self._last)
        last = self._last + self._options.skip_footer if self._options.skip_footer else None
        check_ending(
            self._heading, [*map(self._row, ending)], self._options, self._sum_column, last
        )

    def _lines(self, after: int) -> Iterator[_Line]:
        """The rows with anything in them. Where the first cell lies must not move the others."""
        margin = [""] * self._cells.start[1]
        for line, cells in islice(enumerate(self._cells.iter_rows(), 1), after, max(0, self._last)):
            if any(map(_is_filled, cells)):
                yield line, margin + cells

    def _records(self) -> Iterator[_Line]:
        """Notes to the right of a header are no part of the table."""
        left, width, names = self._left, self._width, list(self.names)
        for line, whole in self._lines(self._heading.line or self._options.skip_lines or 0):
            cells = whole[left : left + width]
            if not self._named and any(map(_is_filled, whole[:left] + whole[left + width :])):
                raise ValidationError(
                    f"row {line} has a cell outside the table's {width} column(s); "
                    "clear it, or give its column a name"
                )
            if cells == names and self._heading.line:
                raise ValidationError(f"row {line} repeats the header; delete it")
            if any(map(_is_filled, cells)):
                yield line, cells + [""] * (width - len(cells))

    def _row(self, line: _Line) -> TextRow:
        return TextRow(line[0], [_text(cell, self._separator) for cell in line[1]])

    def _reader(self, run: Sequence[_Line], column: Column) -> Reader:
        # A number is text in a sheet when it did not look like one where it was typed.
        dialect, parts = replace(self._heading.dialect, prefer_point=False), []
        entry = replace(column, shape=())
        for at in self._heading.indices[column.path]:
            cells = [row[at] for _, row in run]
            if column.reading in ("int", "str", "real id"):
                _check_digits(cells, run, column)
            absent = {""}
            if column.kind == "str":
                cells = [_text(cell, ".") for cell in cells]
                absent |= dialect.missing_strings(column)
            parts.append(mixed_reader([None if c in absent else c for c in cells], entry, dialect))
        return spread(parts, column.shape) if column.shape else parts[0]

    def _sum_column(self, at: int, stop: int) -> ColumnSum:
        above = takewhile(lambda record: record[0] < stop, self._records())
        numbers = [cells[at] for _, cells in above if type(cells[at]) in (float, int)]
        return ColumnSum(sum(numbers), len(numbers), sum(map(bool, numbers)))

    def _place(self, lines: Sequence[int], row: int) -> str:
        return f"row {lines[row]} of sheet {self.title!r} of {self._path}"


def _check_digits(cells: Sequence[Any], run: Sequence[_Line], column: Column) -> None:
    for cell, (line, _) in zip(cells, run, strict=True):
        if type(cell) is float and abs(cell) >= _EXACT_BELOW:
            raise ValidationError(
                f"column {dotted(column.path)!r}, row {line}: {cell!r} has more digits than a "
                "workbook keeps of a number, so two ids could become one; store the column as text"
            )


def _is_filled(cell: object) -> bool:
    return type(cell) is not str or bool(cell.strip(PADDING))


def _text(cell: object, separator: str) -> str:
    """A cell as a spreadsheet would save it in CSV, but for its own format."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", separator)
    return str(cell).strip(PADDING)
