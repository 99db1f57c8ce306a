"""The ε of a cost: against dp_accounting, against exact sums, and at the edges of its range."""

import math
import subprocess
import sys
import threading
from collections import Counter
from fractions import Fraction
from functools import cache, reduce
from operator import add

import flint
import mpmath
import pytest
from dp_accounting.pld import common
from dp_accounting.pld import privacy_loss_distribution as pld

from fuzzc.accounting import composing, curves, grids
from fuzzc.accounting.certified import ball, precision
from fuzzc.accounting.costs import Gauss, Pure, Range, all_of
from fuzzc.accounting.powers import product_of_powers
from fuzzc.typing.accounting import bounds
from fuzzc_runtime.core.noise.balls import decide
from tests.accounting.accounts import DESCENT, account, in_turn
from tests.evidence.seeds import LONG, seeded


def _between(random, low, high):
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def _step(random):
    """A step's text, and a function from dp_accounting's options to its distribution."""
    q = random.choice([1, _between(random, 0.002 if LONG else 0.02, 0.5)])
    match random.choice(["gaussian", "gaussian", "laplace", "pure"]):
        case "gaussian":
            scale, make = _between(random, 0.7 if LONG else 2, 12), pld.from_gaussian_mechanism
            text = f"approx[0.1](gaussian_zcdp[1 / (2 * {scale} * {scale})](count(s)))"
        case "laplace":
            scale, make = _between(random, 1, 30), pld.from_laplace_mechanism
            text = f"laplace[1 / {scale}](count(s))"
        case _:
            e, d = _between(random, 0.03, 1), random.choice([0, 1e-12])
            promised = common.DifferentialPrivacyParameters(e, d)
            text = f"fst(((geometric[{e}](count(x)) : DP[{e}, {d}] int), 0))"
            return text, lambda **options: _worst(promised, **options)
    return f"subsample[{q}](x, fun s => {text})", lambda **options: make(
        scale, sampling_prob=q, use_connect_dots=options["pessimistic_estimate"], **options
    )


def _worst(promised, pessimistic_estimate, value_discretization_interval):
    """dp_accounting has no optimistic form of this, so its two losses are rounded down here."""
    e, d, interval = promised.epsilon, promised.delta, value_discretization_interval
    if pessimistic_estimate:
        return pld.from_privacy_parameters(promised, interval)
    masses = {math.floor(x / interval): (1 - d) / (1 + math.exp(-x)) for x in (e, -e)}
    return pld.PrivacyLossDistribution.create_from_rounded_probability(masses, d, interval, False)


@pytest.mark.parametrize("number", range(60 if LONG else 5))
def test_generated_compositions_are_as_tight_as_dp_accounting(number):
    random = seeded("composition", number)
    delta = random.choice([1e-3, 1e-5, 1e-7])
    most = 2000 if LONG else 60
    runs = [(*_step(random), int(_between(random, 1, most))) for _ in range(random.randint(1, 3))]
    body = in_turn(*(f"(for i in {n} do {text})" for text, _, n in runs))

    def theirs(pessimistic):
        interval = 1e-4 if LONG else 2e-3  # its default is the first, which takes seconds
        options = {"pessimistic_estimate": pessimistic, "value_discretization_interval": interval}
        parts = [make(**options).self_compose(n) for _, make, n in runs]
        return reduce(lambda a, b: a.compose(b), parts).get_epsilon_for_delta(delta)

    assert theirs(False) <= account(body, delta=delta).epsilon <= 1.005 * theirs(True), body


def test_the_two_sides_of_samples_are_composed_apart():
    """The worse side at every step is sound, and needed for a pair of tables, but costs more."""
    one, pair = (
        account(f"descent[0.05, 2, 200]({table})", parameter, "1e-6", DESCENT).epsilon
        for table, parameter in [("x", "x: bag int"), ("fst(x)", "x: bag int & bag int")]
    )
    assert 1.7869 < one < 1.7950 < 1.02 * one < pair


@cache
def _exact_delta(steps, epsilon):
    """Of randomized responses: `steps` holds each ε, and how many there are at it."""
    outcomes = [(1, 1)]
    for e, n in steps:
        p = 1 / (1 + mpmath.exp(-e))
        chances = [math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]
        pairs = list(zip(chances, reversed(chances), strict=True))
        outcomes = [(a * c, b * d) for a, b in outcomes for c, d in pairs]
    factor = mpmath.exp(epsilon)
    return sum(max(p - factor * q, 0) for p, q in outcomes)


