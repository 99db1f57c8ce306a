"""Forms that give distributions."""

from tests.evidence.generator import tables, types
from tests.evidence.generator.forms import DIST, FOUND, form
from tests.evidence.generator.numbers import bounds, keys_of_sort, shown
from tests.evidence.generator.structure import function
from tests.evidence.generator.types import (
    BOOL,
    INT,
    REAL,
    ROW,
    UNIT,
    Dist,
    Either,
    Found,
    Pair,
    Record,
    Table,
    Vec,
)

_TAKES_PURE = ("Dist", "DP", "ZCDP")


def _gives(at, kind):
    return isinstance(at.type.item, kind)


def _is_dp(at):
    return at.near and at.type.kind == "DP"


def _number(scope, type_):
    """A mechanism's argument. It is worth a few tries to get a private one."""
    roomy = scope.at_depth(max(scope.depth, 0) + scope.chance(0.5))
    for _ in range(3):
        if scope.is_private(text := roomy.make(type_)):
            break
    return text


def _anchor(scope):
    """A number that surely moves with a private variable, since `auto` needs one."""
    for x in reversed(scope.variables):
        if x.private and isinstance(x.type, Table) and scope.chance(0.8):
            return f"count_users({x.name})" if x.type.users else f"count({x.name})"
    return None


def _calibrated(scope, name, statics, type_, *rest):
    x = _number(scope, type_)
    width = (
        scope.pick("", ", 2", ", 0.5")
        if name in ("laplace", "geometric")
        else f", {scope.pick(4, 16)}"
    )
    if scope.chance(0.6) and (anchor := _anchor(scope)):
        x, width = f"{x} + {anchor}", ", auto"
    return f"{name}[{statics}{width}]({', '.join([x, *rest])})"


def _pure(scope, wanted):
    epsilon = scope.pick(0.5, 1, 0.1, 0.25) / (1 if scope.kind == "Dist" else 4)
    keys = scope.pick(*types.KEYS)
    flat = isinstance(wanted, Vec) and wanted.item in (REAL, INT)
    number = wanted if flat else scope.pick(REAL, REAL, REAL, INT, Vec(keys, REAL), Vec(keys, INT))
    match scope.weighted([(10, "add"), (1, "select"), (1, "over"), (1, "tell"), (1, "library")]):
        case "add":
            name = "geometric" if INT in (number, *types.parts(number)) else "laplace"
            return _calibrated(scope, name, epsilon, number), number
        case "select":
            keys = keys_of_sort(scope, wanted) if wanted in types.SCALARS else keys
            if len(keys.members) > 1 and wanted not in types.SCALARS and scope.chance(0.5):
                text = _calibrated(scope, "top_k", f"{epsilon}, 2", Vec(keys, REAL))
                return text, Vec(types.TWO, keys.sort)
            return _calibrated(scope, "select", epsilon, Vec(keys, REAL)), keys.sort
        case "over":
            threshold = scope.public().make(REAL)
            text = _calibrated(scope, "above_threshold", epsilon, Vec(keys, REAL), threshold)
            return text, Either(keys.sort, UNIT)
        case "tell":
            return f"randomized_response[{epsilon}]({_number(scope, INT)})", BOOL
    xs = scope.make(Table(REAL, False))
    if scope.chance(0.3):
        return f"noisy_sum[{epsilon}]({xs}, -1, {scope.public().make(REAL)})", REAL
    if scope.chance(0.2):
        return f"noisy_mean[{epsilon}]({xs}, -1, {scope.public().make(REAL)})", REAL
    name = scope.pick("mean", "variance", "stddev")
    return f"{name}[{epsilon}, {bounds(scope, REAL)}]({xs})", REAL


def mechanism(scope, kind, wanted):
    """The text of one mechanism of this kind, and the type of what it draws."""
    if kind == "Dist" or (kind in _TAKES_PURE and scope.chance(0.3)):
        return _pure(scope, wanted)
    if kind in _TAKES_PURE:
        number = scope.pick(REAL, REAL, Vec(scope.pick(*types.KEYS), REAL))
        name, statics = ("gaussian", "0.25, 1e-9") if kind == "DP" else ("gaussian_zcdp", "0.125")
        return _calibrated(scope, name, statics, number), number
    x = _number(scope, REAL)
    if kind == "SD":
        return f"bernoulli(0.25 + {x} / 256)", BOOL
    if kind == "HD" and scope.chance(0.3):
        return f"poisson({x} / 16)", INT
    name = {"KL": "normal", "Chi2": "normal_chi2", "HD": "normal_hd"}[kind]
    return f"{name}[{scope.pick(2, 4)}]({x} / {scope.pick(4, 32, 256)})", REAL


