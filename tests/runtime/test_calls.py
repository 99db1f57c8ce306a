"""Arguments, batches, results and budgets, as a caller meets them."""

import inspect
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from fuzzc_runtime import BudgetError, InputError, Ledger
from fuzzc_runtime.generated import INTERFACE, require_interface
from tests.support import module

OVER = module(
    "export def f(db: bag {x: real}, t: public real) =\n"
    "  geometric[1000](db |> filter(fun r => r.x > t) |> count)"
).f
DB = {"x": [1.0, 2.0, 3.0]}


def echo(type_):
    return module(f"export def f(x: public ({type_})) = x").f


def test_one_release_is_made_of_python_scalars():
    got = echo("real * int * bool * str * unit")((1, 2.0, 1, "a", None))
    assert [(type(x), x) for x in got] == [(type(x), x) for x in (1.0, 2, True, "a", None)]


@pytest.mark.parametrize("size", [0, 1, 3, (2, 3), (0, 2), ()])
def test_size_is_as_in_numpy(size):
    assert np.array_equal(OVER(DB, 1.5, size=size), np.full(size, 2))


def test_arrays_broadcast_against_each_other_and_size():
    assert OVER(DB, [0, 1, 2], size=(2, 1)).tolist() == [[3, 2, 1]] * 2
    with pytest.raises(InputError, match=r"t has \(3,\), size is \(2,\)"):
        OVER(DB, [0, 1, 2], size=2)


def test_chunks_of_draws_take_their_own_arguments(monkeypatch):
    monkeypatch.setattr("fuzzc_runtime.core.calls.call._MOST_DRAWS_AT_ONCE", 2)
    assert OVER(DB, [0, 1, 2, 3, 0]).tolist() == [3, 2, 1, 0, 3]


@pytest.mark.parametrize("size", [-1, 2.0, "3", True, 10**12, (10**9, 10**9), (0, 10**30)])
def test_a_bad_size_is_refused(size):
    with pytest.raises(InputError, match="size"):
        OVER(DB, 0, size=size)


@pytest.mark.parametrize("seed", [-1, 1.5, "7", np.random.default_rng(0)])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed"):
        OVER(DB, 0, seed=seed)


