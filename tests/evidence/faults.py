"""Faults of the back end that break a guarantee, each as edits to the source of a function or two.

The first five were once in the compiler. The others were made up, before the generator was tuned.
"""

import __future__

import inspect
import textwrap
from functools import cache
from types import CodeType

from fuzzc.codegen import scans
from fuzzc.codegen.expressions import Expressions
from fuzzc.codegen.literals import Literals
from fuzzc.lowering import values
from fuzzc.lowering.graph import Graph
from fuzzc.lowering.plans import Rows
from fuzzc.lowering.primitives import groups, people


class Fault:
    """Each of `checks` catches it alone. An edit is a function, some text, and what replaces it."""

    def __init__(self, checks, *edits):
        self.checks, self._edits = checks.split(), edits

    def plant(self, patch):
        for function in {edit[0] for edit in self._edits}:
            own = (edit[1:] for edit in self._edits if edit[0] is function)
            patch.setattr(function, "__code__", _edited(function, *own))


@cache
def _edited(function, *edits):
    source = textwrap.dedent(inspect.getsource(function))
    for right, wrong in edits:
        assert right in source, f"{function.__qualname__} has changed: write its fault afresh"
        source = source.replace(right, wrong)
    flags = __future__.annotations.compiler_flag
    module = compile(source, "<a fault>", "exec", flags)
    (code,) = (x for x in module.co_consts if isinstance(x, CodeType))
    return code


_LOOKUP = "sought = (self.aligned(part"
_UNMASKED = "node.arguments[0].constant is True"

FAULTS = {
    "whole real keys run as int64": Fault(
        "layouts", (Literals._definition, "real=keys.sort is Sort.REAL or None", "real=None")
    ),
    "a lookup keeps its argument's order of axes": Fault(
        "layouts", (Expressions.of, f"{_LOOKUP}, node.axes)", f"{_LOOKUP})")
    ),
    "a group read by fewer keys overruns its table": Fault(
        "verifier", (Rows.in_group, "axis.size != count", "False")
    ),
    "merging vectors captures an inner axis": Fault(
        "verifier",
        (values._merge, "axis = graph.axis(len(keys))", "axis = values[0].axis"),
        (values.entry, "axis not in _inner_axes(item)", "True"),
    ),
    "a nested pass shares repeated draws": Fault(
        "layouts", (scans.draw_axes, "if nested or", "if")
    ),
    "a person counts in one group too many": Fault(
        "verifier", (groups._group_by, "< len(keys):", "< len(keys) - 1:")
    ),
    "a branch between tables keeps both": Fault(
        "verifier", (values.select, "segment.only(unless)", "segment")
    ),
    "a person with no rows left still gives one": Fault(
        "verifier", (people._people, '"gt", aggregate', '"ge", aggregate')
    ),
    "sums with different bounds are shared": Fault(
        "agreement",
        (Graph.node, "key = (op,", "key = ((op.name, op.groups) if hasattr(op, 'lanes') else op,"),
    ),
    "a grouped aggregate loses its mask": Fault(
        "agreement preservation", (Expressions.fed, _UNMASKED, f"keys or {_UNMASKED}")
    ),
}