@form(DIST, lambda at: 1 if at.deep else 10)
def noised(scope, type_):
    """A mechanism, and then whatever turns its draw into the type."""
    text, drawn = mechanism(scope, type_.kind, type_.item)
    if drawn == type_.item and scope.chance(0.5):
        return text
    name, inner = scope.bind(drawn, False)
    return f"(bind {name} <- {text}; {certain(inner.at_depth(scope.pick(0, 0, 1)), type_)})"


@form(DIST, lambda at: 0.3 if at.deep else 1)
def certain(scope, type_):
    return f"(return {shown(scope.public(), type_.item)})"


@form(DIST, lambda at: 8 * at.deep)
@form(FOUND, lambda at: 3 * at.deep)
def bind(scope, type_):
    drawn = scope.data()
    if scope.chance(0.5):
        first, drawn = mechanism(scope, type_.kind, drawn)
    else:
        first = scope.make(Dist(type_.kind, drawn))
    name, inner = scope.bind(drawn, False)
    return (
        f"(bind {name} <- {first}; {inner.at_depth(scope.depth + scope.chance(0.3)).make(type_)})"
    )


@form(DIST, lambda at: 12 * _gives(at, Pair))
@form(FOUND, lambda at: 6 * _gives(at, Pair))
def both(scope, type_):
    """Two draws that are both released, so that neither is dead."""
    x, inner = scope.bind(type_.item.first, False)
    first = scope.make(Dist(type_.kind, type_.item.first))
    second = inner.make(Dist(type_.kind, type_.item.second))
    pair = f"({x}, last)" if type_.item.tensor else f"(| {x}, last |)"
    return f"(bind {x} <- {first}; bind last <- {second}; return {pair})"


@form(DIST, lambda at: 8 * at.deep * (at.type.item in (REAL, INT)))
def summed(scope, type_):
    """Two draws that both show in one number."""
    x, inner = scope.bind(type_.item, False)
    first, second = scope.make(type_), inner.make(type_)
    return f"(bind {x} <- {first}; bind last <- {second}; return {x} - 2 * last)"


@form(FOUND, lambda at: 6 * _gives(at, Record | Either))
def wrapped(scope, type_):
    """A record or a sum whose first part, which holds what `discover` found, must be drawn."""
    first, second = types.parts(type_.item)
    public = scope.public().at_depth(1)
    whole = f"{{u = last, z = {public.make(second)}}}"
    if isinstance(type_.item, Either):
        whole = f"if {public.make(BOOL)} then inl(last) else inr({public.make(second)})"
    return f"(bind last <- {scope.make(Dist(type_.kind, first))}; return {whole})"


@form(DIST, lambda at: 2 * at.deep)
def loop(scope, type_):
    first = scope.public().at_depth(0).make(type_.item)
    name, inner = scope.bind(type_.item, False)
    return f"loop[{scope.pick(1, 2, 3)}]({first}, fun {name} => {inner.make(type_)})"


@form(DIST, lambda at: 6 * _gives(at, Vec))
@form(FOUND, lambda at: 6 * _gives(at, Vec))
def for_(scope, type_):
    keys = type_.item.keys
    name, inner = scope.key(keys)
    return f"(for {name} in {keys.text} do {inner.make(Dist(type_.kind, type_.item.item))})"


@form(DIST, lambda at: 16 * _gives(at, Vec))
@form(FOUND, lambda at: 6 * _gives(at, Vec))
def group_by(scope, type_):
    keys, body = type_.item.keys, Dist(type_.kind, type_.item.item)
    return "group_by" + tables.grouping(scope, keys.text, keys.sort, body)


def _one_step(scope, item):
    """A body for `discover`, `subsample` or `advanced`; a pure one may be of any sensitivity."""
    return Dist("DP" if types.holds(item, Found) or scope.chance(0.3) else "Dist", item)


@form(FOUND, lambda at: 6 * _gives(at, Found))
def discover(scope, type_):
    found = type_.item
    return "discover" + tables.grouping(scope, "0.5, 1e-9", found.key, _one_step(scope, found.item))


@form(DIST, lambda at: 5 * _is_dp(at))
def subsample(scope, type_):
    text, table = tables.some(scope)
    q = scope.pick(1, 1, 0.5) if scope.style.sampling else 1
    return f"subsample[{q}]({text}, {function(scope, table, _one_step(scope, type_.item), True)})"


@form(DIST, _is_dp)
def advanced(scope, type_):
    state, inner = scope.public().bind(type_.item, False)
    table = Table(ROW, False)
    db, inner = inner.bind(table, True, hides=False)
    parameters = f"{state}: {types.written(type_.item)}, {db}: {types.written(table)}"
    step = f"fun ({parameters}) => {inner.make(_one_step(scope, type_.item))}"
    first = scope.public().at_depth(0).make(type_.item)
    return f"advanced[2, 1e-9]({step})({first}, {scope.at_depth(0).make(table)})"


@form(DIST, _is_dp)
def approx(scope, type_):
    return f"approx[1e-9]({scope.make(Dist('ZCDP', type_.item))})"
