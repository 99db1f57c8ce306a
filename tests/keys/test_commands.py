"""Keys of several parts in each format of `run`, and in the other commands."""

import csv
import json

import pytest

from fuzzc_runtime.core.keys import dynamic
from tests.support import fuzzc

PROGRAM = """
type Sale = {id: int, shop: str, day: date}
def people(g: users[id] Sale) = geometric[50](count_users(g))
export def crossed(db: users[id] Sale) =
  group_by[cross(["=a", "b"], [2024]), 2](db, fun r => (r.shop, year(r.day)), people)
export def listed(db: users[id] Sale) =
  bind seen <- discover[50, 1e-9, 2](db, fun r => {shop = r.shop, day = r.day}, fun g => return ());
  group_on[2](db, keys_of(seen), fun r => {shop = r.shop, day = r.day}, people)
export def nested(db: users[id] Sale) = discover[50, 1e-9, 2](db, fun r => r.shop, fun g =>
  discover[50, 1e-9, 2](g, fun r => (r.day, r.shop == "b"), people))
export def audited(db: users[id] Sale) = group_on[2](db, entries(cross(["a", "b"], 2)),
  fun r => (r.shop, day(r.day) % 2), fun g => laplace[0.5](count_users(g)))
"""
SALES = "id,shop,day\n" + "".join(f"{n},=a,2024-01-31\n{n % 3},b,2024-02-01\n" for n in range(4))


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    (folder / "p.fz").write_text(PROGRAM)
    (folder / "db.csv").write_text(SALES)

    def run(name, export, *flags):
        given = ["--input", f"db={folder / 'db.csv'}", "--seed", 1] * (name != "explain")
        outcome = fuzzc(name, folder / "p.fz", export, *given, *flags)
        assert outcome.status == 0, outcome.err
        return outcome.out

    return run


def test_each_scalar_of_a_key_is_a_column(command):
    def cells(export):
        return list(csv.reader(command("run", export, "--format", "csv").splitlines()))

    assert cells("crossed")[1:] == [["'=a", "2024", "4"], ["b", "2024", "3"]]
    header, *rows = cells("listed")
    assert [name.rpartition(".")[2] for name in header] == ["shop", "day", "value"]
    assert rows == [["'=a", "2024-01-31", "4"], ["b", "2024-02-01", "3"]]
    assert cells("nested")[2] == ["b", "2024-02-01", "true", "3"]
    assert command("run", "listed").splitlines()[-1].split() == ["b", "2024-02-01", "3"]


def test_json_is_what_python_gives(command):
    listed, nested = (
        json.loads(command("run", x, "--format", "json")) for x in ("listed", "nested")
    )
    assert listed["key"] == {"shop": ["=a", "b"], "day": ["2024-01-31", "2024-02-01"]}
    assert nested["value"][1] == {"key": [["2024-02-01", True]], "value": [3]}


def test_accuracy_follows_each_whole_key(command, monkeypatch):
    assert "'b', 2024]" in command("accuracy", "crossed", "--size", 100)
    assert "'b', 2024-02-01]" in command("accuracy", "listed", "--size", 100)
    shared = command("accuracy", "nested", "--size", 100)
    assert "'b', 2024-02-01, true]" in shared
    monkeypatch.setattr(dynamic, "_MOST_SHARED_SLOTS", 0)
    assert command("accuracy", "nested", "--size", 100) == shared


def test_explain_and_audit(command):
    assert "a person counts in at most 2 groups" in command("explain", "audited")
    assert "no violation" in command("audit", "audited", "--size", 1000).lower()
