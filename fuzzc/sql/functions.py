"""SQL's functions and operators on one row. Where dialects differ, they mean what DuckDB's do."""

from __future__ import annotations

import calendar
import re
from collections.abc import Callable
from datetime import timedelta
from functools import reduce
from inspect import signature

from fuzzc.sql.plan import Scalar, Sort
from fuzzc.sql.scalars import (
    DATES,
    NULL,
    NUMBERS,
    SQL_TYPES,
    TRUE,
    MistypedError,
    all_of,
    any_of,
    attempt,
    call,
    choice,
    coalesce,
    compared,
    converted,
    dated,
    indicator,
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

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DAYS = {"day": 1, "week": 7}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600}
_ZERO, _ONE = whole(0), whole(1)


def arithmetic(sign: str, left: Scalar, right: Scalar) -> Scalar:
    if sign == "+" and right.sort == "date":
        left, right = right, left
    if left.sort == "date" and sign == "-" and right.sort in ("date", "str"):
        return call("days_between", "int", converted(right, "date"), left)
    if left.sort == "date" and sign in "+-":
        return shifted(left, right if sign == "+" else minus(right), "day")
    left, right = numeric(left), numeric(right)
    sort: Sort = "int" if left.sort == right.sort == "int" else "real"
    if sign == "/" or (sign == "//" and sort == "real"):
        return call("/", "real", left, right)
    if sign in ("//", "%"):
        name = "quotient" if sign == "//" else "remainder" if sort == "int" else "real_remainder"
        return choice(compared("==", right, _ZERO), NULL, call(name, sort, left, right))
    return call(sign, sort, left, right)


def minus(x: Scalar) -> Scalar:
    x = numeric(x)
    return call("neg", x.sort, x)


def is_among(x: Scalar, listed: list[Scalar]) -> Scalar:
    x, *listed = unified([x, *listed])
    constants = list(dict.fromkeys(filter(is_literal, listed)))
    if len(constants) < 2 or x.sort == "datetime":
        return any_of(compared("==", x, each) for each in listed)
    others = [compared("==", x, each) for each in listed if not is_literal(each)]
    return any_of([call("is_in", "bool", x, *constants), *others])


def not_distinct(left: Scalar, right: Scalar) -> Scalar:
    both = all_of([is_null(left), is_null(right)])
    return coalesce(compared("==", left, right), both)


def like(s: Scalar, pattern: Scalar, escape: str | None) -> Scalar:
    s, pieces, escaped = _text(s), [""], False
    regex = ""
    if pattern.op == "literal" and pattern.value is None:
        return literal(None, "bool")
    for letter in _constant(pattern, "the pattern of LIKE"):
        if letter == escape and not escaped:
            escaped = True
            continue
        if letter in "%_" and not escaped:
            regex += ".*" if letter == "%" else "."
            pieces += [letter, ""]
        else:
            regex += f"\\{letter}" if letter in r"\.+*?()|[]{}^$" else letter
            pieces[-1] += letter
        escaped = False
    if escaped:
        raise MistypedError("the pattern of LIKE ends with its escape")
    match pieces:
        case [exact]:
            return compared("==", s, text(exact))
        case [start, "%", ""]:
            return call("starts_with", "bool", s, text(start))
        case ["", "%", end]:
            return call("ends_with", "bool", s, text(end))
        case ["", "%", part, "%", ""]:
            return call("contains", "bool", s, text(part))
    regex = regex[2:] if pieces[:2] == ["", "%"] else f"^{regex}"
    regex = regex[:-2] if pieces[-2:] == ["%", ""] else f"{regex}$"
    return call("matches", "bool", s, text(f"(?s){regex}"))


