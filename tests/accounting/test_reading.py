"""The cost that is read off each form, and the facts about built-ins that the reading relies on."""

from fractions import Fraction

import pytest

from fuzzc.accounting.amounts import INFINITY
from fuzzc.accounting.costs import (
    NOTHING,
    All,
    Gauss,
    Laplace,
    Pure,
    Range,
    all_of,
    both,
    either,
    sample,
)
from fuzzc.limits import with_deep_stack
from fuzzc.typing.accounting import reading
from tests.accounting.accounts import in_turn
from tests.evidence.preservation import checked

PARAMETERS = "x: bag int, n: int, u: users[id] {id: int, k: int}, flag: public bool, o: public int?"
DEFINITIONS = """
def noisy(t: bag int) = laplace[1](count(t))
def twice(f: bag int -o Dist real, t: bag int) = bind a <- f(t); f(t)
def again(m: Dist real) = bind a <- m; m
def pick(t: bag int, r: public real) = select[1]([count(t) * 1 + r for k in 3])
"""
HALF = Fraction(1, 2)
L1, L2 = Laplace(Fraction(1)), Laplace(Fraction(2))
R1, R2, R3 = (Range(Fraction(e)) for e in (1, 2, 3))
TWICE, THRICE = "union(x, x)", "union(x, union(x, x))"


def cost(body, parameters=PARAMETERS, before=DEFINITIONS, most_visits=10**4):
    """For the first variable of finite usage."""
    node = checked(f"{before}\ndef main({parameters}) = {body}").definitions[-1].derivation
    while node.rule == "Fun":
        (node,) = node.premises
    x = next(x for x, r in node.usage.items() if r != INFINITY)
    return with_deep_stack(lambda: reading.cost_of(node, x, most_visits, sharp=False))


def times(part, n):
    return all_of([(part, n)])


def in_groups(table, body, keys=9):
    return f"group_by[{keys}]({table}, fun r => r, fun g => {body})"


COSTS = {
    "laplace[2, 4](6 * n)": Laplace(Fraction(3)),
    "geometric[1](2 * n)": Pure(Fraction(2)),
    "above_threshold[1]([n for k in 3], 0)": Pure(Fraction(1)),
    "select[1, 2]([3 * n for k in 5])": Range(Fraction(3, 2)),
    "gaussian_zcdp[0.5](n / 2)": Gauss(Fraction(1, 4)),
    "gaussian_zcdp[0.5, auto](sum[0, 7](x))": Gauss(Fraction(1)),
    "gaussian_zcdp[0.5]([n for k in 9])": Gauss(Fraction(9)),
    "gaussian_zcdp[0.5](([n for k in 9] : vec[9] real))": Gauss(Fraction(9)),
    "loop[7](0.0, fun s => gaussian_zcdp[0.5](n))": Gauss(Fraction(7)),
    "for k in 5 do noisy(x)": times(L1, 5),
    "advanced[9, 0.1](fun (s: real, t: bag int) => noisy(t))(0.0, union(x, x))": times(L2, 9),
    "approx[0.1](gaussian_zcdp[0.5](n))": Gauss(Fraction(1)),
    "account[0.1](gaussian_zcdp[0.5](n))": Gauss(Fraction(1)),
    "if flag then noisy(x) else pick(x, 0)": either([L1, R1]),
    "case o of inl k => noisy(x) | inr none => return 0.0": L1,
    "case (inl(2 * n) : int + int) of inl a => laplace[1](a) | inr b => return 0.0": L2,
    "(if flag then noisy else fun (t: bag int) => laplace[2](count(t)))(x)": either([L1, L2]),
    "let m = noisy(x) in again(m)": times(L1, 2),
    "twice(noisy, union(x, x))": times(L2, 2),
    "let x = union(x, x) in let f = fun (z: int) => noisy(x) in let x = 0 in f(x)": L2,
    "noisy(!x)": L1,
    "let !y = (n : !2 int) in laplace[1](y)": L1,
    "let (a, b) = (| n, 0 |) in " + in_turn("laplace[1](a)", "laplace[1](b)"): times(L1, 2),
    "let (a, b) = split(x, fun r => r > 0) in " + in_turn("noisy(a)", "noisy(b)"): L1,
    "let (a, b) = (n / 2, n / 2) in " + in_turn("laplace[1](a)", "laplace[1](b)"): times(L1, 2),
    in_groups("x", "pick(g, 0)"): R1,
    in_groups(TWICE, "noisy(g)"): L2,
    in_groups(THRICE, "pick(g, 0)"): all_of([(R1, 2), (R3, 1)]),
    in_groups(THRICE, "pick(g, 0)", keys=2): all_of([(R1, 1), (R3, 1)]),
    in_groups("bound[100](map(u, fun r => r.k))", "noisy(g)"): Laplace(Fraction(100)),
    in_groups("bound[100](map(u, fun r => r.k))", "pick(g, 0)"): Pure(Fraction(100)),
    "group_by[3, 5](u, fun r => r.k, fun g => laplace[1](count_users(g)))": times(L1, 3),
    "group_on[5](u, entries([1, 2]), fun r => r.k, fun g => laplace[1](count_users(g)))": times(
        L1, 5
    ),
    "group_on(union(x, x), entries([1]), fun r => r, fun g => pick(g, 0))": all_of(
        [(R1, 1), (R2, 1)]
    ),
    "discover[2, 0.5, 2](u, fun r => r.k, fun g => laplace[1](count_users(g)))": all_of(
        [(Pure(Fraction(1), Fraction(1, 4)), 2), (L1, 2)]
    ),
    "subsample[0.5](x, noisy)": sample(HALF, [L1]),
    "subsample[0.5](union(x, x), noisy)": sample(HALF, [L1, L2]),
    "subsample[0.5](x, fun s => twice(noisy, s))": sample(HALF, [times(L1, 2)]),
    "subsample[0.5](u, fun s => laplace[1](count(bound[2](s))))": sample(HALF, [L2]),
    "subsample[0.5](flat_map[2](x, fun r => entries([r, r])), noisy)": sample(HALF, [L1, L2]),
    "subsample[1](x, noisy)": L1,
    "laplace[1](0 * n)": NOTHING,
    # What the walk cannot follow pays by its type.
    "fst((noisy(x), 0))": Pure(Fraction(1)),
    "[noisy, noisy][0](x)": Pure(Fraction(1)),
    "fst((gaussian_zcdp[1](n), 0))": None,
    "bind a <- fst((gaussian_zcdp[1](n), 0)); gaussian_zcdp[1](n)": None,
    "bind a <- fst((gaussian[1, 0.5](n), 0)); laplace[1](n)": all_of(
        [(Pure(Fraction(1), HALF), 1), (L1, 1)]
    ),
}


