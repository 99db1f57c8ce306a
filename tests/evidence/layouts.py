"""Generated code that checks, as it runs, that each array is what its node declares.

Sensitivities rest on this: a sum along the wrong axis, or a real held as an integer, would break a
guarantee though every typing rule is right. So would a shape that the rows decide, since whether
the next step fails would then show them.
"""

import numpy as np

from fuzzc.codegen.expressions import Expressions
from fuzzc.codegen.source import Binding, call
from fuzzc.ir.nodes import AxisKind
from fuzzc.ir.shapes import Sort
from fuzzc_runtime import generated
from fuzzc_runtime.core.data.text import Text
from fuzzc_runtime.core.exact.rationals import Exact
from fuzzc_runtime.core.passes.scanning import OpenTable

KINDS = {"real": "f", "int": "iu", "bool": "b", "date": "i", "datetime": "i"}


class Misdeclared(AssertionError):
    """An array is not what its node says."""


def _require(condition, complaint):
    if not condition:
        raise Misdeclared(complaint)


class _Watch:
    def __init__(self):
        self._passes = []
        self._draws = {}

    def during(self, scan):
        """`scan`, with lengths compared afresh in each pass that is not inside another."""

        def watched(*arguments, **options):
            if not self._passes:
                self._draws = {}
            self._passes.append(None)
            try:
                return scan(*arguments, **options)
            finally:
                self._passes.pop()

        return watched

    def as_declared(self, value, serial, sort, exact, sizes):
        """A size is None if it is known only at run time, and "draws" for the draws."""
        _require(isinstance(value, Exact) == exact, "an array is exact, or is not, by mistake")
        _require(isinstance(value, Text) == (sort == "str"), f"text is mixed up with {sort}")
        array = value if isinstance(value, Exact | Text) else np.asarray(value)
        complaint = f"an array has shape {array.shape}, and not {sizes}"
        _require(len(array.shape) == len(sizes), complaint)
        for length, size in zip(array.shape, sizes, strict=True):
            _require(size in (None, "draws", length), complaint)
            if size == "draws" and self._passes:
                same = self._draws.setdefault(serial, length) == length
                _require(same, "the rows decide an array's length along the draws")
        if isinstance(array, np.ndarray):
            fits = array.dtype.kind in KINDS[sort] and array.itemsize == (8, 1)[sort == "bool"]
            _require(fits, f"an array of {sort} is held as {array.dtype}")
        return value


def _size(axis):
    if axis.kind is AxisKind.DRAWS:
        return "draws"
    return axis.size if isinstance(axis.size, int) else None


def check_layouts(monkeypatch):
    plain, watch = Expressions.of, _Watch()

    def checked(self, node):
        code = plain(self, node)
        if code.binding is Binding.NAME or node.sort is Sort.UNIT or node.constant is not None:
            return code
        sizes = list(map(_size, node.axes))
        return call("rt.as_declared", code, node.serial, repr(node.sort.value), node.exact, sizes)

    monkeypatch.setattr(generated, "as_declared", watch.as_declared, raising=False)
    monkeypatch.setattr(OpenTable, "scan", watch.during(OpenTable.scan))
    monkeypatch.setattr(Expressions, "of", checked)
