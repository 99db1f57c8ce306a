"""The theorem that types each use of a built-in, and how its arguments are passed to it."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from fuzzc.accounting.amounts import sqrt_up
from fuzzc.explain.coq import notation, primitives, witnesses
from fuzzc.explain.coq.notation import UncoveredError, amount, natural, real, space
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import CHI2, DP
from fuzzc.typing.metrics.theorems import gaussian_sigma_up
from fuzzc.typing.metrics.types import REAL, Distribution, Function, Table, Type, Vector

Script = Sequence["str | Derivation"]
"""Tactics for a goal and then for its premises, depth first. A derivation stands for its own."""

IRRATIONAL = frozenset({"gaussian", "normal_chi2", "normal_hd", "poisson", "approx", "advanced"})
"""The rules whose side conditions need Numerics.v."""

_MOST_CHI2_STEPS = 10
"""Coq works out (1 + a)ⁿ exactly."""

_NORMALS = {
    "gaussian_zcdp": "normal_zcdp",
    "normal": "normal_kl",
    "normal_chi2": "normal_chi2",
    "normal_hd": "normal_hd",
}


class _Use(NamedTuple):
    node: Derivation
    term: terms.Primitive
    meaning: str
    pick: Callable[[], str]

    @property
    def statics(self) -> Sequence[Any]:
        return self.term.statics


def script(node: Derivation, pick: Callable[[terms.Primitive, Sequence[Type]], str]) -> Script:
    """For a built-in's rule, which has the built-in's name."""
    if node.rule == "approx":
        return _approx(node)
    if node.rule == "advanced":
        return _advanced(node)
    term, given = node.term, [premise.type for premise in node.premises]
    if not isinstance(term, terms.Primitive) or node.rule not in _COVERED:
        raise UncoveredError(_CALLED.get(node.rule, f"`{node.rule}`"))
    chi2 = isinstance(node.type, Distribution) and node.type.kind is CHI2
    if chi2 and node.repeats > _MOST_CHI2_STEPS:
        raise UncoveredError(f"a `Chi2` step that is repeated more than {_MOST_CHI2_STEPS} times")
    meaning = primitives.meaning(term, given, lambda: pick(term, given))
    return _COVERED[node.rule](_Use(node, term, meaning, lambda: pick(term, given)))


def _call(theorem: str, *arguments: Script) -> Script:
    passed = [step for argument in arguments for step in argument]
    return [*["rule T_app"] * len(arguments), f"builtin ({theorem})", *passed]


def _plain(node: Derivation) -> Script:
    return ["rule T_as", node]


def _boxed(node: Derivation) -> Script:
    return ["rule T_box", *_plain(node)]


def _pair(rule: str, use: _Use) -> Script:
    a, b = use.node.premises
    return [f"rule {rule}", *_plain(a), *_plain(b)]


def _additive(use: _Use) -> Script:
    if len(use.node.premises) == 1:
        return _unary(use)
    return _call(f"additive_type {space(use.node.type)} {use.meaning}", _pair("T_tensor", use))


def _unary(use: _Use) -> Script:
    return _call(f"unary {space(use.node.type)} {use.meaning}", _plain(use.node.premises[0]))


def _extremum(use: _Use) -> Script:
    return _call(f"extremum_type {space(use.node.type)} {use.meaning}", _pair("T_with", use))


def _product(use: _Use) -> Script:
    """A static factor or divisor scales the other operand's usage."""
    a, b = use.node.premises
    divides = use.term.name == "divide"
    if a.static is not None and not divides:
        fixed, moving, function = a, b, "(fun x => Rmult {} x)"
    else:
        fixed, moving, function = b, a, f"(fun x => {use.meaning} x {{}})"
    if not isinstance(fixed.static, int | Fraction) or (divides and fixed.static == 0):
        return _unbounded(use)
    factor = 1 / Fraction(fixed.static) if divides else Fraction(fixed.static)
    theorem = "times_real" if use.node.type == REAL else f"times_whole {space(use.node.type)}"
    theorem += f" {amount(abs(factor))} {real(factor)} {function.format(real(fixed.static))}"
    return _call(theorem, _boxed(moving))


