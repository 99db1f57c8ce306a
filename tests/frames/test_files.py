"""`fuzzc run -o FILE`."""

import csv
import errno
import json
import os
import sys
from datetime import date, datetime
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from python_calamine import CalamineWorkbook

from fuzzc.cli.saving import workbooks
from fuzzc_runtime import Ledger
from tests.support import fuzzc

HEAD = 'const keys = ["007", "NA"] def n(g: bag {s: str}) = geometric[1000](count(g))'
EXPORTS = {
    "listed": "(db: bag {s: str}) = group_by[keys](db, fun r => r.s, n)",
    "found": "(db: bag {s: str}) = discover[1000, 0.001](db, fun r => r.s, n)",
    "parts": """(db: bag {s: str}) =
        bind all <- n(db);
        bind v <- group_by[keys](db, fun r => r.s, n);
        return {history = all, `a/b` = v, `A:B` = [0.5], c = [1 for k in ["p"]]}""",
    "pairs": """(db: bag {s: str, k: int}) =
        geometric[1000](group_by[cross(keys, [1, 2])](db, fun r => (r.s, r.k), count))""",
    "texts": "(s: public (vec[15] str)) = s",
    "edges": """(x: public real) = {
        big = 9007199254740993, small = -5, x = 1 / x, yes = true, old = date("1899-12-31"),
        day = date("2024-02-29"), time = datetime("2024-02-29 08:00:01"), none = parse_int("")}""",
    "nothing": "(s: public str) = parse_int(s)",
}
DB = ("--input", "db=rows.csv")


@pytest.fixture(autouse=True)
def ledger(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in EXPORTS.items():
        Path(f"{name}.fz").write_text(f"{HEAD} export def f{text}")
    Path("rows.csv").write_text("s,k\n" + "007,1\nx,2\n" * 3)
    return Ledger.create("book.csv", epsilon=10_000, delta=0.5)


def run(name, *arguments):
    return fuzzc("run", f"{name}.fz", *arguments)


def sheets(name):
    book = CalamineWorkbook.from_path(name)
    return {title: book.get_sheet_by_name(title).to_python() for title in book.sheet_names}


def test_each_format_holds_the_labelled_table(ledger):
    for name in ("out.csv", "out.parquet", "out.XLSX"):
        done = run("listed", *DB, "-o", name, "--ledger", "book.csv")
        assert (done.status, done.out) == (0, "") and "ε = 1000" in done.err
    assert Path("out.csv").read_text() == 's,value\n"007",3\n"NA",0\n'
    assert pq.read_table("out.parquet").to_pydict() == {"s": ["007", "NA"], "value": [3, 0]}
    assert sheets("out.XLSX") == {"result": [["s", "value"], ["007", 3], ["NA", 0]]}
    assert len(ledger.statement().entries) == 3
    assert not list(Path().glob(".out*"))
    assert run("listed", *DB, "-o", "-", "--format", "csv").out.startswith("key,value\r\n")


def test_parts_get_a_sheet_each_or_follow_one_another():
    assert [run("parts", *DB, "-o", x).status for x in ("out.parquet", "out.xlsx")] == [0, 0]
    assert list(sheets("out.xlsx")) == ["history2", "a_b", "A_B2", "c"]
    assert sheets("out.xlsx")["a_b"] == [["s", "value"], ["007", 3], ["NA", 0]]
    assert pq.read_table("out.parquet").to_pydict() == {
        "s": [None, "007", "NA", None, None],
        "key": [None, None, None, 0, None],
        "key2": [None, None, None, None, "p"],
        "history": [6, None, None, None, None],
        "a/b": [None, 3, 0, None, None],
        "A:B": [None, None, None, 0.5, None],
        "c": [None, None, None, None, 1],
    }


@pytest.mark.parametrize("name", ["listed", "found", "parts", "pairs"])
def test_key_names_prints_what_a_csv_file_holds(name):
    assert run(name, *DB, "-o", "out.csv").status == 0
    assert run(name, *DB, "--format=csv", "--key-names").out == Path("out.csv").read_text()


def test_keys_have_their_fields_names_only_if_asked():
    assert run("pairs", *DB, "--format=csv").out.startswith("key.0,key.1,value\r\n")
    assert run("pairs", *DB, "--format=csv", "--key-names").out.startswith("s,k,value\n")
    assert run("pairs", *DB, "--key-names").out.split()[:3] == ["s", "k", "value"]
    assert run("pairs", *DB, "--key-names", "--format=json").status == 2


@pytest.mark.parametrize("name", ["found", "parts", "pairs"])
def test_the_size_of_a_block_changes_no_output(monkeypatch, name):
    def outputs():
        given = (name, *DB, "--size=3")
        assert not any(run(*given, "-o", f"out.{x}").status for x in ("csv", "parquet", "xlsx"))
        files = Path("out.csv").read_text(), pq.read_table("out.parquet"), sheets("out.xlsx")
        return files, [run(*given, "--format", x).out for x in ("table", "csv", "json")]

    whole = outputs()
    monkeypatch.setattr("fuzzc_runtime.frames.blocks.BLOCK_CELLS", 1)
    monkeypatch.setattr("fuzzc.cli.result_formats._JSON_ENTRIES", 1)
    assert outputs() == whole


def test_a_refused_file_can_be_written_as_the_message_says(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_ROWS", 1)
    assert "write .csv or .parquet" in run("listed", *DB, "-o", "out.xlsx").err
    assert "make it first" in run("listed", *DB, "-o", "new/out.csv").err
    Path("new").mkdir()
    assert not any(run("listed", *DB, "-o", f"new/out.{x}").status for x in ("csv", "parquet"))


def test_text_stays_text():
    texts = ["=1+1", "{=1}", "007", "NA", "", " a ", "1e3", "http://a.example", 'a,"b"\r\nc', "😀"]
    texts += ["\x01\x1b", "_x0041_", "_x0041_x0042_", "<r><t>a</t></r>", "<r>&</r>"]
    for name in ("out.csv", "out.xlsx"):
        assert run("texts", "--input", f"s={json.dumps(texts)}", "-o", name).status == 0
    assert [row[1] for row in sheets("out.xlsx")["result"][1:]] == texts
    with open("out.csv", encoding="utf-8", newline="") as file:
        assert [row["value"] for row in csv.DictReader(file)] == ["'=1+1", *texts[1:]]


def test_what_a_number_cell_would_change_is_text():
    assert run("edges", "--input", "x=0", "-o", "out.xlsx").status == 0
    dates = ["1899-12-31", date(2024, 2, 29), datetime(2024, 2, 29, 8, 0, 1)]
    assert sheets("out.xlsx")["result"][1] == ["9007199254740993", -5, "inf", True, *dates, ""]


def test_a_lone_missing_value_is_still_a_row():
    assert run("nothing", "--input", "s=x", "-o", "out.csv").status == 0
    assert Path("out.csv").read_text() == 'value\n""\n'


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("-o out.json", 2, ".csv, .parquet, .xlsx"),
        ("-o out.csv --format json", 2, "drop it"),
        ("-o absent/out.csv", 1, "no folder absent"),
        ("-o folder.csv", 1, "directory"),
        (f"-o {'n' * 300}.csv", 1, "too long"),
        ("-o ./rows.csv", 2, "the table db"),
        ("-o link.csv", 2, "the table db"),
        ("-o book.csv", 2, "the ledger"),
        ("-o keys.csv -D keys=@keys.csv", 2, "the keys of keys"),
        ("-o folder.csv/out.csv --input db=folder.csv", 2, "the table db"),
        ("-o rows2.csv --input db=ro*.csv", 2, "the table db"),
        ("-o out.xlsx --size 600000", 1, "needs 1,200,000"),
        ("-o out.xlsx -D keys=@keys.csv", 1, "characters in a cell"),
    ],
    ids=lambda x: str(x)[:30],
)
def test_nothing_is_spent_or_touched_if_the_file_cannot_be_written(ledger, flags, status, message):
    Path("folder.csv").mkdir()
    Path("link.csv").symlink_to("rows.csv")
    Path("keys.csv").write_text("k" * 40_000)
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    done = run(
        "listed", *(() if "--input" in flags else DB), "--ledger", "book.csv", *flags.split()
    )
    assert (done.status, done.out) == (status, "") and message in done.err
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


