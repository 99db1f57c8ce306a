"""Modules that carry their cost terms, on ρ ledgers and Rényi ledgers."""

import math
import re
import shutil
import sqlite3
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest

from fuzzc.codegen.cost_terms import cost_terms
from fuzzc_runtime import BudgetError, Ledger
from fuzzc_runtime.core.budget.costs import Cost
from fuzzc_runtime.core.calls.modules import module_from_source
from tests.ledger.costs import cost
from tests.support import ROOT, compiled, fuzzc, module

# Written by format version 2, with synthetic entries. Never regenerate it: users have such files.
VERSION_2 = Path(__file__).with_name("version-2.ledger")
ROWS = [1, 2, 3]


def export(body, parameters="db: bag int"):
    return module(f"export def f({parameters}) = {body}").f


@pytest.fixture
def renyi(tmp_path):
    return Ledger.create(tmp_path / "r", epsilon=2, delta=1e-5, composition="renyi")


def test_a_renyi_ledger_admits_over_300_small_gaussian_releases(renyi):
    f = export("gaussian[0.1, 1e-7](count(db))")
    f(ROWS, size=300, budget=renyi)
    for _ in range(46):
        f(ROWS, budget=renyi)
    with pytest.raises(BudgetError, match="over budget: this release costs renyi = "):
        f(ROWS, budget=renyi)
    assert renyi.statement().limit == {"epsilon": 2, "delta": Fraction("1e-5")}


@pytest.mark.parametrize(
    ("body", "rho"),
    [
        ("for k in 100 do laplace[0.1](count(db))", "0.5"),
        ("select[0.4](group_by[4](db, fun x => x, count))", "0.02"),
        ("laplace[1 / 3](count(db))", "1/18"),
        ("gaussian_zcdp[0.9](count(db))", "0.9"),
        ("account[1e-6](for k in 8 do gaussian_zcdp[0.01](count(db)))", "0.08"),
    ],
)
def test_a_rho_ledger_charges_the_least_rho_that_is_known(tmp_path, body, rho):
    ledger = Ledger.create(tmp_path / "l", rho=rho)
    export(body)(ROWS, budget=ledger)
    assert ledger.statement().left == {"rho": 0}


def test_a_rho_ledger_takes_gaussian_and_still_refuses_discover(tmp_path):
    ledger = Ledger.create(tmp_path / "l", rho=1)
    export("gaussian[1, 1e-6](count(db))")(ROWS, budget=ledger)
    assert float(ledger.statement().spent["rho"]) == pytest.approx(0.5 / 4.22467888933**2)
    with pytest.raises(BudgetError, match="a delta above 0"):
        export("discover[1, 1e-6](db, fun x => x, fun g => return 0)")(ROWS, budget=ledger)


def test_a_ledger_that_adds_charges_the_printed_guarantee(tmp_path):
    ledger = Ledger.create(tmp_path / "l", epsilon=1, delta=1e-6)
    export("gaussian[1, 1e-6](count(db))")(ROWS, budget=ledger)
    assert not any(ledger.statement().left.values())


def test_parameters_are_never_joined_by_adding_divergences(renyi):
    f = export("gaussian[0.1, 1e-7](count(a) + count(b))", "a: bag int, b: bag int")
    export("gaussian[0.1, 1e-7](count(db))")(ROWS, budget=renyi)
    f(ROWS, ROWS, budget=renyi)
    one, both = (entry.amounts["renyi"] for entry in renyi.statement().entries)
    assert float(both / one) == pytest.approx(4)


def test_discovery_spends_the_half_of_delta_that_is_kept_for_it(renyi):
    f = export("discover[0.01, 1e-6](db, fun x => x, fun g => return 0)")
    f(ROWS, size=5, budget=renyi)
    with pytest.raises(BudgetError, match="delta = 0 left"):
        f(ROWS, budget=renyi)


def test_a_kept_module_is_charged_for_its_sample(renyi):
    text = (ROOT / "tests/codegen/interface_4_costs.txt").read_text("utf-8")
    f = module_from_source(text, "kept").sampled
    f(ROWS, budget=renyi)
    # Ten steps at q = 0.01 and σ = 2, as `dp_accounting` has them at order 11.
    assert float(renyi.statement().spent["renyi"]) == pytest.approx(0.00160703043, rel=1e-6)
    assert "the privacy unit is one row" in f.__doc__


def test_without_a_term_the_printed_guarantee_is_charged(renyi):
    zcdp = renyi.charge("f", [cost(3, rho="0.001")]).amounts
    assert zcdp == {"renyi": Fraction("0.033"), "delta": 0}
    leaky = renyi.charge("f", [cost(2, epsilon="0.1", delta="1e-7")]).amounts
    assert leaky == {
        "renyi": pytest.approx(math.log(math.cosh(1.05) / math.cosh(0.05)) / 5),
        "delta": Fraction("2e-7"),
    }
    assert renyi.charge("f", [cost(sd="1e-7")]).amounts == {"renyi": 0, "delta": Fraction("1e-7")}
    assert renyi.charge("f", [cost(epsilon=0)]) is None
    with pytest.raises(BudgetError, match="a Rényi ledger cannot charge"):
        renyi.check([cost(kl=1)])


