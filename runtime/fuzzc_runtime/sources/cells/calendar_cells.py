"""Reading dates and times of day, each as the clock on its own wall showed it."""

from __future__ import annotations

import datetime

import numpy as np

from fuzzc_runtime.data.array_types import Array
from fuzzc_runtime.data.columns import Reading
from fuzzc_runtime.data.dates import CALENDAR_DTYPES, LIMITS, MICROSECONDS_A_DAY
from fuzzc_runtime.data.text import Text
from fuzzc_runtime.sources.cells.checked import Cells, Misfit, bad_value, cannot_be

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NOT_A_DATE = "is not a date such as 2024-01-31 or 31 Jan 2024; convert the column to dates"
_OUTSIDE = "is outside the years 1 to 9999; correct it"


def read_moments(array: Array, kind: Reading, present: Array | None = None) -> Cells:
    """Check `datetime64` of any unit. What is finer than a day, or a microsecond, is dropped."""
    given = array
    if present is None and _is_plain(array, kind):
        return Cells(array.view(np.int64), None, True)
    known = ~np.isnat(array) if present is None else present & ~np.isnat(array)
    if np.datetime_data(array.dtype)[0] == "generic":  # Such an array holds only NaT.
        array = array.astype(CALENDAR_DTYPES[kind])
    if not (complete := bool(known.all())):
        array = np.where(known, array, np.zeros((), array.dtype))
    # Going to a finer unit can overflow, so the limits are brought to the array's own.
    if np.can_cast(array.dtype, CALENDAR_DTYPES["datetime"]):
        before, last = (np.array(LIMITS["datetime"]) - [1, 0]).view("M8[us]").astype(array.dtype)
        outside = (array <= before) | (array > last)
        if outside.any():
            index = int(outside.argmax())
            raise Misfit(f"{array[index]} {_OUTSIDE}", index)
    array = array.astype(CALENDAR_DTYPES[kind], copy=False)
    return Cells(array.view(np.int64), None if complete else known, array is given)


def _is_plain(array: Array, kind: Reading) -> bool:
    """Whether it needs no conversion and has no fault. NaT is the least of all int64."""
    (first, last), counts = LIMITS[kind], array.view(np.int64)
    fits = array.dtype == CALENDAR_DTYPES[kind] and array.size > 0
    return bool(fits and first <= counts.min() and counts.max() <= last)


def read_written(cells: Cells, kind: Reading) -> Cells:
    """Read checked strings that spell a date in a way that needs no format."""
    from fuzzc_runtime.data.date_text import read_dates

    assert isinstance(cells.values, Text)
    text, present = cells.values.compacted(), cells.mask()
    microseconds, valid = text.map(lambda strings: read_dates(strings.arrow))
    if (wrong := present & ~valid).any():
        index = int(wrong.argmax())
        raise bad_value(text[index : index + 1].strings()[0], _NOT_A_DATE, index)
    return read_moments(microseconds.view("M8[us]"), kind, present)


def moment(value: object, kind: Reading) -> int:
    """One of Python's, NumPy's or pandas' dates, which is not missing."""
    if isinstance(value, np.datetime64):
        return int(read_moments(np.array([value]), kind).numbers[0])
    if not isinstance(value, datetime.date):
        raise bad_value(value, cannot_be(kind))
    if not datetime.MINYEAR <= value.year <= datetime.MAXYEAR:
        raise Misfit(f"{value} {_OUTSIDE}")
    days = value.toordinal() - _EPOCH
    if kind == "date":
        return days
    if not isinstance(value, datetime.datetime):
        return days * MICROSECONDS_A_DAY
    seconds = (value.hour * 60 + value.minute) * 60 + value.second
    return days * MICROSECONDS_A_DAY + seconds * 1_000_000 + value.microsecond
