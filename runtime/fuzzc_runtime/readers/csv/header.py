"""What the top of a delimited file says about the rest: its delimiter, header and width."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fuzzc_runtime.core.data.cell_text import PADDING
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.layout import MissingColumnError, by_name
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.header_detection import (
    SAMPLE_ROWS,
    Heading,
    TextRow,
    heading_of,
    locate,
    only_split,
)
from fuzzc_runtime.readers.csv.options import (
    DELIMITERS,
    CsvFile,
    is_delimiter,
    option,
    replacing_header,
)
from fuzzc_runtime.readers.csv.syntax import CsvRecord, Syntax, is_blank, lines_in
from fuzzc_runtime.readers.csv.values import is_numeral

_SEP_LINE = re.compile(rb'"?sep=(.)"?[,;\t ]*(?:\r\n|\n|\r)', re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\n|\r)")
_LABEL_NAME = re.compile(
    r"(?i)(.*[\W_])?((user|row|person|\w)?id|n|no|nr|num|number|index|row|key|rank|name)\.?"
    r"|.*(?-i:Id|ID|Name)|#|"
)


@dataclass(frozen=True)
class Header:
    """The rows start at byte `end` of what `find_header` was given, and on `line`.

    Each has `width` cells, and those from `named` on must be empty. Only `width` comes from a row,
    so it is used to refuse rows and never to read them. `raw` is the header as it is written.
    """

    heading: Heading
    syntax: Syntax
    raw: bytes | None
    end: int
    line: int
    named: int
    width: int


def row_of(record: CsvRecord, syntax: Syntax) -> TextRow:
    """A record as text."""
    cells = [(cell or b"").decode(errors="replace").strip(PADDING) for cell in record.cells]
    return TextRow(record.line, cells, syntax.delimiter)


def find_header(top: bytes, options: CsvFile, columns: Sequence[Column]) -> Header:
    """Read `top`, the whole lines that follow any which the options skip."""
    first_line = (options.skip_lines or 0) + 1
    declared, delimiter = _SEP_LINE.match(top), options.delimiter
    if declared and options.columns is not None:
        raise ValidationError(
            f"line {first_line} names a delimiter, but with --columns it would be a row; pass "
            f"{option('skip_lines', first_line)}, and --delimiter if that is needed"
        )
    if declared and delimiter is None and is_delimiter(declared[1].decode("latin-1")):
        delimiter = declared[1].decode()
    syntaxes = {mark: Syntax(mark) for mark in delimiter or _likeliest_first(options)}
    lines = _Lines(top, first_line, list(syntaxes.values()), skip=bool(declared))
    raw, end, line = None, 0, first_line
    above: list[TextRow] = []
    if options.columns is not None:
        header = _given_header(lines, options.columns)
        syntax = syntaxes[header.delimiter]
    else:
        header, above = _located(lines, options, columns)
        syntax = syntaxes[header.delimiter]
        record = lines.record(header)
        raw, end, line = record.raw, record.end, record.line + lines_in(record)
    filled = (record for record in syntax.records(top, line, end) if not record.blank)
    sample = list(itertools.islice(filled, SAMPLE_ROWS))
    # Rows may have trailing delimiters that the header lacks, or the reverse, if they all do.
    named, width = len(header.cells if by_name(columns) else header.names), len(header.cells)
    if sample and len(cells := sample[0].cells) >= len(header.names):
        width = len(cells) if all(map(is_blank, cells[named:])) else width
    below = [row_of(record, syntax) for record in sample]
    for record, other in itertools.product(sample, syntaxes.values()):
        ragged = len(record.cells) != width or len(header.names) == 1
        if ragged and other is not syntax and other.delimiter.encode() in record.raw:
            below += [
                row_of(split, other) for split in other.records(record.raw + b"\n", record.line)
            ]
    heading = heading_of(header, above, below, options, columns)
    if raw is not None and width == len(header.cells) + 1:
        _check_for_row_labels(heading, raw, sample, columns)
    return Header(heading, syntax, raw, end, line, named, width)


def _likeliest_first(options: CsvFile) -> str:
    """The delimiters to try. The first is that of a file with one column."""
    likeliest = ","
    if re.search(r"\.(tsv|tab)(\.\w+)?$", os.fsdecode(options.path).lower()):
        likeliest = "\t"
    elif "," in (options.decimal, options.thousands):
        likeliest = ";"
    return likeliest + DELIMITERS.replace(likeliest, "")


class _Lines:
    """The lines at the top of a file, each as every delimiter would split it."""

    def __init__(self, top: bytes, line: int, syntaxes: Sequence[Syntax], skip: bool) -> None:
        self.top, self.syntaxes = top, syntaxes
        self._first, self._skip = line, skip
        self._records: dict[tuple[int, str], CsvRecord] = {}

    def __iter__(self) -> Iterator[list[TextRow]]:
        lines = enumerate(_LINE.finditer(self.top), self._first)
        for number, found in itertools.islice(lines, self._skip, None):
            splits = []
            for syntax in self.syntaxes:
                if record := syntax.record(self.top, found.start(), number):
                    self._records[number, syntax.delimiter] = record
                    splits.append(row_of(record, syntax))
            if found[0].strip(b" \r\n\x1a"):
                yield splits

    def record(self, row: TextRow) -> CsvRecord:
        """The record that was split into `row`."""
        return self._records[row.line, row.delimiter]


def _located(
    lines: _Lines, options: CsvFile, columns: Sequence[Column]
) -> tuple[TextRow, list[TextRow]]:
    if not lines.top.strip(b' \t\r\n",;'):
        skipped = ", apart from the lines that are skipped" * bool(options.skip_lines)
        raise MissingColumnError(
            f"the file is empty{skipped}; even a table without rows needs a header line"
        )
    filled = (splits for splits in lines if all(row.names for row in splits))
    try:
        return locate(
            ([row for row in splits if len(row.cells) > 1] or splits[:1] for splits in filled),
            options,
            columns,
        )
    except MissingColumnError:
        if b"\0" not in lines.top and any(lines):
            raise
    raise ValidationError(
        "the file does not start like CSV or any other format that is read; check the path and the "
        f"header's quotes, or name the encoding, as in {option('encoding', 'utf-16-le')}"
    )


def _given_header(lines: _Lines, names: Sequence[str]) -> TextRow:
    """The names, with the one delimiter that gives the first row a cell for each.

    Had any other row come first, it would have chosen the same or caused a refusal.
    """
    chosen: dict[str, TextRow] = {}
    for splits in lines if len(names) > 1 else ():
        fitting = [row for row in splits if len(row.names) <= len(names) <= len(row.cells)]
        chosen |= {row.delimiter: row for row in fitting}
        if any(row.names for row in fitting):
            break
        if splits and all(row.names for row in splits):
            row = max(splits, key=lambda row: len(row.cells))
            raise ValidationError(
                f"line {row.line} has {len(row.cells)} cell(s), but --columns (in Python, "
                f"columns=) names {len(names)}; name every column of the file, or leave out a "
                f"title with {option('skip_lines', row.line)}, or set --delimiter"
            )
    found = only_split(list(chosen.values()))
    return TextRow(0, names, (found or lines.syntaxes[0]).delimiter)


def _check_for_row_labels(
    heading: Heading, raw: bytes, sample: Sequence[CsvRecord], columns: Sequence[Column]
) -> None:
    """R writes a label before each row and no name above it.

    If the last column is empty, that looks like a trailing delimiter, with every cell misplaced.
    """
    width = len(heading.names) + 1
    rows = [row for row in heading.sample if len(row.cells) == width]
    labels = [row.cells[0] for row in rows]
    quoted = sample[0].raw.startswith(b'"') and raw.startswith(b'"')
    counts = ([str(start + n) for n in range(len(rows))] for start in (0, 1))
    suspect = len(set(labels)) == len(rows) > 0 if quoted else len(rows) > 1 and labels in counts
    if suspect and _LABEL_NAME.fullmatch(heading.names[0]):
        # The first name explains such cells, unless they are the only numbers in quotes.
        mark = rows[0].delimiter
        bare = (cell for record in sample for cell in record.raw.decode("latin-1").split(mark))
        suspect = quoted and all(map(is_numeral, labels)) and any(map(is_numeral, bare))
    if not suspect:
        return
    for row, column in itertools.product(rows, columns):
        allowed = ("value", "missing") if column.optional else ("value",)
        cells = (row.cell(at + 1) for at in heading.indices[column.path])
        if any(heading.dialect.verdict(cell, column) not in allowed for cell in cells):
            return
    raise ValidationError(
        f"line {rows[0].line} has one cell more than the header, which could be a row label at its "
        "start, as R writes, or a delimiter at its end; for a label, pass "
        f"{replacing_header(['row', *heading.names], heading.line)}, and otherwise the same "
        "without the first name"
    )
