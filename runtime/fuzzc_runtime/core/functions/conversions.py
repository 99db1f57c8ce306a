"""Numbers and dates from strings, and strings from them.

Each `parse_` function has a companion that says where it succeeds. Elsewhere it gives 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.arrow_buffers import from_numpy, to_numpy
from fuzzc_runtime.core.data.date_text import read_dates
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.strings import Strings

_WHOLE = r"^[+-]?0*[0-9]{1,19}$"
_REAL = r"^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[iI][nN][fF]([iI][nN][iI][tT][yY])?)$"


def _parser(kernel: Callable[..., tuple[Array, Array]], part: int) -> Callable[..., Any]:
    return lambda s, *forms: s.map(kernel, *(form.strings().item() for form in forms))[part]


def _shaped_like(pattern: str, strings: Strings) -> tuple[Any, Array]:
    """The trimmed strings that match, and where they were."""
    trimmed = pc.utf8_trim_whitespace(strings.arrow)
    found = pc.match_substring_regex(trimmed, pattern)
    return trimmed.filter(found), to_numpy(found)


def _ints(strings: Strings) -> tuple[Array, Array]:
    """Any 19 digits fit in a uint64, so Arrow's cast cannot fail."""
    written, valid = _shaped_like(_WHOLE, strings)
    negative = to_numpy(pc.starts_with(written, "-"))
    sizes = to_numpy(pc.ascii_ltrim(written, "+-").cast(pa.uint64()))
    fits = sizes <= np.uint64(2**63 - 1) + negative
    values = np.zeros(len(strings), np.int64)
    values[valid] = np.where(negative, -sizes, sizes).view(np.int64) * fits
    valid[np.flatnonzero(valid)[~fits]] = False
    return values, valid


def _reals(strings: Strings) -> tuple[Array, Array]:
    written, valid = _shaped_like(_REAL, strings)
    values = np.zeros(len(strings))
    values[valid] = to_numpy(pc.ascii_ltrim(written, "+").cast(pa.float64()))
    return values, valid


def _datetimes(strings: Strings, form: str) -> tuple[Array, Array]:
    return read_dates(strings.arrow, form, only=True)


parse_int, can_parse_int = _parser(_ints, 0), _parser(_ints, 1)
parse_real, can_parse_real = _parser(_reals, 0), _parser(_reals, 1)
parse_datetime, can_parse_datetime = _parser(_datetimes, 0), _parser(_datetimes, 1)


def _written(values: Any, write: Callable[[Any], Strings]) -> Text:
    """`write` is given an Arrow array of the distinct values."""
    encoded = from_numpy(np.ravel(values)).dictionary_encode()
    return Text(to_numpy(encoded.indices).reshape(np.shape(values)), write(encoded.dictionary))


def _as_arrow_writes(values: Any) -> Strings:
    return Strings(values.cast(pa.large_string()))


def to_str(x: Any) -> Text:
    """A number or a truth."""
    x = np.asarray(x)
    if x.dtype.kind == "b":
        return Text(x.astype(np.intp), Strings.of(["false", "true"]))
    return _written(x, _reals_in_writing if x.dtype.kind == "f" else _as_arrow_writes)


def _reals_in_writing(reals: Any) -> Strings:
    """A whole `real` is written as the `int` is, since one may stand for the other."""
    x = to_numpy(reals)
    whole = (np.abs(x) < 2.0**63) & (x == np.trunc(x))
    ints = _as_arrow_writes(from_numpy(np.where(whole, x, 0).astype(np.int64)))
    return _as_arrow_writes(reals).followed_by([ints]).take(np.arange(len(x)) + len(x) * whole)


def date_to_str(days: Any) -> Text:
    return _written(days, lambda each: _as_arrow_writes(each.cast(pa.int32()).view(pa.date32())))


def datetime_to_str(times: Any) -> Text:
    def write(each: Any) -> Strings:
        written = _as_arrow_writes(each.view(pa.timestamp("us")))
        return Strings(pc.replace_substring(written.arrow, ".000000", ""))

    return _written(times, write)
