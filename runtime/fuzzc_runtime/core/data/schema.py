"""The shapes of an export's parameters and result, as a generated module states them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from fuzzc_runtime.core.data.static_keys import KeySet


class Sort(Enum):
    """A scalar. `NEVER` is the side of a sum that no value takes."""

    REAL = "real"
    INT = "int"
    BOOL = "bool"
    STR = "str"
    DATE = "date"
    DATETIME = "datetime"
    UNIT = "unit"
    NEVER = "never"


DTYPES: Mapping[Sort, Any] = {
    Sort.REAL: np.float64,
    Sort.INT: np.int64,
    Sort.BOOL: np.bool_,
    Sort.STR: object,
    Sort.DATE: np.int64,
    Sort.DATETIME: np.int64,
}
"""Strings are objects, so that an array's width tells nothing of strings that are not in it."""

ZEROS: Mapping[Sort, Any] = {
    Sort.REAL: 0.0,
    Sort.INT: 0,
    Sort.BOOL: False,
    Sort.STR: "",
    Sort.DATE: 0,
    Sort.DATETIME: 0,
}


@dataclass(frozen=True)
class Tuple:
    parts: Sequence[Schema]


@dataclass(frozen=True)
class Record:
    fields: Mapping[str, Schema]


@dataclass(frozen=True)
class Sum:
    left: Schema
    right: Schema

    @property
    def optional(self) -> bool:
        """Whether None can stand for the right side without being taken for a left value."""
        ambiguous = self.left is Sort.UNIT or (isinstance(self.left, Sum) and self.left.optional)
        return self.right is Sort.UNIT and not ambiguous


KeyNames = str | tuple["KeyNames", ...] | None
"""The field that a key was read from, if any, or for a tuple that of each part."""


@dataclass(frozen=True)
class Vector:
    keys: KeySet
    item: Schema
    by: KeyNames = None


@dataclass(frozen=True)
class Table:
    """Rows, which belong to the people that the field `person` names, if there is one."""

    row: Schema
    person: str | None = None


@dataclass(frozen=True)
class Owned:
    """Rows that belong to whoever owns the row of `table` whose `key` equals their `column`."""

    row: Schema
    column: str
    table: str
    key: str


@dataclass(frozen=True)
class People:
    tables: Mapping[str, Table | Owned]


@dataclass(frozen=True)
class Discovered:
    key: Sort | Tuple | Record
    item: Schema
    by: KeyNames = None


Schema = Sort | Tuple | Record | Sum | Vector | Table | People | Discovered


def parts_of(schema: Tuple | Record) -> Iterator[tuple[Any, Schema]]:
    """Each part, with its position or its name."""
    return iter(schema.fields.items()) if isinstance(schema, Record) else enumerate(schema.parts)
