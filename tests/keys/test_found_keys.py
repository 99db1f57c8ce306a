"""Keys known only at run time: `group_on`, `keys_of`, and `discover` by several scalars."""

import datetime as dt
import math
from collections import Counter

import numpy as np
import pytest

from fuzzc.diagnostics import CompileError
from fuzzc.lowering.bags import windows
from fuzzc.lowering.primitives import groups
from tests.keys.test_static_keys import PAIRS, ROWS
from tests.support import compiled, module
from tests.typing.checking import accepted, refused

HEAD = """
type Visit = {id: int, n: int, s: str, x: real}
def exact(g: bag Visit) = geometric[1e9](count(g))
def people(g: users[id] Visit) = geometric[1e9](count_users(g))
def pair(r: public Visit) = (r.n, r.s)
"""
PROGRAM = """
export def on(db: bag Visit, keys: public bag Visit) = group_on(db, map(keys, pair), pair, exact)
export def plain(db: public bag Visit, keys: public bag real) =
  group_on(db, map(keys, fun x => x / x * x), fun r => r.x / r.x * r.x, fun g => {rows = count(g)})
export def each(db: users[id] Visit, keys: public bag int, least: public int) =
  group_on[1](db, filter(keys, fun k => k >= least), fun r => r.n, people)
export def found(db: bag Visit): DP[2e9, 0.5] discovered[{s: str, n: int}] int =
  discover[1e9, 0.5](db, fun r => {n = r.n, s = r.s}, exact)
export def pairs(db: users[id] Visit) = discover[1e9, 1e-9, 3](db, pair, people)
export def odd(db: bag Visit) = discover[1e9, 1e-9](db, fun r =>
  (if r.n == 0 then r.x / 0.5 * 0 / r.x else r.x, r.n > 0, add_days(date("2024-01-01"), 1)), exact)
export def again(db: bag Visit) =
  bind seen <- discover[0.3, 0.01](db, pair, fun g => return ());
  bind counts <- group_on(db, keys_of(seen), pair, exact);
  bind rows <- exact(filter(db, fun r => is_in(pair(r), keys_of(seen))));
  return (seen, counts, count(keys_of(counts)), rows)
export def inside(db: users[id] Visit) = group_by[2, 2](db, fun r => r.n, fun g =>
  bind seen <- discover[1e9, 1e-9, 9](g, fun r => (r.n, r.s), fun h => return ());
  group_on[9](g, keys_of(seen), pair, people))
export def looped(db: bag Visit) = loop[3](0, fun total =>
  bind counts <- group_on(db, entries([total, 7, 7]), fun r => r.n, exact);
  return total + count(keys_of(counts)))
export def own(db: public users[id] Visit) = sum[0, 99](per_user(db, fun rows =>
  count(keys_of(group_on(rows, map(rows, pair), pair, count)))))
"""


@pytest.fixture(scope="module")
def program():
    return module(HEAD + PROGRAM)


def as_dict(table):
    return dict(zip(table["key"].tolist(), table["value"].tolist(), strict=True))


def test_every_distinct_key_appears_in_order(program):
    keys = {"id": [0] * 4, "n": [3, 1, 3, 1], "s": ["b", "zz", "b", "a"], "x": [0] * 4}
    got = as_dict(program.on(ROWS, keys, seed=1))
    assert list(got.items()) == [(key, PAIRS[key]) for key in [(1, "a"), (1, "zz"), (3, "b")]]
    none = {name: column[:0] for name, column in ROWS.items()}
    assert as_dict(program.on(ROWS, none, seed=1)) == {}
    assert as_dict(program.on(none, keys, size=2, seed=1)[1]) == dict.fromkeys(got, 0)


def test_keys_have_one_zero_and_one_nan(program):
    got = program.plain(ROWS, np.array([-0.0, 1, 0.0, 7]))
    assert str(got["key"].tolist()) == "[1.0, 7.0, nan]"
    assert got["rows"].tolist() == [sum(ROWS["x"] == 1), 0, sum(ROWS["x"] == 0)]
    keys = program.odd(ROWS, seed=1)["key"].tolist()
    assert [str(key[:2]) for key in keys] == [
        *("(0.0, False)", "(0.0, True)", "(0.5, True)", "(1.0, True)", "(nan, False)")
    ]
    assert {key[2] for key in keys} == {dt.date(2024, 1, 2)} and math.isnan(keys[-1][0])


def test_a_key_that_a_draw_does_not_list_uses_none_of_l(program):
    for least, got in zip((4, 2, 9), program.each(ROWS, np.arange(5), [4, 2, 9]), strict=True):
        assert got["key"].tolist() == list(range(least, 5))
        assert got["value"].sum() == len(set(ROWS["id"][ROWS["n"] >= least]))


def test_discovered_keys_are_sorted_part_by_part(program):
    got = program.found(ROWS, seed=1)
    assert list(got["key"]) == ["s", "n"]
    keys = list(zip(got["key"]["n"].tolist(), got["key"]["s"].tolist(), strict=True))
    assert list(zip(keys, got["value"].tolist(), strict=True)) == sorted(PAIRS.items())
    assert as_dict(program.pairs(ROWS, seed=1)).keys() <= PAIRS.keys()
    one = {"id": np.repeat([0, 1], 3), "n": [1, 1, 2] * 2, "s": list("aba") * 2, "x": [0] * 6}
    assert as_dict(program.pairs(one, seed=1)) == {(1, "a"): 2, (1, "b"): 2, (2, "a"): 2}


