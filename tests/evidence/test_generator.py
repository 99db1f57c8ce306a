"""The generator writes the whole language, and the checker accepts most of what it writes."""

import re
from random import Random

from fuzzc.typing.builtins import PRIMITIVES
from fuzzc.typing.core import terms
from tests.evidence import cases
from tests.evidence.preservation import accepted
from tests.evidence.reference import interpreter


def subterms(part):
    waiting = [part]
    while waiting:
        if isinstance(part := waiting.pop(), tuple):
            waiting += part
        elif type(part).__module__ == terms.__name__:
            yield part
            waiting += vars(part).values()


def test_the_generator_reaches_everything_and_is_mostly_accepted():
    """Only a program with a new word, or one for a missing primitive, is worth checking."""
    wanted = PRIMITIVES | set(terms.Term.__args__) - {terms.Primitive}
    found, words, outcomes = set(), set(), []
    for case in map(cases.general, map(Random, range(1000))):
        new = {word for word in case.words if not word[-1].isdigit() or "_" in word} - words
        new |= case.words & {re.sub("_(people|rows|found)$", "", x) for x in PRIMITIVES - found}
        if case.style.leaks or (len(outcomes) >= 30 and not new):
            continue
        outcomes.append(program := accepted(case.text))
        if program is not None:
            words |= new
            parts = subterms(program.exports[-1].body)
            found |= {x.name if isinstance(x, terms.Primitive) else type(x) for x in parts}
        if len(outcomes) >= 30 and found >= wanted:
            break
    assert set(interpreter.PRIMITIVES) == PRIMITIVES
    assert wanted - found == set()
    assert outcomes.count(None) < 0.15 * len(outcomes)
