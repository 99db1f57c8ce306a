"""`discover_counts` and its Gaussian form, against their exact laws. All tables are synthetic."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from scipy import stats

from fuzzc.accounting import thresholds
from fuzzc.diagnostics import CompileError
from fuzzc.ir.nodes import Draw
from fuzzc.lowering.primitives import LOWERINGS
from fuzzc_runtime.core.noise import Noise
from tests.support import compiled, fuzzc, module
from tests.typing.checking import accepted

PEOPLE, ROWS = "users[id] {id: int, k: int}", "bag {k: int}"
KEY = "fun r => r.k"
FORMS = "discover_counts", "discover_counts_gaussian"


def program(table, body):
    return f"export def f(db: {table}) = {body}"


def drawn(text):
    """The statics of the program's one draw, and its verified guarantee."""
    (procedure,) = compiled(text).procedures
    (draw,) = {x.op for x in procedure.nodes() if isinstance(x.op, Draw)}
    promised = procedure.export.parameters[0].guarantee
    return [float(x) for x in draw.statics], float(promised["epsilon"]), float(promised["delta"])


def law(statics, count, cells=60):
    """The chance that a key is hidden, and then of each cell of released counts."""
    width, threshold, *chance = statics
    if not count:
        return np.eye(cells + 2)[0]
    if chance:
        under = stats.dlaplace.cdf(threshold + np.arange(-1, cells) - count, width)
        under[0] += (1 - chance[0]) * (under[1] - under[0])
    else:
        under = stats.norm.cdf(threshold + np.arange(cells + 1) * width / 12, count, width)
    return np.diff([0, *under, 1])


def delta_between(statics, epsilon, before, after):
    p, q = (reduce(np.kron, (law(statics, n) for n in counts)) for counts in (before, after))
    return max(np.maximum(a - math.exp(epsilon) * b, 0).sum() for a, b in ((p, q), (q, p)))


NEIGHBOURS = {
    "a row": (ROWS, "", [(1,)]),
    "a person in two keys": (PEOPLE, ", 2", [(1, 1)]),
    "three rows": ("bag[3] {k: int}", "", [(3,), (2, 1), (1, 1, 1), (2, -1)]),
}


