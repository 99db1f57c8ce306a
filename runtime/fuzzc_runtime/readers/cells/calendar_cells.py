"""Reading dates and times of day, each as the clock on its own wall showed it."""

from __future__ import annotations

import datetime
import numbers

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES, LIMITS, MICROSECONDS_A_DAY
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.time_zones import Zone, offsets
from fuzzc_runtime.readers.cells.validation import Cells, ValidationError, bad_value, cannot_be

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NOT_A_DATE = "is not a date such as 2024-01-31 or 31 Jan 2024; convert the column to dates"
_OUTSIDE = "is outside the years 1 to 9999; correct it"
A_COUNT = "if it counts from 1970, convert it first, as pandas.to_datetime(column, unit='s') does"

_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6}
_NAT = np.iinfo(np.int64).min
_LAST_NANOSECONDS = (0, 1, 10**3, 10**6, 10**9)
"""How far before a round time the ends of periods are put, as in 23:59:59.999."""
_MEASURED = range(4_102_444_800 * 10**9)
"""The nanoseconds from 1970 to 2100, in which a clock may really have shown any."""


def read_timestamps(
    array: Array, kind: Reading, present: Array | None = None, zone: Zone = 0
) -> Cells:
    """Check `datetime64` of any unit, which if there is a `zone` is UTC and has Arrow's units.

    What is finer than a day, or a microsecond, is dropped.
    """
    given = array
    if present is None and not zone and _is_plain(array, kind):
        return Cells(array.view(np.int64), None, True)
    known = ~np.isnat(array) if present is None else present & ~np.isnat(array)
    if np.datetime_data(array.dtype)[0] == "generic":  # Such an array holds only NaT.
        array = array.astype(CALENDAR_DTYPES[kind])
    if not (complete := bool(known.all())):
        array = np.where(known, array, np.zeros((), array.dtype))
    if not np.can_cast(array.dtype, CALENDAR_DTYPES["datetime"]):
        array = _coarsened(array)
    array = wall_clock(array, zone, None if complete else known)
    if given.dtype != "M8[ns]":  # Those span only 584 years.
        _refuse_outside(array)
    if kind == "date" and array.dtype == CALENDAR_DTYPES["datetime"]:
        array = (array.view(np.int64) // MICROSECONDS_A_DAY).view("M8[D]")  # Quicker than a cast.
    array = array.astype(CALENDAR_DTYPES[kind], copy=False)
    return Cells(array.view(np.int64), None if complete else known, array is given)


def _refuse_outside(array: Array) -> None:
    """Going to a finer unit can overflow, so the limits are brought to the array's own."""
    before, last = (np.array(LIMITS["datetime"]) - [1, 0]).view("M8[us]").astype(array.dtype)
    if (outside := (array <= before) | (array > last)).any():
        index = int(outside.argmax())
        raise ValidationError(f"{array[index]} {_OUTSIDE}", index)


def wall_clock(array: Array, zone: Zone, known: Array | None = None) -> Array:
    """Seconds, milliseconds or microseconds of UTC as a zone shows them, where they are `known`."""
    if not (zone and array.size):
        return array
    counts, a_second = array.view(np.int64), _A_SECOND[np.datetime_data(array.dtype)[0]]
    # What is clipped lies outside the calendar in any zone, and must not wrap around.
    counts = np.clip(counts, _NAT // 2, -(_NAT // 2))
    counts += (zone if isinstance(zone, int) else offsets(zone, counts // a_second)) * a_second
    return np.asarray(counts if known is None else counts * known).view(array.dtype)


def _coarsened(array: Array) -> Array:
    """Microseconds from a finer unit. NumPy's own cast is slow, and overflows near the ends."""
    unit, step = np.datetime_data(array.dtype)
    counts = array.astype(array.dtype.newbyteorder("="), copy=False).view(np.int64)
    divisor = 1000 ** (1 + ("ns", "ps", "fs", "as").index(unit))
    if step > 1:
        exact = np.clip(counts.astype(object) * step // divisor, _NAT + 1, -(_NAT + 1))
        return np.asarray(exact.astype(np.int64).view("M8[us]"))
    microseconds = counts // divisor
    if unit == "ns" and _has_remainders(counts, microseconds):
        _refuse_overflowed(counts, microseconds * divisor != counts)
    return np.asarray(microseconds.view("M8[us]"))


def _has_remainders(nanoseconds: Array, microseconds: Array) -> bool:
    """No remainder is negative, so their sum tells, and sums that wrap around give it exactly."""
    return bool((int(nanoseconds.sum()) - 1000 * int(microseconds.sum())) % 2**64)


def _refuse_overflowed(counts: Array, finer: Array) -> None:
    """Refuse nanoseconds that are what 64 bits keep of a round time outside the years they span.

    pandas, Dask and Arrow's datasets make such values of Parquet's INT96. A true time looks like
    one by chance once in 10¹², or outside the years in which times are measured once in 10⁷.
    """
    lowest_bits = np.zeros(512, bool)  # Whole seconds end in nine zero bits, however they wrap.
    lowest_bits[[-short % 512 for short in _LAST_NANOSECONDS]] = True
    at = np.flatnonzero(finer & lowest_bits[counts & 511])
    measured = (_MEASURED.start <= counts[at]) & (counts[at] < _MEASURED.stop)
    for period, among in (86_400 * 10**9, at[measured]), (10**9, at[~measured]):
        wraps = [turns << 64 for turns in range(-4, 15) if turns]
        left = [(-short - wrap) % period for short in _LAST_NANOSECONDS for wrap in wraps]
        if len(wrong := among[np.isin(counts[among] % period, left)]):
            raise ValidationError(
                f"{counts.view('M8[ns]')[wrong[0]]} is what overflow makes of a time outside the "
                "years 1677 to 2262, such as 9999-12-31, when a library reads it as nanoseconds; "
                "pass the path of the Parquet file or folder instead",
                int(wrong[0]),
            )


def _is_plain(array: Array, kind: Reading) -> bool:
    """Whether it needs no conversion and has no fault. NaT is the least of all int64."""
    (first, last), counts = LIMITS[kind], array.view(np.int64)
    fits = array.dtype == CALENDAR_DTYPES[kind] and array.size > 0
    return bool(fits and first <= counts.min() and counts.max() <= last)


def read_written(cells: Cells, kind: Reading) -> Cells:
    """Read checked strings that spell a date in a way that needs no format."""
    from fuzzc_runtime.core.data.date_text import read_dates

    assert isinstance(cells.values, Text)
    text, present = cells.values.compacted(), cells.mask()
    microseconds, valid = text.map(lambda strings: read_dates(strings.arrow))
    if (wrong := present & ~valid).any():
        index = int(wrong.argmax())
        raise bad_value(text[index : index + 1].strings()[0], _NOT_A_DATE, index)
    return read_timestamps(microseconds.view("M8[us]"), kind, present)


def timestamp(value: object, kind: Reading) -> int:
    """One of Python's, NumPy's or pandas' dates, which is not missing."""
    if isinstance(value, np.datetime64):
        return int(read_timestamps(np.array([value]), kind).numbers[0])
    if not isinstance(value, datetime.date):
        counts = isinstance(value, numbers.Number) and not isinstance(value, bool)
        raise bad_value(value, cannot_be(kind) + f"; {A_COUNT}" * counts)
    if not datetime.MINYEAR <= value.year <= datetime.MAXYEAR:
        raise ValidationError(f"{value} {_OUTSIDE}")
    days = value.toordinal() - _EPOCH
    if kind == "date":
        return days
    if not isinstance(value, datetime.datetime):
        return days * MICROSECONDS_A_DAY
    seconds = (value.hour * 60 + value.minute) * 60 + value.second
    return days * MICROSECONDS_A_DAY + seconds * 1_000_000 + value.microsecond
