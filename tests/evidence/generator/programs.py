"""Random programs, as text, and random inputs for them."""

import math

from tests.evidence.generator import draws, numbers, structure, tables, types
from tests.evidence.generator.scope import Scope, Style, Variable
from tests.evidence.generator.types import (
    BOOL,
    INT,
    REAL,
    ROW,
    STR,
    THREE,
    UNIT,
    Dist,
    Either,
    Found,
    Pair,
    Table,
    Vec,
)

KINDS = (*["Dist"] * 8, *["DP"] * 5, "ZCDP", "ZCDP", "SD", "KL", "Chi2", "HD")

PARAMETERS = (
    Variable("ref", Table(ROW, False), False),
    Variable("crowd", Table(ROW, True), False),
    Variable("s", STR, False),
    Variable("b", BOOL, False),
    Variable("o", Either(REAL, UNIT), False),
    Variable("w", Vec(THREE, REAL), False),
    Variable("k", INT, False),
    Variable("p", REAL, False),
    Variable("ns", Vec(THREE, INT), True),
    Variable("n", INT, True),
    Variable("x", REAL, True, smooth=True),
    Variable("people", Table(ROW, True), True),
    Variable("db", Table(ROW, False), True),
)


def _dist_forms(scope, type_):
    item, deep = type_.item, scope.depth > 0
    if isinstance(item, Found):
        return [(6, draws.discover), (3 * deep, draws.bind)]
    if types.holds(item, Found):
        around = {Pair: [draws.both], Vec: [draws.for_, draws.group_by]}.get(type(item))
        return [*((6, form) for form in around or [draws.wrapped]), (3 * deep, draws.bind)]
    is_vector, is_dp = isinstance(item, Vec), scope.depth >= 0 and type_.kind == "DP"
    return [
        (1 if deep else 10, draws.noised),
        (0.3 if deep else 1, draws.certain),
        (8 * deep, draws.bind),
        (2 * deep, draws.loop),
        (12 * isinstance(item, Pair), draws.both),
        (8 * deep * (item in (REAL, INT)), draws.summed),
        (6 * is_vector, draws.for_),
        (16 * is_vector, draws.group_by),
        (5 * is_dp, draws.subsample),
        (is_dp, draws.advanced),
        (is_dp, draws.approx),
    ]


def _table_forms(scope, type_):
    deep = scope.depth > 0
    return [
        (6, tables.mapped),
        (5 * deep, tables.filtered),
        (2 * (scope.depth > -2), tables.present),
        (2 * deep * (not type_.users), tables.union),
    ]


def _data_forms(scope, type_):
    deep, near = scope.depth > 0, scope.depth >= 0
    sort, is_vector = numbers.sort_of(type_), isinstance(type_, Vec)
    is_number, is_scalar = sort in (REAL, INT), type_ in types.SCALARS
    newest = scope.variables[-1]
    has_rows = isinstance(newest.type, Table) or any(x.private for x in scope.variables)
    numeric = scope.style.numeric
    on_rows = near * (3 if numeric else 8 if has_rows else 1)
    return [
        (2 if deep or (numeric and near) else 8, structure.use),
        (0.5 if is_scalar else 4, structure.built),
        ((6 * near if numeric else 5 * deep) * is_number, numbers.linear),
        ((0.3 if numeric else 2.5) * deep * is_number, numbers.steep),
        (is_vector and sort in types.SCALARS and type_.keys == THREE, structure.listed),
        (20 * near * is_number * (newest.born > 0 and newest.type != ROW), numbers.shown),
        (0.3 * (type_ == REAL), numbers.delicate),
        ((3 if numeric else 0.5) * deep * (type_ == REAL), numbers.higher_order),
        ((4 if numeric else 1.5) * deep * is_number * is_scalar, numbers.total),
        (0.5 * deep * is_number * is_scalar, numbers.dot),
        (deep * is_number * is_vector, numbers.cumsum),
        (0.5 * deep * is_scalar, numbers.best_key),
        (8 * near * (sort == BOOL), numbers.comparison),
        (3 * near * (sort == BOOL), numbers.logic),
        (1.5 * deep * is_vector, structure.map_vector),
        (0.5 * on_rows * is_number * is_scalar, tables.count),
        (0.7 * on_rows * is_number * is_scalar, tables.sum_),
        (0.5 * on_rows * is_vector * (sort == REAL), tables.sum_of_vectors),
        (on_rows * is_vector * (not isinstance(sort, Dist)), tables.group_by),
    ]


