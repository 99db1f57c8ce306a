"""Which of the rows at the top of a file or a sheet is the header.

The header is the first row that names every declared column. What lies below it could be anyone's
record, so it may cause a refusal but never moves the header.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fuzzc_runtime.core.data.columns import Column, Path
from fuzzc_runtime.readers.cells.layout import (
    MissingColumnError,
    by_name,
    dotted,
    flat_indices,
    folded,
    listed,
)
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.options import CsvFile, option, replacing_header
from fuzzc_runtime.readers.csv.values import Dialect, is_numeral

MAX_TITLE_LINES = 100
SAMPLE_ROWS = 100
TOP_ROWS = MAX_TITLE_LINES + 1 + SAMPLE_ROWS

Indices = Mapping[Path, tuple[int, ...]]
"""The cell of each column, or of each entry if it is a vector."""


class TextRow(NamedTuple):
    """A row as text without padding. A line of text is a different row under each `delimiter`."""

    line: int
    cells: Sequence[str]
    delimiter: str = ","

    @property
    def names(self) -> Sequence[str]:
        """The cells up to the last that is not empty."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return self.cells[:count]

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


@dataclass(frozen=True)
class Heading:
    """A header on `line`, which is 0 if the options gave its names, and the rows just below it.

    `unit` is what a message calls a line.
    """

    line: int
    names: Sequence[str]
    indices: Indices
    sample: Sequence[TextRow]
    dialect: Dialect
    unit: str


def find_heading(
    rows: Sequence[TextRow], options: CsvFile, columns: Sequence[Column], unit: str = "line"
) -> Heading:
    """The heading of a table whose first `TOP_ROWS` rows with anything in them are `rows`."""
    if options.columns is not None:
        return heading_of(TextRow(0, options.columns), [], rows, options, columns, unit)
    header, above = locate(([row] for row in rows), options, columns, unit)
    below = [row for row in rows if row.line > header.line]
    return heading_of(header, above, below, options, columns, unit)


def locate(
    lines: Iterable[Sequence[TextRow]],
    options: CsvFile,
    columns: Sequence[Column],
    unit: str = "line",
) -> tuple[TextRow, list[TextRow]]:
    """The header and the rows above it, given the ways in which each line could be split."""
    candidates = itertools.islice(lines, MAX_TITLE_LINES + 1 if by_name(columns) else 1)
    above: list[TextRow] = []
    for splits in candidates:
        row = _naming(splits, columns)
        if row is None:
            above.extend(splits)
            continue
        return row, above
    raise _no_header(above, options, columns, unit)


def heading_of(
    header: TextRow,
    above: Sequence[TextRow],
    below: Sequence[TextRow],
    options: CsvFile,
    columns: Sequence[Column],
    unit: str = "line",
) -> Heading:
    """Refuse a `header` that may be a row or a title, or that has rows above it.

    Those of `below` with another delimiter are further ways to split a line.
    """
    names, dialect = header.names, Dialect.of(options, header.delimiter)
    own = [row for row in below if row.delimiter == header.delimiter][:SAMPLE_ROWS]
    try:
        heading = Heading(header.line, names, flat_indices(names, columns), own, dialect, unit)
    except MissingColumnError as absent:
        raise ValidationError(f"--columns (in Python, columns=): {absent}") from None
    if not header.line:
        _check_is_headerless(heading, options)
    elif not by_name(columns):
        _check_is_no_row(heading, columns)
    elif not _is_pinned(header, options):
        _check_no_row_is_above(heading, header, above, columns)
        _check_is_no_title(heading, header, below, columns)
        _check_no_units(heading)
    return heading


def _is_pinned(row: TextRow, options: CsvFile) -> bool:
    return options.skip_lines == row.line - 1


def _naming(splits: Sequence[TextRow], columns: Sequence[Column]) -> TextRow | None:
    """The one way of splitting a line, if any, in which it names every column."""
    return only_split([row for row in splits if _named(row, columns) is not None])


def only_split(fitting: Sequence[TextRow]) -> TextRow | None:
    """Refuse a line that could be split in more ways than one."""
    if len(fitting) > 1:
        first, second = (row.delimiter for row in fitting[:2])
        raise ValidationError(
            f"line {fitting[0].line} could be split at {first!r} or at {second!r}; "
            f"choose one, as in {option('delimiter', first)}"
        )
    return fitting[0] if fitting else None


def _named(row: TextRow, columns: Sequence[Column]) -> Indices | None:
    try:
        return flat_indices(row.names, columns)
    except MissingColumnError:
        return None


def _readings(heading: Heading, row: TextRow, columns: Sequence[Column]) -> Iterator[str]:
    for column in columns:
        for at in heading.indices[column.path]:
            yield heading.dialect.verdict(row.cell(at), column)


def _missing_header(unit: str, line: int) -> str:
    return (
        f"the header is missing: {unit} {line} looks like a row; add one, or name all the file's "
        f"columns in order, as in {option('columns', 'a,b,c')}"
    )


def _check_is_no_row(heading: Heading, columns: Sequence[Column]) -> None:
    """Any names will do for columns that go by their order, but numbers and dates are no names."""
    row = TextRow(heading.line, heading.names)
    typed = [column for column in columns if column.kind != "str"]
    tests = [(at, column) for column in typed for at in heading.indices[column.path]]
    if not columns:
        tests = [(at, Column((), "real")) for at in range(len(row.cells))]
    if any(row.cell(at) and heading.dialect.verdict(row.cell(at), c) != "bad" for at, c in tests):
        raise ValidationError(_missing_header(heading.unit, row.line))


