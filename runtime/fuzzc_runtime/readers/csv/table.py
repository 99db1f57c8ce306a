"""A CSV file as a table, read a block at a time."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import IO, Any

import numpy as np

from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.pieces import Piece
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError, spread
from fuzzc_runtime.readers.csv import separators
from fuzzc_runtime.readers.csv.csv_cells import text_reader
from fuzzc_runtime.readers.csv.decoding import chunks
from fuzzc_runtime.readers.csv.footers import ENDING_ROWS, ColumnSum, check_ending
from fuzzc_runtime.readers.csv.header import find_header, row_of
from fuzzc_runtime.readers.csv.options import DELIMITERS, CsvFile, option
from fuzzc_runtime.readers.csv.records import BadLine, Parsed, Parser
from fuzzc_runtime.readers.csv.skipped_lines import without_bytes, without_footer, without_top
from fuzzc_runtime.readers.csv.syntax import CsvRecord, RecordBlock, lines_in
from fuzzc_runtime.readers.files import DataFile

_TOP_BYTES = 1 << 19


class CsvTable:
    """A file that is streamed. Its first full pass also checks it as a whole."""

    def __init__(self, file: DataFile, options: CsvFile, columns: Sequence[Column]) -> None:
        self._file, self._options = file, options
        with file.open() as raw:
            self._header = find_header(_top(self._chunks(raw)), options, columns)
        self._heading = heading = self._header.heading
        self._parser = Parser(self._header, columns)
        self._ending_checked = False
        self.names = heading.names
        numeric = [column for column in columns if column.kind in ("real", "int")]
        self._unsettled = self._places(numeric) if heading.dialect.assumes_point else []
        """The cells in which a point is taken as decimal only for want of a decimal comma."""
        if self._unsettled and (comma := separators.comma_in(heading.sample)):
            self._check_points(comma)

    def pieces(self, columns: Sequence[Column], show: Callable[[float], None]) -> Iterator[Piece]:
        """Yield the rows a block at a time, and `show` what share of the file is read."""
        wanted, ending = self._places(columns), _Ending()
        with self._file.open() as raw:
            blocks = self._blocks(raw)
            for block in blocks:
                try:
                    rows, cells = self._parser.parse(block, wanted)
                except BadLine as bad:
                    raise self._with_footer(bad, ending, block, blocks) from None
                self._check_separators(block, cells)
                ending.add(block, rows)
                readers = {column.path: self._reader(cells, column) for column in columns}
                yield Piece(rows, readers, partial(self._place, block), resident=False)
                show(raw.tell() / max(self._file.size, 1))
        if not self._ending_checked:
            self._check_ending(ending)
            self._ending_checked = True

    def _chunks(self, raw: IO[bytes]) -> Iterator[bytes]:
        options = self._options
        stream = chunks(raw, options.encoding, headed=options.columns is None)
        filler = f' \x1a"{DELIMITERS}{options.delimiter or ""}'.encode()
        stream = without_top(stream, options.skip_lines or 0)
        return without_footer(stream, options.skip_footer or 0, filler)

    def _blocks(self, raw: IO[bytes]) -> Iterator[RecordBlock]:
        header = self._header
        return header.syntax.blocks(without_bytes(self._chunks(raw), header.end), header.line)

    def _scan(
        self, wanted: Sequence[int], stop: float = math.inf
    ) -> Iterator[tuple[RecordBlock, Parsed]]:
        """A further pass, over the lines before `stop`, for a check that seldom needs one."""
        with self._file.open() as raw:
            for block in itertools.takewhile(lambda block: block.line < stop, self._blocks(raw)):
                part = block.before(stop)
                if part.data:
                    yield part, self._parser.parse(part, wanted)

    def _places(self, columns: Sequence[Column]) -> list[int]:
        return sorted({at for column in columns for at in self._heading.indices[column.path]})

    def _reader(self, cells: Mapping[int, Any], column: Column) -> Reader:
        places, dialect = self._heading.indices[column.path], self._heading.dialect
        parts = [text_reader(cells[at], column, dialect) for at in places]
        return spread(parts, column.shape) if column.shape else parts[0]

    def _line(self, block: RecordBlock, row: int) -> int:
        return next(itertools.islice(self._parser.rows(block), row, None)).line

    def _place(self, block: RecordBlock, row: int) -> str:
        return f"line {self._line(block, row)} of {self._file.path}"

    def _check_separators(self, block: RecordBlock, cells: Mapping[int, Any]) -> None:
        if self._header.syntax.delimiter == "," and b'"' not in block.data:
            return
        for at in cells.keys() & self._unsettled:
            found = separators.may_have_comma(cells[at]) and separators.first_match(
                cells[at], separators.COMMA_DECIMAL
            )
            if found:
                self._check_points((found[0], self._line(block, found[1])))
                return

    def _check_points(self, comma: tuple[str, int]) -> None:
        """Now that a decimal comma is known, no cell anywhere may be like 1.234."""
        with suppress(BadLine):  # The pass itself will say more about that.
            for block, (_, cells) in self._scan(self._unsettled):
                for column in cells.values():
                    if found := separators.first_match(column, separators.AMBIGUOUS):
                        raise separators.mixed_separators(
                            comma, (found[0], self._line(block, found[1]))
                        )
        self._unsettled = []

    def _check_ending(self, ending: _Ending) -> tuple[int, int]:
        """Return the lines on which the ending starts and from which a footer is counted."""
        syntax, skipped = self._header.syntax, self._options.skip_footer
        backwards = (
            record for block in reversed(ending.blocks) for record in syntax.backwards(block)
        )
        filled = (record for record in backwards if not record.blank)
        records: list[CsvRecord] = list(itertools.islice(filled, ENDING_ROWS))[::-1]
        if not records:
            return 0, 0
        last_line = records[-1].line + lines_in(records[-1]) - 1
        last_line = ending.last_line + skipped if skipped else last_line
        rows = [row_of(record, syntax) for record in records]
        check_ending(self._heading, rows, self._options, self._sum_column, last_line)
        return records[0].line, last_line

    def _sum_column(self, at: int, stop: int) -> ColumnSum:
        total, numbers, terms = 0.0, 0, 0
        try:
            for _, (rows, cells) in self._scan([at], stop):
                read = text_reader(cells[at], Column((), "real", True), self._heading.dialect)
                values = read(0, rows)
                with np.errstate(all="ignore"):
                    total += float(values.numbers.sum())
                numbers += int(values.mask().sum())
                terms += int(np.count_nonzero(values.numbers))
        except ValidationError:
            return ColumnSum(0, 0, 0)
        return ColumnSum(total, numbers, terms)

    def _with_footer(
        self, bad: BadLine, ending: _Ending, block: RecordBlock, rest: Iterable[RecordBlock]
    ) -> ValidationError:
        """A bad line near the end may be a footer, so say how to leave that out."""
        blocks = [block]
        try:
            blocks += itertools.islice(rest, ENDING_ROWS)
        except ValidationError:
            return bad
        if len(blocks) > ENDING_ROWS:
            return bad
        for each in blocks:
            ending.add(each, len(each.stops))
        first, last = self._check_ending(ending)
        if not first <= bad.line <= last or bad.line == self._header.line:
            return bad
        skip = option("skip_footer", last - bad.line + 1)
        return ValidationError(f"{bad}; if a footer starts there, leave it out with {skip}")


class _Ending:
    """The fewest blocks that hold the last `ENDING_ROWS` rows so far."""

    def __init__(self) -> None:
        self.blocks: deque[RecordBlock] = deque()
        self.last_line = 0
        self._counts: deque[int] = deque()

    def add(self, block: RecordBlock, rows: int) -> None:
        self.last_line = block.line + len(block.ends) - 1
        if rows:
            self.blocks.append(block)
            self._counts.append(rows)
        while self._counts and sum(self._counts) - self._counts[0] >= ENDING_ROWS:
            self.blocks.popleft()
            self._counts.popleft()


def _top(stream: Iterator[bytes]) -> bytes:
    """Whole lines from the start of a file: enough for a title, the header and the first row."""
    top = b""
    for chunk in stream:
        top += chunk
        if len(top) >= _TOP_BYTES:
            return (
                top[: max(top.rfind(b"\n"), top.rfind(b"\r", 0, -1)) + 1]
                or top[:_TOP_BYTES] + b"\n"
            )
    return top + b"\n"
