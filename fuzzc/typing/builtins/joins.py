"""`join` and `left_join`. The right side is public, so each left row decides its own matches."""

from typing import Any

from fuzzc.diagnostics import Span, refusal
from fuzzc.frontend import syntax
from fuzzc.ir.shapes import Sort
from fuzzc.typing.checking import static_arguments, vector_forms
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.checking.checker import Checker
from fuzzc.typing.core.terms import JoinColumn
from fuzzc.typing.metrics import rules
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.statics import StaticList
from fuzzc.typing.metrics.subtyping import join
from fuzzc.typing.metrics.types import DATE, NEVER, UNIT, Record, Scalar, Sum, Table, Type
from fuzzc.typing.wording.printing import show_type
from fuzzc.typing.wording.spelling import listed, nearest

_Pair = tuple[str, str]


def _join(use: Use) -> Derivation:
    """A person's rows give that person's matches. A row of a bag gives at most k."""
    on, most = use.statics
    left, table = use.table(0)
    right, other = use.table(1)
    if other.person is not None:
        hint = (
            "declare both in one `people {...}`, and join each person's own:"
            f" `each_user(db, fun p => {use.builtin.name}[on](p.a, p.b))`"
        )
        hint = hint if right.usage else "declare it `public bag`, since it is no secret"
        title = "the right side of a join must be a public `bag`, and this is a table of people"
        raise refusal("private-join", title, right.span, hint)
    mine, theirs = _fields(use, left, table), _fields(use, right, other)
    columns = tuple(_column(use, pair, mine, theirs) for pair in on)
    fields = dict(mine)
    for name, type_ in theirs.items():
        if name not in mine:
            keeps_type = use.builtin.name == "join" or _is_optional(type_)
            fields[name] = type_ if keeps_type else Sum(type_, UNIT)
        elif (name, name) not in on:
            title = f"both sides of this join have a column `{name}`"
            hint = "join on it too, or first `map` one side to a record that renames or drops it"
            raise refusal("join-columns", title, use.span, hint)
    usage = rules.offspring(left.usage, most, table.person is not None) + rules.unbounded(
        right.usage
    )
    optional = tuple(name for name, type_ in theirs.items() if _is_optional(type_))
    joined = table.with_rows(Record(fields))
    return use.conclude(joined, usage, [left, right], (columns, most, optional))


def _is_optional(type_: Type) -> bool:
    return isinstance(type_, Sum) and type_.right == UNIT


def _fields(use: Use, given: Derivation, table: Table) -> dict[str, Type]:
    if not isinstance(table.row, Record):
        hint = "name its column first: `map(t, fun x => {name = x})`"
        raise use.checker.mismatch(given, "a table of records", hint)
    vector_forms.plain_data(use.checker, table.row, "a row in a join", given.span)
    return dict(table.row.fields)


def _column(use: Use, pair: _Pair, mine: dict[str, Type], theirs: dict[str, Type]) -> JoinColumn:
    keys = []
    for side, name, fields in (("left", pair[0], mine), ("right", pair[1], theirs)):
        if name not in fields:
            hint = nearest(name, fields) or listed("its columns", fields)
            title = f"the {side} side of this join has no column `{name}`"
            raise refusal("join-columns", title, use.span, hint)
        type_ = fields[name]
        key = type_.left if isinstance(type_, Sum) and type_.right in (UNIT, NEVER) else type_
        keys.append(Scalar(key.shape) if isinstance(key.shape, Sort) else key)
    common = join(*keys)
    sort = Sort.INT if common == NEVER else common and common.shape
    if not isinstance(sort, Sort) or sort is Sort.UNIT:
        a, b = (show_type(x, use.checker.aliases) for x in (mine[pair[0]], theirs[pair[1]]))
        title = f"`{pair[0]}` is `{a}` and `{pair[1]}` is `{b}`, which cannot be joined"
        hint = "a key is a number, string, boolean or date on both sides; convert one with `map`"
        raise refusal("join-columns", title, use.span, hint)
    if sort is Sort.DATETIME and DATE in keys:
        vector_forms.warn_of_times(use.checker, sort, Sort.DATE, use.span)
    return JoinColumn(*pair, sort)


def _written(checker: Checker, written: syntax.Expression) -> tuple[_Pair, ...]:
    """A list may mix names and pairs, which no static list can."""
    entries = written.entries if isinstance(written, syntax.Vector) else [written]
    return tuple(pair for entry in entries for pair in _entry(checker, entry))


def _entry(checker: Checker, written: syntax.Expression) -> tuple[_Pair, ...]:
    if isinstance(written, syntax.Tuple):
        return _named(tuple(map(checker.static, written.parts)), written.span)
    return _named(checker.static(written), written.span)


def _named(value: Any, span: Span) -> tuple[_Pair, ...]:
    match value:
        case str():
            return ((value, value),)
        case tuple((str() as left, str() as right)):
            return ((left, right),)
        case StaticList():
            return tuple(pair for entry in value.values for pair in _named(entry, span))
    hint = 'write a column\'s name, a pair `("left name", "right name")`, or a list of those'
    raise refusal("bad-static", "this does not say which columns to join on", span, hint)


_SLOTS = (
    static_arguments.Slot("on", _named, written=_written),
    static_arguments.whole("k")._replace(optional=True),
)

BUILTINS = tuple(
    builtin(name, _SLOTS, {"left": None, "right": None}, _join) for name in ("join", "left_join")
)
