"""A date beside a datetime is its midnight, and an int beside a real is that real, everywhere."""

from datetime import date, datetime

import pytest

from tests.support import module
from tests.typing.checking import accepted, refused

NARROW = {"date": [date(2024, 1, 1), date(2024, 1, 2), date(1969, 12, 31)], "int": [1, 2, -1]}
WIDE = {
    "date": [datetime(2024, 1, 1), datetime(2024, 1, 2, 9), datetime(1969, 12, 31, 23)],
    "int": [1.0, 2.5, -0.5],
}
"""Only the first of each is one of the other's. Rounding would make the rest so too."""


def written(value):
    return f'{type(value).__name__}("{value}")' if isinstance(value, date) else repr(value)


def run(narrow, body):
    """`ns` and `ws` are bags, `nv` and `wv` vectors, and `N` and `W` static lists."""
    wide = {"date": "datetime", "int": "real"}[narrow]
    values = NARROW[narrow], WIDE[narrow]
    n, w = (", ".join(map(written, each)) for each in values)
    text = f"""
        const N = [{n}]
        const W = [{w}]
        type Wide = {wide}
        export def f(ns: public bag {narrow}, ws: public bag Wide,
                     nv: public vec[3] {narrow}, wv: public vec[3] Wide) = {body}"""
    return module(text).f(*values, *values)


MATCHES = [
    "count(filter(xs, fun x => is_in(x, K)))",
    "count(filter(xs, fun x => is_in(x, kv)))",
    "count(filter(xs, fun x => is_in(x, ks)))",
    "count(filter(xs, fun x => is_in((x, 0), cross(K, 2))))",
    "count(filter(xs, fun x => is_in({a = x}, [{a = k} for k in K])))",
    "count(filter(xs, fun x => is_in((x, 0), map(ks, fun k => (k, 0)))))",
    "total([if is_in(x, K) then 1 else 0 for x in X])",
    "(if is_in(X[0], K) then 1 else 0) + (if is_in(X[1], K) then 1 else 0)",
    "count(present(map(xs, fun x => get([1 for k in K], x))))",
    "total([get([1 for k in K], x) ?? 0 for x in X])",
    "[if k == K[0] then 1 else 0 for k in K][X[0]]",
    "[if fst(k) == K[0] then 1 else 0 for k in cross(K, 2)][X[0], 1]",
    "total(group_by[K](xs, fun x => x, count))",
    "total(group_by[cross(K, 2)](xs, fun x => (x, 1), count))",
    'count(join["a"](map(xs, fun x => {a = x}), map(ks, fun k => {a = k})))',
    'count(present(map(left_join["a", 1](map(xs, fun x => {a = x}),'
    " map(ks, fun k => {a = k, b = 1})), fun r => r.b)))",
    "6 - count(distinct(union(xs, ks)))",
    "count(filter(union(xs, ks), fun x => x == K[0])) - 1",
]


def named(body, x, k):
    lets = f"let xs = {x}s; let ks = {k}s; let kv = {k}v; let X = {x.upper()}; let K = {k.upper()};"
    return f"({lets} {body})"


@pytest.mark.parametrize("narrow", NARROW)
@pytest.mark.parametrize("order", ["nw", "wn"])
def test_only_equal_values_match(narrow, order):
    found = run(narrow, f"[{', '.join(named(body, *order) for body in MATCHES)}]")
    assert dict(zip(MATCHES, found.tolist(), strict=True)) == dict.fromkeys(MATCHES, 1)
    groups = run(narrow, named("group_on(xs, ks, fun x => x, count)", *order))
    assert sorted(groups["value"].tolist()) == [0, 0, 1]


WIDENED = [
    "if nv[0] == wv[0] then nv[1] else wv[1]",
    "if nv[0] != wv[0] then wv[1] else nv[1]",
    "if true then N[1] else W[1]",
    "get(wv, 7) ?? nv[1]",
    "get(nv, 1) ?? wv[0]",
    "[wv[0], nv[1]][1]",
    "[W[0], N[1]][1]",
    "min(nv[1], wv[1])",
    "max(W[0], N[1])",
    "(nv[1] : Wide)",
    "(N[1] : Wide)",
    "(fun (x: public Wide) => x)(nv[1])",
    "greatest(union(ns, filter(ws, fun w => w != W[1]))) ?? W[0]",
]


@pytest.mark.parametrize("narrow", NARROW)
def test_the_narrower_is_widened(narrow):
    value, text = (datetime(2024, 1, 2), "2024-01-02 00:00:00") if narrow == "date" else (2.0, "2")
    fields = ", ".join(f"x{at} = ({x}), s{at} = to_str({x})" for at, x in enumerate(WIDENED))
    for name, found in run(narrow, f"{{{fields}}}").items():
        wanted = value if name[0] == "x" else text
        assert (found, type(found)) == (wanted, type(wanted)), WIDENED[int(name[1:])]
    assert run(narrow, "loop[2](nv[0], fun last => return max(last, wv[1]))") == WIDE[narrow][1]


def test_a_widened_date_stops_where_a_datetime_does():
    assert run("date", "add_days((nv[0] : Wide), 10000000)") == datetime.max


def test_a_private_column_of_times_is_looked_for_among_dates():
    program = module("""export def f(db: users[id] {id: int, at: datetime}, days: public bag date) =
        geometric[1000](count_users(filter(db, fun r => is_in(r.at, days))))""")
    assert program.f({"id": [1, 2, 3], "at": WIDE["date"]}, NARROW["date"], seed=0) == 1


def test_nothing_is_narrowed():
    assert refused("def f(t: datetime) : date = t").diagnostic.code == "type-mismatch"
    static = 'def f = [1 for k in [date("2024-01-01")]][datetime("2024-01-01 09:00")]'
    assert refused(static).diagnostic.code == "bad-keys"


@pytest.mark.parametrize(
    ("body", "warned"),
    [
        ("group_by[days](db, fun r => r.t, count)", True),
        ("group_by[cross(days, 2)](db, fun r => (r.t, 0), count)", True),
        ('join[("t", "e")](db, map(db, fun r => {e = r.d}))', True),
        ("map(db, fun r => get([1 for k in days], r.t))", True),
        ("group_by[days](db, fun r => r.d, count)", False),
        ("filter(db, fun r => is_in(r.t, days))", False),
    ],
)
def test_a_time_as_the_key_of_a_day_is_warned_of(body, warned):
    text = f'const days = [date("2024-01-01")]\ndef f(db: bag {{d: date, t: datetime}}) = {body}'
    assert [x.code for x in accepted(text).warnings] == ["time-of-day"] * warned
