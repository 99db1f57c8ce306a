"""Built-ins that run a body on parts of a table: its groups, or a sample."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from fuzzc.accounting.amounts import INFINITY, ZERO, Amount, show
from fuzzc.accounting.calibration import subsampled_up
from fuzzc.diagnostics import CompileError, refusal
from fuzzc.ir.shapes import KeyShape
from fuzzc.typing.checking import static_arguments, vector_forms
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.core.static_keys import as_key
from fuzzc.typing.metrics import rules, types
from fuzzc.typing.metrics.derivation import Derivation, NoiseSpec
from fuzzc.typing.metrics.divergences import CERTAIN, DP, PURE, ZCDP
from fuzzc.typing.metrics.types import UNIT, Distribution, Function, Norm, Table, Type, Vector
from fuzzc.typing.wording import blame, graded_steps
from fuzzc.typing.wording.advice import A_TABLE, advice, counter
from fuzzc.typing.wording.printing import show_kind, show_type

_KEYS = "a number, string, boolean or date, or a tuple or record of them"


def _group_by(use: Use) -> Derivation:
    keys, most = use.statics
    return _grouped(use, keys.sort, most, [], partial(Vector, Norm.L1, keys))


def _group_on(use: Use) -> Derivation:
    """The keys are equal on both inputs, or the result has no bound. So this is a `group_by`."""
    keys = use.value(1)
    listed = keys.type
    if not isinstance(listed, Table) or listed.person is not None:
        hints = {
            Vector: "give static keys to `group_by[K]`, or make a bag with `entries(v)`",
            types.Discovered: "write `keys_of(found)`",
            Table: "use `discover[e, d, l](db, key, body)` for keys that are in people's rows",
        }
        raise use.checker.mismatch(keys, "a public `bag` of keys", hints.get(type(listed), A_TABLE))
    if (shape := as_key(listed.row.shape)) is None:
        raise use.checker.mismatch(keys, f"a `bag` of keys: {_KEYS}", _key_advice(listed.row))
    return _grouped(use, shape, use.statics[0], [keys], partial(types.Discovered, shape))


def _grouped(
    use: Use,
    shape: KeyShape,
    most: int | None,
    public: list[Derivation],
    keyed: Callable[[Type], Type],
) -> Derivation:
    """A row, or a person, moves l groups by one each, and leaves the others' laws as they were.

    No divergence here changes when an equal, independent part is put beside both sides.
    """
    db, table = _grouped_table(use, most)
    key, key_type = use.row_function(1 + len(public), table.row)
    if not vector_forms.is_key(key_type.shape, shape):
        hint = _key_advice(key_type)
        if as_key(key_type.shape) is not None:
            shown = show_type(key_type, use.checker.aliases)
            hint = f"list keys of type `{shown}`, or {advice(key_type, types.key_type(shape))}"
            if isinstance(key_type, types.Product):
                hint = "list a key for each combination, with `cross(K, L)`"
            if public:
                hint = f"use `map` on the bag of keys, to make each of them a `{shown}`"
        raise use.wrong_result(key, key_type, vector_forms.a_key(shape), hint)
    vector_forms.warn_of_times(use.checker, key_type.shape, shape, key.span)
    body, type_ = use.function(2 + len(public), table, public=False)
    touched, result = most or 1, type_.result
    usage = db.usage.scaled(type_.scale)
    item = result.item if isinstance(result, Distribution) else result
    if public or isinstance(result, Distribution):
        vector_forms.plain_data(use.checker, item, "a group's result", body.span)
    grouped = keyed(item)
    if isinstance(result, Distribution):
        grouped = Distribution(result.kind, result.kind.power(result.grade, touched), grouped)
        usage = result.kind.repeat(usage, touched)
    else:
        usage = usage.scaled(Fraction(touched))
    others = [*public, key, body]
    usage += rules.unbounded(rules.tensor(other.usage for other in others))
    return use.conclude(grouped, usage, [db, *others], use.statics, repeats=touched)


def _key_advice(type_: Type) -> str:
    optional = any(isinstance(x, types.Sum) and x.right == UNIT for x in types.within(type_))
    if optional:
        return "a key cannot be missing: give a default with `?? value`"
    return "use one column, or a tuple of them, as in `fun r => (r.site, r.year)`"


def _keys_of(use: Use) -> Derivation:
    found = use.value(0)
    if not isinstance(found.type, types.Discovered):
        hint = "write `bind found <- discover[e, d](...);` first, and then `keys_of(found)`"
        raise use.checker.mismatch(found, "the result of `discover` or `group_on`", hint)
    keys = Table(types.key_type(found.type.key))
    return use.conclude(keys, rules.unbounded(found.usage), [found])


def keyed_table(use: Use, most: int | None) -> tuple[Derivation, Table, Derivation, KeyShape]:
    """A table whose keys are to be found, and the function that gives a row's key."""
    db, table = _grouped_table(use, most)
    key, key_type = use.row_function(1, table.row)
    if (shape := as_key(key_type.shape)) is None:
        raise use.wrong_result(key, key_type, f"a key: {_KEYS}", _key_advice(key_type))
    return db, table, key, shape


