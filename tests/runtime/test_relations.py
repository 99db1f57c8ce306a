"""Joins and the other row functions, at a huge ε, against plain Python on synthetic rows."""

import itertools
import random
from collections import Counter
from functools import cache

import numpy as np
import pytest

from fuzzc_runtime import InputError
from fuzzc_runtime.core.calls.modules import module_from_source
from fuzzc_runtime.core.passes import scanning
from tests.support import ROOT, module

HEAD = """
type Row = {id: int, k: int, x: int, tags: str, o: int?}
type Code = {k: int, w: int, name: str}
def total_of(xs: bag int) = sum[-1000, 1000](xs)
def all(t: users[id] int) = bound[1000](t)
def sum_w(t: public bag Code) = total_of(map(t, fun c => c.w))
"""


def rows(count):
    pick = random.Random(count)
    return [
        {
            "id": pick.randrange(12),
            "k": pick.randrange(6),
            "x": pick.randrange(9),
            "tags": ",".join(pick.choices("abcé", k=pick.randrange(4))),
            "o": pick.choice([None, 0, 1, 7]),
        }
        for _ in range(count)
    ]


CODES = [{"k": k, "w": w, "name": "ab"[w % 2]} for k, w in [(0, 1), (1, 2), (1, 3), (4, 5), (9, 8)]]


def people(db):
    return [[r for r in db if r["id"] == who] for who in {r["id"] for r in db}]


def matches(k):
    return [c["w"] for c in CODES if c["k"] == k]


CASES = [
    (
        'total_of(join["k", 2](db, codes) |> map(fun r => r.w * r.x))',
        lambda db: sum(w * r["x"] for r in db for w in matches(r["k"])),
    ),
    (
        'total_of(left_join[("o", "k"), 2](map(db, fun r => {o = r.o}), codes) |>'
        " map(fun r => r.w ?? 100))",
        lambda db: sum(sum(matches(r["o"]) or [100]) for r in db),
    ),
    (
        'count(join[["k", ("tags", "name")], 1](db, codes))',
        lambda db: sum((r["k"], r["tags"]) == (c["k"], c["name"]) for r in db for c in CODES),
    ),
    (
        'count(join["k", 2](map(db, fun r => {k = r.k + shift}), codes))',
        lambda db: sum(len(matches(r["k"] + 1)) for r in db),
    ),
    (
        'count(join["k", 2](db, map(codes, fun c => {k = c.k + shift})))',
        lambda db: sum(len(matches(r["k"] - 1)) for r in db),
    ),
    (
        'count(left_join["k", 4](db, filter(union(codes, codes), fun c => c.w > shift)))',
        lambda db: sum(max(1, 2 * sum(w > 1 for w in matches(r["k"]))) for r in db),
    ),
    (
        'total_of(all(join["k"](us, codes) |> map(fun r => r.w)))',
        lambda db: sum(sum(matches(r["k"])) for r in db),
    ),
    (
        "total_of(map(db, fun r => sum_w(filter(codes, fun c => c.k == r.k and c.w > r.x))))",
        lambda db: sum(w for r in db for w in matches(r["k"]) if w > r["x"]),
    ),
    (
        "total_of(per_user(us, fun own => total_of(map(own, fun a => count(filter(own,"
        " fun b => b.k == a.x))))))",
        lambda db: sum(a["x"] == b["k"] for own in people(db) for a in own for b in own),
    ),
    (
        'total_of(per_user(us, fun own => count(left_join["k"](codes, own))))',
        lambda db: sum(
            max(1, sum(r["k"] == c["k"] for r in own)) for own in people(db) for c in CODES
        ),
    ),
    (
        'total_of(per_user(us, fun own => count(join["k", 1](codes, own))))',
        lambda db: sum(any(r["k"] == c["k"] for r in own) for own in people(db) for c in CODES),
    ),
    (
        'count(all(each_user(us, fun own => join[("x", "j")](own, map(own, fun r => {j ='
        " r.k})) |> map(fun r => 1))))",
        lambda db: sum(a["x"] == b["k"] for own in people(db) for a in own for b in own),
    ),
    (
        "total_of(all(each_user(us, fun own => union(map(own, fun r => r.x), entries([5,"
        " count(own)])))))",
        lambda db: sum(sum(r["x"] for r in own) + 5 + len(own) for own in people(db)),
    ),
    (
        'count(flat_map[2](db, fun r => split_text(r.tags, ",")))',
        lambda db: sum(min(2, len(r["tags"].split(","))) for r in db),
    ),
    (
        'count(flat_map[9](db, fun r => distinct(split_text(r.tags, ","))) |> filter(fun'
        ' t => t == "é"))',
        lambda db: sum("é" in r["tags"] for r in db),
    ),
    (
        "total_of(flat_map[5](db, fun r => map(filter(codes, fun c => c.w < r.x), fun c => c.w)))",
        lambda db: sum(c["w"] for r in db for c in CODES if c["w"] < r["x"]),
    ),
    (
        "total_of(flat_map[2](db, fun r => entries([r.x, r.k * shift])))",
        lambda db: sum(r["x"] + r["k"] for r in db),
    ),
    (
        "count(distinct(map(db, fun r => (r.tags, r.o))))",
        lambda db: len({(r["tags"], r["o"]) for r in db}),
    ),
    (
        "count(distinct(union(map(db, fun r => r.x * shift), map(codes, fun c => c.k))))",
        lambda db: len({r["x"] for r in db} | {c["k"] for c in CODES}),
    ),
    (
        "total(group_by[4](db, fun r => r.k, fun g => count(distinct(map(g, fun r => r.x)))))",
        lambda db: len({(r["k"], r["x"]) for r in db if r["k"] < 4}),
    ),
    (
        "count(distinct(map(db, fun r => 0.0 * (r.x - 4) / r.k)))",
        lambda db: len({r["k"] == 0 for r in db}),
    ),
    (
        "count(all(distinct(map(us, fun r => r.k))))",
        lambda db: len({(r["id"], r["k"]) for r in db}),
    ),
    (
        "total_of(map(bound_by[2](us, fun r => (-r.x, r.tags)), fun r => r.x))",
        lambda db: sum(sum(sorted(r["x"] for r in own)[-2:]) for own in people(db)),
    ),
    (
        "total_of(per_user(us, fun own => least(present(map(own, fun r => r.o))) ?? 50))",
        lambda db: sum(
            min((r["o"] for r in own if r["o"] is not None), default=50) for own in people(db)
        ),
    ),
    (
        'total_of(per_user(us, fun own => length(greatest(map(own, fun r => r.tags)) ?? "")))',
        lambda db: sum(len(max(r["tags"] for r in own)) for own in people(db)),
    ),
    (
        "count(db) + (greatest(map(codes, fun c => c.w * shift)) ?? 0)",
        lambda db: len(db) + 8,
    ),
]


