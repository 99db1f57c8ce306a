"""Forms for keys that are known only at run time: `group_on`, `discover_counts` and `keys_of`."""

from tests.evidence.generator import tables, types
from tests.evidence.generator.forms import DIST, FOUND, TABLE, form
from tests.evidence.generator.structure import function
from tests.evidence.generator.types import UNIT, Dist, Found, Table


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


@form(DIST, lambda at: 2 * _goes_on(at))
@form(FOUND, lambda at: 2 * _goes_on(at))
def with_found_keys(scope, type_):
    """What follows sees a public table of the keys, which differs between draws."""
    key = scope.pick(*types.FOUND_KEYS)
    item = scope.pick(UNIT, types.INT, types.REAL)
    drawn = scope.at_depth(0).make(Dist("DP", Found(key, item)))
    name, inner = scope.bind(Table(key, False), False)
    return f"(bind found <- {drawn}; let {name} = keys_of(found) in {inner.make(type_)})"


@form(TABLE, lambda at: 2 * at.deep * (not at.type.users) * (at.scope.work < 50))
def listed_keys(scope, type_):
    key, public = scope.pick(*types.FOUND_KEYS), scope.public().at_depth(0)
    keys = f"keys_of(group_on{_grouping(public, key, types.INT)})"
    return f"map({keys}, {function(public, key, type_.row)})"
