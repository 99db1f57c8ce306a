import decimal
import random
from fractions import Fraction
from itertools import permutations

import mpmath
import numpy as np
import pytest

from fuzzc_runtime import BudgetError
from fuzzc_runtime.core.budget.accounting import price
from tests.ledger.costs import cost

DP = ("epsilon", "delta")
ZCDP = ("rho",)


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ([cost(1000, epsilon="0.1", delta="1e-9")], (100, "1e-6")),
        ([cost(np.int64(10**12), epsilon=10**12)], (10**24, 0)),
        ([cost(3, sd="0.01")], (0, "0.03")),
        ([cost(2, epsilon="1/3"), cost(5, epsilon="0.1")], ("7/6", 0)),
        ([cost(epsilon=500), cost(epsilon=1, delta="1e-6")], (501, "1e-6")),
        ([cost(sd="0.1"), cost(sd="0.2")], (0, "0.3")),
    ],
)
def test_exact_prices_in_epsilon_and_delta(costs, expected):
    assert price(costs, DP) == dict(zip(DP, map(Fraction, expected), strict=True))


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        ([cost(10**12, rho="1e-12")], 1),
        ([cost(10, epsilon="0.1")], "0.05"),
        ([cost(epsilon="1/3"), cost(epsilon="2/3")], "1/2"),
        ([cost(rho="1/7")] * 3, "9/7"),
        ([cost(10, rho=1), cost(1, rho=4)], 9 + 9 * 1),  # One entry has both, and nine the first.
    ],
)
def test_exact_prices_in_rho(costs, expected):
    assert price(costs, ZCDP) == {"rho": Fraction(expected)}


@pytest.mark.parametrize("measure", [DP, ZCDP])
@pytest.mark.parametrize("costs", [[], [cost(0, epsilon=1)], [cost(kl=0)], [cost(sensitivity=0)]])
def test_what_reveals_nothing_is_free(costs, measure):
    assert price(costs, measure) == dict.fromkeys(measure, 0)


@pytest.mark.parametrize(
    ("guarantee", "measure", "remedy"),
    [
        ({"rho": 1}, DP, r"approx\[d\].*--rho"),
        ({"epsilon": 1, "delta": "1e-200"}, ZCDP, "gaussian_zcdp"),
        ({"sd": "0.1"}, ZCDP, "--delta"),
        *[
            ({name: "0.1"}, measure, "laplace")
            for name in ("kl", "chi2", "hellinger", "sensitivity")
            for measure in (DP, ZCDP)
        ],
    ],
)
def test_an_unsound_conversion_is_refused_with_a_remedy(guarantee, measure, remedy):
    with pytest.raises(BudgetError, match=f"`db`.*cannot charge soundly.*{remedy}"):
        price([cost(epsilon=1), cost(**guarantee)], measure)


@pytest.mark.parametrize("bad", [cost(-1, epsilon=1), cost(epsilon=-1), cost()])
def test_no_cost_is_a_refund(bad):
    with pytest.raises(ValueError, match="`db`"):
        price([bad], DP)


def real(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


def chained_delta(costs):
    total = before = 0
    for each in costs:
        total += each.releases * real(each.guarantee["delta"]) * mpmath.exp(before)
        before += real(each.guarantee["epsilon"])
    return total


@pytest.mark.parametrize("seed", range(20))
def test_joint_prices_are_just_above_the_best_chain(seed):
    rng = random.Random(seed)
    amounts = [Fraction(rng.randint(1, 300), 97) for _ in range(3)]
    leaky = [cost(rng.randint(1, 9), epsilon=e, delta=f"1e-{rng.randint(5, 9)}") for e in amounts]
    with mpmath.workdps(80):
        delta = min(map(chained_delta, permutations(leaky)))
        assert 0 < real(price(leaky, DP)["delta"]) / delta - 1 < 1e-25
        rho = 7 * sum(mpmath.sqrt(real(rho)) for rho in amounts) ** 2
        assert 0 < real(price([cost(7, rho=rho) for rho in amounts], ZCDP)["rho"]) / rho - 1 < 1e-25


def test_adding_deltas_would_undercharge_a_person_in_two_tables():
    """A coin that shows heads with chance 0, 0.1 and 0.3 as the person joins 0, 1 and 2 tables."""
    each = cost(epsilon="0.6931471805599454", delta="0.1")  # Just over ln 2.
    assert Fraction("0.3") <= price([each, each], DP)["delta"] < Fraction("0.3000001")


def test_a_vast_epsilon_gives_a_vacuous_delta_without_being_exponentiated():
    assert price([cost(epsilon="1e300", delta="1e-200")] * 2, DP)["delta"] >= 1


def test_the_callers_decimal_settings_change_nothing():
    costs = [cost(epsilon="1/3", delta="1e-6")] * 2
    expected = price(costs, DP)
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN, traps=[decimal.Inexact]):
        assert price(costs, DP) == expected
