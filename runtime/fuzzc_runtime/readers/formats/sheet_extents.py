"""How far the sheets of an xlsx, xlsb, ods or xls workbook reach, found without loading them."""

from __future__ import annotations

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.archives import opened_zip

_CHUNK_BYTES = 1 << 22
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})[^<>]*[^/]>""")
_SHARED_CELL = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_UNPLACED_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s/>])(?![^<>]*?\br=["'][A-Z]{1,3}\d{1,9}["'])""")
_ROW_OR_CELL = re.compile(
    rb"""<(?:\w+:)?(row|c)(?=[\s/>])(?:[^<>]*?\br=["']([A-Za-z]*)(\d*))?[^<>]*?(/?)>"""
)


class SheetExtent(NamedTuple):
    """From A1 to the last row and column with anything in them, and the bytes of repeated text."""

    rows: int = 0
    columns: int = 0
    text: int = 0

    def including(self, row: int, column: int, text: int = 0) -> SheetExtent:
        """With one more cell, whose row and column count from 1."""
        return SheetExtent(max(self.rows, row), max(self.columns, column), self.text + text)


class SheetExtents(NamedTuple):
    """A function that measures each sheet, in order.

    All the sheets of an ods or xls workbook are loaded as it is opened, so these have `only`, which
    gives a copy in which all but the sheets at some indices are empty.
    """

    extents: Sequence[Callable[[], SheetExtent]]
    only: Callable[[Collection[int]], IO[bytes]] | None = None


def unpacked_size(file: DataFile) -> int:
    """The bytes that measuring or loading a workbook may read."""
    if not _is_zip(file):
        with file.open() as raw:
            return raw.seek(0, io.SEEK_END)
    with opened_zip(file) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def measured(file: DataFile) -> SheetExtents:
    """The sheets of a workbook in any of the formats."""
    if not _is_zip(file):
        return _xls(file)
    with opened_zip(file) as archive:
        paths = {path.lower().replace("\\", "/"): path for path in archive.namelist()}
        kind = next((x for x in ("xml", "bin") if f"xl/workbook.{x}" in paths), None)
        if kind is None:
            return _ods(file, archive)
        book = archive.read(paths[f"xl/workbook.{kind}"])
        links = ElementTree.fromstring(archive.read(paths[f"xl/_rels/workbook.{kind}.rels"]))
        shared = b"".join(archive.read(paths[x]) for x in paths if x.endswith(f"strings.{kind}"))
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    if kind == "xml":
        ends = (text.end() for text in re.finditer(rb"</(?:\w+:)?si>", shared))
        ids, measure = _xlsx_ids(book), _xlsx_sheet
        lengths = np.diff(np.fromiter(ends, np.int64), prepend=0)
    else:
        ids, measure = _xlsb_ids(book), _xlsb_sheet
        lengths = np.fromiter((len(x) for code, x in _xlsb_records(shared) if code == 19), np.int64)

    def extent(link: str) -> SheetExtent:
        # Programs write a target from the root, from `xl`, or from the root without a slash.
        target = posixpath.normpath(targets[link]).lstrip("/").removeprefix("xl/")
        with opened_zip(file) as archive:
            return measure(partial(archive.open, paths[f"xl/{target}"]), lengths)

    return SheetExtents([partial(extent, link) for link in ids])


def _is_zip(file: DataFile) -> bool:
    with file.open() as raw:
        return raw.read(2) == b"PK"


def _xlsx_ids(book: bytes) -> list[str]:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    return [text for sheet in sheets for key, text in sheet.items() if key.endswith("}id")]


def _xlsx_sheet(opened: Callable[[], IO[bytes]], lengths: Array) -> SheetExtent:
    extent, text, placed = SheetExtent(), 0, True
    for part in _whole_rows(opened):
        placed = placed and not _UNPLACED_CELL.search(part)
        if cells := _FILLED_CELL.findall(part):
            letters, digits = map(set, zip(*cells, strict=True))
            extent = extent.including(max(map(int, digits)), max(map(_column_number, letters)))
        text += _copied(lengths, map(int, _SHARED_CELL.findall(part)))
    return (extent if placed else _counted(_whole_rows(opened)))._replace(text=text)


def _counted(parts: Iterable[bytes]) -> SheetExtent:
    """A row or a cell that does not say where it lies follows the one before it."""
    extent, row, column = SheetExtent(), 0, 0
    for part in parts:
        for tag, letters, digits, empty in _ROW_OR_CELL.findall(part):
            if tag == b"row":
                row, column = int(digits or row + 1), 0
                continue
            column = _column_number(letters.upper()) or column + 1
            if not empty:
                extent = extent.including(int(digits or row), column)
    return extent


def _copied(lengths: Array, used: Iterable[int]) -> int:
    return int(lengths.take(np.fromiter(used, np.intp), mode="clip").sum()) if len(lengths) else 0


