"""The options with which a file is read."""

from __future__ import annotations

import copy
import numbers
import os
import re
from collections.abc import Collection, Sequence, Set
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property

from fuzzc_runtime.core.data.date_patterns import check_format
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.files import STANDARD_INPUT, DataFile, DiskFile, SpooledPipe, is_pipe

DELIMITERS = ",;\t|"
THOUSANDS_SEPARATORS = ",.' "


def flag(name: str) -> str:
    """An option's name on the command line."""
    return f"--{name.replace('_', '-')}"


def option(name: str, value: str | int) -> str:
    """An option as it is spelled on the command line and in Python, for a message."""
    argument = [value] if name == "missing" else value
    return f"{flag(name)} {value!r} (in Python, CsvFile(path, {name}={argument!r}))"


def replacing_header(names: Sequence[str], line: int) -> str:
    """The options, for a message, that put `names` in place of a header that ends on `line`."""
    joined = ",".join(names) if len(names) <= 20 else f"{','.join(names[:3])},..."
    return f"{option('columns', joined)} and --skip-lines {line}"


@dataclass(frozen=True)
class CsvFile:
    """The path of a table with options for reading it, to pass in place of the path.

    It serves every format of file, which is told from the contents. An option that the format has
    no use for is refused, and so is a file that is ambiguous without one.

    Attributes:
        path: A file, a folder or a pattern. `"-"` is standard input.
        delimiter: One character, or `"tab"`.
        decimal: The decimal separator, `"."` or `","`.
        encoding: That of a file without a byte-order mark, such as `"cp1252"`.
        thousands: The thousands separator: `","`, `"."`, `"'"` or `" "`.
        missing: The values that stand for a missing one, in every column.
        columns: The names of all the columns, for a file without a header.
        skip_lines: How many lines to leave out at the top.
        skip_footer: How many lines to leave out at the end.
        sheet: A workbook's sheet, by its name or its number from 1.
        date_format: How dates are written, as in `"%d/%m/%Y"`. `%y` is a year from 1969 to 2068,
            `%1930y` one from 1930 to 2029, and `%s` and `%Q` are seconds and milliseconds since
            1970.
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    thousands: str | None = None
    missing: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    skip_lines: int | None = None
    skip_footer: int | None = None
    sheet: str | int | None = None
    date_format: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.missing is not None:
            markers = [self.missing] if isinstance(self.missing, str) else self.missing
            object.__setattr__(self, "missing", tuple(str(marker).strip() for marker in markers))
        if self.delimiter is not None and not is_delimiter(self.delimiter):
            raise _invalid("delimiter", self.delimiter, "one ASCII mark, such as ';', or 'tab'")
        if self.decimal not in (None, ".", ","):
            raise _invalid("decimal", self.decimal, "'.' or ','")
        if self.thousands is not None and self.thousands not in {*THOUSANDS_SEPARATORS} - {
            self.decimal
        }:
            wanted = "',', '.', \"'\" or ' ', and not the decimal separator"
            raise _invalid("thousands", self.thousands, wanted)
        try:
            "\n".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, ValueError):
            raise _invalid("encoding", self.encoding, "a name such as 'cp1252'") from None
        if self.columns is not None:
            object.__setattr__(self, "columns", _names(self.columns))
        for name in ("skip_lines", "skip_footer"):
            if (count := getattr(self, name)) is not None:
                if not isinstance(count, numbers.Integral) or int(count) < 0:
                    raise _invalid(name, count, "a whole number from 0 up")
                object.__setattr__(self, name, int(count))
        if not isinstance(self.sheet, str | int | None):
            raise _invalid("sheet", self.sheet, "a sheet's name or number")
        if self.date_format is not None:
            _check_date_format(self.date_format)

    def _data(self) -> DataFile:
        path = os.fsdecode(self.path)
        if path == STANDARD_INPUT and not isinstance(self.path, str):
            path = os.path.join(os.curdir, path)  # `Path` drops the ./ that marks it as a file.
        return self._spooled if is_pipe(path) else DiskFile(path)

    @cached_property
    def _spooled(self) -> SpooledPipe:
        """Kept, so that this object can be passed to any number of calls."""
        return SpooledPipe(os.fsdecode(self.path))


OPTIONS = tuple(field.name for field in fields(CsvFile) if field.kw_only)


def given(options: CsvFile) -> list[str]:
    """The names of the options that were set."""
    return [name for name in OPTIONS if getattr(options, name) is not None]


def without(options: CsvFile, names: Collection[str]) -> CsvFile:
    """The same file with the options `names` unset. It keeps what it has read from a pipe."""
    fewer = copy.copy(options)
    vars(fewer).update(dict.fromkeys(names))
    return fewer


def refuse_others(options: CsvFile, taken: Collection[str], what: str) -> None:
    """Refuse any option but those `taken` by the format `what`, such as "a Parquet file"."""
    for name in given(options):
        if name not in taken:
            raise ValidationError(
                f"{flag(name)} (in Python, {name}=) does not apply to {what}; leave it out"
            )


def _names(columns: object) -> tuple[str, ...]:
    names = columns.split(",") if isinstance(columns, str) else columns
    ordered = list(names) if isinstance(names, Collection) and not isinstance(names, Set) else []
    if all(isinstance(name, str) for name in ordered) and any(map(str.strip, ordered)):
        return tuple(name.strip() for name in ordered)
    raise _invalid("columns", columns, "the names of the file's columns in order, as in 'a,b,c'")


def _check_date_format(form: object) -> None:
    wanted = "a format with a year, such as '%d/%m/%Y', or '%s' or '%Q' for a count from 1970"
    if not (isinstance(form, str) and re.search(r"%([YyFDsQ]|\d{4}y)", form)):
        raise _invalid("date_format", form, wanted)
    try:
        check_format(form)
    except ValueError as error:
        raise InputError(f"{_invalid('date_format', form, wanted)}, and {error}") from None


def is_delimiter(mark: str) -> bool:
    """Whether `mark` can separate cells."""
    return len(mark) == 1 and mark.isascii() and not mark.isalnum() and mark not in '"\r\n\0'


def _invalid(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"{flag(name)} (in Python, {name}=) must be {wanted}; it is {value!r}")