def cast(x: Scalar, sort: Sort) -> Scalar:
    """Text that does not fit gives NULL, since an error would tell of a row."""
    if x.sort in (sort, "null") or (x.sort, sort) in (NUMBERS, DATES):
        return converted(x, sort)
    if x.sort == "str" and is_literal(x) and (sort != "int" or "." not in x.value):
        return parsed(x.value, sort)
    match x.sort, sort:
        case _, "str":
            return call("real_text" if x.sort == "real" else "to_str", "str", x)
        case "real", "int":
            return call("round", "int", _rounded(x) if is_literal(x) else x)
        case "bool", "int" | "real":
            return converted(indicator(x), sort)
        case "int" | "real", "bool":
            return compared("!=", x, _ZERO)
        case "datetime", "date":
            return call("to_date", "date", x)
        case "str", "int":
            return coalesce(attempt("parse_int", "int", x), cast(_rounded(cast(x, "real")), "int"))
        case "str", "real":
            return attempt("parse_real", "real", x)
        case "str", "bool":
            word = call("lower", "str", x)
            yes, no = (is_among(word, [*map(text, each.split())]) for each in _TRUTHS)
            return choice(any_of([yes, no]), yes, NULL)
        case "str", "date" | "datetime":
            tries = [attempt(f'parse_datetime["{form}"]', "datetime", x) for form in _ISO_FORMS]
            return cast(_coalesce(*tries), sort)
    raise MistypedError(f"a {SQL_TYPES[x.sort]} cannot be cast to {SQL_TYPES[sort]}")


_TRUTHS = ("true t yes y 1", "false f no n 0")
_ISO_FORMS = [
    "%Y-%m-%d",
    *(f"%Y-%m-%d{gap}%H:%M{end}" for gap in " T" for end in (":%S", "", ":%S.%f")),
]


def unit_of(word: str) -> str:
    return word.lower().removesuffix("s")


def shifted(when: Scalar, amount: Scalar, unit: str) -> Scalar:
    when, amount = dated(when), converted(amount, "int")
    if unit not in _MONTHS | _DAYS | _SECONDS:
        raise MistypedError(f"there is no interval of `{unit}`")
    if is_literal(when) and is_literal(amount):
        return _shifted_constant(when, amount.value, unit)
    if unit in _SECONDS:
        raise MistypedError(f"adding an interval of {unit}s to a column is not supported")
    steps = _times(amount, (_MONTHS | _DAYS)[unit])
    days = call("days_in_months", "int", when, steps) if unit in _MONTHS else steps
    return call("add_days", when.sort, when, days)


def _shifted_constant(when: Scalar, amount: int, unit: str) -> Scalar:
    when = converted(when, "datetime") if unit in _SECONDS else when
    try:
        if unit not in _MONTHS:
            seconds = amount * (_SECONDS.get(unit) or 86_400 * _DAYS[unit])
            return literal(when.value + timedelta(seconds=seconds), when.sort)
        year, month = divmod(
            12 * when.value.year + when.value.month - 1 + amount * _MONTHS[unit], 12
        )
        day = min(when.value.day, calendar.monthrange(year, month + 1)[1])
        return literal(when.value.replace(year, month + 1, day), when.sort)
    except (OverflowError, ValueError):
        raise MistypedError("this date is outside the years 1 to 9999") from None


def part_of(unit: str, when: Scalar) -> Scalar:
    when = dated(when)
    match unit:
        case "year" | "quarter" | "month" | "day":
            return call(unit, "int", when)
        case "hour" | "minute" | "second":
            return call(unit, "int", converted(when, "datetime"))
        case "week" | "isoweek":
            return call("iso_week", "int", when)
        case "isodow":
            return call("weekday", "int", when)
        case "dow" | "dayofweek":
            return call("%", "int", part_of("isodow", when), whole(7))
        case "doy" | "dayofyear":
            return call("+", "int", difference("day", truncated("year", when), when), _ONE)
        case "date":
            return cast(when, "date")
    raise MistypedError(f"the part `{unit}` of a date is not supported")


def truncated(unit: str, when: Scalar) -> Scalar:
    when = cast(dated(when), "date")
    if unit == "day":
        return when
    if unit in ("week", "isoweek"):
        return shifted(when, call("-", "int", _ONE, part_of("isodow", when)), "day")
    if unit not in _MONTHS:
        raise MistypedError(f"truncating to the `{unit}` is not supported")
    month = _ONE if unit == "year" else part_of("month", when)
    if unit == "quarter":
        month = call("-", "int", _times(part_of(unit, when), 3), whole(2))
    return call("make_date", "date", part_of("year", when), month, _ONE)


def difference(unit: str, start: Scalar, end: Scalar) -> Scalar:
    """How many of the unit's boundaries lie between them."""
    start, end = dated(start), dated(end)
    if unit == "day":
        return call("days_between", "int", start, end)
    if unit == "week":
        return arithmetic("//", difference("day", start, end), whole(7))
    if unit not in _MONTHS | _SECONDS:
        raise MistypedError(f"a difference in `{unit}` is not supported")
    within = call("-", "int", part_of(unit, end), part_of(unit, start))
    if unit == "year":
        return within
    larger, factor = _LARGER_UNIT[unit]
    return call("+", "int", _times(difference(larger, start, end), factor), within)


