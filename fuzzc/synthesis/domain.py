"""The public domain: each column's type and values, and the codes that stand for them."""

from __future__ import annotations

import json
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from fuzzc_runtime import InputError
from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.cell_text import PADDING
from fuzzc_runtime.core.data.columns import Kind
from fuzzc_runtime.readers.cells.libraries import is_a

MAX_COLUMNS = 64
MAX_VALUES = 10_000
"""Of a list or a count of codes."""

_MAX_FILE_BYTES = 64 << 20
_LARGEST = {"int": 10**15, "real": 1e100}
_UNITS = {"date": "datetime64[D]", "datetime": "datetime64[s]"}
_MICROSECONDS = 10**6
_FORMS = 'a list of values, a count of codes, a range {"min": …, "max": …} or "discover"'


@dataclass(frozen=True, eq=False)
class Attribute:
    """A column. Its codes are its `values` or its bins, then missing, then outside the domain.

    `values` are as the readers give them. Bin i is from `edges[i]` up to below `edges[i + 1]`;
    these count days for a date, and seconds for a datetime. Where missing and outside need not be
    told apart, they share a code.
    """

    name: str
    kind: Kind
    missing: bool
    values: Array = field(default_factory=lambda: np.empty(0, object))
    edges: Array | None = None
    discover: bool = False

    @property
    def missing_code(self) -> int:
        return len(self.values) if self.edges is None else len(self.edges) - 1

    @property
    def outside_code(self) -> int:
        return self.missing_code + (self.missing and self.edges is None and not self.discover)

    @property
    def empty_code(self) -> int:
        """Of a cell without a value. A file cannot tell that from listed empty text."""
        if self.kind == "str" and not self.missing:
            listed, codes = self.spellings()
            return int(next(iter(codes[listed == ""]), self.missing_code))
        return self.missing_code

    def spellings(self) -> tuple[Array, Array]:
        """The distinct cells that stand for listed values, and the code of each.

        Besides itself, text is read from a file without the spaces around it, and a real from a
        32-bit column as the nearest such float. Neither takes the place of a listed value.
        """
        others = self.values[:0]
        if self.kind == "str" and not self.discover:
            others = np.array([x.strip(PADDING) for x in self.values], object)
        elif self.kind == "real":
            with np.errstate(over="ignore"):
                narrow = self.values.astype(np.float32)
            others = np.where(np.isfinite(narrow), narrow, self.values)
        cells, firsts = np.unique(np.concatenate([self.values, others]), return_index=True)
        return cells, firsts % max(len(self.values), 1)

    @property
    def size(self) -> int:
        return self.outside_code + 1

    @property
    def read_as(self) -> Kind:
        """Whole numbers are read as reals where that is exact, so that 2.5 is no error."""
        exact = self.kind == "int" and (self.edges is not None or self.values.dtype.kind == "f")
        return "real" if exact else self.kind

    @property
    def boundaries(self) -> Array:
        """Between the bins, in the readers' units. A number counts as the nearest whole one."""
        assert self.edges is not None
        inner = self.edges[1:-1]
        if self.kind in _UNITS:
            return inner.astype(np.int64) * (_MICROSECONDS if self.kind == "datetime" else 1)
        return inner - 0.5 if self.kind == "int" else inner

    def decoded(self, codes: Array, rng: np.random.Generator) -> Array:
        """A value for each code, drawn evenly from its bin. It is masked if it may be missing."""
        absent = codes >= self.missing_code
        codes = np.where(absent, 0, codes)
        if self.edges is not None:
            low, high = self.edges[codes], self.edges[codes + 1]
            values = np.minimum(rng.uniform(low, high), np.nextafter(high, low))
            values = self.typed(values if self.kind == "real" else np.floor(values))
        else:
            values = self.listed()[codes] if len(self.values) else np.full(len(codes), "", object)
        return np.ma.MaskedArray(values, absent) if self.missing else values

    def listed(self) -> Array:
        """The values, in the output's type."""
        if self.kind == "datetime":
            return self.values.astype("datetime64[us]")
        return self.typed(self.values)

    def typed(self, numbers: Array) -> Array:
        """Points of a range, in the output's type."""
        if self.kind in _UNITS:
            times = numbers.astype(np.int64).astype(_UNITS[self.kind])
            return times if self.kind == "date" else times.astype("datetime64[us]")
        return numbers.astype(np.int64) if self.kind == "int" else numbers


