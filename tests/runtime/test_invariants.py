"""What must hold of the floating-point code that runs, through whole programs."""

import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fuzzc
from fuzzc_runtime import InputError
from fuzzc_runtime.core.exact import axes, entrywise
from tests.support import module

SHARP = 1e12
"""An ε at which noise is far below what these tests compare."""


def summed(row_type, expression, bounds):
    return module(
        f"export def f(db: bag {row_type}) =\n"
        f"  laplace[{SHARP}, auto](db |> map(fun r => {expression}) |> sum[{bounds}])"
    ).f


def test_arithmetic_on_private_values_is_exact():
    f = module(f"export def f(x: real) = laplace[{SHARP}]((x + 1e17) - 1e17)").f
    assert f(0.25) == pytest.approx(0.25)


def test_a_private_integer_is_not_rounded_on_the_way_in():
    f = module("export def f(x: real) = x - 9007199254740992").f
    assert f(2**53 + 1) == 1
    assert f([2**53 + 1, 0.5]).tolist() == [1, 0.5 - 2**53]


def test_a_private_count_does_not_wrap_beside_a_huge_public_integer():
    text = "export def f(db: bag int, n: public int) = geometric[1000](count(db) + n - n)"
    assert module(text).f([1, 2, 3], 2**63 - 1) == 3


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("0.0 / (r - r)", 0),
        ("1 / (r - r)", 10),
        ("log(r - r)", -4),
        ("sqrt(-r)", 0),
        ("exp(1000 * r)", 10),
        ("r % (r - r)", 0),
        ("floor(r) % floor(r - r)", 0),
        ("floor(1 / (r - r))", 10),
        ("round(0.0 / (r - r))", 0),
        ("clip[1, 2](0.0 / (r - r))", 2),
        ("sigmoid(-1000 * r)", 0),
        ("[3, 4][floor(r) + 7]", 6),
    ],
)
def test_row_functions_are_total(expression, wanted):
    with np.errstate(all="raise"):
        assert summed("real", expression, "-2, 5")([1.0, 2.0]) == pytest.approx(wanted, abs=1e-6)


def test_a_public_nan_counts_as_zero_and_an_infinity_as_the_largest_float():
    f = module(f"export def f(x: real, t: public real) = laplace[{SHARP}](x + 1 / t - 1 / t)").f
    assert f(3, [np.nan, 0.0, 2.0]) == pytest.approx([3, 3, 3])


def test_constants_that_meet_only_at_run_time_do_not_raise():
    text = "def over(a: real, b: real) = a / b\nexport def f(x: real) = x + over(0, 0)"
    assert module(text).f(2) == 2


def test_infinities_in_a_column_are_clipped():
    assert summed("real", "r", "-2, 5")([np.inf, -np.inf]) == pytest.approx(3)


def test_narrow_columns_do_not_wrap():
    wide = np.broadcast_to(np.int32(2 * 10**9), 10**7)
    assert summed("int", "r", "0, 2000000000")(wide) == pytest.approx(2e16, rel=1e-12)
    tiny = {"a": np.int8([100, 100]), "b": np.int8([100, -100])}
    assert summed("{a: int, b: int}", "abs(r.a * r.b)", "0, 20000")(tiny) == pytest.approx(20000)
    huge = np.uint64([2**63 + 2048])
    assert summed("real", "r", "-1e19, 1e19")(huge) == pytest.approx(2.0**63)
    with pytest.raises(InputError):
        summed("int", "r", "0, 5")(huge)


EMPTY = """
export def f(db: users[id] {id: int, s: str}) =
  let nobody = filter(db, fun r => r.id < 0) in
  bind n <- geometric[1](count_users(nobody));
  bind v <- laplace[1](group_by[["a", "b"]](bound[2](nobody), fun r => r.s, count));
  bind p <- laplace[1](nobody |> per_user(count) |> sum[0, 1]);
  bind d <- discover[1, 1e-6, 1](nobody, fun r => r.s, fun g => laplace[1](count_users(g)));
  return {n = n, v = v, p = p, d = d}
"""


@pytest.mark.parametrize("db", [{"id": [], "s": []}, {"id": [1, 2], "s": ["a", "c"]}])
def test_no_rows_give_noise_around_zero_in_the_usual_form(db):
    got = module(EMPTY).f(db, size=2000, seed=0)
    assert (got["n"].dtype, got["v"].dtype, got["v"].shape) == (np.int64, np.float64, (2000, 2))
    for name in "nvp":
        assert abs(got[name].mean()) < 0.15 < got[name].std()
        assert got[name].min() < 0
    assert (got["d"][0]["key"].dtype, got["d"][0]["value"].dtype) == (object, np.float64)


