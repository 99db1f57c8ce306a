"""Only exports see the rows, and the filter pays for each."""

import ast
import math
from fractions import Fraction

import numpy as np
import pytest
from dp_accounting import ZCDpEvent
from dp_accounting.rdp import RdpAccountant

import fuzzc
from fuzzc.synthesis.domain import read_domain
from fuzzc.synthesis.privacy_filter import PrivacyFilter
from fuzzc.synthesis.private_table import PrivateTable
from fuzzc.synthesis.queries import Queries
from fuzzc.synthesis.scopes import Levels
from fuzzc_runtime import BudgetError
from fuzzc_runtime.core.calls.export import Export, spec_of
from tests.support import ROOT

DOMAIN = {"kind": "discover", "size": {"min": 0.0, "max": 9.0}, "side": ["l", "r", None]}


@pytest.mark.parametrize("person", [None, "id"])
def test_everything_shown_follows_from_what_the_exports_gave(person, monkeypatch, tmp_path, capsys):
    """Given the same releases, a wholly different table gives the same steps and output."""
    call, releases, costs = Export.__call__, [], []

    def recorded(export, db, **public):
        costs.append(spec_of(export).guarantee["db"])
        releases.append((repr(public), call(export, db=db, **public)))
        return releases[-1][1]

    def replayed(export, db, **public):
        asked, result = releases.pop(0)
        assert repr(public) == asked
        return result

    def shown(table, exports):
        monkeypatch.setattr(Export, "__call__", exports)
        monkeypatch.setattr("sys.stderr.isatty", lambda: True)
        page = tmp_path / "page.html"
        options = {"person": person, "seed": 1, "report": page}
        frame = fuzzc.synthesize(table, DOMAIN, epsilon=4, delta=1e-6, **options)
        return frame.to_csv(), page.read_text("utf-8"), capsys.readouterr().err

    rng = np.random.default_rng(0)
    table = {"id": np.arange(900), "kind": rng.choice(["a", "b"], 900), "size": rng.random(900)}
    first = shown(table | {"side": rng.choice(["l", "r"], 900)}, recorded)
    other = {"id": ["x"], "kind": ["secret"], "size": [math.inf], "side": ["secret"]}
    assert shown(other, replayed) == first and not releases
    assert "measured size" in first[2]

    # The exponential mechanism, the one pure step, is ε²/8-zCDP.
    rho = sum(
        x["rho"] if "rho" in x else x["epsilon"] ** 2 / (2 if x["delta"] else 8) for x in costs
    )
    delta = 1e-6 - float(sum(x.get("delta", 0) for x in costs))
    accountant = RdpAccountant(np.arange(2, 20, 0.01)).compose(ZCDpEvent(float(rho)))
    assert 3.99 < accountant.get_epsilon(delta) <= 4


def test_one_file_reads_tables_and_nothing_reaches_into_it():
    def names(path):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        return {getattr(x, "attr", None) or getattr(x, "name", None) for x in nodes}

    files = [*(ROOT / "fuzzc" / "synthesis").glob("*.py"), ROOT / "fuzzc" / "cli" / "synthesize.py"]
    inside = {"open_table", "_private_rows", "_private_codes", "_private_ids", "_release"}
    assert {x.name: inside & names(x) for x in files if inside & names(x)} == {
        "private_table.py": inside
    }


def test_a_rows_code_depends_on_that_row_alone():
    domain = read_domain({"n": [7, 2.5], "s": ["é", "b", None], "d": {"min": 0, "max": 5}})
    rows = [(7, "e\u0301", 0), (2.5, None, 9), (math.inf, "zz", None), (None, "b", -math.inf)]

    def codes(rows):
        table = [dict(zip("nsd", row, strict=True)) for row in rows]
        return PrivateTable(table, domain, None, 1, None, None)._private_codes.tolist()

    assert codes(rows) == [codes([row])[0] for row in rows]
    assert codes(rows) == [[0, 0, 0], [1, 2, 0], [2, 3, 1], [2, 1, 0]]


def test_a_person_counts_k_times_and_the_filter_refuses_before_a_step_runs(monkeypatch):
    budget = PrivacyFilter(Fraction(10**5), Fraction(1, 10**6), Fraction(0))
    rows = {"id": ["a"] * 500 + ["b"], "x": [0] * 500 + [1]}
    table = PrivateTable(rows, read_domain({"x": 2}), "id", 3, budget, 0)
    levels = Levels([[np.arange(3)]])
    queries, rho = Queries(table, levels, 3), 0.6 * float(budget.rho)
    assert queries.measure(levels.finest(0), rho).counts == pytest.approx([3, 1, 0], abs=0.1)
    left = budget.rho_left
    monkeypatch.setattr(Export, "__call__", lambda *_, **__: pytest.fail("the step ran"))
    with pytest.raises(BudgetError, match="overspend"):
        queries.measure(levels.finest(0), rho)
    with pytest.raises(BudgetError, match="overspend"):
        budget.charge({"epsilon": Fraction(0), "delta": Fraction(1, 10**20)}, {})
    assert budget.rho_left == left


def test_odd_text_fails_no_step():
    odd = ["\udc80", "\0", " ", "x" * 100_000]
    table = {"id": [*map(str, range(900)), *odd], "x": ["a"] * 900 + odd}
    made = fuzzc.synthesize(table, {"x": "discover"}, epsilon=4, delta=1e-6, person="id", seed=0)
    assert set(made.x.dropna()) == {"a"}