@cache
def program(body):
    parameters = "db: bag Row, us: users[id] Row, codes: public bag Code, shift: public int"
    return module(f"{HEAD}export def f({parameters}) = geometric[1e12]({body})").f


@pytest.mark.parametrize(("body", "expected"), CASES, ids=range(len(CASES)))
def test_the_result_is_that_of_plain_python(body, expected, monkeypatch):
    f = program(body)
    for db in map(rows, (0, 1, 60)):
        table = {name: [r[name] for r in db] for name in ("id", "k", "x", "tags", "o")}
        assert f(table, table, CODES, 1) == expected(db)
        assert f(table, table, CODES, [2, 1, 1])[1:].tolist() == [expected(db)] * 2
    monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 200)
    assert f(table, table, CODES, 1) == expected(db)


def test_repeated_public_keys_are_refused_before_a_private_row_is_read():
    f = module(
        "export def f(db: bag {k: int}, codes: public bag {k: int, w: int}, least: public int) ="
        ' let joined = join["k", 1](db, filter(codes, fun c => c.w >= least)) in'
        " geometric[1e9](count(db))"
    ).f
    with pytest.raises(InputError, match="line 1 allows 1 match .* 2 rows with k = 1"):
        f({"k": ["not a number"]}, CODES, [3, 2])
    assert f({"k": [1]}, CODES, 3) == 1


def test_repeats_that_a_draw_or_a_person_decides_are_cut_in_silence():
    f = module(
        "export def f(db: bag {k: int}, codes: public bag {k: int, w: int}) ="
        " bind least <- geometric[1e9](0);"
        ' geometric[1e9](count(join["k", 1](db, filter(codes, fun c => c.w >= least))))'
    ).f
    assert f({"k": [1, 1, 4, 5]}, CODES) == 3


def test_a_row_keeps_the_same_offspring_wherever_it_stands_and_none_is_favoured():
    f = module(
        "export def f(db: bag {n: int, tags: str}) = geometric[1e9](group_by[['a', 'b', 'c']]("
        "flat_map[1](db, fun r => split_text(r.tags, ',')), fun t => t, count))".replace("'", '"')
    ).f
    table = {"n": np.arange(3000), "tags": ["a,b,c"] * 3000}
    counts = f(table)
    assert counts.tolist() == f({"n": table["n"][::-1], "tags": table["tags"]}).tolist()
    assert counts.sum() == 3000 and abs(counts - 1000).max() < 110


@pytest.mark.parametrize(
    "copies",
    [
        "flat_map[2](db, fun r => entries([1, 1]))",
        'join["k", 2](db, codes)',
        "bound[2](flat_map(us, fun r => entries([1, 1])))",
        "distinct(flat_map[2](db, fun r => entries([1, 2])))",
    ],
)
def test_every_new_row_has_its_own_coin(copies):
    f = module(
        "export def f(db: bag {k: int}, us: users[k] {k: int}, codes: public bag {k: int}) ="
        f" subsample[0.5]({copies}, fun b => geometric[12](count(b)))"
    ).f
    drawn = Counter(f({"k": [1]}, {"k": [1]}, {"k": [1, 1]}, size=2000, seed=1).tolist())
    assert abs(drawn[1] - 1000) < 90 and abs(drawn[2] - 500) < 80


