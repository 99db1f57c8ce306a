"""The IR's own derivation of each draw's bound: as tight as the checker's, and no tighter."""

from dataclasses import replace
from fractions import Fraction

import pytest

from fuzzc import CompileError
from fuzzc.lowering import plans
from fuzzc.lowering.bags import windows
from fuzzc.lowering.primitives import groups
from fuzzc.verify import verify
from fuzzc.verify.structure import MalformedError
from tests.support import compiled

PARAMETERS = {
    "db": "bag {x: real, k: int, j: int, s: str}",
    "us": "users[id] {id: int, x: real, k: int, j: int, s: str}",
    "pair": "real * real * real",
    "both": "bag int * bag int",
    "nested": "vec[3] (real * (real & real))",
    "grid": "vecmax[2] (vec[3] real)",
    "ball": "vec2[4] real",
    "few": "bag[3] int",
    "shop": "people {folk: users[id] {id: int}, orders: users[id] {id: int, x: real}}",
    "codes": "public bag {k: int, code: int}",
    "c": "public bool",
}
SIDES = "let (a, b) = split(db, fun r => r.x > 0 and r.k > 0) in "
BY_K = "group_by[4](db, fun r => r.k, "
TIGHT = [
    "laplace[1](sum[-3, 2](map(db, fun r => r.x)) / 7 + count(db))",
    SIDES + "laplace[1](count(a) + count(b))",
    SIDES + "laplace[1](map([a, b], count))",
    SIDES + "let (p, q) = split(a, fun r => r.j > 0) in laplace[1](map([p, q, b], count))",
    SIDES + "laplace[1](map([(a, 1), (b, 2)], fun p => count(fst(p))))",
    SIDES + "laplace[1](count(union(a, b)))",
    SIDES + "laplace[1](group_by[4](a, fun r => r.k, count) + group_by[4](b, fun r => r.j, count))",
    "laplace[1](map([(count(db), ()), (0, ())], fun p => fst(p)))",
    "laplace[1](map([(count(db), abs), (2 * count(db), abs), (0, abs)], fun p => fst(p)))",
    SIDES + "(fun (p: int, q: int) => laplace[1](p + q))(count(a), count(b))",
    "laplace[1](count(if c then db else filter(db, fun r => r.x > 0)))",
    "let n = count(db) in let (p, q) = (if c then (2 * n, n) else (n, 2 * n)) in laplace[1](p + q)",
    "laplace[1](" + BY_K + "fun g => max(count(g), sum[0, 1](map(g, fun r => r.x)))))",
    "laplace[1](max(" + BY_K + "count), group_by[4](db, fun r => r.j, count)))",
    "laplace[1](" + BY_K + "count) + count(db))",
    "let v = " + BY_K + "count) in laplace[1](map(v + 2 * v, fun n => if c then n else n / 2))",
    "let v = " + BY_K + "count) in gaussian[1, 1e-6]([v[3 - k] for k in 4])",
    "let v = " + BY_K + "fun g => g) in laplace[1](map(v, count))",
    "let v = " + BY_K + "fun g => g) in for k in 3 do laplace[1](count(v[k]))",
    "select[1](cumsum[0.3](" + BY_K + "count)))",
    "select[1](cumsum[1](" + BY_K + "count)))",
    "above_threshold[1]([count(filter(db, fun r => r.x > k)) for k in 5], 3)",
    BY_K
    + "fun g => for t in 2 do group_by[3](g, fun r => r.j + t, fun h => laplace[1](count(h))))",
    BY_K + "fun g => gaussian[1, 1e-6, 2](sum_l2[2](map(g, fun r => [r.x, 1]))))",
    "laplace[1](sum_l2[1](map(db, fun r => [r.x, 1, 2, 3])))",
    "discover[1, 1e-6](union(db, db), fun r => r.s, fun g => laplace[1](count(g)))",
    "subsample[0.5](db, fun b => laplace[1](count(b)))",
    "advanced[50, 1e-6](fun (w: real, d) => laplace[0.01](count(d)))(0, db)",
    "let f = fun (n: real) => laplace[1](3 * n) in f(2 * count(db))",
    "case (if c then inl(count(db)) else inr(1)) of inl n => laplace[1](n) | inr n => return 0",
    "laplace[1](count(bound[3](us)) + count_users(us))",
    "let (a, b) = split(bound[3](us), fun r => r.x > 0) in laplace[1]([count(a), count(b)])",
    "laplace[1](group_by[9](bound[3](us), fun r => r.k, count))",
    "laplace[1](group_by[9, 2](us, fun r => r.k, fun g => count(bound[3](g))))",
    "laplace[1](count_users(if c then us else filter(us, fun r => r.x > 0)))",
    "laplace[1](count(per_user(if c then us else filter(us, fun r => r.x > 0), count)))",
    "group_by[9, 2](us, fun r => r.k, fun g => laplace[1](sum[0, 5](per_user(g, count))))",
    "group_by[9, 2](us, fun r => r.k, fun g => "
    "laplace[1](group_by[5, 3](g, fun r => r.j, count_users)))",
    "let v = group_by[9, 2](us, fun r => r.k, fun g => bound[3](g)) in laplace[1](map(v, count))",
    "discover[1, 1e-6, 2](us, fun r => r.s, fun g => laplace[1](count_users(g)))",
    "group_by[3, 2](us, fun r => r.k, fun g => bind v <- geometric[1](0); "
    "geometric[1](count_users(if v < 2 then g else filter(g, fun r => r.j > 0))))",
    "let v = "
    + BY_K
    + "fun g => g) in for j in 2 do laplace[1](count(if j > 0 then v[j] else db))",
    'laplace[1](count(join["k", 2](bound[3](us), codes)))',
    'laplace[1](count(bound[3](left_join["k"](us, codes))))',
    'laplace[1](group_by[9](left_join["k", 2](db, codes), fun r => r.code ?? 0, count))',
    SIDES + 'laplace[1](count(flat_map[2](a, fun r => split_text(r.s, ","))) + 2 * count(b))',
    SIDES + "laplace[1](count(distinct(a)) + count(distinct(b)))",
    "laplace[1](" + BY_K + "fun g => count(distinct(union(g, g)))))",
    "laplace[1](count(distinct(bound_by[2](us, fun r => r.x))) + count(few))",
    "group_by[9, 2](us, fun r => r.k, fun g => "
    "laplace[1](count(bound[3](each_user(g, fun own => union(own, distinct(own)))))))",
    "subsample[0.5](us, fun g => laplace[1](count_users(g)))",
    "laplace[1](count_users(shop) + count(bound[2](shop.orders)))",
    'laplace[1](count_users(each_user(shop, fun p => join["id"](p.orders, p.folk))))',
    "let (p, q, r) = pair in laplace[1](p + q - r)",
    "let (a, b) = both in laplace[1](count(a) + count(b))",
    "laplace[1](map(nested, fun e => let (p, q) = e in p + max(fst(q), snd(q))))",
    "laplace[1](map(grid, total))",
    "laplace[1](ball)",
    *(
        f"let (a, b) = split(db, fun r => {test}) in laplace[1](count(a) + count(b))"
        for test in ("[true, false, true][r.k]", "dot([r.x, 1], [2, -1]) > 0", "count(codes) > r.k")
    ),
    *(
        f"laplace[1](total(group_by[9, 2](us, fun r => r.k, fun g => total({inner}))))"
        for inner in (
            "group_by[9, 1](g, fun r => r.k, count_users)",
            "group_by[9](bound[2](g), fun r => r.k, count)",
            "let (a, b) = split(bound[2](g), fun r => r.x > 0) in "
            "group_by[9](a, fun r => r.k, count) + group_by[9](b, fun r => r.k, count)",
        )
    ),
    "gaussian[1, 1e-6]((ball : ceil vec2[4] real))",
]


