"""`fuzzc solve`."""

import json
from itertools import cycle, product

import pytest

from tests.evidence.seeds import sized
from tests.support import fuzzc

SOLVED = """
const sigma = 1
const steps = 10
const q = 0.5
const unused = 3
const site = "north"
export def normal(n: int) =
  account[1e-6](for i in steps do gaussian_zcdp[1 / (2 * sigma * sigma)](n))
export def sampled(x: bag int) = subsample[q](x, fun s => laplace[2](count(s)))
export def concentrated(n: int) = gaussian_zcdp[sigma](n)
"""


@pytest.fixture
def solve(tmp_path):
    def solved(*flags, text=SOLVED):
        (tmp_path / "p.fz").write_text(text)
        return fuzzc("solve", tmp_path / "p.fz", *flags)

    return solved


@pytest.mark.parametrize(
    ("flags", "printed"),
    [
        ("sigma --epsilon 1 --export normal -D steps=1", "-D sigma=4.225"),  # σ = 4.22468
        ("steps --epsilon 1 --export normal -D sigma=42", "-D steps=98"),  # (42 / 4.22468)² = 98.8
        ("q --epsilon 1 --export sampled", "-D q=0.2689"),  # 1 / (e + 1)
        ("q --epsilon 3 --export sampled", "-D q=1"),
    ],
)
def test_solve(solve, flags, printed):
    assert solve(*flags.split()).out == printed + "\n"


def test_solve_starts_from_a_refused_program_and_prints_what_check_accepts(solve, tmp_path):
    text = "const e = -1\nexport def f(n: int) = laplace[e](3 * n)"
    flag = solve("e", "--epsilon", 2, text=text).out
    assert flag == "-D e=0.6666\n"
    entry = json.loads(fuzzc("check", tmp_path / "p.fz", "--json", *flag.split()).out)
    assert entry["definitions"]["f"]["guarantee"]["n"]["epsilon"] == 1.9998


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("steps --epsilon 1 --export normal", 1, "the least found is ε = 4.8866, at 1"),
        ("unused --epsilon 1 --export sampled", 1, "does not change ε"),
        ("sigma --epsilon 1 --export concentrated", 1, "put `account[d](...)` around it"),
        ("sigm --epsilon 1 --export normal", 1, "sigma"),
        ("site --epsilon 1 --export normal", 2, "not a number"),
        ("sigma --epsilon 1", 2, "several exports"),
        ("sigma --epsilon nan", 2, "a number above 0"),
    ],
)
def test_solve_says_why_it_cannot(solve, flags, status, words):
    outcome = solve(*flags.split())
    assert (outcome.status, outcome.out) == (status, "") and words in outcome.err


GROUP = "const e = 0.1\nexport def f(db: bag[8] int) = gaussian[e, 1e-3](count(db))"


@pytest.fixture
def promised(tmp_path):
    def by_check(flag):
        entry = json.loads(fuzzc("check", tmp_path / "p.fz", "--json", *flag.split()).out)
        return entry["definitions"]["f"]["guarantee"]["db"]

    return by_check


def test_delta_is_printed_and_kept_within_its_flag(solve, promised):
    free = solve("e", "--epsilon", 8, text=GROUP)
    assert "δ = 0.999" in free.err and "add --delta D" in free.err
    kept = solve("e", "--epsilon", 8, "--delta", 0.01, text=GROUP)
    assert 0.00999 < promised(kept.out)["delta"] <= 0.01 and "--delta" not in kept.err
    assert solve("e", "--epsilon", 0.4, "--delta", 0.01, text=GROUP).out == "-D e=0.05\n"
    for delta in ("1e-5", "0"):
        none = solve("e", "--epsilon", 8, "--delta", delta, text=GROUP)
        assert (none.status, none.out) == (1, "") and "the least found is δ = 0.008" in none.err


def test_a_constant_may_move_delta_alone_or_against_epsilon(solve):
    text = "const d = 1e-9\nexport def f(db: bag int) = "
    alone, against = "gaussian[1, d](count(db))", "approx[d](gaussian_zcdp[0.02](count(db)))"
    assert solve("d", "--epsilon=1", "--delta=1e-4", text=text + alone).out == "-D d=0.0001\n"
    assert solve("d", "--epsilon=1", "--delta=1e-4", text=text + against).status == 0
    for body, epsilon in ((alone, 0.5), (against, 0.5)):
        refused = solve("d", "--epsilon", epsilon, "--delta=1e-4", text=text + body)
        assert refused.status == 1 and "no value within both" in refused.err


