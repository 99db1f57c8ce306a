"""The audit comes near the truth on sound programs, and catches broken runtimes."""

import math

import numpy as np
import pytest

from fuzzc_runtime import generated
from tests.audit.auditing import EveryKey, FloatLaplace, HalfNoise, audited

NUMBERS = [1.0, 2.5, 7.0] * 4
COUNT = "export def f(db: bag real) = laplace[1](count(db))"
PEOPLE = {"id": [1, 1, 2, 3], "k": [0, 1, 1, 2]}


@pytest.mark.usefixtures("short_search")
def test_it_reaches_nine_tenths_of_a_laplace_counts_epsilon():
    assert 0.9 <= audited(COUNT, size=None, db=NUMBERS).bound <= 1


@pytest.mark.usefixtures("short_search")
def test_plain_floating_point_laplace_is_caught_by_its_low_bits():
    verdict = audited(COUNT, runtime=FloatLaplace, db=NUMBERS)
    worst = max(verdict.findings, key=lambda finding: finding.bound)
    assert worst.bound > 3
    assert "bit" in worst.evidence.events.text


def test_a_sum_that_does_not_clip_is_caught(monkeypatch):
    """No row of the data is out of bounds, so only an extreme one shows it."""
    text = "export def f(db: bag real) = laplace[1, auto](sum[0, 10](db))"
    assert not audited(text, db=NUMBERS).violated
    clipping = generated.RealSum
    monkeypatch.setattr(
        generated, "RealSum", lambda lo, hi, **rest: clipping(-(2**60), 2**60, **rest)
    )
    assert audited(text, db=NUMBERS).findings[0].bound > 3


def test_people_whose_rows_are_not_bounded_are_caught(monkeypatch):
    text = "export def f(db: users[id] {id: int, k: int}) = laplace[1, auto](count(bound[3](db)))"
    assert 0.8 < audited(text, db=PEOPLE).bound <= 1
    monkeypatch.setattr(generated, "bound", lambda person, *_, **__: np.ones(len(person), bool))
    assert audited(text, db=PEOPLE).violated


def test_a_key_that_one_person_holds_must_not_be_released():
    text = """export def f(db: bag str) =
      discover[1, 1e-6](db, fun s => s, fun rows => laplace[1](count(rows)))"""
    assert audited(text, runtime=EveryKey, size=4000, db=["a"] * 30).findings[0].bound > 3


