"""Between Arrow and NumPy by way of their buffers, since Arrow's own conversions import pandas."""

from typing import Any

import numpy as np
import pyarrow as pa

from fuzzc_runtime.core.data.array_types import Array


def from_numpy(numbers: Array) -> Any:
    """A flat array of integers or floats."""
    datatype, data = pa.from_numpy_dtype(numbers.dtype), np.ascontiguousarray(numbers)
    return pa.Array.from_buffers(datatype, len(data), [None, pa.py_buffer(data)])


def with_values(array: Any, values: Array, datatype: Any) -> Any:
    """`values` as an array of `datatype`, which is null where `array` is."""
    present = validity(array)
    bits = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(datatype, len(array), [bits, pa.py_buffer(values)])


def to_numpy(array: Any) -> Array:
    """The data of a numeric or boolean array, arbitrary where it is null.

    Arrow's own conversion turns integers with nulls into floats.
    """
    if pa.types.is_boolean(array.type):
        return _bits(array.buffers()[1], array.offset, len(array))
    code = "f" if pa.types.is_floating(array.type) else str(array.type)[0]
    dtype = np.dtype(f"{code}{array.type.bit_width // 8}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def validity(array: Any) -> Array | None:
    """Where an array is not null, or None if that is everywhere."""
    return _bits(array.buffers()[0], array.offset, len(array)) if array.null_count else None


def layout(strings: Any) -> tuple[Array, Array]:
    """The bytes of an array of strings, and the offsets at which each starts and ends."""
    _, ends, data = strings.buffers()
    if not len(strings):
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    size = 8 if strings.type in (pa.large_string(), pa.large_binary()) else 4
    offsets = np.frombuffer(ends, f"i{size}", len(strings) + 1, size * strings.offset)
    octets = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    return octets, offsets - offsets[0] if offsets[0] else offsets


def _bits(buffer: Any, offset: int, count: int) -> Array:
    packed = np.frombuffer(buffer, np.uint8)[offset // 8 : (offset + count + 7) // 8]
    return np.unpackbits(packed, bitorder="little")[offset % 8 :][:count].view(bool)
