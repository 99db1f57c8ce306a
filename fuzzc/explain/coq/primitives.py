"""The function of proofs/Definitions.v that each primitive of the core stands for."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from fuzzc.explain.coq import notation
from fuzzc.explain.coq.notation import UncoveredError, natural, real
from fuzzc.typing.core import terms
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.types import Distribution, Table, Type, Vector

_PLAIN = {
    "add": "Rplus",
    "subtract": "Rminus",
    "multiply": "Rmult",
    "divide": "Rdiv",
    "negate": "Ropp",
    "abs": "Rabs",
    "min": "Rmin",
    "max": "Rmax",
    "exp": "exp",
    "log": "ln",
    "sqrt": "sqrt",
    "and": "andb",
    "or": "orb",
    "not": "negb",
    "count": "count",
    "count_users": "count",
    "split": "split_rows",
    "bernoulli": "bernoulli",
    "poisson": "poisson",
    "approx": "(fun m => m)",
}
_COMPARISONS = {"eq": "=", "ne": "<>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_GRID_BITS = 16


def grid(scale: Fraction) -> Fraction:
    """The largest power of two that is at most 2⁻¹⁶ of the scale, as the samplers have it."""
    power = Fraction(2) ** (scale.numerator.bit_length() - scale.denominator.bit_length())
    return (power if power <= scale else power / 2) / (1 << _GRID_BITS)


def meaning(term: terms.Primitive, given: Sequence[Type], pick: Callable[[], str]) -> str:
    """A curried function of the arguments, which have the types `given`."""
    given = [types.unrounded(types.unboxed(type_)) for type_ in given]
    first = given[0]
    statics: Sequence[Any] = term.statics
    people = isinstance(first, Table) and first.person is not None
    match term.name:
        case "laplace" | "geometric" if isinstance(first, Vector):
            if isinstance(first.item, Vector):
                raise UncoveredError(f"`{term.name}` on a vector of vectors")
            return f"(fun v => draw_each (map {scalar_noise(term)} v))"
        case "select" if isinstance(first, Vector):
            return f"(select {notation.keys(first.keys)} {real(statics[0])})"
        case name if any(isinstance(x, Vector) for x in given) and name != "loop":
            raise UncoveredError(f"`{name}` on a vector")
        case "laplace" | "geometric" | "gaussian" | "randomized_response":
            return scalar_noise(term)
        case name if name in _PLAIN:
            return _PLAIN[name]
        case "lt" | "le" | "gt" | "ge" if first == types.STR:
            raise UncoveredError("the order of strings")
        case name if name in _COMPARISONS:
            return f"(fun a b => holds (a {_COMPARISONS[name]} b))"
        case "clip":
            low, high = (x if x is None else real(x) for x in statics)
            above = f"(Rmax {low} a)" if low else "a"
            return f"(fun a => Rmin {high} {above})" if high else f"(fun a => {above})"
        case "filter" | "map":
            return f"{term.name}_{'people' if people else 'rows'}"
        case "sum":
            return f"(clipped_sum {real(statics[0])} {real(statics[1])})"
        case "loop":
            return f"(loop {natural(statics[0], 'steps')})"
        case "group_by":
            grouping = (
                f"group_people {pick()} {natural(statics[1], 'keys')}" if people else "group_by"
            )
            grouping += f" {notation.keys(statics[0])}"
            if isinstance(types.parts_of(given[2])[1], Distribution):
                return f"(fun db key body => draw_each ({grouping} db key body))"
            return f"({grouping})"
    raise UncoveredError(f"`{term.name}`")


def scalar_noise(term: terms.Primitive) -> str:
    (parameter,) = term.statics
    assert isinstance(parameter, Fraction)
    if term.name in ("geometric", "randomized_response"):
        return f"({term.name} {real(parameter)})"
    law = "normal" if term.name == "gaussian" else "laplace"
    return f"({law} {real(parameter)} {real(grid(parameter))})"