def test_one_release_of_the_whole_epsilon_is_told_to_use_another_kind(renyi):
    with pytest.raises(BudgetError, match="many small releases"):
        renyi.check([cost(epsilon=2)])


def test_an_export_that_is_not_verified_carries_no_term():
    (verified,) = compiled("""
        def g(db: bag {id: int}) = account[1e-6](gaussian_zcdp[0.01](count(db)))
        export def f(db: users[id] {id: int}) = g(bound[3](db))""").verified
    assert verified.assumed and cost_terms(verified) == {}


def test_a_term_of_too_many_steps_leaves_only_its_rho(monkeypatch):
    monkeypatch.setattr("fuzzc.codegen.cost_terms._MOST_STEPS", 2)
    body = "bind a <- laplace[1](count(db)); laplace[2](count(db) + a)"
    (verified,) = compiled(f"export def f(db: bag int) = {body}").verified
    assert cost_terms(verified) == {"db": {"rho": "5/2"}}


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"epsilon": 1, "composition": "renyi"}, "a delta above 0"),
        ({"rho": 1, "composition": "renyi"}, "needs epsilon"),
        ({"epsilon": 0, "delta": "1e-99", "composition": "renyi"}, "too small"),
        ({"epsilon": 1, "delta": 1e-6, "composition": "rdp"}, "not 'rdp'"),
    ],
)
def test_a_bad_limit_makes_no_file(tmp_path, limit, message):
    with pytest.raises(ValueError, match=message):
        Ledger.create(tmp_path / "l", **limit)
    assert not list(tmp_path.iterdir())


def test_only_the_new_kind_has_format_2(tmp_path, renyi):
    Ledger.create(tmp_path / "l", epsilon=1)
    for name, version in (("l", 1), ("r", 2)):
        with closing(sqlite3.connect(tmp_path / name)) as connection:
            assert connection.execute("PRAGMA user_version").fetchone() == (version,)


def test_a_version_2_ledger_opens_whole_and_can_be_spent(tmp_path):
    ledger = Ledger(shutil.copyfile(VERSION_2, tmp_path / "l"))
    old = ledger.statement()
    assert (old.limit, old.filter.order) == ({"epsilon": 2, "delta": Fraction("1e-5")}, 11)
    assert [(e.export, e.releases, *e.amounts.values()) for e in old.entries] == [
        ("counts", 3, Fraction("0.033"), 0),
        ("größe'", 1, 0, Fraction("1e-6")),
    ]
    ledger.charge("rest", [cost(rho="0.01")])
    assert ledger.statement().left == {
        "renyi": Fraction("0.97149244253"),
        "delta": Fraction("4e-6"),
    }


@pytest.mark.parametrize(
    "script",
    [
        "UPDATE totals SET allowed = '2' WHERE name = 'order'",
        "DELETE FROM totals WHERE name = 'limit_epsilon'",
        "UPDATE entries SET renyi = '0'",
    ],
)
def test_an_edited_version_2_ledger_does_not_open(tmp_path, script):
    with closing(sqlite3.connect(shutil.copyfile(VERSION_2, tmp_path / "l"))) as connection:
        connection.executescript(script)
    with pytest.raises(BudgetError, match="is damaged"):
        Ledger(tmp_path / "l")


def test_a_statement_names_no_epsilon_but_the_limit(tmp_path):
    program, rows, path = tmp_path / "p.fz", tmp_path / "rows.csv", tmp_path / "l"
    program.write_text("export def f(db: bag {x: int}) = gaussian[0.1, 1e-7](count(db))")
    rows.write_text("x\n1\n")
    fuzzc("ledger", "create", path, "--epsilon", 2, "--delta", 1e-5, "--composition", "renyi")
    ran = fuzzc("run", program, "--input", f"db={rows}", "--ledger", path)
    assert re.match(r"charged renyi = 0\.0032199\d*, delta = 0 to", ran.err)
    shown = fuzzc("ledger", "show", path).out
    assert shown.startswith("budget  epsilon = 2, delta = 1e-5\n") and shown.count("epsilon") == 1


def test_the_manual_counts_the_releases_that_fit(tmp_path):
    page = (ROOT / "docs/how-to/choose-a-ledger.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\| `(.+)` \| ([\d,]+) \| ([\d,]+) \|", page)
    assert len(rows) > 5
    ledgers = [
        Ledger.create(tmp_path / str(kind), epsilon=2, delta=1e-5, composition=kind)
        for kind in (None, "renyi")
    ]
    for body, *counts in rows:
        (x,) = compiled(f"export def f(db: bag int) = {body}").verified
        guarantee, term = x.procedure.export.parameters[0].guarantee, cost_terms(x)["db"]
        for ledger, count in zip(ledgers, counts, strict=True):
            fit = int(count.replace(",", ""))
            ledger.check([Cost("db", guarantee, fit, term)])
            with pytest.raises(BudgetError, match="over budget"):
                ledger.check([Cost("db", guarantee, fit + 1, term)])
