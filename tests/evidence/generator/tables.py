"""Forms that give tables, and forms that aggregate them."""

from tests.evidence.generator import types
from tests.evidence.generator.forms import DATA, TABLE, form
from tests.evidence.generator.numbers import bounds
from tests.evidence.generator.structure import function, reaches, taken_from
from tests.evidence.generator.types import BOOL, INT, REAL, ROW, UNIT, Either, Table, Vec


def source(scope, users=None):
    """The text and type of a table that starts from a variable, as a bag unless `users` allows."""
    wanted = [Table(ROW, True)] if users else [Table(ROW, True), Table(ROW, False)]
    x = scope.variable(lambda have: any(reaches(have, table) for table in wanted))
    type_ = scope.pick(*(table for table in wanted if reaches(x.type, table)))
    inner = scope.variable(lambda have: isinstance(have, Table) and have.users >= bool(users))
    if scope.depth < -1 or inner.type.row != ROW:
        text, type_ = inner.name, inner.type
    else:
        text = taken_from(scope.at_depth(scope.depth - 1), x.name, x.type, type_)
    if scope.depth > -3 and scope.chance(0.3):
        text = _narrowed(scope.at_depth(scope.depth - 1), text, type_)
    if type_.users and users is False:
        return _as_bag(scope, text, type_.row)
    return text, type_


def _narrowed(scope, text, type_):
    test = function(scope, type_.row, BOOL)
    if type_.users or scope.chance(0.5):
        return f"filter({text}, {test})"
    part = f"{scope.pick('fst', 'snd')}(split({text}, {test}))"
    return scope.pick(part, f"union({part}, {text})")


def _as_bag(scope, text, row):
    if scope.chance(0.5):
        return f"bound[{scope.pick(1, 2, 4, 4, 4)}]({text})", Table(row, False)
    made = scope.data(1)
    name, inner = scope.public().bind(Table(row, False), False)
    body = inner.at_depth(max(scope.depth, 0)).make(made)
    if scope.depth < -1:
        made, body = INT, f"count({name})"
    return f"per_user({text}, fun {name} => {body})", Table(made, False)


def some(scope, users=None):
    """A table of any rows, with its type."""
    if scope.depth > 0 and scope.chance(0.35):
        row = scope.pick(ROW, ROW, scope.data())
        type_ = Table(row, scope.chance(0.4) if users is None else users)
        return scope.make(type_), type_
    return source(scope, users)


@form(TABLE, lambda at: 6)
def mapped(scope, type_):
    text, have = source(scope, type_.users)
    if have == type_ and (type_.row == ROW or scope.chance(0.5)):
        return text
    return f"map({text}, {function(scope, have.row, type_.row)})"


@form(TABLE, lambda at: 5 * at.deep)
def filtered(scope, type_):
    return _narrowed(scope, scope.make(type_), type_)


@form(TABLE, lambda at: 2 * (at.scope.depth > -2))
def present(scope, type_):
    return f"present({scope.make(Table(Either(type_.row, UNIT), type_.users))})"


@form(TABLE, lambda at: 2 * at.deep * (not at.type.users))
def union(scope, type_):
    return f"union({scope.make(type_)}, {scope.make(type_)})"


@form(DATA, lambda at: 0.5 * at.on_rows * at.is_number * at.is_scalar)
def count(scope, _):
    text, type_ = some(scope)
    return f"count_users({text})" if type_.users else f"count({text})"


@form(DATA, lambda at: 0.7 * at.on_rows * at.is_number * at.is_scalar)
def sum_(scope, sort):
    return f"sum[{bounds(scope, sort)}]({scope.make(Table(sort, False))})"


@form(DATA, lambda at: 0.15 * at.on_rows * at.is_number * at.is_scalar)
def total_of_rows(scope, sort):
    return f"total({scope.public().make(Table(sort, False))})"


@form(DATA, lambda at: 0.5 * at.on_rows * at.is_vector * (at.sort == REAL))
def sum_of_vectors(scope, type_):
    rows = scope.make(Table(Vec(type_.keys, scope.pick(REAL, REAL, INT)), False))
    return f"sum_l{scope.pick(1, 2)}[{scope.pick(1, 2.5, 6)}]({rows})"


@form(DATA, lambda at: 0.15 * at.on_rows * at.is_vector * (at.sort == REAL))
def sum_of_matrices(scope, type_):
    rows = scope.make(Table(Vec(type_.keys, Vec(scope.pick(types.TWO, types.THREE), REAL)), False))
    reader = scope.pick("total", "fun line => line[1]")
    return f"map(sum_l{scope.pick(1, 2)}[{scope.pick(1, 6)}]({rows}), {reader})"


def grouping(scope, statics, key, result, *listed):
    """The static and other arguments of `group_by`, `group_on` or `discover`."""
    text, type_ = some(scope)
    statics = ", ".join(filter(None, [statics, str(scope.pick(1, 2, 4, 4)) * type_.users]))
    key_of = function(scope.at_depth(min(scope.depth, 1)), type_.row, key)
    private = scope.is_private(text) or isinstance(result, types.Dist)
    arguments = ", ".join([text, *listed, key_of, function(scope, type_, result, private)])
    return f"{statics and f'[{statics}]'}({arguments})"


@form(DATA, lambda at: at.on_rows * at.is_vector * (not isinstance(at.sort, types.Dist)))
def group_by(scope, type_):
    return "group_by" + grouping(scope, type_.keys.text, type_.keys.sort, type_.item)
