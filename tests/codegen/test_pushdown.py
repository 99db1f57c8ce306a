"""Filtering people's rows as they are read changes no answer. The data is synthetic."""

import pytest

from fuzzc.lowering import pushdown
from fuzzc_runtime import InputError
from tests.runtime.shops import FAULTS, owned_rows, shop, shop_type
from tests.support import compiled, module

JOIN = 'join[("order", "number")]'
EARLY, CHEAP = "filter(p.orders, fun o => o.day < 2)", "filter(p.items, fun r => r.price < 2)"
SIZES = "map(fun r => r.size) |> sum[0, 99]"

# What each person adds, and for each filter: its table, masks and results, and what it hides.
PROGRAMS = {
    "a filter": (f"{CHEAP} |> {SIZES}", [("items", 1, 0, None)]),
    "the part that two filters share": (
        f"count({CHEAP} |> filter(fun r => r.size > 9)) + count({CHEAP})",
        [("items", 1, 0, None)],
    ),
    "one reader of every row": (f"count({CHEAP}) + 9 * count(p.items)", []),
    "either of two": (
        "count(filter(p.items, fun r => r.size < 9 or r.price > 1))",
        [("items", 1, 0, None)],
    ),
    "a table that says who is present": (f"1 + count({EARLY})", [("items", 0, 0, None)]),
    "text": (
        'count(filter(p.orders, fun o => (o.note ?? "") == "gift"))',
        [("items", 0, 0, None), ("orders", 0, 1, None)],
    ),
    "a filter after a choice": (
        "count(distinct(map(p.items, fun r => r.price)) |> filter(fun x => x > 0))",
        None,
    ),
    "the owner on the right": (
        f"p.items |> {JOIN}({EARLY}) |> {SIZES}",
        [("orders", 1, 0, "items")],
    ),
    "the owner on the left": (
        f'count({EARLY} |> join[("number", "order"), 2]({CHEAP}))',
        [("items", 1, 0, None), ("orders", 1, 0, "items")],
    ),
    "owners that match nothing": (
        f'count({EARLY} |> left_join[("number", "order")]({CHEAP}))',
        None,
    ),
    "rows that match no owner": (f'count(p.items |> left_join[("order", "number")]({EARLY}))', []),
    "a join on other columns": (f'count(p.items |> join[("price", "day")]({EARLY}))', []),
    "a join beside a count": (f"count(p.items |> {JOIN}({EARLY})) + count(p.items)", []),
    "rows beside their like": (
        f"count(filter({CHEAP}, fun r => count(filter(p.items, fun q => q.size > r.size)) > 1))",
        [],
    ),
    "a union": (f"count(union({CHEAP}, p.items))", []),
}


def program(each, gaps=False):
    total = f"sum[0, 99999](per_user(db, fun p => {each}))"
    return f"{shop_type(gaps=gaps)} export def f(db: Shop) = geometric[1e15, auto]({total})"


def planned(text):
    (procedure,) = compiled(text).procedures
    found = (pushed for own in procedure.filters.values() for pushed in own)
    return [(x.table, len(x.masks), len(x.results), x.hides) for x in found]


@pytest.mark.parametrize("name", PROGRAMS)
def test_the_answer_is_that_of_the_whole_table(name, monkeypatch):
    each, expected = PROGRAMS[name]
    assert expected is None or planned(program(each)) == expected
    filtered = [module(program(each, gaps)).f(shop(40, gaps=gaps)) for gaps in (False, True)]
    monkeypatch.setattr(pushdown, "planned", lambda *_: {})
    assert filtered == [
        module(program(each, gaps)).f(shop(40, gaps=gaps)) for gaps in (False, True)
    ]


def test_a_filter_after_a_bound_stays_there():
    rows = "export def f(db: users[id] {id: int, x: int}) = laplace[1, auto](db |> %s |> count)"
    assert planned(rows % "filter(fun r => r.x > 0) |> bound[1]") == [(None, 1, 0, None)]
    assert planned(rows % "bound[1] |> filter(fun r => r.x > 0)") == []


def _twice(first, second):
    """The second pass has to wait for the first."""
    return f"""bind a <- geometric[1e15, auto](count(bound[99]({first})));
      bind b <- geometric[1e15, auto]({second} |> filter(fun r => a >= 0) |> bound[99] |> count);
      return (a, b)"""


BOUGHT = f"each_user(db, fun p => p.items |> {JOIN}({EARLY}))"
GIFTS = 'filter(db.orders, fun o => (o.note ?? "") == "gift")'
ONLY_EARLY = [
    ("customers", 0, 0, None),
    ("orders", 2, 0, None),
    ("items", 1, 0, None),
    ("orders", 2, 0, "items"),
]
"""With gaps, a join also drops the rows whose keys are missing."""

WHOLE_PROGRAMS = {
    "nobody's presence matters": (
        f"geometric[1e15, auto](count(bound[99]({BOUGHT})))",
        ONLY_EARLY,
    ),
    "people are counted beside it": (
        f"geometric[1e15, auto](count(bound[99]({GIFTS})) + 1000 * count_users(db))",
        [("items", 0, 0, None), ("orders", 0, 1, None)],
    ),
    "two passes over one join": (
        _twice(BOUGHT, f"filter({BOUGHT}, fun r => r.size > 9)"),
        ONLY_EARLY,
    ),
    "two passes with one test of text": (
        _twice(GIFTS, f"filter({GIFTS}, fun o => o.day > 0)"),
        [("customers", 0, 0, None), ("items", 0, 0, None), ("orders", 1, 0, None)],
    ),
    "a later pass wants every row": (
        _twice(GIFTS, "db.orders"),
        [("customers", 0, 0, None), ("items", 0, 0, None)],
    ),
    "a later pass wants another table": (_twice(GIFTS, "db.items"), [("customers", 0, 0, None)]),
    "a filter that a loop changes": (
        "loop[3](0, fun s => geometric[1e15, auto]("
        "db.items |> filter(fun r => r.price > 0 and r.size > s / 9) |> bound[99] |> count))",
        [("customers", 0, 0, None), ("orders", 0, 0, None), ("items", 1, 0, None)],
    ),
}


@pytest.mark.parametrize("name", WHOLE_PROGRAMS)
def test_filters_hold_for_every_pass_and_every_table(name, monkeypatch):
    body, expected = WHOLE_PROGRAMS[name]
    text, db = f"{shop_type(gaps=True)} export def f(db: Shop) = {body}", shop(40, gaps=True)
    assert planned(text) == expected
    filtered = module(text).f(db)
    monkeypatch.setattr(pushdown, "planned", lambda *_: {})
    assert filtered == module(text).f(db) != 0


def test_the_rows_kept_depend_on_what_a_filter_made_and_not_on_their_order():
    f = module("""export def f(db: users[id] {id: int, s: str}) =
      geometric[1e12, auto](db |> bound[1] |> map(fun r => length(r.s)) |> sum[0, 9])""").f
    words = ["a", "bb", "ccc", "dddd"]
    assert len({f({"id": [7] * 4, "s": words[at:] + words[:at]}) for at in range(4)}) == 1


def test_a_hidden_row_is_still_checked():
    f = module(program(f"count(p.items |> {JOIN}(filter(p.orders, fun o => o.day > 9)))")).f
    spoil, message = FAULTS["a row that matches nothing"]
    assert len(owned_rows(db := shop(9))["items"]) > f(db) == 0
    with pytest.raises(InputError, match=message):
        f(spoil(db))
