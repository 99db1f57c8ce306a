import pickle
import subprocess
import sys
from datetime import UTC, datetime
from fractions import Fraction

import pytest

from fuzzc_runtime import BudgetError
from fuzzc_runtime.core.budget import database, records
from fuzzc_runtime.core.budget.statement import Entry
from fuzzc_runtime.ledger import Ledger
from tests.ledger.costs import cost


def test_a_budget_is_spent_to_the_last_digit_and_no_further(tmp_path):
    ledger = Ledger.create(tmp_path / "l", epsilon=1)
    ledger.charge("a", [cost(epsilon="0.1")])
    ledger.charge("b", [cost(epsilon="0.9")])
    with pytest.raises(BudgetError, match="costs epsilon = 1e-12.* has epsilon = 0, .* left"):
        ledger.charge("c", [cost(epsilon="1e-12")])
    assert ledger.statement().left == {"epsilon": 0, "delta": 0}


@pytest.mark.parametrize(
    ("limit", "asked", "message"),
    [
        ({"epsilon": 9}, cost(1000, epsilon="0.01"), "1,000 releases cost epsilon = 10,.* = 9,"),
        ({"epsilon": 9}, cost(epsilon=1, delta="1e-200"), "made with --delta"),
        ({"epsilon": 9, "delta": 1e-6}, cost(2, epsilon=1, delta="1e-6"), "delta = 2e-6"),
        ({"rho": 1}, cost(10**12, rho=1), "rho = 1000000000000,"),
        ({"rho": 1}, cost(kl=1), "soundly"),
    ],
)
def test_a_refusal_says_why_and_costs_nothing(tmp_path, limit, asked, message):
    ledger = Ledger.create(tmp_path / "l", **limit)
    before = (tmp_path / "l").read_bytes()
    with pytest.raises(BudgetError, match=message):
        ledger.check([asked])
    with pytest.raises(BudgetError, match=message):
        ledger.charge("f", [asked])
    assert (tmp_path / "l").read_bytes() == before


def test_a_check_reserves_nothing_and_the_charge_checks_again(tmp_path):
    ledger = Ledger.create(tmp_path / "l", rho=1)
    ledger.check([cost(rho=1)])
    Ledger(tmp_path / "l").charge("first", [cost(rho=1)])
    with pytest.raises(BudgetError, match="over budget"):
        ledger.charge("second", [cost(rho=1)])


def test_a_statement_lists_what_was_spent_when_and_by_whom(tmp_path):
    ledger = Ledger.create(tmp_path / "l", epsilon=2, delta="1e-5")
    start = datetime.now(UTC)
    ledger.charge("mean", [cost(epsilon="1/3", delta="1e-6")])
    ledger.charge("public", [])
    ledger.charge("empty", [cost(0, epsilon=1)])
    ledger.charge("batch", [cost(10**20, epsilon="1e-20")])
    statement = ledger.statement()
    assert [(e.export, e.releases, e.amounts) for e in statement.entries] == [
        ("mean", 1, {"epsilon": Fraction(1, 3), "delta": Fraction("1e-6")}),
        ("batch", 10**20, {"epsilon": 1, "delta": 0}),
    ]
    assert all(start <= e.when <= datetime.now(UTC) for e in statement.entries)
    assert {e.when.tzinfo for e in statement.entries} == {UTC}
    assert statement.spent == {"epsilon": Fraction(4, 3), "delta": Fraction("1e-6")}
    assert statement.left == {"epsilon": Fraction(2, 3), "delta": Fraction("9e-6")}


def test_export_names_stay_text(tmp_path):
    names = ["'); DROP TABLE entries; --", "007", "1e3", "two_q'", "größe\n", "a\0b", ""]
    ledger = Ledger.create(tmp_path / "l", rho=10)
    for name in [*names, "\udcff"]:
        ledger.charge(name, [cost(rho=1)])
    assert [entry.export for entry in ledger.statement().entries] == [*names, r"\udcff"]


def test_a_pickled_ledger_finds_its_file_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pickled = pickle.dumps(Ledger.create("l", rho=1))
    monkeypatch.chdir(tmp_path.parent)
    pickle.loads(pickled).charge("f", [cost(rho=1)])
    assert Ledger(tmp_path / "l").statement().left == {"rho": 0}


def test_totals_stay_exact_past_pythons_limit_on_digits(tmp_path):
    ledger = Ledger.create(tmp_path / "l", rho=1)
    amounts = [Fraction(1, 10**300 + k) for k in range(20)]
    for amount in amounts:
        ledger.charge("f", [cost(rho=amount)])
    assert sum(amounts).denominator > 10**5000
    assert ledger.statement().spent == {"rho": sum(amounts)}
    with pytest.raises(BudgetError, match="rho = about 0.999999999999999 left"):
        ledger.check([cost(rho=1)])


def test_a_charge_does_no_more_work_after_a_long_history(tmp_path, monkeypatch):
    ledger = Ledger.create(tmp_path / "l", rho=1)
    entry = Entry(datetime.now(UTC), "f", 1, {"rho": Fraction(1, 3002)})
    connect, steps = database._connect, []

    def counting(*arguments):
        connection = connect(*arguments)
        connection.set_progress_handler(lambda: steps.append(1), 1)
        return connection

    def steps_of_a_charge():
        steps.clear()
        with monkeypatch.context() as patch:
            patch.setattr(database, "_connect", counting)
            ledger.charge("f", [cost(**entry.amounts)])
        return len(steps)

    first = steps_of_a_charge()
    with database.transaction(tmp_path / "l", write=True) as connection:
        for _ in range(3000):
            records.append(connection, records.read_balance(connection), entry)
    assert 0 < steps_of_a_charge() < 2 * first
    assert ledger.statement().left == {"rho": 0}


def test_importing_the_ledger_does_not_load_sqlite():
    code = "import sys, fuzzc_runtime.ledger; print('sqlite3' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
