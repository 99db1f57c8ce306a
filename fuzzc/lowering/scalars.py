"""Entry-by-entry operations, and the choice between exact and machine arithmetic.

A value is exact if it comes from a private table's aggregate or a private parameter. Only
operations of finite sensitivity keep it so. Any other makes it a machine number, which a
well-typed export can do only in code that never runs; `verify` makes sure of that.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from fuzzc.ir.nodes import Apply, Node, Number, ordered
from fuzzc.ir.shapes import Sort
from fuzzc.lowering.graph import Graph

_EXACT = {"add", "subtract", "negate", "abs", "min", "max", "clip"}
_REAL_ARGUMENTS = {"divide", "exp", "log", "sqrt", "sigmoid"}
_CALENDAR = {Sort.DATE: "to_date", Sort.DATETIME: "to_datetime"}
_NO_DAY = 10**7
"""So many days from 1970 lie past the end of the calendar."""


def apply(
    graph: Graph,
    name: str,
    arguments: Sequence[Node],
    sort: Sort,
    statics: tuple[Number | None, ...] = (),
    exact: bool = False,
) -> Node:
    axes = ordered(*(argument.axes for argument in arguments))
    return graph.node(Apply(name, statics), tuple(arguments), sort, axes, exact=exact)


def to_exact(graph: Graph, node: Node) -> Node:
    return node if node.exact else apply(graph, "to_exact", [node], node.sort, exact=True)


def to_machine(graph: Graph, node: Node, sort: Sort | None = None) -> Node:
    """`node` as float64, int64, bool or string, converted if `sort` is real or a kind of date."""
    if sort in _CALENDAR and node.sort is not sort:
        return apply(graph, _CALENDAR[sort], [node], sort)
    sort = Sort.REAL if sort is Sort.REAL else node.sort
    if node.exact:
        return apply(graph, "to_machine", [node], sort)
    value = node.constant
    if sort is not node.sort:
        if isinstance(value, int):
            return graph.constant(Fraction(value))
        return apply(graph, "to_real", [node], sort)
    return node


def as_key(graph: Graph, node: Node, sort: Sort) -> Node:
    """`node`, to be looked for among keys of this sort. Only a midnight can be among dates."""
    key = to_machine(graph, node, sort)
    if (node.sort, sort) != (Sort.DATETIME, Sort.DATE):
        return key
    return apply(
        graph, "where", [compare(graph, "eq", key, node), key, graph.constant(_NO_DAY)], sort
    )


def _wider(nodes: Sequence[Node]) -> Sort | None:
    """An int beside a real is made real, and a date beside a datetime is its midnight."""
    return next((x.sort for x in nodes if x.sort in (Sort.REAL, Sort.DATETIME)), None)


def alike(graph: Graph, nodes: Sequence[Node]) -> tuple[list[Node], Sort, bool]:
    """The nodes in one representation, with its sort and whether it is exact."""
    sort = _wider(nodes) or nodes[0].sort
    if any(node.exact for node in nodes):
        return [to_exact(graph, node) for node in nodes], sort, True
    return [to_machine(graph, node, sort) for node in nodes], sort, False


def arithmetic(
    graph: Graph,
    name: str,
    arguments: Sequence[Node],
    sort: Sort,
    statics: tuple[Number | None, ...] = (),
) -> Node:
    """A numeric operation whose result has this sort."""
    if any(argument.exact for argument in arguments):
        if name in _EXACT:
            exact = [to_exact(graph, argument) for argument in arguments]
            return apply(graph, name, exact, sort, statics, exact=True)
        if (scaling := _scaling(name, arguments)) is not None:
            return apply(graph, "scale", [scaling[0]], sort, (scaling[1],), exact=True)
    works_in = Sort.REAL if name in _REAL_ARGUMENTS else sort
    operands = [to_machine(graph, argument, works_in) for argument in arguments]
    if name in ("floor", "ceil", "round") and operands[0].sort is Sort.INT:
        return operands[0]
    if name == "power" and operands[1].constant == 2:
        return apply(graph, "multiply", [operands[0]] * 2, sort)
    return apply(graph, name, operands, sort, statics)


def _scaling(name: str, arguments: Sequence[Node]) -> tuple[Node, Number] | None:
    """The exact operand and its static factor, if this product or quotient has them."""
    if name not in ("multiply", "divide"):
        return None
    scaled, by = arguments
    if name == "multiply" and by.exact:
        scaled, by = by, scaled
    factor = by.constant
    if name == "divide" and isinstance(factor, float):
        return scaled, 0
    if not isinstance(factor, int | Fraction):
        return None
    if name == "multiply":
        return scaled, factor
    return (scaled, 1 / Fraction(factor)) if factor else None


def compare(graph: Graph, name: str, left: Node, right: Node) -> Node:
    sort = _wider([left, right])
    operands = [to_machine(graph, left, sort), to_machine(graph, right, sort)]
    return apply(graph, name, operands, Sort.BOOL)


def both(graph: Graph, left: Node, right: Node) -> Node:
    return _connect(graph, "and", True, left, right)


def either(graph: Graph, left: Node, right: Node) -> Node:
    return _connect(graph, "or", False, left, right)


def _connect(graph: Graph, name: str, neutral: bool, left: Node, right: Node) -> Node:
    for one, other in ((left, right), (right, left)):
        if one.constant is not None:
            return other if one.constant is neutral else one
    return left if left is right else apply(graph, name, [left, right], Sort.BOOL)


def negation(graph: Graph, node: Node) -> Node:
    if node.constant is not None:
        return graph.constant(not node.constant)
    return apply(graph, "not", [node], Sort.BOOL)


def where(graph: Graph, condition: Node, then: Node, otherwise: Node) -> Node:
    if condition.constant is not None:
        return then if condition.constant else otherwise
    if then is otherwise:
        return then
    if then.sort is Sort.BOOL:
        chosen = both(graph, condition, then)
        return either(graph, chosen, both(graph, negation(graph, condition), otherwise))
    branches, sort, exact = alike(graph, [then, otherwise])
    return apply(graph, "where", [condition, *branches], sort, exact=exact)
