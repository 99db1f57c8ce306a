"""The mechanisms. Where a noise parameter is rounded, it is rounded toward more noise."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from fuzzc.accounting.amounts import INFINITY, ONE, Amount, float_up, ratio, sqrt_up
from fuzzc.accounting.certified import bound_up
from fuzzc.diagnostics import refusal
from fuzzc.figures import show_up
from fuzzc.limits import MAX_NOISE_SCALE, MAX_TOP_K
from fuzzc.typing.builtins import found
from fuzzc.typing.checking import conversions, static_arguments
from fuzzc.typing.checking.builtin_calls import Builtin, Use, builtin
from fuzzc.typing.checking.static_arguments import DELTA, EPSILON, SENSITIVITY, WIDTH
from fuzzc.typing.metrics import norms, rules, types
from fuzzc.typing.metrics.derivation import Derivation, NoiseSpec
from fuzzc.typing.metrics.divergences import CHI2, DP, HD, KL, PURE, SD, ZCDP, Divergence, Grade
from fuzzc.typing.metrics.statics import positions
from fuzzc.typing.metrics.subtyping import is_subtype
from fuzzc.typing.metrics.theorems import gaussian_sigma_up
from fuzzc.typing.metrics.types import (
    BOOL,
    CEIL_REAL,
    INT,
    REAL,
    Distribution,
    Norm,
    Type,
    Vector,
)
from fuzzc.typing.wording import public_values
from fuzzc.typing.wording.advice import for_noise

_LONGEST_EXACT_BITS = 96


def _laplace(use: Use) -> Derivation:
    x, released = _argument(use, REAL, Norm.L1)
    epsilon, s = use.statics[0], _sensitivity(use, x)
    return _pure(use, released, [x], s, "Laplace", "scale", scale_up(use, s / epsilon))


def _geometric(use: Use) -> Derivation:
    x, released = _argument(use, INT, Norm.L1)
    epsilon, s = use.statics[0], _sensitivity(use, x)
    return _pure(use, released, [x], s, "geometric", "rate", rate_down(use, epsilon / s))


def _select(use: Use) -> Derivation:
    scores = _measured(use.value(0), Norm.MAX)
    if isinstance(scores.type, types.Discovered):
        key, name = found.chosen_key(use, scores, scores.type), "select_found"
    else:
        key, name = types.key_type(use.numbers(scores).keys.sort), "select"
    epsilon, s = use.statics[0], _sensitivity(use, scores)
    rate = rate_down(use, epsilon / (2 * s))
    return _pure(use, key, [scores], s, "exponential mechanism", "rate", rate, name)


def _top_k(use: Use) -> Derivation:
    """k selections among the keys that are left, each at a k-th of the budget."""
    scores = _measured(use.value(0), Norm.MAX)
    keys, (epsilon, k, _) = use.numbers(scores).keys, use.statics
    if k > (most := min(len(keys), MAX_TOP_K)):
        title = f"`k` is {k:,}, but at most {most:,} of these keys can be chosen"
        hint = "lower k; or release all the scores with `laplace`, and sort them in Python"
        raise refusal("bad-static", title, use.span, hint)
    s = _sensitivity(use, scores)
    rate = rate_down(use, epsilon / (2 * s * k))
    ranked = Distribution(PURE, (), Vector(Norm.L1, positions(k), types.key_type(keys.sort)))
    noise = _noise(use, "exponential mechanism", "rate", rate, s)
    return use.conclude(ranked, scores.usage.scaled(epsilon / s), [scores], [rate, k], noise=noise)


def _above_threshold(use: Use) -> Derivation:
    scores = _measured(use.value(0), Norm.MAX)
    key = types.Sum(types.key_type(use.numbers(scores).keys.sort), types.UNIT)
    threshold = use.checker.check(use.arguments[1], REAL)
    epsilon, s = use.statics[0], _sensitivity(use, scores)
    scale = scale_up(use, s / epsilon)
    return _pure(use, key, [scores, threshold], s, "sparse vector", "scale", scale)


def _randomized_response(use: Use) -> Derivation:
    x = use.checker.check(use.arguments[0], INT)
    return _pure(
        use, BOOL, [x], ONE, "randomized response", "epsilon", rate_down(use, use.statics[0])
    )


def _pure(
    use: Use,
    item: Type,
    premises: list[Derivation],
    s: Fraction,
    law: str,
    parameter: str,
    value: Fraction,
    primitive: str | None = None,
) -> Derivation:
    """`!(e/s) T -o Dist item` in the first argument; any other must be public."""
    first, *others = (premise.usage for premise in premises)
    usage = first.scaled(use.statics[0] / s) + rules.unbounded(rules.tensor(others))
    noise = _noise(use, law, parameter, value, s)
    return use.conclude(
        Distribution(PURE, (), item), usage, premises, [value], primitive=primitive, noise=noise
    )


def _gaussian(use: Use) -> Derivation:
    epsilon, delta, _ = use.statics
    return _calibrated(use, DP, (epsilon, delta), gaussian_sigma_up(epsilon, delta) or INFINITY)


def _gaussian_zcdp(use: Use) -> Derivation:
    rho = use.statics[0]
    return _calibrated(use, ZCDP, (rho,), sqrt_up(1 / (2 * rho)))


def _calibrated(use: Use, kind: Divergence, grade: Grade, unit_sigma: Amount) -> Derivation:
    """Noise s times as wide is unit noise on the argument divided by s, scaled back up."""
    x, released = _argument(use, REAL, Norm.L2)
    measured = types.renested(released, Norm.L2, REAL)
    s = _sensitivity(use, x)
    if s != 1:
        note = f"noise {show_up(s)} times as wide divides usage by {show_up(s)}"
        x = conversions.retyped("Widen", x, measured, x.usage.scaled(ratio(ONE, s)), note)
    x = use.checker.coerce(x, types.Ceil(measured))
    sigma = scale_up(use, s * unit_sigma if unit_sigma != INFINITY else INFINITY)
    noise = _noise(use, "normal", "sigma", sigma, s)
    type_ = Distribution(kind, grade, released)
    return use.conclude(type_, x.usage, [x], [sigma], noise=noise, claims=kind is DP)


def _normal(name: str, kind: Divergence, grade: Callable[[Fraction], Amount]) -> Builtin:
    """`grade` takes 1/σ², and gives the grade as `kind` stores it."""

    def rule(use: Use) -> Derivation:
        x = use.checker.check(use.arguments[0], CEIL_REAL)
        sigma = scale_up(use, use.statics[0])
        type_ = Distribution(kind, (grade(1 / use.statics[0] ** 2),), REAL)
        return use.conclude(
            type_, x.usage, [x], [sigma], noise=_noise(use, "normal", "sigma", sigma, ONE)
        )

    return builtin(name, [WIDTH], {"x": CEIL_REAL}, rule, primitives=["gaussian"])


def _squared_hellinger_up(exponent: Fraction) -> Amount:
    return bound_up(lambda x: -(-x).expm1(), exponent)


def _poisson(use: Use) -> Derivation:
    """The squared distance is 1 − exp(−(√a − √b)²/2), at its largest for rates 0 and 1."""
    x = use.checker.check(use.arguments[0], CEIL_REAL)
    type_ = Distribution(HD, (_squared_hellinger_up(Fraction(1, 2)),), INT)
    return use.conclude(type_, x.usage, [x], noise=NoiseSpec("Poisson", "rate", None))


def _bernoulli(use: Use) -> Derivation:
    p = use.checker.check(use.arguments[0], REAL)
    type_ = Distribution(SD, (), BOOL)
    return use.conclude(type_, p.usage, [p], noise=NoiseSpec("Bernoulli", "chance", None))


def _argument(use: Use, item: Type, norm: Norm) -> tuple[Derivation, Type]:
    """A number or a vector of them, measured in `norm`, and the type of its noisy copy."""
    x = use.value(0)
    levels, entry = types.nesting(x.type)
    if not types.is_number(entry) or not is_subtype(entry, item):
        wanted = (
            "a number or a vector of numbers" if item == REAL else "an `int` or a vector of them"
        )
        raise use.checker.mismatch(x, wanted, for_noise(x.type, item))
    released = types.renested(x.type, Norm.L1, item)
    if levels[1:]:
        return conversions.renorm_nested(x, norm), released
    return _measured(conversions.renorm(x, norm), norm) if levels else x, released


def _measured(x: Derivation, norm: Norm) -> Derivation:
    """Groupings of people move by less than their usage in the weaker norms."""
    if (share := norms.share_of_usage(x, norm)) == 1:
        return x
    name, type_ = types.NORM_NAMES[norm], types.unrounded(x.type)
    note = f"a person's move is spread over keys, so {name} scales usage by {show_up(share)}"
    type_ = replace(type_, norm=norm) if isinstance(type_, Vector) else type_
    return conversions.retyped("Group-Norm", x, type_, x.usage.scaled(share), note)


def _sensitivity(use: Use, x: Derivation) -> Fraction:
    """The last static argument, or for `auto` the argument's largest finite sensitivity."""
    s: Fraction | None = use.statics[-1]
    s = s or max((r for _, r in x.usage.items() if isinstance(r, Fraction)), default=None)
    if s:
        return s
    raise public_values.no_auto(x, use.checker.progress.origins)


