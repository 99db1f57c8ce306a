"""Asking whether a value is there: `is_missing`, `is_in` and `get`. None has a bound."""

from functools import partial, reduce

from fuzzc.ir.shapes import KeyShape, Shape, Sort, VectorShape, key_parts_of
from fuzzc.typing.checking import folding, static_lists, vector_forms
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.core import terms
from fuzzc.typing.core.static_keys import as_key
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.statics import StaticList
from fuzzc.typing.metrics.types import BOOL, NEVER, UNIT, Sum, Table, Type, Vector
from fuzzc.typing.wording.advice import A_VECTOR


def _is_missing(use: Use) -> Derivation:
    given = use.value(0)
    if not isinstance(given.type, Sum) or given.type.right not in (UNIT, NEVER):
        hint = "it is never missing: declare it with `?` if it may be"
        raise use.checker.mismatch(given, "an optional value", hint)
    return use.conclude(BOOL, rules.unbounded(given.usage), [given])


def _get(use: Use) -> Derivation:
    given, key = use.value(0), use.value(1)
    vector = types.unrounded(given.type)
    if not isinstance(vector, Vector | types.Discovered):
        raise use.checker.mismatch(given, "a vector", A_VECTOR)
    shape, name = (
        (vector.keys.sort, "get") if isinstance(vector, Vector) else (vector.key, "get_found")
    )
    _require_key(use, key, shape)
    vector_forms.warn_of_times(use.checker, key.type.shape, shape, key.span)
    usage = rules.unbounded(given.usage + key.usage)
    return use.conclude(Sum(vector.item, UNIT), usage, [given, key], primitive=name)


def _is_in(use: Use) -> Derivation:
    x, among = use.value(0), use.value(1)
    usage = rules.unbounded(x.usage + among.usage)
    listed = static_lists.value_of(among, use.checker.progress) if _is_compound(x) else among.static
    if listed is None:
        return Derivation("is_in", use.span, BOOL, usage, _counted(use, x, among), (x, among))
    if isinstance(listed, StaticList) and isinstance(listed.values, tuple):
        listed = StaticList(listed.sort, tuple(dict.fromkeys(listed.values)))
    keys = folding.keys_of(listed, among.span)
    _require_key(use, x, keys.sort)
    return use.conclude(BOOL, usage, [x], [keys])


def _is_compound(key: Derivation) -> bool:
    return not isinstance(key.type.shape, Sort)


def _counted(use: Use, x: Derivation, among: Derivation) -> terms.Term:
    """Whether the rows of a bag, or the entries of a vector, that equal `x` number more than 0."""
    holder = types.unrounded(among.type)
    item = _item(holder)
    shape = None if item is None else Sort.NEVER if item == NEVER else as_key(item.shape)
    if shape is None or (isinstance(item, types.Record) and not _is_compound(x)):
        hint = 'write a list, as in `is_in(x, ["a", "b"])`, or `map` a public bag to one column'
        if isinstance(item, Sum) and isinstance(holder, Table):
            hint = "drop its missing values with `present`"
        raise use.checker.mismatch(among, "keys, or a vector or a `bag` of keys", hint)
    _require_key(use, x, shape)

    def applied(name: str, shape: Shape, *arguments: terms.Term) -> terms.Term:
        return terms.Primitive(name, (), arguments, shape, use.span)

    def same(a: terms.Term, b: terms.Term, shape: KeyShape) -> terms.Term:
        if isinstance(shape, Sort):
            return applied("eq", Sort.BOOL, a, b)
        parts = [same(terms.Project(a, i), terms.Project(b, i), x) for i, x in key_parts_of(shape)]
        return reduce(partial(applied, "and", Sort.BOOL), parts)

    sought, key = terms.Binder("sought"), terms.Binder("key")
    equal = same(terms.Variable(key), terms.Variable(sought), shape)
    if isinstance(holder, Vector):
        one = terms.Lambda(key, terms.If(equal, terms.Literal(1), terms.Literal(0)))
        ones = applied("map_vector", VectorShape(holder.keys, Sort.INT), among.term, one)
        count = applied("total", Sort.INT, ones)
    else:
        equals = applied("filter", holder.shape, among.term, terms.Lambda(key, equal))
        count = applied("count", Sort.INT, equals)
    some = applied("gt", Sort.BOOL, count, terms.Literal(0))
    return terms.Do((terms.Let(sought, x.term),), some)


def _item(holder: Type) -> Type | None:
    if isinstance(holder, Table) and holder.person is None:
        return holder.row
    return holder.item if isinstance(holder, Vector) else None


def _require_key(use: Use, key: Derivation, shape: KeyShape) -> None:
    if not vector_forms.is_key(key.type.shape, shape):
        raise use.checker.mismatch(key, vector_forms.a_key(shape), types.key_type(shape))


BUILTINS = (
    builtin("is_missing", (), {"x": None}, _is_missing),
    builtin("is_in", (), {"x": None, "keys": None}, _is_in),
    builtin("get", (), {"v": None, "k": None}, _get, primitives=("get", "get_found")),
)
