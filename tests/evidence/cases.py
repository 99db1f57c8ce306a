"""A case: a program, its inputs, and the conditions under which it is built and run."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from fuzzc.ir.nodes import Axis, AxisKind
from fuzzc_runtime.core.calls import call
from fuzzc_runtime.core.keys import discovery, dynamic
from fuzzc_runtime.core.passes import scanning
from fuzzc_runtime.core.rows import matching
from tests.evidence.generator import programs
from tests.evidence.generator.scope import Style
from tests.evidence.generator.types import Table, holds
from tests.evidence.layouts import check_layouts

_LONGEST_TANGLE = 1050
"""Characters. The few longer programs would take most of the time."""

RELATIONS = {"join", "left_join", "flat_map", "each_user", "distinct", "bound_by", "least", "shop"}


def _key_axes_by(order):
    """No lowering may count on the usual order, in which outer keys come first."""
    usual = Axis.rank.fget

    def rank(axis):
        *kind, serial = usual(axis)
        return *kind, order(serial) if axis.kind is AxisKind.KEYS else serial

    return lambda patch: patch.setattr(Axis, "rank", property(rank))


def _in_chunks(patch):
    patch.setattr(call, "_MOST_DRAWS_AT_ONCE", 3)
    patch.setattr(discovery, "_DECISIONS_AT_ONCE", 1)
    patch.setattr(dynamic, "_MOST_SHARED_SLOTS", 0)


def _pairs_in_small_blocks(patch):
    patch.setattr(scanning, "_PAIRS_FOR_EACH_ROW", 0)
    patch.setattr(scanning, "_FEW_PAIRS", 2)
    patch.setattr(matching, "_USUAL_LIMIT", matching.PairLimit(2, strict=False))


CONDITIONS = {
    "layouts checked": (0.7, check_layouts),
    "key axes reversed": (0.25, _key_axes_by(lambda serial: -serial)),
    "key axes shuffled": (0.25, _key_axes_by(lambda serial: serial * 0.618 % 1)),
    "one row in a block": (0.6, lambda patch: patch.setattr(scanning, "_WORKING_NUMBERS", 1)),
    "draws in chunks": (0.2, _in_chunks),
    "pairs in small blocks": (0.5, _pairs_in_small_blocks),
}
"""The share of cases that each holds in, and how to bring it about."""


@dataclass(frozen=True)
class Case:
    text: str
    inputs: dict
    varied: dict = field(default_factory=dict)
    """For some parameters, the values of a batch and the axis that they lie along."""
    size: object = None
    conditions: tuple = ()
    style: Style = Style()
    seed: int = 0
    """Decides the neighbours of the inputs."""

    @cached_property
    def words(self):
        """Those of the last definition's body."""
        return set(re.findall(r"\w+", self.text.rpartition(") =\n")[2]))

    def arrange(self, patch, but=()):
        for name in self.conditions:
            if name not in but:
                CONDITIONS[name][1](patch)

    def shown(self, value):
        """Inputs, without the parameters and the columns that the program does not name."""
        if isinstance(value, dict):
            named = set(re.findall(r"\w+", self.text))
            return {name: self.shown(part) for name, part in value.items() if name in named}
        return list(map(self.shown, value)) if isinstance(value, list) else value

    def __str__(self):
        facts = {
            "inputs": {k: x for k, x in self.shown(self.inputs).items() if k not in self.varied},
            "batch, with its axes": self.varied,
            "size": self.size,
            "conditions": ", ".join(self.conditions),
        }
        return "\n".join([self.text.strip(), *(f"{k}: {x}" for k, x in facts.items() if x)])


def of_program(random, text, style, **tables):
    """One release, under the usual conditions."""
    return Case(
        text, programs.inputs(random, text, **tables), style=style, seed=random.getrandbits(32)
    )


def written(random, body, *conditions):
    case = of_program(random, programs.around(body), Style(), lengths=(6, 7, 8))
    return replace(case, conditions=conditions)


def _under_conditions(random, text, style, **tables):
    """A varied parameter has two values, which may repeat, so that draws can share a pass."""
    case = of_program(random, text, style, **tables)
    pattern = random.choice([(0, 1), (0, 1), (0, 1, 0, 0), (0, 0, 1, 0)])
    scalars = [x for x in programs.PARAMETERS if not holds(x.type, Table)]
    named = [x for x in scalars if x.name in case.words and random.random() < 0.9]
    varied = {}
    for x in named if random.random() < 0.9 else []:
        first = case.inputs[x.name]
        others = (programs.value(random, x.type) for _ in range(5))
        two = first, next((other for other in others if other != first), first)
        across = random.random() < 0.2
        varied[x.name] = (list(two), -2) if across else ([two[at] for at in pattern], -1)
    size = random.choice([None] * 6 + [len(pattern), len(pattern), (1, 1, 1), (0, 1, 1)])
    conditions = tuple(name for name, (share, _) in CONDITIONS.items() if random.random() < share)
    return replace(case, varied=varied, size=size, conditions=conditions)


def general(random):
    """Any program of the language, which now and then tries to leak."""
    depth, kind = random.choice([1, 2, 2, 3]), random.choice([*programs.KINDS, *[None] * 4])
    if random.random() < 0.2:
        return _under_conditions(random, programs.survey(random, min(depth, 2)), Style())
    leaks = random.choice([0.0] * 8 + [0.2, 1.0])
    numeric = kind is None and random.random() < 0.7
    style = Style(leaks, random.random() < 0.5, random.random() < 0.5, numeric)
    return _under_conditions(random, programs.program(random, depth, kind, style), style)


def tangled(random, relations=0, lengths=(4, 6, 7, 8)):
    """A program from where lowering is subtlest, on tables that are not empty."""
    style = Style(forks=False, sampling=False, relations=relations)
    while len(text := programs.tangled(random, style)) > _LONGEST_TANGLE:
        pass
    return _under_conditions(random, text, style, lengths=lengths)


def correlated(random):
    """A table that is read inside a function of its own rows, and the same with it named."""
    style = Style(forks=False, sampling=False, tangles=0.6, relations=1.5)
    while len((texts := programs.correlated(random, style))[0]) > _LONGEST_TANGLE:
        pass
    case = _under_conditions(random, texts[0], style, lengths=(0, 3, 4, 5, 6))
    return case, replace(case, text=texts[1])


def related(random):
    """The same, with joins and their kin, on tables that may be empty."""
    while not (case := tangled(random, 1.5, (0, 1, 4, 6, 7, 7, 8, 8))).words & RELATIONS:
        pass
    return case
