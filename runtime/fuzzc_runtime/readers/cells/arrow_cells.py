"""Reading Arrow arrays, which also carry Polars, Parquet and pandas' extension columns."""

from __future__ import annotations

import binascii
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.arrow_buffers import from_numpy, to_numpy, validity
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.data.text.strings import Strings, from_bytes
from fuzzc_runtime.core.data.time_zones import Zone, zone_named
from fuzzc_runtime.readers.cells.calendar_cells import A_COUNT, read_timestamps, read_written
from fuzzc_runtime.readers.cells.categories import Categories
from fuzzc_runtime.readers.cells.layout import Steps, TupleIndex, match
from fuzzc_runtime.readers.cells.numpy_cells import read_array
from fuzzc_runtime.readers.cells.python_cells import read_objects, sequence_reader
from fuzzc_runtime.readers.cells.validation import (
    Cells,
    Reader,
    ValidationError,
    all_missing,
    cannot_be,
    in_vectors,
    join,
)

_Convert = Callable[[Any], Cells]
ReadDates = Callable[[Any, Reading], Cells] | None
"""What reads an array of strings or numbers as dates, in a file whose options give their format."""
_STRINGS = (pa.string(), pa.large_string(), pa.string_view())
_BYTES = (pa.binary(), pa.large_binary(), pa.binary_view())
_SAMPLE = 1024
# The extension types whose storage is what they mean. A period, say, is stored as a bare count.
_AS_STORED = ("arrow.fixed_shape_tensor", "arrow.json", "pandas.interval")


def arrow_reader(
    column: Any, steps: Steps, kind: Reading, shape: Shape, dates: ReadDates = None
) -> Reader:
    """Read an array or a chunked array."""
    if not len(column):
        return sequence_reader([], steps, kind, shape)
    if isinstance(column, pa.Array):
        column = pa.chunked_array([column])
    convert = converter(column.type, steps, kind, shape, dates)
    # Joining dictionaries can overflow their indices, so those chunks are converted one by one.
    joinable = not (pa.types.is_nested(column.type) or pa.types.is_dictionary(column.type))

    def read(start: int, stop: int) -> Cells:
        chunks = [chunk for chunk in column.slice(start, stop - start).chunks if len(chunk)]
        if len(chunks) > 1 and joinable:
            return convert(pa.concat_arrays(chunks))._replace(borrowed=False)
        parts: list[Cells] = []
        try:
            for chunk in chunks:
                parts.append(convert(chunk))
        except ValidationError as error:
            error.index += sum(map(len, chunks[: len(parts)]))
            raise
        return join(parts)

    return read


def converter(
    datatype: Any, steps: Steps, kind: Reading, shape: Shape, dates: ReadDates = None
) -> _Convert:
    """Plan the reading of arrays of one type, or refuse the type."""
    if isinstance(datatype, pa.BaseExtensionType):
        return _extension_converter(datatype, steps, kind, shape, dates)
    if pa.types.is_null(datatype):
        return lambda array: all_missing(kind, (*shape, len(array)))
    if pa.types.is_struct(datatype) and steps:
        found = match([field.name for field in datatype], steps, ())
        field = converter(type_of(datatype[found.indices[0]]), found.rest, kind, shape, dates)
        return lambda array: field(array.flatten()[found.indices[0]])
    if is_list(datatype) and (shape or (steps and isinstance(steps[0], TupleIndex))):
        return _list_converter(datatype, steps, kind, shape, dates)
    if steps or shape:
        wanted = "vector" if not steps else "record or tuple"
        raise ValidationError(
            f"type {datatype} is not a {wanted}; convert it, or correct the row type"
        )
    if pa.types.is_dictionary(datatype):
        return _Dictionaries(converter(datatype.value_type, (), kind, (), dates), kind)
    if kind in CALENDAR_DTYPES:
        return _calendar_converter(datatype, kind, dates)
    return _scalar_converter(datatype, kind)


def type_of(field: Any) -> Any:
    """A field's type. An extension that no loaded library knows shows only in its metadata."""
    name = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    if name and name not in _AS_STORED and not isinstance(field.type, pa.BaseExtensionType):
        raise _unread_extension(name)
    return field.type


def _unread_extension(name: str) -> ValidationError:
    return ValidationError(
        f"the extension type {name} is not read, as what it stores is not what it means; "
        "convert the column to strings, dates or numbers"
    )


