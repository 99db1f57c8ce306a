"""What may be a person's id, and which tables have the same unit of privacy."""

import dask
import dask.dataframe as dd
import pandas as pd
import pytest

from tests.support import module
from tests.typing.checking import accepted, refused

SHOP = """type Shop = people {
  customers: users[id] {id: int},
  orders: users[cust] {number: int, cust: int},
  items: owned[ord, orders.number] {ord: int, sku: int},
  notes: owned[sku, items.sku] {sku: int},
}
def ones[k](db: Shop) = map(db.items, fun r => k)
"""
ITEMS = "map(db.items, fun r => 1)"
TABLES = {
    ITEMS: {"id", "cust", "ord"},
    "ones[1](db)": {"id", "cust", "ord"},
    "map(db.notes, fun r => 1)": {"id", "cust", "sku"},
    "map(db.orders, fun r => 1)": {"id", "cust"},
    "each_user(db, fun p => entries([1]))": {"id", "cust"},
    "flat_map(db.items, fun r => entries([1]))": {"id", "cust", "ord"},
    "present(map(distinct(db.items), fun r => inl(1)))": {"id", "cust", "ord"},
    'map(join["ord"](db.items, entries([{ord = 1}])), fun r => 1)': {"id", "cust", "ord"},
    f"if c then {ITEMS} else map(db.notes, fun r => 1)": {"id", "cust"},
    f"if c then {ITEMS} else ({ITEMS} : users[ord] int)": {"ord"},
    "map(plain, fun r => 1)": {"ord"},
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("name", ["id", "cust", "ord", "sku", "number"])
def test_a_table_answers_to_the_ids_of_its_people(table, name):
    text = f"""{SHOP} def n(t: users[{name}] int) = count_users(t)
        def f(db: Shop, plain: users[ord] {{ord: int, cust: int}}, c: public bool) = n({table})"""
    if name in TABLES[table]:
        assert accepted(text).definitions
    else:
        assert "here a person is one" in refused(text).diagnostic.hint


@pytest.mark.parametrize(
    "body",
    [
        f"({ITEMS} : bag int)",
        "(bound[1](db.orders) : users[cust] {number: int, cust: int})",
        f"if c then {ITEMS} else bound[1]({ITEMS})",
        f"if c then {ITEMS} else homes",
        f"union({ITEMS}, {ITEMS})",
    ],
)
def test_other_units_never_mix(body):
    text = f"{SHOP} def f(db: Shop, homes: users[home] int, c: public bool) = {body}"
    assert refused(text).diagnostic.code == "type-mismatch"


@pytest.mark.parametrize("name", ["cust", "ord"])
def test_the_customer_is_the_unit_under_either_name(name):
    program = module(f"""{SHOP} def n(t: users[{name}] int) = geometric[1000](count_users(t))
        export def f(db: !1000 Shop) = group_by[1, 1]({ITEMS}, fun x => 0, n)""")
    db = {
        "customers": {"id": [1, 2]},
        "orders": {"number": [10, 11, 12], "cust": [1, 1, 2]},
        "items": {"ord": [10, 11, 12, 12], "sku": [1, 2, 3, 4]},
        "notes": {"sku": [1]},
    }
    assert program.f(db, seed=0).tolist() == [2]


@pytest.fixture(scope="module")
def flags():
    return module("""
        type Flags = users[id] {id: bool, x: int}
        def seen(db: Flags) = geometric[1000, auto](
          [count_users(db), count(bound[2](db)), sum[0, 9](per_user(db, count))])
        export def one(db: Flags) = seen(db)
        export def sampled(db: Flags) =
          subsample[0.5](db, fun s => geometric[1000](count(bound[9](s))))
        export def some(db: users[id] {id: bool?}) = geometric[1000](count_users(db))
        export def linked(db: people {a: Flags, b: users[who] {who: bool, k: bool},
                                      c: owned[k, b.k] {k: bool, x: int}}) =
          seen(each_user(db, fun p => union(p.a, map(p.c, fun r => {id = r.k, x = r.x}))))""")


def saved(form, frame, path):
    if form == "dask":
        return dd.from_pandas(frame, npartitions=2)
    if form != "memory":
        getattr(frame, f"to_{form}")(path := path.with_suffix(f".{form}"), index=False)
        return path
    return frame


@pytest.mark.parametrize("form", ["memory", "csv", "parquet", "dask"])
def test_a_boolean_is_an_id(flags, form, tmp_path):
    frames = {
        "a": pd.DataFrame({"id": [True, False, True, True], "x": [1, 2, 3, 4]}),
        "b": pd.DataFrame({"who": [True, False], "k": [False, True]}),
        "c": pd.DataFrame({"k": [True, True, False], "x": [5, 6, 7]}),
        "gaps": pd.DataFrame({"id": pd.array([True, None, True], "boolean"), "x": 1}),
    }
    db = {name: saved(form, frame, tmp_path / name) for name, frame in frames.items()}
    with dask.config.set({"scheduler": "threads", "dataframe.shuffle.method": "disk"}):
        assert flags.one(db["a"], seed=0).tolist() == [2, 3, 4]
        assert set(flags.sampled(db["a"], size=60, seed=0).tolist()) == {0, 1, 3, 4}
        assert flags.some(db.pop("gaps"), seed=0) == 1
        assert flags.linked(db, seed=0).tolist() == [2, 4, 7]


@pytest.mark.parametrize("id_type", ["int * int", "{a: int}", "vec[2] int", "unit"])
@pytest.mark.parametrize(
    "table",
    ["users[id] {id: T}", "people {a: users[k] {k: int}, b: owned[id, a.k] {id: T}}"],
)
def test_an_id_that_cannot_serve_is_not_called_absent(id_type, table):
    found = refused(f"export def f(db: {table.replace('T', id_type)}) = return 1").diagnostic
    assert found.title == f"`id` is `{id_type}`, which cannot say whose a row is"
