"""Checking an argument that is a scalar, or an array of them."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, cast

import numpy as np

from fuzzc_runtime.core.data.array_types import Array
from fuzzc_runtime.core.data.columns import Kind
from fuzzc_runtime.core.data.dates import CALENDAR_DTYPES
from fuzzc_runtime.core.data.schema import DTYPES, ZEROS, Sort
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.entrywise import INT_MAX, INT_MIN
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.errors import InputError
from fuzzc_runtime.readers.cells import python_cells
from fuzzc_runtime.readers.cells.numpy_cells import array_reader
from fuzzc_runtime.readers.cells.validation import ValidationError

_WANTED = {
    Sort.REAL: "a number",
    Sort.INT: "a whole number that fits in 64 bits",
    Sort.BOOL: "true or false",
    Sort.STR: "a string",
    Sort.DATE: "a day in the years 1 to 9999, such as 2024-01-31",
    Sort.DATETIME: "a time in the years 1 to 9999, such as 2024-01-31T09:30",
}
_LARGEST_EXPONENT = 1000


def read_scalars(value: Any, sort: Sort, name: str, private: bool) -> Array | Exact | Text:
    """A private number is taken exactly: rounding it could move two neighbours further apart."""
    array, missing = _unpacked(value, name)
    public_nan = sort is Sort.REAL and not private and array.dtype.kind == "f"
    if np.ma.is_masked(value) or (missing.any() and not public_nan):
        remedy = "give it a value" if private else f"give it a value, or declare it `{sort.value}?`"
        raise InputError(f"{name} has a missing value: {remedy}")
    return _converted(array, sort, name, private)


def read_optional(value: Any, sort: Sort, name: str) -> tuple[Array, Array | Exact | Text]:
    """Where a public value is there, and the values, with zeros where it is not."""
    array, missing = _unpacked(value, name)
    if sort.value in CALENDAR_DTYPES:
        numbers = np.zeros(array.shape, np.int64)
        numbers[~missing] = _timestamps(array[~missing], sort, name)
        return np.asarray(~missing), numbers
    if missing.any():
        array = np.where(missing, np.array(ZEROS[sort], object), array.astype(object))
    return np.asarray(~missing), _converted(array, sort, name, private=False)


def _unpacked(value: Any, name: str) -> tuple[Array, Array]:
    """An array that has lost nothing of `value`, and where it is None, NaN, null or masked."""
    try:
        array = np.asarray(value, object if isinstance(value, str) else None)
        if isinstance(value, list | tuple) and _may_have_changed(array):
            array = np.asarray(value, object)
    except (ValueError, TypeError):
        raise InputError(f"{name} is not a scalar or a rectangular array of scalars") from None
    if array.dtype.kind == "f":
        missing = np.isnan(array)
    elif array.dtype.kind == "M":
        missing = np.isnat(array)
    elif array.dtype.kind == "O":
        missing = np.array([*map(python_cells.is_missing, array.flat)], bool).reshape(array.shape)
    else:
        missing = np.zeros(array.shape, bool)
    return array, missing | np.ma.getmask(value) if np.ma.isMaskedArray(value) else missing


def _may_have_changed(array: Array) -> bool:
    """NumPy gives a list one type, turning numbers into strings and large integers into floats."""
    if array.dtype.kind == "f":
        return bool((np.abs(array) >= 2.0**53).any())
    return array.dtype.kind == "U"


def _converted(array: Array, sort: Sort, name: str, private: bool) -> Array | Exact | Text:
    if sort.value in CALENDAR_DTYPES:
        return _timestamps(array.reshape(-1), sort, name).reshape(array.shape)
    if sort is Sort.STR:
        words = array.reshape(-1).tolist()
        for word in words:
            if not isinstance(word, str):
                raise _invalid(name, word, sort)
        return Text.of(map(str, words)).rearranged(lambda codes: codes.reshape(array.shape))
    if array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        return _from_objects(array, sort, name, private)
    if sort is not Sort.REAL and array.dtype != DTYPES[sort]:
        with np.errstate(all="ignore"):
            whole = array.astype(DTYPES[sort])
            wrong = (whole != array) | (array >= 2**63 if array.dtype.kind in "uf" else False)
        if wrong.any():
            raise _invalid(name, array[wrong].flat[0], sort)
        array = whole
    if private and sort is not Sort.BOOL:
        return Exact.of(array)
    return array.astype(DTYPES[sort], copy=False)


def _timestamps(flat: Array, sort: Sort, name: str) -> Array:
    """Dates are read as the cells of a column are."""
    try:
        return array_reader(flat, (), cast(Kind, sort.value), ())(0, len(flat)).numbers
    except ValidationError as error:
        raise _invalid(name, flat[error.index], sort) from None


def _from_objects(array: Array, sort: Sort, name: str, private: bool) -> Array | Exact:
    numbers = [_number(value, sort, name) for value in array.flat]
    if private:
        exact = [Fraction(np.nan_to_num(x)) if isinstance(x, float) else x for x in numbers]
        denominator = math.lcm(*(number.denominator for number in exact))
        wholes = np.array([int(number * denominator) for number in exact], object)
        return Exact(wholes.reshape(array.shape), Fraction(1, denominator))
    machine = (python_cells.number(x, "real") if sort is Sort.REAL else int(x) for x in numbers)
    return np.array(list(machine), DTYPES[sort]).reshape(array.shape)


def _number(value: Any, sort: Sort, name: str) -> Fraction | float:
    """A fraction, or an infinite float."""
    number: Fraction | float
    if isinstance(value, np.bool_ | np.integer):
        number = Fraction(int(value))
    elif isinstance(value, Rational):
        number = Fraction(value)
    elif isinstance(value, Decimal) and abs(value.adjusted()) > _LARGEST_EXPONENT:
        raise _invalid(name, value, sort)
    elif isinstance(value, float | np.floating | Decimal):
        infinite = value in (math.inf, -math.inf)
        number = float(value) if infinite else Fraction(*value.as_integer_ratio())
    else:
        raise _invalid(name, value, sort)
    least, most = (0, 1) if sort is Sort.BOOL else (INT_MIN, INT_MAX)
    if sort is not Sort.REAL and not (least <= number <= most and number == int(number)):
        raise _invalid(name, value, sort)
    return number


def _invalid(name: str, value: object, sort: Sort) -> InputError:
    if isinstance(value, np.generic):
        value = str(value) if isinstance(value, np.datetime64) else value.item()
    wide = isinstance(value, int) and value.bit_length() > 128
    text = str if isinstance(value, Decimal) else repr
    shown = "a very large integer" if wide else text(value)[:60]
    return InputError(
        f"{name} is declared `{sort.value}`, but holds {shown}: give {_WANTED[sort]}, "
        "or change the declared type"
    )
