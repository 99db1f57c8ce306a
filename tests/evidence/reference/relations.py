"""Joins and the other built-ins that make rows of rows, or pick among them, as nested loops.

A `people` is a table with one row for each person: a record of that person's own bags.
"""

import math
from itertools import accumulate, groupby

from fuzzc.ir.shapes import RecordShape, Sort, SumShape, TupleShape, VectorShape
from tests.evidence.reference.numbers import machine, scalar
from tests.evidence.reference.values import MISSING, Side, Table, Vector, to_float


def _bag(values):
    return Table([(None, value) for value in values], False)


def canonical(value, shape):
    """With one zero and one NaN, and with fields in the shape's order."""
    match shape:
        case Sort.REAL:
            return to_float(value) + 0.0
        case Sort.INT:
            return int(value)
        case TupleShape(parts):
            return tuple(map(canonical, value, parts))
        case RecordShape(fields):
            return {name: canonical(value[name], field) for name, field in fields}
        case SumShape(left, right):
            return Side(value.left, canonical(value.value, left if value.left else right))
        case VectorShape(_, item):
            return Vector({key: canonical(x, item) for key, x in value.items()})
    return value


def _key(row, columns):
    """A row's key as text, or None if a part of it is missing."""
    parts = []
    for name, sort in columns:
        if row[name] == MISSING:
            return None
        parts.append(canonical(getattr(row[name], "value", row[name]), sort))
    return repr(parts)


def _at_most(world, options, most):
    return options if most is None else world.some(options, most)


def _join(world, term, left, right):
    on, most, optional = term.statics
    theirs = [(_key(x, [(c.right, c.sort) for c in on]), x) for x in right.values()]
    outer, rows = term.name == "left_join", []
    for person, row in left.rows:
        key = _key(row, [(c.left, c.sort) for c in on])
        matches = [other for its, other in theirs if key is not None and its == key]
        for other in _at_most(world, matches, most):
            wrapped = {k: Side(True, x) for k, x in other.items() if outer and k not in optional}
            rows.append((person, other | wrapped | row))
        if outer and not matches:
            rows.append((person, {name: MISSING for name, _ in term.shape.row.fields} | row))
    return left.holding(rows)


def _flat_map(world, term, db, f):
    kept = ((who, _at_most(world, f(x).values(), term.statics[0])) for who, x in db.rows)
    return db.holding((who, value) for who, values in kept for value in values)


def _each_user(_, term, db, f):
    own = {who: _bag(x for _, x in rows) for who, rows in db.by_person().items()}
    return db.holding((who, value) for who, rows in own.items() for value in f(rows).values())


def _distinct(_, term, db):
    shape = term.shape
    rows = ((shape.person and who, canonical(x, shape.row)) for who, x in db.rows)
    return db.holding({repr(row): row for row in rows}.values())


def rank(key):
    """NaN comes after every number."""
    if isinstance(key, tuple | dict):
        return tuple(map(rank, key.values() if isinstance(key, dict) else key))
    return (1, 0) if key != key else (0, key)


def _bound_by(world, term, db, f):
    def place(row):
        return rank(f(row[1]))

    kept = []
    for rows in db.by_person().values():
        room = term.statics[0]
        for _, tied in groupby(sorted(rows, key=place), place):
            chosen = world.some(list(tied), room)
            kept, room = kept + chosen, room - len(chosen)
    return db.holding((None, value) for _, value in kept)


def _contents(value):
    """Fields go by name, a missing value comes first, and -0.0 before 0.0."""
    if isinstance(value, Side):
        return value.left, _contents(value.value)
    if isinstance(value, Vector | tuple):
        return tuple(map(_contents, value.values() if isinstance(value, Vector) else value))
    if isinstance(value, dict):
        return tuple(_contents(value[name]) for name in sorted(value))
    return () if value is None else (rank(value), value == 0 and math.copysign(1, value))


def _sorted(xs, key):
    return sorted(xs.values(), key=lambda row: (rank(key(row)), _contents(row)))


def _in_order(_, term, xs, key):
    rows = _sorted(xs, key)
    near = [MISSING, *(Side(True, row) for row in rows), MISSING]
    return _bag(
        {"row": row, "rank": at + 1, "previous": near[at], "next": near[at + 2]}
        for at, row in enumerate(rows)
    )


def _running_sum(_, term, xs, key, value):
    rows, sort = _sorted(xs, key), dict(term.shape.row.fields)["sum"]
    terms = (machine(value(row), sort) for row in rows)
    sums = accumulate(terms, lambda a, b: scalar("add", sort, a, b))
    return _bag({"row": row, "sum": total} for row, total in zip(rows, sums, strict=True))


def _extreme(_, term, xs):
    """NaN is the answer only where there is nothing else."""
    values = [canonical(x, term.shape.left) for x in xs.values()]
    pick = min if term.name == "least" else max
    return Side(True, pick([x for x in values if x == x] or values)) if values else MISSING


def _subsample_people(world, term, db, body):
    def draw():
        kept = [rows for rows in db.by_person().values() if world.sampled(term.statics[0])]
        return body(db.holding(row for rows in kept for row in rows))()

    return draw


PRIMITIVES = {
    "join": _join,
    "left_join": _join,
    "flat_map": _flat_map,
    "each_user": _each_user,
    "distinct": _distinct,
    "bound_by": _bound_by,
    "in_order": _in_order,
    "running_sum": _running_sum,
    "least": _extreme,
    "greatest": _extreme,
    "entries": lambda _, term, vector: _bag(vector.values()),
    "split_text": lambda _, term, s, separator: _bag(s.split(separator) if separator else [s]),
    "subsample_people": _subsample_people,
}
