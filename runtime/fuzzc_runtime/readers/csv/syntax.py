"""Where records and cells begin and end.

Arrow's parser is fast, but it knows no line numbers and lets a stray quote swallow rows. So the
file is first cut into blocks of whole records, and only those with regular quoting go to Arrow.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.readers.cells.validation import ValidationError

MAX_RECORD_BYTES = 1 << 24
_QUOTE, _LF, _CR = b'"\n\r'
_QUOTE_OR_END = re.compile(rb'["\r\n]')

Cell = bytes | None
"""A cell's bytes without its quotes, or None if there was nothing between the delimiters."""


class CsvRecord(NamedTuple):
    """A record that starts on `line`. `raw` lacks the line ending, which stops at `end`."""

    line: int
    raw: bytes
    cells: list[Cell]
    end: int

    @property
    def blank(self) -> bool:
        """Whether there is nothing in any cell."""
        return all(map(is_blank, self.cells))


class RecordBlock(NamedTuple):
    """Whole records from `line` on. `ends` and `stops` hold each line's and record's last byte."""

    data: bytes
    line: int
    ends: Array
    stops: Array
    regular: bool

    def before(self, line: float) -> RecordBlock:
        """The records that end before `line`."""
        stops = self.stops[self.line + np.searchsorted(self.ends, self.stops) < line]
        return _cut(self.data, self.line, self.ends, stops, self.regular)


def _cut(data: bytes, line: int, ends: Array, stops: Array, regular: bool) -> RecordBlock:
    size = int(stops[-1]) + 1 if len(stops) else 0
    return RecordBlock(data[:size], line, ends[: np.searchsorted(ends, size)], stops, regular)


def is_blank(cell: Cell) -> bool:
    """Whether a cell holds at most padding, or the byte with which DOS ended a file."""
    return not (cell and cell.strip(b" \t\x1a"))


class Syntax:
    """The grammar of a file with one delimiter. A quote is special only at the start of a cell."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        self._delimiter = delimiter.encode()
        self._padding = b" \t".replace(self._delimiter, b"")
        self._bare_end = re.compile(rb"[%s\r\n]" % re.escape(self._delimiter))
        self._padding_end = re.compile(b"[^%s]" % self._padding)
        self._borders = np.zeros(256, bool)
        self._borders[list(self._delimiter + b'"\r\n')] = True

    def record(self, data: bytes, start: int, line: int) -> CsvRecord | None:
        """The record at `start`, or None if it is unfinished or its quotes do not pair up."""
        cells: list[Cell] = []
        stop = self._split(data, start, cells)
        if stop is None:
            return None
        return CsvRecord(line, data[start:stop], cells, stop + 1 + data.startswith(b"\r\n", stop))

    def _split(self, data: bytes, at: int, cells: list[Cell]) -> int | None:
        """Add a record's cells to `cells`, and return where its line ending starts."""
        while found := _QUOTE_OR_END.search(data, at):
            stop = found.start()
            *bare, last = data[at:stop].split(self._delimiter)
            cells += [cell or None for cell in bare]
            if data[stop] != _QUOTE:
                cells.append(last or None)
                return stop
            if last.strip(self._padding):
                after = self._bare_end.search(data, stop)
                cells.append(after and data[stop - len(last) : after.start()])
            else:
                close = data.find(b'"', stop + 1)
                while close >= 0 and data.startswith(b'"', close + 1):
                    close = data.find(b'"', close + 2)
                after = self._padding_end.search(data, close + 1) if close >= 0 else None
                cells.append(data[stop + 1 : close].replace(b'""', b'"'))
            if after is None or after[0] != self._delimiter:
                return after.start() if after and after[0] in b"\r\n" else None
            at = after.end()
        return None

    def backwards(self, block: RecordBlock) -> Iterator[CsvRecord]:
        """A block's records, from the last with more than delimiters and padding to the first."""
        filled = len(block.data.rstrip(self._delimiter + b" \t\r\n"))
        for start in itertools.chain(block.stops[block.stops < filled][::-1] + 1, [0]):
            line = block.line + int(np.searchsorted(block.ends, start))
            if record := self.record(block.data, int(start), line):
                yield record

    def records(self, data: bytes, line: int, start: int = 0) -> Iterator[CsvRecord]:
        """The records from `start` on, as far as they are whole."""
        while record := self.record(data, start, line):
            yield record
            start, line = record.end, line + lines_in(record)

    def blocks(self, chunks: Iterable[bytes], line: int) -> Iterator[RecordBlock]:
        """Regroup `chunks`, which start on `line`, so that no record is split."""
        rest = b""
        for chunk in chunks:
            data = rest + chunk
            # A last carriage return waits for the line feed that may follow it.
            block = self._whole(data.removesuffix(b"\r"), line)
            rest, line = data[len(block.data) :], line + len(block.ends)
            if block.data:
                yield block
            if len(rest) > MAX_RECORD_BYTES:
                raise _unfinished(rest, line)
        if rest:
            block = self._whole(rest + b"\n", line)
            if len(block.data) <= len(rest):
                raise _unfinished(rest[len(block.data) :], line + len(block.ends))
            yield block

    def _whole(self, data: bytes, line: int) -> RecordBlock:
        """The longest run of whole records at the start of `data`."""
        octets = np.frombuffer(data, np.uint8)
        ends = stops = line_ends(data)
        regular = True
        if _QUOTE in data:
            quotes = np.flatnonzero(octets == _QUOTE)
            regular = self._quotes_are_regular(octets, quotes)
            stops = ends[np.searchsorted(quotes, ends) % 2 == 0]
        if not regular:
            stops = np.fromiter(self._stops(data), np.intp)
        return _cut(data, line, ends, stops, regular)

    def _stops(self, data: bytes) -> Iterator[int]:
        start = 0
        while (stop := self._split(data, start, [])) is not None:
            start = stop + 1 + data.startswith(b"\r\n", stop)
            yield start - 1

    def _quotes_are_regular(self, octets: Array, quotes: Array) -> bool:
        """Whether quotes by turns open a cell and close it, a doubled one doing both."""
        before = octets.take(quotes[::2] - 1, mode="clip")
        after = octets.take(quotes[1::2] + 1, mode="clip")
        return bool(self._borders[before].all() and self._borders[after].all())


def lines_in(record: CsvRecord) -> int:
    """The number of lines that a record takes up."""
    return len(record.raw.splitlines()) or 1


def line_ends(data: bytes) -> Array:
    """The position of the last byte of each line."""
    octets = np.frombuffer(data, np.uint8)
    ends = octets == _LF
    if _CR in data:
        alone = octets == _CR
        alone[:-1] &= ~ends[1:]
        ends |= alone
    return np.flatnonzero(ends)


def _unfinished(data: bytes, line: int) -> ValidationError:
    if _QUOTE not in data:
        return ValidationError(
            f"line {line} is over {MAX_RECORD_BYTES >> 20} MiB long; is this a CSV file?"
        )
    return ValidationError(
        f"line {line}: a quoted cell is not closed, or has text after its closing quote; "
        'put the whole cell in quotes, and write a quote inside it as ""'
    )
