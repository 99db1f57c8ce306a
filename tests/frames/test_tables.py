"""`to_pandas`, `to_polars` and `to_arrow`, on every shape of result."""

import itertools
import pickle
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.calls.modules import module_from_source
from tests.codegen import test_released_modules as released
from tests.support import module

HEAD = """
type R = {a: int, b: int, s: str, d: date, draw: int, value: int, at: {city: str}}
def n(g: bag R) = geometric[1000](count(g))
def by_b(r: public R) = r.b
"""
ROWS = [(0, 1, "x"), (0, 1, "x"), (1, 0, "007"), (1, 1, "007")] * 2
DB = pd.DataFrame(ROWS, columns=["a", "b", "s"]).assign(
    d=date(2024, 1, 31), draw=0, value=1, **{"at.city": "x"}
)
A, B = "group_by[2](db, fun r => r.a, n)", "group_by[2](db, by_b, n)"
FOUND = "discover[1000, 0.001]"


def export(body):
    return module(f"{HEAD} export def f(db: bag R, yes: public bool) = {body}").f


def table(body, yes=True, **options):
    f = export(body)
    made = f.to_arrow(f(DB, yes, seed=1, **options))
    return {k: x.to_pydict() for k, x in made.items()} if type(made) is dict else made.to_pydict()


@pytest.mark.parametrize(
    ("body", "columns"),
    [
        (B, "b value"),
        ("group_by[2](db, fun r => r.a + 1, n)", "key value"),
        ('group_by[["x"]](db, fun r => r.at.city, n)', "city value"),
        ("group_by[2](db |> map(fun r => {c = r.a}), fun r => r.c, fun g => return 1)", "c value"),
        ("group_by[2](db, by_b, fun g => group_by[2](g, fun r => r.a, n))", "b a value"),
        ("group_by[2](db, by_b, fun g => group_by[2](g, fun r => -r.a, n))", "b key value"),
        ("group_by[cross(2, 2)](db, fun r => (r.b, r.a), n)", "b a value"),
        ("group_by[cross(2, 2)](db, fun r => (r.b, -r.a), n)", "b key.1 value"),
        ("group_by[[{p = 0, q = 1}]](db, fun r => {q = r.b, p = r.a}, n)", "p q value"),
        ("laplace[1](group_by[2](db, by_b, count))", "b value"),
        (f"bind v <- {A}; return map(cumsum(2 * v), fun x => {{x = x}})", "a x"),
        (f"bind v <- {A}; for k in range(2) do return v[k]", "a value"),
        (f"bind v <- {A}; loop[2](v, fun w => return w + 1)", "a value"),
        (f"bind v <- {A}; return if yes then v else v + 1", "a value"),
        # Keys that only look like a group's, or that could be either's, take no field's name.
        (f"bind v <- {A}; return [total(v) + k for k in range(2)]", "key value"),
        (f"bind v <- {A}; bind w <- {B}; return if yes then v else w", "key value"),
        # Names that would collide.
        ("group_by[2](db, by_b, fun g => group_by[2](g, by_b, n))", "b b2 value"),
        ("group_by[2](db, by_b, fun g => return {b = 1, b2 = 2})", "b3 b b2"),
        ("group_by[2](db, fun r => r.value, n)", "value value2"),
        ("return {`p.q` = 1, p = {q = 2}}", "p.q p.q2"),
    ],
)
def test_columns_are_named_after_fields(body, columns):
    assert list(table(body)) == columns.split()


def test_a_cross_tab_has_a_row_for_each_key_and_draw():
    body = "group_by[2](db, fun r => r.a, fun g => group_by[[1, 0]](g, by_b, n))"
    once = {"a": [0, 0, 1, 1], "b": [1, 0, 1, 0], "value": [4, 0, 2, 2]}
    assert table(body) == once
    draws = {"draw": [0] * 12 + [1] * 12, "draw2": [0] * 4 + [1] * 4 + [2] * 4}
    draws["draw2"] *= 2
    assert table(body, size=(2, 3)) == draws | {name: cells * 6 for name, cells in once.items()}
    by_draw = table("group_by[1](db, fun r => r.draw, n)", size=2)
    assert by_draw == {"draw2": [0, 1], "draw": [0, 0], "value": [8, 8]}


def test_keys_found_at_run_time():
    inner = f"{FOUND}(g, fun r => (r.s, r.d), n)"
    assert table(f"group_by[3](db, by_b, fun g => {inner})") == {
        "b": [0, 1, 1],
        "s": ["007", "007", "x"],
        "d": [date(2024, 1, 31)] * 3,
        "value": [2, 2, 4],
    }
    again = f"bind k <- {FOUND}(db, fun r => {{t = r.s, u = r.a}}, n); "
    again += "group_on(db, keys_of(k), fun r => {t = r.s, u = r.b}, n)"
    assert table(again, size=2) == {
        "draw": [0, 0, 1, 1],
        "t": ["007", "x"] * 2,
        "u": [1, 0] * 2,
        "value": [2, 0] * 2,
    }
    assert table(f"{FOUND}(db, fun r => r.s, fun g => return ())") == {"s": ["007", "x"]}


