"""`fuzzc.synthesize` and `fuzzc synthesize`, on synthetic tables and the RAND data."""

import json
import sqlite3
from datetime import date, datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fuzzc
from fuzzc.synthesis.aim import Aim
from fuzzc.synthesis.domain import read_domain
from fuzzc_runtime import BudgetError, InputError, Ledger
from tests import support
from tests.support import rand_frame, rand_path

BUDGET = {"epsilon": 1, "delta": 1e-9}
HOSTILE = '=1+1 <script>"`\n'


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("id,x\n" + "".join(f"{n},{n % 2}\n" for n in range(400)))

    def run(*flags, table="t.csv", domain=None):
        Path("d.json").write_text(json.dumps(domain or {"x": 2}))
        budget = ["--epsilon", "1", "--delta", "1e-9"]
        done = support.fuzzc("synthesize", table, "--domain", "d.json", *budget, *flags)
        return done.status, done.out, done.err

    return run


def test_the_rand_data_by_person(command):
    domain = {"female": 2, "mdvis": {"min": 0, "max": 100}, "meddol": {"min": 0.0, "max": 1e5}}
    flags = [
        "--epsilon",
        "3",
        "--person",
        "zper",
        "--rows-per-person",
        "5",
        "--seed",
        "0",
        "-o",
        "s.parquet",
    ]
    status, _, told = command(*flags, table=rand_path(), domain=domain)
    made, real = pd.read_parquet("s.parquet"), rand_frame()[list(domain)]
    assert status == 0 and "for each person (zper)" in told and "rows are independent" in told
    assert list(made) == list(domain) and abs(len(made) - len(real)) < 300
    assert np.abs(made.corr("spearman") - real.corr("spearman")).max(axis=None) < 0.1
    assert made.mdvis.mean() == pytest.approx(real.mdvis.mean(), rel=0.15)
    assert made.meddol.median() == pytest.approx(real.meddol.median(), rel=0.15)
    assert (made.meddol == 0).mean() == pytest.approx((real.meddol == 0).mean(), abs=0.02)


def test_a_relation_among_three_columns_is_kept():
    a, b = np.random.default_rng(0).random((2, 20_000)) < [[0.3], [0.6]]
    made = fuzzc.synthesize({"a": a, "b": b, "c": a ^ b}, dict.fromkeys("abc", 2), **BUDGET, seed=0)
    assert ((made.a ^ made.b) == made.c).mean() > 0.97


def test_types_come_from_the_domain_and_values_stay_inside_it(tmp_path):
    domain = {
        HOSTILE: [HOSTILE, "b"],
        "found": "discover",
        "flag": [True, False, None],
        "day": {"min": "2024-01-01", "max": "2024-12-31", "missing": True},
        "time": {"min": "2024-01-01", "max": "2024-01-01 06:00"},
    }
    usual = (HOSTILE, "common", True, date(2024, 3, 1), datetime(2024, 1, 1, 3))
    odd = ("secret", None, None, None, datetime(1900, 1, 1))
    rows = [usual] * 1500 + [odd] * 500 + [("b", "secret", False, date.max, None)]
    table = pa.table(dict(zip(domain, zip(*rows, strict=True), strict=True)))
    with pytest.warns(UserWarning, match="about 2.% of") as warned:
        made = fuzzc.synthesize(
            table, domain, epsilon=9, delta=1e-9, seed=0, report=tmp_path / "r.html"
        )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert len(warned) == 2 and "secret" not in page and "<script>" not in page
    kinds = [pa.string(), pa.string(), pa.bool_(), pa.date32(), pa.timestamp("us")]
    assert made.schema == pa.schema(zip(domain, kinds, strict=True))
    assert set(made[0].to_pylist()) <= {HOSTILE, "b"}
    assert set(made["found"].to_pylist()) == {"common", None}
    times = made["time"].to_pylist()
    assert datetime(2024, 1, 1) <= min(times) <= max(times) <= datetime(2024, 1, 1, 6)
    days = made.to_pandas(date_as_object=False).groupby("found", dropna=False).day
    assert (
        days.count().iloc[1] < 50 and abs((days.median()["common"] - datetime(2024, 3, 1)).days) < 3
    )


@pytest.mark.parametrize(
    "form", [1, [2**62], ["a", None], "discover", {"min": 0.5, "max": 0.5}, {"min": -9, "max": 999}]
)
def test_an_empty_table_gives_rows_of_the_domain(form):
    made = fuzzc.synthesize({"x": []}, {"x": form}, **BUDGET, rows=7, seed=0)
    allowed = {"1": [0], "discover": []}.get(str(form), form)
    present = made.x.dropna()
    inside = present.between(*form.values()) if isinstance(form, dict) else present.isin(allowed)
    assert len(made) == 7 and inside.all()


