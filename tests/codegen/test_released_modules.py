"""A module that an earlier release built keeps running. Its text is never built again."""

import datetime
import re
from pathlib import Path

import numpy as np
import pytest

from fuzzc_runtime import generated
from fuzzc_runtime.core.calls.modules import module_from_source

FIRST = Path(__file__).with_name("interface_1.txt").read_text("utf-8")
SCALARS = Path(__file__).with_name("interface_2_scalars.txt").read_text("utf-8")
RELATIONS = Path(__file__).with_name("interface_2_relations.txt").read_text("utf-8")
KEYS = Path(__file__).with_name("interface_2_keys.txt").read_text("utf-8")
FILTERS = Path(__file__).with_name("interface_3_filters.txt").read_text("utf-8")
SUBQUERIES = Path(__file__).with_name("interface_4_subqueries.txt").read_text("utf-8")
NAMES = Path(__file__).with_name("interface_4_names.txt").read_text("utf-8")
DB = {
    "id": [1, 1, 2, 3, 4],
    "x": [0, 1, 2, 3, 0.5],
    "s": list("aabab"),
    "m": [5, None, 7, 2, 1],
    "b": [True, False, True, True, True],
}


def test_a_module_of_the_first_interface_still_runs():
    module = module_from_source(FIRST, "first")
    *numbers, either = module.rows(DB, 0.0, None)
    wanted = [14.871009, 9, [6.5, 11.5], [6.5, 5], [[1, 0], [1, 0]]]
    for got, expected in zip(numbers, wanted, strict=True):
        np.testing.assert_allclose(got, expected, atol=1e-5)
    assert either == {"inl": pytest.approx(0.3)}
    people = module.people(DB)
    assert (people["a"]["key"].tolist(), people["a"]["value"].tolist()) == (["a", "b"], [2, 2])
    assert (people["b"].tolist(), people["c"]) == ([5, 0], 9)


def test_a_module_with_dates_and_text_still_runs():
    module, time = module_from_source(SCALARS, "scalars"), datetime.datetime(2024, 1, 3, 4, 5, 6)
    parts, spans, moved, written = module.calendar("2024-03-01", time)
    assert (parts.tolist(), spans.tolist()) == ([2024, 1, 3, 1, 5, 9, 4, 5, 6], [2, 30])
    assert moved["key"].tolist() == [datetime.date(2024, 2, 28)]
    assert moved["next"].tolist() == [time.replace(day=5)]
    assert written == "2024-03-022024-01-03 04:05:06"
    strings, truths, parsed, numbers = module.text(" aAb", 2.5)
    assert strings.tolist() == [" aab", " AAB", "aAb", "aA", " oAb", "2.5"]
    assert (truths.tolist(), parsed) == ([True, False, True, True], (None, 2.5, None))
    assert numbers.tolist() == [3, 1, 15.625]


def test_a_module_with_joins_still_runs():
    module = module_from_source(RELATIONS, "relations")
    db = {"k": [1, 2, 1], "x": [0.0, -0.0, 3], "tags": ["a,b,c", "", "a"]}
    assert module.rows(db, {"k": [1, 1], "w": [2, 3]}).tolist() == [19, 4, 2]
    assert module.sampled(db) == 6


def test_a_module_with_keys_of_several_parts_still_runs():
    db = {"n": [0, 1, 1, 1, 5], "s": list("abbaa")}
    crossed, listed, found = module_from_source(KEYS, "keys").groups(db, seed=1)
    assert (crossed.tolist(), listed.tolist()) == ([1, 0, 1, 2], [2, 1])
    assert (found["key"].tolist(), found["value"].tolist()) == ([(1, "b")], [2])


def test_a_module_with_filters_still_runs():
    module = module_from_source(FILTERS, "filters")
    orders = {
        "who": [1, 1, 2],
        "number": [1, 2, 3],
        "year": [2024, 2023, 2024],
        "note": list("abc"),
    }
    items = {"order": [1, 1, 2, 3], "days": [1, 5, 7, 30]}
    assert module.late({"orders": orders, "items": items}) == 35
    assert module.gifts({"who": [1, 1, 2], "note": ["gift", "", "no"]}) == 6


