"""Making expressions: their types, whether they may be NULL, and what is constant in them."""

from __future__ import annotations

import operator
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from fractions import Fraction
from typing import Any

from fuzzc.limits import MAX_STATIC_BITS
from fuzzc.sql.plan import Plan, Scalar, Sort, TooLargeError, Traits

SQL_TYPES: dict[Sort, str] = {
    "int": "BIGINT",
    "real": "DOUBLE",
    "str": "TEXT",
    "bool": "BOOLEAN",
    "date": "DATE",
    "datetime": "TIMESTAMP",
    "null": "NULL",
}
NUMBERS: tuple[Sort, ...] = ("int", "real")
DATES: tuple[Sort, ...] = ("date", "datetime")
_FOLDED: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": Fraction, "neg": operator.neg},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge, "is_in": lambda x, *among: x in among},
    "as": lambda x: x,
}
_FILLERS = {"str": "", "bool": False, "date": date(1970, 1, 1), "datetime": datetime(1970, 1, 1)}
_LARGEST = {"int": 2**63 - 1, "real": 2**1023}


class MistypedError(Exception):
    """An operation does not fit its arguments. Whoever knows its place refuses it there."""


def literal(value: Any, sort: Sort) -> Scalar:
    if value is not None and sort in NUMBERS:
        if abs(value) > _LARGEST[sort]:
            raise MistypedError(f"this number is too large for a {SQL_TYPES[sort]}")
        if value.denominator.bit_length() > MAX_STATIC_BITS // 2:
            raise TooLargeError("this number has too many digits")
    return Scalar("literal", sort, value is None, value=value)


def whole(value: int) -> Scalar:
    return literal(value, "int")


def text(value: str) -> Scalar:
    return literal(unicodedata.normalize("NFC", value), "str")


TRUE, FALSE, NULL = literal(True, "bool"), literal(False, "bool"), literal(None, "null")


def filler(sort: Sort) -> Scalar:
    """Stands where a value is missing."""
    return literal(_FILLERS.get(sort, 0), "int" if sort == "null" else sort)


def column(name: str, sort: Sort, nullable: bool, traits: Traits | None = None) -> Scalar:
    return Scalar("field", sort, nullable, value=name, traits=traits or Traits())


def is_literal(scalar: Scalar) -> bool:
    return scalar.op == "literal" and scalar.value is not None


def is_null_literal(scalar: Scalar) -> bool:
    return scalar.op == "literal" and scalar.value is None


def call(function: str, sort: Sort, *args: Scalar) -> Scalar:
    if any(map(is_null_literal, args)):
        return literal(None, sort)
    if function == "/" and is_literal(args[1]) and args[1].value == 0:
        raise MistypedError("this divides by zero")
    if function in _FOLDED and all(map(is_literal, args)):
        return literal(_FOLDED[function](*(each.value for each in args)), sort)
    return Scalar("call", sort, any(each.nullable for each in args), args, function)


def attempt(function: str, sort: Sort, argument: Scalar) -> Scalar:
    return Scalar("attempt", sort, True, (argument,), function)


def _connected(op: str, tests: Iterable[Scalar], neutral: Scalar, decisive: Scalar) -> Scalar:
    flat = (x for test in tests for x in (test.args if test.op == op else (test,)))
    args = tuple(dict.fromkeys(x for x in flat if x != neutral))
    if decisive in args:
        return decisive
    if len(args) < 2:
        return args[0] if args else neutral
    return Scalar(op, "bool", any(each.nullable for each in args), args)


def all_of(tests: Iterable[Scalar]) -> Scalar:
    return _connected("and", tests, TRUE, FALSE)


def any_of(tests: Iterable[Scalar]) -> Scalar:
    return _connected("or", tests, FALSE, TRUE)


def conjuncts(test: Scalar) -> list[Scalar]:
    """Tests that all hold when it does. One that every side of an OR has is taken out of it."""
    if test.op == "and":
        return [x for each in test.args for x in conjuncts(each)]
    if test.op == "or":
        sides = [conjuncts(each) for each in test.args]
        if common := [x for x in sides[0] if all(x in side for side in sides)]:
            rest = any_of(all_of(x for x in side if x not in common) for side in sides)
            return [*common, *conjuncts(rest)]
    return [] if test == TRUE else [test]


def negated(test: Scalar) -> Scalar:
    if test.op == "literal":
        return literal(None if test.value is None else not test.value, "bool")
    return test.args[0] if test.op == "not" else Scalar("not", "bool", test.nullable, (test,))


