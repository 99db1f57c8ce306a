"""The ways to spell a date, as regular expressions (RE2) whose groups are its parts."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import chain

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = (
    r"(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_WEEKDAY = (
    r"(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tues?|wed|thu(?:rs?)?|fri|sat|sun)\.?"
)
_SPACE = r"[\s\p{Zs}]"
_FRACTION = r"(?P<milli>\d{1,3})(?P<micro>\d{0,3})\d*"
# A zone's name may start as AM and PM do, so those must end a word, or come just before a zone.
_HALF = r"\(?(?P<half>[ap](?:\.?m)?\b|[ap]m(?:z|utc|gmt|(?-i:[A-Z]{2,4}T|[ECMP]T|MSK))\b)\.?\)?"
_HALF_INSIDE = r"(?P<half>[ap])\.?(?:m\.?)?"
_ZONE_NAME = (
    r"ut|uct|gmt0|ms[kd]|(?:a[ceks]?|[cehimnp]|nz|ch|hk)[sd]t|[ecmp]t"
    r"|[cemw]es?t|[bjk]st|awst|wib|wita|[ecmp]st\d[ecmp]dt|[a-z]+/[a-z][\w/+\-]*"
    r"|(?:(?:[a-z]{3,}|[cenw]\.|us|se)[ \-]){1,4}(?:standard|daylight(?: savings?)?|summer|mean"
    r"|universal) time|(?:eastern|central|mountain|pacific|atlantic|alaska|hawaii|moscow"
    r"|(?:central|eastern|western) european)(?: time)?"
    # The names of the tz database that have no area.
    r"|cuba|egypt|eire|gb(?:-eire)?|greenwich|hongkong|iceland|iran|israel|jamaica|japan|kwajalein"
    r"|libya|navajo|nz(?:-chat)?|poland|portugal|prc|ro[ck]|singapore|turkey|universal|w-su|zulu"
)
_USUAL_ZONE = r"z|utc|gmt|(?-i:[A-Z]{1,4}T)|[+\-\x{2212}]\d\d?(?::?\d\d){0,2}"
_ANY_ZONE = (
    rf"{_USUAL_ZONE}|{_ZONE_NAME}|\[[\w/+\-]+\]"
    r"|\((?:[a-z ]{3,}|[a-z][a-ln-z]|z|[a-z]+/[\w/+\-]+|(?:utc|gmt)[+-][\d:]+)\)"
)
_ZONE = rf"(?:{_SPACE}*(?:{_ANY_ZONE})){{0,3}}"
_TIME = (
    rf"(?:(?:t|,?{_SPACE}+(?:at )?)(?P<hour>\d\d?)"
    rf"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]{_FRACTION})?)?)?(?:{_SPACE}*{_HALF})?"
    rf"{_ZONE}|z|[+-]\d\d:\d\d| (?:utc|gmt))?"
)
_BASIC_TIME = (
    rf"(?:[t ](?P<hour>\d\d)(?:(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,]{_FRACTION})?)?)?{_ZONE})?"
)
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4})", r"(?P<month>\d\d?)", r"(?P<day>\d\d?)"
_NTH, _GAP = rf"{_DAY}(?:st|nd|rd|th)?", rf"(?:[,.]?{_SPACE}+|[-/.,])"
_NAMED_DAY = rf"(?:{_WEEKDAY},?{_SPACE}+)?"
# None of these puts a day and a month, both as numbers, before the year.
_SPELLINGS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_TIME}",
    rf"{_NAMED_DAY}{_NTH}(?: of)?{_GAP}?{_MONTH_NAME}{_GAP}?{_YEAR}{_TIME}",
    rf"{_NAMED_DAY}{_MONTH_NAME}{_GAP}?{_NTH}{_GAP}{_YEAR}{_TIME}",
    rf"{_YEAR}{_GAP}{_MONTH_NAME}{_GAP}{_DAY}{_TIME}",
    rf"{_NAMED_DAY}{_MONTH_NAME} +{_DAY}{_TIME} {_YEAR}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d){_BASIC_TIME}",
    rf"{_YEAR}-(?P<ordinal>\d{{3}}){_TIME}",
    rf"{_YEAR}-?w(?P<week>\d\d)-?(?P<weekday>[1-7]){_TIME}",
)

_SHORTHANDS = {"F": "%Y-%m-%d", "D": "%m/%d/%y", "T": "%H:%M:%S", "R": "%H:%M", "e": "%d"}
_NUMBERS = {
    **{"Y": ("year", 4, 4), "y": ("short_year", 2, 2), "m": ("month", 1, 2), "d": ("day", 1, 2)},
    **{"j": ("ordinal", 1, 3), "H": ("hour", 1, 2), "I": ("hour", 1, 2), "M": ("minute", 1, 2)},
    "S": ("second", 1, 2),
}
"""Each directive's part, and its least and most digits."""
EPOCH_DIGITS = {"seconds": 6, "milliseconds": 3}
"""The groups that count from 1970, and how many of their decimals make microseconds."""
_COUNT = r"[+\-\x{2212}]?\d{1,30}(?:\.\d*)?(?:e[+-]?\d\d?)?"
_WORDS = {
    **dict.fromkeys("bBh", _MONTH_NAME),
    **dict.fromkeys("aA", _WEEKDAY),
    **dict.fromkeys("zZ", _ZONE),
    **{"p": _HALF, "f": _FRACTION, "%": "%"},
    **{"s": f"(?P<seconds>{_COUNT})", "Q": f"(?P<milliseconds>{_COUNT})"},
}
_FIRST_YEAR = 1969
"""That of the hundred years which `%y` stands for, unless it names another, as `%1930y` does."""
PARTS: Mapping[str, tuple[str, Callable[[str], int]]] = {
    "name": ("month", lambda text: _MONTHS.index(text[:3].casefold()) + 1),
    "short_year": ("year", int),
    "half": ("half", lambda text: 1 + (text[0] in "pP") if text else 0),
    "milli": ("milli", lambda text: int(text.ljust(3, "0"))),
    "micro": ("micro", lambda text: int(text.ljust(3, "0"))),
}
"""The groups that are not simply the number that they are named for."""