def test_a_module_with_streamed_pairs_still_runs():
    module, db = module_from_source(SUBQUERIES, "own"), {"id": [1, 1, 1, 2], "x": [1, 2.5, 7, 3]}
    assert (module.own(db), module.pairs(db), module.both(db)) == (pytest.approx(18), 3, 8)


def test_a_module_with_ordered_rows_still_runs():
    text = Path(__file__).with_name("interface_4_order.txt").read_text("utf-8")
    db = {"id": [1, 1, 1, 2], "x": [7, 1, 2.5, 3]}
    module = module_from_source(text, "order")
    assert module.matrices(np.array([[[6], [8]]])) == pytest.approx(np.array([[3], [4]]))
    assert module.own(db) == pytest.approx(11.5 + 30 + 19.5 + 6 + 9 + 1)


def test_a_module_with_the_names_of_the_fourth_interface_still_runs():
    module = module_from_source(NAMES, "names")
    orders = {"who": [1, 1, 2], "number": [1, 2, 3], "note": ["a", "", "abc"]}
    items = {"order": [1, 1, 2, 3], "days": [1, 5, 7, 30]}
    assert module.late({"orders": orders, "items": items}) == 35
    assert module.commonest({"k": [5, 19999], "x": [7, 39]})[[5, 19999]].tolist() == [7, 39]
    people, least = module.windows(DB)
    assert (people["key"].tolist(), people["value"].tolist(), least) == (["a", "b"], [2, 2], 9)


def test_a_module_with_eigenvalues_still_runs():
    text = Path(__file__).with_name("interface_4_eigen.txt").read_text("utf-8")
    found = module_from_source(text, "eigen").largest([[9, 12], [12, 16]])
    assert [found["value"], *found["vector"]] == pytest.approx([25, 0.6, 0.8])


@pytest.mark.parametrize("name", ["streets", "listed"])
def test_a_module_with_keys_found_in_each_group_still_runs(name):
    text = Path(__file__).with_name("interface_3_nested_keys.txt").read_text("utf-8")
    db = {"city": [0, 0, 1, 1, 1], "street": list("aabbb")}
    found = getattr(module_from_source(text, "nested"), name)(db, seed=1)
    assert [x["value"].tolist() for x in found] == [[2], [3]]


def test_a_module_with_counts_of_found_keys_still_runs():
    text = Path(__file__).with_name("interface_4_found_keys.txt").read_text("utf-8")
    module = module_from_source(text, "found")
    assert module.best(list("aaabbc"), ["b", "c"]) == ("b", 3)
    whole, normal = module.counts(list("aaabbc"), seed=1)
    assert (whole["key"].tolist(), whole["value"].tolist()) == (["a", "b"], [3, 2])
    assert normal["value"].round().tolist() == [3, 2]


def test_the_kept_modules_use_every_name_of_the_interface():
    offered = {name for name in (*vars(generated), *generated._WITH_ARROW) if name[0] != "_"}
    kept = "".join(x.read_text("utf-8") for x in Path(__file__).parent.glob("interface_*.txt"))
    assert offered - set(re.findall(r"\brt\.(\w+)", kept)) == {"INTERFACE", "Exact", "Sort"}


def test_a_later_pass_of_a_released_module_keeps_the_same_rows_though_it_reads_more_of_them():
    text = Path(__file__).with_name("interface_3_passes.txt").read_text("utf-8")
    f, rng = module_from_source(text, "passes").f, np.random.default_rng(0)
    db = {"id": rng.integers(0, 200, 2000), "price": rng.integers(0, 3, 2000)}
    prices, weighed, again = f(db | {"size": db["price"] + 1})
    assert prices == again
    assert weighed + f(db | {"size": 3 - db["price"]})[1] == 4 * prices


def test_a_module_with_an_array_made_of_tiles_still_runs():
    text = Path(__file__).with_name("interface_4_tiles.txt").read_text("utf-8")
    assert (module_from_source(text, "tiles").sums(0.5) == 32 * np.arange(65536) + 2016).all()
