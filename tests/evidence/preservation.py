"""Metric preservation: what a type says of neighbouring inputs, tried on one case.

Each trial returns the largest share of a bound that it saw used, or None if the program is
refused, and raises `Violation` if a bound is passed.
"""

import math
from functools import partial
from random import Random

from fuzzc.diagnostics import CompileError
from fuzzc.frontend.source_files import source_from_text
from fuzzc.ir.shapes import DistShape
from fuzzc.typing.programs.program import check_program
from tests.evidence import boundary, cases
from tests.evidence.differential import interpreted
from tests.evidence.distances import Spent, distance
from tests.evidence.generator import programs
from tests.evidence.generator.scope import Style
from tests.evidence.generator.types import ROW
from tests.evidence.reference.interpreter import run
from tests.evidence.reference.values import World
from tests.evidence.scripts import KEEPING, Held


class Violation(AssertionError):
    """A program that the checker accepted does not do what its type says."""


def checked(text):
    """The checker alone, so that no later stage can refuse a leak on its behalf."""
    return check_program(source_from_text(text, "test.fz"), {}, None)


def accepted(text):
    try:
        return checked(text)
    except CompileError:
        return None


def share(found, bound, what, slack=0):
    if found > bound * (1 + slack):
        raise Violation(f"{what} is {float(found)}, but the type allows {float(bound)}")
    return float(found / bound) if bound else 0.0


def _newcomer(random, id_, rows):
    return [programs.value(random, ROW) | {"id": id_} for _ in range(rows)]


def _neighbour(random, inputs, name):
    """The inputs with one parameter moved by 1."""
    old, step = inputs[name], random.choice([1, -1])
    match name:
        case "db":
            new = [*old, programs.value(random, ROW)]
        case "twins":
            new = [*old, *(programs.value(random, ROW) for _ in range(2))]
        case "people":
            new = [*old, *_newcomer(random, random.choice([-5, 9]), 5)]
        case "shop":
            who, (own, parts) = random.choice([-5, 9]), random.choice([(4, 4), (0, 4), (4, 0)])
            rows = {"heads": [{"id": who, "key": 7}] * bool(parts)}
            rows |= {"own": _newcomer(random, who, own), "parts": _newcomer(random, 7, parts)}
            new = {table: old[table] + rows[table] for table in old}
        case "ns":
            at = random.randrange(len(old))
            new = [x + step * (i == at) for i, x in enumerate(old)]
        case _:
            new = old + step
    return inputs | {name: new}


def _neighbours(case, name, count):
    """Each with words for it. A parameter that the body does not name is left alone."""
    random = Random(f"{case.seed} {name}")
    for _ in range(count * (name in case.words)):
        inputs = _neighbour(random, case.inputs, name)
        old, new = case.inputs[name], inputs[name]
        grows = isinstance(new, list) and len(new) > len(old)
        change = f"gains {case.shown(new[len(old) :])}" if grows else f"becomes {case.shown(new)}"
        yield inputs, f"when {name} {change},"


def plain_case(random, depth, leaks=0.0, relations=Style.relations):
    """A plain definition, which may read and return tables."""
    style = Style(leaks, numeric=random.random() < 0.7, tangles=0, relations=relations)
    return cases.of_program(random, programs.program(random, depth, None, style, False), style)


def noisy_case(random, depth, leaks=0.0, relations=Style.relations):
    kind, style = random.choice(programs.KINDS), Style(leaks, sampling=False, relations=relations)
    return cases.of_program(random, programs.program(random, depth, kind, style), style)


def table_case(random, _, leaks=0.0):
    text = programs.around(programs.bag(random, leaks), exported=False)
    return cases.of_program(random, text, Style(leaks))


def in_interpreter(case):
    if (program := accepted(case.text)) is None:
        return None
    main = program.definitions[-1]
    if isinstance(main.result.shape, DistShape):
        export = program.exports[-1]
        return spent(case, export, lambda x, script: interpreted(export, x, World(script)))

    def result(inputs):
        arguments = [
            boundary.as_value(x.type.shape, inputs[x.name], not x.public) for x in main.parameters
        ]
        return run(main.derivation.term, main.result.shape, arguments, World(None))

    return _results(case, main, result, slack=0)


def in_module(case, program, subject):
    """Generated code rounds a plain result to float64. It draws on both sides of a fork, and then
    only one side is paid for, so where there may be forks each draw is measured on its own."""
    if not isinstance(subject.export.result, DistShape):
        result = partial(subject.generated, script=None)
        return _results(case, program.definitions[-1], result, slack=1e-9)
    if case.style.sampling and "sample" in case.text:
        return 0.0  # held draws cannot show what sampling gains
    return spent(case, subject.export, subject.generated, together=not case.style.forks)


def _results(case, main, result, slack):
    """A plain result moves by at most its sensitivity."""
    first, shares = result(case.inputs), [0.0]
    for x in main.parameters:
        if not x.public and x.sensitivity != math.inf:
            for inputs, when in _neighbours(case, x.name, 4):
                moved = distance(main.result, first, result(inputs))
                shares.append(share(moved, x.sensitivity, f"{when} the move", slack))
    return max(shares)


def spent(case, export, result, together=True):
    """With the draws held, the result stays put and the draws spend no more than is promised."""
    before, shares = Held(), [0.0]
    first = result(case.inputs, before)
    for x in export.parameters:
        for inputs, when in _neighbours(case, x.name, 2 * (x.guarantee is not None)):
            second = result(inputs, after := Held())
            if _keys_offered(after) > _keys_offered(before):
                continue  # a new key is what the δ of `discover` pays for
            same_draws = [d[:2] for d in before.draws] == [d[:2] for d in after.draws]
            if not same_draws or repr(first) != repr(second):
                raise Violation(f"{when} that shows through the noise: {first}, then {second}")
            pairs = [(*a, b[2]) for a, b in zip(before.draws, after.draws, strict=True) if a != b]
            for moves in [pairs] if together else [[pair] for pair in pairs]:
                total = Spent(accounted="account[" in case.text)
                for move in moves:
                    total.add(*move)
                measure, found = total.measured(x.guarantee)
                shares.append(share(found, x.guarantee[measure], f"{when} {measure}", 1e-9))
    return max(shares)


def _keys_offered(script):
    return sum(mechanism in KEEPING for mechanism, _, _ in script.draws)