@pytest.mark.parametrize("entries", [2, 9, 20, 130])
def test_a_rows_result_does_not_depend_on_the_rows_beside_it(entries):
    vectors = np.random.default_rng(entries).normal(size=(entries, 700))

    def work(block):
        dot = axes.total(block * block[::-1], 0)
        parts = [dot, entrywise.sigmoid(dot), entrywise.exp(block[0]), axes.argmin(block, 0)]
        return np.stack([*parts, entrywise.log(entrywise.absolute(block[1]))])

    together = work(vectors)
    for length in (1, 3, 4, 200):
        apart = [work(vectors[:, at : at + length]) for at in range(0, 700, length)]
        assert np.hstack(apart).tobytes() == together.tobytes()
    assert work(np.asfortranarray(vectors)).tobytes() == together.tobytes()


def test_the_smaller_of_two_zeros_is_the_same_in_every_place():
    assert not np.signbit(entrywise.minimum(np.zeros(37), -np.zeros(37))).any()


def test_a_result_holds_no_trace_of_dropped_keys():
    f = module(
        "export def f(db: bag str) =\n"
        "  discover[5, 1e-9](db, fun s => s, fun g => laplace[1](count(g)))"
    ).f
    common = ["b"] * 200 + ["a"] * 200
    got = f([*common, "a rare and very long secret"], seed=1)
    assert got["key"].tolist() == ["a", "b"]
    assert all(array.base is None for array in got.values())
    assert b"secret" not in pickle.dumps(got)
    assert got["key"].dtype == f(common, seed=1)["key"].dtype


def test_nothing_hides_under_a_mask():
    f = module(
        "export def f(x: real) =\n"
        "  bind y <- laplace[1](x); return if y > 0 then inl(y) else inr(())"
    ).f
    got = f(0, size=50, seed=0)
    assert 0 < got.mask.sum() < 50
    assert not got.data[got.mask].any()


def test_a_result_shares_no_memory_with_an_input_or_a_later_result():
    f = module("export def f(t: public real) = (t, [{a = t} for k in 2])").f
    given = np.arange(3.0)
    echoed, keyed = f(given)
    keyed["key"][:] = 9
    assert not np.shares_memory(echoed, given)
    assert f(given)[1]["key"].tolist() == [0, 1]


NOISY = "export def f(x: real) = laplace[1](x)"


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_an_export_goes_to_other_processes_and_each_draws_its_own_noise(method, tmp_path):
    (tmp_path / "noisy.fz").write_text(NOISY)
    f = fuzzc.load(tmp_path / "noisy.fz").f
    f(0.0)
    with multiprocessing.get_context(method).Pool(2) as pool:
        draws = pool.map(f, [np.zeros(4)] * 6, chunksize=1)
    assert len({draw.tobytes() for draw in draws}) == 6


def test_a_pickled_export_holds_no_state():
    f = module(NOISY).f
    before = pickle.dumps(f)
    f(0.0), f(0.0, seed=1)
    assert pickle.dumps(f) == before
    assert pickle.loads(before)(0.0, seed=5) == f(0.0, seed=5)


def test_threads_share_an_export_without_sharing_noise():
    f = module(NOISY).f
    with ThreadPoolExecutor(4) as pool:
        fresh = list(pool.map(lambda _: f(0, size=4).tobytes(), range(20)))
        seeded = list(pool.map(lambda _: f(0, size=4, seed=1).tobytes(), range(20)))
    assert (len(set(fresh)), len(set(seeded))) == (20, 1)


def test_under_a_seed_no_two_draws_share_noise(monkeypatch):
    monkeypatch.setattr("fuzzc_runtime.core.calls.call._MOST_DRAWS_AT_ONCE", 1000)
    f = module(
        "export def f(x: real) =\n"
        "  let noisy = laplace[1](x) in\n"
        "  bind a <- noisy; bind b <- noisy; bind v <- for k in 2 do noisy;\n"
        "  bind l <- loop[2]((0.0, 0.0), fun s => bind y <- noisy; return (snd(s), y));\n"
        "  return [a, b, v[0], v[1], fst(l), snd(l)]"
    ).f
    draws = f(0, size=2000, seed=4)
    assert draws.tobytes() == f(0, size=2000, seed=4).tobytes()
    columns = np.hstack([draws[:1000], draws[1000:]])
    assert np.abs(np.corrcoef(columns.T) - np.eye(12)).max() < 0.15
