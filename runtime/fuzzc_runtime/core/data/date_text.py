"""Dates from text, many at once and each by itself.

The calendar is worked out here, because `strptime` differs between platforms and rolls 30 February
over into March.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import from_numpy, to_numpy
from fuzzc_runtime.core.data.date_patterns import EPOCH_DIGITS, PARTS, first_year, patterns
from fuzzc_runtime.core.data.dates import LIMITS, MICROSECONDS_A_DAY


def read_dates(strings: Any, form: str | None = None, *, only: bool = False) -> tuple[Array, Array]:
    """The microseconds that each of an Arrow array's strings names, and whether it names any.

    A string that has the shape of `form`, a `strftime` format, is read by it. Any other is read as
    ISO 8601 or with its month in English, unless `only` is set. A zone is dropped.
    """
    values, valid = np.zeros(len(strings), np.int64), np.zeros(len(strings), bool)
    places = np.arange(len(strings))
    for pattern in patterns(form, only):
        # A pattern is slow to compile, and what is left is often just "NA" or a column's name.
        if not (len(places) and (only or pc.any(pc.match_substring_regex(strings, r"\d")).as_py())):
            break
        found = pc.extract_regex(strings, pattern)
        matched = to_numpy(found.is_valid())
        if matched.any():
            groups, at = found.drop_null(), places[matched]
            if (digits := EPOCH_DIGITS.get(groups.type[0].name)) is not None:
                values[at], valid[at] = _since_1970(groups.field(0), digits)
            else:
                values[at], valid[at] = _moments(_parts(groups, first_year(form)))
            strings, places = strings.filter(found.is_null()), places[~matched]
    return values * valid, valid


def _since_1970(numerals: Any, decimals: int) -> tuple[Array, Array]:
    """Each numeral times 10 ** `decimals`, rounded down. No digit passes through a float."""
    pattern = r"^\+?(?P<minus>\D?)0*(?P<whole>\d*)\.?\d*[eE]?\+?(?P<power>.*)$"
    minus, whole, power = pc.extract_regex(numerals, pattern).flatten()
    points = to_numpy(pc.binary_length(whole)) + _converted(power, _whole) + decimals
    digits = pc.replace_substring_regex(numerals, r"^\D*0*(\d*)\.?(\d*).*$", r"\1\2")
    sizes, inexact = np.zeros(len(points), np.int64), np.zeros(len(points), bool)
    for point in np.unique(points[points <= 18]).tolist():
        at, width = np.flatnonzero(points == point), max(point, 0)
        padded = pc.ascii_rpad(digits.take(from_numpy(at)), width, "0")
        if width:
            sizes[at] = to_numpy(pc.utf8_slice_codeunits(padded, 0, width).cast("int64"))
        inexact[at] = to_numpy(pc.binary_length(pc.ascii_rtrim(padded, "0"))) > width
    values = np.where(to_numpy(pc.binary_length(minus)), -sizes - inexact, sizes)
    least, most = LIMITS["datetime"]
    return values, (points <= 18) & (least <= values) & (values <= most)


def _parts(found: Any, earliest: int) -> dict[str, Array]:
    """Each group as numbers. A year of two digits is one of the hundred from the `earliest`."""
    parts = {}
    for field, texts in zip(found.type, found.flatten(), strict=True):
        name, convert = PARTS.get(field.name, (field.name, _whole))
        parts[name] = _converted(texts, convert)
        if field.name == "short_year":
            parts[name] = earliest + (parts[name] - earliest) % 100
    return parts


def _converted(texts: Any, convert: Callable[[str], int]) -> Array:
    """A group takes few distinct values, which Python converts."""
    encoded = texts.dictionary_encode()
    distinct = np.array([convert(text) for text in encoded.dictionary.to_pylist()], np.int64)
    return np.asarray(distinct[to_numpy(encoded.indices)])


def _whole(text: str) -> int:
    return int(text or 0)


def _moments(parts: Mapping[str, Array]) -> tuple[Array, Array]:
    days, valid = _days(parts)
    hour, minute, second, milli, micro, half = (
        parts.get(name, np.int64(0))
        for name in ("hour", "minute", "second", "milli", "micro", "half")
    )
    valid = valid & (hour < np.where(half, 13, 24)) & (minute < 60) & (second < 60)
    hour = np.where(half, hour % 12 + 12 * (half - 1), hour)
    values = days * MICROSECONDS_A_DAY + ((hour * 60 + minute) * 60 + second) * 10**6
    least, most = LIMITS["date"]
    return values + milli * 1000 + micro, valid & (least <= days) & (days <= most)


def _days(parts: Mapping[str, Array]) -> tuple[Array, Array]:
    """As in `strptime`, a part that is left out is that of 1 January 1900."""
    year, month, day = (
        parts.get(name, np.asarray(absent))
        for name, absent in (("year", 1900), ("month", 1), ("day", 1))
    )

    def start(month: Array | int) -> Array:
        months = np.asarray((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(np.int64)

    if "week" in parts:  # A week belongs to the year of its Thursday. Day 0 was one.
        thursday = start(1) + -start(1) % 7 + 7 * (parts["week"] - 1)
        return thursday + parts["weekday"] - 4, (start(1) <= thursday) & (thursday < start(13))
    day, end = (parts["ordinal"], start(13)) if "ordinal" in parts else (day, start(month + 1))
    days = start(month) + day - 1
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < end)