KINDS = {
    "laplace": ("db: bag real", "laplace[1](count(db))", NUMBERS, 0.85),
    "geometric": ("db: bag real", "geometric[1](count(db))", NUMBERS, 0.85),
    "approximate": ("db: bag real", "gaussian[2, 0.01](count(db))", NUMBERS, 0.5),
    "kl": ("db: bag real", "normal[1](count(db))", NUMBERS, 0.7),
    "chi2": ("db: bag real", "normal_chi2[2](count(db))", NUMBERS, 0.5),
    "hellinger": ("db: bag real", "normal_hd[1](count(db))", NUMBERS, 0.8),
    "poisson": ("db: bag real", "poisson(count(db))", NUMBERS, 0.9),
    "rho": ("db: bag real", "gaussian_zcdp[0.5](count(db))", NUMBERS, 0.7),
    "sd": ("db: real", "bernoulli(db / 4)", 0.5, 0.8),
    "response": ("db: int", "randomized_response[1](db)", 5, 0.85),
    "select": ("db: vecmax[8] real", "select[1](db)", [0] * 8, 0.6),
    "counts of keys": (
        "db: bag str",
        "discover_counts[1, 1e-3](db, fun s => s)",
        ["a"] * 9 + ["c"] * 50,
        0.6,
    ),
    "keys": (
        "db: bag str",
        "discover[1, 1e-3](db, fun s => s, fun rows => return ())",
        ["a"] * 6 + ["b"] * 3 + ["c"] * 50,
        0.7,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("short_search")
def test_each_kind_gets_a_bound_near_the_proved_one_and_is_flagged_when_broken(kind):
    parameter, body, db, share = KINDS[kind]
    text = f"export def f({parameter}) = {body}"
    verdict = audited(text, size=100_000, db=db)
    assert share * verdict.claim.bound < verdict.bound <= verdict.claim.bound
    assert audited(text, runtime=HalfNoise, db=db).violated


COMBINED = {
    "composition": (
        "db: bag real",
        "for i in 3 do laplace[0.5](count(db))",
        NUMBERS,
    ),
    "shared noise": (
        "db: bag real",
        "bind a <- laplace[1](count(db)); bind b <- laplace[0.01](0); return (a + b, b)",
        NUMBERS,
    ),
    "a histogram of people": (
        "db: users[id] {id: int, k: int}",
        "laplace[0.5](group_by[1000, 3](db, fun r => r.k, count_users))",
        PEOPLE,
    ),
    "a narrow filter": (
        "db: bag {s: str, x: real, n: int?, b: bool}",
        """laplace[1](count(filter(db, fun r =>
          r.s == "rare" and r.x > 40 and r.x < 41 and (r.n ?? 0) == 77)))""",
        {"s": ["a"], "x": [0.5], "n": [None], "b": [True]},
    ),
    "a listed key with no rows": (
        "db: bag {s: str?}",
        'laplace[1](group_by[["p", "q"]](db, fun r => r.s ?? "none", count))',
        {"s": ["a", None]},
    ),
    "rows of vectors": ("db: bag vec[3] real", "laplace[1, auto](sum_l1[5](db))", [[0, 0, 1]]),
    "a record of tables": (
        "db: {a: bag real, b: bag unit}",
        "laplace[0.5](count(db.a) + count(db.b))",
        {"a": NUMBERS, "b": [None]},
    ),
    "a vector under the largest difference": (
        "db: vecmax[3] real",
        "laplace[0.5](db)",
        [0.1, 0.2, 1e9],
    ),
    "a subsample": ("db: bag real", "subsample[0.5](db, fun d => laplace[1](count(d)))", [1.0]),
}


@pytest.mark.parametrize("case", COMBINED)
def test_it_finds_most_of_the_cost(case):
    parameter, body, db = COMBINED[case]
    verdict = audited(f"export def f({parameter}) = {body}", db=db)
    assert 0.72 * verdict.claim.bound < verdict.bound <= verdict.claim.bound


def test_a_released_position_is_audited():
    text = "export def f(db: vecmax[4] real) = above_threshold[2](db, 2)"
    assert 0.5 < audited(text, db=[0] * 4).bound <= 2


@pytest.mark.parametrize(
    ("parameter", "body", "x", "sensitivity"),
    [
        ("real", "3 * x", 1e15 + 0.125, 3),
        ("real", "x / 10 + 1e6", 0.1, 0.1),
        ("int", "x + x", 2**63 - 1, 2),
        ("ceil real", "(x, x)", 0.3, 2),
        ("vec2[4] real", "total(x)", [1, 2, 3, 4], 2),
        ("vecmax[5] int", "total(x)", [0] * 5, 5),
        ("vec[3] real", "cumsum(x)", [0.1] * 3, 1),
        ("{a: real, b: real}", "{d = x.a - x.b, t = true}", {"a": 1, "b": 2}, 2),
        ("real * int", "let (a, b) = x in a + b", (0.5, 1), 1),
    ],
)
def test_a_plain_result_moves_by_its_sensitivity_and_no_more(parameter, body, x, sensitivity):
    verdict = audited(f"export def f(x: {parameter}) = {body}", x=x)
    assert math.isclose(verdict.bound, sensitivity, rel_tol=1e-6)
    assert not verdict.violated


def test_a_plain_result_that_moves_too_far_is_caught(monkeypatch):
    monkeypatch.setattr(generated, "absolute", lambda x: x * 2)
    assert audited("export def f(x: real) = abs(x)", x=3).violated
