"""What an export promises of one private parameter, and the refusal when that is nothing."""

from collections.abc import Mapping
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, STATED_BITS, shorten_up, show
from fuzzc.diagnostics import CompileError, refusal
from fuzzc.typing.exports.signatures import Parameter
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import Derivation
from fuzzc.typing.metrics.divergences import Guarantee
from fuzzc.typing.metrics.types import BOOL, DATE, DATETIME, STR, Distribution, Table, Type
from fuzzc.typing.wording import blame, graded_steps
from fuzzc.typing.wording.printing import show_kind

_ADD_NOISE = "pass it through a mechanism, such as `laplace[e](...)`"
_ACCOUNT = "put `account[d](...)` around the computation, with the total δ as d"
_SPEND_LESS = "spend less in the marked steps, or make fewer of them"
_HIDE_MORE = {
    "sd": "divide the argument of each `bernoulli`, until this distance is below 1",
    "hellinger": "use `normal_hd[s]` with a larger s, until this distance is below 1",
}
_WORDING = {"delta": "δ", "sd": "a statistical distance", "hellinger": "a Hellinger distance"}


def guarantee(
    export: str, x: Parameter, result: Type, derivation: Derivation
) -> Mapping[str, Fraction]:
    """The bound on each measure, for two inputs at distance 1 that differ only in `x`."""

    def refuse(code: str, title: str, hint: str) -> CompileError:
        return blame.too_sensitive(code, title, x.span, hint, body, x.variable, otherwise)

    _require_neighbours(x)
    body = _body(derivation, x)
    is_table = types.find(x.type, Table) is not None
    otherwise = "" if is_table else f"; or, if `{x.name}` is no secret, declare it `public`"
    if x.sensitivity == INFINITY:
        title = f"`{export}` can reveal `{x.name}`: nothing bounds its effect on the result"
        raise refuse("unbounded", title, f"declare `{x.name}` as `public`, or add noise")
    bounds: Guarantee | None = {"sensitivity": x.sensitivity}
    if isinstance(result, Distribution):
        bounds = result.kind.guarantee(result.grade, x.sensitivity)
        if bounds is None:
            title = (
                f"`{export}` is {show(x.sensitivity)}-sensitive in `{x.name}`,"
                f" and {show_kind(result)} promises nothing beyond 1"
            )
            raise refuse(
                "no-guarantee", title, graded_steps.for_guarantee(body, result, x.sensitivity)
            )
    elif is_table:
        title = f"`{export}` computes on the private table `{x.name}` and adds no noise"
        raise refuse("no-noise", title, _ADD_NOISE)
    assert bounds is not None
    for measure, bound in bounds.items():
        capped = measure == "delta" or (is_table and measure in _WORDING)
        if bound == INFINITY or (capped and bound >= 1):
            found = f"{_WORDING.get(measure, measure)} of {show(bound)}"
            title = f"`{export}` gives `{x.name}` {found}, which promises nothing"
            hint = _HIDE_MORE.get(measure, _SPEND_LESS)
            if any(map(_waits_for_account, derivation.walk())):
                hint = "a `discover` with a `ZCDP` body has no ε of its own: " + _ACCOUNT
            if x.sensitivity <= 1:
                raise blame.too_costly("no-guarantee", title, x.span, hint, derivation)
            title += f": it is {show(x.sensitivity)}-sensitive"
            if measure == "delta" and isinstance(result, Distribution) and result.grade[1] < 1:
                hint = graded_steps.for_guarantee(body, result, x.sensitivity)
            raise refuse("no-guarantee", title, hint)
    return {measure: _stated(Fraction(bound)) for measure, bound in bounds.items()}


def _waits_for_account(node: Derivation) -> bool:
    result = node.type
    return node.rule == "discover" and isinstance(result, Distribution) and INFINITY in result.grade


def _stated(bound: Fraction) -> Fraction:
    """A bound that has been rounded is rounded further."""
    rounded = bound.numerator.bit_length() > STATED_BITS and bound.denominator > 1
    return shorten_up(bound * (1 + Fraction(1, 2**200)), STATED_BITS) if rounded else bound


def _require_neighbours(x: Parameter) -> None:
    for part in types.within(x.type, rows=False):
        if part in (BOOL, STR, DATE, DATETIME) or isinstance(part, types.Sum):
            title = (
                f"no guarantee can cover `{x.name}`: some of its values are infinitely far apart"
            )
            hint = "declare it `public`, or give a private choice as an `int` that is 0 or 1"
            if types.find(x.type, Table):
                hint = "pass what is not a table or a number as a `public` parameter of its own"
            raise refusal("no-neighbours", title, x.span, hint)


def _body(derivation: Derivation, x: Parameter) -> Derivation:
    """The part of the derivation in which the parameter is in scope."""
    return next((node for node in derivation.walk() if x.variable in node.binds), derivation)