@pytest.mark.parametrize("epsilon", [0.3, 2])
@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("case", NEIGHBOURS)
def test_the_guarantee_holds_for_new_and_known_keys(case, name, epsilon):
    table, most, moves = NEIGHBOURS[case]
    statics, *promised = drawn(program(table, f"{name}[{epsilon}, 0.01{most}](db, {KEY})"))
    assert promised == [epsilon, 0.01]
    deltas, shown = [], []
    for move in moves:
        shown.append(1 - math.prod(law(statics, max(n, 0))[0] for n in move))
        for others in itertools.product(
            [0, 1, int(statics[1]) + 3][:: len(move) // 3 + 1], repeat=len(move)
        ):
            before, after = (np.add(others, np.maximum(np.multiply(move, s), 0)) for s in (-1, 1))
            deltas.append(delta_between(statics, epsilon, before, after))
    assert max(deltas) <= 0.01 * (1 + 1e-9)
    share = 0.01 if name == "discover_counts" else 0.005
    assert share * (1 - 1e-4) < max(shown) <= share * (1 + 1e-9)


@pytest.mark.parametrize("rate", [Fraction(1, 50), Fraction(2)])
def test_the_bound_covers_every_way_to_share_rows_among_new_keys(rate):
    for statics in (rate, 3, Fraction(1, 3)), (1 / rate, Fraction(7, 2)):
        hidden = [law([float(x) for x in statics], n)[0] for n in range(4)]
        ways = (x for x in itertools.product(range(4), repeat=6) if sum(x) <= 6)
        worst = max(1 - math.prod(hidden[n] for n in way) for way in ways)
        assert worst - 1e-12 <= thresholds.new_keys_delta_up(statics, 3, 6) <= worst + 1e-4


@pytest.mark.parametrize("name", FORMS)
def test_the_sampler_has_the_law_that_is_priced(name):
    text = program(ROWS, f"{name}[1, 0.1](db, {KEY})")
    statics, n = drawn(text)[0], 40_000
    for count in 1, 4:
        released = module(text).f({"k": np.arange(n).repeat(count)}, seed=count)["value"]
        above = released - statics[1]
        cells = above if name == "discover_counts" else np.floor(above * 12 / statics[0])
        seen = [n - len(released), *np.bincount(np.minimum(cells, 6).astype(int), minlength=7)]
        assert stats.chisquare(seen, n * law(statics, count, cells=6)).pvalue > 1e-3


def test_a_count_equal_to_the_threshold_needs_the_chance():
    for noisy in np.array([4, 5, 6]), np.array([4, 5, math.nextafter(5, 6)]):
        assert Noise(0).over_threshold(noisy, 5, 0).tolist() == [False, False, True]
        assert Noise(0).over_threshold(noisy, 5, 1).tolist() == [False, True, True]


def mean_error(text, table, counts, size):
    """A dropped key counts as 0."""
    found = np.zeros((size, len(counts)))
    for row, release in zip(found, module(text).f(table, size=size, seed=1), strict=True):
        row[release["key"]] = release["value"]
    return np.abs(found - counts).mean()


def test_the_error_on_a_histogram_of_sixteen_levels_of_schooling():
    counts = [33, 14, 38, 17, 24, 21, 31, 51, 201, 60, 165, 76, 178, 54, 24, 13]
    text = program(ROWS, f"discover_counts[1, 1e-6](db, {KEY})")
    assert mean_error(text, {"k": np.arange(16).repeat(counts)}, counts, 2000) < 2.15


def test_with_36_keys_a_person_the_gaussian_form_is_the_better():
    table = {"id": np.arange(900).repeat(36), "k": np.tile(np.arange(36), 900)}
    texts = (program(PEOPLE, f"{name}[1, 1e-6, 36](db, {KEY})") for name in FORMS)
    geometric, normal = (mean_error(text, table, [900] * 36, 100) for text in texts)
    assert normal < 0.65 * geometric < 0.65 * 40


@pytest.mark.parametrize("name", FORMS)
def test_a_dropped_key_leaves_nothing(name):
    f = module(program("bag str", f"{name}[50, 1e-9](db, fun s => s)")).f
    found, nothing = f(["a"] * 9 + ["a long and secret key"], seed=0), f([], seed=0)
    assert found["key"].tolist() == ["a"] and found["key"].dtype == f(["a"] * 9)["key"].dtype
    assert (len(nothing["key"]), nothing["value"].dtype) == (0, found["value"].dtype)


PLACES = [
    "group_by[2](db, fun r => r.k % 2, fun g => {}(g, KEY))",
    "for i in 2 do if i == 0 then {0}(db, KEY) else {0}(filter(db, fun r => r.k > 0), KEY)",
    "loop[2](0, fun s => bind h <- {}(db, KEY); return s + count(keys_of(h)))",
    "subsample[0.5](db, fun s => {}(s, KEY))",
    "discover[1, 1e-9](db, KEY, fun g => {}(g, KEY))",
    "(fun (g: bag {{k: int}}) => {}(g, KEY))(union(db, db))",
    "account[1e-5](for i in 3 do subsample[0.5](db, fun s => {}(s, KEY)))",
]


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("place", PLACES)
def test_it_is_verified_wherever_it_stands(place, name):
    text = program(ROWS, place.format(f"{name}[1, 1e-7]").replace("KEY", KEY))
    assert not compiled(text).verified[0].assumed


def test_each_lane_has_its_own_counts_and_a_branch_hides_the_other_side():
    text = program(ROWS, PLACES[1].format("discover_counts[99, 1e-9]").replace("KEY", KEY))
    for both in module(text).f({"k": [0, 0, 1, 1, 1, 2]}, size=2, seed=0):
        assert [(x["key"].tolist(), x["value"].tolist()) for x in both] == [
            ([0, 1], [2, 3]),
            ([1], [3]),
        ]


@pytest.mark.parametrize(("name", "most"), [(FORMS[0], 0.75), (FORMS[1], 0.85)])
def test_account_charges_the_noise_key_by_key(name, most):
    text = program(PEOPLE, f"account[1e-3]({name}[1, 1e-6, 36](db, {KEY}))")
    assert 0.3 < drawn(text)[1] < most
    statics, epsilon, delta = drawn(
        program(PEOPLE, f"account[0.05]({name}[2, 0.01, 2](db, {KEY}))")
    )
    pairs = [([a, b], [a + 1, b + 1]) for a in (0, 15) for b in (0, 15)]
    assert 0.035 < max(delta_between(statics, epsilon, *pair) for pair in pairs) <= delta


@pytest.mark.parametrize(
    ("name", "at", "factor"),
    [(FORMS[0], 0, 1.01), (FORMS[0], 1, 0), (FORMS[0], 2, 1.01), (FORMS[0], 3, 2)]
    + [(FORMS[1], 0, 0.99), (FORMS[1], 1, 0.99), (FORMS[1], 2, 2)],
)
def test_the_verifier_refuses_a_draw_that_costs_more(monkeypatch, name, at, factor):
    def changed(call, lower=LOWERINGS[name]):
        statics = list(call.statics)
        statics[at] *= Fraction(factor)
        return lower(replace(call, statics=tuple(statics)))

    monkeypatch.setitem(LOWERINGS, name, changed)
    with pytest.raises(CompileError, match="own check"):
        compiled(program(PEOPLE, f"{name}[1, 1e-6, 2](db, {KEY})"))


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("budget", ["1e-9, 1e-6", "500, 1e-200", "1, 0.99", "1e-30, 1e-200"])
def test_extreme_budgets_are_verified_and_run(name, budget):
    found = module(program(ROWS, f"{name}[{budget}](db, {KEY})")).f({"k": [7] * 9}, seed=0)
    assert set(found["key"]) <= {7}


def test_a_programs_own_name_hides_it():
    assert accepted("def discover_counts(x: int) = x\ndef f(x: int) = discover_counts(x)")


@pytest.mark.parametrize(("name", "margin"), [(FORMS[0], "± 3"), (FORMS[1], "± 8.5")])
def test_the_commands_know_it(tmp_path, name, margin):
    source, data = tmp_path / "f.fz", tmp_path / "db.csv"
    source.write_text(program(ROWS, f"{name}[1, 1e-6](db, {KEY})"))
    data.write_text("k\n" + "1\n" * 60 + "2\n")
    assert margin in fuzzc("run", source, "--input", f"db={data}").out
    assert "its noisy count is over" in fuzzc("explain", source).out
    assert "100%" in fuzzc("accuracy", source, "--input", f"db={data}", "--seed", 0).out