_LARGER_UNIT = {
    **{"quarter": ("year", 4), "month": ("year", 12)},
    **{"hour": ("day", 24), "minute": ("hour", 60), "second": ("minute", 60)},
}


def _formatted(when: Scalar, form: Scalar) -> Scalar:
    parts = {"%m": "month", "%d": "day", "%H": "hour", "%M": "minute", "%S": "second", "%Y": "year"}
    pieces = []
    for piece in filter(None, re.split("(%.?)", _constant(form, "a date's format"))):
        if piece.startswith("%") and piece not in parts:
            raise MistypedError(f"{piece} in a date's format is not supported")
        if piece in parts:
            padded = call("+", "int", part_of(parts[piece], when), whole(10_000))
            digits = whole(1 if piece == "%Y" else 3)
            pieces.append(call("slice", "str", cast(padded, "str"), digits, whole(5)))
        else:
            pieces.append(text(piece))
    return reduce(joined, pieces, text(""))


def joined(left: Scalar, right: Scalar) -> Scalar:
    if left == text(""):
        return cast(right, "str")
    return call("concat", "str", cast(left, "str"), cast(right, "str"))


def _times(x: Scalar, factor: int) -> Scalar:
    return x if factor == 1 else call("*", "int", x, whole(factor))


def _text(x: Scalar) -> Scalar:
    return converted(x, "str")


def _constant(x: Scalar, what: str) -> str:
    if not is_literal(x) or x.sort != "str":
        raise MistypedError(f"{what} must be text in quotes")
    return str(x.value)


def _coalesce(first: Scalar, *rest: Scalar) -> Scalar:
    return reduce(lambda later, x: coalesce(x, later), reversed(unified([first, *rest])))


def _extreme(function: str) -> Callable[..., Scalar]:
    def of_two(a: Scalar, b: Scalar) -> Scalar:
        if a.sort in (*NUMBERS, *DATES):
            return _coalesce(call(function, a.sort, a, b), a, b)
        takes_first = any_of([compared("<" if function == "min" else ">", a, b), is_null(b)])
        return choice(takes_first, a, b)

    def of_all(first: Scalar, *rest: Scalar) -> Scalar:
        each = unified([first, *rest])
        half = len(each) // 2
        return of_two(of_all(*each[:half]), of_all(*each[half:])) if half else first

    return of_all


def _rounded(x: Scalar, digits: Scalar = _ZERO) -> Scalar:
    x, digits = numeric(x), converted(digits, "int")
    if x.sort == "int" and is_literal(digits) and digits.value >= 0:
        return x
    return cast(call("round_to", "real", x, digits), x.sort)


def _to_whole(function: str) -> Callable[[Scalar], Scalar]:
    return lambda x: converted(call(function, "int", numeric(x)), "real")


def _of_reals(function: str) -> Callable[[Scalar], Scalar]:
    return lambda x: call(function, "real", numeric(x))


def _logarithm(x: Scalar, base: int) -> Scalar:
    return call("/", "real", call("log", "real", numeric(x)), call("log", "real", whole(base)))


def _sign(x: Scalar) -> Scalar:
    above, below = (indicator(compared(sign, numeric(x), _ZERO)) for sign in "><")
    return call("-", "int", above, below)


def _toward_zero(x: Scalar) -> Scalar:
    if x.sort == "int":
        return x
    return arithmetic("*", _sign(x), _to_whole("floor")(applied("abs", [x])))


def _safe_divide(a: Scalar, b: Scalar) -> Scalar:
    return arithmetic("/", a, _null_if(numeric(b), _ZERO))


def _null_if(a: Scalar, b: Scalar) -> Scalar:
    return choice(compared("==", a, b), NULL, a)


def substring(s: Scalar, start: Scalar, letters: Scalar | None = None) -> Scalar:
    letters = converted(letters or whole(2**31), "int")
    return call("substring", "str", _text(s), converted(start, "int"), letters)


