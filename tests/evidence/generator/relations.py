"""Forms for joins, and for the other built-ins that make rows of rows or pick among them.

Each gives `ROW`s again, changed by what it found, so that it can stand wherever a table can. Each
is a tangle too.
"""

from tests.evidence.generator import tables, types
from tests.evidence.generator.forms import DATA, TABLE, form, tangle
from tests.evidence.generator.structure import function, varying
from tests.evidence.generator.tangled_keys import mixed
from tests.evidence.generator.types import BAG, INT, REAL, ROW, STR, USERS, Table

PRELUDE = """\
def row(c: int, t: str) =
  {id = c % 3, a = 0.5 * c, c = c, t = t, f = c > 1, o = (inl(1.0) : real?), e = [1.0, 0.0]}
"""


def form_and_tangle(family, weight):
    def scaled(at):
        return at.scope.style.relations * weight(at) * (at.scope.work < 200)

    return lambda write: tangle(family, scaled)(form(family, lambda at: 3 * scaled(at))(write))


def _gives_rows(at):
    return at.type in (BAG, USERS) and at.deep


def newest_row(scope):
    return next((x.name for x in reversed(scope.variables) if x.type == ROW), None)


def a_row(scope):
    return scope.public().repeated(2).bind(ROW, False, hides=False)


def small_number(inner, name):
    """A small whole number, which may depend on draws, keys and outer rows."""
    return inner.pick(f"{name}.c", f"{name}.id", f"{name}.c % 2", f"{mixed(inner, INT)} % 3")


def _key(inner, name, sort):
    if sort == INT:
        number = small_number(inner, name)
        return inner.pick(*[number] * 4, f"(if {name}.f then inl({number}) else inr(()))")
    fields = {REAL: ("a", "o", "c", "a * 0", "a * 0 / 0.0 ** k"), STR: ("t",), types.BOOL: ("f",)}
    return f"{name}.{inner.pick(*fields[sort])}"


def right_side(scope):
    """A public table, and whether it is one person's."""
    own = [x for x in scope.variables if x.own]
    if own and scope.chance(0.6):
        return scope.pick(*own[-2:]).name, True
    return scope.public().make(BAG), False


@form_and_tangle(TABLE, lambda at: 6 * _gives_rows(at))
def joined(scope, type_):
    """Only a person's own table has more than k rows for a key, since a public one would raise."""
    scope = scope.repeated(2)
    left, (right, is_own), (v, inner) = scope.make(type_), right_side(scope), a_row(scope)
    sorts = [
        scope.pick(INT, INT, INT, REAL, STR, types.BOOL) for _ in range(scope.pick(1, 1, 1, 2))
    ]
    names = "ji"[: len(sorts)]
    mine, theirs = (
        ", ".join(f"{x} = {_key(inner, v, sort)}" for x, sort in zip(names, sorts, strict=True))
        for _ in range(2)
    )
    most, found = "", small_number(inner, v)
    limited = (scope.is_private(left) and not type_.users) or scope.chance(0.2)
    if limited and is_own:
        most = f", {scope.pick(1, 2, 64)}"
    elif limited:
        most, found = scope.pick((", 1", "1"), *[(", 2", f"({found}) % 2")] * 2)
    right = f"map({right}, fun {v} => {{{theirs}, u = {found}}})"
    right = f"distinct({right})" if limited and not is_own else right
    name, value = scope.pick(("join", f"{v}.u"), ("left_join", f"({v}.u ?? -2)"))
    on = str(list(names)).replace("'", '"')
    pairs = f"{name}[{on}{most}](map({left}, fun {v} => {{{mine}, l = {v}}}), {right})"
    optional = f", o = {v}.u" * (name == "left_join")
    return f"map({pairs}, fun {v} => {{...{v}.l, c = {v}.l.c + {value}{optional}}})"


@form_and_tangle(TABLE, lambda at: 3 * _gives_rows(at))
def flattened(scope, type_):
    rows, (v, inner) = scope.make(type_), a_row(scope.repeated(3))
    limited = (scope.is_private(rows) and not type_.users) or scope.chance(0.2)
    made = scope.pick(of_a_row, matching, lambda x, _: x.make(BAG))
    body = made(inner.at_depth(scope.pick(0, 1, 1)), BAG)
    return f"flat_map{f'[{scope.pick(1, 2, 16, 16)}]' * limited}({rows}, fun {v} => {body})"


def inside_a_row(at):
    return at.type == BAG and at.near and newest_row(at.scope) is not None


@form_and_tangle(TABLE, lambda at: 4 * inside_a_row(at))
def of_a_row(scope, _):
    v = newest_row(scope)
    if scope.chance(0.5):
        return f"entries([{v}, {{...{v}, c = {mixed(scope.public(), INT)}}}])"
    separator = scope.pick('" "', '"b"', '"o"', "s", f"{v}.t")
    pieces = f"split_text({scope.pick(f'{v}.t', f'{v}.t', 's')}, {separator})"
    return f"map({pieces}, fun piece => row(length(piece), piece))"


