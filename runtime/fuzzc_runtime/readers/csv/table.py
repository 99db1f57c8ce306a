"""A CSV file as a table, read a block at a time."""

from __future__ import annotations

import bisect
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.pieces import Piece, text_batch_rows
from fuzzc_runtime.readers.cells.read_ahead import ReadAhead
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError, spread
from fuzzc_runtime.readers.csv import separators
from fuzzc_runtime.readers.csv.bitmaps import bit_count
from fuzzc_runtime.readers.csv.csv_cells import text_reader
from fuzzc_runtime.readers.csv.decoding import chunks
from fuzzc_runtime.readers.csv.footers import ENDING_ROWS, ColumnSum, check_ending
from fuzzc_runtime.readers.csv.header import find_header, row_of
from fuzzc_runtime.readers.csv.options import DELIMITERS, CsvFile, option
from fuzzc_runtime.readers.csv.records import BadLine, Parsed, Parser
from fuzzc_runtime.readers.csv.skipped_lines import without_bytes, without_footer, without_top
from fuzzc_runtime.readers.csv.syntax import CsvRecord, Cut, RecordBlock, lines_in, whole_lines
from fuzzc_runtime.readers.files import DataFile

_TOP_BYTES = 1 << 19
_SCALE, _MOST_LINES, _SAMPLE_BYTES = 4, 1 << 16, 4096
"""Threads wait for each other less over longer blocks, but each line of one takes memory."""


