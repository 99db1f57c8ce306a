"""The measured figures agree with the laws of the mechanisms."""

import math

import numpy as np
import pytest
from scipy import stats

from fuzzc.accuracy.measurement import accuracy
from tests.audit.auditing import subject_of
from tests.support import compiled

DB = [1.0, 2.0, 3.0] * 10


def measured(parameters, body, size=20_000, seed=1, **arguments):
    subject, _ = subject_of(compiled(f"export def f({parameters}) = {body}"), arguments)
    return {output.entries.name: output for output in accuracy(subject, size, seed).outputs}


def test_a_laplace_count_and_the_bias_of_clamping():
    body = "bind n <- laplace[0.5](count(db)); return {n = n, both = (max(n, 30), n > 30)}"
    found = measured("db: bag real", body, db=DB)
    margin = 2 * math.log(20)
    assert found["n"].truths == [30]
    assert found["n"].bias == 0
    assert found["n"].error == pytest.approx(margin, rel=0.03)
    assert (found["n"].low, found["n"].high) == pytest.approx((30 - margin, 30 + margin), abs=0.3)
    assert found["both.0"].bias == pytest.approx(1, abs=0.05)
    assert found["both.1"].truths == [False]
    assert found["both.1"].same == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("size", [100, 5000])
@pytest.mark.parametrize("epsilon", [0.03, 0.3, 0.83, 3.6])
def test_an_integers_error_is_about_right_and_its_confidence_interval_covers(epsilon, size):
    law = stats.dlaplace(epsilon)
    found = measured("x: vec[200] int", f"geometric[{epsilon}](x)", size, x=[0] * 200)["value"]
    true = law.ppf(0.975)
    for estimate in (found.error, found.high, -found.low):
        assert np.median(estimate) == pytest.approx(true, rel=0.1, abs=1)
    assert (found.error_low <= true).all() and np.mean(true <= found.error_high) >= 0.95


def test_a_lone_errors_confidence_interval_covers_and_is_not_wide():
    subject, _ = subject_of(compiled("export def f(x: real) = laplace[1](x)"), {"x": 0})
    found = [accuracy(subject, 100, seed).outputs[0] for seed in range(200)]
    low, high = np.array([(x.error_low[0], x.error_high[0]) for x in found]).T / math.log(20)
    assert np.mean((low <= 1) & (high >= 1)) >= 0.95
    assert np.median(low) > 0.65 and np.median(high) < 1.8


@pytest.mark.parametrize(
    ("parameter", "body", "x", "truth", "same"),
    [
        ('vecmax[["a", "b"]] real', "select[2](x)", [0, 1], "b", math.e / (1 + math.e)),
        ("real", "bernoulli(x)", 0.3, False, 0.7),
        ("real", "bernoulli(x)", 0.5, True, 0.5),
        ("int", "randomized_response[log(3)](x)", 7, True, 0.75),
        ("ceil real", "poisson(x)", 2.4, 2, stats.poisson.pmf(2, 2.4)),
        ("vecmax[3] real", "above_threshold[1](x, 50)", [-90, 200, 900], 1, 1),
        ("vecmax[1] real", "above_threshold[1](x, 0)", [0], None, 0.5),
    ],
)
def test_what_noise_free_means(parameter, body, x, truth, same):
    found = measured(f"x: {parameter}", body, x=x)["value"]
    assert found.truths == [truth]
    assert found.same == pytest.approx(same, abs=0.015)


def test_a_selected_whole_number_is_right_or_wrong():
    body = """bind k <- select[1](x); bind n <- geometric[1](0);
      bind first <- above_threshold[1](x, 0); return {k = k, first = first, sum = k + n}"""
    found = measured("x: vecmax[[10, 500]] real", body, x=[0, 0])
    assert [output.has_errors for output in found.values()] == [False, False, True]
    assert found["k"].loss == pytest.approx(0.5, abs=0.02)


def test_sampling_counts_as_error():
    body = "bind n <- subsample[0.5](db, fun d => laplace[50](count(d))); return 2 * n"
    found = measured("db: bag real", body, db=DB)["value"]
    assert found.truth == pytest.approx(30, abs=0.15)
    assert found.bias == 0
    assert 9 < found.error < 13


def test_discovered_keys_have_their_chance_of_release():
    body = "discover[log(2), 0.1](db, fun s => s, fun rows => laplace[1](count(rows)))"
    found = measured("db: bag str", body, db=list("abbcccddddeeeee"))
    keys, value = found["(number of keys)"], found["value"]
    order = value.order()
    assert value.entries.keys[0][order].tolist() == list("edcba")
    assert value.truth[order].tolist() == [5, 4, 3, 2, 1]
    assert value.present[order] == pytest.approx([1, 0.9, 0.7, 0.3, 0.1], abs=0.015)
    assert value.error == pytest.approx(math.log(20), rel=0.1)
    assert (keys.truth, keys.bias) == pytest.approx((5, -2), abs=0.03)


def test_discoveries_nest():
    body = """discover[9, 0.01](db, fun r => r.s, fun some =>
      discover[9, 0.01](some, fun r => r.k, fun rows => laplace[1](count(rows))))"""
    found = measured("db: bag {s: str, k: int}", body, 500, db={"s": ["v"] * 9, "k": [4] * 8 + [5]})
    assert found["(number of inner keys)"].truths == [2]
    assert found["value"].entries.label(0) == "value['v', 4]"
    assert found["value"].present == pytest.approx([1, 0.01], abs=0.02)


def test_nested_vectors_optionals_and_sums_keep_their_keys():
    body = """group_by[["u", "v"]](db, fun r => r.s, fun some =>
      bind n <- laplace[1](group_by[[5, 9]](some, fun r => r.k, count));
      return {n = n, big = if n[9] > 2 then inl(n[9]) else inr(()),
              either = if n[5] > 99 then inl(1) else inr("small")})"""
    found = measured("db: bag {s: str, k: int}", body, db={"s": ["v"] * 2, "k": [9, 9]})
    labels = map(found["n"].entries.label, range(4))
    expected = {"n['u', 5]": 0, "n['u', 9]": 0, "n['v', 5]": 0, "n['v', 9]": 2}
    assert dict(zip(labels, found["n"].truths, strict=True)) == expected
    assert found["big"].truths == [None, None]
    assert found["big"].present == pytest.approx([math.exp(-2) / 2, 0.5], abs=0.015)
    assert found["either.inr"].truths == ["small", "small"]


def test_a_wide_result_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr("fuzzc.accuracy.measurement._KEPT_NUMBERS", 10_000)
    found = measured("x: vec[5000] real", "laplace[1](x)", 100, x=np.arange(5000))["value"]
    assert (len(found.entries), found.total) == (100, 5000)
    assert found.truth.tolist() == found.entries.keys[0].tolist()
    assert found.truth[[0, -1]].tolist() == [0, 4999]


def test_slow_and_wide_programs_get_fewer_draws():
    def draws(body):
        subject, _ = subject_of(compiled(f"export def f(db: bag real) = {body}"), {"db": DB * 100})
        return subject.time_estimate.draws(5, 100, 10**6)

    assert draws("laplace[1](count(db))") == 10**6
    assert draws("laplace[1](group_by[1000000](db, floor, count))") < 1000
    assert draws("loop[500](0.0, fun t => laplace[1](count(filter(db, fun x => x > t))))") < 2000
