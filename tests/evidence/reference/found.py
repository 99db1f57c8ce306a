"""The vector built-ins on what `discover` and `group_on` give, which may have no key."""

from tests.evidence.reference import dates_and_text, numbers
from tests.evidence.reference.values import MISSING, Side, Table, exact

_ON_VECTORS = numbers.PRIMITIVES


def _best(name):
    return lambda world, term, v: Side(True, _ON_VECTORS[name](world, term, v)) if v else MISSING


def _total(world, term, v):
    return _ON_VECTORS["total"](world, term, v) if v else numbers.machine(0, term.shape)


def _select(world, term, v):
    scores = tuple(map(exact, v.values()))
    return lambda: Side(True, list(v)[world.draw("select", term.statics, scores)]) if v else MISSING


def _entries(_, term, v):
    return Table([(None, {"key": key, "value": value}) for key, value in v.items()], False)


PRIMITIVES = {
    "get_found": lambda _, term, v, key: dates_and_text.get(v, key),
    "map_found": _ON_VECTORS["map_vector"],
    "total_found": _total,
    "entries_found": _entries,
    "argmin_found": _best("argmin"),
    "argmax_found": _best("argmax"),
    "select_found": _select,
}