def _extension_converter(
    datatype: Any, steps: Steps, kind: Reading, shape: Shape, dates: ReadDates
) -> _Convert:
    name = datatype.extension_name
    if name == "arrow.uuid" and kind == "str" and not (steps or shape):
        return lambda array: read_strings(_uuids(array.storage))
    if name == "arrow.bool8":
        truths = converter(pa.bool_(), steps, kind, shape)
        return lambda array: truths(array.storage.cast(pa.bool_()))
    if name == "arrow.uuid":
        raise ValidationError(f"a UUID {cannot_be(kind)}")
    order = getattr(datatype, "permutation", None) or []
    if name not in _AS_STORED or order != sorted(order):
        raise _unread_extension(name)
    stored = converter(datatype.storage_type, steps, kind, shape, dates)
    return lambda array: stored(array.storage)


def _uuids(array: Any) -> Any:
    """Arrow's strings for 16 bytes each, spelled as Python's `uuid` does."""
    count = len(array)
    octets = np.frombuffer(array.buffers()[1] or b"", np.uint8, 16 * count, 16 * array.offset)
    digits = np.frombuffer(binascii.hexlify(octets.data), np.uint8).reshape(count, 32)
    spelled = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    strings = from_bytes(spelled.ravel(), np.arange(count + 1) * 36)
    return pc.if_else(array.is_valid(), strings, None) if array.null_count else strings


def _calendar_converter(datatype: Any, kind: Reading, dates: ReadDates) -> _Convert:
    types = pa.types
    counts = types.is_integer(datatype) or types.is_decimal(datatype)
    if dates and (counts or types.is_floating(datatype) or datatype in _STRINGS):
        return lambda array: dates(array, kind)
    if datatype in _STRINGS:
        return lambda array: read_written(read_strings(array), kind)
    if types.is_floating(datatype):  # NaNs stand for a column of missing dates.
        return lambda array: read_objects(array.to_pylist(), kind)
    if not (types.is_date(datatype) or types.is_timestamp(datatype)):
        raise ValidationError(f"type {datatype} {cannot_be(kind)}" + f"; {A_COUNT}" * counts)
    zone = zone_of(datatype)

    def convert(array: Any) -> Cells:
        cells = read_timestamps(as_datetime64(array), kind, validity(array), zone)
        return cells._replace(borrowed=cells.borrowed and datatype != pa.date32())

    return convert


def as_datetime64(array: Any) -> Array:
    """Dates or timestamps as they are stored, and arbitrary where they are null."""
    if array.type == pa.date32():
        return to_numpy(array.view(pa.int32())).astype(np.int64).view("M8[D]")
    return to_numpy(array.view(pa.int64())).view(f"M8[{getattr(array.type, 'unit', 'ms')}]")


def zone_of(datatype: Any) -> Zone:
    """That of a type of dates or timestamps. Without one, they are read as UTC is."""
    if (zone := zone_named(getattr(datatype, "tz", None) or "UTC")) is None:
        raise ValidationError(
            f"the time zone {datatype.tz!r} is not known here; give the column one such as "
            "'America/New_York' or '+01:00', or install the tzdata package if the name is right"
        )
    return zone


def _scalar_converter(datatype: Any, kind: Reading) -> _Convert:
    types = pa.types
    if kind == "str" and datatype in _STRINGS:
        return read_strings
    if kind == "str" and (types.is_integer(datatype) or types.is_date(datatype)):
        return lambda array: read_strings(array.cast(pa.string()))
    if types.is_integer(datatype) or types.is_floating(datatype) or types.is_boolean(datatype):
        return lambda array: _read_numbers(array, kind)
    if types.is_decimal(datatype) and kind == "real":
        return lambda array: _read_decimals(array, kind)
    if types.is_decimal(datatype) and kind == "str" and datatype.scale == 0:
        return lambda array: read_strings(array.cast(pa.string()))
    binary = datatype in _BYTES or types.is_fixed_size_binary(datatype)
    if types.is_decimal(datatype) or (binary and kind == "str"):
        return lambda array: read_objects(array.to_pylist(), kind)
    raise ValidationError(f"type {datatype} {cannot_be(kind)}")


def is_list(datatype: Any) -> bool:
    types = pa.types
    tests = (types.is_list, types.is_large_list, types.is_fixed_size_list, types.is_list_view)
    return any(test(datatype) for test in tests)