def _unbounded(use: _Use) -> Script:
    given, result = [space(premise.type) for premise in use.node.premises], space(use.node.type)
    if len(given) == 1:
        return _call(f"unbounded {given[0]} {result} {use.meaning}", _boxed(use.node.premises[0]))
    function = f"(fun p => {use.meaning} (fst p) (snd p))"
    theorem = f"unbounded {notation.nested('Tensor', given)} {result} {function}"
    return _call(theorem, ["rule T_box", *_pair("T_tensor", use)])


def _row(type_: Type) -> str:
    assert isinstance(type_, Table)
    return space(type_.row)


def _count(use: _Use) -> Script:
    (db,) = use.node.premises
    entry = _row(db.type) if use.node.rule == "count" else f"(Tensor Real (Bag {_row(db.type)}))"
    return _call(f"count_type {entry}", _plain(db))


def _by_row(use: _Use) -> Script:
    db, function = use.node.premises
    theorem = f"{use.meaning.removesuffix('_rows')}_type {_row(db.type)}"
    theorem += f" {_row(use.node.type)}" if use.term.name == "map" else ""
    return _call(theorem, _plain(db), _boxed(function))


def _sum(use: _Use) -> Script:
    largest = amount(Fraction(max(map(abs, use.statics))))
    theorem = f"sum_type {space(use.node.type)} {largest} {' '.join(map(real, use.statics))}"
    return _call(theorem, _boxed(use.node.premises[0]))


def _group_by(use: _Use) -> Script:
    (db, key, body), (keys, most) = use.node.premises, use.statics
    assert isinstance(body.type, Function)
    result = body.type.result
    graded = isinstance(result, Distribution) and result.kind.graded
    item = types.parts_of(result)[0] if graded else result
    key_type = types.key_type(keys.sort)
    theorem = f"{'graded_' * graded}group_{'by' if most is None else 'people'}_type"
    theorem += (
        f" {_row(db.type)} {space(item)} {space(REAL if key_type == types.INT else key_type)}"
    )
    theorem += f" {notation.keys(keys)} _ {amount(body.type.scale)}"
    theorem += "" if most is None else f" {use.pick()} {most}"
    arguments = _boxed(db), _boxed(key), _boxed(body)
    if not isinstance(result, Distribution):
        return _call(theorem, *arguments)
    if graded:
        return _call(f"{theorem} {_graded(result)}", *arguments)
    return _drawn(result, len(keys), _call(theorem, *arguments))


def _graded(type_: Distribution) -> str:
    return f"{notation.divergence(type_.kind)} {notation.grade(type_.grade)}"


def _drawn(entry: Distribution, n: int, laws: Script) -> Script:
    return _call(f"draw_type {space(entry.item)} {notation.ungraded(entry.kind)} {n}", laws)


def _loop(use: _Use) -> Script:
    (init, step), result = use.node.premises, use.node.type
    assert isinstance(result, Distribution) and isinstance(step.type, Function)
    once, start = step.type.result, f"{space(result.item)} {use.statics[0]}"
    assert isinstance(once, Distribution)
    if once.kind.graded:
        return _call(f"graded_loop_type {start} {_graded(once)}", _boxed(init), _plain(step))
    return _call(f"loop_type {start} {notation.ungraded(once.kind)}", _boxed(init), _boxed(step))


def _advanced(node: Derivation) -> Script:
    (step,) = node.premises
    state, by_data = types.parts_of(step.type)
    (data, once), total = types.parts_of(by_data), types.parts_of(types.parts_of(node.type)[1])[1]
    assert isinstance(once, Distribution) and isinstance(total, Distribution)
    if once.kind is not DP:
        raise UncoveredError("`advanced` over a step that gives a `Dist`")
    n = natural(node.repeats, "steps")
    numbers = " ".join(map(real, (*once.grade, total.grade[1] - n * once.grade[1])))
    return _call(f"advanced_type {space(state)} {n} {space(data)} {numbers}", _boxed(step))