def _whole_rows(opened: Callable[[], IO[bytes]]) -> Iterator[bytes]:
    with opened() as stream:
        rest = b""
        while chunk := stream.read(max(_CHUNK_BYTES, len(rest))):
            whole, end, rest = (rest + chunk).rpartition(b"row>")
            yield whole + end
        yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its type and its length, both with seven bits to a byte."""
    at = 0
    while at < len(data):
        numbers = []
        for most in (2, 4):
            number = 0
            for place in range(most):
                number |= (data[at] & 0x7F) << 7 * place
                at += 1
                if data[at - 1] < 0x80:
                    break
            numbers.append(number)
        yield numbers[0], data[at : at + numbers[1]]
        at += numbers[1]


def _xlsb_ids(book: bytes) -> list[str]:
    sheets = (record for code, record in _xlsb_records(book) if code == 156)  # BrtBundleSh
    sized = ((struct.unpack_from("<i", sheet, 8)[0], sheet[12:]) for sheet in sheets)
    return [text[: 2 * length].decode("utf-16-le") for length, text in sized if length >= 0]


def _xlsb_sheet(opened: Callable[[], IO[bytes]], lengths: Array) -> SheetExtent:
    extent, row, used = SheetExtent(), 0, []
    with opened() as stream:
        for code, record in _xlsb_records(stream.read()):
            if code == 0:  # BrtRowHdr
                row = int.from_bytes(record[:4], "little") + 1
            elif 2 <= code <= 11 or code == 62:  # A cell with a value.
                extent = extent.including(row, int.from_bytes(record[:4], "little") + 1)
                if code == 7:  # BrtCellIsst
                    used.append(int.from_bytes(record[8:12], "little"))
    return extent._replace(text=_copied(lengths, used))


class _OdsSheets:
    """The extent of each table, and the bytes that its rows lie in."""

    _CELLS = ("table:table-cell", "table:covered-table-cell")

    def __init__(self, content: IO[bytes]) -> None:
        self.extents: list[SheetExtent] = []
        self.spans: list[list[int]] = []
        self._depth = self._row = self._rows = self._column = self._copies = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = lambda text: self._add_text(len(text))
        self._parser.ParseFile(content)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth and not self.spans[-1]:
            self.spans[-1].append(self._parser.CurrentByteIndex)
        if tag == "table:table" and (self._depth or "table:name" in attributes):
            self._depth += 1
            if self._depth == 1:
                self.extents.append(SheetExtent())
                self.spans.append([])
                self._row = 0
        elif tag == "table:table-row":
            self._rows = max(1, int(attributes.get("table:number-rows-repeated", 1)))
            self._row, self._column = self._row + self._rows, 0
        elif tag in self._CELLS and self._depth:
            columns = max(1, int(attributes.get("table:number-columns-repeated", 1)))
            self._column += columns
            if any(key.startswith(("office:", "table:formula")) for key in attributes):
                self._copies = self._rows * columns
                self.extents[-1] = self.extents[-1].including(self._row, self._column)
                self._add_text(len(attributes.get("office:string-value", "")))
                self._add_text(len(attributes.get("table:formula", "")))
        elif tag == "text:s":
            self._add_text(max(1, int(attributes.get("text:c", 1))))

    def _end(self, tag: str) -> None:
        if tag in self._CELLS:
            self._copies = 0
        elif tag == "table:table" and self._depth:
            self._depth -= 1
            if not self._depth and self.spans[-1]:
                self.spans[-1].append(self._parser.CurrentByteIndex)

    def _add_text(self, length: int) -> None:
        if self._copies:
            self.extents[-1] = self.extents[-1].including(0, 0, length * self._copies)


def _ods(file: DataFile, archive: zipfile.ZipFile) -> SheetExtents:
    with archive.open("content.xml") as content:
        sheets = _OdsSheets(content)

    def only(kept: Collection[int]) -> IO[bytes]:
        copy = io.BytesIO()
        with opened_zip(file) as whole, zipfile.ZipFile(copy, "w") as fewer:
            for path in {"mimetype", "META-INF/manifest.xml"}.intersection(whole.namelist()):
                fewer.writestr(path, whole.read(path))
            content = bytearray(whole.read("content.xml"))
            for at, span in reversed(list(enumerate(sheets.spans))):
                if span and at not in kept:
                    del content[span[0] : span[1]]
            fewer.writestr("content.xml", bytes(content))
        copy.seek(0)
        return copy

    return SheetExtents([partial(SheetExtent, *extent) for extent in sheets.extents], only)


_XLS_END = 0x0A
_XLS_CELLS = (0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E)


def _xls(file: DataFile) -> SheetExtents:
    import olefile

    with file.open() as raw:
        whole = raw.read()
    try:
        with olefile.OleFileIO(io.BytesIO(whole)) as storage:
            name = next(filter(storage.exists, ("Workbook", "Book")), None)
            stream = b"" if name is None else storage.openstream(name).read()
    except OSError as error:
        raise ValueError(error) from None
    records = list(_xls_records(stream, 0))
    if any(code == 0x2F for code, _ in records):  # FilePass: the rest is encrypted.
        return SheetExtents([])
    starts = [struct.unpack_from("<I", record)[0] for code, record in records if code == 0x85]

    def only(kept: Collection[int]) -> IO[bytes]:
        fewer, copy = bytearray(stream), io.BytesIO(whole)
        for start in (start for at, start in enumerate(starts) if at not in kept):
            struct.pack_into("<H", fewer, start, _XLS_END)
        with olefile.OleFileIO(copy, write_mode=True) as storage:
            storage.write_stream(name, bytes(fewer))
            return io.BytesIO(copy.getvalue())

    return SheetExtents([cache(partial(_xls_sheet, stream, start)) for start in starts], only)


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        code, length = struct.unpack_from("<HH", stream, at)
        if code == _XLS_END:
            return
        yield code, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _xls_sheet(stream: bytes, start: int) -> SheetExtent:
    extent = SheetExtent()
    for code, record in _xls_records(stream, start):
        if code in _XLS_CELLS or code == 0xBD:  # MulRk is a run of cells, and ends with its column.
            row, column = struct.unpack(
                "<HH", record[:2] + record[-2:] if code == 0xBD else record[:4]
            )
            extent = extent.including(row + 1, column + 1)
    return extent