def test_a_file_beside_a_pattern_is_written():
    Path("out").mkdir()
    assert run("listed", "--input", "db=r*.csv", "-o", "out/rows.csv").status == 0


def test_permissions_and_the_library_are_checked_first(ledger, monkeypatch):
    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "access", lambda path, mode: path != "out.csv")
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    for name, message in (("out.csv", "denied"), ("out.xlsx", "pip install xlsxwriter")):
        done = run("listed", *DB, "--ledger", "book.csv", "-o", name)
        assert done.status == 1 and message in done.err
    assert not ledger.statement().entries


@pytest.mark.parametrize("fault", ["full disk", "interrupt", "many keys"])
def test_a_release_that_was_paid_for_is_printed_if_writing_fails(ledger, monkeypatch, fault):
    def fail(*_):
        raise KeyboardInterrupt if fault == "interrupt" else OSError(errno.ENOSPC, "No space")

    if fault == "many keys":
        monkeypatch.setattr(workbooks, "MAX_ROWS", 1)
    else:
        monkeypatch.setattr(Path, "replace", fail)
    Path("out.xlsx").write_text("old")
    done = run("found", *DB, "--ledger", "book.csv", "-o", "out.xlsx")
    assert done.status == (130 if fault == "interrupt" else 1)
    assert done.out.split() == ["key,value", "007,3", "x,3"] and "was not written" in done.err
    assert Path("out.xlsx").read_text() == "old" and not list(Path().glob(".out*"))
    assert len(ledger.statement().entries) == 1


def test_a_header_is_printed_where_no_outer_key_is_found():
    inner = "fun g => discover[1, 1e-9](g, fun r => r.s, n)"
    body = f"(db: bag {{s: str}}) = discover[1, 1e-9](db, fun r => r.s, {inner})"
    Path("nested.fz").write_text(f"{HEAD} export def f{body}")
    assert run("nested", *DB, "--seed", "1", "--format", "csv").out == "key\r\n"
