"""What a variable of a Stata, SPSS or SAS file means: its value labels, and its dates."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import to_numpy
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES, LIMITS, MICROSECONDS_A_DAY
from fuzzc_runtime.core.data.text.unicode import composed
from fuzzc_runtime.readers.cells.arrow_cells import arrow_reader
from fuzzc_runtime.readers.cells.validation import Cells, Reader, ValidationError, bad_value
from fuzzc_runtime.readers.csv.values import Dialect
from fuzzc_runtime.readers.formats import signatures
from fuzzc_runtime.readers.formats.markers import Markers
from fuzzc_runtime.readers.formats.mixed_cells import mixed_reader
from fuzzc_runtime.readers.formats.signatures import Format


class _DateEncoding(NamedTuple):
    """A number counts `ticks` of a day from `origin`, or else periods, `a_year` to each year.

    A double holds such a count to some `digits` of a second, and the rest is rounding error.
    """

    origin: str
    ticks: int = 1
    a_year: int = 0
    has_time: bool = False
    digits: int = 6


# A number is a date only by its display format.
_STATA_ENCODINGS = {
    r"%-?(td|d).*": _DateEncoding("1960-01-01"),
    r"%-?tc.*": _DateEncoding("1960-01-01", 86_400_000, has_time=True),
    r"%-?tw.*": _DateEncoding("1960", a_year=52),
    r"%-?tm.*": _DateEncoding("1960", a_year=12),
    r"%-?tq.*": _DateEncoding("1960", a_year=4),
    r"%-?th.*": _DateEncoding("1960", a_year=2),
    r"%-?ty.*": _DateEncoding("0000", a_year=1),
}
_SPSS_ENCODINGS = {
    r"([AEJS]?DATE|QYR|MOYR|WKYR)[\d.]*": _DateEncoding("1582-10-14", 86_400),
    r"(DATETIME|YMDHMS)[\d.]*": _DateEncoding("1582-10-14", 86_400, has_time=True, digits=5),
}
_SAS_ENCODINGS = {
    r"(?i)(DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|EURDFDT|(IS|[BE])8601D[NTXZ])[\d.]*": (
        _DateEncoding("1960-01-01", 86_400, has_time=True)
    ),
    r"(?i)(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(IS|[BE])8601DA|MONYY|YYMON|YEAR"
    r"|(WEEK|WORD)DAT[EX]|WEEK(DAY|[UVW])|JUL(IAN|DAY)|DAY|DOWNAME|MON(TH|NAME)|QTRR?"
    r"|NLDATE[A-Z]*|EURDF(D[DEN]|DWN|M[NY]|WDX|WKX)|MINGUO|NENGO)[\d.]*": _DateEncoding(
        "1960-01-01"
    ),
}
_ENCODINGS = {
    signatures.STATA.name: _STATA_ENCODINGS,
    signatures.SPSS.name: _SPSS_ENCODINGS,
    signatures.SPSS_PORTABLE.name: _SPSS_ENCODINGS,
    signatures.SAS.name: _SAS_ENCODINGS,
    signatures.SAS_TRANSPORT.name: _SAS_ENCODINGS,
}
_SAS_DIGITS = re.compile(r"(?i)(BEST[DX]?|[DFZ]|COMMAX?|NUMX|SSN|)[\d.]*")
_LONG_STRING_BYTES = 2048


class StatisticalVariable(NamedTuple):
    """`width` is in bytes. `labels` is None if a SAS format may have some, in another file."""

    name: str
    text: bool
    width: int
    display: str
    encoding: _DateEncoding | None
    labels: Mapping[Any, str] | None

    @staticmethod
    def of(metadata: Any, name: str, found: Format) -> StatisticalVariable:
        """As pyreadstat describes it."""
        text = metadata.readstat_variable_types[name] == "string"
        display = metadata.original_variable_types[name] or ""
        encodings = _ENCODINGS[found.name]
        encoding = next((x for form, x in encodings.items() if re.fullmatch(form, display)), None)
        labels = metadata.variable_value_labels.get(name, {})
        if encodings is _SAS_ENCODINGS and not (text or encoding or _SAS_DIGITS.fullmatch(display)):
            labels = None
        width = metadata.variable_storage_width[name]
        width = width or (_LONG_STRING_BYTES if text else 0)
        return StatisticalVariable(name, text, width, display, encoding, labels)


def variable_reader(
    variable: StatisticalVariable, cells: Sequence[Any], column: Column, dialect: Dialect
) -> Reader:
    """Read numbers or strings, among which None is a missing value of any kind."""
    markers = Markers(dialect)

    def read(start: int, stop: int) -> Cells:
        return _reader(variable, cells[start:stop], column, dialect, markers)(0, stop - start)

    return read


def _reader(
    variable: StatisticalVariable,
    cells: Sequence[Any],
    column: Column,
    dialect: Dialect,
    markers: Markers,
) -> Reader:
    encoding, dated = variable.encoding, column.kind in CALENDAR_DTYPES
    if variable.text:
        if column.optional or column.identifies:  # Stata and SAS have no other missing string.
            cells = [cell or None for cell in cells]
    else:
        numbers = markers.nulled(pa.array(cells, pa.float64()))
        if dated and re.match("%-?t[Cb]", variable.display):
            raise ValidationError(
                f"the format {variable.display} counts leap seconds or business days; "
                "convert the variable to %tc or %td in Stata, with cofC() or dofb()"
            )
        if encoding and (dated or not encoding.a_year):
            return arrow_reader(
                markers.nulled(_timestamps(numbers, encoding)), (), column.reading, ()
            )
        if not (dated or column.kind == "str"):
            return arrow_reader(numbers, (), column.reading, ())
        cells = [int(x) if x is not None and x.is_integer() else x for x in numbers.to_pylist()]
    if column.kind == "str" and (labels := _labels(variable, column)):
        kept = {code: label for code, label in labels.items() if code not in markers}
        cells = [kept.get(cell, cell) for cell in cells]
    return mixed_reader(cells, column, dialect)


def _labels(variable: StatisticalVariable, column: Column) -> Mapping[Any, str]:
    """A code without a label stands for itself."""
    if variable.labels is None:
        raise ValidationError(
            f"the labels of its SAS format {variable.display} are not in this file; "
            "declare the column `int` or `real`, to read the codes"
        )
    labels = {code: label for code, label in variable.labels.items() if label}
    if column.identifies and variable.text:
        return {}
    # Stata's keys `a` to `z` label its missing values.
    own = [composed(label) for code, label in labels.items() if not isinstance(code, str)]
    if column.identifies and len(set(own)) < len(own):
        raise ValidationError(
            "two codes have one label, so two ids would be one; declare the column `int`"
        )
    return labels


def _timestamps(numbers: Any, encoding: _DateEncoding) -> Any:
    """Arrow's dates, or its timestamps if the format shows a time."""
    missing, counts = to_numpy(numbers.is_null()), to_numpy(numbers.fill_null(0.0))
    if encoding.a_year:
        days, rest = _first_days(np.floor(counts.clip(-1e9, 1e9)), encoding), np.zeros(len(counts))
    else:
        days, rest = np.divmod(counts.clip(-1e18, 1e18), encoding.ticks)
        days += np.datetime64(encoding.origin, "D").astype(np.int64)
    first, last = LIMITS["date"]
    if (outside := ~missing & ((days < first) | (days > last))).any():
        index = int(outside.argmax())
        raise bad_value(counts[index], "is outside the years 1 to 9999; correct it", index)
    days = np.where(missing, 0, days).astype(np.int64)
    if not encoding.has_time:
        return pa.array(days.astype(np.int32), pa.date32(), mask=missing)
    ticks = np.round(rest * (MICROSECONDS_A_DAY / encoding.ticks), encoding.digits - 6)
    timestamps = days * MICROSECONDS_A_DAY + ticks.astype(np.int64)
    return pa.array(timestamps, pa.timestamp("us"), mask=missing)


def _first_days(counts: Array, encoding: _DateEncoding) -> Array:
    """Where Stata's periods start. Its last week of a year is longer than the others."""
    years, within = np.divmod(counts.astype(np.int64), encoding.a_year)
    starts = np.datetime64(encoding.origin, "Y") + years.astype("m8[Y]")
    step = (
        np.timedelta64(7, "D")
        if encoding.a_year == 52
        else np.timedelta64(12 // encoding.a_year, "M")
    )
    days: Array = (starts + within * step).astype("M8[D]").astype(np.int64)
    return days
