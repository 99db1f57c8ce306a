"""Cells of dates and of ids, by the quick routes and the slow."""

import random
from datetime import date, datetime, timedelta

import pyarrow as pa
import pytest

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers import open_table
from fuzzc_runtime.readers.cells.validation import ValidationError
from fuzzc_runtime.readers.csv.csv_cells import text_reader
from fuzzc_runtime.readers.csv.values import Dialect
from tests.evidence.seeds import sized


def moments(table, kind, optional=True):
    column = Column(("when",), kind, optional)
    (batch,) = (load() for load in open_table(table, "db", [column]).batches([column]))
    values = batch.values[column.path]
    present = batch.present.get(column.path, [True] * len(values))
    assert not any(value for value, known in zip(values, present, strict=True) if not known)
    found = values.view("datetime64[D]" if kind == "date" else "datetime64[us]").tolist()
    return [moment if known else None for moment, known in zip(found, present, strict=True)]


def column_of(*cells):
    return "n,when\n" + "".join(f"a,{cell}\n" for cell in cells)


@pytest.mark.parametrize("neighbour", ["2024-01-31", "2024-01-31 00:00", '"Jan 31, 2024"', "NA"])
def test_dates_whatever_their_neighbours(save, neighbour):
    for cell, moment in {
        "2024-02-29": datetime(2024, 2, 29),
        " 2024/02/29\xa0": datetime(2024, 2, 29),
        "1969-12-31T23:59:59.5": datetime(1969, 12, 31, 23, 59, 59, 500000),
        "2024-02-29 23:30:00-08:00": datetime(2024, 2, 29, 23, 30),
        **dict.fromkeys(["", '""', "NaT", "null"]),
    }.items():
        table = save(column_of(cell, neighbour))
        assert moments(table, "datetime")[0] == moment
        assert moments(table, "date")[0] == (moment and moment.date())


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("01/02/2024", {}, "--date-format '%d/%m/%Y' .*date_format=.* '%m/%d/%Y'"),
        ("31.01.24", {}, "--date-format '%d.%m.%y'"),
        ("2024-02-30", {}, "not a date that exists"),
        ("0000-01-01", {}, "not a date that exists"),
        ("45322", {}, "count of days"),
        ("31-Jan-24", {}, "--date-format"),
        ("30/02/2024", {"date_format": "%d/%m/%Y"}, "not a date that exists in the --date-format"),
        ("", {}, "the value is missing"),
    ],
)
def test_what_is_no_date(save, cell, options, message):
    with pytest.raises(InputError, match=f"'when', line 3 .*{message}"):
        moments(save(column_of("2024-01-01", cell), **options), "date", optional=False)


def test_the_options_for_dates(save):
    content = column_of("01/02/2024", "2024-03-04", "9999-12-31", "?")
    for form, first in {"%d/%m/%Y": date(2024, 2, 1), "%m/%d/%Y": date(2024, 1, 2)}.items():
        table = save(content, date_format=form, missing=["9999-12-31", "?"])
        assert moments(table, "date") == [first, date(2024, 3, 4), None, None]
    for form in ("DD/MM/YYYY", "%d/%m", "%d/%M/%Y", 5):
        with pytest.raises(InputError, match="--date-format .* must be"):
            CsvFile("t.csv", date_format=form)
    with pytest.raises(InputError, match="the header is missing"):
        open_table(save("2024-01-31\n"), "db", [Column((), "date")])


def test_arrow_casts_only_what_the_definition_reads_alike():
    rng, column, refused = random.Random(0), Column((), "datetime"), set()
    for _ in range(sized(30, 2000)):
        moment = datetime(1, 1, 1) + timedelta(rng.uniform(0, 3_652_000))
        letters = list(moment.isoformat(rng.choice("T "))[: rng.choice([10, 13, 16, 19, 23, 26])])
        letters += rng.choice(["", "", "Z", "+01", " UTC", "-0800", "+05:30"])
        letters[rng.randrange(len(letters))] = rng.choice("0123469-:. Z+")
        cell, outcomes = "".join(letters).encode(), []
        reader = text_reader(pa.array([cell]), column, Dialect())
        for route in (lambda: reader(0, 1).numbers[0], lambda: Dialect().value(cell, column)):  # noqa: B023
            try:
                outcomes.append(route())
            except ValidationError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1], cell
        refused.add(isinstance(outcomes[0], str))
    assert refused == {True, False}


@pytest.mark.parametrize("cell", [2**60 + 1, "0.10000000000000000001", "1e-400"])
def test_real_ids_are_not_rounded_into_one(save, cell):
    ids = [Column(("when",), "real", identifies=True)]
    (load,) = open_table(save(column_of(2**60, 0.1)), "db", ids).batches(ids)
    assert load().values["when",].tolist() == [2**60, 0.1]
    (load,) = open_table(save(column_of(7, cell)), "db", ids).batches(ids)
    with pytest.raises(InputError, match="line 3 .*two ids could become one"):
        load()
