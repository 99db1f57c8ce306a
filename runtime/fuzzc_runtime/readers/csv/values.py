"""What the text of one cell means, given its declared type and the file's dialect alone."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Literal

from fuzzc_runtime import hooks
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.cell_text import BOOLS, PADDING, TRUTH
from fuzzc_runtime.core.data.columns import Column, Kind, Reading
from fuzzc_runtime.core.data.date_text import read_dates
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES, MICROSECONDS_A_DAY
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.core.data.text.unicode import composed
from fuzzc_runtime.readers.cells.python_cells import number
from fuzzc_runtime.readers.cells.validation import (
    NOT_AN_ID,
    NOT_BOOL,
    NOT_WHOLE,
    TOO_LARGE,
    ValidationError,
    bad_value,
)
from fuzzc_runtime.readers.csv.options import THOUSANDS_SEPARATORS, CsvFile, option

# Words such as "None" and "-" are left out here, because they are ordinary categories.
NO_TEXT = frozenset(
    {"NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "NaN", "nan", "\\N"},
)
_NO_NUMBER = re.compile(r"|na|n/a|#n/a|n\.a\.|<na>|null|none|\\n|\.|[+-]?nan(\(\w*\))?")
_NUMERAL = re.compile(r"[+\-\u2212]?[.,]?\d[\d.,'\u2019\s]{0,40}([eE][+-]?\d{1,3})?")
_LOOKALIKES = str.maketrans(
    "０１２３４５６７８９．－\u2212\u2019\xa0\u2009\u202f", "0123456789.--'   "
)


@dataclass(frozen=True)
class Dialect:
    """How numbers, dates and missing values are written.

    A number is read in every way that `decimals` and `groups` allow, and must come out the same.
    The one exception is `prefer_point`, under which 1.234 is what programs mean by it.
    """

    decimals: str = "."
    groups: str = ""
    prefer_point: bool = False
    missing: frozenset[str] | None = None
    date_format: str | None = None

    @staticmethod
    def of(options: CsvFile, delimiter: str) -> Dialect:
        """The dialect that the options and the header's delimiter imply."""
        decimals = options.decimal or ".,".replace(options.thousands or " ", "")
        missing = frozenset(map(composed, options.missing)) if options.missing else None
        groups = options.thousands or THOUSANDS_SEPARATORS
        return Dialect(decimals, groups, delimiter != ";", missing, options.date_format)

    @property
    def assumes_point(self) -> bool:
        """Whether nothing but `prefer_point` settles what 1.234 is."""
        return self.prefer_point and len(self.decimals) > 1 and "." in self.groups

    @property
    def ambiguous_separators(self) -> str:
        """The separators that could be either decimal or grouping when three digits follow."""
        separators = "".join(separator for separator in self.decimals if separator in self.groups)
        if len(self.decimals) == 1:
            return ""
        return separators.replace(".", "") if self.prefer_point else separators

    def missing_strings(self, column: Column) -> frozenset[str]:
        """The cells, other than empty ones, that are missing in a column of strings."""
        if self.missing is not None:
            return self.missing
        return NO_TEXT if column.optional else frozenset()

    def value(self, cell: bytes | None, column: Column) -> float | int | str | None:
        """Read a cell. None stands for an empty one without quotes, and for a missing value."""
        if cell is None:
            return None
        text = composed(_decoded(cell)).strip(PADDING)
        if column.kind == "str":
            empty = not text and (bool(cell) or column.optional)
            return None if empty or text in self.missing_strings(column) else text
        if self.is_missing(text, column.kind):
            return None
        if column.kind in CALENDAR_DTYPES:
            values, valid = read_dates(Strings.of([text]).arrow, self.date_format)
            if not valid[0]:
                raise self.not_a_date(text)
            marked = int(values[0]) in self.missing_timestamps
            return None if marked else int(in_units(values, column.kind)[0])
        return self.number(text, column.reading)

    def verdict(self, text: str, column: Column) -> Literal["value", "missing", "bad"]:
        """How a cell that was decoded for a look at it would be read."""
        try:
            value = self.value(text.encode(errors="replace") or None, column)
        except ValidationError:
            return "bad"
        return "missing" if value is None else "bad" if "\ufffd" in text else "value"

    def figure(self, text: str) -> float | None:
        """The number that a cell probably is, to check totals by. No row is read by this."""
        if not is_numeral(text):
            return None
        if "." not in text or self.decimals == "." or self.assumes_point:
            with suppress(ValueError):
                return float(text)
        readings = self._readings(text.translate(_LOOKALIKES).lower())
        either = readings.get(
            "." if self.prefer_point else ",", next(iter(readings.values()), None)
        )
        return None if either is None else float(either)

    def is_missing(self, text: str, kind: Kind) -> bool:
        """Whether a cell without its padding is missing, in a column that is not of strings."""
        no_date = kind in CALENDAR_DTYPES and text.lower() == "nat"
        return no_date or text in (self.missing or ()) or bool(_NO_NUMBER.fullmatch(text.lower()))

    @cached_property
    def missing_timestamps(self) -> frozenset[int]:
        """The markers that are dates, in microseconds. They match however a date is spelled."""
        if not self.missing:
            return frozenset()
        values, valid = read_dates(Strings.of(list(self.missing)).arrow, self.date_format)
        return frozenset(values[valid].tolist())

    @cached_property
    def missing_numbers(self) -> frozenset[Decimal]:
        """The markers that can be read as just one number."""
        numbers = set()
        for marker in self.missing or ():
            with suppress(ValidationError):
                numbers.add(self._exact(marker, "real"))
        return frozenset(numbers)

    def not_a_date(self, text: str) -> ValidationError:
        """Why a cell is not read as a date."""
        problem = hooks.date_problem(text, self.date_format)
        return bad_value(text, f"{problem}. If it marks a missing value, pass it to --missing")

    def number(self, text: str, kind: Reading) -> float | int:
        """Read a `real`, `int` or `bool`, exactly or with one correct rounding."""
        words = BOOLS if kind == "bool" else TRUTH
        if text.lower() in words:
            return number(words[text.lower()], kind)
        exact = self._exact(text, kind)
        try:
            return number(exact, kind)
        except ValidationError:
            too_large = exact == exact.to_integral_value()
            problem = NOT_BOOL if kind == "bool" else TOO_LARGE if too_large else NOT_WHOLE
            raise bad_value(text, NOT_AN_ID if kind == "real id" else problem) from None

    def _exact(self, text: str, kind: Reading) -> Decimal:
        readings = self._readings(text.translate(_LOOKALIKES).lower())
        if not readings:
            raise bad_value(text, NOT_BOOL if kind == "bool" else self._not_a_number(text))
        if len(set(readings.values())) > 1 and not (self.prefer_point and "," not in text):
            raise bad_value(
                text,
                f"could be {readings['.']} or {readings[',']}; name the decimal separator with "
                f"{option('decimal', ',')} or --decimal '.'",
            )
        return next(iter(readings.values()))

    def _readings(self, text: str) -> dict[str, Decimal]:
        readings = {}
        for separator, pattern in self._patterns.items():
            if found := pattern.fullmatch(text):
                digits = text.replace(found["group"], "") if found["group"] else text
                # No exponent this long changes a result, and `Decimal` has a limit.
                digits = re.sub(r"(e[+-]?)0*[1-9]\d{15,}", rf"\g<1>{10**15}", digits)
                readings[separator] = Decimal(digits.replace(separator, "."))
        return readings

    @cached_property
    def _patterns(self) -> Mapping[str, re.Pattern[str]]:
        patterns = {}
        for separator in self.decimals:
            groups = self.groups.replace(separator, "")
            group = f"(?P<group>[{groups}])" if groups else "(?P<group>(?!))"
            grouped = rf"[1-9]\d{{0,2}}{group}\d{{3}}(?:(?P=group)\d{{3}})*(?:[{separator}]\d*)?"
            plain = rf"(?:\d+(?:[{separator}]\d*)?|[{separator}]\d+)(?:e[+-]?\d+)?"
            patterns[separator] = re.compile(f"[+-]?(?:{plain}|{grouped}|inf|infinity)", re.ASCII)
        return patterns

    def _not_a_number(self, text: str) -> str:
        if re.fullmatch(r"[+-]?\d[\d.,' ]*", text):
            separators = " or ".join(map(repr, self.decimals))
            return (
                f"is not a number with the decimal separator {separators}; correct it, or set "
                "--decimal and --thousands (in Python, CsvFile(path, decimal=..., thousands=...))"
            )
        if re.fullmatch(r"\(\s*\d[\d.,' ]*\)|\d[\d.,' ]*-", text):
            return "is not a number as it is read here; write a negative number with - before it"
        return (
            "is not a number; remove any unit or symbol, or if it marks a missing value, "
            f"pass {option('missing', text[:30])}"
        )


def in_units(timestamps: Array, kind: Kind) -> Array:
    """Microseconds as a `date` or a `datetime`."""
    return timestamps // MICROSECONDS_A_DAY if kind == "date" else timestamps


def is_numeral(text: str) -> bool:
    """Whether a cell looks like a number, under any separators."""
    return _NUMERAL.fullmatch(text) is not None


def _decoded(cell: bytes) -> str:
    try:
        return cell.decode()
    except UnicodeDecodeError:
        raise bad_value(
            cell.decode(errors="replace"),
            "is not in the expected encoding, by default UTF-8; name the one that the file uses, "
            f"as in {option('encoding', 'cp1252')}",
        ) from None
