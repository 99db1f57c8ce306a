"""Forms for keys that are known only at run time: making them, and reading them."""

from tests.evidence.generator import tables, types
from tests.evidence.generator.forms import DATA, DIST, FOUND, TABLE, form
from tests.evidence.generator.structure import function
from tests.evidence.generator.types import UNIT, Dist, Either, Found, Table


def _grouping(scope, key, result):
    """The arguments of `group_on`. The keys may differ between draws, groups and rows."""
    listed = scope.public().make(Table(key, False))
    return tables.grouping(scope, "", key, result, listed)


@form(FOUND, lambda at: 4 * isinstance(at.type.item, Found))
def group_on(scope, type_):
    found = type_.item
    return "group_on" + _grouping(scope, found.key, Dist(type_.kind, found.item))


def _counts(scope, key, sort):
    text, table = tables.some(scope)
    most = f", {scope.pick(1, 2, 4, 4)}" * table.users
    key_of = function(scope.at_depth(min(scope.depth, 1)), table.row, key)
    name = "discover_counts" + "_gaussian" * (sort == types.REAL)
    return f"{name}[0.5, 1e-9{most}]({text}, {key_of})"


def _gives_counts(at):
    found = at.type.item
    return isinstance(found, Found) and found.item in (types.INT, types.REAL)


@form(FOUND, lambda at: 6 * (at.type.kind == "DP") * _gives_counts(at))
def discover_counts(scope, type_):
    return _counts(scope, type_.item.key, type_.item.item)


def _goes_on(at):
    return at.deep * (at.type.kind == "DP") * (at.scope.work < 50)


@form(DIST, lambda at: 3 * _goes_on(at))
@form(FOUND, lambda at: 2 * _goes_on(at))
def with_found_keys(scope, type_):
    """What follows sees a public table of the keys, which differs between draws."""
    key = scope.pick(*types.FOUND_KEYS)
    item = scope.pick(UNIT, *(types.INT, types.REAL) * 2)
    drawn = scope.at_depth(0).make(Dist("DP", Found(key, item)))
    read, seen = _reading(scope.public().at_depth(0), "found", Found(key, item))
    name, inner = scope.bind(seen, False)
    return f"(bind found <- {drawn}; let {name} = {read} in {inner.make(type_)})"


def _reading(public, text, found):
    """Something that is read of a public `discovered`, and its type."""
    key, item = found.key, found.item
    way = public.pick("keys_of", "entries", "get", "get", "total", "argmin", "argmax")
    if way == "keys_of" or item == UNIT:
        return f"keys_of({text})", Table(key, False)
    if public.chance(0.3):
        text = f"map({text}, {function(public, item, item)})"
    if way == "entries":
        part, row = public.pick(("key", key), ("value", item))
        return f"map(entries({text}), fun entry => entry.{part})", Table(row, False)
    if way == "get":
        return f"get({text}, {public.make(key)})", Either(item, UNIT)
    return f"{way}({text})", item if way == "total" else Either(key, UNIT)


def _scores(scope, key, sort):
    """Numbers that may be private, under keys that are not."""
    scope = scope.at_depth(min(scope.depth, 1))
    text = "group_on" + _grouping(scope, key, sort)
    if scope.chance(0.2):
        other = "group_on" + _grouping(scope, key, sort)
        text = f"(if {scope.public().at_depth(0).make(types.BOOL)} then {text} else {other})"
    return f"map({text}, fun score => score - 1)" if scope.chance(0.3) else text


@form(DATA, lambda at: 0.2 * at.on_rows * at.deep * (at.type in (types.INT, types.REAL)))
def total_of_groups(scope, sort):
    return f"total({_scores(scope, scope.pick(*types.FOUND_KEYS), sort)})"


@form(DIST, lambda at: 2 * at.deep * (at.type.kind == "Dist") * (at.scope.work < 50))
def select_a_group(scope, type_):
    key = scope.pick(*types.FOUND_KEYS)
    scores = _scores(scope, key, scope.pick(types.INT, types.REAL))
    name, inner = scope.bind(Either(key, UNIT), False)
    return f"(bind {name} <- select[0.5]({scores}); {inner.make(type_)})"


@form(TABLE, lambda at: 2 * at.deep * (not at.type.users) * (at.scope.work < 50))
def listed_keys(scope, type_):
    key, public = scope.pick(*types.FOUND_KEYS), scope.public().at_depth(0)
    keys = f"keys_of(group_on{_grouping(public, key, types.INT)})"
    return f"map({keys}, {function(public, key, type_.row)})"
