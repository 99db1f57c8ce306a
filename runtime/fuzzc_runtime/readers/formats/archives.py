"""The one table in a zip archive, and unpacked copies for formats that are read out of order."""

from __future__ import annotations

import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from fuzzc_runtime.readers.cells.layout import listed
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.decoding import unpacked
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats.folders import holds_no_rows

MAX_ENTRIES = 10_000
MAX_RATIO = 200
"""How many times its own size a file may unpack to, once that is more than `FREE_BYTES`."""
FREE_BYTES = 100_000_000

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, UnicodeDecodeError)
_WORKBOOK_PART = re.compile(r"xl/workbook\.(xml|bin)|content\.xml", re.IGNORECASE)
_DOCUMENTATION = re.compile(r".*\.(txt|pdf|docx?|rtf|html?|xml|names|png|jpe?g)", re.IGNORECASE)


@contextmanager
def opened_zip(file: DataFile) -> Iterator[zipfile.ZipFile]:
    """Open an archive, and report damage that shows while it is open."""
    try:
        with file.open() as raw, zipfile.ZipFile(raw) as archive:
            yield archive
    except RuntimeError as error:  # A method of packing that this Python does not have.
        raise ValidationError(
            f"the zip archive cannot be unpacked ({error}); unpack it first"
        ) from None
    except Exception as error:
        # Python may have been built without `lzma`, so its error is known by name.
        if not (isinstance(error, _DAMAGE) or type(error).__name__ == "LZMAError"):
            raise
        raise ValidationError(
            f"the zip archive is damaged ({error}); get a complete copy"
        ) from None


def table_in(file: DataFile) -> ZipMember | None:
    """The one table in an archive, or None if the archive is a workbook."""
    with opened_zip(file) as archive:
        entries = archive.infolist()
    if len(entries) > MAX_ENTRIES:
        raise ValidationError(
            f"the archive has over {MAX_ENTRIES:,} entries; unpack it, and pass the table"
        )
    if any(entry.flag_bits & 1 for entry in entries):
        raise ValidationError("the archive needs a password; unpack it, and pass the table")
    if any(_WORKBOOK_PART.fullmatch(entry.filename) for entry in entries):
        _check_growth(sum(entry.file_size for entry in entries), file.size)
        return None
    files = [entry for entry in entries if not _is_passed_over(entry)]
    # A codebook does not count beside a table, but a lone text file is the table.
    tables = [entry for entry in files if not _DOCUMENTATION.fullmatch(entry.filename)] or files
    if len(tables) != 1:
        raise ValidationError(
            f"the archive must hold one table, and has {listed([t.filename for t in tables])}; "
            "unpack it, and pass one file or a folder of them"
        )
    _check_growth(tables[0].file_size, file.size)
    return ZipMember(file, tables[0])


def _is_passed_over(entry: zipfile.ZipInfo) -> bool:
    *folders, name = re.split(r"[/\\]", entry.filename)
    return not name or "__MACOSX" in folders or holds_no_rows(name)


def _check_growth(size: int, packed: int) -> None:
    if size > max(FREE_BYTES, MAX_RATIO * packed):
        raise ValidationError(
            f"the file unpacks to over {FREE_BYTES:,} bytes, and over {MAX_RATIO} times its size; "
            "if that is as it should be, unpack it first, or save it as CSV"
        )


class ZipMember:
    """A `DataFile` in an archive, unpacked as it is read, and never past its stated size."""

    def __init__(self, archive: DataFile, entry: zipfile.ZipInfo) -> None:
        self.path = f"{archive.path}/{entry.filename}"
        self.size = entry.file_size
        self._archive = archive
        self._entry = entry

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the member at its start."""
        with opened_zip(self._archive) as archive, archive.open(self._entry) as stream:
            yield stream


class Unpacked:
    """A `DataFile` that is unpacked to a nameless temporary file whenever it is opened."""

    def __init__(self, packed: DataFile) -> None:
        self.path = packed.path
        self.size = packed.size
        self._packed = packed

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open a new copy at its start."""
        with tempfile.TemporaryFile() as copy:
            with self._packed.open() as raw:
                for chunk in unpacked(raw):
                    _check_growth(copy.tell() + len(chunk), self.size)
                    copy.write(chunk)
            copy.seek(0)
            yield copy
