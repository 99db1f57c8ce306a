"""Where records and cells begin and end.

`Syntax.record` is the definition. Where quoting is regular, a byte is inside a cell's quotes just
if an odd number of quotes come before it, and a whole block is cut at once.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.readers.cells.read_ahead import Once
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv import bitmaps

MAX_RECORD_BYTES = 1 << 24
_IRREGULAR_BYTES = 1 << 17
_QUOTE = ord('"')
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
    """Whole records, on so many `lines` from `line` on. The bitmaps may run on past `data`.

    `stops` marks each record's last byte, and `delimiters` those between cells. It is None if
    quoting is not regular.
    """

    data: bytes
    line: int
    lines: int
    stops: Array
    delimiters: Array | None

    def before(self, line: float) -> RecordBlock:
        """The records that end before `line`."""
        if self.line + self.lines <= line:
            return self
        stops = bitmaps.positions(self.stops, len(self.data))
        lines = np.searchsorted(line_ends(self.data), stops, "right")
        count = np.count_nonzero(self.line + lines <= line)
        size, kept = (int(stops[count - 1]) + 1, int(lines[count - 1])) if count else (0, 0)
        return self._replace(data=self.data[:size], lines=kept)


class Cut(NamedTuple):
    """The records that end in a chunk, and the `rest` of it, which starts on `line`."""

    blocks: Sequence[RecordBlock]
    rest: bytes
    line: int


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
        ends = line_ends(block.data)
        for start in itertools.chain(bitmaps.positions(block.stops, filled)[::-1] + 1, [0]):
            line = block.line + int(np.searchsorted(ends, start))
            if record := self.record(block.data, int(start), line):
                yield record

    def records(self, data: bytes, line: int, start: int = 0) -> Iterator[CsvRecord]:
        """The records from `start` on, as far as they are whole."""
        while record := self.record(data, start, line):
            yield record
            start, line = record.end, line + lines_in(record)

    def cuts(self, chunks: Iterable[bytes], line: int) -> Iterator[Callable[[], Cut]]:
        """Regroup `chunks`, which start on `line`, so that no record is split.

        Several threads may each make a cut at once.
        """
        previous: Callable[[], Cut] = partial(Cut, [], b"", line)
        tail = b""
        for chunk in chunks:
            yield (previous := Once(partial(self._cut, previous, tail, chunk)))
            tail = chunk[whole_lines(chunk) :]
        yield partial(self._last_cut, previous)

    def _cut(self, previous: Callable[[], Cut], likely_rest: bytes, chunk: bytes) -> Cut:
        """Work starts on a guess at what the previous cut leaves, and is kept if that was right."""
        lines = chunk[: whole_lines(chunk)]
        data = likely_rest + lines
        block = self._regular(data)
        _, rest, line = _checked(previous())
        if not lines:
            return Cut([], rest + chunk, line)
        if rest != likely_rest:
            data = rest + lines
            block = self._regular(data)
        if block is None and len(chunk) > max(_IRREGULAR_BYTES, len(rest)):
            return self._in_halves(previous, rest, chunk)
        block = (block or self._irregular(data))._replace(line=line)
        rest = data[len(block.data) :] + chunk[len(lines) :]
        return Cut([block] if block.data else [], rest, line + block.lines)

    def _in_halves(self, previous: Callable[[], Cut], rest: bytes, chunk: bytes) -> Cut:
        """So that one stray quote slows the reading of only the records near it."""
        first = self._cut(previous, rest, chunk[: len(chunk) // 2])
        second = self._cut(lambda: first, first.rest, chunk[len(chunk) // 2 :])
        return second._replace(blocks=[*first.blocks, *second.blocks])

    def _last_cut(self, previous: Callable[[], Cut]) -> Cut:
        _, rest, line = _checked(previous())
        if not rest:
            return Cut([], rest, line)
        last = self._cut(previous, rest, b"\n")
        if last.rest:
            raise _unfinished(last.rest, last.line)
        return last

    def _regular(self, data: bytes) -> RecordBlock | None:
        """The longest run of whole records at the start of `data`, if its quoting is regular."""
        feeds, returns = bitmaps.bitmap(data, b"\n"), bitmaps.bitmap(data, b"\r")
        ends, delimiters = bitmaps.line_ends(feeds, returns), bitmaps.bitmap(data, self._delimiter)
        if _QUOTE not in data:
            return _block(data, ends, ends, delimiters)
        quotes = bitmaps.bitmap(data, b'"')
        outside = ~bitmaps.in_quotes(quotes)
        # If no text outside the quotes touches one, they by turns open a cell and close it, a
        # doubled one doing both. The last byte ends a line, so the bits after it touch none.
        bare = outside & ~(quotes | delimiters | feeds | returns)
        touching = bare & bitmaps.before(quotes) | quotes & bitmaps.before(bare)
        if touching.any():
            return None
        return _block(data, ends, ends & outside, delimiters & outside)

    def _irregular(self, data: bytes) -> RecordBlock:
        ends, stops = np.zeros((2, len(data)), bool)
        ends[line_ends(data)] = stops[list(self._stops(data))] = True
        return _block(data, bitmaps.packed(ends), bitmaps.packed(stops), None)

    def _stops(self, data: bytes) -> Iterator[int]:
        start = 0
        while (stop := self._split(data, start, [])) is not None:
            start = stop + 1 + data.startswith(b"\r\n", stop)
            yield start - 1


def _block(data: bytes, ends: Array, stops: Array, delimiters: Array | None) -> RecordBlock:
    size = bitmaps.bit_length(stops)
    return RecordBlock(data[:size], 0, bitmaps.bit_count(ends, size), stops, delimiters)


def _checked(cut: Cut) -> Cut:
    if len(cut.rest) > MAX_RECORD_BYTES:
        raise _unfinished(cut.rest, cut.line)
    return cut


def whole_lines(data: bytes) -> int:
    """The bytes in those. A last carriage return waits for the line feed that may follow it."""
    feed = data.rfind(b"\n")
    return max(feed, data.rfind(b"\r", feed + 1, -1)) + 1


def lines_in(record: CsvRecord) -> int:
    """The number of lines that a record takes up."""
    return len(record.raw.splitlines()) or 1


def line_ends(data: bytes) -> Array:
    """The position of the last byte of each line."""
    ends = bitmaps.line_ends(bitmaps.bitmap(data, b"\n"), bitmaps.bitmap(data, b"\r"))
    return bitmaps.positions(ends, len(data))


def _unfinished(data: bytes, line: int) -> ValidationError:
    if _QUOTE not in data:
        return ValidationError(
            f"line {line} is over {MAX_RECORD_BYTES >> 20} MiB long; is this a CSV file?"
        )
    return ValidationError(
        f"line {line}: a quoted cell is not closed, or has text after its closing quote; "
        'put the whole cell in quotes, and write a quote inside it as ""'
    )
