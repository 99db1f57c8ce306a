"""Stata, SPSS and SAS files. The data is synthetic."""

import gzip
import sys
from datetime import date, datetime, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pyreadstat._readstat_writer import writer_entry_point  # It has no public writer of sas7bdat.

from fuzzc_runtime import CsvFile, InputError
from fuzzc_runtime.core.data.columns import Column
from fuzzc_runtime.readers.formats import statistical
from tests.readers.reading import count, declare, read
from tests.readers.saving import save_zip
from tests.support import fuzzc

WRITERS = {
    "dta": pyreadstat.write_dta,
    "dta 12": partial(pyreadstat.write_dta, version=12),
    "sav": pyreadstat.write_sav,
    "packed sav": partial(pyreadstat.write_sav, row_compress=True),
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "por": pyreadstat.write_por,
    "xpt": pyreadstat.write_xport,
    "xpt 5": partial(pyreadstat.write_xport, file_format_version=5),
    "sas7bdat": partial(writer_entry_point, writer_format="sas7bdat"),
}
EPOCH = datetime(1970, 1, 1)


@pytest.fixture
def saved(tmp_path):
    def save(kind, columns, **settings):
        WRITERS[kind](pd.DataFrame(columns), tmp_path / "t", **settings)
        return tmp_path / "t"

    return save


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("chunk_bytes", [1, 300, 1 << 20])
def test_each_variable_is_read_by_its_declared_type(saved, monkeypatch, kind, chunk_bytes):
    monkeypatch.setattr(statistical, "_CHUNK_BYTES", chunk_bytes)
    cells = {"ID": [1e9, 2, 3, 4], "X": [0.5, None, -2, 0], "S": ["a", "", "NA", "7"]}
    path = saved(kind, {**cells, "T": ["1", "2.5", "", "NA"], "B": [1.0, 0, None, 1]})
    assert read(path, declare(id="int", x="real?", s="str?", t="real?", b="bool?")) == {
        "id": [10**9, 2, 3, 4],
        "x": [0.5, None, -2, 0],
        "s": ["a", None, "NA", "7"],
        "t": [1, 2.5, None, None],
        "b": [True, False, None, True],
    }
    assert read(path, declare(id="str", s="str")) == {
        "id": ["1000000000", "2", "3", "4"],
        "s": cells["S"],
    }
    assert count(path) == 4
    with pytest.raises(InputError, match=r"column 'x', row 1 \(counting from 0\) of .*`real\?`"):
        read(path, declare(x="real"))
    with pytest.raises(InputError, match="row 1 .* the value is missing"):
        read(path, [Column(("s",), "str", identifies=True)])
    with pytest.raises(InputError, match="no column 'y' among 'ID'"):
        read(path, declare(y="real"))


@pytest.mark.parametrize("kind", WRITERS)
def test_rows_without_names_and_files_without_rows(saved, kind):
    path = saved(kind, {"A": [1.0, 3], "B": [2.0, 4]})
    assert read(path, [Column((), "int", shape=(2,))]) == {"": [[1, 2], [3, 4]]}
    assert count(saved(kind, {"A": np.zeros(0)}), declare(a="int")) == 0


@pytest.mark.parametrize("kind", ["dta", "dta 12", "sav", "zsav"])
def test_str_gives_labels_and_a_number_gives_codes(saved, kind):
    labels = {"sex": {1: "male", 2: "female", 9: "refused"}}
    path = saved(kind, {"sex": [2, 1, 3, 9]}, variable_value_labels=labels)
    assert read(path, declare(sex="str")) == {"sex": ["female", "male", "3", "refused"]}
    assert read(path, declare(sex="int")) == {"sex": [2, 1, 3, 9]}
    for marker in ("9", "refused"):
        assert read(CsvFile(path, missing=marker), declare(sex="str?"))["sex"][2:] == ["3", None]


def test_labels_do_not_merge_ids(saved):
    path = saved("sav", {"id": [1, 2]}, variable_value_labels={"id": {1: "Kim", 2: "Kim"}})
    with pytest.raises(InputError, match="two codes have one label.*declare the column `int`"):
        read(path, [Column(("id",), "str", identifies=True)])
    assert read(path, [Column(("id",), "int", identifies=True)]) == {"id": [1, 2]}


def test_the_labels_of_a_sas_format_are_not_replaced_by_digits(saved):
    path = saved("xpt", {"sex": [1, 2]}, variable_format={"sex": "SEXF"})
    with pytest.raises(InputError, match="format SEXF are not in this file; declare .* `int`"):
        read(path, declare(sex="str"))
    assert read(path, declare(sex="int")) == {"sex": [1, 2]}


def test_missing_values_of_every_kind(saved):
    path = saved(
        "sav",
        {"x": [1, 98, 99, -1, None], "s": ["m", "?", "f", "", "m"]},
        missing_ranges={"x": [{"lo": 98, "hi": 99}, -1], "s": ["?"]},
        variable_value_labels={"x": {1: "yes", 99: "refused"}, "s": {"m": "male"}},
    )
    assert read(path, declare(x="int?")) == {"x": [1, None, None, None, None]}
    assert read(path, declare(x="str?", s="str?")) == {
        "x": ["yes", None, None, None, None],
        "s": ["male", None, "f", None, "male"],
    }
    path = saved(
        "dta",
        {"x": [1, "a", None]},
        missing_user_values={"x": ["a"]},
        variable_value_labels={"x": {1: "yes", "a": "refused"}},
    )
    assert read(path, declare(x="real?")) == {"x": [1, None, None]}
    assert read(path, declare(x="str?")) == {"x": ["yes", None, None]}


