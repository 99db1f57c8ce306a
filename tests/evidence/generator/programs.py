"""Random programs, as text, and random inputs for them."""

import math
import re
from dataclasses import replace

from tests.evidence.generator import numbers, relations, subqueries, tangled_keys, types
from tests.evidence.generator.scope import Scope, Style, Variable
from tests.evidence.generator.types import (
    BOOL,
    INT,
    REAL,
    ROW,
    STR,
    THREE,
    TWO,
    UNIT,
    Dist,
    Either,
    Found,
    Pair,
    Shop,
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
    Variable("shop", Shop(), True),
    Variable("twins", Table(ROW, False), True, step=2),
    Variable("people", Table(ROW, True), True),
    Variable("db", Table(ROW, False), True),
)

_OF_RELATIONS = {"shop", "twins"}


def _parameters(style):
    return tuple(x for x in PARAMETERS if style.relations or x.name not in _OF_RELATIONS)


def _around(random, found):
    keyed = Found(random.choice(types.FOUND_KEYS), found), Vec(random.choice(types.KEYS), found)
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
        found = Found(random.choice(types.FOUND_KEYS), item)
        for _ in range(random.choice([0, 1, 1, 2])):
            found = _around(random, found)
        return Dist(kind, found)
    return Dist(kind, random.choice([item, item, Vec(random.choice(types.KEYS), item)]))


def program(random, depth, kind, style=None, exported=True):
    """A definition `main` of the `PARAMETERS`, giving this kind of distribution or a plain value.

    A plain export must leave the private tables alone.
    """
    bare, style = kind is None and exported, style or Style()
    usable = tuple(
        x for x in _parameters(style) if not (bare and x.private and types.holds(x.type, Table))
    )
    scope = Scope(random, style, kind, usable, depth)
    return around(scope.make(_result(scope, exported)), usable, exported)


def survey(random, depth):
    """A program of several public results side by side, in which little code is dead."""
    public = tuple(x for x in PARAMETERS if not x.private)
    scope = Scope(random, Style(), None, public, depth)
    results = (scope.pick(REAL, INT, scope.data(1), Vec(THREE, REAL)) for _ in range(6))
    return around(f"({', '.join(map(scope.make, results))})", public)


def tangled(random, style):
    """A program that is nearly all tangles, whose draws lie along up to two axes of keys."""
    scope = Scope(random, replace(style, tangles=0.93), "Dist", _parameters(style), 2)
    item = scope.pick(INT, INT, REAL)
    for _ in range(scope.pick(0, 1, 1, 1, 1, 1, 2, 2)):
        item = Vec(
            scope.pick(TWO, TWO, THREE, scope.pick(*types.KEYS, *types.WHOLE_REALS * 4)), item
        )
    if scope.chance(0.1):
        return around(scope.make(Dist("DP", Found(scope.pick(*types.FOUND_KEYS), item))))
    draws = scope.make(Dist("Dist", item))
    if scope.chance(0.15):
        beside = tangled_keys.merged_sums(scope.public(), None, whole=True)
        return around(f"bind last <- {draws}; return (last, {beside})")
    return around(draws)


def correlated(random, style):
    """Two programs that mean the same: one repeats a table's expression, and the other names it."""
    scope = Scope(random, style, "Dist", PARAMETERS, 1)
    around_it, inner = subqueries.surroundings(scope)
    rows = subqueries.some_rows(inner)
    name, inner = inner.bind(types.BAG, False, hides=False)
    use = subqueries.against_itself(inner.at_depth(0), name)
    total = f"sum[-99, 99](map({use}, fun r => r.c + r.a))"
    repeated = re.sub(rf"\b{name}\b", lambda _: f"({rows})", total)
    return [around(around_it(x)) for x in (repeated, f"(let {name} = {rows} in {total})")]


def bag(random, leaks=0.0):
    """An expression for a bag of rows, made by joins and their kin."""
    scope = Scope(random, Style(leaks, tangles=0.93, relations=2), None, PARAMETERS, 2)
    return scope.at_depth(scope.pick(1, 1, 2)).make(types.BAG)


def around(body, parameters=PARAMETERS, exported=True):
    """The program whose `main` has this body, and the parameters and helpers that it names."""
    words = set(re.findall(r"\w+", body))
    named = [x for x in parameters if x.name in words]
    declared = ", ".join(f"{x.name}: {'public ' * (not x.private)}{_written(x)}" for x in named)
    head = f"type Row = {types.written(ROW)}\n{numbers.PRELUDE * bool(words & {'twice', 'times'})}"
    head += relations.PRELUDE * ("row" in words)
    return f"{head}{'export ' * exported}def main({declared}) =\n  {body}\n"


def _written(parameter):
    text = types.written(parameter.type).replace(types.written(ROW), "Row")
    text = text.replace("bag", f"bag[{parameter.step}]") if parameter.step > 1 else text
    return text.replace("vecmax", "vec")


_SCALARS = {
    REAL: (0.5, 1.0, -2.25, 0.0, 3.0, 7.5, -0.75, 1.0, 0.5),
    INT: (0, 1, 2, 3, -1, 4, 1, 0, 2),
    BOOL: (False, True),
    STR: ("a", "bb", "é z", "a", "", "a longer one"),
}

_LENGTHS = (0, 1, 3, 5, 6, 7, 7, 8)

_ODDITIES = ({"a": math.inf}, {"a": 0.1}, {"c": -(2**31)}, {"id": 2**40}, {"e": [-math.inf, 1e300]})


def value(random, type_, lengths=_LENGTHS):
    """Synthetic data, nearly all on a coarse grid so that sums are exact and ties are common."""
    match type_:
        case types.Record(fields):
            return {name: value(random, field) for name, field in fields}
        case Vec(keys, item):
            return [value(random, item) for _ in keys.members]
        case Either(left):
            return value(random, left) if random.random() < 0.7 else None
        case Table(row):
            rows = [value(random, row) for _ in range(random.choice(lengths))]
            return [x | random.choice(_ODDITIES) if random.random() < 0.08 else x for x in rows]
        case Shop():
            own, parts = (value(random, types.USERS, lengths) for _ in range(2))
            keys = sorted({x["id"] for x in parts} | {value(random, INT)})
            heads = [{"id": value(random, INT), "key": key} for key in keys]
            return {"heads": heads, "own": own, "parts": parts}
    return random.choice(_SCALARS[type_])


def inputs(random, text="", lengths=_LENGTHS):
    wanted = (x for x in PARAMETERS if x.name not in _OF_RELATIONS or x.name in text)
    return {x.name: value(random, x.type, lengths) for x in wanted}