@form_and_tangle(TABLE, lambda at: 4 * inside_a_row(at))
def matching(scope, _):
    """A filter on equality with an outer row, which is lowered as a join."""
    outer, (rows, _), (v, inner) = newest_row(scope), right_side(scope), a_row(scope)
    sort = scope.pick(INT, INT, REAL, STR)
    sides = [
        small_number(where, x) if sort == INT else f"{x}.{'a' if sort == REAL else 't'}"
        for where, x in ((inner, v), (scope.public(), outer))
    ]
    also = scope.pick("", "", f" and {v}.f == {outer}.f", f" and {v}.c <= {outer}.c")
    return f"filter({rows}, fun {v} => {' == '.join(sides)}{also})"


def _for_each_person(scope, result):
    """The arguments of `each_user` or `per_user`."""
    shops = [x for x in scope.variables if x.type == types.Shop()]
    first, inner = scope.public().repeated(3).bind(BAG, False, hides=False, own=True)
    depth = scope.pick(1, 1, 2)
    if not shops or scope.chance(0.5):
        return f"{scope.make(USERS)}, fun {first} => {inner.at_depth(depth).make(result)}"
    second, inner = inner.bind(BAG, False, hides=False, own=True)
    own = scope.pick("(person.own, person.parts)", "(person.parts, person.own)")
    body = inner.at_depth(depth).make(result)
    return f"{shops[0].name}, fun person => let ({first}, {second}) = {own} in {body}"


@form_and_tangle(TABLE, lambda at: 7 * _gives_rows(at))
def of_each_person(scope, type_):
    rows = f"each_user({_for_each_person(scope, BAG)})"
    return rows if type_.users else f"bound[{scope.pick(2, 32, 32)}]({rows})"


@form_and_tangle(
    TABLE, lambda at: 0.4 * at.near * (at.type in (Table(INT, False), Table(REAL, False)))
)
def one_for_each_person(scope, type_):
    return f"per_user({_for_each_person(scope.at_depth(0), type_.row)})"


def _has_a_shop(at):
    return any(x.type == types.Shop() for x in at.scope.variables)


@form_and_tangle(TABLE, lambda at: 1.5 * (at.type == USERS) * _has_a_shop(at))
def member(scope, _):
    return f"shop.{scope.pick('own', 'parts')}"


@form_and_tangle(TABLE, lambda at: 3 * _gives_rows(at))
def once_each(scope, type_):
    rows, (v, inner) = scope.make(type_), a_row(scope)
    if scope.chance(0.2):
        return f"distinct({rows})"
    other = _key(inner, v, scope.pick(INT, REAL, STR, types.BOOL))
    keys = f"distinct(map({rows}, fun {v} => ({small_number(inner, v)}, {other})))"
    return f'map({keys}, fun {v} => row(fst({v}), "a b"))'


@form_and_tangle(TABLE, lambda at: 1.5 * _gives_rows(at) * (not at.type.users))
def earliest(scope, _):
    v, inner = a_row(scope)
    number = small_number(inner, v)
    key = scope.pick(number, f"{v}.a", f"({v}.t, {number})", f"({v}.f, -{v}.a, {v}.c)")
    return f"bound_by[{scope.pick(1, 2, 3)}]({scope.make(USERS)}, fun {v} => {key})"


@form_and_tangle(TABLE, lambda at: 2 * _gives_rows(at) * (not at.type.users))
def unlike(scope, _):
    """A union of tables that lie along different axes, in different groups."""
    return f"union({scope.make(BAG)}, {right_side(scope)[0]})"


def _may_pick(at):
    public = not any(x.private for x in at.scope.variables)
    return at.near and public and at.type in (INT, REAL, STR)


@form_and_tangle(
    DATA, lambda at: _may_pick(at) * (12 if isinstance(at.newest.type, Table) else 0.3)
)
def extreme(scope, sort):
    rows, (v, inner) = scope.make(BAG), a_row(scope)
    value = {INT: small_number(inner, v), REAL: f"{v}.a", STR: f"{v}.t"}[sort]
    found = f"{scope.pick('least', 'greatest')}(map({rows}, fun {v} => {value}))"
    return f"({found} ?? {varying(scope.at_depth(-1), sort)})"


@form(TABLE, lambda at: 8 * at.scope.style.relations * at.deep * (at.type.row != ROW))
def any_rows(scope, type_):
    """The same built-ins, on rows of any type."""
    if scope.chance(0.4):
        return f"distinct({scope.make(type_)})"
    text, have = tables.source(scope, type_.users)
    v, inner = scope.public().repeated(6).bind(have.row, False)
    if scope.chance(0.5):
        body = f"entries({inner.make(types.Vec(scope.pick(*types.KEYS), type_.row))})"
    else:
        pieces = f"split_text({varying(inner, STR)}, {varying(inner, STR)})"
        body = f"map({pieces}, {function(inner, STR, type_.row)})"
    return f"flat_map[{scope.pick(1, 3, 3)}]({text}, fun {v} => {body})"