def test_sources_and_seeds():
    cursor = sqlite3.connect(":memory:").execute("select 1 as x union all select 0")
    sources = cursor, pl.DataFrame({"x": [1, 0]}), pd.DataFrame({"x": [1.0, 0.0]})
    made = [fuzzc.synthesize(x, {"x": 2}, **BUDGET, rows=99, seed=5) for x in sources]
    assert [type(x) for x in made] == [pd.DataFrame, pl.DataFrame, pd.DataFrame]
    assert list(made[0].x) == list(made[1]["x"]) == list(made[2].x)
    lengths = {len(fuzzc.synthesize({"x": [0] * 999}, {"x": 2}, **BUDGET)) for _ in range(12)}
    assert len(lengths) > 1 and all(900 < n < 1100 for n in lengths)


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "not JSON"),
        ("[]", "give each column"),
        ('{"x": 2, "x": 3}', "'x' is given 2 times"),
        ('{"x": 0}', "from 1 to 10,000"),
        ('{"x": true}', "expected a list"),
        ('{"x": [null]}', "no values"),
        ('{"x": [1, "a"]}', "one type"),
        ('{"x": [1, 1.0]}', "given 2 times"),
        ('{"x": ["\\u00e9", "e\\u0301"]}', "given 2 times"),
        ('{"x": [NaN]}', "no values"),
        ('{"x": [Infinity]}', "not within"),
        ('{"x": [[1]]}', "is not a number"),
        ('{"x": {"min": 0}}', "needs both"),
        ('{"x": {"min": 0, "max": 1, "bins": 3}}', "no 'bins'"),
        ('{"x": {"min": 2, "max": 1}}', "above the max"),
        ('{"x": {"min": 0, "max": 1e999}}', "not within"),
        ('{"x": {"min": 0, "max": "2024-01-01"}}', "one type"),
        ('{"x": {"min": "1/2/2024", "max": "2024-01-01"}}', "dates such as"),
        ('{"x": {"min": "2023-02-30", "max": "2024-01-01"}}', "not a date"),
        (json.dumps(dict.fromkeys(map(str, range(65)), 2)), "at most 64"),
    ],
)
def test_a_bad_domain_is_refused(text, message, tmp_path):
    (tmp_path / "d.json").write_text(text, "utf-16")
    with pytest.raises(InputError, match=message):
        read_domain(tmp_path / "d.json")


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--delta 0", "delta must be at least"),
        ("--epsilon 1e-9", "raise epsilon"),
        ("--epsilon 3", "over budget"),
        ("--seed 1", "a ledger cannot account"),
        ("--person x", "take it out of the domain"),
        ("--person nobody", "nobody"),
        ("--rows-per-person 2", "needs --person"),
        ("--person id --rows-per-person 0", "from 1 to"),
        ("--rows 1e12", "number of rows"),
        ("--rows 2e6 -o s.xlsx", "rows in a sheet"),
        ("-o t.csv", "is read from"),
        ("-o s.txt", "end the name"),
        ("-o no/s.csv", "no folder"),
        ("--report no/r.html", "no folder"),
        ("--report d.json", "end the name"),
    ],
)
def test_a_bad_request_spends_nothing(command, flags, message):
    ledger = Ledger.create("budget", epsilon=2, delta=1e-6)
    status, printed, told = command("--ledger", "budget", *flags.split())
    assert status and message in told and not printed and not ledger.statement().entries


@pytest.mark.parametrize("output", ["-", "s.csv", "s.parquet", "s.xlsx"])
def test_each_format_is_charged_once(command, output):
    ledger = Ledger.create("budget", epsilon=2, delta=1e-6)
    status, printed, told = command("--ledger", "budget", "--rows", "50", "-o", output)
    Path("-").write_text(printed)
    read = {"t": pd.read_parquet, "x": lambda x: pd.read_excel(x, engine="calamine")}
    made = read.get(output[-1], pd.read_csv)(Path(output))
    assert status == 0 and len(made) == 50 and set(made.x) == {0, 1}
    assert told.startswith("charged epsilon = 1, delta = 1e-9")
    [entry] = ledger.statement().entries
    assert entry.amounts == {"epsilon": 1, "delta": Fraction(1, 10**9)}


