"""How many cases to run. `FUZZC_LONG=1` asks for many more, from fresh seeds."""

import os

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

LONG = os.environ.get("FUZZC_LONG") == "1"


def generated(examples, **others):
    """Run a test with a `random` that Hypothesis seeds.

    Left to make each choice itself, Hypothesis writes programs a third as long, and repeats half.
    """
    limits = settings(
        max_examples=examples * (12 if LONG else 1),
        derandomize=not LONG,
        database=None,
        deadline=None,
        print_blob=LONG,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: limits(given(random=st.randoms(use_true_random=True), **others)(test))
