"""Arithmetic that need not be written, because it gives back one of its operands bit for bit.

`x - 0.0`, `x * 1.0` and `x / 1.0` always do. `x + 0.0` does not, since it drops the sign of -0.0,
and `x * 0.0` is no zero if `x` is infinite or NaN. For those, more must be known of `x`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from fuzzc.ir.nodes import Apply, Node
from fuzzc.ir.shapes import Sort


def identities(nodes: Iterable[Node]) -> dict[Node, Node]:
    """For each node that equals one of its operands, that operand."""
    same: dict[Node, Node] = {}
    tops: _Tops = {}
    for node in sorted(nodes, key=lambda node: node.serial):
        if node.exact or node.sort not in (Sort.REAL, Sort.INT):
            continue
        if node.sort is Sort.REAL and (top := _top(node, tops)) is not None:
            tops[node] = top
        operand = _unchanged(node, tops)
        if operand and operand.constant is None and _alike(operand, node):
            same[node] = operand
    return same


_Tops = dict[Node, float]
"""Reals whose every entry is NaN or lies from +0.0 up to this. None of them holds -0.0."""


def _alike(a: Node, b: Node) -> bool:
    return (a.sort, a.axes) == (b.sort, b.axes)


def _parts(node: Node) -> tuple[str, tuple[Node, ...]]:
    return node.op.name if isinstance(node.op, Apply) else "", node.arguments


def _is(node: Node, number: int) -> bool:
    return isinstance(node.constant, int | Fraction) and node.constant == number


def _unchanged(node: Node, tops: _Tops) -> Node | None:
    match _parts(node):
        case "subtract", (x, y) if _is(y, 0):
            return x
        case "divide", (x, y) if _is(y, 1):
            return x
        case "multiply", (x, y):
            return x if _is(y, 1) else y if _is(x, 1) else None
        case "add", (x, y):
            for kept, added in ((x, y), (y, x)):
                if (node.sort is Sort.INT or kept in tops) and _vanishes(added, kept, tops):
                    return kept
    return None


def _vanishes(added: Node, kept: Node, tops: _Tops) -> bool:
    """Whether `added` is a zero wherever `kept` is not NaN."""
    match _parts(added):
        case "multiply", (x, y) if _is(x, 0) or _is(y, 0):
            factor = y if _is(x, 0) else x
            if factor.sort is Sort.INT:
                return True
            source = _nan_source(factor, tops)
            return _finite(factor, tops) and source in (None, _nan_source(kept, tops))
    return _is(added, 0)


def _finite(node: Node, tops: _Tops) -> bool:
    return tops.get(node, math.inf) < math.inf


def _nan_source(node: Node, tops: _Tops) -> Node | None:
    """A node that is NaN just where this one is, or None if this never is."""
    match _parts(node):
        case "clip", _:
            return None
        case "subtract" | "multiply", (x, y) if _finite(x, tops) and _finite(y, tops):
            if x.constant is not None or y.constant is not None:
                return _nan_source(y if x.constant is not None else x, tops)
    return node if node.constant is None else None


def _top(node: Node, tops: _Tops) -> float | None:
    """Rounding keeps order, so bounds that are worked out in floats hold for floats."""
    if isinstance(node.constant, Fraction):
        return _unsigned(node.constant)
    match _parts(node):
        case "clip", _ if isinstance(node.op, Apply):
            lo, hi = node.op.statics
            if lo is not None and lo >= 0:
                return math.inf if hi is None else _unsigned(hi)
        case "max", (x, y) if x in tops or y in tops:
            return math.inf
        case "where", (_, x, y) if x in tops and y in tops:
            return max(tops[x], tops[y])
        case "multiply", (x, y) if _finite(x, tops) and _finite(y, tops):
            return tops[x] * tops[y]
        case "subtract", (x, y) if x.constant is not None and _finite(x, tops) and y in tops:
            return tops[x] if tops[y] <= tops[x] else None
        case "divide", (x, y) if _parts(y)[0] == "add" and x in y.arguments:
            return 1.0 if all(part in tops for part in y.arguments) else None
    return None


def _unsigned(number: int | Fraction) -> float | None:
    return None if number < 0 else float(number) if number < 2**1023 else math.inf
