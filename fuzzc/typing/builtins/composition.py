"""Built-ins that repeat a step, or restate its cost."""

from dataclasses import replace

from fuzzc.accounting.amounts import INFINITY, ONE
from fuzzc.accounting.calibration import zcdp_epsilon_up
from fuzzc.diagnostics import CompileError, Diagnostic, refusal
from fuzzc.frontend import syntax
from fuzzc.typing.builtins.groups import one_step
from fuzzc.typing.checking import blocks, conversions, static_arguments, vector_forms
from fuzzc.typing.checking.builtin_calls import Use, builtin
from fuzzc.typing.checking.expected_types import FunctionHint
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import rules
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import DP, ZCDP
from fuzzc.typing.metrics.subtyping import join
from fuzzc.typing.metrics.theorems import advanced_up
from fuzzc.typing.metrics.types import Discovered, Distribution, Function, Type
from fuzzc.typing.wording.advice import advice
from fuzzc.typing.wording.printing import show_kind, show_type

_MOST_WIDENINGS = 10


def _loop(use: Use) -> Derivation:
    (n,), init = use.statics, use.value(0)
    earlier = use.checker.loop_states.get(use.span, init.type)
    step, state, result = _settled_step(use, init, join(init.type, earlier) or init.type)
    use.checker.loop_states[use.span] = state
    _state(use, state, init)
    type_ = Distribution(result.kind, result.kind.power(result.grade, n), state)
    usage = rules.unbounded(init.usage) + result.kind.repeat(step.usage, n)
    return use.conclude(type_, usage, [init, step], [n], repeats=n)


def _state(use: Use, type_: Type, source: Derivation) -> Type:
    """A state keeps its shape from step to step, which discovered keys would not."""
    return vector_forms.plain_data(use.checker, type_, "a loop's state", source.span, Discovered)


def _settled_step(use: Use, init: Derivation, state: Type) -> tuple[Derivation, Type, Distribution]:
    """Check the step at wider and wider states, until it gives back what it takes."""
    for _ in range(_MOST_WIDENINGS):
        step, type_ = use.function(1, state, public=True, first=init)
        result, state = type_.result, type_.parameter
        if not isinstance(result, Distribution):
            raise use.wrong_result(step, result, "a distribution", "end it with `return`")
        _state(use, result.item, step)
        if conversions.fits_in_public(result.item, state):
            return step, state, result
        given = result.item
        wider = join(state, given)
        if wider is None:
            break
        state = use.checker.progress.measured(wider, step.span)
    raise _changes_state(use, step, type_.parameter, given)


def _changes_state(use: Use, step: Derivation, taken: Type, given: Type) -> CompileError:
    before, after = (show_type(type_, use.checker.aliases) for type_ in (taken, given))
    title = f"this step takes a state of `{before}`, but gives back `{after}`"
    hint = f"start from a state like what it gives back, or {advice(given, taken)}"
    return refusal("type-mismatch", title, step.span, hint)


def _advanced(use: Use) -> Derivation:
    n, slack = use.statics
    step = use.checker.value(use.arguments[0], _step_hint(use))
    outer = step.type
    if not isinstance(outer, Function) or not isinstance(inner := outer.result, Function):
        hint = "write `fun (state: T, db: D) => ...`"
        raise use.checker.mismatch(step, "a function of a state and of the data", hint)
    if not inner.parameter.stepped:
        hint = "use a table, an `int` or a `ceil real`"
        raise use.checker.mismatch(step, "a step whose data moves in whole steps", hint)
    once, notes = one_step(use, step, inner)
    state = _state(use, outer.parameter, step)
    if not conversions.fits_in_public(once.item, state):
        raise _changes_state(use, step, state, once.item)
    total = Distribution(DP, advanced_up(once.grade[0], once.grade[1], n, slack), state)
    _warn_if_costlier(use, total, replace(once, grade=DP.power(once.grade, n)))
    type_ = Function(INFINITY, state, replace(inner, scale=ONE, result=total), True, outer.variable)
    notes.append(f"{n} steps of {show_kind(once)} compose to {show_kind(total)}")
    usage, term = rules.unbounded(step.usage), _looped(use, step.term, total)
    return Derivation("advanced", use.span, type_, usage, term, (step,), tuple(notes), repeats=n)


def _step_hint(use: Use) -> FunctionHint:
    """A step written in place takes any type that it leaves out from the state and the data."""
    if not isinstance(use.arguments[0], syntax.Function) or len(use.later) < 2:
        return FunctionHint(None, public=True)
    state, data = (use.checker.value(given).type for given in use.later[:2])
    return FunctionHint(state, True, FunctionHint(data, public=False))


def _looped(use: Use, step: terms.Term, result: Distribution) -> terms.Term:
    """`fun (init, data) => loop[n](init, fun state => step(state, data))`."""
    init, data, state = terms.Binder("init"), terms.Binder("data"), terms.Binder("state")
    started = terms.Apply(step, terms.Variable(state), use.span)
    body = terms.Lambda(state, terms.Apply(started, terms.Variable(data), use.span, {data: ONE}))
    arguments = terms.Variable(init), body
    loop = terms.Primitive("loop", (use.statics[0],), arguments, result.shape, use.span)
    loop = replace(loop, moves={data: ONE}, grade=result.grade)
    return terms.Lambda(init, terms.Lambda(data, loop))


def _warn_if_costlier(use: Use, advanced: Distribution, plain: Distribution) -> None:
    if advanced.grade[0] >= plain.grade[0]:
        title = (
            f"`advanced` costs {show_kind(advanced)}, where `loop` would cost {show_kind(plain)}"
        )
        hint = "use `loop`; `advanced` pays off only for many steps of a small ε"
        use.checker.progress.warnings[use.span] = Diagnostic(
            "costly-advanced", title, use.span, hint
        )


def _approx(use: Use) -> Derivation:
    """Each step of zCDP is a step of (ε, δ), so the usage stays as it is."""
    given = blocks.distribution(use.checker, use.value(0))
    if isinstance(given.type, Distribution) and given.type.kind is DP:
        title = "this is a DP distribution, where a ZCDP is needed"
        raise refusal("mixed-kinds", title, given.span, "drop `approx`: this is a DP already")
    given = conversions.into_kind(given, ZCDP)
    assert isinstance(given.type, Distribution)
    (delta,), (rho,) = use.statics, given.type.grade
    type_ = Distribution(DP, (zcdp_epsilon_up(rho, delta), delta), given.type.item)
    note = f"{show_kind(given.type)} implies {show_kind(type_)}"
    return use.conclude(type_, given.usage, [given], notes=[note], claims=True)


_STEPS = static_arguments.whole("n")

BUILTINS = (
    builtin("loop", [_STEPS], {"init": None, "step": None}, _loop),
    builtin(
        "advanced",
        (_STEPS, static_arguments.chance("slack")),
        {"step": None},
        _advanced,
        primitives=["loop"],
    ),
    builtin("approx", [static_arguments.DELTA], {"m": None}, _approx),
)