def read_domain(given: Mapping[str, Any] | str | os.PathLike[str]) -> list[Attribute]:
    """From a mapping, or the path of a JSON file. A range is one bin as yet."""
    place = "domain"
    try:
        if isinstance(given, str | os.PathLike):
            place = os.fsdecode(given)
            given = _json_in(Path(given))
        if not isinstance(given, Mapping) or not given:
            raise ValueError('give each column its values, as in {"sex": ["F", "M"]}')
        if len(given) > MAX_COLUMNS:
            raise ValueError(f"it has {len(given)} columns, and at most {MAX_COLUMNS} are allowed")
        return [_attribute(name, form) for name, form in given.items()]
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def _json_in(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_BYTES + 1)
        if len(content) > _MAX_FILE_BYTES:
            raise ValueError(f"a domain may take {_MAX_FILE_BYTES >> 20} MiB, and this takes more")
        return json.loads(content, object_pairs_hook=_once_each)
    except OSError as error:
        raise ValueError(f"cannot read the domain: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError("the domain is not Unicode text: save it as UTF-8") from None
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the domain is not JSON: {error}") from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    _require_distinct([name for name, _ in pairs])
    return dict(pairs)


def _require_distinct(items: Sequence[Any]) -> None:
    for item, times in Counter(items).most_common(1):
        if times > 1:
            raise ValueError(f"{_shown(item)} is given {times} times")


def _attribute(name: Any, form: Any) -> Attribute:
    if not isinstance(name, str) or not name:
        raise ValueError(f"a column's name must be text that is not empty, not {_shown(name)}")
    try:
        name.encode()
        form = _plain(form)
        if isinstance(form, str) and form == "discover":
            return Attribute(name, "str", missing=True, discover=True)
        if isinstance(form, Mapping):
            return _range(name, form)
        if type(form) is int:
            if not 1 <= form <= MAX_VALUES:
                raise ValueError(
                    f"a count of codes must be from 1 to {MAX_VALUES:,}, not {form}; "
                    "a range may be wider"
                )
            return _list(name, range(form))
        if isinstance(form, list | tuple | range):
            return _list(name, form)
        raise ValueError(f"expected {_FORMS}, not {_shown(form)}")
    except ValueError as error:
        raise ValueError(f"column {name!r}: {error}") from None


def _list(name: str, given: Sequence[Any]) -> Attribute:
    if len(given[: MAX_VALUES + 1]) > MAX_VALUES:
        raise ValueError(f"a list may have {MAX_VALUES:,} values, and this has more")
    items = [x for x in map(_plain, given) if not _is_null(x)]
    kinds = set(map(_kind_of, items))
    if not kinds:
        raise ValueError("the list has no values")
    kind = _common(kinds)
    if kind == "str":
        items = [unicodedata.normalize("NFC", x.encode().decode()) for x in items]
        values = np.array(items, object)
    elif kind in _UNITS:
        values = np.array(items, "datetime64[D]" if kind == "date" else "datetime64[us]")
        items, values = values.tolist(), values.astype(np.int64)
    elif kind == "int" and max(map(abs, items)) > _LARGEST["int"]:
        if not all(-(2**63) <= x < 2**63 for x in items):
            raise ValueError("a whole number does not fit in 64 bits: list the values as text")
        values = np.array(items, np.int64)
    elif kind == "bool":
        values = np.array(items, bool)
    else:
        values = np.array([_number(x, "real") for x in items])
        items = items if kind == "int" else values.tolist()
    _require_distinct(items)
    return Attribute(name, kind, missing=len(items) < len(given), values=values)


def _range(name: str, form: Mapping[str, Any]) -> Attribute:
    for key in form:
        if key not in ("min", "max", "missing"):
            raise ValueError(f'a range has "min", "max" and "missing", but no {_shown(key)}')
    if "min" not in form or "max" not in form:
        raise ValueError('a range needs both "min" and "max"')
    if not isinstance(missing := _plain(form.get("missing", False)), bool):
        raise ValueError(f'"missing" must be true or false, not {_shown(missing)}')
    ends = [_end(_plain(form[key])) for key in ("min", "max")]
    kind = _common(set(map(_kind_of, ends)))
    if kind in _UNITS:
        low, high = np.array(ends, _UNITS[kind]).astype(np.int64).astype(float)
    else:
        low, high = (_number(end, kind) for end in ends)
    if low > high:
        raise ValueError(f"the min, {ends[0]}, is above the max, {ends[1]}")
    stop = math.nextafter(high, math.inf) if kind == "real" else high + 1
    return Attribute(name, kind, missing, edges=np.array([low, stop]))


def _end(given: Any) -> Any:
    end = given
    if isinstance(given, str) and re.match(r"\d{4}-\d\d-\d\d", given):
        try:
            end = (date if len(given) == 10 else datetime).fromisoformat(given)
        except ValueError as error:
            raise ValueError(f"{given!r} is not a date: {error}") from None
    if isinstance(end, bool) or not isinstance(end, int | float | date):
        raise ValueError(
            f'the ends of a range are numbers, or dates such as "2024-01-31", not {_shown(given)}'
        )
    if isinstance(end, datetime) and end.time() != time(end.hour, end.minute, end.second):
        raise ValueError(f"the ends of a range are whole seconds, and {end} is not")
    return end


def _number(value: float, kind: str) -> float:
    if not abs(value) <= _LARGEST[kind]:
        remedy = "; write it with a point for a range of reals" if kind == "int" else ""
        raise ValueError(f"{_shown(value)} is not within ±{_LARGEST[kind]:.0e}{remedy}")
    return float(value)


def _kind_of(value: Any) -> Kind:
    if isinstance(value, datetime) and value.tzinfo is not None:
        raise ValueError(f"{value} has a time zone: give the time on the table's clock")
    kinds: dict[type, Kind] = {bool: "bool", int: "int", float: "real", str: "str"}
    kinds |= {datetime: "datetime", date: "date"}
    for python_type, kind in kinds.items():
        if isinstance(value, python_type):
            return kind
    raise ValueError(f"{_shown(value)} is not a number, text, a date, true or false")


def _common(kinds: set[Kind]) -> Kind:
    if kinds == {"int", "real"}:
        return "real"
    if kinds == {"date", "datetime"}:
        return "datetime"
    if len(kinds) > 1:
        raise ValueError(f"the values must have one type, but are {' and '.join(sorted(kinds))}")
    return kinds.pop()


def _plain(value: Any) -> Any:
    """The scalars and arrays of NumPy and pandas as Python's."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray | np.generic):
        finer = value.dtype == np.dtype("datetime64[ns]")
        return (value.astype("datetime64[us]") if finer else value).tolist()
    return value


def _is_null(value: Any) -> bool:
    """None, or what pandas has in its place."""
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or is_a(value, "pandas.api.typing", "NAType", "NaTType")


def _shown(value: Any) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:59]}…"
