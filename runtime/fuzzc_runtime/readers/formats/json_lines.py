"""A file with one JSON value on each line.

Each line is parsed alone, and each field is read by its declared type. Arrow's reader would take
a column's type from the rows around it, and let one value run on over several lines.

Python's decoder and `_FieldFinder.inside` are the definition. Where `_FieldFinder.written` can tell
what they would find in every record of a block, they are given only one record of each kind.
"""

from __future__ import annotations

import json
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from typing import IO, Any, NamedTuple

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.arrow_buffers import from_numpy, layout
from fuzzc_runtime.core.data.columns import Column, Path, batch_rows
from fuzzc_runtime.core.data.text.strings import Strings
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
from fuzzc_runtime.readers.cells.read_ahead import ReadAhead
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError, bad_value
from fuzzc_runtime.readers.csv.decoding import chunks
from fuzzc_runtime.readers.csv.options import CsvFile, option
from fuzzc_runtime.readers.csv.syntax import MAX_RECORD_BYTES, line_ends, whole_lines
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.folders import Keys
from fuzzc_runtime.readers.formats.json_cells import json_reader
from fuzzc_runtime.readers.formats.json_members import Members, members_inside, members_of
from fuzzc_runtime.readers.formats.mixed_cells import mixed_reader, written_by_programs
from fuzzc_runtime.readers.formats.spellings import Spellings
from fuzzc_runtime.threads import thread_count

_PADDING = " \t\x1a\x1e\ufeff"
_ABSENT = object()


class _Block(NamedTuple):
    """Lines, counted from 0. Those in `to_decode` are left to the definition.

    Without `readers`, that is all of them. Otherwise the rows are those of `lines`.
    """

    size: tuple[int, int]
    to_decode: Callable[[], Iterable[tuple[int, bytes]]]
    lines: Array | None = None
    readers: Mapping[Path, Reader] | None = None