def is_null(scalar: Scalar) -> Scalar:
    if not scalar.nullable or scalar.op == "literal":
        return literal(scalar.nullable, "bool")
    return Scalar("is_null", "bool", False, (scalar,))


def choice(test: Scalar, then: Scalar, otherwise: Scalar) -> Scalar:
    then, otherwise = unified([then, otherwise])
    if test.op == "literal" or then == otherwise:
        return then if test == TRUE else otherwise
    return Scalar("if", then.sort, then.nullable or otherwise.nullable, (test, then, otherwise))


def coalesce(first: Scalar, second: Scalar) -> Scalar:
    first, second = unified([first, second])
    if not first.nullable or is_null_literal(first):
        return second if first.nullable else first
    return Scalar("coalesce", first.sort, second.nullable, (first, second))


def compared(sign: str, left: Scalar, right: Scalar) -> Scalar:
    left, right = unified([left, right])
    if left.sort == "bool" and sign not in ("==", "!="):
        left, right = indicator(left), indicator(right)
    return call(sign, "bool", left, right)


def indicator(test: Scalar) -> Scalar:
    """1, 0 or NULL."""
    return choice(is_null(test), NULL, choice(test, whole(1), whole(0)))


def over(op: str, rows: Plan | None, argument: Scalar) -> Scalar:
    """An exact aggregate. A `count` is of the rows for which its argument is true."""
    if op == "count":
        return Scalar(op, "int", False, (argument,), rows)
    if argument.sort == "null":
        argument = converted(argument, "int")
    if argument.sort == "bool":
        return compared("==", over(op, rows, indicator(argument)), whole(1))
    return Scalar(op, argument.sort, True, (argument,), rows)


def exists(rows: Plan, test: Scalar = TRUE) -> Scalar:
    return compared(">", over("count", rows, test), whole(0))


def unified(scalars: Sequence[Scalar]) -> list[Scalar]:
    """At the one type that holds them all. Quoted text beside a date or a number is read as one."""
    sorts: set[Sort] = {x.sort for x in scalars if x.sort != "null" and not _is_quoted(x)}
    if not sorts:
        sorts = {"str" if any(map(_is_quoted, scalars)) else "null"}
    if sorts == {"date"} and any(_is_quoted(x) and ":" in x.value for x in scalars):
        sorts = {"datetime"}
    for pair in (NUMBERS, DATES):
        if sorts == set(pair):
            sorts = {pair[1]}
    if len(sorts) > 1:
        names = " and ".join(sorted(SQL_TYPES[each] for each in sorts))
        raise MistypedError(f"{names} do not go together here")
    (sort,) = sorts
    return [converted(each, sort) for each in scalars]


def converted(scalar: Scalar, sort: Sort) -> Scalar:
    """As SQL does without a CAST."""
    if scalar.sort == sort:
        return scalar
    if scalar.sort == "null":
        return literal(None, sort)
    if _is_quoted(scalar):
        return parsed(scalar.value, sort)
    if (scalar.sort, sort) not in (NUMBERS, DATES):
        raise MistypedError(f"expected a {SQL_TYPES[sort]}, but this is a {SQL_TYPES[scalar.sort]}")
    if sort == "datetime" and is_literal(scalar):
        return literal(datetime.combine(scalar.value, datetime.min.time()), sort)
    return call("as", sort, scalar)


def numeric(scalar: Scalar) -> Scalar:
    return scalar if scalar.sort == "int" else converted(scalar, "real")


def dated(scalar: Scalar) -> Scalar:
    return scalar if scalar.sort in DATES else unified([scalar, filler("date")])[0]


def _is_quoted(scalar: Scalar) -> bool:
    return scalar.sort == "str" and is_literal(scalar)


def parsed(written: str, sort: Sort) -> Scalar:
    word = written.strip().lower()
    try:
        match sort:
            case "int":
                return whole(int(word))
            case "real" if "/" not in word and abs(int(word.partition("e")[2] or 0)) < 400:
                return literal(Fraction(word), sort)
            case "bool" if word in ("true", "t", "1", "false", "f", "0"):
                return literal(word[0] in "t1", sort)
            case "date":
                return literal(datetime.fromisoformat(word).date(), sort)
            case "datetime" if (moment := datetime.fromisoformat(word.upper())).tzinfo is None:
                return literal(moment, sort)
    except ValueError:
        pass
    raise MistypedError(f"{written!r} is not a {SQL_TYPES[sort]}")