@pytest.mark.parametrize("body", COSTS)
def test_the_cost(body):
    assert cost(body) == COSTS[body]


def test_an_opaque_zcdp_pays_by_the_type_around_it():
    found = cost("approx[0.25](fst((gaussian_zcdp[1](n), 0)))")
    assert isinstance(found, Pure) and found.delta == Fraction(1, 4)


def test_a_variable_that_does_not_move_is_not_at_distance_0():
    assert cost("loop[3](1.0 * n, fun s => bind a <- noisy(x); return a * n)") == times(L1, 3)


def test_the_side_of_a_sample_is_known_only_for_a_table():
    pair = "p: bag int & bag int"
    assert cost("subsample[0.5](fst(p), noisy)", pair) == both(sample(HALF, [L1]))
    assert isinstance(cost("subsample[0.5](union(fst(p), snd(p)), noisy)", pair), Pure)


def test_people_and_bags_of_larger_steps_move_one_way():
    shop = "p: people {a: users[id] {id: int}, b: users[id] {id: int}}"
    both_tables = "fun s => laplace[1](count_users(s.a) + count_users(s.b))"
    assert cost(f"subsample[0.5](p, {both_tables})", shop) == sample(HALF, [L2])
    assert cost("subsample[0.5](b, noisy)", "b: bag[2] int") == sample(HALF, [L1, L2])
    assert cost(in_groups("b", "pick(g, 0)"), "b: bag[2] int") == all_of([(R1, 1), (R2, 1)])


def test_three_people_may_put_two_in_each_of_three_groups():
    """So twice the cost of all three in one group is not enough: see `test_numerics`."""
    body = "group_by[3, 2]([u, u, u][0], fun r => r.k, fun g => geometric[1](count_users(g)))"
    assert cost(body) == all_of([(Pure(Fraction(2)), 1), (Pure(Fraction(3)), 2)])


def test_shared_parts_are_read_once():
    lines = [f"def f{i + 1}(t: bag int) = bind a <- f{i}(t); f{i}(t)" for i in range(50)]
    doubling = "\n".join([DEFINITIONS, "def f0(t: bag int) = noisy(t)", *lines])
    assert cost("f50(x)", before=doubling) == times(L1, 2**50)
    split = "let (a, b) = split(x, fun r => r > 0) in bind p <- noisy(a); bind q <- noisy(b); "
    assert cost(split * 40 + "return 0") == times(L1, 40)


def test_past_the_cap_the_rest_pays_by_its_type():
    found = cost(in_turn(*["laplace[1](n)"] * 20), most_visits=60)
    assert isinstance(found, All) and set(found.parts) == {L1, Pure(Fraction(1))}
    assert sum(found.times) == 20


NESTINGS = {
    "binds": "(bind a <- {1}; laplace[{0}](n))",
    "branches": "(if flag then laplace[{0}](n) else {1})",
}


@pytest.mark.parametrize("name", NESTINGS)
def test_gathering_distinct_steps_is_capped_too(name):
    """Each level copies the steps of those inside, which takes the square of the depth."""
    body = "return 0.0"
    for epsilon in range(1, 81):
        body = NESTINGS[name].format(epsilon, body)
    assert len(cost(body).parts) == 80
    parts = cost(body, most_visits=1000).parts
    assert len(parts) <= 8 and any(isinstance(x, Pure) and x.epsilon > 70 for x in parts)


def test_a_long_chain_of_closures_is_capped():
    """Each holds the arguments of all those that led to it."""
    lets = "".join(f"let f{i + 1} = fun (m: Dist real) => f{i}(m) in " for i in range(60))
    body = f"let f0 = fun (m: Dist real) => m in {lets}f60(laplace[1](n))"
    assert (cost(body, most_visits=10**5), cost(body, most_visits=2000)) == (L1, Pure(Fraction(1)))
