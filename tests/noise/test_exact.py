"""`Exact` against `Fraction` arithmetic."""

import math
import operator
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzc_runtime.core.exact.rationals import Exact
from tests.evidence.seeds import sized

LARGEST = sys.float_info.max
EDGES = [0.0, -0.0, 5e-324, -1.5e-323, 2.0**-1022, 0.1, 1e17, 2.0**53, 2.0**63, LARGEST, -LARGEST]

floats = st.one_of(
    st.sampled_from(EDGES),
    st.integers(-100, 100).map(float),
    st.floats(allow_nan=False, allow_infinity=False),
)
units = st.sampled_from(
    [Fraction(n) for n in (1, 1, 3, 2**40, 10**100, 2**1100, 2**53 - 1)]
    + [Fraction(1, n) for n in (3, 10, 2**32, 10**100, 2**1100)]
    + [Fraction(7, 10), Fraction(3, 2**1023)]
)
checked = settings(derandomize=True, deadline=None, database=None, max_examples=sized(60, 600))


@st.composite
def exacts(draw, shapes=((), (3,), (2, 1), (2, 3), (0, 1, 1))):
    shape = draw(st.sampled_from(shapes))
    if draw(st.integers(0, 2)) == 0:  # Counts, whose sums go unchecked while they are small.
        counts = st.sampled_from([0, 1, -3, 2**51 + 1, 2**52 + 1, 2**53 - 1, -(2**53), 2**53 + 1])
        values = draw(st.lists(counts, min_size=math.prod(shape), max_size=math.prod(shape)))
        return Exact.of(np.array(values, np.int64).reshape(shape)) * draw(units)
    entries, dtype = draw(
        st.sampled_from([(floats, float), (floats, float), (st.integers(), object)])
    )
    values = draw(st.lists(entries, min_size=math.prod(shape), max_size=math.prod(shape)))
    return Exact(np.array(values, dtype).reshape(shape), draw(units))


def assert_equals(exact, expected):
    expected = np.asarray(expected, object)
    assert exact.unit > 0 and isinstance(exact.unit, Fraction)
    if exact.in_floats:
        assert exact.values.dtype == np.float64 and np.isfinite(exact.values).all()
    else:
        assert exact.values.dtype == object
        assert all(type(value) is int for value in exact.values.flat)
    if exact.top < math.inf:
        assert all(x == int(x) and abs(x) <= exact.top for x in exact.values.flat)
    assert exact.shape == expected.shape
    assert exact.fractions().tolist() == expected.tolist()


@pytest.fixture(autouse=True, scope="module")
def floating_point_errors_raise():
    with np.errstate(all="raise"):
        yield


@checked
@given(exacts(), exacts())
def test_binary_operations(a, b):
    x, y = a.fractions(), b.fractions()
    assert_equals(a + b, x + y)
    assert_equals(a - b, x - y)
    assert_equals(a.minimum(b), np.minimum(x, y))
    assert_equals(a.maximum(b), np.maximum(x, y))
    assert_equals(Exact.where([True, False, True], a, b), np.where([True, False, True], x, y))
    assert_equals(Exact.stack([a, b], -1), np.stack(np.broadcast_arrays(x, y), -1))


@checked
@given(exacts(), st.one_of(st.integers(), st.fractions()))
def test_operations_with_a_static_number(a, c):
    x = a.fractions()
    assert_equals(-a, -x)
    assert_equals(abs(a), abs(x))
    assert_equals(a * c, x * c)
    assert_equals(c * a, x * c)
    assert_equals(c - a, c - x)
    assert_equals(a.clip(c, c + 1), np.vectorize(lambda v: min(max(v, c), c + 1), "O")(x))
    assert_equals(a.clip(None, None), x)
    if c:
        assert_equals(a / c, x / c)


@checked
@given(exacts(shapes=((3,), (2, 3), (0,), (2, 0))), st.sampled_from([0, -1]))
def test_sums(a, axis):
    assert_equals(a.total(axis), a.fractions().sum(axis))
    assert_equals(a.cumsum(axis), a.fractions().cumsum(axis))


@checked
@given(exacts())
def test_to_float_rounds_correctly(a):
    expected = [float(min(max(x, -LARGEST), LARGEST)) + 0.0 for x in a.fractions().flat]
    assert a.to_float().shape == a.shape
    assert a.to_float().tobytes() == np.array(expected).tobytes()


@checked
@given(st.integers(-(2**65), 2**65), units)
def test_to_int_saturates(n, unit):
    for whole in (Exact.of(n), Exact.of(n / unit) * unit, Exact.of(np.array([n], object))[0]):
        assert whole.to_int().dtype == np.int64
        assert whole.to_int() == min(max(n, -(2**63)), 2**63 - 1)


@pytest.mark.parametrize("s", EDGES + [12345.678])
def test_a_large_term_cancels(s):
    assert ((Exact.of(s) + 1e17) - 1e17).to_float() == s
    assert ((Exact.of(s) + LARGEST + LARGEST) - LARGEST - LARGEST).to_float() == s


@pytest.mark.parametrize(
    ("given_", "expected"),
    [
        (True, 1),
        (np.True_, 1),
        (math.nan, 0),
        (-math.inf, -LARGEST),
        (np.float32("inf"), LARGEST),
        (np.float32(0.5), 0.5),
        (10**400, 10**400),
        (Fraction(-1, 3), Fraction(-1, 3)),
        (np.int64(2**53 + 1), 2**53 + 1),
        (np.array([-(2**63), 1]), [-(2**63), 1]),
        (np.array([2**64 - 1], np.uint64), [2**64 - 1]),
        (np.array([np.int64(3), 2**70], object), [3, 2**70]),
        (np.array([math.nan, math.inf, 0.1]), [0, LARGEST, 0.1]),
        (np.zeros((0, 2), np.int8), np.zeros((0, 2))),
    ],
)
def test_of(given_, expected):
    assert_equals(Exact.of(given_), expected)


@pytest.mark.parametrize("operation", [operator.add, operator.sub])
def test_an_array_on_the_left_defers(operation):
    result = operation(np.array([1e17, 1.0]), Exact.of(1))
    assert_equals(result, [operation(10**17, 1), operation(1, 1)])


def test_everyday_arithmetic_stays_in_floats():
    counts = Exact.of(np.arange(1000))
    sums = Exact(np.arange(1000) * 12345.0, Fraction(1, 2**20))
    assert (counts * Fraction(1, 10) - sums + 3).clip(0, 50).cumsum(0).in_floats


def test_indexing_and_rearranging():
    a = Exact(np.array([[1, 2], [3, 2**80]], object), Fraction(1, 3))
    assert_equals(a[1, 1], Fraction(2**80, 3))
    assert_equals(a[None, :, 0], a.fractions()[None, :, 0])
    assert_equals(a.rearranged(np.transpose), a.fractions().T)
