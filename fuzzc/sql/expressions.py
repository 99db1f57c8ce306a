"""A tree of SQL to a typed expression."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlglot import exp

from fuzzc.sql import functions
from fuzzc.sql.plan import Scalar, Sort, TooLargeError
from fuzzc.sql.scalars import (
    FALSE,
    NULL,
    MistypedError,
    all_of,
    any_of,
    call,
    choice,
    compared,
    converted,
    is_literal,
    is_null,
    literal,
    negated,
    numeric,
    parsed,
    text,
    unified,
    whole,
)
from fuzzc.sql.syntax import Node, keyword_of, only, refuse, span_of, too_large, unsupported

AGGREGATES = {
    **{name: name for name in ("count", "sum", "avg", "min", "max", "median", "percentile_cont")},
    **{name: name for name in ("var_pop", "var_samp", "stddev_pop", "stddev_samp", "countif")},
    **{"count_if": "countif", "mean": "avg", "quantile_cont": "percentile_cont"},
    **{"variance": "var_samp", "var": "var_samp", "stddev": "stddev_samp", "std": "stddev_samp"},
    **{"stdev": "stddev_samp", "any_value": "min"},
    **{"bool_or": "max", "logical_or": "max", "bool_and": "min", "logical_and": "min"},
}
_COMPARISONS = {exp.EQ: "==", exp.NEQ: "!=", exp.LT: "<", exp.LTE: "<=", exp.GT: ">", exp.GTE: ">="}
_ARITHMETIC = {exp.Add: "+", exp.Sub: "-", exp.Mul: "*", exp.Div: "/", exp.Mod: "%"}
_SORTS: dict[Sort, str] = {
    "int": "TINYINT SMALLINT MEDIUMINT INT BIGINT UTINYINT USMALLINT UINT UBIGINT SERIAL BIGSERIAL",
    "real": "FLOAT DOUBLE DECIMAL BIGDECIMAL",
    "str": "TEXT VARCHAR CHAR NCHAR NVARCHAR BPCHAR UUID",
    "bool": "BOOLEAN",
    "date": "DATE",
    "datetime": "DATETIME TIMESTAMP TIMESTAMPNTZ",
}
_HINTS = {
    "log": "its base differs among dialects: write LN or LOG10",
    "approx_count_distinct": "write COUNT(DISTINCT ...)",
    **dict.fromkeys(
        ["percentile_disc", "quantile_disc", "approx_quantiles"], "use PERCENTILE_CONT"
    ),
    **dict.fromkeys(["now", "today"], "write the date itself, as in DATE '2024-01-31'"),
}


@contextmanager
def placed_at(node: Node) -> Iterator[None]:
    """Give a place in the SQL to the errors that have none."""
    try:
        yield
    except MistypedError as error:
        refuse("sql-type", str(error), node)
    except TooLargeError as error:
        raise too_large(str(error), span_of(node)) from None


def sort_of(node: Node) -> Sort | None:
    return next((x for x, names in _SORTS.items() if node.this.name in names.split()), None)


def nearest(name: str, known: Any) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), 1)
    return f"did you mean `{close[0]}`?" if close else ""


def is_aggregate(node: Node) -> bool:
    if isinstance(node, exp.Filter | exp.WithinGroup):
        return is_aggregate(node.this)
    return isinstance(node, exp.Anonymous) and node.name.lower() in AGGREGATES


class Expressions:
    """Reads constants. A subclass knows columns, aggregates and subqueries."""

    def column(self, node: Node) -> Scalar:
        refuse("sql-name", "a constant is needed here, and not a column", node)

    def aggregate(self, node: Node) -> Scalar:
        refuse("sql-type", "an aggregate cannot stand here", node)

    def subquery(self, node: Node) -> Scalar:
        unsupported("a subquery here", node)

    def of(self, node: Node) -> Scalar:
        with placed_at(node):
            return self._read(node)

    def test(self, node: Node) -> Scalar:
        with placed_at(node):
            return converted(self.of(node), "bool")

    def _read(self, node: Node) -> Scalar:  # noqa: RET503
        if is_aggregate(node):
            return self.aggregate(node)
        if node.args.get("negate"):
            plain = node.copy()
            plain.set("negate", None)
            plain.parent = node.parent
            return negated(self._read(plain))
        match node:
            case exp.Paren():
                return self.of(node.this)
            case exp.Column() if not node.is_star:
                return self.column(node)
            case exp.Literal() if not node.is_string:
                is_whole = re.fullmatch("[0-9]{1,19}", node.this) and int(node.this) < 2**63
                return parsed(node.this, "int" if is_whole else "real")
            case exp.Literal() | exp.RawString() | exp.National():
                return text(node.this)
            case exp.Null():
                return NULL
            case exp.Boolean():
                return literal(node.this, "bool")
            case exp.And() | exp.Or():
                tests = [self.test(each) for each in node.flatten(unnest=False)]
                if isinstance(node, exp.And) and FALSE in tests and not all(map(is_literal, tests)):
                    # The others are kept, since they may be what joins two tables.
                    return Scalar("and", "bool", False, tuple(tests))
                return all_of(tests) if isinstance(node, exp.And) else any_of(tests)
            case exp.Not():
                return negated(self.test(node.this))
            case exp.Neg():
                return functions.minus(self.of(node.this))
            case exp.Subquery() | exp.Exists():
                return self.subquery(node)
            case exp.In() if node.args.get("query"):
                return self.subquery(node)
            case exp.In():
                only(node, "this", "expressions")
                return functions.is_among(self.of(node.this), [*map(self.of, node.expressions)])
            case exp.Between():
                only(node, "this", "low", "high")
                x, lo, hi = (self.of(node.args[part]) for part in ("this", "low", "high"))
                return all_of([compared(">=", x, lo), compared("<=", x, hi)])
            case exp.Case():
                return self._case(node)
            case exp.Cast():
                return self._cast(node)
            case exp.Extract():
                return self._part(node.this, node.expression)
            case exp.Substring():
                only(node, "this", "start", "length")
                start, length = node.args.get("start"), node.args.get("length")
                first = self.of(start) if start else whole(1)
                return functions.substring(self.of(node.this), first, length and self.of(length))
            case exp.Trim():
                if node.expression or node.args.get("position"):
                    unsupported("TRIM of given letters or of one end", node)
                only(node, "this")
                return functions.applied("trim", [self.of(node.this)])
            case exp.Escape() if isinstance(node.this, exp.Like | exp.ILike):
                escape = self.of(node.expression)
                if not is_literal(escape) or escape.sort != "str" or len(escape.value) != 1:
                    raise MistypedError("ESCAPE takes one letter")
                found = self._like(node.this, escape.value)
                return negated(found) if node.this.args.get("negate") else found
            case exp.Like() | exp.ILike():
                return self._like(node, None)
            case exp.Anonymous():
                return self._call(node)
            case exp.Window():
                hint = "aggregate each person's rows in a subquery, with GROUP BY"
                unsupported("a window function (OVER)", node, hint)
            case exp.Binary():
                return self._binary(node)
        unsupported(keyword_of(node), node)

    def _binary(self, node: Node) -> Scalar:  # noqa: RET503
        left, right = node.this, node.expression
        if isinstance(node, exp.Add) and isinstance(left, exp.Interval):
            left, right = right, left
        if isinstance(node, exp.Add | exp.Sub) and isinstance(right, exp.Interval):
            return self._shifted(left, right, isinstance(node, exp.Sub))
        if type(node) in _COMPARISONS:
            return compared(_COMPARISONS[type(node)], self.of(left), self.of(right))
        if type(node) in _ARITHMETIC:
            return functions.arithmetic(_ARITHMETIC[type(node)], self.of(left), self.of(right))
        match node:
            case exp.IntDiv():
                return functions.arithmetic("//", self.of(left), self.of(right))
            case exp.DPipe():
                return functions.joined(self.of(left), self.of(right))
            case exp.Is() if isinstance(right, exp.Null):
                return is_null(self.of(left))
            case exp.Is() if isinstance(right, exp.Boolean):
                return functions.is_true(self.of(left), self.of(right))
            case exp.NullSafeEQ():
                return functions.not_distinct(self.of(left), self.of(right))
            case exp.NullSafeNEQ():
                return negated(functions.not_distinct(self.of(left), self.of(right)))
        unsupported(keyword_of(node), node)

    def _case(self, node: Node) -> Scalar:
        only(node, "this", "ifs", "default")
        whens, default = node.args["ifs"], node.args.get("default")
        if node.this:
            tests = [compared("==", self.of(node.this), self.of(each.this)) for each in whens]
        else:
            tests = [self.test(each.this) for each in whens]
        results = [self.of(each.args["true"]) for each in whens]
        *results, found = unified([*results, self.of(default) if default else NULL])
        for test, result in zip(reversed(tests), reversed(results), strict=True):
            found = choice(test, result, found)
        return found

    def _cast(self, node: Node) -> Scalar:
        only(node, "this", "to", "safe", "requires_string")
        sort, sizes = sort_of(node.to), node.to.expressions
        if sort is None:
            unsupported(f"CAST to {node.to.sql()}", node)
        value = self.of(node.this)
        try:
            found = functions.cast(value, sort)
        except MistypedError:
            if not (isinstance(node, exp.TryCast) and value.sort == "str"):
                raise
            found = literal(None, sort)
        if sizes and node.to.this.name == "DECIMAL":
            digits = parsed(sizes[1].name if sizes[1:] else "0", "int")
            return functions.applied("round", [found, digits])
        if sizes:
            unsupported(f"CAST to {node.to.sql()}", node, "leave out the size")
        return found

    def _like(self, node: Node, escape: str | None) -> Scalar:
        only(node, "this", "expression", "negate")
        s, pattern = self.of(node.this), self.of(node.expression)
        if isinstance(node, exp.ILike) and is_literal(pattern) and pattern.sort == "str":
            s, pattern = functions.applied("lower", [s]), text(pattern.value.lower())
            escape = escape and escape.lower()
        return functions.like(s, pattern, escape)

    def _shifted(self, when: Node, interval: Node, back: bool) -> Scalar:
        only(interval, "this", "unit")
        unit = interval.args.get("unit")
        has_precision = isinstance(unit, exp.Anonymous) and len(unit.expressions) == 1  # DAY (3)
        if not (isinstance(unit, exp.Var) or has_precision):
            unsupported("this form of INTERVAL", interval, "give one unit: INTERVAL '3' MONTH")
        amount = converted(self.of(interval.this), "int")
        amount = functions.minus(amount) if back else amount
        return functions.shifted(self.of(when), amount, functions.unit_of(unit.name))

    def _part(self, unit: Node, when: Node) -> Scalar:
        if not isinstance(unit, exp.Var | exp.Literal):
            unsupported("this part of a date", unit)
        name = functions.unit_of(unit.name)
        if name in ("dayofweek", "week") and self.is_bigquery:
            return self._from_sunday(name, self.of(when))
        return functions.part_of(name, self.of(when))

    @property
    def is_bigquery(self) -> bool:
        """Whether the query has BigQuery's clause, and so its weeks, which start on Sunday."""
        return False

    def _from_sunday(self, unit: str, when: Scalar) -> Scalar:
        weekday = functions.part_of("dow", when)
        if unit == "dayofweek":
            return call("+", "int", weekday, whole(1))
        sunday = call("-", "int", functions.part_of("doy", when), weekday)
        return call("//", "int", call("+", "int", sunday, whole(6)), whole(7))

    def _call(self, node: Node) -> Scalar:
        name, arguments = node.name.lower(), node.expressions
        kind, _, action = name.partition("_")
        is_dated = kind in ("date", "datetime", "timestamp") and bool(arguments)
        if is_dated and (found := self._bigquery_date(kind, action, arguments)):
            return found
        if name not in functions.FUNCTIONS:
            hint = _HINTS.get(name) or nearest(name, [*functions.FUNCTIONS, *AGGREGATES])
            unsupported(f"the function {name.upper()}", node, hint)
        return functions.applied(name, [self.of(each) for each in arguments])

    def _bigquery_date(self, kind: str, action: str, arguments: list[Node]) -> Scalar | None:
        """BigQuery puts the unit last, without quotes."""
        *dates, last = arguments
        if action in ("add", "sub") and len(dates) == 1 and isinstance(last, exp.Interval):
            return self._shifted(dates[0], last, action == "sub")
        if not action and len(dates) == 2:
            return functions.applied("make_date", [numeric(self.of(x)) for x in arguments])
        quoted = dates and isinstance(dates[0], exp.Literal) and dates[0].name.isalpha()
        if quoted or not isinstance(last, exp.Column) or last.table:
            return None
        unit = functions.unit_of(last.name)
        if action == "trunc" and len(dates) == 1:
            if unit != "week":
                return functions.truncated(unit, self.of(dates[0]))
            day = functions.truncated("day", self.of(dates[0]))
            return functions.shifted(day, functions.minus(functions.part_of("dow", day)), "day")
        if action == "diff" and len(dates) == 2 and kind != "timestamp" and unit != "week":
            return functions.difference(unit, self.of(dates[1]), self.of(dates[0]))
        if action == "diff":
            unsupported(f"{kind.upper()}_DIFF in {unit}s", last, "use DATE_DIFF in days")
        return None


def constant(node: Node) -> Scalar:
    found = Expressions().of(node)
    if found.op != "literal":
        refuse("sql-type", "a constant is needed here", node, "write out the value itself")
    return found
