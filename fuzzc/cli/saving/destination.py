"""The file that a release goes to, which is tried before anything is spent."""

from __future__ import annotations

import importlib
import io
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

from fuzzc.cli.errors import RefusedError, UsageError
from fuzzc.cli.output_files import check_writable, errors_named, write_whole_with
from fuzzc.cli.saving import flat_files, workbooks
from fuzzc_runtime import CsvFile
from fuzzc_runtime.core.calls.call import Call
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.key_labels import flattened
from fuzzc_runtime.core.data.result_tree import column_name
from fuzzc_runtime.frames.sections import Section, without_rows
from fuzzc_runtime.readers.files import STANDARD_INPUT
from fuzzc_runtime.readers.formats.folders import is_same_file, would_read

_FORMATS: dict[str, tuple[str, Callable[[Sequence[Section], BinaryIO], None]]] = {
    ".csv": ("pyarrow.csv", flat_files.write_csv),
    ".parquet": ("pyarrow.parquet", flat_files.write_parquet),
    ".xlsx": ("xlsxwriter", workbooks.write_workbook),
}
"""For each ending, the library that writes it, and how."""


@dataclass(frozen=True)
class Destination:
    name: str
    ending: str

    def check_fits(self, call: Call) -> None:
        """Make the file's content without its rows, and count those that are known."""
        with errors_named(self.name):
            _FORMATS[self.ending][1](without_rows(call.spec.tree, call.batch), io.BytesIO())
        if self.ending == ".xlsx":
            workbooks.check_keys(call.spec.tree, math.prod(call.batch))

    def check_table(self, empty: Sequence[Section], rows: int, texts: Iterable[Array]) -> None:
        """The same for a table of so many rows, whose cells may hold these texts."""
        with errors_named(self.name):
            _FORMATS[self.ending][1](empty, io.BytesIO())
        if self.ending == ".xlsx":
            workbooks.check_cells(rows, texts)

    def write_sections(self, sections: Sequence[Section]) -> None:
        write_whole_with(self.name, partial(_FORMATS[self.ending][1], sections))


def destination(
    name: str, form: str | None, others: Mapping[str, str | None], arguments: Mapping[str, Any]
) -> Destination:
    """The file of `-o`. It can be written, and the command does not read it."""
    ending = os.path.splitext(name)[1].lower()
    if ending not in _FORMATS:
        raise UsageError(f"-o {name}: end the name in {', '.join(_FORMATS)}, which sets the format")
    if form not in (None, ending[1:]):
        raise UsageError(f"--format {form} is for standard output: drop it, or drop -o")
    check_not_read("-o", name, others, arguments)
    _require(_FORMATS[ending][0], name)
    check_writable(name)
    return Destination(name, ending)


def check_not_read(
    flag: str, name: str, others: Mapping[str, str | None], arguments: Mapping[str, Any]
) -> None:
    """Refuse to write over a table, or over one of the command's other files, by what each is."""
    for what, path in others.items():
        if path is not None and is_same_file(name, path):
            raise UsageError(f"{flag} {name} would overwrite {what}: name another file")
    for parameter, table in flattened(dict(arguments)):
        if isinstance(table, CsvFile) and _feeds(name, os.fsdecode(table.path)):
            raise UsageError(
                f"{flag} {name} is where the table {column_name(parameter)} is read from: "
                "name a file elsewhere"
            )


def _feeds(name: str, table: str) -> bool:
    return is_same_file(name, 0) if table == STANDARD_INPUT else would_read(table, name)


def _require(library: str, name: str) -> None:
    try:
        importlib.import_module(library)
    except ImportError as error:
        package = library.partition(".")[0]
        raise RefusedError(
            f"-o {name} needs {library} ({error}): run `pip install {package}`"
        ) from None