def program(body):
    declared = PARAMETERS | ({"ball": "ceil vec2[4] real"} if "ceil" in body else {})
    return f"export def f({', '.join(f'{x}: {t}' for x, t in declared.items())}) = {body}"


def stating(procedure, change):
    """The same procedure, with each bound of each guarantee changed."""
    parameters = tuple(
        replace(x, guarantee=x.guarantee and {key: change(y) for key, y in x.guarantee.items()})
        for x in procedure.export.parameters
    )
    return replace(procedure, export=replace(procedure.export, parameters=parameters))


@pytest.mark.parametrize("body", TIGHT)
def test_the_bound_is_derived_and_a_smaller_one_is_refused(body):
    (procedure,) = compiled(program(body)).procedures
    with pytest.raises(MalformedError, match="is stated"):
        verify(stating(procedure, lambda bound: bound * (1 - Fraction(1, 10**12))))


def test_rows_under_different_bounds_are_not_one_row():
    """A person's first two rows may pass a test while their other three fail it."""
    sides = [
        f"{side}(split(bound[{k}](us), fun r => r.x > 0))" for side, k in (("fst", 2), ("snd", 3))
    ]
    (procedure,) = compiled(
        program(f"laplace[1](count({sides[0]}) + count({sides[1]}))")
    ).procedures
    with pytest.raises(MalformedError, match="epsilon = 5,"):
        verify(stating(procedure, lambda bound: min(bound, 4)))


