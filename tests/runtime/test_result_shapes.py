"""The checker, the caller, the command line and `accuracy` agree on the shape of a result."""

import itertools

import numpy as np
import pytest

from fuzzc.accuracy.result_matrix import DrawChunk
from fuzzc.diagnostics import CompileError
from fuzzc.margins import margins
from fuzzc_runtime.core.calls.export import spec_of
from fuzzc_runtime.core.data.result_tree import column_name
from fuzzc_runtime.frames.sections import sections_of
from tests.support import compiled, module

WRAPPERS = {
    "vector": "[{} for k in [7, 9]]",
    "optional": "(if yes then inl({}) else inr(()))",
    "sum": "(if yes then inl({}) else inr(false))",
    "left alone": "inl({})",
    "tuple": "({}, true)",
    "record": "{{is_inl = {}}}",
}
DB = {"s": ["a"] * 50}


def program(value, grouping=None):
    head = "export def f(db: bag {s: str}, yes: public bool) = "
    if grouping is None:
        return f"{head} return {value}"
    return f"{head} {grouping}(db, fun r => r.s, fun g => return {value})"


def wrapped(value, *names):
    for name in names:
        value = WRAPPERS[name].format(value)
    return value


@pytest.mark.parametrize("grouping", ['group_by[["a"]]', "discover[10, 0.1]"])
@pytest.mark.parametrize("around", [(), *itertools.product(WRAPPERS), ("optional", "optional")])
def test_a_field_called_key_is_refused_just_where_it_would_replace_the_keys(grouping, around):
    text = program(wrapped("{key = 5}", *around), grouping)
    if around in [(), ("optional",), ("vector",)]:
        with pytest.raises(CompileError, match="field called `key`"):
            compiled(text)
    else:
        f = module(text).f
        section, *_ = sections_of(spec_of(f).tree, f(DB, True), ())
        assert [(key.name, key.at(np.arange(1)).tolist()) for key in section.keys] == [
            ("key", ["a"])
        ]
        assert [x.tolist() for path, x in section.values.items() if "key" in path] == [[5]]


@pytest.mark.parametrize("around", list(itertools.product(WRAPPERS, repeat=2)), ids="/".join)
def test_both_forms_of_a_result_hold_the_same_scalars_under_the_same_names(around):
    f = module(program(wrapped("{n = 5}", *around))).f
    spec = spec_of(f)
    for yes in (True, False):
        sections = sections_of(spec.tree, f(DB, yes), ())
        printed = {path: x.tolist() for section in sections for path, x in section.values.items()}
        returned = spec.setup(None)(None, 1, np.array([yes]))
        measured = {}
        for leaf in DrawChunk(spec.tree, returned, 1).leaves():
            cells = np.where(leaf.present, np.asarray(leaf.values, object), None)
            measured[leaf.path] = np.broadcast_to(cells, (1, *map(len, leaf.axes))).ravel().tolist()
        assert printed == measured
        there = yes or not {"optional", "sum"} & set(around)
        assert [set(printed[path]) for path in printed if "n" in path] == [{5 if there else None}]


def test_a_margin_is_named_as_its_column_is():
    text = "export def f(x: real) = bind y <- laplace[1](x); return (inl(y), {a = [y, y]})"
    assert list(map(column_name, margins(compiled(text).procedures[0]))) == ["0.inl", "1.a"]