def _right(s: Scalar, n: Scalar) -> Scalar:
    length, n = call("length", "int", _text(s)), converted(n, "int")
    start = call("max", "int", call("-", "int", length, n), _ZERO)
    return call("slice", "str", s, choice(compared("<", n, _ZERO), minus(n), start), length)


def _on_text(function: str, sort: Sort) -> Callable[[Scalar], Scalar]:
    return lambda s: call(function, sort, _text(s))


def _on_texts(function: str) -> Callable[[Scalar, Scalar], Scalar]:
    return lambda s, part: call(function, "bool", _text(s), _text(part))


def _part(unit: str) -> Callable[[Scalar], Scalar]:
    return lambda when: part_of(unit, when)


def _unit(x: Scalar) -> str:
    return unit_of(_constant(x, "the part of a date"))


_FUNCTIONS: dict[str, Callable[..., Scalar]] = {
    "coalesce": _coalesce,
    "ifnull nvl": lambda a, b: coalesce(a, b),
    "nullif": _null_if,
    "if iif iff": lambda test, a, b: choice(converted(test, "bool"), a, b),
    "least": _extreme("min"),
    "greatest": _extreme("max"),
    "abs": lambda x: call("abs", numeric(x).sort, numeric(x)),
    "sign": _sign,
    "round": _rounded,
    "floor": _to_whole("floor"),
    "ceil ceiling": _to_whole("ceil"),
    "trunc": _toward_zero,
    "sqrt": _of_reals("sqrt"),
    "exp": _of_reals("exp"),
    "ln": _of_reals("log"),
    "log10": lambda x: _logarithm(x, 10),
    "log2": lambda x: _logarithm(x, 2),
    "pow power": lambda a, b: call("**", "real", converted(a, "real"), numeric(b)),
    "mod": lambda a, b: arithmetic("%", a, b),
    "div": lambda a, b: arithmetic("//", a, b),
    "safe_divide": _safe_divide,
    "lower lcase": _on_text("lower", "str"),
    "upper ucase": _on_text("upper", "str"),
    "trim": _on_text("trim", "str"),
    "length len char_length character_length": _on_text("length", "int"),
    "substr": substring,
    "left": lambda s, n: call("slice", "str", _text(s), _ZERO, converted(n, "int")),
    "right": _right,
    "replace": lambda s, old, new: call("replace", "str", _text(s), _text(old), _text(new)),
    "concat": lambda a, *b: reduce(joined, [coalesce(cast(x, "str"), text("")) for x in (a, *b)]),
    "contains": _on_texts("contains"),
    "starts_with prefix": _on_texts("starts_with"),
    "ends_with suffix": _on_texts("ends_with"),
    "regexp_matches regexp_contains regexp_like": lambda s, pattern: call(
        "matches", "bool", _text(s), text(_constant(pattern, "a regular expression"))
    ),
    **{unit: _part(unit) for unit in (*_MONTHS, *_DAYS, *_SECONDS)},
    **{unit: _part(unit) for unit in ("isodow", "dayofweek", "dayofyear")},
    "dayofmonth": _part("day"),
    "date": lambda x: cast(x, "date"),
    "make_date": lambda y, m, d: call(
        "make_date", "date", *(converted(x, "int") for x in (y, m, d))
    ),
    "last_day": lambda x: shifted(shifted(truncated("month", x), _ONE, "month"), whole(-1), "day"),
    "date_part datepart": lambda unit, when: part_of(_unit(unit), when),
    "date_trunc datetrunc": lambda unit, when: truncated(_unit(unit), when),
    "date_diff datediff": lambda unit, start, end: difference(_unit(unit), start, end),
    "strftime": _formatted,
    "format_date format_timestamp format_datetime": lambda form, when: _formatted(when, form),
}
FUNCTIONS = {name: each for names, each in _FUNCTIONS.items() for name in names.split()}


def applied(name: str, arguments: list[Scalar]) -> Scalar:
    try:
        signature(FUNCTIONS[name]).bind(*arguments)
    except TypeError:
        count = f"{len(arguments)} argument{'s' * (len(arguments) != 1)}"
        raise MistypedError(f"{name.upper()} with {count} is not supported") from None
    return FUNCTIONS[name](*arguments)


def is_true(test: Scalar, wanted: Scalar) -> Scalar:
    """`IS TRUE`, or `IS FALSE`."""
    test = converted(test, "bool")
    return coalesce(test if wanted == TRUE else negated(test), negated(TRUE))
