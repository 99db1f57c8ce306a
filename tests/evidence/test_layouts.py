"""Each array has the dtype, and the axes in the order, that the IR says it has."""

from random import Random

import pytest

from fuzzc.codegen.expressions import Expressions
from fuzzc.ir.nodes import Axis, AxisKind
from tests.evidence.differential import Subject
from tests.evidence.generator import programs
from tests.evidence.layouts import check_layouts
from tests.evidence.seeds import generated
from tests.evidence.test_agreement import DEPTHS, subject, varied
from tests.evidence.test_hard_programs import PROGRAMS
from tests.support import compiled, module


def shuffle_key_axes(patch, salt):
    """No lowering may count on the usual order, in which outer keys come first."""
    usual = Axis.rank.fget

    def rank(axis):
        *kind, serial = usual(axis)
        shuffled = Random(f"{salt} {serial}").random() if axis.kind is AxisKind.KEYS else serial
        return *kind, shuffled

    patch.setattr(Axis, "rank", property(rank))


@generated(40, depth=DEPTHS)
def test_random_programs(random, depth):
    with pytest.MonkeyPatch.context() as patch:
        check_layouts(patch)
        shuffle_key_axes(patch, random.random())
        subject(random, depth).compare_batch(programs.inputs(random), varied(random), None)


@pytest.mark.parametrize("salt", range(2))
@pytest.mark.parametrize("name", [name for name in PROGRAMS if name != "the library"])
def test_written_programs(name, salt, monkeypatch):
    check_layouts(monkeypatch)
    shuffle_key_axes(monkeypatch, salt)
    program = Subject(compiled(programs.around(PROGRAMS[name])))
    assert program.compare_batch(programs.inputs(Random(salt)), {"k": ([1, 2, 1], -1)}, None)


def test_an_array_that_is_not_laid_out_is_caught(monkeypatch):
    check_layouts(monkeypatch)
    monkeypatch.setattr(Expressions, "_laid_out", lambda self, code, own, axes: code)
    with pytest.raises(AssertionError):
        module("export def f = [[i * j for j in 2] for i in 2]").f()
