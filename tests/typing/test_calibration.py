"""Noise parameters and irrational bounds, against mpmath and published values."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzc.accounting.amounts import reported_up, sqrt_up, tidy_up
from fuzzc.typing.metrics.theorems import gaussian_sigma_up
from tests.typing.checking import accepted, entry, primitive

seeded = settings(derandomize=True, deadline=None, database=None)
ratios = st.builds(Fraction, st.integers(0, 10**40), st.integers(1, 10**40))


def real(value):
    return mpmath.mpf(value.numerator) / value.denominator


def true_delta(sigma, epsilon):
    near, far = 1 / (2 * sigma) - epsilon * sigma, -1 / (2 * sigma) - epsilon * sigma
    return mpmath.ncdf(near) - mpmath.exp(epsilon) * mpmath.ncdf(far)


@pytest.mark.parametrize(
    ("statics", "sigma"),
    [
        ("1, 1e-6", 4.22467888933),
        ("0.1, 1e-6", 36.3046904262),
        ("20, 1e-6", 0.309084681219),
        ("log(3), 1e-5", 3.4246623979),
        ("1, 1e-6, 10", 42.2467888933),
    ],
)
def test_known_sigmas(statics, sigma):
    term = primitive(f"def f(n: int) = gaussian[{statics}](n)", "gaussian")
    assert term.statics == (pytest.approx(sigma, rel=1e-10),)


@pytest.mark.parametrize("epsilon", ["1e-30", "1e-9", "0.5", "500", "1e6"])
@pytest.mark.parametrize("delta", ["1e-200", "1e-6", "0.999999"])
def test_sigma_is_private_and_least(epsilon, delta):
    epsilon, delta = Fraction(epsilon), Fraction(delta)
    with mpmath.workdps(300):
        sigma = real(gaussian_sigma_up(epsilon, delta))
        assert true_delta(sigma, real(epsilon)) <= real(delta)
        assert true_delta(sigma * (1 - mpmath.mpf("1e-11")), real(epsilon)) > real(delta)


@pytest.mark.parametrize(
    ("call", "rule", "statics"),
    [
        ("laplace[0.3, 2](n)", "laplace", ["20/3"]),
        ("laplace[0.5, auto](7 * n)", "laplace", ["14"]),
        ("geometric[0.3, 2](n)", "geometric", ["0.15"]),
        ("gaussian_zcdp[0.125, 3](n)", "gaussian_zcdp", ["6"]),
        ("normal_hd[0.1](n)", "normal_hd", ["0.1"]),
        ("select[3, 2]([n])", "select", ["0.75"]),
        ("above_threshold[4, 2]([n], 0)", "above_threshold", ["0.5"]),
        ("randomized_response[0.7](n)", "randomized_response", ["0.7"]),
        (
            "discover[1, 0.3, 3](db, fun r => r.s, fun g => return 1)",
            "discover",
            ["1/3", ".1", "3"],
        ),
    ],
)
def test_what_the_back_end_is_told(call, rule, statics):
    term = primitive(f"def f(n: int, db: users[id] Row) = {call}", rule)
    assert term.statics == tuple(map(Fraction, statics))


@pytest.mark.parametrize("n", [2, 3, 5, 7, 1000])
def test_irrational_noise_is_rounded_toward_more(n):
    head = f"def f(v: vec2[{n}] int, w: vecmax[{n}] int) = "
    (scale,) = primitive(head + "laplace[1, auto](v)", "laplace").statics
    (rate,) = primitive(head + "geometric[1, auto](v)", "geometric").statics
    (sigma,) = primitive(head + "gaussian_zcdp[0.5, auto](w)", "gaussian_zcdp").statics
    for width in (scale, 1 / rate, sigma):
        assert n < width**2 < n * (1 + 1e-14)


@pytest.mark.parametrize("name", ["sqrt", "exp", "log"])
@pytest.mark.parametrize("argument", ["0.3", "2", "700"])
def test_a_static_irrational_is_the_next_float_up(name, argument):
    value = accepted(f"def f = {name}({argument})").definitions[0].derivation.term.value
    with mpmath.workdps(60):
        assert Fraction(float(value)) == value
        assert math.nextafter(value, -math.inf) < getattr(mpmath, name)(argument) < float(value)


def test_group_privacy():
    found = entry("export def f(n: int) = gaussian[0.5, 1e-6](2.5 * n)")["guarantee"]["n"]
    with mpmath.workdps(60):
        delta = (1 + mpmath.exp(0.5) + mpmath.e) / 10**6
        assert delta <= found["delta"] < delta * (1 + 1e-15)
    assert found["epsilon"] == 1.5
    zcdp = entry("export def f(n: int) = gaussian_zcdp[0.1](3 * n)")
    assert zcdp["guarantee"] == {"n": {"rho": 0.9}}


@seeded
@given(ratios)
def test_roots_round_up_and_are_exact_where_they_can_be(value):
    assert value <= sqrt_up(value) ** 2 <= value * (1 + Fraction(1, 10**40))
    assert sqrt_up(value**2) == value


@seeded
@given(ratios)
def test_a_reported_number_never_reads_as_less(value):
    shown = reported_up(value)
    assert Fraction(repr(shown)) >= value or Fraction(shown) == value
    assert shown == pytest.approx(value, rel=1e-15)


def test_long_numbers_are_shortened_upward():
    long = Fraction(2**9000 + 1, 3**6000)
    assert long < tidy_up(long) < long * (1 + Fraction(1, 10**40))
    assert tidy_up(long).denominator < long.denominator
    assert tidy_up(Fraction(1, 3**9000)) > Fraction(1, 3**9000)