def test_parts_with_different_keys_give_a_dict():
    body = f"bind v <- {A}; bind w <- {B}; "
    body += "return {lo = 1, hi = 2, u = v, v = 2 * v, w = map(w, fun x => {n = x})}"
    assert table(body) == {
        "lo+hi": {"lo": [1], "hi": [2]},
        "u+v": {"a": [0, 1], "u": [4, 4], "v": [8, 8]},
        "w": {"b": [0, 1], "n": [2, 6]},
    }


WRAPPERS = [
    "[{} for i in [7, 9]]",
    "(if yes then inl({}) else inr(()))",
    "(if yes then inl({}) else inr(false))",
    "({}, true)",
]


@pytest.mark.parametrize("around", list(itertools.combinations_with_replacement(WRAPPERS, 2)))
def test_the_columns_depend_on_the_type_and_not_on_the_result(around):
    found = f"bind k <- {FOUND}(db, fun r => r.s, n); "
    f = export(found + "return " + around[0].format(around[1].format('{t = "t", k = k}')))

    def types(rows, yes):
        return {name: x.schema for name, x in f.to_arrow(f(rows, yes, seed=1)).items()}

    assert types(DB, True) == types(DB, False) == types(DB[:0], True)
    assert types(DB, [True, False]) == types(DB, np.zeros(0, bool))
    batch = f.to_pandas(f(DB, [False, True], seed=1))
    for at, yes in enumerate((False, True)):
        for name, alone in f.to_pandas(f(DB, yes, seed=1)).items():
            own = batch[name].query(f"draw == {at}").drop(columns="draw")
            pd.testing.assert_frame_equal(own.reset_index(drop=True), alone)


def test_each_library_gets_its_own_types_and_missing_values():
    cells = '{i = 9007199254740993, r = 0.5, b = true, s = "NA", d = date("0001-01-02"), '
    cells += 't = datetime("2024-01-31 08:00:00")}'
    f = pickle.loads(pickle.dumps(export(f"return if yes then inl({cells}) else inr(())")))
    result = f(DB, [True, False])
    row = (0, 2**53 + 1, 0.5, True, "NA", date(1, 1, 2), datetime(2024, 1, 31, 8))
    assert f.to_polars(result).rows() == [row, (1, *[None] * 6)]
    frame = f.to_pandas(result)
    assert [dtype.kind for dtype in frame.dtypes] == list("iifbOMM")
    assert frame["i"][0] == 2**53 + 1 and frame["s"][0] == "NA"
    assert frame.isna().sum(axis=1).tolist() == [0, 6]
    frame.loc[0, ["draw", "r"]] = 7
    assert result["r"][0] == 0.5


def test_results_without_keys_or_values():
    assert table("return 2.5") == {"value": [2.5]}
    assert table("return ()") == {}
    assert table("return if yes then inl(1) else inr(0.5)", False) == {
        "is_inl": [False],
        "inl": [None],
        "inr": [0.5],
    }
    f = module("export def f(s: public str) = s").f
    assert f.to_arrow(f(["é\udc80", "a\0"]))["value"].to_pylist() == ["é\\udc80", "a\0"]


def test_a_changed_result_is_labelled_and_a_foreign_one_refused():
    f = export(f"bind v <- {A}; return map(v, fun x => {{n = x}})")
    result = f(DB, True)
    assert f.to_pandas(result | {"n": result["n"] / 8})["n"].tolist() == [0.5, 0.5]
    for wrong, reason in [
        ({name: cells[::-1] for name, cells in result.items()}, "another order"),
        (result | {"n": np.zeros(3)}, r"shape \(3,\), not \(2,\)"),
        (result | {"n": np.array(["p", "q"])}, "another type"),
        ({"key": result["key"]}, "`n` is missing"),
        (DB, "not the same"),
        (3.5, "not the same"),
    ]:
        with pytest.raises(InputError, match=f"not a result of f: .*{reason}"):
            f.to_pandas(wrong)


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match="pip install polars"):
        export("return 1").to_polars(1)


def test_a_module_of_the_first_release_has_the_methods():
    people = module_from_source(released.FIRST, "first").people
    frames = people.to_polars(people(released.DB))
    assert frames["a"].to_dict(as_series=False) == {"key": ["a", "b"], "value": [2, 2]}
    assert frames["b"]["value"].to_list() == [5, 0]
