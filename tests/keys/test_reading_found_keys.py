"""`get`, `entries`, `total`, `map`, `argmax` and `select` on a `discovered`, on synthetic rows."""

from collections import Counter

import numpy as np
import pytest
from scipy import special, stats

from fuzzc.diagnostics import CompileError
from tests.evidence.differential import Subject
from tests.support import compiled, module

HEAD = """
type Row = {k: int, s: str}
def on(db: bag Row, keys: public bag int) = group_on(db, keys, fun r => r.k, count)
def from(keys: public bag int, least: public int) = filter(keys, fun k => k >= least)
def counts(db: bag Row) = discover_counts[1, 1e-6](db, fun r => r.s)
export def f(db: bag Row, keys: public bag int, n: public int) =
"""
ROWS = [{"k": k, "s": s} for k, s in zip([0, 0, 0, 0, 1, 2, 2, 3, 5, 5], "abcabcaabd", strict=True)]
READ = """(total(h), argmax(h), argmin(h), get(h, "a"), get(h, "z"), map(h, fun x => x / total(h)),
  sum[0, 99](map(entries(h), fun e => e.value * length(e.key))))"""

BODIES = {
    "released counts": f"bind h <- counts(db); return {READ}",
    "in groups": f"group_by[3](db, fun r => r.k, fun g => bind h <- counts(g); return {READ})",
    "out of groups": f"""bind all <- group_by[3](db, fun r => r.k, counts);
      let h = all[n] in return ({READ}, [total(all[i]) for i in 3])""",
    "branches": f"""bind h <- if n > 1 then counts(db) else counts(filter(db, fun r => r.k < n));
      return {READ}""",
    "for each row": """bind h <- counts(db);
      laplace[1](sum[0, 9](map(db, fun r => get(h, r.s) ?? 7)))""",
    "inside itself": """bind h <- counts(db);
      return map(h, fun x => (map(h, fun y => x - y), get(h, if x > 2 then "a" else "b")))""",
    "the worst scores": """
      bind x <- group_on(db, from(keys, n), fun r => r.k, fun g => return 0.0);
      return (argmax(map(x, fun y => y / y)), argmin(map(x, fun y => 1 / y)))""",
    "a private total": "laplace[1](total(map(on(db, from(keys, n)), fun x => 2 * x + 1)))",
    "select": "select[1](on(db, from(keys, n)))",
    "select in lanes": "for i in 4 do select[1](on(db, from(keys, n + i)))",
    "select in groups": """group_by[["a", "b"]](db, fun r => r.s, fun g =>
      bind h <- discover_counts[1, 1e-6](g, fun r => r.k); select[1](on(g, keys_of(h))))""",
    "select of branches": """account[1e-6](loop[2](n, fun m =>
      bind k <- select[1](if m > 1 then on(db, from(keys, m)) else on(union(db, db), keys));
      return k ?? 0))""",
    "a vector of them": """let v = [on(db, keys), on(union(db, db), from(keys, n))] in
      laplace[1](total(v[0]) + total(v[n]))""",
}


@pytest.mark.parametrize("name", BODIES)
def test_the_module_agrees_with_the_reference_in_every_lane(name):
    subject = Subject(compiled(HEAD + BODIES[name]))
    for rows in ROWS, []:
        inputs = {"db": rows, "keys": [3, 0, 1, 2], "n": 1}
        assert subject.compare(inputs)
        assert subject.compare_batch(inputs, {"n": ([0, 1, 2, 9], -1)}, None)


def test_each_lane_selects_among_its_own_keys_by_the_exact_law():
    f = module(HEAD + "for i in 4 do bind k <- select[1](on(db, from(keys, i))); return k ?? -1").f
    db = {name: [row[name] for row in ROWS] for name in "ks"}
    chosen, scores = f(db, [0, 1, 2], 0, size=5000, seed=0), np.array([4, 1, 2])
    assert [set(lane) for lane in chosen.T.tolist()] == [{0, 1, 2}, {1, 2}, {2}, {-1}]
    for least in 0, 1:
        seen = [n for _, n in sorted(Counter(chosen[:, least].tolist()).items())]
        assert stats.chisquare(seen, 5000 * special.softmax(scores[least:] / 2)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("name", "epsilon"), [("a private total", 2), ("select in lanes", 4), ("a vector of them", 6)]
)
def test_what_it_costs(name, epsilon):
    (export,) = compiled(HEAD + BODIES[name]).checked.exports
    assert export.parameters[0].guarantee["epsilon"] == epsilon


@pytest.mark.parametrize(
    "body",
    [
        "select[1](on(db, map(db, fun r => r.k)))",
        "laplace[1](total(on(db, map(db, fun r => r.k))))",
        "laplace[1](total(map(on(db, keys), fun x => count(db))))",
        "return argmax(on(db, keys))",
        "return get(on(db, keys), 1)",
        "return count(entries(on(db, keys)))",
        "bind h <- counts(db); return get(h, 1)",
        "bind h <- counts(db); return total(map(h, fun x => (x, x)))",
        "bind h <- counts(db); return map(h, fun x => laplace[1](x))",
    ],
)
def test_a_leak_or_a_wrong_type_is_refused_by_the_checker(body):
    with pytest.raises(CompileError) as caught:
        compiled(HEAD + body)
    assert caught.value.diagnostic.code not in ("unverified", "private-value-escapes", "syntax")


def test_a_person_in_many_keys_moves_each_score_by_one():
    text = """export def f(db: users[id] {id: int, k: int}, keys: public bag int) =
      select[1](group_on[36](db, keys, fun r => r.k, count_users))"""
    assert compiled(text).checked.exports[0].parameters[0].guarantee["epsilon"] == 1
