"""How dates are held: as int64, counting from the start of 1970 by the wall clock.

A `date` counts days and a `datetime` microseconds. Both lie in the years 1 to 9999, which is what
Python's own types can hold.
"""

import numpy as np

from fuzzc_runtime.core.data.array_types import Array

MICROSECONDS_A_DAY = 86_400_000_000

CALENDAR_DTYPES = {"date": np.dtype("datetime64[D]"), "datetime": np.dtype("datetime64[us]")}
"""What callers see: a view of the same numbers."""

FIRST_DAY, LAST_DAY = -719_162, 2_932_896
LIMITS = {
    "date": (FIRST_DAY, LAST_DAY),
    "datetime": (FIRST_DAY * MICROSECONDS_A_DAY, (LAST_DAY + 1) * MICROSECONDS_A_DAY - 1),
}
"""The least and the greatest value of each kind."""


def as_shown(array: Array, kind: str | None) -> Array:
    """Dates and datetimes as `datetime64`, and values of any other kind as they are."""
    return array.view(CALENDAR_DTYPES[kind]) if kind in CALENDAR_DTYPES else array
