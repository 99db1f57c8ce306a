"""Arithmetic and vectors: exact if an operand is private, and otherwise float64 or int64."""

import math
import operator
from datetime import date
from fractions import Fraction
from itertools import accumulate

import numpy as np

from fuzzc.ir.shapes import Sort, VectorShape
from tests.evidence.reference.dates_and_text import as_datetime
from tests.evidence.reference.values import Vector, as_key, exact, literal, to_float, to_int64

_EXACT = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "negate": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}
_FLOAT = _EXACT | {
    "min": lambda a, b: np.minimum(a, b) + 0.0,
    "max": lambda a, b: np.maximum(a, b) + 0.0,
    "divide": operator.truediv,
    "remainder": lambda a, b: a % b if b != 0 else 0.0,
    "floor_divide": lambda a, b: a // b if b != 0 else 0.0,
    "power": operator.pow,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sigmoid": lambda x: 1 / (1 + np.exp(-x)),
}
_WHOLE = _EXACT | {
    "remainder": lambda a, b: a % b if b else 0,
    "floor_divide": lambda a, b: a // b if b else 0,
    "power": lambda a, b: pow(a, b, 2**64),
}
_ROUNDINGS = {"floor": math.floor, "ceil": math.ceil, "round": round}
_TESTS = {name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")} | {
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
}


def scalar(name, sort, *operands):
    if isinstance(operands[0], date):
        if name in _TESTS:
            return _TESTS[name](*map(as_datetime, operands))
        return _EXACT[name](*operands)
    if name in _TESTS:
        reals = any(isinstance(x, float) for x in operands)
        return _TESTS[name](*(map(to_float, operands) if reals else operands))
    if name in _ROUNDINGS:
        return to_int64(_ROUNDINGS[name](exact(operands[0])))
    if any(isinstance(x, Fraction) for x in operands):
        if name in _EXACT:
            return _EXACT[name](*map(exact, operands))
        if name == "divide" and exact(operands[1]):
            return exact(operands[0]) / exact(operands[1])
    if sort is Sort.INT:
        return (_WHOLE[name](*map(int, operands)) + 2**63) % 2**64 - 2**63
    with np.errstate(all="ignore"):
        return float(_FLOAT[name](*(np.float64(to_float(x)) for x in operands)))


def clipped(x, lo, hi):
    """Exactly, with NaN as 0."""
    raised = exact(x) if lo is None else max(exact(x), lo)
    return Fraction(raised if hi is None else min(raised, hi))


def _clip(x, lo, hi, sort):
    if isinstance(x, Fraction):
        return clipped(x, lo, hi)
    if (x == math.inf and hi is None) or (x == -math.inf and lo is None):
        return x
    return machine(clipped(x, lo, hi), sort)


def machine(x, sort):
    return to_int64(x) if sort is Sort.INT else to_float(x)


def sort_of(shape):
    return sort_of(shape.item) if isinstance(shape, VectorShape) else shape


def is_coarse(x):
    """Whether no implementation has a reason to round this term of a sum."""
    return exact(x).denominator <= 2**24 and exact(x).denominator.bit_count() == 1


def keys_of(keys):
    return [literal(key) for key in keys.values]


def _entrywise(operation, *operands):
    like = next((x for x in operands if isinstance(x, Vector)), None)
    if like is None:
        return operation(*operands)
    return Vector(
        {
            key: operation(*(x[key] if isinstance(x, Vector) else x for x in operands))
            for key in like
        }
    )


def _operator(_, term, *operands):
    return _entrywise(lambda *xs: scalar(term.name, sort_of(term.shape), *xs), *operands)


def _running_sums(world, sort, terms):
    rounds = not all(map(is_coarse, terms))
    for total in accumulate(terms, lambda a, b: scalar("add", sort, a, b)):
        is_rounded = rounds and isinstance(total, float) and math.isfinite(total)
        yield to_float(world.rounded(exact(total))) if is_rounded else total


def _added(world, sort, terms):
    return list(_running_sums(world, sort, terms))[-1]


def _cumsum(world, term, v):
    return Vector(zip(v, _running_sums(world, sort_of(term.shape), v.values()), strict=True))


def _dot(world, term, v, w):
    return _added(world, term.shape, [scalar("multiply", term.shape, v[k], w[k]) for k in v])


def _eigen(world, _, m):
    """By LAPACK. The entries are shaken too, since equal eigenvalues leave their vectors open."""

    def shaken(x):
        return to_float(world.rounded(exact(x)))

    entries = np.array([[to_float(x) for x in row.values()] for row in m.values()])
    half = np.vectorize(shaken)(np.where(np.isfinite(entries), entries, 0.0)) / 2
    values, vectors = np.linalg.eigh(half + half.T)
    parts = []
    for value, vector in zip(values[::-1], vectors.T[::-1], strict=True):
        sign = np.sign(next(x for x in vector if abs(x) >= (1 - 2**-30) * abs(vector).max()))
        signed = Vector(zip(m, map(shaken, sign * vector), strict=True))
        parts.append({"value": shaken(value), "vector": signed})
    return Vector(enumerate(parts))


def _best(pick, worst):
    """The first best key, a NaN being as bad as any number can be."""
    return lambda _, term, v: pick(v, key=lambda key: v[key] if v[key] == v[key] else worst)


PRIMITIVES = {
    **dict.fromkeys((*_FLOAT, *_ROUNDINGS, *_TESTS), _operator),
    "clip": lambda _, term, a: _entrywise(
        lambda x: _clip(x, *term.statics, sort_of(term.shape)), a
    ),
    "vector": lambda _, term, *entries: Vector(enumerate(entries)),
    "comprehension": lambda _, term, f: Vector({k: f(k) for k in keys_of(term.statics[0])}),
    "index": lambda _, term, v, key: v.get(as_key(key), next(iter(v.values()))),
    "map_vector": lambda _, term, v, f: Vector({key: f(x) for key, x in v.items()}),
    "total": lambda world, term, v: _added(world, term.shape, list(v.values())),
    "total_rows": lambda world, term, xs: _added(
        world, term.shape, [machine(x, term.shape) for x in (0, *xs.values())]
    ),
    "cumsum": _cumsum,
    "dot": _dot,
    "eigen": _eigen,
    "argmin": _best(min, math.inf),
    "argmax": _best(max, -math.inf),
}
