"""Built-ins that read pairs and vectors, and `range` and `cross`."""

from datetime import date

from fuzzc.accounting.amounts import INFINITY
from fuzzc.diagnostics import refusal
from fuzzc.typing.builtins import found
from fuzzc.typing.builtins.rows import total_of_rows
from fuzzc.typing.checking import conversions, folding, static_arguments
from fuzzc.typing.checking.builtin_calls import ANY_MORE, Use, builtin
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import rules, statics, types
from fuzzc.typing.metrics.derivation import Derivation, known
from fuzzc.typing.metrics.types import INT, REAL, Norm, Scalar, Vector
from fuzzc.typing.wording.printing import show_keys

_RANGE_BOUND = static_arguments.number(
    "range", "given whole numbers", lambda x: abs(x) < INFINITY and x % 1 == 0, int
)
_DATES_A_STEP = 8
_SHARE = static_arguments.number("q", "from 0 to 1", lambda q: 0 <= q <= 1)._replace(optional=True)


def _project(use: Use) -> Derivation:
    pair, part = use.value(0), ("fst", "snd").index(use.builtin.name)
    if not isinstance(pair.type, types.Product) or len(pair.type.parts) != 2:
        raise use.checker.mismatch(pair, "a pair", "take a longer tuple apart with `let (a, b, c)`")
    if isinstance(pair.static, tuple):
        return known(pair.static[part], use.span)
    term = terms.Project(pair.term, part)
    return Derivation(use.builtin.name, use.span, pair.type.parts[part], pair.usage, term, (pair,))


def _range(use: Use) -> Derivation:
    given = [(use.checker.static(x), x.span) for x in use.arguments]
    dates = [value for value, _ in given[:2] if type(value) is date]
    if any(isinstance(value, date) for value, _ in given) and len(dates) < 2:
        hint = "write `range(first, end, days)`, with two of type `date`; `days` may be left out"
        raise refusal("bad-static", "a range of dates needs both its ends", use.span, hint)
    bounds = [_RANGE_BOUND.read(*each) for each in given[len(dates) :]]
    if given[2:] and bounds[-1] == 0:
        raise refusal("bad-static", "a range's step cannot be 0", use.span, "leave it out for 1")
    if not dates:
        return known(folding.range_of(range(*bounds), use.span), use.span)
    listed = folding.range_of_dates(dates[0], dates[1], bounds[0] if bounds else 1, use.span)
    use.checker.progress.spend(len(listed.values) // _DATES_A_STEP, use.span)
    return known(listed, use.span)


def _cross(use: Use) -> Derivation:
    factors = [folding.keys_of(use.checker.static(x), x.span) for x in use.arguments]
    return known(folding.cross_of(factors, use.span), use.span)


def _summable(use: Use, given: Derivation) -> tuple[Derivation, Vector]:
    vector = use.numbers(given)
    return conversions.renorm(given, Norm.L1), vector


def _total(use: Use) -> Derivation:
    given = use.value(0)
    if isinstance(given.type, types.Table):
        return total_of_rows(use, given, given.type)
    if isinstance(given.type, types.Discovered):
        return found.total(use, given, given.type)
    given, vector = _summable(use, given)
    return use.conclude(vector.item, given.usage, [given])


def _cumsum(use: Use) -> Derivation:
    """Less q times the total, an entry counts 1 - q times in some sums, and -q in the rest."""
    (q,), (given, vector) = use.statics, _summable(use, use.value(0))
    if not q:
        return use.conclude(Vector(Norm.MAX, vector.keys, vector.item), given.usage, [given])
    type_, v = Vector(Norm.MAX, vector.keys, REAL), terms.Binder("entries")

    def applied(name: str, result: Vector | Scalar, *arguments: terms.Term) -> terms.Term:
        return terms.Primitive(name, (), arguments, result.shape, use.span)

    share = applied("multiply", REAL, terms.Literal(q), applied("total", REAL, terms.Variable(v)))
    centred = applied("subtract", type_, applied("cumsum", type_, terms.Variable(v)), share)
    term = terms.Do((terms.Let(v, given.term),), centred)
    return Derivation("cumsum", use.span, type_, given.usage.scaled(max(q, 1 - q)), term, (given,))


def _best_key(use: Use) -> Derivation:
    given = use.value(0)
    if isinstance(given.type, types.Discovered):
        return found.best_key(use, given, given.type)
    key = types.key_type(use.numbers(given).keys.sort)
    return use.conclude(key, rules.unbounded(given.usage), [given])


def _dot(use: Use) -> Derivation:
    v, w = use.value(0), use.value(1)
    first, second = use.numbers(v), use.numbers(w)
    if first.keys != second.keys:
        raise use.checker.mismatch(w, f"a vector with keys {show_keys(first.keys)}", first)
    item = INT if first.item == second.item == INT else REAL
    return use.conclude(item, rules.unbounded(v.usage + w.usage), [v, w])


def _eigen(use: Use) -> Derivation:
    m = use.value(0)
    rows = types.unrounded(m.type)
    row = types.unrounded(rows.item) if isinstance(rows, Vector) else None
    square = isinstance(rows, Vector) and isinstance(row, Vector) and rows.keys == row.keys
    if not (square and isinstance(row, Vector) and types.is_number(row.item)):
        hint = "give it the same keys both ways, as in `[[f(i, j) for j in K] for i in K]`"
        raise use.checker.mismatch(m, "a square matrix of numbers", hint)
    part = types.Record({"value": REAL, "vector": Vector(Norm.L1, row.keys, REAL)})
    result = Vector(Norm.L1, statics.positions(len(row.keys)), part)
    return use.conclude(result, rules.unbounded(m.usage), [m])


def map_vector(use: Use, given: Derivation, vector: Vector) -> Derivation:
    """Each entry moves at most r times as far, and so does any norm of them."""
    f, type_ = use.function(1, vector.item, public=False)
    numeric = types.is_number(types.nesting(type_.result)[1])
    norm = Norm.MAX if vector.norm is Norm.L2 and not numeric else vector.norm
    usage = rules.application(rules.unbounded(f.usage), type_.scale, given.usage)
    result = Vector(norm, vector.keys, type_.result)
    return use.conclude(result, usage, [given, f], primitive="map_vector")


BUILTINS = (
    builtin("fst", (), {"p": None}, _project, primitives=(), other_names=("π1", "π₁")),
    builtin("snd", (), {"p": None}, _project, primitives=(), other_names=("π2", "π₂")),
    builtin("range", (), dict.fromkeys(("a", "b", "step")), _range, primitives=(), optional=2),
    builtin("cross", (), dict.fromkeys(("K1", "K2", ANY_MORE)), _cross, primitives=(), optional=1),
    builtin("total", (), {"v": None}, _total, primitives=("total", "total_rows", "total_found")),
    builtin("cumsum", [_SHARE], {"v": None}, _cumsum),
    builtin("argmin", (), {"v": None}, _best_key, primitives=("argmin", "argmin_found")),
    builtin("argmax", (), {"v": None}, _best_key, primitives=("argmax", "argmax_found")),
    builtin("dot", (), {"v": None, "w": None}, _dot),
    builtin("eigen", (), {"m": None}, _eigen),
)