def patterns(form: str | None, only: bool) -> list[str]:
    """What to try in turn: a `strftime` format, then unless it is the `only` one the usual ways.

    Each is first tried with the usual zones alone, as that is several times as fast.
    """
    groups = [] if form is None else [(_pattern_of(form),)], [] if only else [_SPELLINGS]
    return [
        f"(?i)^{_SPACE}*{pattern.replace(_ANY_ZONE, zone)}{_SPACE}*$"
        for group in chain(*groups)
        for zone in (_USUAL_ZONE, _ANY_ZONE)
        for pattern in group
    ]


def first_year(form: str | None) -> int:
    """The earliest year that two digits stand for."""
    named = [year for year in re.findall(r"%(?:(\d{4})y|.)", form or "") if year]
    return int(named[0]) if named else _FIRST_YEAR


def check_format(form: str) -> None:
    """Raise a `ValueError` that says why, if `form` is not a format that dates can be read by."""
    _pattern_of(form)


@lru_cache(maxsize=64)
def _pattern_of(form: str) -> str:
    form = re.sub(
        r"%(?:[-#]|\d{4}(?=y))?(.)", lambda found: _SHORTHANDS.get(found[1], f"%{found[1]}"), form
    )
    tokens = re.findall(r"%.?|\s+|.", form.strip(), re.DOTALL)
    codes = [token[1:] if token[0] == "%" else None for token in tokens]
    pattern = ""
    for at, (token, code) in enumerate(zip(tokens, codes, strict=True)):
        if code is None:
            pattern += f"{_SPACE}+" if token.isspace() else rf"\x{{{ord(token):x}}}"
        elif code in _NUMBERS:
            part, least, most = _NUMBERS[code]
            # Where numbers touch, only their full widths tell 1 11 from 11 1.
            touching = sum(other in _NUMBERS for other in codes[max(at - 1, 0) : at + 2]) > 1
            pattern += rf"(?P<{part}>\d{{{most if touching else least},{most}}})"
            pattern += f"(?:[.,]{_FRACTION})?" if code == "S" and "f" not in codes else ""
        elif code == "p" and at + 1 < len(codes) and codes[at + 1] not in ("z", "Z"):
            pattern += _HALF_INSIDE
        elif code in _WORDS:
            pattern += _WORDS[code]
        else:
            known = " ".join(f"%{code}" for code in (*_NUMBERS, *_SHORTHANDS, *_WORDS))
            raise ValueError(f"{token} is not one of {known}")
    parts = [PARTS.get(name, (name,))[0] for name in re.findall(r"\?P<(\w+)>", pattern)]
    parts += ["month", "day"] * ("ordinal" in parts)
    if not parts:
        raise ValueError("it has no directive, such as %Y, %m or %d")
    if EPOCH_DIGITS.keys() & parts:
        if len(parts) > 1:
            raise ValueError("%s and %Q give the whole date and time, and take no other directive")
        return pattern
    if twice := [part for part in parts if parts.count(part) > 1]:
        raise ValueError(f"it gives the {twice[0]} twice")
    if ("I" in codes) != ("p" in codes) and "H" not in codes:
        raise ValueError("%I and %p go together")
    if "minute" in parts and "hour" not in parts:
        raise ValueError("%M is the minute, which needs an hour, and %m is the month")
    timed = {"hour", "second", "milli"}.intersection(parts)
    if all(code in _NUMBERS for code in codes):  # A column of numbers may have been one of floats.
        pattern += r"(?:\.0)?"
    return pattern + (_ZONE if timed else _TIME)