def _approx(node: Derivation) -> Script:
    (given,) = node.premises
    assert isinstance(given.type, Distribution) and isinstance(node.type, Distribution)
    numbers = [real(x) for x in (*given.type.grade, *node.type.grade)]
    order = witnesses.renyi_order(Fraction(given.type.grade[0]), Fraction(node.type.grade[1]))
    return [f"rule (T_approx _ {real(order)} {' '.join(numbers)})", given]


def _pure(use: _Use) -> Script:
    (x,), (parameter,), name = use.node.premises, use.statics, use.term.name
    theorem = f"{name}_type {amount(parameter)} {real(parameter)}"
    if name == "laplace":
        grid = real(primitives.grid(parameter))
        theorem = f"laplace_type {amount(1 / parameter)} {real(parameter)} {grid} _"
    if not isinstance(x.type, Vector):
        return _call(theorem, _boxed(x))
    assert isinstance(use.node.type, Distribution)
    entry = Distribution(use.node.type.kind, (), types.parts_of(use.node.type.item)[0])
    each = _call(f"entries_type _ _ _ {len(x.type.keys)} _ ({theorem} _ _)", _boxed(x))
    return _drawn(entry, len(x.type.keys), each)


def _select(use: _Use) -> Script:
    (scores,), (rate,) = use.node.premises, use.statics
    assert isinstance(scores.type, Vector)
    key, keys = space(types.parts_of(use.node.type)[0]), notation.keys(scores.type.keys)
    return _call(f"select_type {key} {keys} {amount(2 * rate)} {real(rate)}", _boxed(scores))


def _fixed_noise(use: _Use) -> Script:
    return _call(f"{use.term.name}_type", _plain(use.node.premises[0]))


def _normal(use: _Use) -> Script:
    """The argument moves in steps of `width`, each of which is t standard deviations."""
    (x,), (sigma,), type_ = use.node.premises, use.statics, use.node.type
    assert isinstance(type_, Distribution)
    grade, unit = [Fraction(part) for part in type_.grade], sigma
    if use.node.rule == "gaussian":
        unit = gaussian_sigma_up(*grade)
    elif use.node.rule == "gaussian_zcdp":
        unit = sqrt_up(1 / (2 * grade[0]))
    t, width, argument = 1 / unit, Fraction(1), _plain(x)
    if x.rule == "Ceil" and x.premises[0].rule == "Widen":
        width = sigma * t
        ceil = f"rule (T_ceil _ {width.denominator} {width.numerator})"
        argument = [ceil, *_boxed(x.premises[0].premises[0])]
    if use.node.rule == "gaussian":
        proof = witnesses.normal_dp(grade[0], grade[1], t)
    else:
        proof = f"(normal_below (D := {notation.divergence(type_.kind)}) {real(grade[0])}"
        proof += f" ({_NORMALS[use.node.rule]} {real(t)}) _ _)"
    numbers = " ".join(map(real, (t, width, sigma, primitives.grid(sigma))))
    return _call(f"normal_type {_graded(type_)} {numbers} {proof}", argument)


_COVERED: dict[str, Callable[[_Use], Script]] = {
    **dict.fromkeys(("+", "-"), _additive),
    **dict.fromkeys(("abs", "clip"), _unary),
    **dict.fromkeys(("min", "max"), _extremum),
    **dict.fromkeys(("*", "/"), _product),
    **dict.fromkeys(("exp", "log", "sqrt", "==", "!=", "<", "<=", ">", ">="), _unbounded),
    **dict.fromkeys(("count", "count_users"), _count),
    **dict.fromkeys(("filter", "map", "split"), _by_row),
    **dict.fromkeys(("laplace", "geometric", "randomized_response"), _pure),
    **dict.fromkeys(("bernoulli", "poisson"), _fixed_noise),
    **dict.fromkeys(("gaussian", *_NORMALS), _normal),
    "sum": _sum,
    "group_by": _group_by,
    "loop": _loop,
    "select": _select,
}
_CALLED = {
    "Index": "`v[k]`",
    "Vector": "`[a, b]`",
    "Comprehension": "`[e for k in K]`",
    "For": "`for`",
    "Norm": "a change of norm",
    "Group-Norm": "a grouping of people measured in L2 or L∞",
    "Rows": "`bag[k]`",
    "Repeat": "a number beside a vector",
}
