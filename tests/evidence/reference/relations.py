"""Joins and the other built-ins that make rows of rows, or pick among them, as nested loops.

A `people` is a table with one row for each person: a record of that person's own bags.
"""

from itertools import groupby

from fuzzc.ir.shapes import RecordShape, Sort, SumShape, TupleShape, VectorShape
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
    "least": _extreme,
    "greatest": _extreme,
    "entries": lambda _, term, vector: _bag(vector.values()),
    "split_text": lambda _, term, s, separator: _bag(s.split(separator) if separator else [s]),
    "subsample_people": _subsample_people,
}
