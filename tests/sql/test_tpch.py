"""TPC-H's queries as the standard writes them, at a huge ε, against DuckDB on synthetic data."""

import re
import subprocess
import sysconfig
from pathlib import Path

import duckdb
import pytest

import fuzzc
from tests.sql.clinic import assert_same
from tests.support import ROOT

FOLDER = ROOT / "examples" / "tpch"
CLAUSE = re.compile(r"WITH DIFFERENTIAL_PRIVACY OPTIONS\(.*\)")
PEOPLE = {"q07": "c_custkey", "q08": "c_custkey", "q09": "o_custkey", "q13": ""}
"""For the queries whose keys are discovered, the column that tells people apart."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tpch")
    generator = Path(sysconfig.get_path("scripts"), "tpchgen-cli")
    subprocess.run([generator, "parquet", "-s", "0.01", "--output-dir", folder], check=True)
    return {path.stem: path for path in folder.glob("*.parquet")}


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("q*.sql")))
def test_a_query_equals_duckdbs(name, files):
    query = (FOLDER / f"{name}.sql").read_text()
    limit = "rows" if name == "q01" else "groups"  # so that AVG is over rows
    options = f"OPTIONS(epsilon = 1e12, delta = 1e-9, max_{limit}_contributed = 1000)"
    text = (FOLDER / "tables.sql").read_text() + CLAUSE.sub(
        f"WITH DIFFERENTIAL_PRIVACY {options}", query
    )
    ours = fuzzc.query(text, files, seed=1)

    plain = CLAUSE.sub("", query).replace("DAY (3)", "DAY")
    if name in PEOPLE:
        if PEOPLE[name]:
            plain = plain.replace("(\n  SELECT", f"(SELECT {PEOPLE[name]} AS c_custkey,")
        plain = plain.replace("ORDER BY", "HAVING count(DISTINCT c_custkey) > 1 ORDER BY")
    connection = duckdb.connect(config={"threads": 1})
    for table, path in files.items():
        connection.read_parquet(str(path)).create_view(table)
    theirs = connection.sql(plain)
    assert list(ours) == theirs.columns
    rows = [row for row in ours.itertuples(index=False) if name != "q01" or row.count_order]
    assert rows
    assert_same(rows, theirs.fetchall(), ordered=True)
