"""Dates, text and membership, by Python's own `datetime` and `str`."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta

from tests.evidence.reference.values import MISSING, Side, as_key, literal


def as_datetime(moment):
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def _add_days(moment, days):
    try:
        return moment + timedelta(int(days))
    except OverflowError:
        return type(moment).max if days > 0 else type(moment).min


def _each_letter(change):
    """The few letters that Python changes into several are not among the generator's."""
    return lambda s: "".join(map(change, s))


def _to_str(x):
    if isinstance(x, bool):
        return str(x).lower()
    return str(int(x) if isinstance(x, float) and x.is_integer() and abs(x) < 2**63 else x)


def _optional(parse):
    def attempt(s, *form):
        try:
            return Side(True, parse(s.strip(), *form))
        except ValueError:
            return MISSING

    return attempt


def _number(kind, fits):
    def parse(s):
        if not s.isascii() or "_" in s or not fits(kind(s)):
            raise ValueError(s)
        return kind(s)

    return _optional(parse)


def get(v, key):
    return Side(True, v[as_key(key)]) if as_key(key) in v else MISSING


_FUNCTIONS = {
    **{
        name: lambda moment, name=name: getattr(moment, name)
        for name in ("year", "month", "day", "hour", "minute", "second")
    },
    "quarter": lambda moment: (moment.month + 2) // 3,
    "weekday": lambda moment: moment.isoweekday(),
    "iso_week": lambda moment: moment.isocalendar().week,
    "to_date": lambda moment: date.fromordinal(moment.toordinal()),
    "add_days": _add_days,
    "days_between": lambda a, b: b.toordinal() - a.toordinal(),
    "seconds_between": lambda a, b: (as_datetime(b) - as_datetime(a)).total_seconds(),
    "lower": _each_letter(str.lower),
    "upper": _each_letter(str.upper),
    "trim": str.strip,
    "length": len,
    "contains": str.__contains__,
    "starts_with": str.startswith,
    "ends_with": str.endswith,
    "matches": lambda s, pattern: re.search(pattern, s, re.ASCII) is not None,
    "slice": lambda s, start, stop: s[int(start) : int(stop)],
    "replace": lambda s, old, new: s.replace(old, new) if old else s,
    "concat": str.__add__,
    "to_str": _to_str,
    "parse_int": _number(int, lambda n: -(2**63) <= n < 2**63),
    "parse_real": _number(float, lambda x: x == x),
    "parse_datetime": _optional(datetime.strptime),
    "is_missing": lambda x: not x.left,
    "get": get,
}


def _function(_, term, *arguments):
    result = _FUNCTIONS[term.name](*arguments)
    return unicodedata.normalize("NFC", result) if isinstance(result, str) else result


PRIMITIVES = {
    **dict.fromkeys(_FUNCTIONS, _function),
    "is_in": lambda _, term, x: x in map(literal, term.statics[0].values),
}
