"""`gather` is NumPy's indexing, whichever way it takes, and reads a zero where it misses."""

import itertools

import numpy as np
import pytest

from fuzzc_runtime import generated
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.axes import Along, gather, take
from fuzzc_runtime.core.exact.rationals import Exact


def test_gather_with_two_axes_kept_in_any_places():
    rng = np.random.default_rng(0)
    for shape in [(2, 3, 4), (1, 3, 4), (2, 1, 1)]:
        x = rng.random(shape)
        for first, last in itertools.permutations(range(-4, 0), 2):
            kept = {first: shape[0], last: shape[2]}
            for varies in itertools.product([False, True], repeat=4):
                sizes = [kept.get(at - 4, 5) if some else 1 for at, some in enumerate(varies)]
                index = rng.integers(0, shape[1], sizes)
                a, b = (np.arange(kept[at]).reshape(-1, *[1] * (-at - 1)) for at in (first, last))
                found = gather(x, Along(first), index, Along(last))
                np.testing.assert_array_equal(found, x[a, index, b], strict=True)


@pytest.mark.parametrize("repeats", [1, 50])
@pytest.mark.parametrize("read", [take, gather])
def test_a_position_past_the_end_reads_a_zero_and_not_a_neighbour(read, repeats):
    positions = np.array([1, 2, 0, 9] * repeats)
    assert read(np.array([5.0, 7.0]), positions).tolist() == [7, 0, 5, 0] * repeats
    assert read(np.array([True, True]), positions).tolist() == [True, False] * 2 * repeats
    assert read(Exact.of(np.array([5, 7])), positions).to_int().tolist() == [7, 0, 5, 0] * repeats
    assert read(Text.of(["a", "b"]), positions).strings().tolist() == ["b", "", "a", ""] * repeats


def test_the_right_side_of_an_unmatched_row_holds_nobodys_value():
    index = generated.KeyIndex(2, True, np.array([1, 2]))
    made = generated.pairs(2, True, index, np.array([2, 3]), unmatched=True)
    assert take(np.array([11, 22]), made.right).tolist() == [22, 0]


@pytest.mark.parametrize("dtype", [np.float64, np.int64, bool])
def test_a_choice_without_branches_copies_every_bit(dtype):
    rng = np.random.default_rng(0)
    bits = rng.integers(-(2**63), 2**63, (2, 1 << 15))
    bits[:, :99] = np.array([np.nan, -0.0, np.inf] * 33).view(np.int64)
    a, b = bits > 0 if dtype is bool else bits.view(dtype)
    condition = rng.random(len(a)) < 0.5
    lanes = np.stack([condition, ~condition])
    for case in (
        (condition, a, b),
        (lanes, a, b[:2, None]),
        (condition, a[0].item(), np.stack([a, b])),
        (condition, 1, 2.5),
    ):
        ours, numpys = generated.where(*case), np.where(*case)
        assert (ours.dtype, ours.shape, ours.tobytes()) == (
            numpys.dtype,
            numpys.shape,
            numpys.tobytes(),
        )
