"""Dates from text, against Python's own calendar."""

import random
from datetime import datetime, timedelta

import pyarrow as pa
import pytest

from fuzzc_runtime.core.data.date_patterns import check_format
from fuzzc_runtime.core.data.date_text import read_dates

EPOCH = datetime(1970, 1, 1)
DAY, EVENING = datetime(2024, 1, 31), datetime(2024, 1, 31, 22, 5, 9)


def dates(texts, form=None, **options):
    values, valid = read_dates(pa.array(texts, pa.string()), form, **options)
    moments = [EPOCH + timedelta(microseconds=value) for value in values.tolist()]
    return [moment if known else None for moment, known in zip(moments, valid, strict=True)]


SPELLINGS = {
    DAY: "2024-01-31|2024/1/31|2024.01.31|20240131|2024-031|2024-W05-3|31 Jan 2024|31-JAN-2024|"
    "31JAN2024|January 31, 2024|Jan. 31st 2024|Wednesday, 31 January 2024|2024-Jan-31|"
    "2024-01-31 12:00 AM|2024-01-31Z| 2024-01-31\xa0",
    EVENING: "2024-01-31T22:05:09|2024-01-31 22:05:09Z|2024-01-31T22:05:09-08:00|20240131T220509Z|"
    "2024-01-31 22:05:09+01|2024-01-31 22:05:09 +0100 CET|2024/01/31 10:05:09\u202fpm|"
    "2024-01-31T22:05:09+01:00[Europe/Zurich]|Wed, 31 Jan 2024 22:05:09 GMT|"
    "Wed Jan 31 22:05:09 UTC 2024|Jan 31, 2024 at 10:05:09 P.M.|2024-01-31 22:05:09.0000009",
    EVENING.replace(microsecond=120000): "2024-01-31 22:05:09.12|2024-01-31T22:05:09,120000999",
    None: "01/02/2024|31.01.2024|31-Jan-24|2024-02-30|2023-02-29|1900-02-29|2024-13-01|2024-00-10|"
    "2024-01-00|0000-01-01|2023-366|2024-W53-1|2024-W00-1|2024-01|2024|45322|31 Janvier 2024|"
    "2024-01-31 24:00|2024-01-31 10:60|2024-01-31 23:59:60|2024-01-31 13:00 PM|2024-01-31 soon||"
    "2024-01-31 - 2024-02-01|2024-01-31-02|2024-01-311|2024-01-31\n2024-01-31",
}


def test_spellings_alone_and_together():
    cases = {text: moment for moment, texts in SPELLINGS.items() for text in texts.split("|")}
    assert dict(zip(cases, dates(list(cases)), strict=True)) == cases
    assert {text: dates([text])[0] for text in cases} == cases
    assert dates([None, "2024-01-31", None]) == [None, DAY, None]
    assert dates([]) == []


@pytest.mark.parametrize(
    ("written", "form"),
    [
        *((form, None) for form in ("%Y-%m-%dT%H:%M:%S.%f", "%G-W%V-%u", "%Y-%j", "%B %d, %Y")),
        *((form, form) for form in ("%d/%m/%Y", "%m/%d/%y %I:%M %p", "%d%m%Y%H%M%S", "%Y年%m月")),
        ("%I:%M%p", "%I:%M%p"),
    ],
)
def test_random_moments_read_as_in_python(written, form):
    rng = random.Random(written)
    moments = [datetime(1000, 1, 1) + timedelta(rng.uniform(0, 3_280_000)) for _ in range(300)]
    texts = [moment.strftime(written) for moment in moments]
    assert dates(texts, form) == [datetime.strptime(text, written) for text in texts]


def test_a_format_decides_what_has_its_shape():
    texts = ["31/1/2024", "31/01/2024 22:05:09", "2024-01-31", "30/02/2024", "1/31/2024"]
    assert dates(texts, "%d/%m/%Y") == [DAY, EVENING, DAY, None, None]
    assert dates(texts, "%d/%m/%Y", only=True)[2] is None
    assert dates(["2024-31-01", "2024-01-31"], "%Y-%d-%m") == [DAY, None]
    assert dates(["1112024"], "%d%m%Y") == [None]


@pytest.mark.parametrize(
    "form", ["DD/MM/YYYY", "%q", "%s %H", "%Y %", "%d/%M/%Y", "%Y %y", "%F %I:%M"]
)
def test_formats_that_cannot_be_meant(form):
    with pytest.raises(ValueError, match="%|twice"):
        check_format(form)
