"""The RAND data gives one seeded release, however it was saved."""

import sqlite3

import duckdb
import pyreadstat

from fuzzc_runtime import CsvFile
from tests.evidence.seeds import sized
from tests.readers.saving import save_sheet, save_zip
from tests.support import ROOT, module, rand_frame


def test_mean_spending_from_every_format(tmp_path):
    release = module((ROOT / "examples" / "mean_spending.fz").read_text("utf-8")).mean_spending
    whole = rand_frame()[: sized(3000, None)]
    whole.to_csv(tmp_path / "rand.csv", index=False)
    frame = whole[["zper", "xage", "female", "meddol"]]
    rows = frame.to_csv(index=False, header=False)
    (tmp_path / "bare.csv").write_text(rows)
    frame.to_json(tmp_path / "t.jsonl", orient="records", lines=True, double_precision=15)
    (tmp_path / "parts").mkdir()
    for at in range(0, len(frame), 1200):
        frame[at : at + 1200].to_csv(tmp_path / "parts" / f"{at}.csv", index=False)
    pyreadstat.write_dta(frame, tmp_path / "t.dta")
    pyreadstat.write_sav(frame, tmp_path / "t.sav", row_compress=True)
    frame.to_sql("visits", database := sqlite3.connect(":memory:"))
    tables = {
        "Stata": tmp_path / "t.dta",
        "SPSS": tmp_path / "t.sav",
        "sqlite3": database.execute("select * from visits"),
        "headerless CSV": CsvFile(tmp_path / "bare.csv", columns=list(frame)),
        "xlsx": save_sheet(tmp_path / "t.xlsx", [list(frame), *frame.to_numpy().tolist()]),
        "zip": save_zip(tmp_path / "t.zip", {"t.csv": frame.to_csv(index=False)}),
        "JSON Lines": tmp_path / "t.jsonl",
        "folder": tmp_path / "parts",
        "pattern": tmp_path / "parts" / "*.csv",
        "DuckDB": duckdb.read_csv(str(tmp_path / "rand.csv")),
    }
    expected = release(tmp_path / "rand.csv", seed=7)
    assert abs(expected["adults"] - (frame["xage"] >= 18).sum()) < 30
    assert {name: release(table, seed=7) for name, table in tables.items()} == dict.fromkeys(
        tables, expected
    )