def _discover(use: Use) -> Derivation:
    epsilon, delta, most = use.statics
    db, table, key, shape = keyed_table(use, most)
    body, type_ = use.function(2, table, public=False)
    touched, (step, notes) = most or 1, _group_step(use, body, type_)
    item = vector_forms.plain_data(use.checker, step.item, "a group's result", body.span)
    grade = DP.compose((epsilon, delta), DP.power(step.grade, touched))
    return use.conclude(
        Distribution(DP, grade, types.Discovered(shape, item)),
        db.usage + rules.unbounded(key.usage + body.usage),
        [db, key, body],
        (epsilon / touched, delta / touched, most),
        notes=[f"selecting the keys costs DP[{show(epsilon)}, {show(delta)}]", *notes],
        noise=NoiseSpec("key selection", "epsilon", epsilon / touched),
        repeats=touched,
    )


def _group_step(use: Use, body: Derivation, type_: Function) -> tuple[Distribution, list[str]]:
    """A ρ has no ε until `account` gives it a δ, so the type promises nothing."""
    result = type_.result
    if not isinstance(result, Distribution) or result.kind is not ZCDP:
        return one_step(use, body, type_)
    if type_.scale > 1:
        raise _too_sensitive(use, body, type_, type_.scale)
    note = f"a body of {show_kind(result)} has no ε outside `account`"
    return Distribution(DP, (INFINITY, ZERO), result.item), [note]


def _subsample(use: Use) -> Derivation:
    """A bag's rows each get a coin. Where rows are people's, each person gets one."""
    db, table = use.table(0, people=True)
    body, type_ = use.function(1, table, public=False)
    sampled, notes = _sampled(use, body, type_)
    usage = db.usage + rules.unbounded(body.usage)
    primitive = "subsample" if table.person is None else "subsample_people"
    return use.conclude(sampled, usage, [db, body], use.statics, primitive=primitive, notes=notes)


def _sampled(use: Use, body: Derivation, type_: Function) -> tuple[Distribution, list[str]]:
    """A sample mixes the body's laws, so it keeps a ρ. No smaller one holds at every order."""
    result = type_.result
    if isinstance(result, Distribution) and result.kind is ZCDP:
        if type_.scale > 1:
            raise _too_sensitive(use, body, type_, type_.scale)
        return result, [f"sampling keeps {show_kind(result)}; only `account` gives credit for it"]
    if not isinstance(result, Distribution) or result.kind not in (DP, PURE, CERTAIN):
        hint = "use `laplace`, `gaussian` or `gaussian_zcdp`"
        raise use.wrong_result(body, result, "a `DP`, a `ZCDP` or a `Dist`", hint)
    step, notes = one_step(use, body, type_)
    grade = subsampled_up(step.grade[0], step.grade[1], use.statics[0])
    amplified = Distribution(DP, grade, step.item)
    return amplified, [*notes, f"sampling turns {show_kind(step)} into {show_kind(amplified)}"]


def one_step(use: Use, body: Derivation, type_: Function) -> tuple[Distribution, list[str]]:
    """The `DP` that a body gives for one step of its argument, and a note if that converts it."""
    result, r = type_.result, type_.scale
    if not isinstance(result, Distribution) or result.kind not in (DP, PURE, CERTAIN):
        count = counter(type_.parameter)
        hint = f"use `laplace` or `gaussian` inside it, as in `laplace[1]({count}(g))`"
        if isinstance(result, Distribution) and result.kind is ZCDP:
            hint = "put `approx[d](...)` around its body"
        raise use.wrong_result(body, result, "a `DP` or a `Dist`", hint)
    if r == INFINITY or (result.kind is DP and r > 1):
        raise _too_sensitive(use, body, type_, r)
    if result.kind is DP:
        return result, []
    graded = Distribution(DP, (r, ZERO), result.item)
    return graded, [f"a Dist with ε = {show(r)} stands for a {show_kind(graded)}"]


def _too_sensitive(use: Use, body: Derivation, type_: Function, r: Amount) -> CompileError:
    extent = "has no bound" if r == INFINITY else f"is {show(r)}-sensitive"
    title = f"`{use.builtin.name}` needs a 1-sensitive function, but this one {extent}"
    assert isinstance(type_.result, Distribution)
    hint = graded_steps.for_body(body, type_.result, r)
    return blame.too_sensitive("over-budget", title, body.span, hint, body, type_.variable)


def _grouped_table(use: Use, most: int | None) -> tuple[Derivation, Table]:
    db, table = use.table(0)
    if table.person is not None and most is None:
        title = "on `users`, a person's rows could fall under any number of keys"
        hint = f"say how many keys a person may count in, as the l of `{use.builtin.spelling}`"
        raise refusal("arity", title, use.span, hint)
    if table.person is None and most is not None:
        title = "on a `bag`, a row has one key, so there is no l to give"
        raise refusal("arity", title, use.span, "drop it, or declare the table as `users[id] Row`")
    return db, table


_GROUPED: dict[str, types.Type | None] = {"db": None, "key": None, "body": None}
_RATE = static_arguments.number("q", "above 0 and at most 1", lambda q: 0 < q <= 1)

BUILTINS = (
    builtin("group_by", (static_arguments.KEYS, static_arguments.KEYS_EACH), _GROUPED, _group_by),
    builtin(
        "group_on",
        [static_arguments.KEYS_EACH],
        dict.fromkeys(("db", "keys", "key", "body")),
        _group_on,
    ),
    builtin("keys_of", (), {"found": None}, _keys_of),
    builtin(
        "discover",
        (static_arguments.EPSILON, static_arguments.DELTA, static_arguments.KEYS_EACH),
        _GROUPED,
        _discover,
    ),
    builtin(
        "subsample",
        [_RATE],
        {"db": None, "body": None},
        _subsample,
        primitives=("subsample", "subsample_people"),
    ),
)