@pytest.mark.parametrize(
    ("type_", "value", "cause"),
    [
        ("int", 2.5, "holds 2.5"),
        ("int", 2**63, "64 bits"),
        ("int", 2.0**63, "64 bits"),
        ("int", 10**5000, "very large"),
        ("real", "1.5", "holds '1.5'"),
        ("real", None, "missing"),
        ("real", 1j, "holds 1j"),
        ("real", [[1], [1, 2]], "rectangular"),
        ("real", np.ma.array([1.0], mask=[True]), "missing"),
        ("bool", 2, "true or false"),
        ("str", ["a", 1], "holds 1"),
        ("vec[3] real", [1, 2], "3 keys"),
        ("vec[3] real", 1, "3 keys"),
        ("{a: int}", {"b": 1}, "no field 'a'"),
        ("int * int", (1, 2, 3), "tuple of 2"),
        ("int + str", 1, "inl"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_an_argument_that_does_not_fit_names_the_cause(type_, value, cause):
    with pytest.raises(InputError, match=cause):
        echo(type_)(value)


def test_a_private_nan_is_a_missing_value():
    with pytest.raises(InputError, match="x has a missing value"):
        module("export def f(x: real) = laplace[1](x)").f(np.nan)


def test_optionals_are_none_or_masked():
    f = echo("real?")
    assert [f(x) for x in (1, None, np.nan, pd.NA)] == [1.0, None, None, None]
    assert f([1, None, np.nan]).tolist() == [1.0, None, None]
    assert f(np.ma.array([1, 2], mask=[True, False])).tolist() == [None, 2.0]
    assert echo("str?")(["a", None]).tolist() == ["a", None]
    assert [echo("{a: int}?")(x) for x in (None, {"a": 1})] == [None, {"a": 1}]


def test_a_labelled_vector_goes_by_its_labels():
    f = echo('vec[["b", "a"]] int')
    for value in ({"a": 1, "b": 2}, pd.Series({"a": 1, "b": 2}), pd.Series([2, 1])):
        assert f(value).tolist() == [2, 1]
    assert echo("vec[3] int")(pd.Series([2, 2, 2, 0, 1, 1]).value_counts()).tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="labels of x .* 'b', 'c'"):
        f({"a": 1, "c": 2})


def test_a_sum_is_a_dict_of_its_side():
    f = echo("int + str")
    assert (f({"inl": 1}), f({"inr": "a"})) == ({"inl": 1}, {"inr": "a"})
    batch = {name: x.tolist() for name, x in f({"inr": ["a", "b"]}).items()}
    assert batch == {"is_inl": [False, False], "inl": [None, None], "inr": ["a", "b"]}


def test_a_vector_of_records_is_a_dict_with_its_keys_first():
    f = module('export def f(n: public int) = [{s = k, n = n} for k in ["x", "y"]]').f
    got = f([1, 2, 3])
    assert list(got) == ["key", "s", "n"]
    assert (got["key"].tolist(), got["n"].tolist()) == (["x", "y"], [[1, 1], [2, 2], [3, 3]])
    nested = module("export def f = [[{n = i * j} for j in [2, 5]] for i in 3]").f()
    assert [keys.tolist() for keys in nested["key"]] == [[0, 1, 2], [2, 5]]
    assert nested["n"].tolist() == [[0, 0], [2, 5], [4, 10]]


def test_tables_may_lie_in_a_record_and_rows_may_hold_vectors():
    f = module(
        "export def f(p: {t: bag {v: vec[2] real}, n: int}) =\n"
        "  laplace[1e9](total(sum_l1[10](map(p.t, fun r => r.v))) + p.n)"
    ).f
    assert f({"t": {"v": np.array([[1, 2], [3, 4]])}, "n": 5}) == pytest.approx(15)


def test_parameters_go_by_position_or_name_and_keywords_get_an_underscore():
    f = module("export def class(lambda: real, self: public real) = lambda + self").class_
    assert f(1, self=2) == f(self=2, lambda_=1) == 3
    assert list(inspect.signature(f).parameters) == ["lambda_", "self", "size", "seed", "budget"]
    with pytest.raises(TypeError, match="class_.*self"):
        f(1)


def test_a_declared_column_is_checked_though_unused_and_others_are_ignored():
    f = module("export def f(db: bag {a: int}) = laplace[1](count(db))").f
    with pytest.raises(InputError, match="'a'"):
        f({"a": [1, 2.5]})
    assert np.isfinite(f({"a": [1], "b": [object()]}))


def test_a_module_for_a_newer_runtime_says_so():
    with pytest.raises(ImportError, match="upgrade"):
        require_interface(INTERFACE + 1)


@pytest.fixture
def ledger(tmp_path):
    return Ledger.create(tmp_path / "budget", epsilon=10**7)


def spent(ledger):
    return ledger.statement().spent["epsilon"]


def test_a_table_beside_a_thousand_thresholds_is_released_a_thousand_times(ledger):
    OVER(DB, np.arange(1000), budget=ledger)
    assert spent(ledger) == 1000 * 1000


def test_each_entry_of_a_private_array_is_charged_for_the_entries_it_feeds(ledger):
    f = module("export def f(x: real) = laplace[0.1](x)").f
    f(np.zeros(50), budget=ledger)
    assert spent(ledger) == Fraction(1, 10)
    f(np.zeros(50), size=(4, 50), budget=ledger)
    assert spent(ledger) == Fraction(5, 10)


def test_parts_of_one_parameter_with_crossed_shapes_are_each_charged(ledger):
    f = module("export def f(p: {a: real, b: real}) = laplace[1](max(p.a, p.b))").f
    f({"a": np.zeros((50, 1)), "b": np.zeros(50)}, budget=ledger)
    assert spent(ledger) == 100


def test_a_refused_call_costs_nothing(ledger):
    late = {"x": np.append(np.zeros(200_000), np.nan)}
    with pytest.raises(InputError, match="200000"):
        OVER(late, 0, budget=ledger)
    with pytest.raises(BudgetError, match="seed"):
        OVER(DB, 0, seed=1, budget=ledger)
    with pytest.raises(BudgetError, match="left"):
        OVER(DB, 0, size=10_001, budget=ledger)
    with pytest.raises(BudgetError, match="Ledger"):
        OVER(DB, 0, budget=1.0)
    assert spent(ledger) == 0