class _LongLineError(Exception):
    """The line after the last block has no end in sight."""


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

        def tasks(raw: IO[bytes]) -> Iterator[Callable[[], _Block]]:
            for data in _blocks(chunks(raw, self._encoding, scale=2)):
                yield partial(self._block, data, fields)
                show(raw.tell() / max(1, self._file.size))

        line = 1
        with self._file.open() as raw:
            try:
                for block in ReadAhead(tasks(raw), thread_count() * batch_rows(columns) // 2):
                    yield self._piece(block, line, fields)
                    line += block.size[0]
            except _LongLineError:
                raise ValidationError(
                    f"line {line} is over {MAX_RECORD_BYTES >> 20} MiB long; "
                    "put each record on a line of its own"
                ) from None

    def _block(self, data: bytes, fields: Mapping[Column, _FieldFinder]) -> _Block:
        """All that can be done for a block before those above it are read."""
        if self._named and (block := self._at_once(data, fields)):
            return block
        return _Block((len(line_ends(data)), len(data)), lambda: enumerate(data.splitlines()))

    def _at_once(self, data: bytes, fields: Mapping[Column, _FieldFinder]) -> _Block | None:
        if not all(field.is_by_name for field in fields.values()):
            return None
        if (members := members_of(data)) is None or not len(members.lines):
            return None
        readers, samples, nbytes = {}, {int(members.lines[0])}, members.lines.nbytes
        for column, field in fields.items():
            if (written := field.written(members, samples)) is None:
                return None
            if len(written) > len(members.lines):
                written = written.take(from_numpy(members.lines))
            readers[column.path] = json_reader(written, column, self._dialect, self._decode)
            nbytes += written.nbytes + 8 * len(written)
        to_decode = [(at, members.line(at)) for at in sorted(samples)]
        nbytes += sum(len(text) for _, text in to_decode)
        return _Block((len(members.line_ends), nbytes), lambda: to_decode, members.lines, readers)

    def _piece(self, block: _Block, first: int, fields: Mapping[Column, _FieldFinder]) -> Piece:
        lines, records = self._records((first + at, text) for at, text in block.to_decode())
        if self._named:
            self._note_spellings(records, fields)
        cells = {x: self._cells(records, lines, x, field) for x, field in fields.items()}
        readers = block.readers or {x.path: mixed_reader(cells[x], x, self._dialect) for x in cells}
        rows = lines if block.lines is None else first + block.lines
        return Piece(len(rows), readers, partial(_place, self._file.path, rows), resident=False)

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
        self.is_by_name = all(isinstance(step, str) and folded(step) for step in column.path)

    def written(self, members: Members, samples: set[int]) -> Any:
        """The JSON that `inside` would find on each line, or None if that takes more thought.

        `samples` gains the first line of each kind that `inside` tells apart, for it to check.
        """
        steps = tuple(map(str, self._column.path))
        if _alike(self._keys, steps):
            if _alike(members.names, steps) or steps[1:] or steps[0] not in self._keys:
                return None
            constant = Strings.of([json.dumps(self._keys[steps[0]])]).arrow
            return constant.take(from_numpy(np.zeros(len(members.line_ends), np.int32)))
        while (values := self._member(members, steps, samples)) is not None:
            if not (steps := steps[1:]):
                return values
            if (inner := members_inside(values)) is None:
                return None
            is_null = _has(values)
            is_null[inner.lines] = False
            samples.update(np.flatnonzero(is_null)[:1].tolist())
            members = inner
        return None

    def _member(self, members: Members, steps: tuple[str, ...], samples: set[int]) -> Any:
        """The values for the first step, if all records that could give one do so by one name."""
        alike = _alike(members.names, steps)
        name = steps[0] if steps[0] in alike or not alike else min(alike)
        if folded(name) != folded(steps[0]) or not self._may_hold(name, steps):
            return None
        values = members.values(name)
        has = _has(values)
        lacking = members.lines[~has[members.lines]]
        if len(lacking) and self._column.shape:  # Each entry may be a member of its own.
            return None
        samples.update([*np.flatnonzero(has)[:1].tolist(), *lacking[:1].tolist()])
        for other in alike - {name}:
            beside = np.flatnonzero(_has(members.values(other)))
            if name != steps[0] or folded(other) != folded(name) or not has[beside].all():
                return None
            samples.add(int(beside[0]))
        return values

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


def _alike(names: Iterable[str], steps: Steps) -> set[str]:
    """Those that `match` could take for one or more of the steps."""
    wanted = {folded(dotted(steps[: depth + 1])) for depth in range(len(steps))}
    return {name for name in names if folded(name) in wanted}


def _has(values: Any) -> Array:
    return np.diff(layout(values)[1]) > 0


def _nested(entries: list[Any], shape: Shape) -> list[Any]:
    for length in reversed(shape[1:]):
        entries = [entries[at : at + length] for at in range(0, len(entries), length)]
    return entries


def _blocks(stream: Iterable[bytes]) -> Iterator[bytes]:
    """Runs of whole lines. JSON has no line break inside a string."""
    rest = b""
    for chunk in stream:
        data = rest + chunk
        if cut := whole_lines(data):
            yield data[:cut]
        if len(rest := data[cut:]) > MAX_RECORD_BYTES:
            raise _LongLineError
    if rest:
        yield rest + b"\n"


def _complaint(error: Exception) -> str:
    if isinstance(error, UnicodeDecodeError):
        return f"is not UTF-8; name the file's encoding, as in {option('encoding', 'cp1252')}"
    if isinstance(error, json.JSONDecodeError):
        return (
            f"is not one JSON value ({error.msg}: column {error.colno}); correct it, and put "
            "each record on a line of its own, as jq -c does"
        )
    return "has a number that is too long, or is nested too deeply; correct it"


def _place(path: str, lines: Sequence[int] | Array, row: int) -> str:
    return f"line {lines[row]} of {path}"
