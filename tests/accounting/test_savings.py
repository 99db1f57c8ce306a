"""What `account` saves on large samples, known branches and monotone scores is verified too."""

from fractions import Fraction

import mpmath
import pytest

from fuzzc.accounting import costs, curves
from fuzzc.accounting.certified import ball, precision
from fuzzc.typing.accounting import bounds
from tests.accounting.accounts import account, in_turn, program
from tests.evidence.preservation import checked
from tests.support import compiled

ONE, SMALL = "laplace[1](count(x))", "laplace[0.01](count(x))"
STEPS = "loop[20](0.0, fun w => subsample[0.001](x, fun s => {}(count(s))))"
USERS = "users[id] {id: int, k: int}"
COUNTS = "group_by[5](x, fun r => r, count)"


def verified(body, parameters="x: bag int"):
    """Its ε. The compiler builds nothing that the verifier refuses."""
    found = compiled(program(body, parameters, "1e-6")).to_json()["definitions"]["main"]
    assert found["verified"]
    return found["guarantee"]["x"]["epsilon"]


@pytest.mark.parametrize(
    ("keys", "test", "holding"),
    [
        ("9", "k == 0", 1),
        ("9", "(not (k == 0) : bool)", 8),
        ("9", "(k + 1 : int) > 2", 7),
        ("9", "not (k > 1 and k != 5) or k * k == 64", 4),
        ("range(-4, 5)", "k % 3 == 1", 3),
        ("range(-4, 5)", "k // 3 == -1", 3),
        ("9", "k % (k - k) == 0", 9),
        ("9", "k + 9223372036854775805 < 0", 6),
        ('["a", "b", "é"]', 'k > "a"', 2),
        ('["a", "b", "é"]', 'k == "z"', 0),
        ("[true, false]", "k", 1),
        ("[true, false]", "k == (not k)", 0),
        ("[7]", "k == 7", 1),
    ],
)
def test_each_key_pays_for_its_own_side(keys, test, holding):
    n = len(
        checked(f"def f(n: int) = [n for k in {keys}]").definitions[0].derivation.type.result.keys
    )
    sides = [
        f"bind v <- for i in {m} do {x};" for m, x in ((holding, ONE), (n - holding, SMALL)) if m
    ]
    written_out = account(f"{' '.join(sides)} return 1", delta="1e-6").epsilon
    found = verified(f"for k in {keys} do let b = {test} in if b then {ONE} else {SMALL}")
    assert found == pytest.approx(float(written_out), rel=3e-3)


@pytest.mark.parametrize(
    "body",
    [
        "for k in [0.5, 1.0] do if k == k then A else B",
        "for k in 3 do if k < 1.5 then A else B",
        "for k in 3 do if (k : real) < 2 then A else B",
        "for k in 3 do for j in 2 do if k == j then A else B",
        "for k in 3 do for j in 2 do if k == 1 then (if j == 0 then A else B) else B",
        "for k in 3 do bind n <- B; if n > 0 and k == 1 then B else A",
        "for k in 3 do bind n <- B; if n > 0 then (if k == 1 then A else B) else B",
        "for k in 3 do group_by[2](x, fun r => r, fun x => if k == 1 then A else B)",
    ],
)
def test_the_verifier_knows_every_branch_that_the_checker_decides(body):
    assert verified(body.replace("A", ONE).replace("B", SMALL)) > 1


@pytest.mark.parametrize(
    ("scores", "rises"),
    [
        (COUNTS, True),
        (f"let v = {COUNTS} in clip[0, 9](v / 2 + v * 0.5 - 3)", True),
        ("[sum[0, 1](filter(x, fun r => r > k)) for k in 5]", True),
        ("[sum[-1, 1](filter(x, fun r => r > k)) for k in 5]", False),
        (f"-{COUNTS}", False),
        (f"abs({COUNTS} - 3)", False),
        (f"cumsum[0.5]({COUNTS})", False),
    ],
)
def test_rising_scores_have_half_the_range(scores, rises):
    body = f"for i in 50 do select[0.2, auto]({scores})"
    assert set(account(body).cost.parts) == {costs.Range(Fraction(1 if rises else 2, 10))}
    assert (verified(body) < 2) == rises


@pytest.mark.parametrize(
    ("held", "taken"),
    [
        ("!{}", "h"),
        ("[{}]", "h[0]"),
        ("[{} for i in 2]", "h[1]"),
        ("fun (n: public int) => !{}", "h(0)"),
        ("fun (n: public int) => [{}]", "h(0)[0]"),
    ],
)
def test_a_function_inside_a_public_value_passes_on_its_arguments_move(held, taken):
    falling = held.format("(fun (t: bag int) => -count(t))")
    scores = f"let h = {falling} in [if j == 0 then count(x) else {taken}(x) for j in 2]"
    assert account(f"select[1]({scores})").cost == costs.Range(1)

    in_one_key = held.format(f"(fun (t: {USERS}) => group_by[9, 1](t, fun r => r.k, count_users))")
    scores = f"let h = {in_one_key} in group_by[9, 9](x, fun r => r.k, count_users) + {taken}(x)"
    assert verified(f"select[1]({scores})", f"x: {USERS}") > 1.99