def _check_no_row_is_above(
    heading: Heading, header: TextRow, above: Sequence[TextRow], columns: Sequence[Column]
) -> None:
    typed = any(column.kind != "str" for column in columns)
    width = len((heading.sample[0] if heading.sample else header).cells)
    for row in above:
        if row.delimiter != header.delimiter or len(row.cells) != width:
            continue
        filled = sum(map(bool, row.cells))
        if (typed or filled > 1) and set(_readings(heading, row, columns)) == {"value"}:
            raise ValidationError(
                f"{heading.unit} {row.line} looks like a row, but lies above the header on "
                f"{heading.unit} {header.line}; move the header to the top, or leave out what is "
                f"above it with {option('skip_lines', header.line - 1)}"
            )


def _check_is_no_title(
    heading: Heading, header: TextRow, below: Sequence[TextRow], columns: Sequence[Column]
) -> None:
    """A title such as `Sex,All` may name the columns, and then the real header does so again."""
    fields = {str(column.path[0]) for column in columns}
    sought, exact = folded(min(fields)), fields <= set(header.names)
    for row in below:
        if sought not in folded("".join(row.cells)) or row.cells == header.cells:
            continue
        try:
            indices = _named(row, columns)
        except ValidationError:  # A header would not have a name twice.
            continue
        if indices is None or (row.delimiter != header.delimiter and len(row.names) == 1):
            continue
        if row.delimiter == header.delimiter and len(row.names) <= len(header.names):
            if _is_category(row, indices, heading.sample):
                continue
            numbers = any(map(is_numeral, row.names)) and not any(map(is_numeral, header.names))
            signs_of_a_row = exact + numbers + (indices == heading.indices)
            if signs_of_a_row > 1 and "bad" not in _readings(heading, row, columns):
                continue
        unit = heading.unit
        raise ValidationError(
            f"both {unit} {header.line} and {unit} {row.line} name the declared columns; if the "
            f"header is {unit} {row.line}, pass {option('skip_lines', row.line - 1)}, and if it is "
            f"{unit} {header.line}, --skip-lines {header.line - 1}"
        )


def _is_category(row: TextRow, indices: Indices, sample: Sequence[TextRow]) -> bool:
    """Whether the cells that name the columns are in another row too, as `State` under `level`."""
    places = [at for found in indices.values() for at in found]
    others = (other for other in sample if other.cells != row.cells)
    return any(all(other.cell(at) == row.cell(at) for at in places) for other in others)


def _words_above_numbers(heading: Heading) -> list[str]:
    """If the first row has no number, its words in the columns that otherwise hold only numbers."""
    if len(heading.sample) < 3 or any(map(is_numeral, heading.sample[0].cells)):
        return []
    first, *others = heading.sample
    return [
        cell
        for at, cell in enumerate(first.cells)
        if heading.dialect.verdict(cell, Column((), "real")) == "bad"
        and all(is_numeral(row.cell(at)) or not row.cell(at) for row in others)
        and any(row.cell(at) for row in others)
    ]


def _check_no_units(heading: Heading) -> None:
    """Units are in brackets, or are all that their line holds, beside columns of text."""
    if not (words := _words_above_numbers(heading)):
        return
    first, second = heading.sample[:2]
    alone = 1 < len(words) == sum(map(bool, first.cells)) < sum(map(bool, second.cells))
    if alone or all(word[0] + word[-1] in ("()", "[]") for word in words):
        raise ValidationError(
            f"{heading.unit} {first.line} looks like the columns' units; delete it, or pass "
            f"{replacing_header(heading.names, first.line)}"
        )


def _check_is_headerless(heading: Heading, options: CsvFile) -> None:
    """With names from the options, a header in the file would be counted as a row."""
    if not heading.sample:
        return
    first = heading.sample[0]
    repeated = [folded(n) for n in first.names if n] == [folded(n) for n in heading.names if n]
    above_numbers = _words_above_numbers(heading)
    if (repeated and not _is_pinned(first, options)) or (
        above_numbers and options.skip_lines is None
    ):
        raise ValidationError(
            f"{heading.unit} {first.line} looks like a header, but --columns is for a file without "
            f"one; leave it out with {option('skip_lines', first.line)}, or if it is a row, pass "
            f"--skip-lines {first.line - 1}"
        )


def _no_header(
    rows: Sequence[TextRow], options: CsvFile, columns: Sequence[Column], unit: str
) -> MissingColumnError:
    if not rows:
        return MissingColumnError(f"there is no header, nor any other {unit}")
    wanted = {folded(dotted(column.path)) for column in columns}

    def hits(row: TextRow) -> int:
        return len(wanted.intersection(map(folded, row.names)))

    row = max(rows, key=lambda row: (hits(row), len(row.names)))
    names, hint = row.names, ""
    try:
        flat_indices(names, columns)
    except MissingColumnError as absent:
        problem = f"{unit} {row.line}: {absent}"
    if any("\ufffd" in name for name in names):
        hint = f", or name the file's encoding, as in {option('encoding', 'cp1252')}"
    elif len(names) == 1 and (mark := re.search(r"[^\w.]", names[0])) and unit == "line":
        hint = f", or name the delimiter, as in {option('delimiter', mark[0])}"
    if options.skip_lines or options.skip_footer:
        hint += ", or skip fewer lines"
    if by_name(columns) and not hits(row):
        if any(map(is_numeral, names)):
            sought = listed([dotted(column.path) for column in columns])
            found = f"{_missing_header(unit, row.line)}{hint}"
            return MissingColumnError(
                f"{found} (there is no column {sought} among {listed(names)})"
            )
        hint += f"; if the header is missing, name the columns, as in {option('columns', 'a,b,c')}"
    elif not by_name(columns):
        hint += f"; if that {unit} is a title, pass {option('skip_lines', row.line)}"
    return MissingColumnError(problem + hint)