@pytest.mark.parametrize("kind", WRITERS)
def test_dates_and_datetimes(saved, kind):
    days = [date(1959, 12, 31), None, date(2024, 2, 29), date(9999, 12, 31)]
    moments = [datetime(1959, 12, 31, 23, 59, 59), None, datetime(2024, 2, 29, 10, 5), EPOCH]
    path = saved(kind, {"D": days, "T": pd.Series(moments, dtype=object)})
    assert read(path, declare(d="date?", t="datetime?")) == {
        "d": [day and (day - EPOCH.date()).days for day in days],
        "t": [at and (at - EPOCH) // timedelta(microseconds=1) for at in moments],
    }
    assert read(CsvFile(path, missing="9999-12-31"), declare(d="str?", t="date?")) == {
        "d": ["1959-12-31", None, "2024-02-29", None],
        "t": [at and (at - EPOCH).days for at in moments],
    }
    with pytest.raises(InputError, match="cannot be read as `int`"):
        read(path, declare(d="int?"))


@pytest.mark.parametrize(
    ("kind", "display", "number", "expected"),
    [
        ("dta", "%tdnn/dd/CCYY", 31, "1960-02-01"),
        ("dta", "%tcCCYY-NN-DD_HH:MM", 86_400_100, "1960-01-02T00:00:00.1"),
        ("dta", "%tw", 52 + 51, "1961-12-24"),
        ("dta", "%tm", -1, "1959-12-01"),
        ("dta", "%tq", 5, "1961-04-01"),
        ("dta", "%th", 3, "1961-07-01"),
        ("dta", "%ty", 2024, "2024-01-01"),
        ("sav", "MOYR8", 86_400 * 18, "1582-11-01"),
        ("sav", "DATETIME23.2", 13_926_038_400.1, "2024-01-31T00:00:00.1"),
        ("xpt", "MONYY7", 31, "1960-02-01"),
        ("xpt", "E8601DA10", 31, "1960-02-01"),
        ("xpt", "E8601DT19", 86_401, "1960-01-02T00:00:01"),
        ("xpt", "DTDATE9", 86_400, "1960-01-02"),
    ],
)
def test_a_display_format_says_what_a_number_counts(saved, kind, display, number, expected):
    path = saved(kind, {"t": [float(number)]}, variable_format={"t": display})
    assert read(path, declare(t="datetime")) == {"t": [np.datetime64(expected, "us").astype(int)]}


@pytest.mark.parametrize(
    ("display", "number", "message"),
    [
        ("%td", 1e300, "row 1 .* outside the years"),
        ("%tm", -1e300, "row 1 .* outside the years"),
        ("%tC", 0, "leap seconds"),
        ("%9.0g", 0, "is a date only by a format"),
    ],
)
def test_a_number_that_is_no_date(saved, display, number, message):
    path = saved("dta", {"t": [1.0, number]}, variable_format={"t": display})
    with pytest.raises(InputError, match=message):
        read(path, declare(t="date"))


@pytest.mark.parametrize("kind", ["dta", "sav", "xpt"])
def test_an_encoding_may_be_named(saved, kind):
    path = saved(kind, {"s": ["café", "łódź"]})
    assert read(path, declare(s="str")) == {"s": ["café", "łódź"]}
    saved(kind, {"s": ["caf#s"]})
    path.write_bytes(path.read_bytes().replace(b"caf#s", b"caf\xe9s"))
    with pytest.raises(InputError, match="cannot be decoded.*--encoding 'cp1252'"):
        read(path, declare(s="str"))
    for encoding in ("cp1252", "latin_1"):
        assert read(CsvFile(path, encoding=encoding), declare(s="str")) == {"s": ["cafés"]}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_short_is_refused(saved, kind):
    path = saved(kind, {"A": np.arange(300) + 0.5, "B": np.arange(300) * 0.1, "C": 1.5})
    whole = path.read_bytes()
    for size in (250, len(whole) // 2 + 1, len(whole) - 163):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match="this is not a whole (Stata|SPSS|SAS)"):
            read(path, declare(a="real"))


def test_a_transport_file_holds_one_table_and_no_blank_row(saved):
    path = saved("xpt 5", {"s": ["a", "", "b", ""]})
    assert read(path, declare(s="str?")) == {"s": ["a", "b"]}
    path.write_bytes(path.read_bytes() + path.read_bytes()[240:])
    with pytest.raises(InputError, match="holds 2 tables"):
        read(path, declare(s="str?"))


def test_packed_files_folders_and_the_command(saved, tmp_path):
    whole = saved("sav", {"x": [1, 2]}).read_bytes()
    (folder := tmp_path / "waves").mkdir()
    (folder / "1.sav.gz").write_bytes(gzip.compress(whole))
    save_zip(folder / "2.zip", {"2.sav": whole, "codebook.pdf": ""})
    (program := tmp_path / "p.fz").write_text(
        "export def f(db: bag {x: int}) = geometric[1000, auto](sum[0, 2](map(db, fun r => r.x)))"
    )
    outcome = fuzzc("run", program, "--input", f"db={folder}", "--seed", 1)
    assert (outcome.status, outcome.out.split()[1]) == (0, "6")


def test_a_missing_library_is_named(saved, monkeypatch):
    path = saved("dta", {"x": [1]})
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(
        InputError, match="a Stata file needs pyreadstat; .* pip install pyreadstat"
    ):
        read(path, declare(x="int"))