def test_a_test_that_holds_on_the_left_of_a_join_may_fail_on_the_right():
    """Nor are a row's pieces one row: some may pass a test, and others fail it."""
    both = "let (a, b) = split(o, fun r => r.x > 0) in flat_map(a, fun r => b)"
    pieces = (
        'count(flat_map[1](db, fun r => flat_map({}(split(split_text(r.s, " "), '
        'fun w => w < "m")), fun w => codes)))'
    )
    for total in (
        f"2 * count(bound[1](each_user(us, fun o => {both})))",
        f"{pieces.format('fst')} + {pieces.format('snd')}",
    ):
        (procedure,) = compiled(program(f"laplace[1]({total})")).procedures
        with pytest.raises(MalformedError, match="epsilon = 2,"):
            verify(stating(procedure, lambda bound: min(bound, 1)))


def test_many_independent_splits_are_settled_one_by_one():
    lets = "".join(f"let (a{i}, b{i}) = split(db, fun r => r.x > {i}) in " for i in range(60))
    compiled(
        program(f"{lets}laplace[1]({' + '.join(f'count(a{i}) + count(b{i})' for i in range(60))})")
    )


def test_splits_that_are_tangled_together_are_settled_without_a_search():
    lets = "".join(f"let (a{i}, b{i}) = split(db, fun r => r.x > {i}) in " for i in range(40))
    terms = (
        f"max(count(a{i}), count(b{(7 * i + 1) % 40}) + count(a{(3 * i + 2) % 40})) + count(b{i})"
        for i in range(40)
    )
    compiled(program(f"{lets}laplace[1]({' + '.join(terms)})"))


def test_branches_that_are_tangled_together_are_settled_without_a_search():
    step = "if y > {} then v else max(v / 4, [v[0] / 8, 0, v[1] / 8])"
    lets = "".join(f"let v = ({step.format(i)}) in " for i in range(30))
    compiled(f"export def f(v: vec[3] real, y: public real) = {lets}laplace[1](v)")


def unclamped(rows, graph, key, count, position, in_group=plans.Rows.in_group):
    return in_group(rows, graph, key, position.axes[0].size, position)


few = windows.in_few_keys
FAULTS = {
    "l is not applied": (
        (groups, "in_few_keys", lambda graph, rows, most, key: rows),
        "group_by[9, 2](us, fun r => r.k, fun g => laplace[1](count_users(g)))",
        "epsilon = 9, where 2 is stated",
    ),
    "l is applied only inside a group on the same key": (
        (groups, "in_few_keys", lambda g, rows, n, key: few(g, rows, n, key) if n == 1 else rows),
        "group_by[9, 2](us, fun r => r.k, fun g => "
        "group_by[9, 1](g, fun r => r.k, fun h => laplace[1](count_users(h))))",
        "epsilon = 9, where 2 is stated",
    ),
    "every row of a person counts": (
        (windows, "one_row_each", lambda graph, rows: rows),
        "laplace[1](count_users(us))",
        "epsilon = inf",
    ),
    "a key overruns its axis": (
        (plans.Rows, "in_group", unclamped),
        "let v = " + BY_K + "fun g => g) in for k in 2 do laplace[1](count(v[k]))",
        "may leave its axis",
    ),
}


@pytest.mark.parametrize(("patch", "body", "message"), FAULTS.values(), ids=FAULTS)
def test_a_build_with_a_wrong_lowering_is_refused(patch, body, message, monkeypatch):
    compiled(program(body))
    monkeypatch.setattr(*patch)
    with pytest.raises(CompileError, match=message):
        compiled(program(body))