def test_a_bad_last_row_is_free_and_a_later_failure_says_what_was_charged(tmp_path, monkeypatch):
    ledger = Ledger.create(tmp_path / "budget", rho=0.02)
    with pytest.raises(InputError, match="row"):
        fuzzc.synthesize({"x": [0] * 300_000 + ["?"]}, {"x": 2}, **BUDGET, budget=ledger)
    monkeypatch.setattr(Aim, "run", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError) as failure:
        fuzzc.synthesize({"x": [0]}, {"x": 2}, **BUDGET, budget=ledger)
    assert "was charged rho = about 0.01497" in failure.value.__notes__[0]
    with pytest.raises(BudgetError, match="over budget"):
        fuzzc.synthesize({"x": [0]}, {"x": 2}, **BUDGET, budget=ledger)


def test_rows_are_found_in_a_generous_domain():
    days = np.datetime64("2024-01-01") + np.arange(3000) % 300
    wide = {"min": "0001-01-01", "max": "9999-12-31"}
    made = fuzzc.synthesize({"x": days}, {"x": wide}, **BUDGET, seed=0)
    assert made.x.between("2023-12-01", "2024-12-01").mean() > 0.95
    made = fuzzc.synthesize({"x": [77] * 2000}, {"x": 10_000}, **BUDGET, seed=0)
    assert (made.x == 77).mean() > 0.95


def test_listed_text_is_not_taken_as_missing(command):
    Path("t.csv").write_text("x\n" + "NA\n" * 900)
    _, printed, _ = command("--seed", "0", domain={"x": ["NA", "EU", None]})
    assert printed.count('"NA"') > 850


def test_a_renyi_ledger_composes_syntheses(tmp_path):
    ledger = Ledger.create(tmp_path / "budget", epsilon=2, delta=1e-6, composition="renyi")
    for _ in range(4):
        fuzzc.synthesize({"x": [0]}, {"x": 2}, **BUDGET, budget=ledger)
    assert len(ledger.statement().entries) == 4


def test_listed_values_match_as_files_hold_them(command):
    Path("t.csv").write_text("id,x\n" + "1, Private\n2,\n3, NA\n" * 100)
    values = [" Private", "", " NA", "other"]
    _, printed, told = command("--seed", "0", "--epsilon", "50", domain={"x": values})
    assert all(90 < printed.count(f'"{x}"\n') < 110 for x in values[:3]) and "warning" not in told


@pytest.mark.parametrize(
    "cells, listed, expected",
    [
        (np.full(300, 0.1, "f4"), [1e99, 0.2, 0.1], 0.1),
        ([0.5] * 300, [0.5 + 1e-12, 0.5], 0.5),
        (["a"] * 300, [" a", "a"], "a"),
    ],
)
def test_a_cell_takes_its_own_listed_value_or_else_its_spelling(cells, listed, expected):
    made = fuzzc.synthesize({"x": cells}, {"x": listed}, epsilon=50, delta=1e-9, seed=0)
    assert (made.x == expected).mean() > 0.97


@pytest.mark.parametrize("null", [np.nan, pd.NA, pd.NaT])
def test_the_missing_values_of_pandas_are_null_in_a_list(null):
    [attribute] = read_domain({"x": ["a", null]})
    assert attribute.missing and list(attribute.values) == ["a"]


def test_a_range_too_wide_to_find_the_rows_in_is_warned_of():
    with pytest.warns(UserWarning, match="narrower range"):
        domain = {"x": {"min": 0, "max": 10**15}}
        fuzzc.synthesize({"x": [1, 2, 3] * 100}, domain, epsilon=5, delta=1e-9, seed=0)


@pytest.mark.parametrize("name", ["budget/r.html", "r\0.html", "r" * 300 + ".html"])
def test_a_report_that_cannot_be_written_spends_nothing(name, tmp_path):
    ledger = Ledger.create(tmp_path / "budget", rho=1)
    with pytest.raises(InputError, match="cannot be written"):
        fuzzc.synthesize({"x": [0]}, {"x": 2}, **BUDGET, budget=ledger, report=tmp_path / name)
    assert not ledger.statement().entries


@pytest.mark.parametrize("limit, advice", [("rho", "list its values"), ("epsilon", "has none")])
def test_a_ledger_of_the_wrong_kind_is_explained(limit, advice, tmp_path):
    ledger = Ledger.create(tmp_path / "budget", **{limit: 5})
    with pytest.raises(BudgetError, match=advice):
        fuzzc.synthesize({"x": ["a"]}, {"x": "discover"}, **BUDGET, budget=ledger)
