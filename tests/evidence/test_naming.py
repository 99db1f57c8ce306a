"""Naming a repeated expression, or writing out a `let`, changes no result."""

import pytest

from fuzzc.pipeline import lowered
from tests.evidence import boundary, cases
from tests.evidence.checks import passes
from tests.evidence.differential import Subject
from tests.evidence.preservation import accepted
from tests.evidence.scripts import scripted
from tests.evidence.seeds import randoms


def result(case):
    with pytest.MonkeyPatch.context() as patch:
        case.arrange(patch)
        return Subject(lowered(accepted(case.text))).generated(case.inputs, scripted)


def test_a_table_that_is_read_inside_itself_means_the_same_with_a_name_and_without():
    outcomes = []
    for repeated, named in map(cases.correlated, randoms(20)):
        outcomes.append(outcome := passes(repeated, ("verifier", "layouts", "agreement")))
        if outcome is not None:
            assert boundary.agree(result(repeated), result(named)), f"{repeated}\n{named.text}"
    assert sum(bool(outcome and outcome[0]) for outcome in outcomes) > 0.75 * len(outcomes)
