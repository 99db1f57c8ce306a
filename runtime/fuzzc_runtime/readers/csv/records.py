"""The rows of a block, by Arrow where it must agree with `Syntax`, and otherwise one by one."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.header import Header
from fuzzc_runtime.readers.csv.options import option, replacing_header
from fuzzc_runtime.readers.csv.syntax import Cell, CsvRecord, RecordBlock, is_blank


class Parsed(NamedTuple):
    """The number of a block's rows, and a binary array for each cell that was asked for."""

    rows: int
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
        # A lone "" is how writers keep an empty cell apart from a blank line.
        self._filler = b" \t\x1a" + header.syntax.delimiter.encode() + b'"' * (header.width > 1)
        self._filler_line = re.compile(rb"[\r\n][%s]+(?=[\r\n])" % re.escape(self._filler))

    def parse(self, block: RecordBlock, wanted: Sequence[int]) -> Parsed:
        """The cells at the indices `wanted`."""
        return self._parse_fast(block, wanted) or self._parse(block, wanted)

    def _parse_fast(self, block: RecordBlock, wanted: Sequence[int]) -> Parsed | None:
        """Parse with Arrow, unless some line needs the judgement of `rows`."""
        header = self._header
        plain = self._plain_rows(block)
        if plain is None:
            return None
        data, count = plain
        names = [str(at) for at in range(header.width)]
        included = [names[at] for at in wanted] + names[header.named :] or names[:1]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, block_size=len(data) + 1, use_threads=False
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=header.syntax.delimiter, newlines_in_values=True
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=included,
                    column_types=dict.fromkeys(included, pa.binary()),
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        # Arrow is not trusted with where records end: it must find as many as `Syntax` did.
        if not count or len(table) != count:
            return None
        if any(table[name].null_count < count for name in names[header.named :]):
            return None
        return Parsed(count, {at: pa.concat_arrays(table[names[at]].chunks) for at in wanted})

    def _plain_rows(self, block: RecordBlock) -> tuple[bytes, int] | None:
        """The block in a form that Arrow reads as `rows` would, and the number of those."""
        data = block.data
        # After a NUL, Arrow's vectorized parser can miss a delimiter, a quote or a line's end.
        if not block.regular or b"\0" in data or data.startswith(codecs.BOM_UTF8):
            return None
        if self._may_repeat_header(block):
            return None
        octets = np.frombuffer(data, np.uint8)
        starts = np.append(0, block.stops[:-1] + 1)
        firsts = octets[starts]
        count = int(np.count_nonzero((firsts != ord("\n")) & (firsts != ord("\r"))))
        if count < len(starts) and self._all_optional and self._names == 1:
            return None
        # Two bytes of each line nearly always tell that it is not all delimiters and padding.
        filler = np.zeros(256, bool)
        filler[list(self._filler)] = True
        seconds = octets[starts[filler[firsts]] + 1]
        filler[list(b"\r\n")] = True
        if not (filler[seconds].any() and self._filler_line.search(b"\n" + data)):
            return data, count
        if self._all_optional or b'"' in data:
            return None
        data, fillers = self._filler_line.subn(b"", b"\n" + data)
        return data, count - fillers

    def _may_repeat_header(self, block: RecordBlock) -> bool:
        raw = self._header.raw
        if raw is None or raw not in block.data:
            return False
        return bool(re.search(rb"[\r\n\xbf]%s[\r\n]" % re.escape(raw), b"\n" + block.data))

    def _parse(self, block: RecordBlock, wanted: Sequence[int]) -> Parsed:
        rows = [record.cells for record in self.rows(block)]
        return Parsed(len(rows), {at: _binary([row[at] for row in rows]) for at in wanted})

    def rows(self, block: RecordBlock) -> Iterator[CsvRecord]:
        """The definition of a block's rows."""
        header = self._header
        for record in header.syntax.records(block.data, block.line):
            if record.blank and not self._is_row_of_nothing(record):
                continue
            if record.raw.removeprefix(codecs.BOM_UTF8) == header.raw:
                raise ValidationError(
                    f"line {record.line} repeats the header, as in files joined end to end; "
                    "delete it, or if it is a row, quote it differently from the header"
                )
            if len(record.cells) != header.width or not all(
                map(is_blank, record.cells[header.named :])
            ):
                raise self._ragged(record)
            yield record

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


def _binary(cells: Sequence[Cell]) -> Any:
    """As `pa.array` would make it, but without importing pandas."""
    present = np.packbits(np.array([cell is not None for cell in cells], bool), bitorder="little")
    filled = [cell or b"" for cell in cells]
    bounds = np.cumsum([0, *map(len, filled)], dtype=np.int32)
    buffers = [pa.py_buffer(each) for each in (present, bounds, b"".join(filled))]
    return pa.Array.from_buffers(pa.binary(), len(cells), buffers)