def _noise(use: Use, law: str, parameter: str, value: Fraction, s: Fraction) -> NoiseSpec:
    return NoiseSpec(law, parameter, value, s if use.statics[-1] is None else None)


def scale_up(use: Use, scale: Amount) -> Fraction:
    exact = _in_range(use, scale)
    return exact if _is_short(exact) else Fraction(float_up(exact))


def rate_down(use: Use, rate: Fraction) -> Fraction:
    return rate if _is_short(_in_range(use, rate)) else -Fraction(float_up(-rate))


def _is_short(value: Fraction) -> bool:
    return (value.numerator * value.denominator).bit_length() <= _LONGEST_EXACT_BITS


def _in_range(use: Use, value: Amount) -> Fraction:
    if not Fraction(1, MAX_NOISE_SCALE) <= value <= MAX_NOISE_SCALE:
        title = "this noise would be too wide or too narrow to draw"
        hint = f"keep its scale between {1 / MAX_NOISE_SCALE:g} and {MAX_NOISE_SCALE:g}"
        raise refusal("noise-range", title, use.span, hint)
    return Fraction(value)


BUILTINS = (
    builtin("laplace", (EPSILON, SENSITIVITY), {"x": REAL}, _laplace),
    builtin("geometric", (EPSILON, SENSITIVITY), {"x": INT}, _geometric),
    builtin("gaussian", (EPSILON, DELTA, SENSITIVITY), {"x": CEIL_REAL}, _gaussian),
    builtin(
        "gaussian_zcdp",
        (static_arguments.positive("rho"), SENSITIVITY),
        {"x": CEIL_REAL},
        _gaussian_zcdp,
        primitives=["gaussian"],
    ),
    _normal("normal", KL, lambda precision: precision / 2),
    _normal("normal_chi2", CHI2, lambda precision: bound_up(lambda x: x.expm1(), precision)),
    _normal("normal_hd", HD, lambda precision: _squared_hellinger_up(precision / 8)),
    builtin("poisson", (), {"x": CEIL_REAL}, _poisson),
    builtin("bernoulli", (), {"p": REAL}, _bernoulli),
    builtin("randomized_response", [EPSILON], {"x": INT}, _randomized_response),
    builtin(
        "select",
        (EPSILON, SENSITIVITY),
        {"scores": None},
        _select,
        primitives=("select", "select_found"),
    ),
    builtin("top_k", (EPSILON, static_arguments.whole("k"), SENSITIVITY), {"scores": None}, _top_k),
    builtin(
        "above_threshold", (EPSILON, SENSITIVITY), {"scores": None, "t": REAL}, _above_threshold
    ),
)
