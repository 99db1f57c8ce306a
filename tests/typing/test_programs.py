"""Small programs with the answer beside them, in `programs/`.

A `## NAME ...` line opens the section for those rules or built-ins. A program runs up to its
answer: `#: TYPE` for the type of its last definition, where `…` stands for further digits, or
`#! CODE` for a refusal.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from fuzzc.typing.builtins import BUILTINS, OPERATORS, PRIMITIVES
from fuzzc.typing.core import terms
from tests.typing.checking import accepted, refused

RULES = """
    Static Unit Var Public-Var Let-Var Def Fun App Box Unbox Let Let-Box Let-Tensor Tensor With
    Record Field Inl Inr Case If Ascribe Sub Norm Ceil Pure-Into-Graded Repeat Widen Return Bind
    Block Vector Comprehension Index For Rows Group-Norm
""".split()  # noqa: SIM905
FOLDED = {"true", "false", "inf", "range", "cross", "date", "datetime"}


class Program(NamedTuple):
    place: str
    subjects: list[str]
    text: str
    is_accepted: bool
    answer: str


def read_programs():
    for path in sorted(Path(__file__).with_name("programs").glob("*.fz")):
        subjects, lines = [], []
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
            if line.startswith("## "):
                subjects = line.split()[1:]
            elif answer := re.fullmatch(r"(.*)#([:!]) (.*)", line):
                text = "\n".join([*lines, answer[1]])
                yield Program(f"{path.stem}:{number}", subjects, text, answer[2] == ":", answer[3])
                lines = []
            else:
                lines.append(line)


PROGRAMS = list(read_programs())


@cache
def nodes(text):
    return [node for each in accepted(text).definitions for node in each.derivation.walk()]


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda program: program.place)
def test_the_answer(program):
    if program.is_accepted:
        found = accepted(program.text).definitions[-1].signature
        assert re.fullmatch(re.escape(program.answer).replace("…", r"\d*"), found), found
    else:
        error = refused(program.text)
        assert error.diagnostic.code == program.answer, str(error)
        assert error.diagnostic.hint


SUBJECTS = sorted({*RULES, *(each.name for each in (*BUILTINS.values(), *OPERATORS.values()))})


@pytest.mark.parametrize("subject", SUBJECTS)
def test_each_rule_is_both_used_and_refused(subject):
    own = [program for program in PROGRAMS if subject in program.subjects]
    assert {program.is_accepted for program in own} == {True, False}
    used = {node.rule for program in own if program.is_accepted for node in nodes(program.text)}
    assert ("Static" if subject in FOLDED else subject) in used


def test_the_lists_of_rules_and_primitives_are_whole():
    found = [node for program in PROGRAMS if program.is_accepted for node in nodes(program.text)]
    assert {node.rule for node in found} == set(SUBJECTS) - FOLDED
    used = [node.term for node in found if isinstance(node.term, terms.Primitive)]
    assert {term.name for term in used} == PRIMITIVES
