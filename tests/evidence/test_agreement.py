"""Whatever the checker accepts passes the verifier, builds, and computes what its type says.

Each program is compiled once, for all the checks in `checks.py`.
"""

from random import Random

import pytest

from fuzzc.lowering.primitives import LOWERINGS
from tests.evidence import cases
from tests.evidence.checks import passes
from tests.evidence.seeds import randoms


@pytest.mark.parametrize(
    ("family", "count"), [(cases.general, 40), (cases.tangled, 30), (cases.related, 40)]
)
def test_generated_programs_pass_every_check(family, count):
    outcomes = [passes(family(random)) for random in randoms(count)]
    settled, used = zip(*filter(None, outcomes), strict=True)
    assert len(settled) > 0.75 * len(outcomes)
    # A result that hangs on a choice of rows or on a rounding is not compared.
    assert sum(settled) > 0.7 * len(settled)
    # Unless some bounds are reached, one that is a little too small would go unseen.
    assert sum(share > 0.999 for share in used) >= 3


def test_a_failure_is_shown_on_a_small_program_and_few_rows(monkeypatch):
    monkeypatch.setitem(LOWERINGS, "filter", lambda call: call.arguments[0])
    body = """
        bind t <- laplace[1](x + 2 * n);
        for j in 3 do geometric[1, auto](count(bound[8](people)) + sum[-9, 9](map(
          filter(db, fun r => r.a < t - 99), fun r => max(r.c, j) + 1)))"""
    case = cases.written(Random(0), body, "layouts checked", "one row in a block")
    with pytest.raises(AssertionError, match="the module gives") as failure:
        passes(case)
    *_, head, small, inputs = str(failure.value).splitlines()
    assert "filter(" in small and len(small) < 70
    assert "people" not in head and inputs.count("{") == 2
