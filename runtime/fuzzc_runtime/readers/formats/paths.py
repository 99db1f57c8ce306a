"""The table that a path leads to: a file, a folder of files, or those that a pattern matches."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from fuzzc_runtime import hooks
from fuzzc_runtime.core.data.columns import Column, Source
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.layout import by_name, dotted, flat_indices
from fuzzc_runtime.readers.cells.pieces import Loader, Piece, loaders, text_loaders
from fuzzc_runtime.readers.cells.scan_ranges import ScanRange, shared_loaders
from fuzzc_runtime.readers.cells.validation import Reader, ValidationError
from fuzzc_runtime.readers.csv.options import CsvFile, refuse_others
from fuzzc_runtime.readers.files import DataFile, DiskFile, as_input_errors
from fuzzc_runtime.readers.formats import signatures
from fuzzc_runtime.readers.formats.archives import Unpacked
from fuzzc_runtime.readers.formats.folders import Keys, files_at, is_pattern, refuse_logs_above
from fuzzc_runtime.readers.formats.signatures import Format
from fuzzc_runtime.readers.formats.spellings import Spellings
from fuzzc_runtime.readers.formats.spilled import SpilledTable

if TYPE_CHECKING:
    from fuzzc_runtime.readers.formats.columnar import ColumnarFile
    from fuzzc_runtime.readers.formats.json_lines import JsonLines


class _TableFile(NamedTuple):
    """One file of a table."""

    file: DataFile
    format: Format
    keys: Keys


class _Opened(Protocol):
    """A file whose columns have been found. `names` are all that it has."""

    @property
    def names(self) -> Sequence[str]: ...

    def pieces(self, columns: Sequence[Column], show: Callable[[float], None]) -> Iterator[Piece]:
        """The rows, in order. `show` is told what share of the file has been read."""


def open_path(options: CsvFile, name: str, columns: Sequence[Column]) -> Source:
    """Open a table. One that is slow to parse is read at once, and spilled for the passes."""
    parts = _parts(options, name)
    with as_input_errors(name, _shown(options)):
        refuse_others(options, _taken(parts), parts[0].format.name)
        on_disk = (part.file.path for part in parts if isinstance(part.file, DiskFile))
        refuse_logs_above(on_disk, parts[0].format in (signatures.PARQUET, signatures.ORC))
    table = _FileTable(name, _shown(options), parts, options, columns)
    slow = parts[0].format in (signatures.JSON_LINES, signatures.WORKBOOK, *signatures.STATISTICAL)
    if slow or any(isinstance(part.file, Unpacked) for part in parts):
        return SpilledTable(name, table.pieces(columns), columns)
    return table


def options_taken(options: CsvFile) -> set[str]:
    """The options that apply to the table at a path, or all if it cannot be opened."""
    try:
        return _taken(_parts(options, ""))
    except InputError:
        return {*signatures.CSV.options, *signatures.WORKBOOK.options}


def _taken(parts: Sequence[_TableFile]) -> set[str]:
    for_keys = signatures.TEXT_OPTIONS if any(part.keys for part in parts) else ()
    return {*parts[0].format.options, *for_keys}


def _shown(options: CsvFile) -> str:
    path = os.fsdecode(options.path)
    return path if len(path) < 300 and path.isprintable() else repr(path[:60])


def _parts(options: CsvFile, name: str) -> list[_TableFile]:
    path = os.fsdecode(options.path)
    with as_input_errors(name, _shown(options)):
        if "\0" in path or ("://" in path and not os.path.exists(path)):
            raise ValidationError(
                "this is not a local path; download the file, or open it with Dask"
            )
        if not (os.path.isdir(path) or is_pattern(path)):
            return [_TableFile(*signatures.identified(options._data()), {})]
        files = files_at(path)
    parts: list[_TableFile] = []
    for file, keys in files:
        with as_input_errors(name, file):
            parts.append(_TableFile(*signatures.identified(DiskFile(file)), keys))
            if parts[-1].format != parts[0].format:
                # One is often a copy of the other, and each row would count twice.
                raise ValidationError(
                    f"this is {parts[-1].format.name}, but {files[0][0]} is {parts[0].format.name}"
                    "; move one away, or choose files by a pattern, such as folder/*.csv"
                )
    return parts


class _FileTable:
    """A `Source` that streams files. Each has its own header or schema, so they need not agree."""

    def __init__(
        self,
        name: str,
        path: str,
        parts: Sequence[_TableFile],
        options: CsvFile,
        columns: Sequence[Column],
    ) -> None:
        self._name = name
        self._path = path
        self._parts = parts
        self._options = options
        self._declared = columns
        self._spellings = Spellings()
        with as_input_errors(name, parts[0].file.path):
            self._first = self._open(parts[0])

    def batches(self, columns: Sequence[Column]) -> Iterator[Loader]:
        """Yield a loader for each batch of `columns`."""
        if self._parts[0].format == signatures.PARQUET:
            return shared_loaders(self._name, self._scan_ranges(columns), columns)
        batched = text_loaders if self._parts[0].format == signatures.CSV else loaders
        return batched(self._name, self.pieces(columns), columns)

    def pieces(self, columns: Sequence[Column]) -> Iterator[Piece]:
        """The rows of all the files."""
        json_files = []
        for part, opened, keyed, show in self._files():
            yield from self._pieces_of(part, opened, keyed, columns, show)
            if part.format == signatures.JSON_LINES:
                json_files.append(cast("JsonLines", opened))
        if json_files:
            from fuzzc_runtime.readers.formats.json_lines import check_fields

            with as_input_errors(self._name, self._path):
                check_fields(json_files, columns)

    def _scan_ranges(self, columns: Sequence[Column]) -> Iterator[ScanRange]:
        for part, opened, keyed, show in self._files():
            sections = list(cast("ColumnarFile", opened).sections())
            for at, (rows, section) in enumerate(sections):
                show(at / len(sections))
                yield ScanRange(rows, partial(self._pieces_of, part, section, keyed, columns))

    def _files(self) -> Iterator[tuple[_TableFile, _Opened, list[Column], Callable[[float], None]]]:
        """Each as `_open` gives it, and a function that shows what share of it has been read."""
        done = 0
        with hooks.progress(self._name, sum(part.file.size for part in self._parts)) as show:
            for part in self._parts:
                with as_input_errors(self._name, part.file.path):
                    opened, keyed = self._first if part is self._parts[0] else self._open(part)
                yield part, opened, keyed, partial(_show, show, done, part.file.size)
                done += part.file.size

    def _pieces_of(
        self,
        part: _TableFile,
        opened: _Opened,
        keyed: Sequence[Column],
        columns: Sequence[Column],
        show: Callable[[float], None] = lambda _: None,
    ) -> Iterator[Piece]:
        with as_input_errors(self._name, part.file.path):
            same = {each.path: self._key_reader(part, each) for each in keyed}
            for piece in opened.pieces([x for x in columns if x not in keyed], show):
                yield piece._replace(readers={**piece.readers, **same})

    def _open(self, part: _TableFile) -> tuple[_Opened, list[Column]]:
        """A file, and the columns that its folders give because it has none of those names."""
        named = [c for c in self._declared if c.path and isinstance(c.path[0], str) and not c.shape]
        offered = [column for column in named if dotted(column.path) in part.keys]
        opened = self._opened(part, [c for c in self._declared if c not in offered])
        own = set(opened.names)
        keyed = [column for column in offered if dotted(column.path) not in own]
        if keyed != offered:
            opened = self._opened(part, [c for c in self._declared if c not in keyed])
        return opened, keyed

    def _opened(self, part: _TableFile, columns: Sequence[Column]) -> _Opened:
        opened = _opened(part, self._options, columns, self._spellings)
        if part.format in signatures.WITH_HEADERS and by_name(columns):
            indices = flat_indices(opened.names, columns)
            for column in columns:
                self._spellings.note(column, opened.names, indices[column.path])
        return opened

    def _key_reader(self, part: _TableFile, column: Column) -> Reader:
        from fuzzc_runtime.readers.formats.mixed_cells import mixed_reader, written_by_programs

        text, dialect = part.keys[dotted(column.path)], written_by_programs(self._options)
        read = mixed_reader([text], column, dialect)
        return lambda start, stop: read(0, 1).map(lambda array: array.repeat(stop - start))


def _show(show: Callable[[float], None], done: int, size: int, share: float) -> None:
    show(done + share * size)


def _opened(
    part: _TableFile, options: CsvFile, columns: Sequence[Column], spellings: Spellings
) -> _Opened:
    """Each reader is imported when it is needed, as some take long to import."""
    file, found, keys = part
    if found == signatures.CSV:
        from fuzzc_runtime.readers.csv.table import CsvTable

        return CsvTable(file, options, columns)
    if found == signatures.JSON_LINES:
        from fuzzc_runtime.readers.formats.json_lines import JsonLines

        return JsonLines(file, keys, options, columns, spellings)
    if found == signatures.WORKBOOK:
        from fuzzc_runtime.readers.formats.workbooks import open_sheet

        return open_sheet(file, options, columns)
    if found in signatures.STATISTICAL:
        from fuzzc_runtime.readers.formats.statistical import StatisticalFile

        return StatisticalFile(file, found, options, columns)
    from fuzzc_runtime.readers.formats import columnar, parquet

    contents = {
        signatures.PARQUET.name: parquet.parquet,
        signatures.FEATHER.name: columnar.feather,
        signatures.ARROW_STREAM.name: columnar.arrow_stream,
        signatures.ORC.name: columnar.orc,
    }
    return columnar.ColumnarFile(contents[found.name], found.name, file, options, columns)
