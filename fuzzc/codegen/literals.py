"""Static things as Python text: numbers, keys and the shapes of parameters and results."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from datetime import date, datetime
from fractions import Fraction
from typing import Any

from fuzzc.codegen.names import Names
from fuzzc.codegen.source import Code, atom, call, dict_of, list_of
from fuzzc.ir import shapes
from fuzzc.ir.key_values import Cross
from fuzzc.ir.nodes import Number, Scalar
from fuzzc.ir.shapes import Keys, PeopleTable, RecordShape, Shape, Sort, TableShape

KEYS_PREFIX = "KEYS"
"""How the names of a module's constants start, and so how no local variable's may."""

_LISTED_KEYS = 64
"""More keys than this are written as one JSON string, which formats and imports far faster."""


class Literals:
    """A module's top-level names: its two imports, and a constant for each set of keys."""

    def __init__(self, public_names: Iterable[str]) -> None:
        self.names = Names([*public_names, "_"])
        self.np = self.names.fresh("np")
        self.rt = self.names.fresh("rt")
        self.constants: list[tuple[str, str]] = []
        self._keys: dict[Keys, str] = {}

    def exact(self, number: Number | None) -> Code:
        if number is None:
            return atom("None")
        if number.denominator == 1:
            return atom(_whole(number.numerator))
        decimal = repr(_nearest_float(number))
        if "inf" not in decimal and Fraction(decimal) == number:
            return call(f"{self.rt}.Fraction", repr(decimal))
        return call(f"{self.rt}.Fraction", _whole(number.numerator), _whole(number.denominator))

    def machine(self, value: Scalar) -> Code:
        if isinstance(value, date):
            kind = "datetime" if isinstance(value, datetime) else "date"
            return call(f"{self.rt}.{kind}", repr(str(value)))
        if not isinstance(value, Fraction | float):
            return atom(repr(value))
        return atom(repr(_nearest_float(value)).replace("inf", f"{self.np}.inf"))

    def keys(self, keys: Keys) -> str:
        if keys not in self._keys:
            definition = self._definition(keys).text
            self._keys[keys] = self.names.fresh(KEYS_PREFIX)
            self.constants.append((self._keys[keys], definition))
        return self._keys[keys]

    def _definition(self, keys: Keys) -> Code:
        if not isinstance(keys.sort, Sort):
            parts = {str(at): self.keys(part) for at, part in keys.parts.items()}
            named = isinstance(keys.sort, RecordShape)
            kind = "Cross" if isinstance(keys.values, Cross) else "Zip"
            listing = dict_of(parts.items()) if named else list_of(parts.values())
            return call(f"{self.rt}.{kind}", listing)
        if isinstance(keys.values, range):
            return call(f"{self.rt}.Keys", keys.values, real=keys.sort is Sort.REAL or None)
        calendar = repr(keys.sort.value) if isinstance(keys.values[0], date) else None
        listed: list[Any] = list(keys.values)
        listed = list(map(_nearest_float, listed)) if keys.sort is Sort.REAL else listed
        listed = list(map(str, listed)) if calendar else listed
        if len(listed) > _LISTED_KEYS:
            return call(f"{self.rt}.Keys.from_json", repr(json.dumps(listed)), calendar=calendar)
        return call(f"{self.rt}.Keys", list_of(map(self.machine, listed)), calendar=calendar)

    def shape(self, shape: Shape) -> Code:
        rt = self.rt
        match shape:
            case Sort():
                return atom(f"{rt}.{shape.name}")
            case shapes.TupleShape(parts):
                return call(f"{rt}.Tuple", list_of(map(self.shape, parts)))
            case RecordShape(fields):
                return call(f"{rt}.Record", dict_of((k, self.shape(part)) for k, part in fields))
            case shapes.SumShape(left, right):
                return call(f"{rt}.Sum", self.shape(left), self.shape(right))
            case shapes.VectorShape(keys, item, by):
                return call(f"{rt}.Vector", self.keys(keys), self.shape(item), by=by and repr(by))
            case TableShape(RecordShape(fields), tables=tables) if tables:
                own = zip(tables, (table for _, table in fields), strict=True)
                return call(f"{rt}.People", dict_of((x.name, self._table(x, t)) for x, t in own))
            case TableShape(row, person):
                return call(f"{rt}.Table", self.shape(row), person=person and repr(person))
            case shapes.DiscoveredShape(key, item, by):
                both = self.shape(key), self.shape(item)
                return call(f"{rt}.Discovered", *both, by=by and repr(by))
        raise AssertionError(f"an export cannot take or give {shape}")

    def _table(self, declared: PeopleTable, table: Shape) -> Code:
        assert isinstance(table, TableShape)
        if declared.owner is None:
            return self.shape(TableShape(table.row, declared.column))
        column, owner, key = map(repr, (declared.column, *declared.owner))
        return call(f"{self.rt}.Owned", self.shape(table.row), column=column, table=owner, key=key)


def _whole(number: int) -> str:
    """Python refuses to read or write decimal literals of thousands of digits."""
    return hex(number) if number.bit_length() > 2000 else str(number)


def _nearest_float(number: Number | float) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
