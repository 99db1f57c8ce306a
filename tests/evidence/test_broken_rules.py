"""The evidence bites: each typing rule here is broken on purpose, and the named test catches it.

Only the checker and the interpreter run, so the back end's own check for leaks plays no part.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from random import Random
from types import SimpleNamespace

import pytest

from fuzzc.accounting.amounts import ONE, ZERO
from fuzzc.typing.builtins import BUILTINS, composition, groups, joins, noise
from fuzzc.typing.metrics import divergences, rules
from fuzzc.typing.metrics.divergences import CHI2, DP, ZCDP, Divergence
from fuzzc.typing.metrics.usage import UNUSED, Usage
from tests.evidence import cases
from tests.evidence.preservation import (
    Violation,
    in_interpreter,
    noisy_case,
    plain_case,
    table_case,
)
from tests.evidence.small_programs import SMALL


def _trials(family, leaks):
    """Short programs show as much for less."""
    made = (family(Random(seed), 1 + seed % 2, leaks, relations=0) for seed in range(4000))
    return (partial(in_interpreter, case) for case in made if len(case.text) < 900)


def moved_results(leaks=0.0):
    return _trials(plain_case, leaks)


def moved_arguments(leaks=0.0):
    return _trials(noisy_case, leaks)


def moved_by_people():
    made = map(cases.tangled, map(Random, range(1000)))
    return (partial(in_interpreter, case) for case in made if {"people", "group_by"} <= case.words)


def moved_through(word, leaks=0.0):
    made = (table_case(Random(seed), 1, leaks) for seed in range(1000))
    return (partial(in_interpreter, x) for x in made if word in x.words)


def output_law(name):
    return [SMALL[name].used]


def rule(owner, name, wrong):
    return lambda patch: patch.setattr(owner, name, wrong)


def kind_rule(kind, name, wrong):
    return lambda patch: patch.setitem(vars(kind), name, wrong)


def builtin_rule(name, spoil):
    """`spoil` takes the use of a built-in, and gives the one that its rule is to see."""
    right = BUILTINS[name]

    def wrong(use):
        found, spoiled = right.rule(use), right.rule(spoil(use))
        return replace(spoiled, term=found.term)

    return lambda patch: patch.setitem(BUILTINS, name, right._replace(rule=wrong))


def as_if(*statics):
    """Charge for these static arguments, where None leaves one as it was written."""

    def spoil(use):
        pairs = zip(use.statics, statics, strict=True)
        return use._replace(
            statics=tuple(old if new is None else old and new for old, new in pairs)
        )

    return spoil


def _free_right_side(patch):
    """The one thing that a join's rule finds unbounded is its right side."""
    patch.setattr(joins, "rules", SimpleNamespace(**vars(rules) | {"unbounded": lambda _: UNUSED}))


BROKEN = {
    "a tensor takes the larger usage": (rule(rules, "tensor", rules.shared), moved_results),
    "a call does not scale its argument": (
        rule(rules, "application", lambda function, r, argument: function + argument),
        moved_results,
    ),
    "a pattern does not scale its subject": (
        rule(rules, "pattern_scale", lambda *_: ONE),
        moved_results,
    ),
    "a change of norm is free": (rule(rules, "norm_factor", lambda *_: ONE), moved_results),
    "bound ignores k": (builtin_rule("bound", as_if(1)), moved_results),
    "sum ignores its lower bound": (
        builtin_rule("sum", lambda use: use._replace(statics=use.statics[1:] * 2)),
        moved_results,
    ),
    "a person counts in one group": (builtin_rule("group_by", as_if(None, 1)), moved_by_people),
    "a join ignores k": (builtin_rule("join", as_if(None, 1)), partial(moved_through, "join")),
    "a join's right side is free": (_free_right_side, partial(moved_through, "join", leaks=1)),
    "flat_map ignores k": (builtin_rule("flat_map", as_if(1)), partial(moved_through, "flat_map")),
    "bound_by ignores k": (builtin_rule("bound_by", as_if(1)), partial(moved_through, "bound_by")),
    "a bag[k] converts for nothing": (
        rule(rules, "smaller_steps", lambda usage, *_: usage),
        partial(moved_through, "twins"),
    ),
    "0 times infinity is 0": (
        rule(rules, "tested", lambda _: UNUSED),
        partial(moved_results, leaks=1),
    ),
    "return and captures are 1-sensitive": (
        rule(rules, "unbounded", lambda usage: usage),
        partial(moved_arguments, leaks=0.4),
    ),
    "a pure bind takes the larger usage": (
        rule(Divergence, "bind", lambda _, first, rest: first | rest),
        moved_arguments,
    ),
    "a loop costs one step": (
        rule(Divergence, "repeat", lambda _, usage, n: usage),
        moved_arguments,
    ),
    "pure into graded forgets ε": (
        rule(rules, "pure_into_graded", lambda usage: (ZERO, rules.ceil(usage))),
        partial(output_law, "pure into zCDP"),
    ),
    "ceil caps usage at 1": (
        rule(rules, "ceil", lambda usage: Usage({x: min(r, ONE) for x, r in usage.items()})),
        partial(output_law, "a step and a half"),
    ),
    "χ² grades add": (
        kind_rule(CHI2, "compose", DP.compose),
        partial(output_law, "Chi2, two binds"),
    ),
    "zCDP grows linearly in a group": (
        kind_rule(ZCDP, "guarantee", lambda grade, r: {"rho": r * grade[0]}),
        partial(output_law, "zCDP, group of two"),
    ),
    "δ grows linearly in a group": (
        rule(divergences, "group_delta_up", lambda epsilon, delta, k: k * delta),
        partial(output_law, "gaussian, group of two"),
    ),
    "poisson has the paper's grade": (
        rule(noise, "_squared_hellinger_up", lambda _: Fraction(1, 4)),
        partial(output_law, "poisson"),
    ),
    "subsample multiplies ε by q": (
        rule(groups, "subsampled_up", lambda epsilon, delta, q: (q * epsilon, q * delta)),
        partial(output_law, "subsample"),
    ),
    "advanced keeps only its second term": (
        rule(composition, "advanced_up", lambda e, d, n, slack: (n * e * e, n * d + slack)),
        partial(output_law, "advanced"),
    ),
    "approx takes ε to be ρ": (
        rule(composition, "zcdp_epsilon_up", lambda rho, delta: rho),
        partial(output_law, "approx"),
    ),
    "discover's δ is halved": (
        builtin_rule("discover", as_if(None, Fraction(1, 20), None)),
        partial(output_law, "discover a new key"),
    ),
}


def fails(trial):
    try:
        trial()
    except Violation:
        return True
    return False


@pytest.mark.parametrize("name", BROKEN)
def test_is_caught(name):
    spoil, trials = BROKEN[name]
    with pytest.MonkeyPatch.context() as patch:
        spoil(patch)
        witness = next(filter(fails, trials()), None)
    assert witness is not None
    assert not fails(witness)
