"""The offsets of time zones, for many instants at once.

They come from `zoneinfo`. Arrow's own tables leave out the rule that a zone follows after its last
listed transition, and so have no summer time after 2037.
"""

from __future__ import annotations

import re
import zoneinfo
from bisect import bisect_left
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache, partial

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

Zone = zoneinfo.ZoneInfo | int
"""A zone with a history, or a fixed number of seconds east of Greenwich."""

_FIXED = re.compile(
    r"(?:z|utc?|gmt)?(?:([+\-\u2212])(\d\d?)(?::?([0-5]\d))?(?::?([0-5]\d))?)?", re.IGNORECASE
)
_DAY = 86_400
_SPAN, _FEW_SPANS = 128 * _DAY, 256
# No zone has a transition before 1800. From 2100 on each follows a yearly rule, which repeats with
# the calendar every 400 years.
_FIRST, _RULES_FROM, _CYCLE = -62_091 * _DAY, 47_482 * _DAY, 146_097 * _DAY


@lru_cache(maxsize=64)
def zone_named(name: str) -> Zone | None:
    """An offset such as `Z`, `+01` or `UTC-03:30`, or a name of the tz database in any case."""
    name = name.strip().removeprefix("dateutil/")
    if fixed := _FIXED.fullmatch(name):
        hours, minutes, seconds = (int(part or 0) for part in fixed.groups()[1:])
        return (1 if fixed[1] == "+" else -1) * ((hours * 60 + minutes) * 60 + seconds)
    with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name)
    alike = (key for key in zoneinfo.available_timezones() if key.lower() == name.lower())
    return next(map(zoneinfo.ZoneInfo, alike), None)


def offsets(zone: zoneinfo.ZoneInfo, instants: Array) -> Array:
    """The seconds that a zone is ahead of UTC, at one or more instants in seconds since 1970."""
    first, last = int(instants.min()), int(instants.max())
    if first < _FIRST or last >= _RULES_FROM + _CYCLE:
        instants = np.maximum(instants, _FIRST)
        instants -= np.maximum(instants - _RULES_FROM, 0) // _CYCLE * _CYCLE
        first, last = int(instants.min()), int(instants.max())
    spans = list(range(first // _SPAN, last // _SPAN + 1))
    if len(spans) > _FEW_SPANS:  # One far date should not cost all the centuries between.
        spans = (spans[0] + np.flatnonzero(np.bincount(instants // _SPAN - spans[0]))).tolist()
    starts, values = np.concatenate([_transitions(zone, span) for span in spans]).T
    return np.asarray(values[np.searchsorted(starts[1:], instants, "right")])


@lru_cache(maxsize=1 << 14)
def _transitions(zone: zoneinfo.ZoneInfo, span: int) -> Array:
    """Rows of an instant and the offset from then on. No zone changes twice within a day."""

    def offset(instant: int) -> int:
        shown = zone.fromutc(epoch + timedelta(seconds=instant))
        return int((shown.utcoffset() or timedelta()).total_seconds())

    def differs(before: int, instant: int) -> bool:
        return offset(instant) != before

    epoch, start = datetime(1970, 1, 1, tzinfo=zone), span * _SPAN
    found = [(start, offset(start))]
    for day in range(start, start + _SPAN, _DAY):
        if (after := offset(day + _DAY)) != found[-1][1]:
            change = bisect_left(range(day, day + _DAY), True, key=partial(differs, found[-1][1]))
            found.append((day + change, after))
    return np.array(found, np.int64)
