"""The calendar, on dates as days and on datetimes as microseconds."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.dates import FIRST_DAY, LAST_DAY, LIMITS, MICROSECONDS_A_DAY

_SECOND = 10**6
_ALL_DAYS = LAST_DAY - FIRST_DAY + 1


def date(written: str) -> np.int64:
    """A constant, as generated code writes it."""
    return np.int64(np.datetime64(written, "D").astype(np.int64))


def datetime(written: str) -> np.int64:
    return np.int64(np.datetime64(written, "us").astype(np.int64))


def to_date(times: Any) -> Array:
    return np.asarray(np.floor_divide(times, MICROSECONDS_A_DAY))


def to_datetime(days: Any) -> Array:
    return np.asarray(np.multiply(days, MICROSECONDS_A_DAY))


def _tabulated(part: Callable[[Array], Any]) -> Callable[[Any], Array]:
    """Most columns span fewer days than they have rows, so each day is worked out once."""

    @wraps(part)
    def of(days: Any) -> Array:
        days = np.asarray(days)
        if days.size and (last := days.max()) - (first := days.min()) < days.size:
            return np.asarray(part(np.arange(first, last + 1)).take(days - first))
        return np.asarray(part(days))

    return of


def _converted(counts: Any, unit: str, to: str) -> Array:
    """Days, months or years since 1970 as another of those, rounded down."""
    return np.asarray(counts).astype(f"M8[{unit}]").astype(f"M8[{to}]").astype(np.int64)


@_tabulated
def year(days: Array) -> Any:
    return _converted(days, "D", "Y") + 1970


@_tabulated
def quarter(days: Array) -> Any:
    return _converted(days, "D", "M") % 12 // 3 + 1


@_tabulated
def month(days: Array) -> Any:
    return _converted(days, "D", "M") % 12 + 1


@_tabulated
def day(days: Array) -> Any:
    return days - _converted(_converted(days, "D", "M"), "M", "D") + 1


def weekday(days: Any) -> Array:
    """Day 0 was a Thursday."""
    return np.asarray((days + 3) % 7 + 1)


@_tabulated
def iso_week(days: Array) -> Any:
    """A week belongs to the year of its Thursday."""
    thursday = days - weekday(days) + 4
    return (thursday - _converted(_converted(thursday, "D", "Y"), "Y", "D")) // 7 + 1


def hour(times: Any) -> Array:
    return np.asarray(times // (3600 * _SECOND) % 24)


def minute(times: Any) -> Array:
    return np.asarray(times // (60 * _SECOND) % 60)


def second(times: Any) -> Array:
    return np.asarray(times // _SECOND % 60)


def add_days(days: Any, count: Any) -> Array:
    """It stops at the ends of the calendar."""
    return np.asarray(np.clip(days + np.clip(count, -_ALL_DAYS, _ALL_DAYS), FIRST_DAY, LAST_DAY))


def add_days_to_datetime(times: Any, count: Any) -> Array:
    moved = times + to_datetime(np.clip(count, -_ALL_DAYS, _ALL_DAYS))
    return np.asarray(np.clip(moved, *LIMITS["datetime"]))


def days_between(first: Any, last: Any) -> Array:
    return np.asarray(last - first)


def seconds_between(first: Any, last: Any) -> Array:
    return np.asarray((last - first) / _SECOND)