class _Rows(NamedTuple):
    """The blocks of a cut, each with a cell that has a decimal comma and its line, if any."""

    blocks: Sequence[tuple[Parsed, tuple[str, int] | None]]
    size: tuple[int, int]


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

        def tasks(raw: IO[bytes]) -> Iterator[Callable[[], _Rows]]:
            for cut in self._cuts(raw):
                yield partial(self._rows, cut, wanted, ending)
                show(raw.tell() / max(self._file.size, 1))

        with self._file.open() as raw:
            ahead = ReadAhead(tasks(raw), text_batch_rows(columns))
            try:
                for parsed, comma in (block for rows in ahead for block in rows.blocks):
                    if comma and self._unsettled:
                        self._check_points(comma)
                    yield self._piece(parsed, columns)._replace(read_ahead=ahead.fill)
            except BadLine as bad:
                raise self._with_footer(bad) from None
        if not self._ending_checked:
            self._check_ending(ending)
            self._ending_checked = True

    def _rows(self, cut: Callable[[], Cut], wanted: Sequence[int], ending: _Ending) -> _Rows:
        """All that can be done for some blocks before those above them are parsed."""
        blocks, lines, nbytes = [], 0, 0
        for block in cut().blocks:
            parsed = self._parser.parse(block, wanted)
            ending.add(block, len(parsed.lines))
            blocks.append((parsed, self._comma_in(block, parsed)))
            lines += block.lines
            nbytes += sum(each.nbytes for each in (parsed.lines, *parsed.cells.values()))
        return _Rows(blocks, (lines, nbytes))

    def _piece(self, parsed: Parsed, columns: Sequence[Column]) -> Piece:
        readers = {column.path: self._reader(parsed.cells, column) for column in columns}
        return Piece(len(parsed.lines), readers, partial(self._place, parsed.lines), resident=False)

    def _chunks(self, raw: IO[bytes], scale: int = 1) -> Iterator[bytes]:
        options = self._options
        stream = chunks(raw, options.encoding, headed=options.columns is None, scale=scale)
        filler = f' \x1a"{DELIMITERS}{options.delimiter or ""}'.encode()
        stream = without_top(stream, options.skip_lines or 0)
        return without_footer(stream, options.skip_footer or 0, filler)

    def _cuts(self, raw: IO[bytes]) -> Iterator[Callable[[], Cut]]:
        header = self._header
        stream = without_bytes(self._chunks(raw, _SCALE), header.end)
        return header.syntax.cuts(itertools.chain.from_iterable(map(_parts, stream)), header.line)

    def _blocks(self, raw: IO[bytes]) -> Iterator[RecordBlock]:
        return (block for cut in self._cuts(raw) for block in cut().blocks)

    def _scan(self, wanted: Sequence[int], stop: float = math.inf) -> Iterator[Parsed]:
        """A further pass, over the lines before `stop`, for a check that seldom needs one."""
        with self._file.open() as raw:
            for block in itertools.takewhile(lambda block: block.line < stop, self._blocks(raw)):
                part = block.before(stop)
                if part.data:
                    yield self._parser.parse(part, wanted)

    def _places(self, columns: Sequence[Column]) -> list[int]:
        return sorted({at for column in columns for at in self._heading.indices[column.path]})

    def _reader(self, cells: Mapping[int, Any], column: Column) -> Reader:
        places, dialect = self._heading.indices[column.path], self._heading.dialect
        parts = [text_reader(cells[at], column, dialect) for at in places]
        return spread(parts, column.shape) if column.shape else parts[0]

    def _place(self, lines: Array, row: int) -> str:
        return f"line {lines[row]} of {self._file.path}"

    def _comma_in(self, block: RecordBlock, parsed: Parsed) -> tuple[str, int] | None:
        if self._header.syntax.delimiter == "," and b'"' not in block.data:
            return None
        for at in parsed.cells.keys() & self._unsettled:
            found = separators.may_have_comma(parsed.cells[at]) and separators.first_match(
                parsed.cells[at], separators.COMMA_DECIMAL
            )
            if found:
                return found[0], int(parsed.lines[found[1]])
        return None

    def _check_points(self, comma: tuple[str, int]) -> None:
        """Now that a decimal comma is known, no cell anywhere may be like 1.234."""
        with suppress(BadLine):  # The pass itself will say more about that.
            for lines, cells in self._scan(self._unsettled):
                for column in cells.values():
                    if found := separators.first_match(column, separators.AMBIGUOUS):
                        raise separators.mixed_separators(comma, (found[0], int(lines[found[1]])))
        self._unsettled = []

    def _check_ending(self, ending: _Ending) -> tuple[int, int]:
        """Return the lines on which the ending starts and from which a footer is counted."""
        syntax, skipped = self._header.syntax, self._options.skip_footer
        backwards = (
            record for block, _ in reversed(ending.blocks) for record in syntax.backwards(block)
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
            for lines, cells in self._scan([at], stop):
                read = text_reader(cells[at], Column((), "real", True), self._heading.dialect)
                values = read(0, len(lines))
                with np.errstate(all="ignore"):
                    total += float(values.numbers.sum())
                numbers += int(values.mask().sum())
                terms += int(np.count_nonzero(values.numbers))
        except ValidationError:
            return ColumnSum(0, 0, 0)
        return ColumnSum(total, numbers, terms)

    def _with_footer(self, bad: BadLine) -> ValidationError:
        """A bad line near the end may be a footer, so say how to leave that out."""
        ending = _Ending()
        with self._file.open() as raw:
            rest = self._blocks(raw)
            for block in rest:
                if block.line + block.lines > bad.line:
                    break
                ending.add(block, len(self._parser.parse(block, []).lines))
            try:
                blocks = [block, *itertools.islice(rest, ENDING_ROWS)]
            except ValidationError:
                return bad
        if len(blocks) > ENDING_ROWS:
            return bad
        for each in blocks:
            ending.add(each, bit_count(each.stops, len(each.data)))
        first, last = self._check_ending(ending)
        if not first <= bad.line <= last or bad.line == self._header.line:
            return bad
        skip = option("skip_footer", last - bad.line + 1)
        return ValidationError(f"{bad}; if a footer starts there, leave it out with {skip}")


class _Ending:
    """The fewest blocks that hold the last `ENDING_ROWS` rows, in whatever order they come."""

    def __init__(self) -> None:
        self.blocks: list[tuple[RecordBlock, int]] = []
        self.last_line = 0
        self._lock = threading.Lock()

    def add(self, block: RecordBlock, rows: int) -> None:
        with self._lock:
            self.last_line = max(self.last_line, block.line + block.lines - 1)
            if rows:
                bisect.insort(self.blocks, (block, rows), key=lambda each: each[0].line)
            while sum(count for _, count in self.blocks[1:]) >= ENDING_ROWS:
                del self.blocks[0]


def _parts(chunk: bytes) -> Iterator[bytes]:
    """A chunk whole, or in parts if its lines are short."""
    lines = len(chunk[:_SAMPLE_BYTES].splitlines()) * len(chunk) // _SAMPLE_BYTES
    length = len(chunk) // (lines // _MOST_LINES + 1) + 1
    return (chunk[at : at + length] for at in range(0, len(chunk), length))


def _top(stream: Iterator[bytes]) -> bytes:
    """Whole lines from the start of a file: enough for a title, the header and the first row."""
    top = b""
    for chunk in stream:
        top += chunk
        if len(top) >= _TOP_BYTES:
            return top[: whole_lines(top)] or top[:_TOP_BYTES] + b"\n"
    return top + b"\n"
