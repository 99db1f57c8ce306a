"""On neighbouring inputs, results and mechanisms' arguments move no further than the type says."""

from random import Random

import pytest
from hypothesis import strategies as st

from tests.evidence import preservation
from tests.evidence.seeds import generated

TRIALS = pytest.mark.parametrize(
    "trial",
    [
        preservation.results_in_interpreter,
        preservation.results_in_module,
        preservation.arguments_in_interpreter,
        preservation.arguments_in_module,
    ],
)


@TRIALS
@generated(40, depth=st.sampled_from([1, 2, 2, 3]), leaks=st.sampled_from([0.0, 0.0, 0.2, 1.0]))
def test_no_bound_is_passed(trial, random, depth, leaks):
    used = trial(random, depth, leaks)
    assert used is None or used <= 1 + 1e-9


@TRIALS
def test_some_bounds_are_reached(trial):
    """Otherwise a bound that is a little too small would go unseen."""
    reached = (seed for seed in range(60) if (trial(Random(seed), 1) or 0) > 0.999)
    assert len(list(zip(range(3), reached, strict=False))) == 3


def test_many_leaky_programs_are_refused():
    outcomes = [preservation.arguments_in_interpreter(Random(seed), 1, 0.4) for seed in range(30)]
    assert 8 <= outcomes.count(None) < 30
