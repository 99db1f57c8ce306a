"""Guarantees and noise in plain words. Program text stands between backticks."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context

from fuzzc.accounting.amounts import INFINITY, Amount, show
from fuzzc.explain.guarantees import show_guarantee
from fuzzc.figures import show_scale, show_up
from fuzzc.typing.exports.signatures import Parameter
from fuzzc.typing.exports.summary import Definition
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.derivation import NoiseSpec
from fuzzc.typing.metrics.divergences import Guarantee
from fuzzc.typing.wording.printing import show_kind

_LARGEST_SPELLED_EPSILON = 10
_NORMS = {types.Norm.L1: "L1", types.Norm.L2: "L2", types.Norm.MAX: "maximum"}
_DIVERGENCES = {
    "kl": "a KL divergence",
    "chi2": "a χ² divergence",
    "hellinger": "a Hellinger distance",
}


def opening(definition: Definition) -> Iterator[str]:
    """One sentence for each private parameter of an export, or one for anything else."""
    name, private = definition.name, [x for x in definition.parameters if not x.public]
    if not definition.exported:
        yield f"`{name}` is not exported, so it makes no guarantee of its own.{_facts(definition)}"
    elif not private:
        yield f"`{name}` has no private parameter, so there is nothing for it to protect."
    others = ", with the other inputs unchanged," * (len(private) > 1)
    for x in private:
        if x.guarantee is not None:
            change = _neighbours(x).removesuffix(",") + others if others else _neighbours(x)
            yield _guarantee(name, x.name, change, x.guarantee)


def _facts(definition: Definition) -> str:
    private = [x for x in definition.parameters if not x.public]
    facts = [f"is {' and '.join(map(_sensitive, private))}"] * bool(private)
    if isinstance(definition.result, types.Distribution):
        facts.append(f"gives a `{show_kind(definition.result)}`")
    return f" It {', and '.join(facts)}." * bool(facts)


def _sensitive(x: Parameter) -> str:
    extent = "unboundedly " if x.sensitivity == INFINITY else f"{show(x.sensitivity)}-"
    return f"{extent}sensitive in `{x.name}`"


def _neighbours(x: Parameter) -> str:
    match types.unrounded(x.type):
        case types.Table(members=members) if members:
            *most, last = (f"`{x.name}.{member.name}`" for member in members)
            tables = f"{', '.join(most)} and {last}" if most else last
            return f"adding or removing one person, with all their rows in {tables},"
        case types.Table(_, None, step=rows) if rows > 1:
            return f"adding up to {rows:,} rows to `{x.name}`, or removing up to {rows:,},"
        case types.Table(_, None):
            return f"adding or removing one row of `{x.name}`"
        case types.Table(_, person):
            return f"adding or removing one person (all the rows with one `{person}`) in `{x.name}`"
        case types.Scalar():
            return f"changing `{x.name}` by at most 1"
        case types.Vector(norm, _, item) if types.is_number(item):
            return f"changing `{x.name}` by at most 1 in the {_NORMS[norm]} norm"
    return f"changing `{x.name}` by a distance of at most 1"


def _guarantee(export: str, x: str, change: str, bounds: Guarantee) -> str:
    measure, bound = next(iter(bounds.items()))
    claim = f"`{export}` protects `{x}` with {show_guarantee(bounds)}"
    if measure == "sensitivity":
        return f"`{export}` adds no noise: {change} moves its result by at most {show(bound)}."
    if not any(bounds.values()):
        return f"{claim}: {change} does not change the chance of any outcome."
    match measure:
        case "epsilon":
            slack = f", plus {show(bounds['delta'])}" * bool(bounds["delta"])
            return (
                f"`{export}` is differentially private in `{x}` with {show_guarantee(bounds)}:"
                f" {change} changes the chance of any outcome by a factor of at most"
                f" {_exp(bound)}{slack}."
            )
        case "rho":
            return (
                f"`{export}` has zero-concentrated differential privacy in `{x}` with"
                f" {show_guarantee(bounds)}: {change} moves the result's distribution by a Rényi"
                f" divergence of at most {show(bound)} α, at every order α > 1."
            )
        case "sd":
            return f"{claim}: {change} changes the chance of any outcome by at most that much."
    divergence = _DIVERGENCES.get(measure, "a divergence")
    return f"{claim}: {change} moves the result's distribution by {divergence} of at most that."


def _exp(epsilon: Amount) -> str:
    """Rounded up, to enough digits that a small ε still shows."""
    if not 1e-6 <= epsilon <= _LARGEST_SPELLED_EPSILON:
        return f"exp({show(epsilon)})"
    digits = 3 + max(0, math.ceil(-math.log10(epsilon)))
    above = math.exp(epsilon) * (1 + 1e-14)
    return f"{Context(digits, ROUND_CEILING).create_decimal_from_float(above):f}"


def noise(drawn: NoiseSpec) -> str:
    """The law and its scale, then what `auto` chose."""
    chosen = f"; `auto` chose sensitivity {show_up(drawn.auto)}" if drawn.auto else ""
    return _law(drawn) + chosen


def _law(drawn: NoiseSpec) -> str:
    law, parameter, value, _ = drawn
    if value is None:
        return f"a {law} draw whose {parameter} is its argument"
    match law, parameter:
        case "sparse vector", _:
            threshold, scores = show_scale(2 * value), show_scale(4 * value)
            return f"Laplace noise of scale {threshold} on the threshold and {scores} on each score"
        case "exponential mechanism", _:
            return f"a key drawn with weight exp({show_scale(value)} × score)"
        case _, "rate":
            return f"{law} noise of scale {show_scale(1 / value)}"
        case _, "sigma":
            return f"{law} noise with σ = {show_scale(value)}"
        case _, "epsilon":
            return f"{law} at ε = {show_up(value)}"
    return f"{law} noise of {parameter} {show_scale(value)}"
