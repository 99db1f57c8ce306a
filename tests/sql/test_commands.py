"""A `.sql` file on the command line, as a module, and in a notebook."""

import json
import pickle
import runpy
from pathlib import Path

import pandas as pd
import pytest
from IPython.core.interactiveshell import InteractiveShell

from fuzzc.cli import main

QUERY = """
CREATE TABLE towns (site TEXT PRIMARY KEY, region TEXT) OPTIONS(public = true);
CREATE TABLE visits (n INT PRIMARY KEY, person INT, site TEXT)
  OPTIONS(privacy_unit_column = 'person');
CREATE TABLE bills (visit INT NOT NULL REFERENCES visits, cost DOUBLE NOT NULL);
CREATE TABLE unused (a INT) OPTIONS(row_privacy = true);
SELECT WITH DIFFERENTIAL_PRIVACY OPTIONS(max_groups_contributed = 3)
  count(*) AS bills, region, round(avg(cost, contribution_bounds_per_group => (0, 9))) AS cost
FROM bills JOIN visits ON visit = n JOIN towns USING (site)
GROUP BY region HAVING count(DISTINCT person) > 0 ORDER BY sum(cost) DESC
"""
FILES = {
    "towns": "site,region\na,=north\nb,\nc,empty\n",
    "visits": "n,person,site\n1,1,a\n2,1,b\n3,2,b\n",
    "bills": "visit;cost\n1;2\n2;3\n3;5\n3;5\n",
}
INPUTS = [word for name in FILES for word in ("--input", f"{name}={name}.csv")]
BUDGET = ["q.sql", "--epsilon", "1e9"]
TABLE = {"bills": [3, 1], "region": [None, "=north"], "cost": [4.0, 2.0]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("q.sql").write_text(QUERY)
    for name, text in FILES.items():
        Path(f"{name}.csv").write_text(text)


def test_run_writes_exactly_the_querys_table_and_says_the_units(capsys):
    assert main(["run", *BUDGET, *INPUTS, "--delimiter", "bills=;", "-o", "out.csv"]) == 0
    assert Path("out.csv").read_text() == 'bills,region,cost\n3,,4\n1,"\'=north",2\n'
    told = capsys.readouterr().err
    assert "table towns: public\n" in told and "table bills: one person, by visits.person\n" in told
    assert "95% margin from the noise alone: bills ± 0, cost up to ± 0.5" in told


def test_run_prints_json(capsys):
    assert main(["run", *BUDGET, *INPUTS, "--input", "unused=absent.csv", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out) == TABLE


def test_errors_in_the_inputs_use_the_sqls_names(capsys):
    assert main(["run", *BUDGET, *INPUTS[:4]]) == 2
    assert "needs the table bills" in capsys.readouterr().err
    Path("bills.csv").write_text("visit,cost\n1,\n")
    assert main(["run", *BUDGET, *INPUTS]) == 1
    told = capsys.readouterr().err
    assert "error: bills" in told and "without NOT NULL" in told


def test_a_built_module_gives_the_table_and_pickles():
    assert main(["build", *BUDGET, "-o", "built.py"]) == 0
    query = pickle.loads(pickle.dumps(runpy.run_path("built.py")["query"]))
    result = query(**{name: f"{name}.csv" for name in FILES})
    assert query.to_arrow(result).to_pydict() == TABLE


def test_the_printed_fuzz_has_the_same_guarantee(capsys):
    assert main(["sql", "q.sql", "--epsilon", "0.3"]) == 0
    Path("q.fz").write_text(capsys.readouterr().out)
    assert main(["check", "q.fz", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)["definitions"]["query"]
    assert report["guarantee"] == {"db": {"epsilon": 0.3, "delta": 0}}
    assert main(["check", "q.fz", "--epsilon", "1"]) == 2


def test_explain_and_accuracy_take_sql(capsys):
    assert main(["explain", *BUDGET]) == 0
    assert main(["accuracy", *BUDGET, *INPUTS, "--size", "100"]) == 0
    assert "95% error" in capsys.readouterr().out


def test_a_cell_reads_the_notebooks_variables(capsys):
    shell = InteractiveShell.instance()
    try:
        shell.run_line_magic("load_ext", "fuzzc")
        shell.push({name: f"{name}.csv" for name in FILES} | {"towns": pd.read_csv("towns.csv")})
        shell.run_cell_magic("fuzzsql", "found --epsilon 1e9", QUERY)
        assert shell.user_ns["found"].bills.tolist() == [3, 1]
    finally:
        InteractiveShell.clear_instance()
    assert "table towns: public" in capsys.readouterr().out
