"""The rows of a block, all at once where its quoting is regular, and otherwise one by one."""

from __future__ import annotations

import codecs
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import layout, to_numpy
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.bitmaps import bit_count, positions, spans
from fuzzc_runtime.readers.csv.header import Header
from fuzzc_runtime.readers.csv.options import option, replacing_header
from fuzzc_runtime.readers.csv.syntax import Cell, CsvRecord, RecordBlock, is_blank, line_ends

_QUOTE, _CR = b'"\r'


class Parsed(NamedTuple):
    """The line on which each row starts, and a binary array for each cell that was asked for."""

    lines: Array
    cells: dict[int, Any]


class BadLine(ValidationError):
    """A record that has not the shape of a row."""

    def __init__(self, problem: str, line: int) -> None:
        super().__init__(problem)
        self.line = line


class Parser:
    """Which lines are rows depends on the header and on all the declared columns."""

    def __init__(self, header: Header, columns: Sequence[Column]) -> None:
        self._header = header
        self._names = len(header.heading.names)
        self._all_optional = bool(columns) and all(column.optional for column in columns)
        self._all_declared = sum(map(len, header.heading.indices.values())) >= header.named
        self._filler = f' \t\x1a"\r\n{header.syntax.delimiter}'
        self._one_by_one = threading.Lock()
        self._is_filler = np.zeros(256, bool)
        self._is_filler[list(self._filler.encode())] = True

    def parse(self, block: RecordBlock, wanted: Sequence[int]) -> Parsed:
        """The cells at the indices `wanted`."""
        return self._parse_fast(block, wanted) or self._parse(block, wanted)

    def _parse_fast(self, block: RecordBlock, wanted: Sequence[int]) -> Parsed | None:
        """Cut at the delimiters, unless quoting is not regular or `_parse` may raise an error."""
        if block.delimiters is None:
            return None
        data, width = block.data, self._header.width
        octets, count = np.frombuffer(data, np.uint8), bit_count(block.stops, len(data))
        # Each cell stops at a border. Most often, every `width`th of those is a record's end.
        borders = positions(block.delimiters | block.stops, len(data))
        ends = likely = borders[width - 1 :: width].copy()
        if len(ends) != count or (octets.take(ends) == ord(self._header.syntax.delimiter)).any():
            ends = positions(block.stops, len(data))
        starts = np.append(0, ends[:-1] + 1)
        stops = ends - ((ends > starts) & (octets[ends - 1] == _CR)) if _CR in data else ends
        spacing = self._spacing(data, starts, stops)
        if spacing is None or self._repeats_header(data, starts, stops):
            return None
        lines = (
            np.searchsorted(line_ends(data), starts) if block.lines > count else np.arange(count)
        )
        if spacing.any():
            borders = borders[~spacing.repeat(np.diff(np.searchsorted(borders, ends), prepend=-1))]
            starts, stops, ends, lines = (each[~spacing] for each in (starts, stops, ends, lines))
        if ends is not likely and not np.array_equal(borders[width - 1 :: width], ends):
            return None

        def bounds(at: int) -> tuple[Array, Array]:
            first = borders[at - 1 :: width] + 1 if at else starts
            return first, borders[at::width] if at < width - 1 else stops

        if any(np.not_equal(*bounds(at)).any() for at in range(self._header.named, width)):
            return None
        return Parsed(block.line + lines, {at: _cells(data, *bounds(at)) for at in wanted})

    def _spacing(self, data: bytes, starts: Array, stops: Array) -> Array | None:
        """Which records are no rows, by `_is_row` on those that may be blank. None on an error."""
        octets, spacing = np.frombuffer(data, np.uint8), np.zeros(len(starts), bool)
        places = np.flatnonzero(self._is_filler.take(octets.take(starts)))
        places = places[self._is_filler[octets[np.minimum(starts[places] + 1, stops[places])]]]
        if not len(places):
            return spacing
        trimmed = pc.ascii_ltrim(
            spans(data, starts[places], stops[places]).view(pa.string()), self._filler
        )
        places = places[np.diff(layout(trimmed)[1]) == 0]
        encoded = spans(data, starts[places], stops[places]).dictionary_encode()
        records = self._header.syntax.records(b"\n".join([*encoded.dictionary.to_pylist(), b""]), 0)
        try:
            verdicts = np.array([not self._is_row(record) for record in records], bool)
        except ValidationError:
            return None
        spacing[places] = verdicts[to_numpy(encoded.indices)]
        return spacing

    def _repeats_header(self, data: bytes, starts: Array, stops: Array) -> bool:
        if (raw := self._header.raw) is None:
            return False
        extra = stops - starts - len(raw)
        alike = np.flatnonzero((extra == 0) | (extra == len(codecs.BOM_UTF8)))
        if not len(alike):
            return False
        records = spans(data, starts[alike], stops[alike])
        return bool(pc.is_in(records, _binary([raw, codecs.BOM_UTF8 + raw])).true_count)

    def _parse(self, block: RecordBlock, wanted: Sequence[int]) -> Parsed:
        with self._one_by_one:  # More threads would take more memory, and be no quicker.
            rows = list(self.rows(block))
            lines = np.array([row.line for row in rows], np.int64)
            return Parsed(lines, {at: _binary([row.cells[at] for row in rows]) for at in wanted})

    def rows(self, block: RecordBlock) -> Iterator[CsvRecord]:
        """The definition of a block's rows."""
        return filter(self._is_row, self._header.syntax.records(block.data, block.line))

    def _is_row(self, record: CsvRecord) -> bool:
        header = self._header
        if record.blank and not self._is_row_of_nothing(record):
            return False
        if record.raw.removeprefix(codecs.BOM_UTF8) == header.raw:
            raise ValidationError(
                f"line {record.line} repeats the header, as in files joined end to end; "
                "delete it, or if it is a row, quote it differently from the header"
            )
        if len(record.cells) != header.width or not all(
            map(is_blank, record.cells[header.named :])
        ):
            raise self._ragged(record)
        return True

    def _is_row_of_nothing(self, record: CsvRecord) -> bool:
        """Whether a line of empty cells is a row of missing values, and not just spacing."""
        if len(record.cells) < self._names:
            return False
        if self._names == len(record.cells) == 1 and b'"' in record.raw:
            return True
        if not self._all_optional:
            return False
        markers = self._header.heading.dialect.missing or ()
        if "" in markers or (self._all_declared and len(record.cells) > 1):
            return True
        if len(record.cells) != self._header.width:
            return False  # Under another width it would be refused, and so is never a row.
        raise BadLine(
            f"line {record.line} is empty, and could be spacing or a row of missing values; "
            f"delete it, or count it as a row with {option('missing', '')}",
            record.line,
        )

    def _ragged(self, record: CsvRecord) -> BadLine:
        header, count = self._header, len(record.cells)
        remedy = "give every row all its cells"
        if count >= header.width:
            remedy = f"put quotes around any cell that holds {header.syntax.delimiter!r}"
        if header.width == 1:
            remedy += (
                f", or pass {option('decimal', ',')} for decimal commas, "
                "or another --delimiter if commas are text"
            )
        heading = header.heading
        if heading.line and {len(row.cells) for row in heading.sample} == {self._names + 1}:
            labelled = replacing_header(["row", *heading.names], header.line - 1)
            remedy += f", or if each row starts with a label, as R writes, pass {labelled}"
        expected = header.named if count == header.width else header.width
        problem = f"line {record.line} has {count} cell(s) where {expected} belong; {remedy}"
        return BadLine(problem, record.line)


def _cells(data: bytes, starts: Array, stops: Array) -> Any:
    """Each as a `Cell`. Under regular quoting, one that starts with a quote ends with one."""
    present = stops > starts
    if (
        _QUOTE not in data
        or not (quoted := np.frombuffer(data, np.uint8).take(starts) == _QUOTE).any()
    ):
        return spans(data, starts, stops, present)
    cells = spans(data, starts + quoted, stops - quoted, present)
    return pc.replace_substring(cells, '""', '"') if _QUOTE in layout(cells)[0] else cells


def _binary(cells: Sequence[Cell]) -> Any:
    """As `pa.array` would make it, but without importing pandas."""
    present = np.packbits(np.array([cell is not None for cell in cells], bool), bitorder="little")
    filled = [cell or b"" for cell in cells]
    bounds = np.cumsum([0, *map(len, filled)], dtype=np.int32)
    buffers = [pa.py_buffer(each) for each in (present, bounds, b"".join(filled))]
    return pa.Array.from_buffers(pa.binary(), len(cells), buffers)
