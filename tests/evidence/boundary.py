"""Between the interpreter's values and what a generated module takes and gives."""

import math
from fractions import Fraction

import numpy as np

from fuzzc.ir.shapes import (
    DiscoveredShape,
    DistShape,
    RecordShape,
    Sort,
    SumShape,
    TableShape,
    TupleShape,
    VectorShape,
)
from fuzzc_runtime.core.calls.call import Call
from fuzzc_runtime.core.calls.export import spec_of
from fuzzc_runtime.core.data.key_labels import one_by_one
from tests.evidence.reference.numbers import keys_of
from tests.evidence.reference.values import MISSING, Side, Table, Vector, as_key, to_float
from tests.evidence.scripts import ScriptedNoise

_DTYPES = {Sort.REAL: np.float64, Sort.INT: np.int64, Sort.BOOL: bool, Sort.STR: object}


def as_value(shape, given, private):
    """Plain Python data, in which a table is a list of rows, as the interpreter holds it."""
    match shape:
        case Sort.REAL | Sort.INT if private:
            return Fraction(given)
        case RecordShape(fields):
            return {name: as_value(field, given[name], private) for name, field in fields}
        case VectorShape(keys, item):
            entries = [as_value(item, entry, private) for entry in given]
            return Vector(zip(keys_of(keys), entries, strict=True))
        case SumShape(left):
            return MISSING if given is None else Side(True, as_value(left, given, private))
        case TableShape(tables=tables) if tables:
            return Table(list(_people(shape, given).items()), private)
        case TableShape(row, person):
            return Table([(person and x[person], as_value(row, x, False)) for x in given], private)
    return given


def _people(shape, given):
    """Each person's record of their own tables."""
    rows, owners, people = dict(shape.row.fields), {}, {}
    for declared in shape.tables:
        owners[declared.name] = []
        for x in given[declared.name]:
            who = x[declared.column]
            if declared.owner:
                table, key = declared.owner
                (who,) = (its for its, other in owners[table] if other[key] == who)
            owners[declared.name].append((who, x))
            own = people.setdefault(who, {name: Table([], False) for name in rows})
            own[declared.name].rows.append((None, as_value(rows[declared.name].row, x, False)))
    return people


def as_values(parameters, inputs):
    return [as_value(x.shape, inputs[x.name], x.guarantee is not None) for x in parameters]


def as_arrays(shape, items):
    """A list of plain data of one shape, as arrays with an entry for each."""
    match shape:
        case RecordShape(fields):
            return {name: as_arrays(field, [x[name] for x in items]) for name, field in fields}
        case VectorShape(keys, item):
            return as_arrays(item, items).reshape(len(items), len(keys))
        case SumShape():
            return np.array(items, object)
    return np.array(items, _DTYPES[shape])


def as_arguments(parameters, inputs):
    def argument(shape, given):
        if isinstance(shape, TableShape) and shape.tables:
            return {name: argument(table, given[name]) for name, table in shape.row.fields}
        return as_arrays(shape.row, given) if isinstance(shape, TableShape) else given

    return {x.name: argument(x.shape, inputs[x.name]) for x in parameters}


def call(function, arguments, script, size=None):
    """An export's result when a script stands for the noise."""
    return Call(spec_of(function), arguments, size).result(ScriptedNoise(script))


def entry(shape, result, lane=()):
    """One entry of an export's result, as the interpreter would give it."""
    match shape:
        case DistShape(item):
            return entry(item, result, lane)
        case Sort.UNIT:
            return result
        case Sort():
            value = np.asarray(result, _DTYPES[shape] if shape is Sort.STR else None)
            assert value.dtype == _DTYPES[shape] and value.ndim == len(lane)
            assert not np.ma.getmaskarray(result)[lane]
            return value.item(lane)
        case TupleShape(parts):
            return tuple(entry(part, x, lane) for part, x in zip(parts, result, strict=True))
        case RecordShape(fields):
            return {name: entry(field, result[name], lane) for name, field in fields}
        case VectorShape(keys, item):
            listed = enumerate(keys_of(keys))
            return Vector({key: entry(item, result, (*lane, at)) for at, key in listed})
        case SumShape():
            return _side(shape, result, lane)
        case DiscoveredShape(_, item):
            for at in lane:
                result = result[at]
            found = enumerate(map(as_key, one_by_one(result["key"])))
            return Vector({k: entry(item, result.get("value", result), (at,)) for at, k in found})
    raise NotImplementedError(shape)


def _side(shape, result, lane):
    if shape.right is not Sort.UNIT:
        left = bool(result["is_inl"][lane]) if lane else "inl" in result
        part, name = (shape.left, "inl") if left else (shape.right, "inr")
        return Side(left, entry(part, result[name], lane))
    missing = _is_missing(result, lane) if lane else result is None
    return MISSING if missing else Side(True, entry(shape.left, result, lane))


def _is_missing(result, lane):
    if isinstance(result, dict):
        result = tuple(part for name, part in result.items() if name != "key")
    if isinstance(result, tuple):
        return all(_is_missing(part, lane) for part in result)
    if isinstance(result, list):
        return not np.array(result, object)[lane + (...,)].astype(bool).any()
    return result is None or bool(np.ma.getmaskarray(result)[lane].all())


def agree(a, b):
    """Equality, but for the rounding of sums."""
    match a, b:
        case dict(), dict():
            ordered = list(a) == list(b) if isinstance(a, Vector) else a.keys() == b.keys()
            return ordered and all(agree(a[key], b[key]) for key in a)
        case tuple(), tuple():
            return all(agree(x, y) for x, y in zip(a, b, strict=True))
        case Side(), Side():
            return a.left == b.left and agree(a.value, b.value)
    if isinstance(a, float | Fraction) or isinstance(b, float | Fraction):
        x, y = to_float(a), to_float(b)
        return math.isclose(x, y, rel_tol=1e-9, abs_tol=1e-7) or (x != x and y != y)
    return a == b