def test_the_counts_that_discover_has_made_rise():
    body = "discover[0.1, 1e-8](x, fun r => r, fun g => for i in 20 do select[0.2]([{}, 9]))"
    assert verified(body.format("count(g)")) < 0.6 * verified(body.format("-count(g)"))


@pytest.mark.parametrize("type_", ["vecmax[9] real", "ceil vec2[9] real"])
def test_a_grouping_of_people_is_read_as_it_was_before_any_conversion(type_):
    grouped = "group_by[9, 4](x, fun r => r.k, fun g => count_users(g) / 10)"
    plain, converted = (
        verified(f"gaussian_zcdp[1]({x})", f"x: {USERS}")
        for x in (grouped, f"({grouped} : {type_})")
    )
    assert converted == plain


def test_deciding_branches_never_costs_more(monkeypatch):
    """Reading the body once for each combination of sides can use up the visits."""
    noise = "gaussian_zcdp[0.01](count(x))"
    tests = (f"if k // {2**i} % 2 == 0 then {noise} else {noise}" for i in range(4))
    body = f"for k in 16 do {in_turn(*tests)}"
    undecided = account(f"for k in 64 do {noise}").epsilon
    monkeypatch.setattr(bounds, "_MOST_VISITS", 150)
    assert account(body).epsilon == undecided


def test_the_top_k_are_k_selections():
    assert verified(f"top_k[1, 4]({COUNTS})") == verified(f"for i in 4 do select[0.25]({COUNTS})")


def test_one_more_row_costs_little_more():
    body = STEPS.format("gaussian_zcdp[0.005]")
    below, above = (verified(body, f"x: bag[{k}] int") for k in (64, 65))
    assert below < above < 1.03 * below


def test_a_large_sample_of_pure_steps_may_pay_by_its_type():
    found = account(STEPS.format("laplace[0.01]"), "x: bag[100] int", "1e-6")
    assert found.cost.parts == (costs.Pure(found.cost.parts[0].epsilon),)
    assert verified(STEPS.format("laplace[0.01]"), "x: bag[100] int") <= found.epsilon * 1.0001


@pytest.mark.parametrize(("k", "q"), [(65, "0.01"), (300, "0.5"), (5000, "0.002"), (70, "0.99")])
def test_a_binned_sample_lies_above_the_exact_mixture(k, q):
    """A count of the kept rows under normal noise: the likelihood ratio rises with the output."""
    q, sigma = Fraction(q), 1 + k * Fraction(q) / 2
    cost = costs.of_sample(q, k, True, lambda j: costs.Gauss((j / sigma) ** 2), True)
    chances = [
        mpmath.binomial(k, j) * float(q) ** j * float(1 - q) ** (k - j)
        for j in range(min(k, 300) + 1)
    ]
    cuts = [float(sigma) * i / 2 for i in range(16)]
    above = [
        (
            sum(p * mpmath.ncdf((j - t) / float(sigma)) for j, p in enumerate(chances)),
            mpmath.ncdf(-t / float(sigma)),
        )
        for t in cuts
    ]
    with precision(128):
        curve = curves.sampled(q, cost.sizes, list(map(curves.single, cost.parts)), True)
        for epsilon in (0, 1, 3):
            true = max(p - mpmath.exp(epsilon) * r for p, r in above)
            assert true <= float(curve(ball(epsilon))) < 2 * true + 0.02


def test_an_account_does_not_depend_on_unused_ones(monkeypatch):
    monkeypatch.setattr(bounds, "MOST_WORK", 2**16)
    heavy = "account[1e-6](for k in 9 do laplace[{}](count(x)))"
    unused = "".join(f"def g{i}(x: bag int) = {heavy.format(0.1 + i / 99)}\n" for i in range(6))
    body = f"for k in 99 do {SMALL}"
    assert account(body, before=unused).epsilon == account(body).epsilon


@pytest.mark.parametrize("table", ["bag int", "bag[3] int"])
def test_discover_takes_a_concentrated_body(table):
    body = "discover[0.3, 1e-8](x, fun r => r, fun g => gaussian_zcdp[0.01](count(g)){})"
    plain, converted = (verified(body.format(x), f"x: {table}") for x in ("", " |> approx[1e-8]"))
    assert plain == converted
