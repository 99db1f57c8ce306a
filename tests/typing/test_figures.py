"""Numbers as people read them."""

from fractions import Fraction

import pytest

from fuzzc.accounting.amounts import INFINITY
from fuzzc.figures import show_scale, show_up


@pytest.mark.parametrize(
    ("amount", "scale", "bound"),
    [
        (Fraction(10, 3), "3.333", "3.334"),
        (Fraction(20, 3), "6.667", "6.667"),
        (Fraction(3, 10), "0.3", "0.3"),
        (Fraction(100_000, 3), "33333", "33334"),
        (Fraction(1, 3_000_000), "3.333e-07", "3.334e-07"),
        (Fraction(10**20, 3), "3.333e+19", "3.334e+19"),
        (1 + Fraction(1, 10**30), "1", "1.001"),
        (Fraction(0), "0", "0"),
        (INFINITY, "inf", "inf"),
    ],
)
def test_a_scale_is_rounded_to_the_nearest_and_a_bound_up(amount, scale, bound):
    assert (show_scale(amount), show_up(amount)) == (scale, bound)
