from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from fuzzc_runtime.core.budget.amounts import format_amount
from fuzzc_runtime.ledger import Ledger


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("0.1", "1/10"),
        (" 1E-6 ", "1/1000000"),
        ("1/3", "1/3"),
        (".5", "1/2"),
        (2, "2"),
        (0.1, "1/10"),
        (1e-200, "1e-200"),
        (Fraction(2, 7), "2/7"),
        (Decimal("0.3"), "3/10"),
        (np.float64(0.1), "1/10"),
        (np.float32(0.1), "1/10"),
        (np.int8(3), "3"),
    ],
)
def test_a_limit_is_what_its_author_wrote(tmp_path, given, meant):
    limit = Ledger.create(tmp_path / "l", epsilon=given).statement().limit
    assert limit == {"epsilon": Fraction(meant), "delta": 0}


BAD_NUMBERS = ["1e999999999", "1e-999999999", "nan", "inf", float("nan"), float("inf"), "", "one"]
BAD_NUMBERS += ["1/0", "0,5", "-1", -0.5, 0, True, [1], pytest.param("9" * 5000, id="long")]


@pytest.mark.parametrize("name", ["epsilon", "rho"])
@pytest.mark.parametrize("value", BAD_NUMBERS)
def test_a_bad_number_is_named_and_makes_no_file(tmp_path, name, value):
    with pytest.raises(ValueError, match=f"{name} must"):
        Ledger.create(tmp_path / "l", **{name: value})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({}, "either"),
        ({"delta": 0.1}, "either"),
        ({"epsilon": 1, "rho": 1}, "either"),
        ({"rho": 1, "delta": 0}, "either"),
        ({"epsilon": 1, "delta": 1}, "below 1"),
        ({"epsilon": 1, "delta": "-1e-6"}, "negative"),
    ],
)
def test_a_limit_must_be_one_meaningful_measure(tmp_path, limit, message):
    with pytest.raises(ValueError, match=message):
        Ledger.create(tmp_path / "l", **limit)


@pytest.mark.parametrize(
    ("amount", "down", "up"),
    [
        ("0", "0", "0"),
        ("1000", "1000", "1000"),
        ("0.9", "0.9", "0.9"),
        ("1e-12", "1e-12", "1e-12"),
        ("1e400", "1e+400", "1e+400"),
        ("1/3", "1/3", "1/3"),
        ("1.00000000000000000001", "about 1", "about 1.00000000000001"),
    ],
)
def test_an_amount_is_shown_exactly_or_rounded_the_asked_way(amount, down, up):
    assert format_amount(Fraction(amount), round_up=False) == down
    assert format_amount(Fraction(amount), round_up=True) == up
