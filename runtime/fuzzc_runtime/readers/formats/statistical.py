"""Stata, SPSS and SAS files, which pyreadstat decodes a chunk of rows at a time."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import IO, Any

from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.cells.layout import flat_indices
from fuzzc_runtime.readers.cells.memory import row_of_file
from fuzzc_runtime.readers.cells.pieces import Piece
from fuzzc_runtime.readers.cells.validation import ValidationError, spread
from fuzzc_runtime.readers.csv.options import CsvFile, option
from fuzzc_runtime.readers.files import DataFile
from fuzzc_runtime.readers.formats import signatures
from fuzzc_runtime.readers.formats.mixed_cells import written_by_programs
from fuzzc_runtime.readers.formats.signatures import Format
from fuzzc_runtime.readers.formats.variables import StatisticalVariable, variable_reader

_CHUNK_BYTES = 1 << 26
"""Chunks are large, as most of these formats are decoded from their start for each."""
_OBJECT_BYTES = 32
_FUNCTIONS = {
    signatures.STATA.name: "read_dta",
    signatures.SPSS.name: "read_sav",
    signatures.SPSS_PORTABLE.name: "read_por",
    signatures.SAS.name: "read_sas7bdat",
    signatures.SAS_TRANSPORT.name: "read_xport",
}
_TRANSPORT_LINE = 80
_TRANSPORT_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(?:V8|  )   HEADER RECORD!{7}")


class StatisticalFile:
    """Names match as in a CSV header, since SPSS and SAS ignore their case."""

    def __init__(
        self, file: DataFile, found: Format, options: CsvFile, columns: Sequence[Column]
    ) -> None:
        try:
            import pyreadstat
        except ImportError:
            raise ValidationError(
                f"reading {found.name} needs pyreadstat; install it with pip install pyreadstat"
            ) from None
        self._decode = getattr(pyreadstat, _FUNCTIONS[found.name])
        self._file, self._format, self._options = file, found, options
        with file.open() as raw:
            metadata = self._read(raw, metadataonly=True)[1]
            self.names: list[str] = metadata.column_names
            self._rows: int | None = metadata.number_rows
            self._variables = [StatisticalVariable.of(metadata, name, found) for name in self.names]
            if None in self.names or not self.names:
                raise self._damaged("its variables have no names")
            if found == signatures.SAS_TRANSPORT:
                self._check_transport(raw, sum(x.width for x in self._variables))
        self._indices = flat_indices(self.names, columns)

    def pieces(self, columns: Sequence[Column], show: Callable[[float], None]) -> Iterator[Piece]:
        """The rows, of which only the declared variables are decoded."""
        used = {at for column in columns for at in self._indices[column.path]} or {0}
        # A transport file is padded with blanks, so a blank row at its end would leave no trace.
        padded = self._format == signatures.SAS_TRANSPORT and all(x.text for x in self._variables)
        variables = self._variables if padded else [self._variables[at] for at in used]
        dialect, first = written_by_programs(self._options), 0
        for chunk in self._chunks(variables):
            if padded:
                filled = list(map(any, zip(*chunk.values(), strict=True)))
                chunk = {name: list(compress(cells, filled)) for name, cells in chunk.items()}
            readers = {}
            for column in columns:
                own = (self._variables[at] for at in self._indices[column.path])
                entry = replace(column, shape=())
                parts = [variable_reader(x, chunk[x.name], entry, dialect) for x in own]
                readers[column.path] = spread(parts, column.shape) if column.shape else parts[0]
            rows = len(chunk[variables[0].name])
            yield Piece(rows, readers, partial(row_of_file, self._file.path, first), resident=False)
            first += rows
            show(first / self._rows if self._rows else 0)

    def _chunks(self, variables: Sequence[StatisticalVariable]) -> Iterator[dict[str, list[Any]]]:
        most = 1 + _CHUNK_BYTES // sum(_OBJECT_BYTES + each.width for each in variables)
        names, done = [each.name for each in variables], 0
        with self._file.open() as raw:
            while done != self._rows:
                chunk = self._read(raw, usecols=names, row_offset=done, row_limit=most)[0]
                rows = len(chunk[names[0]])
                done += rows
                yield chunk
                if rows < most:
                    break
        if self._rows not in (None, done):
            raise self._damaged(f"it has {done:,} of its {self._rows:,} rows")

    def _read(self, raw: IO[bytes], **settings: Any) -> Any:
        if encoding := self._options.encoding:
            settings["encoding"] = _iconv_name(encoding)
        raw.seek(0)
        try:
            # pyreadstat knows only some formats of dates, and one bad date would stop it.
            return self._decode(
                raw, output_format="dict", disable_datetime_conversion=True, **settings
            )
        except MemoryError:
            raise
        except Exception as error:  # Damage shows as errors of many types.
            of_text = isinstance(error, UnicodeError) or re.search(
                "encoding|character set|byte sequence", str(error)
            )
            if not (of_text and "encoding" in self._format.options):
                raise self._damaged(str(error)) from None
            raise ValidationError(
                f"its text cannot be decoded ({error}); name the file's encoding, "
                f"as in {option('encoding', 'cp1252')}"
            ) from None

    def _check_transport(self, raw: IO[bytes], width: int) -> None:
        """Such a file has no count of its rows: they go on to its end, or to another table."""
        raw.seek(0)
        starts, size = [], 0
        while lines := raw.read(_TRANSPORT_LINE << 14):
            found = (header.start() for header in _TRANSPORT_ROWS.finditer(lines))
            starts += [size + at + _TRANSPORT_LINE for at in found if not at % _TRANSPORT_LINE]
            size += len(lines)
        if len(starts) > 1:
            raise ValidationError(
                f"the file holds {len(starts)} tables; save each as a file of its own"
            )
        if starts and width:
            raw.seek(size - (size - starts[0]) % width)
        if not starts or size % _TRANSPORT_LINE or raw.read().strip(b" \0"):
            raise self._damaged("it ends inside a row")

    def _damaged(self, cause: str) -> ValidationError:
        noun = self._format.name.split(" ", 1)[1]
        return ValidationError(f"this is not a whole {noun} ({cause}); replace it, or move it away")


def _iconv_name(encoding: str) -> str:
    name = codecs.lookup(encoding).name.removesuffix("-sig")
    return {"mac-roman": "macintosh"}.get(
        name, name.replace("euc_", "euc-").replace("iso8", "iso-8")
    )
