"""Grouping, as a plain loop over people, rows and keys."""

from fractions import Fraction

from fuzzc.ir.shapes import DistShape
from tests.evidence.reference.numbers import keys_of
from tests.evidence.reference.relations import canonical, rank
from tests.evidence.reference.values import Table, Vector, as_key


def _groups(world, db, key_of, is_listed, most):
    """The rows under each listed key, with no person under more than `most` keys."""
    groups = {}
    for rows in db.by_person().values():
        own = {}
        for row in rows:
            if is_listed(key := as_key(key_of(row[1]))):
                own.setdefault(key, []).append(row)
        for key in own if most is None else world.some(list(own), most):
            groups.setdefault(key, []).extend(own[key])
    return groups


def _grouped(world, term, keys, db, key_of, body):
    groups = _groups(world, db, key_of, keys.__contains__, term.statics[-1])
    results = Vector({key: body(db.holding(groups.get(key, []))) for key in keys})
    if isinstance(term.shape, DistShape):
        return lambda: Vector({key: draw() for key, draw in results.items()})
    return results


def _group_by(world, term, *arguments):
    return _grouped(world, term, keys_of(term.statics[0]), *arguments)


def _in_order(term, keys):
    shape = (term.shape.item if isinstance(term.shape, DistShape) else term.shape).key
    return sorted({as_key(canonical(key, shape)) for key in keys}, key=rank)


def _group_on(world, term, db, keys, key_of, body):
    return _grouped(world, term, _in_order(term, keys.values()), db, key_of, body)


def _holders(group, most):
    return Fraction(len(group.rows if most is None else group.by_person()))


def _discover(world, term, db, key_of, body):
    epsilon, delta, most = term.statics
    groups = _groups(world, db, key_of, lambda _: True, most)

    def draw():
        released = Vector()
        for key in _in_order(term, groups):
            group = db.holding(groups[key])
            if world.draw("keep_keys", (epsilon, delta), (_holders(group, most),)):
                released[key] = body(group)()
        return released

    return draw


def _discover_counts(world, term, db, key_of):
    width, threshold, *chance, most = term.statics
    groups = _groups(world, db, key_of, lambda _: True, most)
    law = "geometric" if chance else "gaussian"

    def draw():
        released = Vector()
        for key in _in_order(term, groups):
            noisy = world.draw(law, (width,), (_holders(db.holding(groups[key]), most),))
            if world.draw("over_threshold", (threshold, sum(chance)), (Fraction(noisy),)):
                released[key] = noisy
        return released

    return draw


PRIMITIVES = {
    **dict.fromkeys(("discover_counts", "discover_counts_gaussian"), _discover_counts),
    "group_by": _group_by,
    "group_on": _group_on,
    "discover": _discover,
    "keys_of": lambda _, term, found: Table([(None, key) for key in found], False),
}