def _forms(scope, type_):
    own = {Dist: _dist_forms, Table: _table_forms}.get(type(type_), _data_forms)(scope, type_)
    if scope.depth <= 0 or type_ == UNIT:
        return own
    forks, often = structure.may_fork(scope, type_), 3 if scope.style.numeric else 1
    named = any(structure.reaches(x.type, type_) for x in scope.variables)
    return [
        *own,
        (6 * (named and isinstance(type_, Dist)), structure.use),
        (2 * often * forks, structure.branch),
        (often * forks, structure.case),
        (2, structure.let),
        (1.5 * often, structure.let_pair),
        (1.5 * often, structure.part),
    ]


def _around(random, found):
    keyed = Found(random.choice([INT, STR]), found), Vec(random.choice(types.KEYS), found)
    optional = [Either(found, UNIT)] * (not types.holds(found, Either))
    others = Pair(REAL, found, True), types.Record((("u", found), ("z", INT))), Either(found, INT)
    return random.choice([*keyed, *keyed, *optional, *others])


def _result(scope, exported):
    random, kind = scope.random, scope.kind
    item = random.choice([scope.data(), scope.data(), REAL, Vec(THREE, REAL)])
    if kind is None:
        item = random.choice([item, item, Pair(scope.data(), item, True)])
        tabled = not exported and random.random() < 0.15
        return Table(random.choice([ROW, item]), random.random() < 0.3) if tabled else item
    if kind == "DP" and random.random() < 0.5:
        found = Found(random.choice([INT, STR]), item)
        for _ in range(random.choice([0, 1, 1, 2])):
            found = _around(random, found)
        return Dist(kind, found)
    return Dist(kind, random.choice([item, item, Vec(random.choice(types.KEYS), item)]))


def program(random, depth, kind, style=None, exported=True):
    """A definition `main` of the `PARAMETERS`, giving this kind of distribution or a plain value.

    A plain export must leave the private tables alone.
    """
    bare = kind is None and exported
    usable = tuple(x for x in PARAMETERS if not (bare and x.private and isinstance(x.type, Table)))
    scope = Scope(random, _forms, style or Style(), kind, usable, depth)
    return around(scope.make(_result(scope, exported)), usable, exported)


def survey(random, depth):
    """A program of several public results side by side, in which little code is dead."""
    public = tuple(x for x in PARAMETERS if not x.private)
    scope = Scope(random, _forms, Style(), None, public, depth)
    results = (scope.pick(REAL, INT, scope.data(1), Vec(THREE, REAL)) for _ in range(6))
    return around(f"({', '.join(map(scope.make, results))})", public)


def around(body, parameters=PARAMETERS, exported=True):
    """The program whose `main` has this body."""
    declared = ", ".join(
        f"{x.name}: {'public ' * (not x.private)}{_written(x)}" for x in parameters
    )
    head = f"type Row = {types.written(ROW)}\n{numbers.PRELUDE}"
    return f"{head}{'export ' * exported}def main({declared}) =\n  {body}\n"


def _written(parameter):
    text = types.written(parameter.type).replace(types.written(ROW), "Row")
    return text.replace("vecmax", "vec")


_SCALARS = {
    REAL: (0.5, 1.0, -2.25, 0.0, 3.0, 7.5, -0.75, 1.0, 0.5),
    INT: (0, 1, 2, 3, -1, 4, 1, 0, 2),
    BOOL: (False, True),
    STR: ("a", "bb", "é z", "a", "", "a longer one"),
}

_ODDITIES = ({"a": math.inf}, {"a": 0.1}, {"c": -(2**31)}, {"id": 2**40}, {"e": [-math.inf, 1e300]})


def value(random, type_):
    """Synthetic data, nearly all on a coarse grid so that sums are exact and ties are common."""
    match type_:
        case types.Record(fields):
            return {name: value(random, field) for name, field in fields}
        case Vec(keys, item):
            return [value(random, item) for _ in keys.members]
        case Either(left):
            return value(random, left) if random.random() < 0.7 else None
        case Table(row):
            rows = [value(random, row) for _ in range(random.choice([0, 1, 3, 5, 6, 7, 7, 8]))]
            return [x | random.choice(_ODDITIES) if random.random() < 0.08 else x for x in rows]
    return random.choice(_SCALARS[type_])


def inputs(random):
    return {x.name: value(random, x.type) for x in PARAMETERS}
