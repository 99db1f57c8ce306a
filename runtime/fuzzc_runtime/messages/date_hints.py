"""Why a cell is not read as a date. Each format that is offered has been tried on it."""

from __future__ import annotations

import re
from collections.abc import Iterable

from fuzzc_runtime.core.data.date_text import read_dates
from fuzzc_runtime.core.data.text.strings import Strings
from fuzzc_runtime.readers.csv.options import option

_COUNTS = {"%s": "seconds", "%Q": "milliseconds"}
_DIGITS = ("%Y%m%d", "%Y%m%d%H%M%S", "%Y%m%d%H%M", "%d%m%Y", "%m%d%Y", "%Y%m", "%Y")
_OTHERS = ("%d-%b-%y", "%d %b %y", "%d%b%y", "%b %d, %y", "%Y-%m", "%m/%Y", "%b %Y", "/Date(%Q)/")
_CENTURY = "; %y is a year from 1969 to 2068, and %1930y, say, one from 1930 to 2029"


def date_problem(text: str, form: str | None) -> str:
    """What is wrong with a cell that was not read under the format `form`, and what would help."""
    if form is not None:
        problem = (
            f"is not a date that exists in the --date-format {form!r}; correct one or the other"
        )
        if form == "%s" and _fitting(text, ["%Q"]):
            problem += ", or if it counts milliseconds, pass --date-format '%Q'"
        return problem
    if re.fullmatch(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?", text):
        return number_problem(text)
    if found := re.match(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)\b", text):
        year = "%Y" if len(found[2]) == 4 else "%y"
        orders = ("%d", "%m", year), ("%m", "%d", year)
        if forms := _fitting(text, map(found[1].join, orders)):
            return f"needs a format to say whether days or months come first; pass {_either(forms)}"
    elif forms := _fitting(text, _OTHERS):
        return f"is not read as a date without its format; pass {_either(forms)}"
    elif not re.match(r"\d{4}-\d\d-\d\d($|[T ]\d\d:[\d:.]*$)", text):
        return (
            "is not read as a date; write it like 2024-01-31 or 2024-01-31 22:05, or give its "
            "format with --date-format (in Python, CsvFile(path, date_format=...))"
        )
    return "is not a date that exists; correct it"


def number_problem(text: str) -> str:
    """Why a number is not read as a date where there is no format."""
    ways = []
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        ways.append(
            "if it is a spreadsheet's count of days, format the column as dates and save it"
        )
    elif len(text) in (4, 6, 8, 12, 14) and (forms := _fitting(text, _DIGITS)):
        ways.append(f"if its digits spell a date, pass {_either(forms)}")
    ways += [
        f"if it counts {unit} since 1970, pass {_either([form])}"
        for form, unit in _COUNTS.items()
        if _fitting(text, [form])
    ]
    if not ways:
        return "is too large to be a date, even as milliseconds since 1970; convert the column"
    if "'%s'" not in ways[0] and "'%Q'" in ways[0]:
        ways[0] += ", as it is too large for the seconds of %s"
    return f"is a number, which is a date only by a format: {'; '.join(ways)}"


def _fitting(text: str, forms: Iterable[str]) -> list[str]:
    cell = Strings.of([text]).arrow
    return [form for form in forms if read_dates(cell, form, only=True)[1][0]]


def _either(forms: list[str]) -> str:
    spelled = [option("date_format", forms[0]), *(f"--date-format {x!r}" for x in forms[1:])]
    return " or ".join(spelled) + _CENTURY * ("%y" in forms[0])