@pytest.mark.parametrize("work", [2**23, 2**15])
def test_less_work_is_looser_and_never_wrong(work, monkeypatch):
    done, product = [], grids.product

    def counted(a, b, resolution):
        done.append((len(a.masses) + len(b.masses)) // 2)
        return product(a, b, resolution)

    monkeypatch.setattr(grids, "product", counted)
    steps, delta = ((0.1, 70), (0.37, 4)), Fraction(1, 10**24)
    cost = all_of((Pure(Fraction(e)), n) for e, n in steps)
    resolution = composing.planned(cost, delta, work)
    curve = composing.curve_of(cost, resolution)
    assert 0 < sum(done) <= work
    with resolution.precision(), mpmath.workprec(200):
        for epsilon in (-1, 0, 3, 8, 8.47):
            true, proved = _exact_delta(steps, epsilon), mpmath.mpf(curve(ball(epsilon)))
            assert true <= proved
            assert work < 2**23 or proved < max(_exact_delta(steps, epsilon - 0.02), delta)


def test_with_no_work_to_spare_the_other_bounds_remain(monkeypatch):
    monkeypatch.setattr(bounds, "MOST_WORK", 100)
    found = account("for i in 100 do laplace[0.1](count(x))", delta="1e-6")
    assert (found.bounds["losses"], found.method) == (math.inf, "zcdp")
    assert found.epsilon == Fraction("5.2216")


def test_three_groups_of_two_can_cost_more_than_two_groups_of_three():
    assert _exact_delta(((1, 3),), 0) > _exact_delta(((1.5, 2),), 0) + 0.008


EDGES = {
    ("laplace[1e-90](count(x))", "1e-200"): (1e-90, 1e-90),
    ("laplace[1e90](count(x))", "1e-6"): (1e90, 1e90),
    ("gaussian_zcdp[1e-150](count(x))", "1e-6"): (0, 0),
    ("gaussian_zcdp[1e150](count(x))", "1e-6"): (1e150, 1.001e150),
    ("gaussian_zcdp[0.5](count(x))", "1e-1000"): (68, 69),
    ("gaussian_zcdp[0.5](count(x))", "0.999"): (0, 0),
    ("gaussian[1, 1e-6](count(x))", "1e-6"): (1, 1),
    ("descent[1e-300, 1, 1000](x)", "1e-6"): (0, 0),
    ("descent[1 - 1e-300, 10, 100](x)", "1e-6"): (4.886, 4.892),
    ("loop[1e12](0.0, fun s => laplace[1e-6](count(x)))", "1e-6"): (4.886, 4.91),
}


@pytest.mark.parametrize(("body", "delta"), EDGES)
def test_extreme_parameters(body, delta):
    low, high = EDGES[body, delta]
    assert low <= float(account(body, delta=delta, before=DESCENT).epsilon) <= high


def test_a_ball_that_is_not_finite_is_no_bound():
    with precision(64):
        assert curves.largest(lambda loss: [ball(0), loss.log()])(ball(-1)) == 1
        assert curves.single(Gauss(Fraction(1)))(ball(0).log()) == 1


def test_a_square_near_0_is_finite():
    with precision(64):
        third = Fraction(1, 3)
        assert 0 <= curves.single(Range(third))(ball(third).mid()) < 1e-30


def test_a_product_of_powers():
    random = seeded("powers")
    for size in (1, 2, 3, 40):
        factors = [(Counter([i]), int(_between(random, 1, 1e9))) for i in range(size)]
        assert product_of_powers(factors, add) == {i: n for i, (_, n) in enumerate(factors)}


def test_samplers_on_another_thread_change_no_digit():
    def epsilon():
        return account("for i in 30 do laplace[0.1](count(x))", delta="1e-40").bounds["losses"]

    def disturb():
        while not done.wait(0.001):
            seen.add(decide(lambda _: flint.ctx.prec))

    usual, alone, done, seen = flint.ctx.prec, epsilon(), threading.Event(), set()
    other = threading.Thread(target=disturb)
    other.start()
    try:
        assert epsilon() == alone
    finally:
        done.set()
        other.join()
    assert seen <= {128} and flint.ctx.prec == usual


def test_a_program_without_account_loads_neither_it_nor_flint(tmp_path):
    (tmp_path / "p.fz").write_text("export def f(x: real) = laplace[1](x)")
    script = "import sys, fuzzc.cli; fuzzc.cli.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "check", tmp_path / "p.fz"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "fuzzc.typing.builtins.account" in loaded
    assert not {"flint", "fuzzc.typing.accounting"} & set(loaded)
