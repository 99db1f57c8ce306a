"""The runtime's functions of text and dates, against Python's own."""

import datetime
import itertools
import math
import unicodedata

import numpy as np
import pytest

from fuzzc_runtime import generated as rt
from fuzzc_runtime.core.data.dates import FIRST_DAY, LAST_DAY, LIMITS
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.functions.strings import MOST_GROWTH

WORDS = [
    "",
    "a",
    "aa",
    "aaa",
    "e",
    "\u0301",
    "é",
    "\0",
    "a\0",
    " a b\xa0\n",
    "\ud83d",
    "😀a",
    ".*",
    "字",
]
MANY = [*WORDS, *(f"a{n}" for n in range(25)), "a" * 300]


def plain(result):
    return (result.strings() if isinstance(result, Text) else result).tolist()


def column(values):
    return Text.of(values) if isinstance(values[0], str) else np.array(values)


def composed(value):
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value


MEANINGS = {
    "trim": (str.strip, [WORDS]),
    "length": (len, [WORDS]),
    "lower": (str.lower, [[*WORDS, "ÀB", "ДA", "J\u030c"]]),
    "upper": (str.upper, [[*WORDS, "àb", "дa", "ı\u0301"]]),
    "contains": (str.__contains__, [WORDS, MANY]),
    "starts_with": (str.startswith, [WORDS, MANY]),
    "ends_with": (str.endswith, [WORDS, MANY]),
    "concat": (str.__add__, [WORDS, WORDS]),
    "replace": (lambda s, a, b: s.replace(a, b) if a else s, [WORDS, WORDS, ["", "\u0301", "aa"]]),
    "slice_text": (lambda s, a, b: s[a:b], [WORDS, *[[-(2**63), -2, 0, 1, 3, 2**63 - 1]] * 2]),
}


@pytest.mark.parametrize("name", MEANINGS)
def test_each_entry_is_as_in_python_whatever_lies_beside_it(name):
    (meaning, choices), function = MEANINGS[name], getattr(rt, name)
    cases = list(itertools.product(*choices))
    expected = [composed(meaning(*case)) for case in cases]
    columns = [column(values) for values in zip(*cases, strict=True)]
    assert plain(function(*columns)) == expected
    assert plain(function(*(each[:0] for each in columns))) == []
    assert plain(function(*(each[3:9] for each in columns))) == expected[3:9]
    axes = [column(x)[(..., *[None] * at)] for at, x in enumerate(choices[::-1])][::-1]
    assert np.array(plain(function(*axes)), object).ravel().tolist() == expected
    for rest in itertools.product(*choices[1:]):
        found = function(column(choices[0]), *(column([x])[0] for x in rest))
        assert plain(found) == [composed(meaning(s, *rest)) for s in choices[0]]


def test_no_string_grows_without_bound():
    long, longer = "a" * 2000, "a" * (MOST_GROWTH + 1)
    both = Text.of([long, "a"])
    assert plain(rt.replace(both, rt.text("a"), rt.text(long))) == [long, long]
    assert plain(rt.replace(both, Text.of(["a", long]), both)) == [long, "a"]
    twice = Text.of([longer, long])
    assert plain(rt.concat(twice, twice)) == [longer, long * 2]


def test_a_pattern_is_searched_for_in_linear_time():
    words = Text.of(["a" * 100_000, "aab", "\ud83dab", "é"])
    assert plain(rt.matches(words, rt.text("(a+)+b|^.$"))) == [False, True, True, True]


INTS = {" 7\n": 7, "+007": 7, "-0": 0, "0" * 50 + "1": 1, str(-(2**63)): -(2**63)}
INTS |= {str(2**63 - 1): 2**63 - 1}
REALS = {"1e999": math.inf, "-1e-999": 0, "+.5": 0.5, "5.": 5, "-Infinity": -math.inf}
REALS |= {"1e" + "9" * 30: math.inf, "1" * 400: math.inf, "0.1": 0.1, "1E3": 1000}
NEITHER = [
    "",
    "-",
    ".",
    "1,5",
    "1 2",
    "nan",
    "0x1",
    "1_0",
    "٣",
    "1\0",
    "\ud83d",
    "--1",
    "e1",
    "ınf",
]


@pytest.mark.parametrize(
    ("name", "values", "wrong"),
    [("int", INTS, [str(2**63), "9" * 19, "9" * 20, "1.0"]), ("real", REALS, [])],
)
def test_numbers_are_parsed_or_missing(name, values, wrong):
    words, missing = Text.of([*wrong, *NEITHER, *values]), len(wrong) + len(NEITHER)
    assert plain(getattr(rt, f"parse_{name}")(words)) == [0] * missing + list(values.values())
    assert plain(getattr(rt, f"can_parse_{name}")(words)) == [0] * missing + [1] * len(values)


def test_values_are_written():
    reals = np.array([2.5, 1e15, -0.0, 0.1, math.nan, -math.nan, -math.inf, 1e300])
    written = ["2.5", "1000000000000000", "0", "0.1", "nan", "nan", "-inf", "1e+300"]
    assert plain(rt.to_str(reals)) == written
    assert plain(rt.to_str(np.array([[-3], [-3]]))) == [["-3"], ["-3"]]
    assert plain(rt.to_str(np.array([], float))) == []
    assert plain(rt.to_str(True)) == "true"
    assert plain(rt.date_to_str(np.array(LIMITS["date"]))) == ["0001-01-01", "9999-12-31"]
    ends = plain(rt.datetime_to_str(np.array(LIMITS["datetime"])))
    assert ends == [str(datetime.datetime.min), str(datetime.datetime.max)]


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("first", [FIRST_DAY, -1500, LAST_DAY - 2999])
def test_the_calendar_is_pythons(first, copies):
    days = np.arange(first, first + 3000, 1 + (copies == 1)).repeat(copies)
    dates = days.view("M8[D]").tolist()
    for name in ("year", "month", "day"):
        assert plain(getattr(rt, name)(days)) == [getattr(each, name) for each in dates]
    assert plain(rt.quarter(days)) == [(each.month + 2) // 3 for each in dates]
    assert plain(rt.weekday(days)) == [each.isoweekday() for each in dates]
    assert plain(rt.iso_week(days)) == [each.isocalendar().week for each in dates]


def test_dates_stop_at_the_ends_of_the_calendar():
    far = np.array([-(2**63), 2**63 - 1])
    for start in LIMITS["date"]:
        assert tuple(rt.add_days(start, far)) == LIMITS["date"]
    for start in LIMITS["datetime"]:
        assert tuple(rt.add_days_to_datetime(start, far)) == LIMITS["datetime"]