@pytest.mark.parametrize("size", [None, 3])
@pytest.mark.parametrize("table", ["db", "bound[1](us)", "distinct(db)"])
def test_every_pass_sees_one_small_sample(table, size, monkeypatch):
    f = module(
        "export def f(db: bag {k: int}, us: users[k] {k: int}) ="
        f" subsample[0.1]({table}, fun b => bind n <- geometric[200](count(b));"
        " bind m <- geometric[200](group_by[2](b, fun r => (r.k + n) % 2, count));"
        " return (n, total(m)))"
    ).f
    monkeypatch.setattr(scanning, "_WORKING_NUMBERS", 5000)
    first, second = f({"k": np.arange(5000)}, {"k": np.arange(5000)}, size=size, seed=1)
    assert np.array_equal(first, second) and np.all(abs(first - 500) < 90)


def test_a_sample_of_people_keeps_all_of_a_persons_rows_or_none():
    f = module(
        "export def f(us: users[k] {k: str}) ="
        " subsample[0.5](us, fun b => geometric[40](count(bound[3](b))))"
    ).f
    drawn = Counter(f({"k": ["a", "b", "a", "a", "b"]}, size=2000, seed=1).tolist())
    assert drawn.keys() == {0, 2, 3, 5} and max(abs(n - 500) for n in drawn.values()) < 80


def test_a_kept_module_with_small_samples_still_runs():
    text = (ROOT / "tests/codegen/interface_2_samples.txt").read_text("utf-8")
    counts = module_from_source(text, "samples").sampled(range(4000), {"id": range(4000)}, seed=1)
    assert counts == pytest.approx((1000, 1000), abs=110)


def test_a_persons_own_table_never_raises_though_the_people_are_public():
    f = module(
        "export def f(us: public users[id] {id: int}) ="
        ' greatest(per_user(us, fun own => count(join["id", 1](own, own))))'
    ).f
    assert f({"id": [1, 1, 1, 2]}) == 3


@pytest.mark.parametrize(
    ("row", "bag"),
    [
        ("[r.n, r.n + 1, r.n + 2]", "entries([v[0] - v[0], v[1] - v[0], v[2] - v[0]])"),
        ("r.n + shift", "entries([0, 1, 2])"),
        (
            "(true, r.n + shift)",
            'map(split_text(concat("0,1,2", slice("", 0, snd(v))), ","), '
            "fun t => parse_int(t) ?? 0)",
        ),
    ],
)
def test_no_offspring_is_favoured_where_rows_are_vectors_or_depend_on_a_parameter(row, bag):
    f = module(
        "export def f(db: bag {n: int}, shift: public int) = geometric[1e9](group_by[3]("
        f"flat_map[1](map(db, fun r => {row}), fun v => {bag}), fun t => t, count))"
    ).f
    assert abs(f({"n": np.arange(3000)}, 1) - 1000).max() < 110


@pytest.mark.parametrize(("name", "best"), [("least", min), ("greatest", max)])
def test_the_best_of_a_union_skips_nan_and_empty_tables(name, best):
    f = module(
        f"export def f(a: public bag real, b: public bag real) ="
        f" return {name}(map(union(a, b), fun x => x + (x - x))) ?? 9"
    ).f
    for a, b in itertools.product([[], [np.inf], [-2.0], [3.0, np.inf]], repeat=2):
        numbers = [x for x in a + b if x < np.inf]
        np.testing.assert_equal(f(a, b), best(numbers, default=np.nan if a + b else 9))


def test_each_row_may_have_its_own_separator():
    f = module(
        "export def f(db: bag {s: str, by: str}) = geometric[1e9](sum[0, 99]("
        "map(flat_map[9](db, fun r => split_text(r.s, r.by)), fun t => length(t) * length(t) + 1)))"
    ).f
    pick = random.Random(0)
    db = [
        {"s": "".join(pick.choices("abé", k=6)), "by": by} for by in ["a", "", "bé", "é", "z"] * 9
    ]
    pieces = [t for r in db for t in (r["s"].split(r["by"]) if r["by"] else [r["s"]])]
    assert (f(db), f({"s": [], "by": []})) == (sum(len(t) ** 2 + 1 for t in pieces), 0)


def test_a_few_strings_are_joined_to_very_many():
    f = module(
        "export def f(db: bag {s: str}, names: public bag {s: str, n: int}) ="
        ' geometric[1e12](sum[0, 999](map(join["s", 1](db, names), fun r => r.n)))'
    ).f
    names = {"s": [f"name {n}" for n in range(1000)], "n": range(1000)}
    assert f({"s": ["name 7", "name 1000", "name 7", "", "name 999"]}, names) == 1013
