"""On neighbouring inputs, results and mechanisms' arguments move no further than the type says.

Only the checker and the interpreter run here. `test_agreement.py` asks the same of generated code.
"""

from random import Random

import pytest

from tests.evidence.preservation import accepted, in_interpreter, noisy_case, plain_case, table_case
from tests.evidence.seeds import randoms
from tests.evidence.shrinking import holds


@pytest.mark.parametrize("family", [plain_case, noisy_case, table_case])
def test_no_bound_is_passed_and_some_are_reached(family):
    """Unless some are reached, a bound that is a little too small would go unseen."""
    used = []
    for random in randoms(30):
        depth, leaks = random.choice([1, 1, 2, 2, 3]), random.choice([0.0, 0.0, 0.0, 0.2, 1.0])
        used.append(holds(in_interpreter, family(random, depth, leaks)) or 0)
    assert sum(share > 0.999 for share in used) >= 3


def test_many_leaky_programs_are_refused():
    outcomes = [accepted(noisy_case(Random(seed), 1, 0.4).text) for seed in range(30)]
    assert 5 <= outcomes.count(None) < 30
