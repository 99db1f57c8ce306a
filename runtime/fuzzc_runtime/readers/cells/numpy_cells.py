"""Reading NumPy arrays, without a copy when they already have the dtype that kernels use."""

from __future__ import annotations

import numpy as np

from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.readers.cells.calendar_cells import A_COUNT, read_timestamps
from fuzzc_runtime.readers.cells.layout import Steps, TupleIndex, dotted
from fuzzc_runtime.readers.cells.python_cells import read_objects, sequence_reader
from fuzzc_runtime.readers.cells.validation import (
    DTYPES,
    INT_LIMIT,
    NOT_AN_ID,
    NOT_BOOL,
    NOT_WHOLE,
    TOO_LARGE,
    Cells,
    Reader,
    ValidationError,
    all_missing,
    bad_value,
    cannot_be,
    in_vectors,
)

# Below this many strings, encoding them in Python is quicker than hashing them in Arrow.
_FEW_STRINGS = 4096


def array_reader(array: Array, steps: Steps, kind: Reading, shape: Shape) -> Reader:
    """Read an array whose first axis is the rows."""
    if array.dtype.kind == "O" or not len(array):
        return sequence_reader(array, steps, kind, shape)
    while steps:
        step = steps[0]
        if not isinstance(step, TupleIndex) or array.shape[1:2] != (step.arity,):
            raise ValidationError(f"an array of shape {array.shape} has no part {dotted(steps)!r}")
        array, steps = array[:, step.at], steps[1:]
    if array.shape[1:] != shape:
        wanted = (len(array), *shape)
        raise ValidationError(
            f"the array has shape {array.shape}; reshape it to {wanted}, rows first"
        )
    text = kind == "str" and (array.dtype.kind in "UST" or array.dtype == "datetime64[D]")
    if not (text or array.dtype.kind in ("MUTf" if kind in CALENDAR_DTYPES else "biuf")):
        counts = kind in CALENDAR_DTYPES and array.dtype.kind in "iu"
        raise ValidationError(f"dtype {array.dtype} {cannot_be(kind)}" + f"; {A_COUNT}" * counts)
    if not shape:
        return lambda start, stop: read_array(array[start:stop], kind)

    def read(start: int, stop: int) -> Cells:
        run = array[start:stop]
        if run.dtype == np.float64 and kind == "real" and type(run) is np.ndarray:
            cells = _numbers(run, kind, None)  # Flattening would copy a column-major array.
            return cells.map(lambda part: np.moveaxis(part, 0, -1))
        cells = in_vectors(lambda: read_array(run.reshape(-1), kind), shape, len(run))
        return cells._replace(borrowed=cells.borrowed and run.flags.c_contiguous)

    return read


def read_array(array: Array, kind: Reading, present: Array | None = None) -> Cells:
    """Check a flat array. Whatever it holds where `present` is False is ignored."""
    if type(array) is not np.ndarray:
        if np.ma.is_masked(array):
            present = ~np.ma.getmaskarray(array)
        array = np.asarray(array)
    if kind == "str":
        return _strings(array, present)
    if kind in CALENDAR_DTYPES and array.dtype.kind == "M":
        return read_timestamps(array, kind, present)
    if kind in CALENDAR_DTYPES:  # Text, or the NaNs that stand for a column of missing dates.
        return read_objects(_objects(array, present), kind)
    return _numbers(array, kind, present)


def _numbers(array: Array, kind: Reading, present: Array | None) -> Cells:
    given = array
    # A minimum is NaN if any value is, and finding it takes one pass and no temporary.
    if array.dtype.kind == "f" and array.size and np.isnan(array.min()):
        known = ~np.isnan(array)
        present = known if present is None else present & known
    if present is not None:
        array = np.where(present, array, array.dtype.type(0))
    if kind == "bool" and array.dtype.kind != "b":
        _refuse(array, (array != 0) & (array != 1), NOT_BOOL)
    elif kind == "int" and array.dtype.kind == "f":
        limit = np.float64(INT_LIMIT)
        _refuse(array, (array >= limit) | (array < -limit), TOO_LARGE)
        _refuse(array, array != np.trunc(array), NOT_WHOLE)
    elif kind == "int" and array.dtype.kind == "u" and array.itemsize == 8:
        _refuse(array, array >= INT_LIMIT, TOO_LARGE)
    elif kind == "real id" and array.itemsize >= 8 and array.dtype != np.float64:
        with np.errstate(all="ignore"):
            rounded = array.astype(np.float64)
            past = array.dtype.kind != "f" and rounded >= float(np.iinfo(array.dtype).max)
            _refuse(array, (rounded.astype(array.dtype) != array) | past, NOT_AN_ID)
    if array.dtype != DTYPES[kind]:
        with np.errstate(all="ignore"):  # A long double may overflow to a valid infinity.
            array = array.astype(DTYPES[kind])
    return Cells(array, present, array is given)


def _refuse(array: Array, wrong: Array, problem: str) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        raise bad_value(array[index], problem, index)


def _strings(array: Array, present: Array | None) -> Cells:
    if present is not None:
        if not present.any():
            return all_missing("str", array.shape)
        return read_objects(_objects(array, present), "str")
    if array.dtype.kind in "USiu" and array.itemsize and len(array) > _FEW_STRINGS:
        codes, distinct = _factorize(array)
        try:
            dictionary = read_objects(distinct.tolist(), "str").values
        except ValidationError as error:
            error.index = int((codes == error.index).argmax())
            raise
        assert isinstance(dictionary, Text)
        return Cells(Text(codes, dictionary.decoded()))
    return read_objects(array.tolist(), "str")


def _objects(array: Array, present: Array | None) -> list[object]:
    if present is not None:
        array = np.where(present, array.astype(object), np.array(None))
    return list(array.tolist())


def _factorize(array: Array) -> tuple[Array, Array]:
    """Codes and distinct values, found by hashing each element's bytes where they lie."""
    import pyarrow as pa

    data = pa.py_buffer(np.ascontiguousarray(array).view(np.uint8))
    raw = pa.Array.from_buffers(pa.binary(array.itemsize), len(array), [None, data])
    encoded = raw.dictionary_encode()
    codes = np.frombuffer(encoded.indices.buffers()[1], np.int32, len(array))
    distinct = encoded.dictionary
    return codes, np.frombuffer(distinct.buffers()[1], array.dtype, len(distinct))
