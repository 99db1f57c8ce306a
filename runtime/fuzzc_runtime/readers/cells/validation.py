"""A checked run of one column, and the ways in which a value can fail its check."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fuzzc_runtime.core.data import schema
from fuzzc_runtime.core.data.array_types import Array, Shape
from fuzzc_runtime.core.data.columns import Reading
from fuzzc_runtime.core.data.text import Text

DTYPES = {"real id": np.float64} | {sort.value: dtype for sort, dtype in schema.DTYPES.items()}
INT_LIMIT = 1 << 63

NOT_WHOLE = "is not a whole number; round it, or declare the column `real`"
TOO_LARGE = "does not fit a 64-bit `int`; declare the column `real`, or `str` if it is an id"
NOT_AN_ID = "would be rounded, and two ids could become one; declare the column `int` or `str`"
NOT_BOOL = "is not a `bool`; use true and false, or 1 and 0"
NOT_UTF8 = "is not UTF-8 text; decode it first"


class ValidationError(Exception):
    """Data that does not fit its type. Those who know the table and column add their names.

    `index` is the position of the offending cell in the run that was being read.
    """

    def __init__(self, problem: str, index: int = 0) -> None:
        super().__init__(problem)
        self.index = index


def bad_value(value: object, problem: str, index: int = 0) -> ValidationError:
    """Describe one value, shortened if it is long."""
    if isinstance(value, np.number | np.str_ | np.bytes_):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 1000:
        return ValidationError(f"an integer of {value.bit_length()} bits {problem}", index)
    return ValidationError(f"{reprlib.repr(value)} {problem}", index)


def cannot_be(kind: Reading) -> str:
    """The problem with a value or a dtype of the wrong sort altogether."""
    declared = kind.removesuffix(" id")
    return f"cannot be read as `{declared}`; convert the column, or change its declared type"


class Cells(NamedTuple):
    """Values as in a `Batch`. `present` is None when all are, and `borrowed` marks a view."""

    values: Array | Text
    present: Array | None = None
    borrowed: bool = False

    def map(self, move: Callable[[Array], Array]) -> Cells:
        """Slice, reorder or reshape the values and their mask alike."""
        values = self.values
        values = values.rearranged(move) if isinstance(values, Text) else move(values)
        return Cells(values, None if self.present is None else move(self.present), self.borrowed)

    @property
    def numbers(self) -> Array:
        """The values, which are not text."""
        assert not isinstance(self.values, Text)
        return self.values

    def mask(self) -> Array:
        """Where a value is present, spelled out."""
        return np.ones(self.values.shape, bool) if self.present is None else self.present

    def weight(self) -> int:
        """Roughly the bytes that the values take."""
        return self.values.nbytes


Reader = Callable[[int, int], Cells]
"""Checks and converts the rows from a start up to a stop. An error counts from that start."""


def all_missing(kind: Reading, shape: Shape) -> Cells:
    """Cells without a value."""
    present = np.zeros(shape, bool)
    if kind == "str":
        return Cells(Text.blank(shape), present)
    return Cells(np.zeros(shape, DTYPES[kind]), present)


def in_vectors(read_flat: Callable[[], Cells], shape: Shape, count: int) -> Cells:
    """Read `count` rows of vectors that lie end to end, and put the rows on the last axis."""
    if not shape:
        return read_flat()
    try:
        flat = read_flat()
    except ValidationError as error:
        error.index //= math.prod(shape)
        raise

    def regroup(array: Array) -> Array:
        rows_first = np.moveaxis(array, -1, 0).reshape(count, *shape, *array.shape[:-1])
        return np.moveaxis(rows_first, 0, -1)

    return flat.map(regroup)


def join(parts: Sequence[Cells]) -> Cells:
    """Put runs of rows end to end."""
    if len(parts) == 1:
        return parts[0]
    present = None
    if any(part.present is not None for part in parts):
        present = np.concatenate([part.mask() for part in parts], axis=-1)
    texts = [part.values for part in parts if isinstance(part.values, Text)]
    if texts:
        return Cells(Text.combined(texts, lambda codes: np.concatenate(codes, axis=-1)), present)
    return Cells(np.concatenate([part.numbers for part in parts], axis=-1), present)


def spread(readers: Sequence[Reader], shape: Shape) -> Reader:
    """Read a vector whose entries are columns of their own."""

    def read(start: int, stop: int) -> Cells:
        entries = join([reader(start, stop) for reader in readers])
        return entries.map(lambda array: array.reshape(*shape, stop - start))

    return read