def test_each_draw_goes_on_with_its_own_keys(program):
    rare = {**ROWS, "s": np.append(ROWS["s"][1:].astype(object), "secret")}
    seen, counts, sizes, rows = program.again(rare, size=6, seed=1)
    truth = Counter(zip(rare["n"].tolist(), rare["s"].tolist(), strict=True))
    assert len({tuple(each["key"]) for each in seen}) > 1 and "secret" not in repr((seen, counts))
    for at, each in enumerate(seen):
        assert as_dict(counts[at]) == {key: truth[key] for key in each["key"]}
        assert (sizes[at], rows[at]) == (len(each["key"]), counts[at]["value"].sum())


def test_in_groups_loops_and_a_persons_rows(program):
    held = set(zip(*(ROWS[name].tolist() for name in ("id", "n", "s")), strict=True))
    people = Counter(key[1:] for key in held)
    for n, got in enumerate(program.inside(ROWS, size=2, seed=1)[1]):
        assert as_dict(got) == {key: count for key, count in people.items() if key[0] == n}
    assert program.looped(ROWS, size=2, seed=1).tolist() == [6, 6]
    assert program.own(ROWS) == len(held)


@pytest.mark.parametrize(
    ("body", "result"),
    [
        (
            "laplace[1](count_users(g))",
            "!3 users[id] Visit -o bag int -> Dist discovered[int] real",
        ),
        ("count_users(g)", "!3 users[id] Visit -o bag int -> discovered[int] int"),
        ("gaussian_zcdp[0.5](count_users(g))", "-> ZCDP[1.5] discovered[int] real"),
    ],
)
def test_it_costs_what_group_by_does(body, result):
    text = "def f(db: users[id] Visit, ks: public bag int) = group_on[3](db, ks, fun r => r.n, {})"
    assert (
        accepted(HEAD + text.format(f"fun g => {body}")).definitions[-1].signature.endswith(result)
    )


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("group_on(db, map(db, pair), pair, exact)", "unbounded"),
        ("count(keys_of(group_on(ks, map(db, pair), pair, count)))", "unbounded"),
        ("group_on(db, [1, 2], fun r => r.n, exact)", "type-mismatch"),
        ("group_on(db, map(ks, pair), fun r => r.n, exact)", "type-mismatch"),
        ("group_on[2](db, map(ks, pair), pair, exact)", "arity"),
        ("group_on(db, map(ks, pair), pair, fun g => g)", "unsupported-value"),
        ("group_on(db, map(ks, pair), pair, fun g => {key = count(g)})", "export-name"),
        ("discover[1, 0.1](db, fun r => (r.n, parse_int(r.s)), exact)", "type-mismatch"),
        ("count(keys_of([1]))", "type-mismatch"),
    ],
)
def test_refusals(body, code):
    text = f"{HEAD}export def f(db: bag Visit, ks: public bag Visit) = {body}"
    assert refused(text).diagnostic.code == code


LIMITED = {
    "group_by": 'group_by[cross(3, ["a", "b"]), 2](db, pair, people)',
    "group_on": "group_on[2](db, map(ks, pair), pair, people)",
    "discover": "discover[1, 0.1, 2](db, pair, people)",
}
WRONG_LIMITS = {
    "one more": lambda graph, rows, most, *key: windows.in_few_keys(graph, rows, most + 1, *key),
    "none": lambda graph, rows, most, *key: rows,
    "on one part": lambda graph, rows, most, *key: windows.in_few_keys(
        graph, rows, most, key[0] if key[1:] else key[0].arguments[-1]
    ),
}


@pytest.mark.parametrize("wrong", WRONG_LIMITS)
@pytest.mark.parametrize("name", LIMITED)
def test_the_verifier_derives_l(name, wrong, monkeypatch):
    text = f"{HEAD}export def f(db: users[id] Visit, ks: public bag Visit) = {LIMITED[name]}"
    assert compiled(text).procedures
    monkeypatch.setattr(groups, "in_few_keys", WRONG_LIMITS[wrong])
    with pytest.raises(CompileError, match="fails the compiler's own check"):
        compiled(text)


def test_keys_that_share_a_part_with_the_group_around_them_are_verified():
    inner = "discover[1, 0.1](bound[1](g), pair, exact)"
    outer = f"discover[1, 0.1, 2](db, fun r => r.n, fun g => {inner})"
    assert compiled(f"{HEAD}export def f(db: users[id] Visit) = {outer}").procedures


def test_the_limit_of_inner_groups_is_none_on_the_outer(monkeypatch):
    def inner_only(graph, rows, most, *key):
        return windows.in_few_keys(graph, rows, most, *key) if rows.groups else rows

    monkeypatch.setattr(groups, "in_few_keys", inner_only)
    outer = "group_by[9, 2](db, fun r => r.n, fun g => discover[1, 0.1, 1](g, pair, people))"
    with pytest.raises(CompileError, match="fails the compiler's own check"):
        compiled(f"{HEAD}export def f(db: users[id] Visit) = {outer}")
