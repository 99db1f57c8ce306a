import errno
import os
import random
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote, urlsplit

import pytest

from fuzzc_runtime import BudgetError
from fuzzc_runtime.core.budget import database
from fuzzc_runtime.ledger import Ledger
from tests.ledger.costs import cost

# Written by format version 1, with synthetic entries. Never regenerate it: users have such files.
VERSION_1 = Path(__file__).with_name("version-1.ledger")


@pytest.fixture
def path(tmp_path):
    return Path(shutil.copyfile(VERSION_1, tmp_path / "budget.ledger"))


def edit(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def assert_refused_untouched(path, message):
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(BudgetError, match=message):
        Ledger(path)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_a_version_1_ledger_opens_whole_and_can_be_spent(path):
    ledger = Ledger(path)
    old = ledger.statement()
    assert old.limit == {"epsilon": 3, "delta": Fraction("1e-5")}
    assert [(e.export, e.releases, e.amounts) for e in old.entries] == [
        ("mean_spending", 1, {"epsilon": Fraction(1, 3), "delta": 0}),
        ("thresholds", 1000, {"epsilon": 1, "delta": 0}),
        ("größe'", 2, {"epsilon": 1, "delta": Fraction("2e-6")}),
    ]
    assert {(e.when.year, e.when.tzinfo) for e in old.entries} == {(2026, UTC)}
    ledger.charge("rest", [cost(epsilon="2/3", delta="8e-6")])
    new = Ledger(path).statement()
    assert new.entries[:-1] == old.entries
    assert new.left == {"epsilon": 0, "delta": 0}


@pytest.mark.parametrize("name", ["a?mode=ro", "a#b", "100%25", "a b", "é", ":memory:", "file:x"])
def test_any_file_name_means_that_file(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Ledger.create(name, rho=1).charge("f", [cost(rho=1)])
    assert os.listdir() == [name]
    assert Ledger(name).statement().left == {"rho": 0}


@pytest.mark.parametrize("name", [r"\\server\share\a b", r"\\?\UNC\server\share\a", r"C:\é#\a"])
def test_a_windows_path_reaches_sqlite_whole_and_names_no_host(name):
    uri = database._uri(PureWindowsPath(name))
    assert urlsplit(uri).netloc == "" and unquote(urlsplit(uri).path) == name


@pytest.mark.parametrize("links", [True, False])
def test_create_never_overwrites(tmp_path, monkeypatch, links):
    def no_link(*_):
        raise OSError(errno.EPERM, "no hard links here")

    if not links:
        monkeypatch.setattr(os, "link", no_link)
    Ledger.create(tmp_path / "l", rho=1)
    with pytest.raises(BudgetError, match="already exists"):
        Ledger.create(tmp_path / "l", rho=2)
    assert Ledger(tmp_path / "l").statement().limit == {"rho": 1}
    assert os.listdir(tmp_path) == ["l"]


def test_create_needs_its_folder(tmp_path):
    with pytest.raises(BudgetError, match="cannot create.*folder that exists"):
        Ledger.create(tmp_path / "missing" / "l", rho=1)


def test_a_missing_ledger_is_never_made(path):
    ledger = Ledger(path)
    path.unlink()
    with pytest.raises(BudgetError, match="does not exist"):
        ledger.charge("f", [cost(epsilon="0.1")])
    assert not path.exists()
    assert_refused_untouched(path, "does not exist.*ledger create")


def test_other_files_are_not_ledgers(tmp_path):
    (tmp_path / "a.csv").write_text("age,income\n" * 100)
    assert_refused_untouched(tmp_path / "a.csv", "not a fuzzc ledger")
    with pytest.raises(BudgetError, match="not a fuzzc ledger"):
        Ledger(tmp_path)


def test_another_programs_database_is_not_even_recovered(tmp_path):
    with closing(sqlite3.connect(tmp_path / "live")) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t (x)")
        for suffix in ("", "-wal"):
            shutil.copyfile(tmp_path / f"live{suffix}", tmp_path / f"crashed{suffix}")
    assert_refused_untouched(tmp_path / "crashed", "not a fuzzc ledger")


def test_a_newer_ledger_asks_for_an_upgrade(path):
    edit(path, "PRAGMA user_version = 3; DROP TABLE totals")
    assert_refused_untouched(path, "version 3, newer.*Upgrade")


@pytest.mark.parametrize("size", [0, 1, 50, 100, 4096, 8192, 12000])
def test_a_truncated_ledger_is_damaged(path, size):
    os.truncate(path, size)
    assert_refused_untouched(path, "damaged")


SEEN_BY_EVERY_CHARGE = [
    "UPDATE totals SET spent = '0'",
    "UPDATE totals SET allowed = '100' WHERE name = 'epsilon'",
    "DELETE FROM totals WHERE name = 'delta'",
    "DELETE FROM entries WHERE id = 3",
    "DELETE FROM entries",
    "DROP TABLE entries",
    "PRAGMA user_version = 0",
]
SEEN_ON_OPENING = [
    "DELETE FROM entries WHERE id = 1",
    "UPDATE entries SET epsilon = '1/4' WHERE id = 1",
    "UPDATE entries SET epsilon = '1e999999999' WHERE id = 1",
    "UPDATE entries SET delta = NULL WHERE id = 1",
]


@pytest.mark.parametrize("script", SEEN_BY_EVERY_CHARGE + SEEN_ON_OPENING)
def test_an_edited_ledger_does_not_open(path, script):
    edit(path, script)
    assert_refused_untouched(path, "is damaged")


@pytest.mark.parametrize("script", SEEN_BY_EVERY_CHARGE)
def test_an_edit_after_opening_stops_the_next_charge(path, script):
    ledger = Ledger(path)
    edit(path, script)
    with pytest.raises(BudgetError, match="is damaged"):
        ledger.charge("f", [cost(epsilon="0.1")])


def test_a_flipped_bit_is_refused_or_leaves_the_balance_alone(path):
    whole, left = path.read_bytes(), Ledger(path).statement().left
    rng, refused = random.Random(0), 0
    for offset in (offset for offset, byte in enumerate(whole) if byte):
        flipped = bytearray(whole)
        flipped[offset] ^= 1 << rng.randrange(8)
        path.write_bytes(flipped)
        try:
            assert Ledger(path).statement().left == left
        except BudgetError:
            refused += 1
    assert refused > 300


def test_a_ledger_that_stays_locked_is_refused(path, monkeypatch):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0.01)
    ledger = Ledger(path)
    with database.transaction(path, write=True), pytest.raises(BudgetError, match="stayed locked"):
        ledger.charge("f", [cost(epsilon="0.1")])


@pytest.mark.skipif(os.name != "posix" or os.geteuid() == 0, reason="needs file permissions")
def test_a_read_only_ledger_can_be_shown_but_not_spent(path):
    path.chmod(0o444)
    with pytest.raises(BudgetError, match="can write to it"):
        Ledger(path).charge("f", [cost(epsilon="0.1")])
    assert len(Ledger(path).statement().entries) == 3