NOISY, NORMAL = "laplace[e](count(db))", "gaussian[e, 1e-6](count(db))"
DECLARING = [
    f"export def f(db: !1 bag int) = {NOISY}",
    f"type T = !1 bag int export def f(db: T) = {NOISY}",
    f"export def f(db: bag int): DP[1, 1e-5] real = {NORMAL}",
    f"export def f(db: !1 bag int): DP[1, 1e-5] real = {NOISY}",
    f"export def f(db: bag int) = ({NORMAL} : DP[1, 1e-5] real)",
    f"export def f: !1 bag int -o Dist real = fun db => {NOISY}",
    f"export def g(db: !1 bag int) = {NOISY} export def f(db: bag int) = g(db)",
    f"export def g(db: !1 bag int) = {NOISY} export def f(db: bag int) = {NOISY}",
    f"export def f(db: bag int) = {NOISY} export def g(db: bag int): DP[1, 1e-5] real = {NORMAL}",
    "export def f(db: !1 bag real) = mean[e, 0, 1](db)",
]


STARTS = [0.1, 1, 7]


@pytest.mark.parametrize(
    ("text", "start"),
    sized(list(zip(DECLARING, cycle(STARTS))), list(product(DECLARING, STARTS))),
)
def test_a_declared_bound_neither_hides_the_cost_nor_is_exceeded(solve, text, start):
    text = f"const e = {start}\n{text}"
    assert solve("e", "--epsilon=0.5", "--export=f", text=text).out == "-D e=0.5\n"
    capped = solve("e", "--epsilon=3", "--export=f", text=text)
    assert capped.out == "-D e=1\n" and "1.001 is refused, at " in capped.err


@pytest.mark.parametrize(
    ("text", "declared", "lowered"),
    [(DECLARING[0], "!1", "!0.5"), (DECLARING[2], "DP[1, 1e-5]", "DP[0.5, 1e-6]")],
)
def test_lowering_the_declared_bound_as_told_keeps_the_budget(
    solve, promised, text, declared, lowered
):
    text = f"const e = 0.1\n{text}"
    assert "still promises ε = 1" in solve("e", "--epsilon=0.5", text=text).err
    again = solve("e", "--epsilon=0.5", text=text.replace(declared, lowered))
    assert "promises" not in again.err and promised(again.out)["epsilon"] == 0.5


def test_a_bound_that_is_declared_elsewhere_counts_while_the_budget_can_hold_it(solve):
    text = f"""const e = 0.1 def g(db: !0.5 bag int) = laplace[0.1](count(db))
      export def f(db: !1 bag int) = bind a <- g(db); {NOISY}"""
    assert solve("e", "--epsilon=0.8", text=text).out == "-D e=0.3\n"


def test_the_only_count_that_a_sibling_allows_is_found(solve):
    steps = "for i in n do laplace[1](count(db))"
    text = f"const n = 1 export def g(db: !1 bag int) = {steps} export def f(db: bag int) = {steps}"
    assert solve("n", "--epsilon=5", "--export=f", text=text).out == "-D n=1\n"


def test_a_sibling_that_rules_out_every_cheap_enough_value_is_pointed_at(solve):
    text = f"""const e = 1 export def f(db: bag int) = {NOISY}
      export def g(db: !1 bag int) = laplace[1 / e](count(db))"""
    assert "0.9999 is refused, at " in (
        said := solve("e", "--epsilon=0.5", "--export=f", text=text).err
    )
    assert "p.fz:2:" in said


def test_an_account_put_around_zcdp_as_told_can_be_solved(solve):
    text = "const r = 1 export def f(n: int) = {}"
    assert (
        "`account[d](...)`"
        in solve("r", "--epsilon=1", text=text.format(f := "gaussian_zcdp[r](n)")).err
    )
    assert solve("r", "--epsilon=1", text=text.format(f"account[1e-6]({f})")).status == 0
