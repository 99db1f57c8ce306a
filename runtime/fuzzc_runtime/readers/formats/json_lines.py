"""A file with one JSON value on each line.

Each line is parsed alone, and each field is read by its declared type. Arrow's reader would take
a column's type from the rows around it, and let one value run on over several lines.
"""

from __future__ import annotations

import json
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from fuzzc_runtime.core.data.array_types import Shape
from fuzzc_runtime.core.data.columns import Column, Path
from fuzzc_runtime.readers.cells.layout import (
    ColumnMatch,
    MissingColumnError,
    Steps,
    TupleIndex,
    by_name,
    dotted,
    folded,
    listed,
    match,
    steps_to,
)
from fuzzc_runtime.readers.cells.pieces import Piece
from fuzzc_runtime.readers.cells.validation import ValidationError, bad_value
from fuzzc_runtime.readers.csv.decoding import chunks
from fuzzc_runtime.readers.csv.options import CsvFile, option
from fuzzc_runtime.readers.csv.syntax import MAX_RECORD_BYTES
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.folders import Keys
from fuzzc_runtime.readers.formats.mixed_cells import mixed_reader, written_by_programs
from fuzzc_runtime.readers.formats.spellings import Spellings

_PADDING = " \t\x1a\x1e\ufeff"
_ABSENT = object()


class JsonLines:
    """Records need not agree on their fields. `keys` give a value to a field that one lacks."""

    def __init__(
        self,
        file: DataFile,
        keys: Keys,
        options: CsvFile,
        columns: Sequence[Column],
        spellings: Spellings,
    ) -> None:
        self.names = list(keys)
        self._spellings = spellings
        self._file = file
        self._keys = keys
        self._encoding = options.encoding
        self._dialect = written_by_programs(options)
        self._declared = columns
        self._named = by_name(columns)
        rounded = all(column.reading in ("real", "str") for column in columns)
        self._decode = json.JSONDecoder(parse_float=float if rounded else Decimal).raw_decode
        self.found: set[Path] = set()
        """The columns whose field some record has."""
        self.fields: list[str] | None = None
        """Those of the first record, for a message."""

    def pieces(self, columns: Sequence[Column], show: Callable[[float], None]) -> Iterator[Piece]:
        """The rows of each block of the file."""
        fields = {x: _FieldFinder(x, self._declared, self._keys, self._spellings) for x in columns}
        with self._file.open() as raw:
            for block in _blocks(chunks(raw, self._encoding)):
                lines, records = self._records(block)
                if self._named:
                    self._note_spellings(records, fields)
                readers = {
                    column.path: mixed_reader(
                        self._cells(records, lines, column, field), column, self._dialect
                    )
                    for column, field in fields.items()
                }
                place = partial(_place, self._file.path, lines)
                yield Piece(len(lines), readers, place, resident=False)
                show(raw.tell() / max(1, self._file.size))

    def _records(self, block: Iterable[tuple[int, bytes]]) -> tuple[list[int], list[Any]]:
        lines, records = [], []
        for line, data in block:
            try:
                if not (text := data.decode().strip(_PADDING)):
                    continue
                record, end = self._decode(text)
                if end < len(text):
                    raise json.JSONDecodeError("Extra data", text, end)
            except (ValueError, ArithmeticError, RecursionError) as error:
                raise ValidationError(f"line {line} {_complaint(error)}") from None
            if self._named:
                if type(record) is not dict:
                    raise ValidationError(
                        f"line {line} is {reprlib.repr(record)}, not a record; delete it"
                    )
                record = {**self._keys, **record} if self._keys else record
            lines.append(line)
            records.append(record)
        if self.fields is None and self._named and records:
            self.fields = list(records[0])
        return lines, records

    def _note_spellings(
        self, records: Sequence[Any], fields: Mapping[Column, _FieldFinder]
    ) -> None:
        """`_cells` does not match a name that is spelled exactly, so it misses those beside it."""
        present = set().union(*records)
        for column, field in fields.items():
            name = dotted(column.path)
            for alike in (x for x in present if x != name and folded(x) == folded(name)):
                if any(name in record and alike in record for record in records):
                    field.match((name, alike), steps_to(column, self._declared), column.shape)

    def _cells(
        self, records: Sequence[Any], lines: Sequence[int], column: Column, field: _FieldFinder
    ) -> list[Any]:
        steps = steps_to(column, self._declared)
        cells = [_ABSENT] * len(records)
        if len(steps) == 1 and isinstance(steps[0], str):
            cells = [record.get(steps[0], _ABSENT) for record in records]
        absent = 0
        for at in [at for at, cell in enumerate(cells) if cell is _ABSENT]:
            try:
                cells[at] = field.inside(records[at], steps, column.shape)
            except ValidationError as error:
                if not (isinstance(error, MissingColumnError) and column.optional):
                    raise ValidationError(f"line {lines[at]}: {error}") from None
                cells[at] = None
                absent += 1
        if absent < len(records):
            self.found.add(column.path)
        return cells