def _list_converter(
    datatype: Any, steps: Steps, kind: Reading, shape: Shape, dates: ReadDates
) -> _Convert:
    inner = type_of(datatype.value_field)
    if shape:
        entry = converter(inner, steps, kind, shape[1:], dates)

        def convert(array: Any) -> Cells:
            entries = _entries(array, shape[0], "vector")
            cells = in_vectors(lambda: entry(entries), shape[:1], len(array))
            return cells._replace(borrowed=cells.borrowed and not array.null_count)

        return convert
    if kind not in CALENDAR_DTYPES:
        return lambda array: sequence_reader(array.to_pylist(), steps, kind, shape)(0, len(array))
    # As Python's objects, timestamps would lose the zones that Arrow does not know.
    step, part = steps[0], converter(inner, steps[1:], kind, (), dates)
    assert isinstance(step, TupleIndex)

    def chosen(array: Any) -> Cells:
        places = from_numpy(np.arange(len(array)) * step.arity + step.at)
        return part(_entries(array, step.arity, "tuple").take(places))._replace(borrowed=False)

    return chosen


def _entries(array: Any, length: int, what: str) -> Any:
    """Lists of one length laid end to end, with that many nulls for each that is null."""
    lengths, present = to_numpy(pc.list_value_length(array)), validity(array)
    wrong = lengths != length if present is None else (lengths != length) & present
    if wrong.any():
        index = int(wrong.argmax())
        problem = f"the {what} has {lengths[index]} entries, not {length}"
        raise ValidationError(f"{problem}; correct it, or the row type", index)
    if present is None:
        return array.flatten()
    taken = np.repeat(present, length)
    return array.flatten().take(pa.array(np.cumsum(taken) - 1, mask=~taken))


def _read_numbers(array: Any, kind: Reading) -> Cells:
    cells = read_array(to_numpy(array), kind, validity(array))
    return cells._replace(borrowed=False) if pa.types.is_boolean(array.type) else cells


def _read_decimals(array: Any, kind: Reading) -> Cells:
    """Correctly rounded, as Arrow's parser does it and its direct cast does not.

    So is the quotient of two floats that are exact, as whole numbers below 2⁵³ and 10²² are.
    """
    datatype = array.type
    if datatype.bit_width == 128 and 0 <= datatype.scale <= 22 and len(array):
        words = np.frombuffer(array.buffers()[1], np.int64, 2 * len(array), 16 * array.offset)
        if (quotients := _quotients(words.reshape(-1, 2), 10**datatype.scale)) is not None:
            return read_array(quotients, kind, validity(array))._replace(borrowed=False)
    return _read_numbers(array.cast(pa.string()).cast(pa.float64()), kind)._replace(borrowed=False)


def _quotients(words: Array, divisor: int) -> Array | None:
    """Whole numbers of a low and a high word over the divisor, or None if any is 2⁵³ or more."""
    low, high, least = words[:, 0], words[:, 1], words.min()
    if least <= -(2**53) or words.max() >= 2**53:
        return None
    if np.bitwise_or.reduce(high) if least >= 0 else (high != low >> 63).any():
        return None
    quotients = low.astype(np.float64)
    quotients /= float(divisor)
    return quotients


def read_strings(array: Any) -> Cells:
    """Check an array of strings. They are encoded, unless a sample says that few are repeated."""
    if array.type == pa.string_view():
        array = array.cast(pa.large_string())
    present = validity(array)
    if len(array) > _SAMPLE and len(array[:_SAMPLE].unique()) > 0.9 * _SAMPLE:
        codes = np.arange(len(array)) if present is None else np.cumsum(present) - 1
        strings, distinct = array if present is None else array.drop_null(), False
    else:
        encoded = array.dictionary_encode()
        codes, strings, distinct = to_numpy(encoded.indices), encoded.dictionary, True
    try:
        strings.validate(full=True)
    except pa.ArrowInvalid:
        return read_objects(array.cast(pa.large_binary()).to_pylist(), "str")
    text = Text(codes, Strings.composing(strings, distinct))
    return Cells(text) if present is None else Cells(text.blanked(present), present)


class _Dictionaries:
    """Converts dictionary arrays, and remembers the last dictionary, as chunks often share one."""

    def __init__(self, plain: _Convert, kind: Reading) -> None:
        self._plain = plain
        self._kind = kind
        self._lock = threading.Lock()
        self._last: tuple[Any, Categories] | None = None

    def __call__(self, array: Any) -> Cells:
        categories = self._categories(array.dictionary)
        cells = categories.read(to_numpy(array.indices), validity(array.indices))
        return cells or self._plain(array.dictionary_decode())._replace(borrowed=False)

    def _categories(self, dictionary: Any) -> Categories:
        with self._lock:
            if self._last is None or not _same(self._last[0], dictionary):
                self._last = dictionary, Categories(lambda: self._plain(dictionary), self._kind)
            return self._last[1]


def _same(first: Any, second: Any) -> bool:
    def identity(array: Any) -> tuple[object, ...]:
        return array.offset, len(array), [part and part.address for part in array.buffers()]

    return identity(first) == identity(second) or (first.type in _STRINGS and first.equals(second))
