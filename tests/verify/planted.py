"""Planting a fault, and building a program whose guarantee it makes false."""

import pytest

from fuzzc import CompileError
from fuzzc.accounting import composing
from fuzzc.pipeline import lowered
from tests.evidence.checks import skip_the_verifier
from tests.evidence.faults import Fault
from tests.evidence.preservation import Violation, accepted, checked
from tests.evidence.small_programs import SMALL
from tests.evidence.witnesses import Neighbours

PEOPLE = "users[id] {id: int, k: int}"


def edited(*edits):
    """Each edit is a function, some of its text, and what replaces that."""
    return Fault("verifier", *edits).plant


def witness(body, parameter="bag int", before=(), after=(0,)):
    return Neighbours(f"export def main(x: {parameter}) = {body}", before, after)


def number(body):
    return witness(body, "int", 0, 1)


def person(body, keys, others=()):
    """One more person, whose rows have these keys."""
    before = [{"id": 1, "k": key} for key in others]
    return witness(body, PEOPLE, before, before + [{"id": 0, "k": key} for key in keys])


def small(name):
    return Neighbours(SMALL[name].text, SMALL[name].before, SMALL[name].after)


def built(text, plant, checker_only=False):
    """The accountant remembers its results, which must not pass between right and wrong code."""
    composing.test_of.cache_clear()
    try:
        with pytest.MonkeyPatch.context() as patch:
            plant(patch)
            program = checked(text)
            if checker_only:
                patch.undo()
                composing.test_of.cache_clear()
            return lowered(program)
    finally:
        composing.test_of.cache_clear()


def assert_refused(text, plant, checker_only=False):
    """It is the verifier that refuses, and only because of the fault."""
    if right := accepted(text):
        assert not lowered(right).verified[-1].assumed
    with pytest.raises(CompileError) as refusal:
        built(text, plant, checker_only)
    assert refusal.value.diagnostic.code in ("unverified", "private-value-escapes")
    assert refusal.value.__cause__ is not None


def assert_false_and_refused(program, plant, checker_only=False):
    """Without the verifier the fault builds a module whose exact laws break its guarantee."""
    with pytest.MonkeyPatch.context() as patch:
        skip_the_verifier(patch)
        unverified = built(program.text, plant, checker_only)
    with pytest.raises(Violation):
        program.judge(unverified)
    assert_refused(program.text, plant, checker_only)