def check_fields(files: Sequence[JsonLines], columns: Sequence[Column]) -> None:
    """Once all is read, refuse an optional field that no record has: it may well be misspelled."""
    fields = next((file.fields for file in files if file.fields is not None), None)
    for column in columns:
        if fields is not None and not any(column.path in file.found for file in files):
            raise ValidationError(
                f"no record has the field {dotted(column.path)!r}, and the first has "
                f"{listed(fields)}; correct the row type, or give one record that field as null"
            )


class _FieldFinder:
    """Finds one column in records, each by its own names."""

    def __init__(
        self, column: Column, declared: Sequence[Column], keys: Keys, spellings: Spellings
    ) -> None:
        self._column = column
        self._others = {step for each in declared for step in each.path} - {*column.path}
        self._keys = keys
        self._spellings = spellings
        self.match = lru_cache(1024)(self._match)

    def inside(self, value: Any, steps: Steps, shape: Shape) -> Any:
        """What `steps` lead to, in lists as deep as `shape`."""
        if isinstance(value, dict) and (steps or not shape):
            found = self.match(tuple(value), steps, shape)
            parts = list(value.values())
            if found.spread:
                return _nested([parts[at] for at in found.indices], shape)
            part = parts[found.indices[0]]
            return self.inside(part, found.rest, shape) if found.rest else part
        if value is None or not steps:
            return value
        first = steps[0]
        if isinstance(value, list) and shape and (len(value) == shape[0] or type(first) is str):
            return [self._entry(entry, steps, shape[1:]) for entry in value]
        if isinstance(value, list) and isinstance(first, TupleIndex) and len(value) == first.arity:
            return self.inside(value[first.at], steps[1:], shape) if steps[1:] else value[first.at]
        raise bad_value(value, f"has no part {dotted(steps)!r}; correct it, or the row type")

    def _entry(self, value: Any, steps: Steps, shape: Shape) -> Any:
        try:
            return self.inside(value, steps, shape)
        except MissingColumnError:
            return None

    def _match(self, names: tuple[str, ...], steps: Steps, shape: Shape) -> ColumnMatch:
        if not (steps and isinstance(steps[0], str)):
            return match(names, steps, shape)
        usable = [name if self._may_hold(name, steps) else "" for name in names]
        try:
            found = match(usable, steps, shape, loose=True)
        except MissingColumnError:
            found = match(names, steps, shape)
        own = ["" if name in self._keys else name for name in usable]
        self._spellings.note(self._column, own, found.indices, len(steps))
        return found

    def _may_hold(self, name: str, steps: Steps) -> bool:
        """Whether a name will do if it is spelled alike. One that is declared too will not.

        Nor will `_id` for an `id` that records may lack: databases add such fields to each record.
        """
        parts = zip(name.split("."), map(str, steps), strict=False)
        marked = any(part.startswith("_") != step.startswith("_") for part, step in parts)
        return name not in self._others and not (marked and self._column.optional)


def _nested(entries: list[Any], shape: Shape) -> list[Any]:
    for length in reversed(shape[1:]):
        entries = [entries[at : at + length] for at in range(0, len(entries), length)]
    return entries


def _blocks(stream: Iterable[bytes]) -> Iterator[Iterable[tuple[int, bytes]]]:
    """Runs of whole lines, with their numbers. JSON has no line break inside a string."""
    rest, line = b"", 1
    for chunk in stream:
        data = rest + chunk
        cut = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
        lines, rest = data[:cut].splitlines(), data[cut:]
        yield enumerate(lines, line)
        line += len(lines)
        if len(rest) > MAX_RECORD_BYTES:
            raise ValidationError(
                f"line {line} is over {MAX_RECORD_BYTES >> 20} MiB long; "
                "put each record on a line of its own"
            )
    yield enumerate(rest.splitlines(), line)


def _complaint(error: Exception) -> str:
    if isinstance(error, UnicodeDecodeError):
        return f"is not UTF-8; name the file's encoding, as in {option('encoding', 'cp1252')}"
    if isinstance(error, json.JSONDecodeError):
        return (
            f"is not one JSON value ({error.msg}: column {error.colno}); correct it, and put "
            "each record on a line of its own, as jq -c does"
        )
    return "has a number that is too long, or is nested too deeply; correct it"


def _place(path: str, lines: Sequence[int], row: int) -> str:
    return f"line {lines[row]} of {path}"
