"""Whichever rule of the checker is broken, the build refuses a program that it gets wrong."""

import pytest

from fuzzc.typing.exports import summary
from fuzzc.typing.metrics.divergences import DP, ZCDP
from tests.accounting import test_output_laws as accounting
from tests.accounting.accounts import in_turn, program
from tests.evidence import test_broken_rules as typing
from tests.evidence.preservation import Violation
from tests.evidence.witnesses import Neighbours
from tests.support import compiled
from tests.verify.planted import (
    assert_false_and_refused,
    assert_refused,
    number,
    person,
    small,
    witness,
)

_KEYED = "bag {k: int}", (), ({"k": 0},)

TYPING = {
    "a tensor takes the larger usage": number("let (a, b) = (x, x) in geometric[1](a + b)"),
    "a call does not scale its argument": number("(fun (n: int) => geometric[1](2 * n))(x)"),
    "a pattern does not scale its subject": number("let (a, b) = (x, 0) in geometric[1](2 * a)"),
    "a change of norm is free": small("vector"),
    "bound ignores k": small("bound"),
    "sum ignores its lower bound": small("sum"),
    "a person counts in one group": small("a person in two keys"),
    "a join ignores k": witness(
        'geometric[1](count(join["k", 2](x, entries([{k = 0, v = 0}, {k = 0, v = 1}]))))', *_KEYED
    ),
    "a join's right side is free": witness(
        'geometric[1](count(join["k", 1](entries([{k = 0}]), x)))', *_KEYED
    ),
    "flat_map ignores k": witness("geometric[1](count(flat_map[2](x, fun r => entries([r, r]))))"),
    "bound_by ignores k": person("geometric[1](count(bound_by[2](x, fun r => r.k)))", (0, 1)),
    "a bag[k] converts for nothing": witness("geometric[1](count(x))", "bag[2] int", (), (0, 0)),
    "0 times infinity is 0": witness("if count(x) > 0 then return 1 else return 0"),
    "return and captures are 1-sensitive": witness("return count(x)"),
    "a pure bind takes the larger usage": small("two binds"),
    "a loop costs one step": small("loop"),
    "pure into graded forgets ε": small("pure into zCDP"),
    "ceil caps usage at 1": small("a step and a half"),
    "χ² grades add": small("Chi2, two binds"),
    "zCDP grows linearly in a group": small("zCDP, group of two"),
    "δ grows linearly in a group": small("gaussian, group of two"),
    "poisson has the paper's grade": small("poisson"),
    "subsample multiplies ε by q": small("subsample"),
    "advanced keeps only its second term": small("advanced"),
    "approx takes ε to be ρ": small("approx"),
    "discover's δ is halved": small("discover a new key"),
}


@pytest.mark.parametrize("name", typing.BROKEN)
def test_a_broken_typing_rule(name):
    """A module that leaks outright may not even be written, so the interpreter gives the laws."""
    plant, each = typing.BROKEN[name][0], TYPING[name]
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Violation):
        plant(patch)
        each.judge_in_interpreter()
    assert_refused(each.text, plant)


_NEW_KEY = "discover[1, 0.1](x, fun r => r, fun g => return ())"
SUMS = {
    "ε": (
        DP,
        lambda a, b: (max(a[0], b[0]), a[1] + b[1]),
        number(in_turn(*["(randomized_response[1](x) : DP[1, 0] bool)"] * 2)),
    ),
    "δ": (DP, lambda a, b: (a[0] + b[0], max(a[1], b[1])), witness(in_turn(_NEW_KEY, _NEW_KEY))),
    "ρ": (ZCDP, max, small("zCDP, two binds")),
}


@pytest.mark.parametrize("name", SUMS)
def test_a_wrong_sum(name):
    kind, wrong, witness = SUMS[name]
    assert_false_and_refused(witness, typing.kind_rule(kind, "compose", wrong))


def test_the_report_states_the_guarantee_that_was_verified(monkeypatch):
    monkeypatch.setattr(summary, "json_bounds", lambda bounds: dict.fromkeys(bounds, 0))
    report = compiled(number("laplace[0.5](x)").text).to_json()
    assert report["definitions"]["main"]["guarantee"] == {"x": {"epsilon": 0.5, "delta": 0}}


SHARED = {
    "the first branch is taken",
    "two draws have a sample each",
    "only the side with the person counts",
    "a coarser grid rounds down",
    "masses are a little short",
}
"""These faults lie in `fuzzc/accounting`, which the verifier trusts and would get wrong too. So
they are planted only while the checker runs."""

DELTAS = {
    "a ZCDP is normal noise": 0.5,
    "only the side with the person counts": 0.5,
    "all tables move one way": 0.2,
}
"""Where the fault does not show at δ = 0.001, one at which it does."""


def accounted(name, delta):
    pair = accounting.PAIRS[accounting.BROKEN[name][1]]
    return Neighbours(program(pair.body, f"x: {pair.parameter}", delta), pair.before, pair.after)


@pytest.mark.parametrize("name", accounting.BROKEN)
def test_a_broken_accounting_rule(name):
    witness = accounted(name, DELTAS.get(name, 0.001))
    assert_false_and_refused(witness, accounting.BROKEN[name][0], checker_only=name in SHARED)
