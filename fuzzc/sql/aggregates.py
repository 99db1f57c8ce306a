"""Calls of aggregates: how they are written, and their exact values within one person."""

from __future__ import annotations

from fractions import Fraction

from sqlglot import exp

from fuzzc.diagnostics import refusal
from fuzzc.sql.expressions import AGGREGATES, Expressions, constant
from fuzzc.sql.functions import arithmetic
from fuzzc.sql.plan import Aggregate, Bounds, Scalar, Sort
from fuzzc.sql.scalars import (
    NULL,
    NUMBERS,
    TRUE,
    call,
    choice,
    compared,
    converted,
    indicator,
    is_null,
    negated,
    numeric,
    over,
    whole,
)
from fuzzc.sql.syntax import Node, keyword_of, only, refuse, span_of, unsupported

SPREADS = ("var_pop", "var_samp", "stddev_pop", "stddev_samp")
_BOUNDS = ("contribution_bounds_per_row", "contribution_bounds_per_group")


def aggregate_of(whole_call: Node, rows: Expressions) -> Aggregate:
    node, test, ordered = whole_call, TRUE, None
    if isinstance(node, exp.Filter):
        node, test = node.this, rows.test(node.expression.this)
    if isinstance(node, exp.WithinGroup):
        node, ordered = node.this, node.expression.expressions
    if not isinstance(node, exp.Anonymous):
        unsupported(f"{keyword_of(node)} here", node)
    function, written = AGGREGATES[node.name.lower()], node.name.upper()
    plain = [each for each in node.expressions if not isinstance(each, exp.Kwarg)]
    named = [each for each in node.expressions if isinstance(each, exp.Kwarg)]
    distinct = bool(plain) and isinstance(plain[0], exp.Distinct)
    if distinct:
        plain[:1] = filter(None, plain[0].expressions)
        if function not in ("count", "min", "max"):
            unsupported(f"{written}(DISTINCT ...)", node, "use SELECT DISTINCT in a subquery")
    elif function == "count" and not plain:
        plain = [exp.Star()]
    if ordered is not None:
        if function != "percentile_cont" or len(ordered) != 1:
            unsupported("this use of WITHIN GROUP", whole_call)
        plain.insert(0, ordered[0].this)
    if len(plain) != 1 + (function == "percentile_cont"):
        unsupported(f"{written} with {len(plain)} arguments", node)
    level = Fraction(1, 2) if function == "median" else None
    if function == "percentile_cont":
        level = _number(plain[1])
        if not 0 <= level <= 1:
            refuse("sql-type", "a percentile must be from 0 to 1", plain[1])
        level = 1 - level if ordered and ordered[0].args.get("desc") else level
    if function == "count" and isinstance(plain[0], exp.Star) and not distinct:
        only(plain[0])
        argument = TRUE
    elif function == "countif":
        function, argument = "count", choice(rows.test(plain[0]), TRUE, NULL)
    else:
        argument = rows.of(plain[0])
    if function not in ("count", "min", "max"):
        argument = indicator(argument) if argument.sort == "bool" else numeric(argument)
    if test != TRUE:
        argument = choice(test, argument, NULL)
    per_row, per_group = _bounds(named)
    if per_row and function == "count":
        unsupported(f"{_BOUNDS[0]} on a count", node, f"use {_BOUNDS[1]}")
    function = "quantile" if level is not None else function
    return Aggregate(function, argument, distinct, per_row, per_group, level, span_of(whole_call))


def _number(node: Node) -> Fraction:
    found = constant(node)
    if found.sort not in NUMBERS or found.value is None:
        refuse("sql-type", "a number is needed here", node)
    return Fraction(found.value)


def _bounds(named: list[Node]) -> list[Bounds | None]:
    found: dict[str, Bounds] = {}
    for each in named:
        name, pair = each.this.name.lower(), each.expression
        if name not in _BOUNDS:
            unsupported(f"the argument `{name}`", each, f"there are {' and '.join(_BOUNDS)}")
        if name in found:
            refuse("sql-option", f"{name} is given twice", each)
        if not isinstance(pair, exp.Tuple) or len(pair.expressions) != 2:
            refuse("sql-option", "bounds are a pair of numbers, as in (0, 100)", pair)
        lo, hi = found[name] = _number(pair.expressions[0]), _number(pair.expressions[1])
        if lo > hi:
            refuse("sql-option", "the lower bound is above the upper one", pair)
    return [found.get(name) for name in _BOUNDS]


def result_type(aggregate: Aggregate) -> tuple[Sort, bool]:
    """Of its release, and whether that may be NULL."""
    if aggregate.function == "count":
        return "int", False
    if aggregate.function == "sum":
        given = (*(aggregate.per_row or ()), *(aggregate.per_group or ()))
        return aggregate.argument.sort if all(x == int(x) for x in given) else "real", False
    return "real", aggregate.function != "quantile"


def exact(aggregate: Aggregate) -> Scalar:
    """Its value over the rows of a group."""
    function, x = aggregate.function, aggregate.argument
    if aggregate.per_row or aggregate.per_group:
        title = "contribution bounds belong on an aggregate across people, and this one is exact"
        raise refusal("sql-option", title, aggregate.span, "move them to the outer aggregate")
    count = over("count", None, negated(is_null(x)))
    if function == "count":
        return Scalar("count_distinct", "int", False, (x,)) if aggregate.distinct else count
    if function in ("min", "max", "sum"):
        return over({"min": "least", "max": "greatest", "sum": "sum"}[function], None, x)
    if function == "quantile":
        title = "a median or a percentile of one person's rows or of public ones is not supported"
        raise refusal("sql-unsupported", title, aggregate.span, "use AVG, MIN or MAX")
    x = converted(x, "real")
    mean = call("/", "real", over("sum", None, x), count)
    if function == "avg":
        return mean
    squares = arithmetic("/", over("sum", None, arithmetic("*", x, x)), count)
    variance = call("max", "real", arithmetic("-", squares, arithmetic("*", mean, mean)), whole(0))
    if function.endswith("samp"):
        factor = arithmetic("/", count, arithmetic("-", count, whole(1)))
        variance = choice(compared(">", count, whole(1)), arithmetic("*", variance, factor), NULL)
    return call("sqrt", "real", variance) if function.startswith("stddev") else variance
