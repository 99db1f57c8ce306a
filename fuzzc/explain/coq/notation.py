"""Numbers, text, types and keys as proofs/Definitions.v spells them."""

import json
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from fuzzc.accounting.amounts import INFINITY, Amount
from fuzzc.diagnostics import Span
from fuzzc.ir.shapes import Keys, Sort
from fuzzc.typing.metrics import types
from fuzzc.typing.metrics.divergences import CERTAIN, PURE, SD, Divergence, Grade
from fuzzc.typing.metrics.types import Norm, Type

MAX_COUNT = 1000
"""Coq counts keys and steps in unary."""

_SCALARS = {
    Sort.UNIT: ("Unit", "One"),
    Sort.BOOL: ("Boolean", "Bool"),
    Sort.STR: ("Text", "Str"),
    Sort.REAL: ("Num", "Real"),
    Sort.INT: ("Num", "Int"),
}
_UNGRADED = {CERTAIN: "Certain", PURE: "Pure", SD: "Statistical"}
_GRADED = {"DP": "DP", "ZCDP": "ZCDP", "KL": "KL", "Chi2": "Chi2", "HD": "HD2"}


class UncoveredError(Exception):
    """Names a construct that the proofs do not cover. `span` is the nearest known place."""

    span: Span | None = None


def real(value: Any) -> str:
    if abs(value) == INFINITY:
        raise UncoveredError("`inf`")
    return f"({Fraction(value)})"


def amount(r: Amount) -> str:
    if isinstance(r, float):
        return "Infinite"
    return f"(Ratio {r.numerator} {r.denominator})"


def natural(n: int, what: str) -> int:
    if n > MAX_COUNT:
        raise UncoveredError(f"more than {MAX_COUNT:,} {what}")
    return n


def text(value: str) -> str:
    """JSON's escapes keep distinct strings distinct, and leave only `"` special to Coq."""
    return '"' + json.dumps(value)[1:-1].replace('"', '""') + '"%string'


def literal(value: object) -> tuple[str, str]:
    """A scalar's shape, and the scalar."""
    match value:
        case None:
            return "Unit", "tt"
        case bool():
            return "Boolean", str(value).lower()
        case str():
            return "Text", text(value)
        case int() | Fraction() | float():
            return "Num", real(value)
    raise UncoveredError("dates")


def keys(listed: Keys) -> str:
    natural(len(listed), "keys")
    if listed.sort is Sort.INT:
        return f"(map IZR [{'; '.join(map(str, listed.values))}]%Z)"
    if listed.sort not in (Sort.STR, Sort.BOOL):
        raise UncoveredError("keys other than whole numbers, strings and booleans")
    return f"[{'; '.join(literal(key)[1] for key in listed.values)}]"


def nested(pair: str, parts: Sequence[str]) -> str:
    """Longer tuples are pairs nested to the right."""
    *firsts, last = parts
    return "".join(f"({pair} {part} " for part in firsts) + last + ")" * len(firsts)


def fields(record: types.Record) -> list[Type]:
    """A record is a with-tuple of its fields in the order of their names, and then a unit."""
    return [*(record.fields[name] for name in sorted(record.fields)), types.UNIT]


def divergence(kind: Divergence) -> str:
    return _GRADED[kind.name]


def ungraded(kind: Divergence) -> str:
    return _UNGRADED[kind]


def grade(parts: Grade) -> str:
    return f"({', '.join(map(real, parts))})"


def shape(type_: Type) -> str:
    return _spelled(type_)[0]


def space(type_: Type) -> str:
    return _spelled(type_)[1]


def _spelled(type_: Type) -> tuple[str, str]:
    """The set of values, and the metric on it."""
    inner = fields(type_) if isinstance(type_, types.Record) else types.parts_of(type_)
    parts = [_spelled(part) for part in inner]
    shapes, spaces = [part[0] for part in parts], [part[1] for part in parts]
    match type_:
        case types.Scalar(sort) if sort in _SCALARS:
            return _SCALARS[sort]
        case types.Ceil(types.REAL):
            return "Num", "(Ceil 1)"
        case types.Box(scale):
            return shapes[0], f"(Box {amount(scale)} {spaces[0]})"
        case types.Product(True):
            return nested("Both", shapes), nested("Tensor", spaces)
        case types.Product() | types.Record():
            return nested("Both", shapes), nested("With", spaces)
        case types.Sum():
            return nested("Either", shapes), nested("Sum", spaces)
        case types.Function(scale):
            return nested("Arrow", shapes), f"(Lolli (Box {amount(scale)} {spaces[0]}) {spaces[1]})"
        case types.Table(_, None, (), 1):
            return f"(Many {shapes[0]})", f"(Bag {spaces[0]})"
        case types.Table(_, _, (), 1):
            return f"(Many (Both Num (Many {shapes[0]})))", f"(Users {spaces[0]})"
        case types.Vector(Norm.L1 | Norm.MAX as norm, listed):
            name, n = "Vec" if norm is Norm.L1 else "VecMax", natural(len(listed), "keys")
            return f"(Many {shapes[0]})", f"({name} {n} {spaces[0]})"
        case types.Distribution(kind, cost) if kind.graded:
            return f"(Law {shapes[0]})", f"(Graded {divergence(kind)} {grade(cost)} {spaces[0]})"
        case types.Distribution(kind):
            return f"(Law {shapes[0]})", f"(Dist {ungraded(kind)} {spaces[0]})"
    raise UncoveredError(_called(type_))


def _called(type_: Type) -> str:
    match type_:
        case types.NEVER:
            return "`inl` or `inr` without a type for its other side"
        case types.Scalar():
            return "dates"
        case types.Table(step=1):
            return "`people`"
        case types.Table():
            return "`bag[k]`"
        case types.Ceil():
            return "`ceil` of anything but `real`"
        case types.Vector():
            return "`vec2`"
    return "`discovered`"
