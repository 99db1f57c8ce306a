"""Tables as lists of rows, with a plain loop for each person."""

import math
from fractions import Fraction
from functools import reduce
from operator import getitem

from fuzzc.ir.shapes import VectorShape
from tests.evidence.reference.numbers import clipped, is_coarse, keys_of, machine, sort_of
from tests.evidence.reference.values import Table, Vector, exact


def _aggregate(term, db, total):
    return Fraction(total) if db.private else machine(total, sort_of(term.shape))


def _where(db, test):
    return db.holding(row for row in db.rows if test(row[1]))


def _sum(world, term, db):
    terms = [clipped(x, *term.statics) for x in db.values()]
    total = sum(terms, Fraction(0))
    return _aggregate(term, db, total if all(map(is_coarse, terms)) else world.rounded(total))


def _norm(name, row):
    if name == "sum_l1":
        return sum(map(abs, row))
    square = sum(x * x for x in row)
    root = math.isqrt(square.numerator * square.denominator << 200)
    return Fraction(root + 1, square.denominator << 100)


def _places(shape):
    """The keys that lead to each number of a vector, or of a vector of vectors."""
    if not isinstance(shape, VectorShape):
        return [()]
    return [(key, *inner) for key in keys_of(shape.keys) for inner in _places(shape.item)]


def _sum_of_vectors(world, term, db):
    (bound,), places = term.statics, _places(term.shape)
    totals, rounds = [Fraction(0)] * len(places), False
    for vector in db.values():
        row = [exact(reduce(getitem, place, vector)) for place in places]
        factor = Fraction(bound) / max(_norm(term.name, row), bound)
        totals = [total + x * factor for total, x in zip(totals, row, strict=True)]
        rounds = rounds or any(row)
    result = Vector()
    for (*outer, key), x in zip(places, totals, strict=True):
        inner = reduce(lambda vector, at: vector.setdefault(at, Vector()), outer, result)
        inner[key] = _aggregate(term, db, world.rounded(x) if rounds else x)
    return result


def _per_user(_, term, db, f):
    own = (Table([(None, x) for _, x in rows], False) for rows in db.by_person().values())
    return db.holding((None, f(rows)) for rows in own)


def _bound(world, term, db):
    kept = (world.some(rows, term.statics[0]) for rows in db.by_person().values())
    return db.holding((None, value) for rows in kept for _, value in rows)


def _subsample(world, term, db, body):
    return lambda: body(_where(db, lambda _: world.sampled(term.statics[0])))()


PRIMITIVES = {
    "count": lambda _, term, db: _aggregate(term, db, len(db.rows)),
    "count_users": lambda _, term, db: _aggregate(term, db, len(db.by_person())),
    "filter": lambda _, term, db, test: _where(db, test),
    "split": lambda _, term, db, test: (_where(db, test), _where(db, lambda x: not test(x))),
    "map": lambda _, term, db, f: db.holding((person, f(x)) for person, x in db.rows),
    "present": lambda _, term, db: db.holding((who, x.value) for who, x in db.rows if x.left),
    "union": lambda _, term, a, b: Table(a.rows + b.rows, a.private or b.private),
    "sum": _sum,
    "sum_l1": _sum_of_vectors,
    "sum_l2": _sum_of_vectors,
    "per_user": _per_user,
    "bound": _bound,
    "subsample": _subsample,
}
